"""Which column of a trajectory table is what: by its header, or else by the format that its width suggests."""

import re
from typing import NamedTuple

import numpy as np

from swarmtwin.files.headers import NamedTable, read_named
from swarmtwin.files.source import Source
from swarmtwin.files.table import Row, as_matrix, read_rows, require_width
from swarmtwin.foundations.arrays import FloatArray

KIND = "a trajectory"
# What the columns of a table without a header hold, by its width. `q` stands for a quaternion of either order.
_FORMATS = {
    "points": ([3], "x y z"),
    "mrs": ([4], "x y z yaw"),
    "timed": ([5], "time x y z yaw"),
    "tum": ([8], "time x y z q0 q1 q2 q3"),
    "euroc": ([8, 11, 17], "time x y z q0 q1 q2 q3"),
    "crazyswarm": ([33], ""),
}
_EXPECTED = {
    "mrs": "x y z heading",
    "tum": "t x y z qx qy qz qw",
    "euroc": "nanoseconds x y z qw qx qy qz, and perhaps velocity and biases",
    "crazyswarm": "a duration and 8 coefficients each for x, y, z and yaw",
}
_PLACE = r"(\w+_)?(pos|position|translation|point|location)_?"
_TURN = r"(\w+_)?(quat|quaternion|orientation|ori|rotation|rot|att)_?|q_?|q_rs_"
_ANGLE = r"((\w+_)?(euler|attitude|att|orientation|pose|rpy)_|field_)?"
_SPELLINGS = {
    "time": r"t|times?|elapsed(_time)?|(ros|sim|gps|unix|flight)_?time|secs?|seconds",
    "stamp": r"(\w+_)?header_stamp|(time_?)?stamps?|ts",
    **{
        axis: rf"({_PLACE}|[pt]_?|p_rs_r_|field_|pose_|local_)?{axis}|{axis}_?(pos|position)|{_PLACE}{index}"
        for index, axis in enumerate("xyz")
    },
    "east": rf"({_PLACE})?east(ing)?",
    "north": rf"({_PLACE})?north(ing)?",
    "up": rf"({_PLACE})?up|alt|altitude|height",
    "down": rf"({_PLACE})?down",
    **{f"q{part}": rf"({_TURN}){part}" for part in "xyzw0123"},
    "roll": rf"{_ANGLE}(roll|phi)",
    "pitch": rf"{_ANGLE}pitch",
    "yaw": rf"{_ANGLE}(yaw|psi|heading|hdg)(_angle)?",
}
_PX4_COLUMNS = {"timestamp_sample", "xy_valid", "pose_frame"}
_COUNTERS = r"|unnamed_0|index|idx|i|n|no|nr|id|(\w+_)?(seq|frame)"


class Columns(NamedTuple):
    """A table as it stands, in the file's own units and axes."""

    rows: list[Row]
    reading: str  # how the columns were told apart
    format: str  # or "" for a table that was read by its header
    values: dict[str, FloatArray]  # of time, x, y, z, roll, pitch, yaw, qx to qw, q0 to q3 and polynomials
    time_unit: str | None = None  # as far as the file says
    angle_unit: str | None = None
    axes: str = "enu"


def read_columns(source: Source, format_name: str) -> Columns:
    table = None if format_name == "crazyswarm" else read_named(source, KIND, _SPELLINGS, _names_a_place)
    if table and not (format_name := _format_in_other_words(table, format_name)):
        return _by_header(table)
    rows = read_rows(source, KIND)
    name = _recognise(source, rows[0]) if format_name == "auto" else format_name
    widths, names = _FORMATS[name]
    require_width(source, rows[0], widths, f"{_EXPECTED.get(name)}, as the {name} format has")
    matrix = as_matrix(source, rows)
    values = dict(zip(names.split(), matrix.T, strict=False)) or {"polynomials": matrix}
    return Columns(rows, f"as {_EXPECTED.get(name, names)}", name, values, "ns" if name == "euroc" else None)


