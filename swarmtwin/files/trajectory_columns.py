"""The numbers in a trajectory table's columns, with the units and axes that the scenario or the file gives them."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarmtwin.files.headers import KNOWN_UNITS, UNITS, NamedTable
from swarmtwin.files.source import Source
from swarmtwin.files.times import fraction_of, refuse_thousands, times_of
from swarmtwin.files.trajectory_kinds import as_plain_table, refuse_other_kinds
from swarmtwin.files.trajectory_names import CLOCKS, LEVEL_PAIRS, NO_COLUMN, FileKeys
from swarmtwin.files.trajectory_tables import FORMATS, NAME_THEM, read_table
from swarmtwin.files.trajectory_unused import report_unused
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.errors import Warn

ANGLES = ("roll", "pitch", "yaw")
OVER_A_TURN = 6.4  # radians

_QUATERNIONS = (("qx", "qy", "qz", "qw"), ("q0", "q1", "q2", "q3"))
_MAVLINK_UNKNOWN = 65_535
_MAVLINK_INTEGERS = {"lat": 1e-7, "lon": 1e-7, "alt": 1e-3, "hdg": np.pi / 18_000}  # of GLOBAL_POSITION_INT


class _Maker(NamedTuple):
    """What a program's tables take for granted."""

    title: str = ""
    signs: str = ""  # all the names of any one group give it away, and | separates the groups
    axes: str = "enu"
    time_unit: str | None = None  # of its column timestamp
    angle_unit: str | None = None


_FIRST_MAKERS = [
    _Maker("PX4", "timestamp_sample | xy_valid | pose_frame | timestamp position_0 q_0 | yawspeed vz", "ned", "us"),
    _Maker("ArduPilot", "pn pe pd", "ned", angle_unit="deg"),
    _Maker("AirSim", "pos_x q_w imagefile | pos_x vehiclename", "ned", "ms"),
    _Maker("Crazyflie", "timestamp stateestimate_x | timestamp kalman_statex", "enu", "ms", "deg"),
]
_LATER_MAKERS = [
    _Maker("PX4", "vehicle_local_position_ | vehicle_odometry_", "ned", "us"),
    _Maker("MAVLink", "time_boot x | time_boot lat | ned | global_position_int_ | relative_alt hdg", "ned"),
    _Maker("ArduPilot", "TimeUS Lat Lng", "ned", angle_unit="deg"),
    _Maker("DJI", "osd_", "ned", angle_unit="deg"),
]


class Columns(NamedTuple):
    """A table's numbers in the file's own axes. Lengths are in metres, and NaN stands for an empty cell."""

    table: NamedTable
    values: dict[str, FloatArray]  # by role, with the height as z, and east and north as x and y
    keys: FileKeys  # those of the scenario, completed by what the file says
    format: str  # or "" for a table that was read by its header
    reading: str  # how the columns were told apart


def read_columns(source: Source, format_name: str, keys: FileKeys, warn: Warn) -> Columns:
    refuse_other_kinds(source)
    if "z" not in keys.columns and (export := as_plain_table(source, keys.select)):
        plain = keys._replace(select=None, time_unit=None, rate_hz=export.rate_hz)
        columns = read_columns(export.source, format_name, plain, warn)
        keys = columns.keys._replace(axes=keys.axes or export.axes, time_unit=keys.time_unit or "s")
        return columns._replace(reading=f"as {export.maker}", keys=keys)
    table, name, names = read_table(source, format_name, keys, warn)
    if not name:
        return _by_header(table, names | {*table.header.cells}, keys, format_name == "auto", warn)
    values = {role: table.numbers(role, np.nan) for role in table.places}
    values |= {axis: values[axis] * UNITS["length"][keys.length_unit or "m"] for axis in "xyz" if axis in values}
    keys = keys._replace(time_unit=keys.time_unit or ("ns" if name == "euroc" else None))
    return Columns(table, values, _counting_steps(values, keys), name, f"as {FORMATS[name].description}")


