"""Trajectory files, brought to seconds, metres and east-north-up."""

from dataclasses import replace
from itertools import compress

import numpy as np

from swarmtwin.files.geodesy import MAX_COORDINATE_M, east_and_north_m, from_ned
from swarmtwin.files.headers import UNITS, epoch_unit
from swarmtwin.files.source import Source
from swarmtwin.files.table import as_matrix
from swarmtwin.files.trajectory_columns import ANGLES, OVER_A_TURN, Columns, read_columns
from swarmtwin.files.trajectory_names import NO_COLUMN, FileKeys
from swarmtwin.files.trajectory_samples import Samples, check_sense, legs_m
from swarmtwin.foundations.arrays import BoolArray, FloatArray
from swarmtwin.foundations.errors import Warn
from swarmtwin.foundations.geometry import headings_of

_MRS_STEP_S = 0.2
_LONGEST_MRS_LEG_M = 1.0  # on average; points farther apart may be waypoints
_POLYNOMIAL_STEP_S = 0.02  # a spline through these samples stays within micrometres of the polynomials
_MAX_SAMPLES = 2_000_000
_LONGEST_STEP_S = 500.0
_UTM_EASTINGS_M, _UTM_NORTHINGS_M = (1e5, 9e5), (MAX_COORDINATE_M, 1e7)
_MAX_WAYPOINTS = 5000
_ONE_UAV_M = 0.2  # rows of one time that lie farther apart are of different UAVs
_NEEDED = ("time", "x", "y", "z", "latitude", "longitude")


def read_trajectory(source: Source, format_name: str, warn: Warn, keys: FileKeys | None = None) -> Samples:
    """The scenario's `keys` win over what the file says. What neither settles is refused, or warned of."""
    columns = read_columns(source, format_name, keys or FileKeys(), warn)
    if columns.format == "crazyswarm":
        samples = _sample_polynomials(columns)
    else:
        columns = _with_positions(columns, warn)
        samples = _of_poses(columns, format_name, warn)
    check_sense(samples, columns, warn)
    return samples


def _with_positions(columns: Columns, warn: Warn) -> Columns:
    """Drop the rows that have no position. A row that lacks only its attitude takes that of the row before."""
    table, values = columns.table, columns.values | {"row": np.arange(len(columns.table.rows), dtype=float)}
    turns = [role for role in columns.values if role not in _NEEDED]
    kept = ~np.isnan(np.add.reduce([0 * values[role] for role in _NEEDED if role in values]))
    if "latitude" in values:  # a receiver without a fix gives zeros
        kept &= (values["latitude"] != 0) | (values["longitude"] != 0)
    if not kept.any():
        raise table.error("no row has a whole position. Check the file, or name its columns in columns.", ~kept)
    if not kept.all():
        warn(f"{table.place_of(~kept)}: {np.sum(~kept)} of {len(kept)} rows have no position, and are left out.")
    known = np.flatnonzero(~np.isnan([values[role] for role in ("row", *turns)]).any(axis=0))
    if not len(known):
        warn(f"{table.place}: no row has a whole attitude, so the UAV faces east. Set yaw: none in columns.")
    latest = known[(np.searchsorted(known, np.flatnonzero(kept), "right") - 1).clip(0)] if len(known) else None
    turned = {role: values[role][latest] for role in turns if latest is not None}
    values = {role: each[kept] for role, each in values.items() if role not in turns} | turned
    return columns._replace(table=replace(table, rows=list(compress(table.rows, kept))), values=values)


def _of_poses(columns: Columns, format_name: str, warn: Warn) -> Samples:
    values, keys, notes = columns.values, columns.keys, [columns.reading]
    position_m, has_own_origin = _positions_m(columns, notes, warn)
    unit = _time_unit(columns) if "time" in values else None
    heading, attitude = _attitudes(columns, unit == "ns" and format_name != "tum", notes, warn)
    if keys.axes == "y_up":  # a quarter turn about x, of the world and of the body alike
        if attitude is not None and "yaw" in values:
            raise columns.table.error("with y up, the order of the three angles is unknown. Give a quaternion or yaw.")
        position_m = position_m[:, [0, 2, 1]] * [1, -1, 1]
        attitude = None if attitude is None else attitude[:, [0, 2, 1, 3]] * [1, -1, 1, 1]
        notes.append("y up")
    elif keys.axes == "ned":
        position_m, attitude = from_ned(position_m, attitude)
        heading = None if heading is None else np.pi / 2 - heading
        notes.append("axes north, east, down")

    has_turns, start_s = heading is not None or attitude is not None, None
    step_s = None if unit else _row_step_s(columns, format_name, position_m, has_turns, warn)
    if unit:
        start_s = float(values["time"][0] * UNITS["time"][unit])
        time_s = (values["time"] - values["time"][0]) * UNITS["time"][unit]
        kept = _rising(columns, time_s, position_m, warn)
        notes.insert(1, f"{keys.rate_hz:g} steps a second" if keys.rate_hz else f"time in {unit}")
    elif step_s:
        if format_name == "auto" and columns.format == "mrs" and _starts_with_a_clock(columns):
            warn(
                f"{columns.table.place}: this is read as x y z heading, but its first column rises like a time. "
                "Set format: mrs if that is right, or else columns: {time: 1, x: 2, y: 3, z: 4}."
            )
        time_s, kept = step_s * (values["row"] - values["row"][0]), np.ones(len(position_m), bool)
        notes.append(f"a row every {step_s:g} s")
    else:
        time_s = np.append(0, legs_m(position_m).cumsum()) / keys.speed_mps
        kept = np.append(np.diff(time_s) > 0, True)
        heading, attitude = heading if attitude is None else headings_of(attitude), None
        notes.append(f"waypoints at {keys.speed_mps:g} m/s")
    heading = np.zeros(len(time_s)) if (unit or step_s) and not has_turns else heading
    heading, attitude = (None if each is None else each[kept] for each in (heading, attitude))
    uses: dict[str, object] = {
        **dict.fromkeys(["columns", "select", "axes", "length_unit"], True),
        "format": columns.format or format_name == "tum" or not (unit or keys.rate_hz),
        "time_unit": unit,
        "rate_hz": keys.rate_hz,
        "speed_mps": not (unit or step_s),
        "angle_unit": values.keys() & {"yaw", "turn_x"},
        "quaternion_order": "q0" in values,
        "origin_deg": "latitude" in values,
    }
    used = frozenset(compress(uses, uses.values()))
    return Samples(time_s[kept], position_m[kept], heading, attitude, ", ".join(notes), has_own_origin, start_s, used)


