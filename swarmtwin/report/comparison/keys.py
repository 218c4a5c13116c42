"""The keys in which scenarios differ, and the sweep that would try each scenario with many seeds."""

import json
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.scenario.changes import apply_changes, key_path, typed
from swarmtwin.scenario.origin import dotted
from swarmtwin.scenario.schema import Settings

_WITHOUT_EFFECT = ("name", "sweep", "search")
_FREE_MAPPINGS = ("options", "options_for", "draw")  # whose keys are not a scenario's, and may hold dots
_SEEDS = 10
_MOST_PRUNED = 10_000  # characters


def differing_keys(settings: Sequence[Settings]) -> dict[KeyPath, list[Any]]:
    """Each with its value in every scenario."""
    return {
        path: values
        for path, values in _differences(list(map(_every_key, settings)), ())
        if path[0] not in _WITHOUT_EFFECT
    }


def _every_key(settings: Settings) -> dict[str, Any]:
    """Return the spelled-out scenario with its `camera.mounts`, which that leaves out for some airframes."""
    return settings.spelled_out() | {"camera": settings.camera.model_dump()}


def _differences(values: list[Any], path: KeyPath) -> Iterator[tuple[KeyPath, list[Any]]]:
    first = values[0]
    if all(each == first for each in values):
        return
    if all(isinstance(each, dict) for each in values):
        for name in dict.fromkeys(name for each in values for name in each):
            yield from _differences([each.get(name) for each in values], (*path, name))
    elif all(isinstance(each, list) and len(each) == len(first) for each in values) and isinstance(first[0], dict):
        for index, entries in enumerate(zip(*values, strict=True)):
            yield from _differences(list(entries), (*path, index))
    else:
        yield path, [_given(each) for each in values]


def _given(value: Any) -> Any:
    """Without the keys that are not set."""
    if isinstance(value, dict):
        return {name: _given(each) for name, each in value.items() if each is not None}
    return [_given(each) for each in value] if isinstance(value, list) else value


def sweep_command(log: Path, settings: Sequence[Settings]) -> str:
    """It starts from `log`, that of the first scenario. The keys of one section vary together."""
    sections: dict[str | int, list[KeyPath]] = defaultdict(list)
    for path in differing_keys(settings):
        if path != ("seed",) and not _follows_the_seed(path, settings):
            sections[path[0]].append(path)
    words = ["swarmtwin", "sweep", str(log)]
    for paths in sections.values():
        # A stage that is set alone would not bring its preset's other stages with it, or take them away.
        path = ("receiver",) if ("receiver", "preset") in paths else _common_start(paths)
        path = next((path[: at + 1] for at, part in enumerate(path) if part in _FREE_MAPPINGS), path)
        values = dict.fromkeys(typed(_shortest(each, path)) for each in settings)
        words += ["--vary", f"{dotted(path)}={','.join(values)}"]
    return shlex.join([*words, "--seeds", str(_SEEDS)])


def _follows_the_seed(path: KeyPath, settings: Sequence[Settings]) -> bool:
    """Return whether all the scenarios draw this key in one way, so that the sweep's seeds will vary it."""
    draw = settings[0].draw
    return all(each.draw == draw for each in settings) and any(path[: len(key)] == key for key in map(key_path, draw))


def _common_start(paths: list[KeyPath]) -> KeyPath:
    starts = (paths[0][:end] for end in range(len(paths[0]), 0, -1))
    return next(start for start in starts if all(path[: len(start)] == start for path in paths))


def _shortest(settings: Settings, path: KeyPath) -> Any:
    """The value at `path`, without the inner keys that the scenario would have anyway."""
    whole = _every_key(settings)

    def is_needless(place: KeyPath, values: dict[str, Any]) -> bool:
        try:
            return _every_key(Settings.model_validate(apply_changes(whole, {dotted(place): values}))) == whole
        except ValidationError:
            return False

    def pruned(value: Any, place: KeyPath) -> Any:
        if isinstance(value, list):
            return [pruned(each, (*place, index)) for index, each in enumerate(value)]
        if not isinstance(value, dict) or place[-1] in _FREE_MAPPINGS:
            return value
        for name in reversed(list(value)):
            rest = {other: each for other, each in value.items() if other != name}
            value = rest if is_needless(place, rest) else value
        return {name: pruned(each, (*place, name)) for name, each in value.items()}

    value: Any = whole
    for part in path:
        value = value[part]
    # Trying each key of a long list of UAVs would take minutes.
    return pruned(value, path) if len(json.dumps(value)) < _MOST_PRUNED else value
