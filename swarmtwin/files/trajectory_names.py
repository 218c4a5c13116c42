"""Which column of a trajectory table holds what: the names that are known, and the choice among them."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from swarmtwin.files.headers import KNOWN_UNITS, NamedTable, name_and_unit

LEVEL_PAIRS = (("x", "y"), ("east", "north"), ("latitude", "longitude"))
CLOCKS = ("stamp", "time", "date")  # the most trusted first
NO_COLUMN = "none"  # in `columns`: the table has no such column, whatever its names suggest

_PLACE = r"(\w+_)?(pos|position|translation|point|location)_?"
_TURN = r"(\w+_)?(quat|quaternion|orientation|ori|rotation|rot|att)_?|q_?|q_rs_|stateestimate_q"
_ANGLE = r"((\w+_)?(euler|attitude|att|orientation|pose|rpy)_|field_|stateestimate_|stabilizer_)?"
_GPS = r"(gps_|field_|osd_)?"
# Older logs replay with these names alone, so further ones go in _LATER_SPELLINGS.
SPELLINGS = {
    "time": r"t|times?|elapsed(_time)?|(ros|sim|gps|unix|flight)_?time|secs?|seconds|time_boot|millis|micros",
    "stamp": r"(\w+_)?header_stamp|(time_?)?stamps?|ts",
    "date": r"date(_?time)?(_utc)?|utc(_?time)?|time_utc",
    **{
        axis: rf"({_PLACE}|[pt]_?|p_rs_r_|field_|pose_|local_|stateestimate_|kalman_state)?{axis}"
        rf"|{axis}_?(pos|position)|{_PLACE}{index}"
        for index, axis in enumerate("xyz")
    },
    "east": rf"({_PLACE}|utm_)?east(ing)?|pe",
    "north": rf"({_PLACE}|utm_)?north(ing)?|pn",
    "latitude": rf"{_GPS}lat(itude)?",
    "longitude": rf"{_GPS}(lon|lng|long|longitude)",
    "up": rf"({_PLACE})?up|{_GPS}(alt|altitude|height)|rel(ative)?_?alt",
    "down": rf"({_PLACE})?down|pd",
    **{f"q{part}": rf"({_TURN}){part}" for part in "xyzw0123"},
    **{f"turn_{axis}": f"turn_vector_{axis}" for axis in "xyz"},
    "roll": rf"{_ANGLE}(roll|phi)",
    "pitch": rf"{_ANGLE}pitch",
    "yaw": rf"{_ANGLE}(yaw|psi|heading|hdg)(_angle)?",
}
_LATER_SPELLINGS = {"time": "fly_?time", "up": "height_above_takeoff|relhomealt", "yaw": "compass_?heading"}
# Words that make a column another quantity than a pose, and words for the pose of something else than the UAV.
OTHER_QUANTITY = re.compile(
    r"^(b_)?[vaw]_|(^|_)((angular|linear|twist|vel|acc|gyro|mag|force|torque|cov|gimbal|err|std|sigma)[^_]*"
    r"|ang|angle|turn|euler|rate|speed|var|bias|delta|wind|rc)(_|$)"
)
OTHER_PLACE = re.compile(r"home|goal|target|setpoint|(^|_)(sp|ref|des|desired|cmd)(_|$)")


class FileKeys(NamedTuple):
    """The keys of a scenario's path that bear on reading its file. None leaves a matter to the file."""

    columns: Mapping[str, str] = {}
    select: str | None = None
    length_unit: str | None = None
    time_unit: str | None = None
    angle_unit: str | None = None
    quaternion_order: str | None = None
    axes: str | None = None
    origin_deg: list[float] | None = None
    rate_hz: float | None = None
    speed_mps: float = 2.0
    time_scale: float = 1.0
    offset_m: list[float] = [0.0, 0.0, 0.0]  # noqa: RUF012
    as_before: bool = False  # `reading: former`: only SPELLINGS count, and other columns are ignored


def header_spellings(keys: FileKeys) -> dict[str, str]:
    """Return the patterns by which the header's line is found. A position's names may have a prefix."""
    prefixed = {role: rf"(\w+_)?({SPELLINGS[role]})" for pair in LEVEL_PAIRS for role in pair if not keys.as_before}
    names = {role: name.removeprefix("-") for role, name in keys.columns.items() if name != NO_COLUMN}
    given = {role: re.escape(name_and_unit(name)[0]) for role, name in names.items() if not name.isdecimal()}
    return SPELLINGS | prefixed | given