def _row_step_s(
    columns: Columns, format_name: str, position_m: FloatArray, has_turns: bool, warn: Warn
) -> float | None:
    """Return the time between the rows of a table that has no times, or None if they are waypoints."""
    keys, values, table = columns.keys, columns.values, columns.table
    if keys.rate_hz:
        return 1 / keys.rate_hz
    if has_turns and format_name != "waypoints" and (keys.as_before or format_name == "mrs"):
        return _MRS_STEP_S
    if format_name == "waypoints" or not has_turns or "latitude" in values:
        if len(position_m) > _MAX_WAYPOINTS:
            raise table.error(f"there are over {_MAX_WAYPOINTS:,} points and no times. Name the time, or set rate_hz.")
        return None
    if "yaw" not in values or legs_m(position_m).sum() > _LONGEST_MRS_LEG_M * (len(position_m) - 1):
        cure = "Set format: waypoints to fly them at speed_mps, or rate_hz if they are samples (5 for MRS)."
        if not columns.format:
            raise table.error(f"the rows have an attitude but no times. {cure}")
        warn(f"{table.place}: the points are far apart, but are flown one every {_MRS_STEP_S} s, as MRS does. {cure}")
    return _MRS_STEP_S


def _positions_m(columns: Columns, notes: list[str], warn: Warn) -> tuple[FloatArray, bool]:
    """Return the positions, still in the file's axes, and whether the first row was taken for the origin."""
    values, keys, table = columns.values, columns.keys, columns.table
    east_first = slice(None, None, -1 if keys.axes == "ned" else 1)
    if "latitude" in values:
        degrees = np.column_stack([values["latitude"], values["longitude"]])
        if (beyond := (np.abs(degrees) > [90, 360]).any(axis=1)).any():
            raise table.error("this latitude and longitude are not in degrees. Convert them.", beyond)
        origin = np.array(keys.origin_deg or degrees[0])
        if np.abs((degrees - origin + 180) % 360 - 180).max() > 30:
            raise table.error("the path lies far from its origin. Check origin_deg, with the latitude first.")
        notes.append(f"east and north of {origin[0]:.7f}°, {origin[1]:.7f}°")
        level_m = east_and_north_m(degrees, origin)[:, east_first]
        return np.column_stack([level_m, values["z"].clip(-1e12, 1e12)]), not keys.origin_deg
    position_m = np.column_stack([values[axis] for axis in "xyz"]).clip(-1e12, 1e12)
    east, north = position_m[0, :2][east_first]
    is_utm = _UTM_EASTINGS_M[0] < east < _UTM_EASTINGS_M[1] and _UTM_NORTHINGS_M[0] <= north < _UTM_NORTHINGS_M[1]
    if not is_utm or max(map(abs, keys.offset_m[:2])) > MAX_COORDINATE_M:
        return position_m, False
    warn(
        f"{table.source.name}: the positions look like UTM, so the first is put at the origin. To choose the origin, "
        f"set offset_m, as in [{-east:.0f}, {-north:.0f}, 0]."
    )
    return position_m - [*position_m[0, :2], 0], True


def _starts_with_a_clock(columns: Columns) -> bool:
    """Return whether x rises in equal steps, while the heading could be a height."""
    steps = np.diff(columns.values["x"])
    is_even = len(steps) > 1 and steps.min() > 0 and np.ptp(steps) < 0.1 * steps.min()
    return bool(is_even and columns.values["yaw"].min() > 0 and not columns.keys.as_before)


