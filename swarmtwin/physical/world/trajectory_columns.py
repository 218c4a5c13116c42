"""Which column of a trajectory table is what: by the scenario, by its header, or without one by its width."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarmtwin.files.headers import UNITS, NamedTable, name_and_unit, read_named, unread_header
from swarmtwin.files.source import Source
from swarmtwin.files.table import Row, as_matrix, read_rows, require_equal_lengths, require_width
from swarmtwin.files.times import fraction_of, times_of
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.physical.world.trajectory_kinds import KIND, as_plain_table, chosen, refuse_other_kinds
from swarmtwin.scenario.motion import Path

Warn = Callable[[str], None]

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
_TURN = r"(\w+_)?(quat|quaternion|orientation|ori|rotation|rot|att)_?|q_?|q_rs_|stateestimate_q"
_ANGLE = r"((\w+_)?(euler|attitude|att|orientation|pose|rpy)_|field_|stateestimate_|stabilizer_)?"
_GPS = r"(gps_|field_|osd_)?"
_CLOCKS = ("stamp", "time", "date")  # the most trusted first
_SPELLINGS = {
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
_LEVEL_PAIRS = (("x", "y"), ("east", "north"), ("latitude", "longitude"))
_QUATERNIONS = (("qx", "qy", "qz", "qw"), ("q0", "q1", "q2", "q3"))
_COUNTERS = r"|unnamed_0|index|idx|i|n|no|nr|id|(\w+_)?(seq|frame)"
_IDS = r"id|topic|(\w+_)?child_frame_id|(uav|drone|vehicle|agent|robot|body|cf|sys|system)_?(id|name|no|index)?"
_NAME_THEM = "Name them in the path's key columns, as in columns: {time: T, x: A, y: B, z: -C}."


class _Maker(NamedTuple):
    """What a program's tables take for granted."""

    signs: list[set[str]]  # all the names of any one set give it away
    axes: str = "enu"
    time_unit: str | None = None
    angle_unit: str | None = None


_MAKERS = {
    "PX4": _Maker(
        [{"timestamp_sample"}, {"xy_valid"}, {"pose_frame"}, {"timestamp", "position_0", "q_0"}, {"yawspeed", "vz"}],
        "ned",
        "us",
    ),
    "ArduPilot": _Maker([{"pn", "pe", "pd"}], "ned", angle_unit="deg"),
    "AirSim": _Maker([{"pos_x", "q_w", "imagefile"}, {"pos_x", "vehiclename"}], "ned", "ms"),
    "Crazyflie": _Maker([{"timestamp", "stateestimate_x"}, {"timestamp", "kalman_statex"}], "enu", "ms", "deg"),
}


class Columns(NamedTuple):
    """A table as it stands, in the file's own units and axes. Only lengths with a stated unit are in metres."""

    rows: list[Row]
    reading: str  # how the columns were told apart
    format: str  # or "" for a table that was read by its header
    # Of time, x and y or latitude and longitude, z, the angles, qx to qw, q0 to q3, turn_x to turn_z and polynomials.
    # NaN stands for an empty cell.
    values: dict[str, FloatArray]
    time_unit: str | None = None  # as far as the file says
    angle_unit: str | None = None
    axes: str = "enu"
    states_lengths: bool = False