def with_roles(table: NamedTable, keys: FileKeys) -> tuple[NamedTable, set[str]]:
    """Give each role its column. Return also the table's names, with and without the prefix of its position.

    `columns` comes first. Any other role takes a column that has its name, alone or after the position's prefix.
    Columns that fit equally well become rivals, which is an error if the role is read.
    """
    given = {role: _place_of(table, name) for role, name in keys.columns.items() if name != NO_COLUMN}
    positions = {} if keys.as_before else _positions(table, keys.select)
    named = [given[role] for role in ("x", "latitude") if role in given and not keys.as_before]
    anchors = named or _least(positions, positions.__getitem__)
    anchor = table.names[anchors[0]] if anchors else ""
    aliases = [{name, *map(name.removeprefix, _prefixes(anchor))} for name in table.names]
    # A column whose name begins more like that of another position belongs to that position.
    free = [place for place in range(len(aliases)) if place not in given.values()]
    others = [table.names[place] for place in positions if place not in anchors]
    own = [
        at for at in free if all(_shared(table.names[at], each) <= _shared(table.names[at], anchor) for each in others)
    ]
    places, rivals = dict(given), {}
    for role in SPELLINGS.keys() - keys.columns.keys():
        pattern = SPELLINGS[role] if keys.as_before else f"{SPELLINGS[role]}|{_LATER_SPELLINGS.get(role, '$.')}"
        candidates = free if role in CLOCKS else own
        fitting = [place for place in candidates if any(re.fullmatch(pattern, name) for name in aliases[place])]
        is_anchor = bool(anchors) and anchors[0] in fitting
        if best := _best_of(table, anchors, "") if is_anchor else _best_of(table, fitting, anchor):
            places[role] = best[0]
        if len(best) > 1:
            rivals[role] = best[1]
    return replace(table, places=places, rivals=rivals), set().union(*aliases, _prefixes(anchor), anchor.split("_"))


def _prefixes(name: str) -> list[str]:
    return [name[: found.end()] for found in re.finditer("_", name)]


def _shared(name: str, other: str) -> int:
    """Count the words with which both names begin."""
    return sum(map(name.startswith, _prefixes(other)))


def is_of(select: str | None, name: str) -> bool:
    """Whether the prefix of a column's name has the words of `select`, as that of uav2_pos_x has uav2."""
    return select is not None and f"_{name_and_unit(select)[0]}_" in f"_{name}"


def _place_of(table: NamedTable, name: str) -> int:
    """Find the column that `columns` names: by its number from 1, by its exact name, or in another letter case."""
    name = name.removeprefix("-")
    if name.isdecimal():
        if not 0 < int(name) <= len(table.names):
            raise table.error(f"there is no column {name}. Count 1 to {len(table.names)}.")
        return int(name) - 1
    words, unit = name_and_unit(name)
    fitting = [place for place, each in enumerate(table.names) if each == words]
    if not fitting:
        raise table.error(f"there is no column {name}. Its columns are {', '.join(table.header.cells)}.")
    return min(fitting, key=lambda place: (table.header.cells[place] != name, table.units[place] != (unit or "s")))


def _positions(table: NamedTable, select: str | None) -> dict[int, tuple[int, ...]]:
    """Return the first column of each position, with a rank. The lowest is the likeliest to be the UAV's."""
    ranks: dict[int, tuple[int, ...]] = {}
    for order, (first, second) in enumerate(LEVEL_PAIRS):
        for place, name in enumerate(table.names):
            if not (found := re.fullmatch(rf"(\w+?_)??({SPELLINGS[first]})", name)):
                continue
            prefix = found[1] or ""
            has_partner = any(re.fullmatch(f"{prefix}({SPELLINGS[second]})", each) for each in table.names)
            if has_partner and not (prefix and (OTHER_QUANTITY.search(name) or re.fullmatch(SPELLINGS["qx"], name))):
                ranks[place] = (not is_of(select, name), bool(OTHER_PLACE.search(name)), bool(prefix), order)
    return ranks


def _best_of(table: NamedTable, places: list[int], anchor: str) -> list[int]:
    """Prefer the position's own prefix, a height above the start, and of one name in several units a known unit."""
    names = table.names
    places = _least(places, lambda place: -_shared(names[place], anchor))
    places = _least(places, lambda place: not re.search("height|rel", names[place]))
    if len({names[place] for place in places}) > 1 or len({table.units[place] for place in places}) < len(places):
        return places
    return sorted(places, key=lambda place: (table.units[place] != "s", table.units[place] not in KNOWN_UNITS))[:1]


def _least(places: Iterable[int], rank: Callable[[int], Any]) -> list[int]:
    least = min(map(rank, places), default=None)
    return [place for place in places if rank(place) == least]
