"""`draw`: keys whose values follow from the seed.

Each entry is a range, a list of choices, or one of the forms `{one_of: [...], weights: [...]}` and
`{between: [first, second]}`. A choice may hold further ranges and forms. Every value has a random stream of its own,
named by its key, so a seed draws the same for it whatever else is drawn or set.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, get_args, get_origin

import numpy as np

from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.foundations.errors import InputError, suggest
from swarmtwin.scenario.changes import apply_changes, key_path, typed
from swarmtwin.scenario.named_files import names_file
from swarmtwin.scenario.origin import Origin, dotted, section_of
from swarmtwin.scenario.ranges import FORMS, field_at, is_number, is_range, range_of, types_at
from swarmtwin.scenario.schema import ALTERNATIVES, MAX_UAVS, Settings, Swarm
from swarmtwin.scenario.values import plain

Draw = dict[str, Any]  # the entries, by dotted key

_NEVER_DRAWN = ("seed", "name", "extends", "draw", "sweep", "search")
_TO_LAST = re.compile(r"\s*(\d{1,9})\s*\.\.\s*last\s*")  # a range of UAVs that ends with the swarm's last


def flattened(draw: Any, within: str = "") -> Any:
    """Return the entries by their whole dotted keys, however they were nested. What is no mapping stays as it is."""
    if not isinstance(draw, dict):
        return draw
    flat: Draw = {}
    for name, entry in draw.items():
        is_section = isinstance(entry, dict) and entry and not _is_form(entry)
        flat |= flattened(entry, f"{within}{name}.") if is_section else {f"{within}{name}": entry}
    return flat


def is_drawn(draw: Draw, name: str) -> bool:
    """Whether the value of a dotted key, or any part of it, may differ from seed to seed."""
    path, entry = key_path(name), draw.get(name)
    if (
        isinstance(entry, list)
        and len(entry) == 1
        and not (isinstance(entry[0], dict | list) or _draws_number(entry[0]))
    ):
        return False
    return any(_holds(key_path(other), path) or _holds(path, key_path(other)) for other in draw)


def pinned(draw: Any, changes: Mapping[str, Any]) -> Any:
    """Return the draw that leaves each changed key at its new value, in whichever section it draws around that."""
    if not isinstance(draw := flattened(draw), dict):
        return draw
    for name, value in changes.items():
        if key_path(name)[0] in _NEVER_DRAWN:
            continue
        replaced = [key_path(name), *(_other_ways(key_path(name)) if value is not None else ())]
        draw = {
            other: entry for other, entry in draw.items() if not any(_holds(each, key_path(other)) for each in replaced)
        }
        if len(replaced) > 1:  # a path that is given replaces the paths that were drawn
            draw.pop(dotted(replaced[1][:-1]), None)
        if any(entry is not None and _holds(key_path(other), key_path(name)) for other, entry in draw.items()):
            draw[name] = [value]
    return draw


def _other_ways(path: KeyPath) -> list[KeyPath]:
    """Return the keys that say the same thing as this one in another way, as `circle` does for `waypoints_m`."""
    for depth in range(1, len(path)):
        groups = ALTERNATIVES.get(str(path[depth - 1]), [])
        if (path[depth - 1] != "swarm" or path[depth] == "uavs") and any(path[depth] in group for group in groups):
            return [(*path[:depth], name) for group in groups if path[depth] not in group for name in group]
    return []


def checked_draw(draw: Any, origin: Origin) -> Draw:
    """Return the entries as plain data, once every key, range and word in them is known to be right."""
    if not isinstance(draw, dict):
        raise origin.error(("draw",), "is no mapping. Give it dotted keys with ranges, such as {swarm.size: 2..12}.")
    checked = {}
    for name, entry in flattened(draw).items():
        try:
            if entry is not None:
                checked[name] = plain(entry)
                _check_entry(key_path(name), checked[name])
        except (ValueError, InputError) as error:
            raise origin.error(("draw", name), str(error)) from None
    return checked


def _check_entry(path: KeyPath, entry: Any) -> None:
    if path[0] in _NEVER_DRAWN:
        raise ValueError("is no part of a flight, so it cannot be drawn. Remove it.")
    _require_key(path)
    if not (isinstance(entry, list) or _is_form(entry) or _draws_number(entry)):
        raise ValueError(f"is {typed(entry)}, from which nothing can be drawn. {FORMS}")

    def check(inner: KeyPath, value: Any) -> None:
        try:
            _check_value(inner, value)
        except ValueError as error:
            raise ValueError(f"has a choice in which {dotted(inner)} {error}" if inner != path else error) from None

    _mapped(path, entry, check)


def _require_key(path: KeyPath) -> None:
    section: Any = Settings
    for depth, part in enumerate(path):
        if isinstance(part, str) and section:
            if part not in section.model_fields:
                raise ValueError(f"is not a known key. {suggest(part, section.model_fields)}")
            section = section_of(section.model_fields[part].annotation)
        elif isinstance(part, str) and not any(str(each).startswith("options") for each in path[:depth]):
            raise ValueError(f"is not a known key, since {dotted(path[:depth])} has no parts. Draw that as a whole.")


def _check_value(path: KeyPath, value: Any) -> None:
    _require_key(path)
    kinds = types_at(dotted(path))
    words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    takes_numbers = not kinds or bool(kinds & {int, float}) or "options" in path or "options_for" in path
    if _draws_number(value):
        if not takes_numbers:
            raise ValueError(f"takes no numbers, so it has no range {value}. Give it a list of choices.")
        if is_range(value):
            range_of(dotted(path), value)
    elif (
        isinstance(value, str)
        and words
        and not takes_numbers
        and bool not in kinds
        and value.strip().lower() not in words
    ):
        raise ValueError(f"cannot be {value}. {suggest(value, words)}")


def _is_form(entry: Any) -> bool:
    return isinstance(entry, dict) and ("one_of" in entry or "between" in entry)


def _draws_number(value: Any) -> bool:
    return is_range(value) or (isinstance(value, str) and _TO_LAST.fullmatch(value) is not None)


def _holds(section: KeyPath, path: KeyPath) -> bool:
    return path[: len(section)] == section


def _options_of(form: dict[str, Any]) -> tuple[str, list[Any]]:
    """Return a form's kind, and its choices or its two ends. Raises ValueError if it is malformed."""
    if "between" in form:
        if len(form) > 1 or not isinstance(form["between"], list) or len(form["between"]) != 2:
            raise ValueError("has a `between` that is not two values. Write it as in {between: [[0, 0], [3, 4]]}.")
        _blend(*form["between"], 0.5)  # type: ignore[call-arg]
        return "between", form["between"]
    choices, weights = form["one_of"], form.get("weights")
    if form.keys() - {"one_of", "weights"} or not isinstance(choices, list) or not choices:
        raise ValueError(
            "has no choices to draw from. Write them as in [line, ring] or {one_of: [1, 2], weights: [3, 1]}."
        )
    fitting = (
        isinstance(weights, list)
        and len(weights) == len(choices)
        and all(is_number(each) and each >= 0 for each in weights)
    )
    if weights is not None and not (fitting and sum(weights)):
        raise ValueError(f"has {len(choices)} choices. Give it as many weights, none below 0 and not all 0.")
    return "one_of", choices


