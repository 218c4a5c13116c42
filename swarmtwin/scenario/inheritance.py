"""`extends`: a scenario that starts from another file."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.scenario.drawing import flattened, pinned, with_drawn_files
from swarmtwin.scenario.motion import as_mapping
from swarmtwin.scenario.named_files import names_file
from swarmtwin.scenario.origin import Origin, dotted, section_of
from swarmtwin.scenario.schema import ALTERNATIVES, Settings, keys_of_preset


def extended(
    base: dict[str, Any], base_origin: Origin, way: Path, values: dict[str, Any], origin: Origin
) -> tuple[dict[str, Any], Origin]:
    """`values` laid over `base`, whose folder is `way` from theirs. Mappings merge, and all else replaces."""
    replaced: set[KeyPath] = set()
    if way != Path():
        base = with_files_renamed(base, lambda name: (way / os.path.expanduser(name.replace("\\", "/"))).as_posix())
    base = {name: value for name, value in base.items() if name != "name"}
    if base.get("draw"):  # what the file states itself is not drawn
        base["draw"] = pinned(base["draw"], _leaves({name: values[name] for name in values if name != "draw"}))
        values = values | ({"draw": flattened(values["draw"])} if values.get("draw") else {})
    merged = _merged(base, values, (), replaced)
    places = base_origin.inherited | {path: f"{base_origin.name}:{line}" for path, line in base_origin.lines.items()}
    inherited = {
        path: place for path, place in places.items() if not any(path[:end] in replaced for end in range(len(path) + 1))
    }
    return merged, replace(origin, inherited=inherited | origin.inherited)


def _merged(base: Any, own: Any, path: KeyPath, replaced: set[KeyPath]) -> Any:
    base = as_mapping(path, base)
    if not (isinstance(base, dict) and isinstance(own, dict)) or path[:-1] == ("draw",):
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


def _leaves(values: Any, path: KeyPath = ()) -> dict[str, Any]:
    """Return each value that is no mapping, by its dotted key."""
    if not (isinstance(values, dict) and values):
        return {dotted(path): values} if path else {}
    return {name: leaf for part, inner in values.items() for name, leaf in _leaves(inner, (*path, part)).items()}


def with_files_renamed(values: Any, rename: Callable[[str], str], model: type[BaseModel] = Settings) -> Any:
    """Return a scenario's values with `rename` applied to the name of each file, drawn ones included."""
    if isinstance(values, list):
        return [with_files_renamed(item, rename, model) for item in values]
    if not isinstance(values, dict):
        return values
    moved = dict(values)
    for name in values.keys() & model.model_fields.keys():
        field = model.model_fields[name]
        if inner := section_of(field.annotation):
            moved[name] = with_files_renamed(values[name], rename, inner)
        elif names_file(field) and isinstance(values[name], str | os.PathLike):
            moved[name] = rename(str(values[name]))
        elif name == "draw":
            moved[name] = with_drawn_files(values[name], lambda _, file: rename(file))
    return moved
