"""A trajectory file as a table of one UAV's rows, whose columns have their roles."""

import re
from dataclasses import replace
from typing import NamedTuple

from swarmtwin.files.headers import NamedTable, numbered_table, read_any, read_named, unread_header
from swarmtwin.files.source import Source
from swarmtwin.files.table import is_number, read_rows, require_equal_lengths, require_width
from swarmtwin.files.trajectory_kinds import KIND, chosen
from swarmtwin.files.trajectory_names import (
    CLOCKS,
    LEVEL_PAIRS,
    NO_COLUMN,
    SPELLINGS,
    FileKeys,
    header_spellings,
    is_of,
    with_roles,
)
from swarmtwin.foundations.errors import Warn


class _Format(NamedTuple):
    widths: list[int]
    roles: str  # q0 to q3 are a quaternion of either order
    description: str


FORMATS = {
    "points": _Format([3], "x y z", "x y z"),
    "mrs": _Format([4], "x y z yaw", "x y z heading"),
    "timed": _Format([5], "time x y z yaw", "time x y z yaw"),
    "tum": _Format([8], "time x y z q0 q1 q2 q3", "t x y z qx qy qz qw"),
    "euroc": _Format([8, 11, 17], "time x y z q0 q1 q2 q3", "ns x y z qw qx qy qz, and perhaps velocity and biases"),
    "crazyswarm": _Format([33], "", "a duration and 8 coefficients each for x, y, z and yaw"),
}
COUNTERS = r"|unnamed_0|index|idx|i|n|no|nr|id|wp|waypoint|point|(\w+_)?(seq|frame)"
NAME_THEM = "Name them in the path's key columns, as in columns: {time: T, x: A, y: B, z: -C}."

_IDS = r"id|topic|(\w+_)?child_frame_id|(uav|drone|vehicle|agent|robot|body|cf|sys|system)_?(id|name|no|index)?"
_LATER_IDS = r"(\w+_)?(uav|drone|agent|robot|quad|track|object|obj|model|subject)(_?(id|name|no|num|number|idx))?|name"


def read_table(source: Source, format_name: str, keys: FileKeys, warn: Warn) -> tuple[NamedTable, str, set[str]]:
    """Return the table, its format (or "" if its header or `columns` is followed), and its names."""
    has_format = format_name in FORMATS
    table = None if format_name == "crazyswarm" else _with_header(source, keys)
    if table:
        table, names = with_roles(table, keys)
    if not table or (has_format and not keys.columns and _fits_a_format(table)):
        return *_by_width(source, format_name, keys), set()
    if not keys.columns and _fits_a_format(table):
        warn(
            f"{table.place}: {', '.join(table.header.cells[place] for place in table.unused)} is not understood, and "
            "is ignored. If it is the time or the attitude, name it in the path's key columns, or set format."
        )
    if table.lacks:
        warn(
            f"{table.place}: the header has more names than the rows have values. The last are taken to be missing: "
            f"{', '.join(table.lacks)}. If others are, correct the header."
        )
    return _of_one_uav(table, keys), "", names


def _with_header(source: Source, keys: FileKeys) -> NamedTable | None:
    counted = {role for role, name in keys.columns.items() if name.removeprefix("-").isdecimal()}
    named = {role for role, name in keys.columns.items() if name != NO_COLUMN} - counted

    def suffices(found: set[str]) -> bool:
        return bool(found) and found >= named and any(found | counted >= {*pair} for pair in LEVEL_PAIRS)

    table = read_named(source, KIND, header_spellings(keys), suffices, lenient=True)
    return table or (read_any(source, KIND, SPELLINGS) if named or counted else None)


def _by_width(source: Source, format_name: str, keys: FileKeys) -> tuple[NamedTable, str]:
    header = None if format_name in FORMATS else unread_header(source, KIND, SPELLINGS)
    if header and not (len(header.cells) in FORMATS["crazyswarm"].widths and "duration" in header.cells[0].lower()):
        raise source.error(
            header.line, f"no position is found among the columns {', '.join(header.cells)}. {NAME_THEM}"
        )
    if keys.select is not None:
        raise source.error(1, "this file has no column of IDs. Remove select, or name the column in columns.")
    rows = read_rows(source, KIND, allow_nan=format_name != "crazyswarm")
    fitting = (name for name, each in FORMATS.items() if len(rows[0].cells) in each.widths)
    if not (name := format_name if format_name in FORMATS else next(fitting, None)):
        raise source.error(
            rows[0].line,
            f"this row has {len(rows[0].cells)} values, which fits no trajectory format. Add a header such as "
            "t,x,y,z,yaw, or count the columns from 1. KITTI's 12 need columns: {x: 12, y: -4, z: -8} and rate_hz.",
        )
    require_width(source, rows[0], FORMATS[name].widths, f"{FORMATS[name].description}, as the {name} format has")
    require_equal_lengths(source, rows)
    places = {role: place for place, role in enumerate(FORMATS[name].roles.split())}
    return numbered_table(source, KIND, rows).choosing(places), name


def _fits_a_format(table: NamedTable) -> bool:
    """Whether the names that are understood stand as in a format, which has a time or an attitude where others do."""
    if re.fullmatch(COUNTERS, table.names[0]) or not all(map(is_number, table.rows[0].cells)):
        return False
    found = {place: "time" if role == "stamp" else role for role, place in table.places.items()}
    layouts = (each.roles.split() for each in FORMATS.values() if len(table.names) in each.widths)
    return any(found.items() < dict(enumerate(roles)).items() for roles in layouts)


def _of_one_uav(table: NamedTable, keys: FileKeys) -> NamedTable:
    """Keep the rows that `select` chooses. A column id or name that no two rows share only labels the rows."""
    if keys.select is None and table.names[0] == "topic":  # a bag's other frames are read only if they are selected
        table = replace(table, rows=[row for row in table.rows if row.cells[0]] or table.rows)
    pattern = _IDS if keys.as_before else f"{_IDS}|{_LATER_IDS}"
    named = [place for place, name in enumerate(table.names) if re.fullmatch(pattern, name)]
    places = [table.places["id"]] if "id" in table else [] if "id" in keys.columns else named
    ids = {place: dict.fromkeys(filter(None, table.cells(place))) for place in places}
    is_timed = any(clock in table for clock in CLOCKS)
    counters = [place for place in places if keys.as_before or table.names[place] in ("id", "name")]
    several = [place for place in places if 1 < len(ids[place]) < len(table.rows) + (place not in counters)]
    several = several if is_timed or not keys.as_before else []
    is_a_prefix = any(is_of(keys.select, table.name_of(pair[0])) for pair in LEVEL_PAIRS if pair[0] in table)
    if not several and (is_a_prefix or keys.select is None):
        return table.choosing({"id": 0}) if table.names[0] == "topic" else table
    if not places:
        raise table.error(f"no column holds IDs. Remove select, or name one of {', '.join(table.header.cells)} as id.")
    place = next((place for place in places if keys.select in ids[place]), (several or places)[-bool(keys.select)])
    more = " If it holds no IDs, set columns: {id: none}." + " Name the time in columns too." * (not is_timed)
    uav = chosen(
        table.source, table.header.line, f"the column {table.header.cells[place]}", ids[place], keys.select, more
    )
    return replace(table, rows=[row for row in table.rows if row.cells[place] == uav]).choosing({"id": place})