def _blend(first: Any, second: Any, share: float) -> Any:
    """Return the value that lies `share` of the way from `first` to `second`, in every number that they hold."""
    if first == second:
        return first
    if is_number(first) and is_number(second):
        return float(f"{first + share * (second - first):.4g}")
    if isinstance(first, dict) and isinstance(second, dict) and first.keys() == second.keys():
        return {name: _blend(first[name], second[name], share) for name in first}
    if isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        return [_blend(one, other, share) for one, other in zip(first, second, strict=True)]
    raise ValueError("has a `between` whose two values differ in more than their numbers. Give both the same keys.")


def _mapped(path: KeyPath, entry: Any, visit: Callable[[KeyPath, Any], Any]) -> Any:
    """Return an entry with each single value that it may give, and each range, replaced by `visit(key, value)`."""

    def within(path: KeyPath, value: Any) -> Any:
        if _is_form(value):
            kind, options = _options_of(value)
            return value | {kind: [within(path, each) for each in options]}
        if isinstance(value, dict):
            return {name: within((*path, name), each) for name, each in value.items()}
        if isinstance(value, list):
            return [within((*path, index), each) for index, each in enumerate(value)]
        return visit(path, value)

    return within(path, {"one_of": entry})["one_of"] if isinstance(entry, list) else within(path, entry)


def with_drawn_files(draw: Any, rename: Callable[[KeyPath, str], str]) -> Any:
    """Return the draw with each file's name replaced by `rename(key, name)`."""

    def visit(path: KeyPath, value: Any) -> Any:
        field = field_at(dotted(path))
        return rename(path, value) if isinstance(value, str) and field and names_file(field) else value

    try:
        return {name: _mapped(key_path(name), entry, visit) for name, entry in flattened(draw).items()}
    except (ValueError, AttributeError):  # `checked_draw` will say what is wrong with it
        return draw