def _names_a_place(found: set[str]) -> bool:
    return found >= {"x", "y"} or found >= {"east", "north"}


def _format_in_other_words(table: NamedTable, format_name: str) -> str:
    """The format whose order a header follows where it is understood, if some of its words are not. Or else ""."""
    has_units = any(unit not in (None, "m", "s", "rad") for unit in table.units)
    if len(table.places) == len(table.names) or has_units or re.fullmatch(_COUNTERS, table.names[0]):
        return ""
    found = {place: "time" if field == "stamp" else field for field, place in table.places.items()}
    for name, (widths, fields) in _FORMATS.items():
        expected = dict(enumerate(fields.split()))
        fits = len(table.names) in widths and all(expected.get(place) == field for place, field in found.items())
        if fits and format_name in ("auto", name) and all(_is_number(cell) for cell in table.rows[0].cells):
            return format_name
    return ""


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", cell, re.IGNORECASE))


def _recognise(source: Source, row: Row) -> str:
    for name, (widths, _) in _FORMATS.items():
        if len(row.cells) in widths:
            return name
    raise source.error(
        row.line,
        f"this row has {len(row.cells)} values, which fits no trajectory format. Add a header such as t,x,y,z,yaw, "
        "or write 4 (MRS), 8 (TUM), 17 (EuRoC) or 33 (Crazyswarm).",
    )


def _by_header(table: NamedTable) -> Columns:
    is_px4 = bool(_PX4_COLUMNS & set(table.names)) or {"timestamp", "position_0", "q_0"} <= set(table.names)
    axes = "ned" if is_px4 or ("down" in table and "x" not in table) else "enu"
    level = ["x", "y"] if "x" in table else ["north", "east"] if axes == "ned" else ["east", "north"]
    height = next((name for name in ("z", "down", "up") if name in table), None)
    if height is None:
        raise table.source.error(table.header.line, "no column is called z or altitude. Add or rename one.")
    values = {axis: table.measures(name, "length") for axis, name in zip("xyz", [*level, height], strict=True)}
    if height != "z" and (height == "down") != (axes == "ned"):
        values["z"] = -values["z"]

    turns = [name for name in table.places if name[0] == "q"]
    if turns and not ({"qx", "qy", "qz", "qw"} <= set(turns) or {"q0", "q1", "q2", "q3"} <= set(turns)):
        raise table.source.error(table.header.line, "the quaternion is incomplete. Call its columns qx, qy, qz and qw.")
    angles = [name for name in ("roll", "pitch", "yaw") if name in table and "yaw" in table and not turns]
    values |= {name: table.numbers(name) for name in turns + angles}
    angle_units = {table.unit(name, "angle") for name in angles} - {None}
    if len(angle_units) > 1:
        raise table.source.error(table.header.line, "the angles have different units. Convert them to one.")

    # A message's own stamp is truer than the time of its arrival, unless its sender left it empty.
    clocks = [name for name in ("stamp", "time") if name in table]
    clock = next((name for name in clocks if np.ptp(table.numbers(name)) > 0), clocks[0] if clocks else None)
    time_unit = None
    if clock:
        values["time"] = table.numbers(clock)
        is_rostopic = any(name.startswith("field_") for name in table.names)
        time_unit = table.unit(clock, "time") or ("us" if is_px4 else "ns" if is_rostopic else None)
    else:
        _refuse_unnamed_times(table)
    return Columns(table.rows, table.describe(), "", values, time_unit, next(iter(angle_units), None), axes)


def _refuse_unnamed_times(table: NamedTable) -> None:
    for place, name in enumerate(table.names):
        cells = [row.cells[place] for row in table.rows]
        if place in table.places.values() or re.fullmatch(_COUNTERS, name) or len(cells) < 3:
            continue
        if all(map(_is_number, cells)) and (np.diff([float(cell.replace(",", ".")) for cell in cells]) > 0).all():
            raise table.source.error(
                table.header.line,
                f"no column is known to be the time, but {table.header.cells[place]} rises like one. "
                "Call it time, or remove it.",
            )