def _by_header(table: NamedTable, names: set[str], keys: FileKeys, is_auto: bool, warn: Warn) -> Columns:
    makers = _FIRST_MAKERS + ([] if keys.as_before else _LATER_MAKERS)
    maker = next((each for each in makers if any({*sign.split()} <= names for sign in each.signs.split("|"))), _Maker())
    if keys.time_unit or keys.rate_hz:  # the key also wins over a unit that is not known
        clocks = {table.places[role] for role in CLOCKS if role in table}
        known = [None if at in clocks and unit not in KNOWN_UNITS else unit for at, unit in enumerate(table.units)]
        table = replace(table, units=known)
    position, attitude, clock = _position_roles(table, keys), _attitude_roles(table, keys), _clock_of(table, keys)
    values = _numbers(table, position + attitude, keys, maker)
    lengths = position[2:] if "latitude" in position else position
    units = {role: keys.length_unit or table.unit(role, "length") for role in lengths}
    values |= {role: values[role] * UNITS["length"][unit or "m"] for role, unit in units.items()}
    axes, by_compass = _into_file_axes(table, values, keys, maker, warn)

    angle_units = {table.unit(role, "angle") for role in attitude if role[0] != "q"} - {None}
    if len(angle_units) > 1 and not keys.angle_unit:
        raise table.error("the angles have different units. Convert them to one, or set angle_unit.")
    if by_compass and not keys.as_before and (np.abs(values["yaw"]) > OVER_A_TURN).any():
        angle_units = angle_units or {"deg"}
    used, time_unit = {role: table.places[role] for role in [*position, *attitude, clock, "id"] if role in table}, None
    if clock:
        values["time"], time_unit = _times(table, clock, keys, maker)
        used |= {"fraction": fraction[0]} if (fraction := fraction_of(table, clock)) else {}
    table = replace(table, places=used)
    if not keys.as_before:
        report_unused(table, keys, is_auto and not (clock or keys.rate_hz), not attitude, warn)
    keys = keys._replace(
        length_unit="m" if all(units.values()) else None,
        time_unit=keys.time_unit or time_unit,
        angle_unit=keys.angle_unit or next(iter(angle_units), maker.angle_unit),
        axes=axes,
    )
    notes = [table.describe(), f"for {table.texts('id')[0]}" if "id" in table else ""]
    notes += [maker.title and f"as {maker.title} writes it", "with a compass's heading" if by_compass else ""]
    return Columns(table, values, _counting_steps(values, keys), "", ", ".join(filter(None, notes)))


def _position_roles(table: NamedTable, keys: FileKeys) -> tuple[str, ...]:
    pairs = [pair for pair in LEVEL_PAIRS if all(role in table for role in pair)]
    height = next((role for role in ("z", "down", "up") if role in table), None)
    if not (pairs and height):
        missing = "height" if pairs else "position"
        raise table.error(f"no {missing} is found among the columns {', '.join(table.header.cells)}. {NAME_THEM}")
    return *next((pair for pair in pairs if pair[0] in keys.columns), pairs[0]), height


def _numbers(table: NamedTable, roles: tuple[str, ...], keys: FileKeys, maker: _Maker) -> dict[str, FloatArray]:
    """Read the roles' columns, with the signs that `columns` gives and the scales of their maker."""
    signs = {role: -1 if keys.columns.get(role, "").startswith("-") else 1 for role in roles}
    values = {role: sign * table.numbers(role, np.nan) for role, sign in signs.items()}
    if maker.title == "Crazyflie" and "pitch" in values and "pitch" not in keys.columns:
        values["pitch"] *= -1  # its firmware counts a raised nose as positive
    if maker.title == "MAVLink" and "latitude" in values and (np.abs(values["latitude"]) > 90).any():
        if "yaw" in values:
            values["yaw"][values["yaw"] == _MAVLINK_UNKNOWN] = np.nan
        scales = _MAVLINK_INTEGERS | ({"alt": 1} if keys.length_unit else {})
        values = {role: values[role] * scales.get(table.name_of(role).split("_")[-1], 1) for role in roles}
    return values