def read_columns(source: Source, format_name: str, path: Path, warn: Warn) -> Columns:
    refuse_other_kinds(source)
    given = {field: str(name) for field, name in path.columns or () if name is not None}
    export = as_plain_table(source, path.select) if "z" not in given else None
    if export and export.maker:
        source, path = export.source, path.model_copy(update={"select": None})
    table = None if format_name == "crazyswarm" else _table_of(source, given)
    if table is None:
        return _by_width(source, format_name, path)
    if _fits_a_format(table) and not given:
        if format_name != "auto":
            return _by_width(source, format_name, path)
        others = [cell for place, cell in enumerate(table.header.cells) if place not in table.places.values()]
        warn(
            f"{source.name}:{table.header.line}: {', '.join(others)} is not understood, and is ignored. If it is the "
            "time or the attitude, name it in the path's key columns, or set format."
        )
    if table.lacks:
        warn(
            f"{source.name}:{table.header.line}: the header has more names than the rows have values. The last are "
            f"taken to be missing: {', '.join(table.lacks)}. If others are, correct the header."
        )
    columns = _by_header(_of_one_uav(table, path.select), given, path, warn)
    if export and export.maker:
        columns.values["time"] *= export.frame_s or 1
        return columns._replace(reading=f"as {export.maker}", axes=export.axes or "enu")
    return columns


def _table_of(source: Source, given: dict[str, str]) -> NamedTable | None:
    """Given columns replace those that the header's words suggest. A number counts columns from 1."""
    names = {field: name.removeprefix("-") for field, name in given.items()}
    numbered = {field: int(name) - 1 for field, name in names.items() if name.isdecimal()}
    spellings = {field: re.escape(name_and_unit(name)[0]) for field, name in names.items() if field not in numbered}

    def suffices(found: set[str]) -> bool:
        has_place = any({*found, *numbered} >= {*pair} for pair in _LEVEL_PAIRS)
        return has_place and bool(found) and found >= spellings.keys()

    table = read_named(source, KIND, _SPELLINGS | spellings, suffices, lenient=True)
    if table is None and (spellings or (given and not suffices({"time"}))):
        header = unread_header(source, KIND, _SPELLINGS)
        listed = f"Its columns are {', '.join(header.cells)}." if header else "It has no header, so count them from 1."
        wanted = ", ".join(f"{field}: {name}" for field, name in given.items())
        raise source.error(header.line if header else 1, f"no position is found with the columns {wanted}. {listed}")
    if table is None and numbered:
        table = read_named(source, KIND, {"any": ".*"}, bool, lenient=True) if unread_header(source, KIND, {}) else None
        table = replace(table, places={}, rivals={}) if table else _without_header(source)
    if table is None:
        return None
    for field in (field for field, place in numbered.items() if not 0 <= place < len(table.names)):
        raise source.error(table.rows[0].line, f"there is no column {names[field]}. Count 1 to {len(table.names)}.")
    exact = {field: table.header.cells.index(name) for field, name in names.items() if name in table.header.cells}
    taken = {field: table.places[field] for field in spellings} | exact | numbered
    guessed = {field: place for field, place in table.places.items() if place not in taken.values()}
    return replace(table, places=guessed | taken).choosing(exact | numbered)


def _without_header(source: Source) -> NamedTable:
    rows = read_rows(source, KIND, allow_nan=True)
    require_equal_lengths(source, rows)
    names = [f"column {place + 1}" for place in range(len(rows[0].cells))]
    return NamedTable(source, KIND, Row(rows[0].line, names), [""] * len(names), [None] * len(names), {}, rows)


def _by_width(source: Source, format_name: str, path: Path) -> Columns:
    header = unread_header(source, KIND, _SPELLINGS) if format_name == "auto" else None
    if header and not (len(header.cells) == _FORMATS["crazyswarm"][0][0] and "duration" in header.cells[0].lower()):
        raise source.error(
            header.line, f"no position is found among the columns {', '.join(header.cells)}. {_NAME_THEM}"
        )
    if path.select is not None:
        raise source.error(1, "this file has no column of IDs. Remove select, or name the column in columns.")
    rows = read_rows(source, KIND, allow_nan=format_name != "crazyswarm")
    name = _recognise(source, rows[0]) if format_name == "auto" else format_name
    widths, names = _FORMATS[name]
    require_width(source, rows[0], widths, f"{_EXPECTED.get(name)}, as the {name} format has")
    matrix = as_matrix(source, rows)
    values = dict(zip(names.split(), matrix.T, strict=False)) or {"polynomials": matrix}
    for axis in values.keys() & {*"xyz"}:
        values[axis] = values[axis] * UNITS["length"].get(path.length_unit, 1)
    return Columns(rows, f"as {_EXPECTED.get(name, names)}", name, values, "ns" if name == "euroc" else None)