def drawn_files(draw: Draw) -> list[tuple[KeyPath, str]]:
    """Return every file that some seed may draw, with its key."""
    found: list[tuple[KeyPath, str]] = []

    def note(path: KeyPath, name: str) -> str:
        found.append((path, name))
        return name

    with_drawn_files(draw, note)
    return found


def largest_swarm(settings: Settings) -> int:
    """Return the most UAVs that any seed may draw."""
    sizes = [settings.swarm.count]

    def note(path: KeyPath, value: Any) -> None:
        if path == ("swarm", "size") and (is_range(value) or is_number(value)):
            sizes.append(int(range_of("swarm.size", value).high if is_range(value) else value))
        elif path[:2] == ("swarm", "uavs") and len(path) > 2:
            sizes.append(int(path[2]) + 1)

    for name, entry in settings.draw.items():
        _mapped(key_path(name), entry, note)
    return min(max(sizes), MAX_UAVS)


def drawn_values(values: dict[str, Any], seed: int, origin: Origin) -> dict[str, Any]:
    """Return what a seed draws for the scenario with these `values`, by dotted key.

    A section comes before the keys within it. Those are left out if the section was drawn as null, or without them.
    """
    draw, drawn = values["draw"], dict[str, Any]()
    last = _last_uav(values)
    for name in sorted(draw, key=lambda name: (not _may_set_size(name), _depth_in(draw, name))):
        path = key_path(name)
        sections = {other: value for other, value in drawn.items() if _holds(key_path(other), path)}
        if all(_has_room(value, path[len(key_path(other)) :]) for other, value in sections.items()):
            try:
                entry = {"one_of": draw[name]} if isinstance(draw[name], list) else draw[name]
                drawn[name] = _drawn(entry, path, "", seed, last)
                for other in (
                    list(sections)[-1:] if not is_drawn(draw, name) else ()
                ):  # it was set, and is shown in place
                    inner = dotted(("section", *path[len(key_path(other)) :]))
                    drawn[other] = apply_changes({"section": drawn[other]}, {inner: drawn.pop(name)})["section"]
            except ValueError as error:
                raise origin.error(("draw", name), str(error)) from None
            last = _last_uav(apply_changes(values | {"draw": {}}, drawn)) if _may_set_size(name) else last
    return drawn


def _may_set_size(name: str) -> bool:
    return name in ("swarm", "swarm.size", "swarm.uavs")


def _depth_in(draw: Draw, name: str) -> int:
    path = key_path(name)
    return sum(dotted(path[:end]) in draw for end in range(1, len(path)))


def _last_uav(values: dict[str, Any]) -> int:
    swarm = values["swarm"] if isinstance(values.get("swarm"), dict) else {}
    size = len(swarm["uavs"]) if isinstance(swarm.get("uavs"), list) else swarm.get("size")
    return (int(size) if isinstance(size, int | float) else Swarm().count) - 1


def _has_room(section: Any, path: KeyPath) -> bool:
    """Whether a drawn section is there, with the entry of a list that `path` leads through."""
    if isinstance(section, list) and isinstance(path[0], int):
        return path[0] < len(section)
    return section is not None


def _drawn(value: Any, path: KeyPath, nesting: str, seed: int, last_uav: int) -> Any:
    def generator() -> np.random.Generator:
        from swarmtwin.foundations.randomness import stream  # it brings numba, which other scenarios load without

        return stream(seed, f"draw {dotted(path)}{nesting}")

    if _is_form(value) and "between" in value:
        return _blend(*value["between"], generator().random())  # type: ignore[call-arg]
    if _is_form(value):
        bounds = np.cumsum(value.get("weights") or [1] * len(value["one_of"]))
        chosen = int(np.searchsorted(bounds, generator().random() * bounds[-1], side="right"))
        return _drawn(value["one_of"][chosen], path, f"{nesting}/", seed, last_uav)
    if isinstance(value, dict):
        return {name: _drawn(each, (*path, name), nesting, seed, last_uav) for name, each in value.items()}
    if isinstance(value, list):
        return [_drawn(each, (*path, index), nesting, seed, last_uav) for index, each in enumerate(value)]
    if isinstance(value, str) and (found := _TO_LAST.fullmatch(value)):
        # In a swarm that is too small it draws the lower end, and the flight is then refused for naming that UAV.
        return int(generator().integers(int(found[1]), max(int(found[1]), last_uav) + 1))
    return range_of(dotted(path), value).draw(generator()) if is_range(value) else value


def drawn_note(seed: int, drawn: Mapping[str, Any]) -> str:
    """Return the sentence that tells which flight an error is about."""
    return f"Seed {seed} drew {', '.join(f'{name}={typed(value)}' for name, value in drawn.items())}."
