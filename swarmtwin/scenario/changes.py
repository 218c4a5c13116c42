"""Changing a scenario's keys from outside, as `--set` and sweeps do."""

import copy
import json
import re
from collections.abc import Mapping
from typing import Any

from swarmtwin.files.source import Source
from swarmtwin.files.yaml_text import MAX_DEPTH, KeyPath, read_yaml
from swarmtwin.foundations.errors import InputError
from swarmtwin.scenario.motion import as_mapping
from swarmtwin.scenario.origin import dotted


def parse_change(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where VALUE is YAML."""
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"--set {text} is not KEY=VALUE. Write it as in --set swarm.size=20.")
    return name.strip(), read_yaml(Source(f"--set {name}", value.encode(errors="replace")), "a value").value


def key_path(name: str) -> KeyPath:
    """`swarm.uavs.1.ids` or `swarm.uavs[1].ids` as a path."""
    parts = name.replace("[", ".").replace("]", "").split(".")
    if len(parts) > MAX_DEPTH or not all(parts):
        raise InputError(f"{name[:80]} is not a key. Write a dotted path, such as swarm.formation.spacing_m.")
    return tuple(int(part) if part.isdecimal() and len(part) < 10 else part for part in parts)


def apply_changes(values: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `values` in which each changed key holds its new value."""
    values = copy.deepcopy(values)
    for name, value in changes.items():
        path = key_path(name)
        holder: Any = values
        for depth, part in enumerate(path):
            _require_part(holder, path, depth)
            if depth == len(path) - 1:
                holder[part] = copy.deepcopy(value)
            elif isinstance(holder, dict) and holder.get(part) is None:
                holder[part] = {}
            else:
                holder[part] = as_mapping(path[: depth + 1], holder[part])
            holder = holder[part]
    return values


def _require_part(holder: Any, path: KeyPath, depth: int) -> None:
    part, parent = path[depth], dotted(path[:depth]) or "the scenario"
    if not isinstance(holder, list if isinstance(part, int) else dict):
        raise InputError(f"{dotted(path)} cannot be set, because {parent} has no part {part}. Set it as a whole.")
    if isinstance(part, int) and part >= len(holder):
        raise InputError(f"{dotted(path)} cannot be set: {parent} has {len(holder)} entries. Count them from 0.")


def typed(value: Any) -> str:
    """Return a value as YAML on one line, as `--set` takes it."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{typed(name)}: {typed(each)}' for name, each in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(typed, value))}]"
    if (
        isinstance(value, str)
        and re.fullmatch(r"[a-z][\w.]*", value)
        and read_yaml(Source("", value.encode()), "").value == value
    ):
        return value
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")