def _into_file_axes(
    table: NamedTable, values: dict[str, FloatArray], keys: FileKeys, maker: _Maker, warn: Warn
) -> tuple[str, bool]:
    """Rename the position's `values` to x, y and z. Return the file's axes, and whether its heading is a compass's.

    Words such as east and down say where they point, and so do given columns. They are put in the file's axes too.
    A compass's heading is that of the axes north, east, down.
    """
    on_a_map, by_compass = "x" not in values, False
    is_down = "down" in table and on_a_map
    if "yaw" in values and not keys.axes:
        words = "heading|hdg|compass" if on_a_map else "compass"
        by_compass = bool(re.search(words, table.name_of("yaw"))) and (on_a_map or not keys.as_before)
        if on_a_map and not (by_compass or is_down or maker.axes == "ned"):
            warn(
                f"{table.place}: {table.header.cells[table.places['yaw']]} is taken to run anticlockwise from east. "
                "Set axes: enu if it does, or axes: ned if it runs clockwise from north."
            )
    axes = keys.axes or ("ned" if by_compass or is_down else maker.axes)
    pointing = set() if keys.axes else {*keys.columns}
    if by_compass and not on_a_map and maker.axes != "ned":
        pointing |= {"x", "z"}
    if "east" in values:
        values["x"], values["y"] = values.pop("east"), values.pop("north")
        pointing.add("x")
    if "z" not in values:
        values["z"] = values.pop("up") if "up" in values else -values.pop("down")
        pointing.add("z")
    if axes == "ned" and "x" in pointing and "x" in values:
        values["x"], values["y"] = values["y"], values["x"]
    if axes == "ned" and "z" in pointing:
        values["z"] = -values["z"]
    return axes, by_compass


def _times(table: NamedTable, clock: str, keys: FileKeys, maker: _Maker) -> tuple[FloatArray, str | None]:
    """Return the times, and their unit as far as the file or its maker says."""
    if not keys.as_before:
        refuse_thousands(table, clock)
    times, unit = times_of(table, clock, np.nan)
    is_makers = keys.as_before or "timestamp" in table.name_of(clock)
    is_rostopic = any(name.startswith("field_") for name in table.names)
    return times, unit or (maker.time_unit if is_makers else None) or ("ns" if is_rostopic else None)


def _counting_steps(values: dict[str, FloatArray], keys: FileKeys) -> FileKeys:
    """Apply `rate_hz` to a time that counts steps. Beside a time with a unit or with fractions, it is dropped."""
    if not keys.rate_hz or "time" not in values:
        return keys
    if keys.time_unit or (values["time"] % 1 > 0).any():
        return keys._replace(rate_hz=None)
    values["time"] *= 1 / keys.rate_hz
    return keys._replace(time_unit="s")


def _attitude_roles(table: NamedTable, keys: FileKeys) -> tuple[str, ...]:
    """Take the first whole set of columns. Doubt about those that `columns` does not name never blocks it."""
    given, angles = keys.columns, (*(role for role in ("roll", "pitch") if role in table), "yaw")
    sets = (*_QUATERNIONS, angles, ("yaw",), ("turn_x", "turn_y", "turn_z"))
    whole = [roles for roles in sets if all(role in table for role in roles)]
    if given.get("yaw") == NO_COLUMN:
        return ()
    if given.keys() & {"x", "latitude"}:
        whole = [roles for roles in whole if not table.rivals.keys() & {*roles}]
    elif not whole and any(role[0] == "q" for role in table.places):
        raise table.error(
            "the quaternion is incomplete. Call its columns qx, qy, qz and qw, or set yaw: none in columns."
        )
    return next((roles for roles in whole if "yaw" in given and "yaw" in roles), whole[0] if whole else ())


def _clock_of(table: NamedTable, keys: FileKeys) -> str:
    """A message's own stamp is truer than the time of its arrival, unless it is empty or too coarse."""
    clocks = [role for role in (["time"] if "time" in keys.columns else CLOCKS) if role in table]
    for least in (1,) if keys.as_before else (len(table.rows) / 2, 1):
        for role in clocks:
            if len(np.unique(times_of(table, role, np.nan)[0])) > least:
                return role
    return clocks[0] if clocks else ""
