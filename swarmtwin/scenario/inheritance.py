"""`extends`: a scenario that starts from another file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.scenario.motion import limits_as_mapping
from swarmtwin.scenario.named_files import names_file
from swarmtwin.scenario.origin import Origin, section_of
from swarmtwin.scenario.schema import ALTERNATIVES, Settings, keys_of_preset


def extended(
    base: dict[str, Any], base_origin: Origin, way: Path, values: dict[str, Any], origin: Origin
) -> tuple[dict[str, Any], Origin]:
    """`values` laid over `base`, whose folder is `way` from theirs. Mappings merge, and all else replaces."""
    replaced: set[KeyPath] = set()
    base = {name: value for name, value in _rerooted(Settings, base, way).items() if name != "name"}
    merged = _merged(base, values, (), replaced)
    places = base_origin.inherited | {path: f"{base_origin.name}:{line}" for path, line in base_origin.lines.items()}
    inherited = {
        path: place for path, place in places.items() if not any(path[:end] in replaced for end in range(len(path) + 1))
    }
    return merged, replace(origin, inherited=inherited | origin.inherited)


def _merged(base: Any, own: Any, path: KeyPath, replaced: set[KeyPath]) -> Any:
    base = limits_as_mapping(path, base)
    if not (isinstance(base, dict) and isinstance(own, dict)):
        replaced.add(path)
        return own
    groups = ALTERNATIVES.get(str(path[-1]), []) if path else []
    given = {name for name, value in own.items() if value is not None}
    dropped = (
        set().union(*(group for group in groups if not group & given))
        if any(map(given.intersection, groups))
        else set()
    )
    if path == ("receiver",) and "preset" in given:
        dropped = keys_of_preset(own["preset"])
    kept = {name: value for name, value in base.items() if name not in dropped}
    return kept | {name: _merged(kept.get(name), value, (*path, name), replaced) for name, value in own.items()}


def _rerooted(model: type[BaseModel], values: Any, way: Path) -> Any:
    """With each file's name as seen from another folder."""
    if isinstance(values, list):
        return [_rerooted(model, item, way) for item in values]
    if not isinstance(values, dict) or way == Path():
        return values
    moved = dict(values)
    for name in values.keys() & model.model_fields.keys():
        field = model.model_fields[name]
        if inner := section_of(field.annotation):
            moved[name] = _rerooted(inner, values[name], way)
        elif names_file(field) and isinstance(values[name], str):
            moved[name] = (way / os.path.expanduser(values[name].replace("\\", "/"))).as_posix()
    return moved