def _time_unit(columns: Columns) -> str:
    if columns.keys.time_unit:
        return columns.keys.time_unit
    times = columns.values["time"]
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    # Only a count of nanoseconds is so large and no date.
    for unit in filter(None, [epoch_unit(times[0]), "ns" if abs(times[0]) > 1e11 else "s"]):
        if step * UNITS["time"][unit] < _LONGEST_STEP_S:
            return unit
    raise columns.table.error(f"the times are {step:,.0f} apart, too long for seconds. Set time_unit to ms, us or ns.")


def _rising(columns: Columns, time_s: FloatArray, position_m: FloatArray, warn: Warn) -> BoolArray:
    table = columns.table
    if (far := np.abs(time_s) > 1e7).any():
        raise table.error("this time is months from the first. Set time_unit.", far)
    rising = np.append(True, time_s[1:] > np.maximum.accumulate(time_s)[:-1] + 1e-6)
    if len(rising) > 2 and not rising[1:].any():
        raise table.error("the times never rise by even a microsecond. Check the column and time_unit.", ~rising)
    order = np.argsort(time_s, kind="stable")
    is_elsewhere = (np.diff(time_s[order]) == 0) & (legs_m(position_m[order]) > _ONE_UAV_M)
    if 3 * is_elsewhere.sum() >= len(rising) and not (
        columns.keys.as_before or columns.keys.columns.get("id") == NO_COLUMN
    ):
        raise table.error(
            f"rows of one time are in different places, as those of several UAVs are. In columns, name one of "
            f"{', '.join(table.header.cells)} as id and choose with select. Or name a finer time, or set id: none.",
            ~rising,
        )
    if not rising.all():
        warn(
            f"{table.place_of(~rising)}: {np.sum(~rising)} timestamps do not increase, and their rows are left out. "
            "Sort the file by time if they matter. If it holds several UAVs, name their column as id and select one."
        )
    return rising


def _attitudes(
    columns: Columns, like_euroc: bool, notes: list[str], warn: Warn
) -> tuple[FloatArray | None, FloatArray | None]:
    """Return headings, or quaternions with w last, or neither."""
    values, keys, table = columns.values, columns.keys, columns.table
    radians = UNITS["angle"][keys.angle_unit or "rad"]
    if "yaw" in values:
        if not keys.angle_unit and np.abs(np.diff(values["yaw"], prepend=0)).max() > OVER_A_TURN:
            warn(f"{table.place}: the heading is read in radians but looks like degrees. Set angle_unit.")
        notes.append(f"angles in {keys.angle_unit or 'rad'}")
    if values.keys() >= {*ANGLES} or "turn_x" in values:
        from scipy.spatial.transform import Rotation  # slow to import

        roles = ANGLES if "roll" in values else [f"turn_{axis}" for axis in "xyz"]
        angles = np.column_stack([values[role] for role in roles]).clip(-1e6, 1e6) * radians
        turn = Rotation.from_euler("xyz", angles % (2 * np.pi)) if "roll" in values else Rotation.from_rotvec(angles)
        return None, turn.as_quat()
    if not values.keys() & {"qw", "q0"}:
        return values["yaw"] * radians if "yaw" in values else None, None
    order = keys.quaternion_order or ("xyzw" if columns.format == "tum" and not like_euroc else "wxyz")
    if columns.format == "tum" and like_euroc and not keys.quaternion_order:
        warn(
            f"{table.place}: nothing says where qw is. It is taken to be first, as in EuRoC. "
            "Set quaternion_order to wxyz, or to xyzw for ORB-SLAM3's files."
        )
    if columns.format:
        notes[0] = f"as t x y z {' '.join(f'q{part}' for part in order)}"
    elif "q0" in values:
        notes.append(f"quaternion {order}")
    parts = "xyzw" if "qw" in values else "1230" if order == "wxyz" else "0123"
    attitude = np.column_stack([values[f"q{part}"] for part in parts])
    if (broken := np.abs(np.linalg.norm(attitude.clip(-2, 2), axis=1) - 1) > 0.1).any():
        raise table.error("the quaternion's length is not 1. Check the columns and format.", broken)
    return None, attitude


def _sample_polynomials(columns: Columns) -> Samples:
    matrix = as_matrix(columns.table.source, columns.table.rows)
    durations, coefficients = matrix[:, 0], matrix[:, 1:].reshape(-1, 4, 8)
    bad = np.isnan(matrix).any(axis=1) | (durations < 1e-6) | (durations.cumsum() > _MAX_SAMPLES * _POLYNOMIAL_STEP_S)
    if bad.any():
        raise columns.table.error("a duration must be above 0, and all together under 11 hours. Correct it.", bad)
    starts = durations.cumsum() - durations
    time_s = np.linspace(0, durations.sum(), 2 + int(durations.sum() / _POLYNOMIAL_STEP_S))
    piece = np.searchsorted(starts, time_s, side="right") - 1
    values = np.zeros((len(time_s), 4))
    with np.errstate(over="ignore", invalid="ignore"):
        for power in reversed(range(8)):
            values = values * (time_s - starts[piece])[:, None] + coefficients[piece, :, power]
    return Samples(time_s, values[:, :3], np.nan_to_num(values[:, 3]), None, "as Crazyswarm's polynomials")