def _fits_a_format(table: NamedTable) -> bool:
    """Whether the words that are understood stand as in a format, which has a time or an attitude where others do."""
    if re.fullmatch(_COUNTERS, table.names[0]) or not all(map(_is_number, table.rows[0].cells)):
        return False
    found = {place: "time" if field == "stamp" else field for field, place in table.places.items()}
    return any(
        len(table.names) in widths
        and len(found) < len(fields.split())
        and found.items() <= dict(enumerate(fields.split())).items()
        for widths, fields in _FORMATS.values()
    )


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", cell, re.IGNORECASE))


def _recognise(source: Source, row: Row) -> str:
    for name, (widths, _) in _FORMATS.items():
        if len(row.cells) in widths:
            return name
    raise source.error(
        row.line,
        f"this row has {len(row.cells)} values, which fits no trajectory format. Add a header such as t,x,y,z,yaw, "
        "or count the columns from 1, as in columns: {time: 1, x: 2, y: 3, z: 4}.",
    )


def _of_one_uav(table: NamedTable, select: str | None) -> NamedTable:
    """An ID that no two rows share only counts the rows, and so do the IDs of waypoints."""
    named = [place for place, name in enumerate(table.names) if re.fullmatch(_IDS, name)]
    places = [table.places["id"]] if "id" in table else named
    ids = {place: dict.fromkeys(row.cells[place] for row in table.rows if row.cells[place]) for place in places}
    is_timed = any(clock in table for clock in _CLOCKS)
    several = [place for place in places if 1 < len(ids[place]) < len(table.rows) and is_timed]
    if select is None and not several:
        return table
    if not places:
        raise table.source.error(table.header.line, "no column holds IDs. Remove select, or name one in columns.")
    place = next((place for place in places if select in ids[place]), (several or places)[0])
    uav = chosen(table.source, table.header.line, f"the column {table.header.cells[place]}", ids[place], select)
    return replace(table, rows=[row for row in table.rows if row.cells[place] == uav]).choosing({"id": place})


def _by_header(table: NamedTable, given: dict[str, str], path: Path, warn: Warn) -> Columns:
    title, maker = next(
        ((title, maker) for title, maker in _MAKERS.items() if any(sign <= {*table.names} for sign in maker.signs)),
        ("", _Maker([])),
    )
    pairs = [pair for pair in _LEVEL_PAIRS if all(field in table for field in pair)]
    level = next((pair for pair in pairs if pair[0] in given), pairs[0])
    height = next((name for name in ("z", "down", "up") if name in table), None)
    if height is None:
        raise table.source.error(
            table.header.line, f"no height is found among the columns {', '.join(table.header.cells)}. {_NAME_THEM}"
        )
    attitude = _attitude_fields(table, given)
    on_a_map = level[0] != "x" and "yaw" in attitude and path.axes == "auto"
    by_compass = on_a_map and re.search("heading|hdg|compass", table.names[table.places["yaw"]])
    axes = "ned" if by_compass or ("down" in table and level[0] != "x") else maker.axes
    if on_a_map and axes != "ned":
        warn(
            f"{table.source.name}:{table.header.line}: {table.header.cells[table.places['yaw']]} is taken to run "
            "anticlockwise from east. Set axes: enu if it does, or axes: ned if it runs clockwise from north."
        )
    lengths = [height] if level[0] == "latitude" else [*level, height]
    signs = {field: -1 if given.get(field, "").startswith("-") else 1 for field in [*level, height, *attitude]}
    values = {field: sign * table.numbers(field, np.nan) for field, sign in signs.items()}
    stated = [table.unit(field, "length") if path.length_unit == "auto" else path.length_unit for field in lengths]
    for field, unit in zip(lengths, stated, strict=True):
        values[field] *= UNITS["length"][unit or "m"]
    if title == "Crazyflie" and "pitch" in values and "pitch" not in given:
        values["pitch"] *= -1  # its firmware counts a raised nose as positive

    # Words such as east and down say where they point, and so do given columns. They are put in the file's axes.
    values["z"] = values.pop(height) * (-1 if height == "down" else 1)
    if level[0] == "east":
        values["x"], values["y"] = values.pop("east"), values.pop("north")
    is_ned = (axes if path.axes == "auto" else path.axes) == "ned"
    is_given = path.axes == "auto" and "x" in given
    if is_ned and (level[0] == "east" or is_given):
        values["x"], values["y"] = values["y"], values["x"]
    if is_ned and (height != "z" or (path.axes == "auto" and "z" in given)):
        values["z"] = -values["z"]

    angle_units = {table.unit(name, "angle") for name in attitude if name[0] != "q"} - {None}
    if len(angle_units) > 1:
        raise table.source.error(table.header.line, "the angles have different units. Convert them to one.")
    clock, time_unit = _clock_of(table, given), None
    if clock:
        values["time"], time_unit = times_of(table, clock)
        is_rostopic = any(name.startswith("field_") for name in table.names)
        time_unit = time_unit or maker.time_unit or ("ns" if is_rostopic else None)
    used = {field: table.places[field] for field in [*signs, clock, "id"] if field and field in table}
    if clock and (fraction := fraction_of(table, clock)):
        used["fraction"] = fraction[0]
    reading = replace(table, places=used).describe() + (f", as {title} writes it" if title else "")
    reading += ", with a compass's heading" if by_compass else ""
    angle_unit = next(iter(angle_units), maker.angle_unit)
    return Columns(table.rows, reading, "", values, time_unit, angle_unit, axes, all(stated))


def _attitude_fields(table: NamedTable, given: dict[str, str]) -> list[str]:
    angles = [name for name in ("roll", "pitch", "yaw") if name in table and "yaw" in table]
    parts = [name for name in table.places if name[0] == "q"]
    if "yaw" in given or not parts:
        return angles or [f"turn_{axis}" for axis in "xyz" if all(f"turn_{each}" in table for each in "xyz")]
    for quaternion in (each for each in _QUATERNIONS if {*each} <= {*parts}):
        return list(quaternion)
    raise table.source.error(table.header.line, "the quaternion is incomplete. Call its columns qx, qy, qz and qw.")


def _clock_of(table: NamedTable, given: dict[str, str]) -> str | None:
    """A message's own stamp is truer than the time of its arrival, unless its sender left it empty."""
    clocks = ["time"] if "time" in given else [name for name in _CLOCKS if name in table]
    if not clocks:
        _refuse_unnamed_times(table)
    return next((name for name in clocks if np.ptp(times_of(table, name)[0]) > 0), clocks[0] if clocks else None)


def _refuse_unnamed_times(table: NamedTable) -> None:
    if "sub_frame" in table.names:
        raise table.source.error(table.header.line, "this export of Vicon lacks its rate. Keep its first three lines.")
    for place, name in enumerate(table.names):
        cells = [row.cells[place] for row in table.rows]
        if place in table.places.values() or re.fullmatch(_COUNTERS, name) or len(cells) < 3:
            continue
        rises = all(map(_is_number, cells)) and (np.diff([float(cell.replace(",", ".")) for cell in cells]) > 0).all()
        if rises or all(re.search(r"\d:\d\d", cell) for cell in cells):
            raise table.source.error(
                table.header.line,
                f"no column is known to be the time, but {table.header.cells[place]} rises like one. "
                f"Set columns: {{time: {table.header.cells[place]}}}, or remove it.",
            )
