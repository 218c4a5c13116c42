"""Trajectory files, brought to seconds, metres and east-north-up, and checked for physical sense."""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from swarmtwin.files.headers import UNITS, epoch_unit
from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.physical.world.geodesy import east_and_north_m
from swarmtwin.physical.world.trajectory_columns import Columns, Warn, read_columns
from swarmtwin.scenario.motion import Path
from swarmtwin.scenario.values import MAX_COORDINATE_M

_MRS_STEP_S = 0.2
_POLYNOMIAL_STEP_S = 0.02  # a spline through these samples stays within micrometres of the polynomials
_MAX_SAMPLES = 2_000_000
_LONGEST_STEP_S = 500.0
_FASTEST_MEAN_MPS = 100.0
_DOUBTFUL_MEAN_MPS = 40.0
_CRAWL_MPS = 0.02
_DOUBTFUL_HEIGHT_M = 300.0
_LEAST_JUMP_M, _SLOWEST_JUMP_MPS = 1.0, 30.0
_SUDDEN = 10  # times the median speed
_UTM_EASTINGS_M, _UTM_NORTHINGS_M = (1e5, 9e5), (0, 1e7)
_MAX_WAYPOINTS = 5000
_OVER_A_TURN = 6.4  # radians
_ANGLES = ("roll", "pitch", "yaw")


class Samples(NamedTuple):
    time_s: FloatArray  # (n,), rising from 0
    position_m: FloatArray  # (n, 3)
    heading: FloatArray | None  # (n,) radians
    attitude: FloatArray | None  # (n, 4) x, y, z, w; with neither, these are waypoints, timed at the path's speed
    reading: str = ""  # how the file was understood
    has_own_origin: bool = False  # its first row was put at the origin, for want of a key that places it
    start_s: float | None = None  # of its first row, by the file's own clock

    def top_speed_mps(self) -> float:
        return float((np.linalg.norm(np.diff(self.position_m, axis=0), axis=1) / np.diff(self.time_s)).max(initial=0))


def read_trajectory(source: Source, format_name: str, warn: Warn, path: Path | None = None) -> Samples:
    """The keys of `path` win over what the file says, and that over any guess."""
    path = path or Path.model_validate({"file": source.name})
    columns = read_columns(source, format_name, path, warn)
    if columns.format == "crazyswarm":
        samples = _sample_polynomials(source, columns)
    else:
        columns = _with_positions(source, columns, warn)
        samples = _of_poses(source, columns, path, format_name == "tum", warn)
    too_far = ~(np.abs(samples.position_m + path.offset_m) <= MAX_COORDINATE_M).all(axis=1)
    if too_far.any():
        row = columns.rows[min(int(too_far.argmax()), len(columns.rows) - 1)]
        raise source.error(
            row.line,
            f"the path goes over {MAX_COORDINATE_M:,} m from the origin. Set length_unit or offset_m.",
        )
    length_m, duration_s = _distances_m(samples.position_m)[-1], samples.time_s[-1] * path.time_scale
    if length_m > 1.001 * _FASTEST_MEAN_MPS * duration_s:
        raise source.error(
            columns.rows[0].line,
            f"read {samples.reading}, the path covers {length_m:,.0f} m in {duration_s:.3g} s, which no UAV can. "
            "Give units in the header, as in t_s,x_mm,y_mm,z_mm, or set time_unit or length_unit.",
        )
    for doubt in _doubts(samples, columns, path):
        warn(f"{source.name}: {doubt}")
    return samples


def _doubts(samples: Samples, columns: Columns, path: Path) -> Iterator[str]:
    """Each unit that was guessed is checked both ways."""
    legs_m, steps_s = np.diff(_distances_m(samples.position_m)), np.diff(samples.time_s)
    guessed_metres = path.length_unit == "auto" and not columns.states_lengths
    if (lowest_m := samples.position_m[:, 2].min() + path.offset_m[2]) > _DOUBTFUL_HEIGHT_M:
        units = "If its lengths are not metres, set length_unit. " if guessed_metres else ""
        yield f"the path stays over {lowest_m:,.0f} m up. {units}If that is above the sea, lower it with offset_m."
    if "time" not in columns.values or not len(steps_s):
        return
    mean_mps, step_s = legs_m.sum() / steps_s.sum() / path.time_scale, float(np.median(steps_s))
    guessed_seconds = path.time_unit == "auto" and not columns.time_unit and not epoch_unit(columns.values["time"][0])
    speeds_mps = legs_m / steps_s / path.time_scale
    sudden_mps = np.clip(_SUDDEN * np.median(speeds_mps), _SLOWEST_JUMP_MPS, _FASTEST_MEAN_MPS)
    jumps = (legs_m > _LEAST_JUMP_M) & (speeds_mps > sudden_mps)
    if guessed_seconds and step_s >= 1 and mean_mps < _CRAWL_MPS and (mean_mps or len(steps_s) >= 10):
        yield (
            f"rows {step_s:g} s apart, at {1000 * mean_mps:.2g} mm/s, look like milliseconds. "
            "Set time_unit to ms, or to s if they are seconds."
        )
    elif guessed_metres and mean_mps > _DOUBTFUL_MEAN_MPS:
        yield f"the path is flown at {mean_mps:.0f} m/s. Set length_unit to cm, mm or ft, or to m if that is meant."
    elif (lost := jumps & ~(samples.position_m[:-1].any(axis=1) & samples.position_m[1:].any(axis=1))).any():
        yield (
            f"the path jumps to or from 0, 0, 0 at {samples.time_s[lost.argmax()]:.3f} s, as motion capture does when "
            "it loses a body. Remove those rows, or empty their cells."
        )
    elif jumps.any():
        yield (
            f"the path jumps by {legs_m[jumps][0]:.3g} m at {samples.time_s[jumps.argmax()]:.3f} s. Remove that row, "
            "or if the file holds several UAVs, name their column as id in columns and select one."
        )
    elif guessed_metres and "latitude" not in columns.values and _looks_like_degrees(samples.position_m):
        yield "x and y barely change, as degrees would. Name latitude and longitude in columns, or set length_unit: m."


def _looks_like_degrees(position_m: FloatArray) -> bool:
    level = position_m[:, :2]
    return bool(
        0 < np.ptp(level, axis=0).max() < 0.005 and 20 < np.abs(level).max() <= 180 and np.ptp(position_m[:, 2]) > 0.5
    )


def _with_positions(source: Source, columns: Columns, warn: Warn) -> Columns:
    """Without the rows that have no position. A row that lacks only its attitude takes that of the row before."""
    values = columns.values | {"row": np.arange(len(columns.rows), dtype=float)}
    needed = [name for name in ("time", "x", "y", "z", "latitude", "longitude") if name in values]
    kept = ~np.isnan(np.add.reduce([0 * values[name] for name in needed]))
    if "latitude" in values:  # a receiver without a fix gives zeros
        kept &= (values["latitude"] != 0) | (values["longitude"] != 0)
    first_line = columns.rows[kept.argmin()].line
    if not kept.any():
        raise source.error(first_line, "no row has a whole position. Check the file, or name its columns in columns.")
    if not kept.all():
        warn(f"{source.name}:{first_line}: {np.sum(~kept)} of {len(kept)} rows have no position, and are left out.")
    turns = [name for name in values if name not in (*needed, "row")]
    known = np.flatnonzero(~np.isnan([0 * values["row"], *(values[name] for name in turns)]).any(axis=0))
    latest = known[(np.searchsorted(known, np.flatnonzero(kept), "right") - 1).clip(0)] if len(known) else None
    values = {name: values[name][kept] for name in (*needed, "row")} | {
        name: values[name][latest] for name in turns if latest is not None
    }
    return columns._replace(rows=list(compress(columns.rows, kept)), values=values)


def _positions_m(
    source: Source, columns: Columns, path: Path, axes: str, notes: list[str], warn: Warn
) -> tuple[FloatArray, bool]:
    """Still in the file's axes, and whether the first row was taken for the origin."""
    values = columns.values
    if "latitude" in values:
        degrees = np.column_stack([values["latitude"], values["longitude"]])
        if (beyond := (np.abs(degrees) > [90, 360]).any(axis=1)).any():
            raise source.error(
                columns.rows[beyond.argmax()].line, "this latitude and longitude are not in degrees. Convert them."
            )
        origin = np.array(path.origin_deg or degrees[0])
        if np.abs((degrees - origin + 180) % 360 - 180).max() > 30:
            raise source.error(1, "the path lies far from its origin. Check origin_deg, with the latitude first.")
        notes.append(f"east and north of {origin[0]:.7f}°, {origin[1]:.7f}°")
        level_m = east_and_north_m(degrees, origin)[:, :: -1 if axes == "ned" else 1]
        return np.column_stack([level_m, values["z"].clip(-1e12, 1e12)]), not path.origin_deg
    position_m = np.column_stack([values[axis] for axis in "xyz"]).clip(-1e12, 1e12)
    east, north = position_m[0, [1, 0] if axes == "ned" else [0, 1]]
    is_utm = _UTM_EASTINGS_M[0] < east < _UTM_EASTINGS_M[1] and _UTM_NORTHINGS_M[0] < north < _UTM_NORTHINGS_M[1]
    if not is_utm or max(map(abs, path.offset_m[:2])) > MAX_COORDINATE_M or north < MAX_COORDINATE_M:
        return position_m, False
    warn(
        f"{source.name}: the positions look like UTM, so the first is put at the origin. To choose the origin, set "
        f"offset_m, as in [{-east:.0f}, {-north:.0f}, 0]."
    )
    return position_m - [*position_m[0, :2], 0], True


def _distances_m(position_m: FloatArray) -> FloatArray:
    return np.append(0, np.linalg.norm(np.diff(position_m, axis=0), axis=1).cumsum())


def _of_poses(source: Source, columns: Columns, path: Path, is_tum: bool, warn: Warn) -> Samples:
    values, notes = columns.values, [columns.reading]
    axes = columns.axes if path.axes == "auto" else path.axes
    position_m, has_own_origin = _positions_m(source, columns, path, axes, notes, warn)
    unit = _time_unit(source, columns, path) if "time" in values else None
    heading, attitude = _attitudes(source, columns, path, unit == "ns" and not is_tum, notes, warn)
    if axes == "y_up":  # a quarter turn about x, of the world and of the body alike
        if attitude is not None and "yaw" in values:
            raise source.error(1, "with y up, the order of roll, pitch and yaw is unknown. Give a quaternion or yaw.")
        position_m = position_m[:, [0, 2, 1]] * [1, -1, 1]
        attitude = None if attitude is None else attitude[:, [0, 2, 1, 3]] * [1, -1, 1, 1]
        notes.append("y up")
    elif axes == "ned":
        position_m, heading, attitude = _from_ned(position_m, heading, attitude)
        notes.append("axes north, east, down")

    if unit:
        time_s = (values["time"] - values["time"][0]) * UNITS["time"][unit]
        kept = _rising(source, columns, time_s, warn)
        heading = np.zeros(len(time_s)) if heading is None and attitude is None else heading
        notes.insert(1, f"time in {unit}")
    elif heading is None and attitude is None:
        if len(position_m) > _MAX_WAYPOINTS:
            raise source.error(1, f"there are over {_MAX_WAYPOINTS:,} points and no times. Add a column called time.")
        time_s = _distances_m(position_m) / path.speed_mps
        kept = np.append(True, np.diff(time_s) > 0)
        notes.append(f"waypoints at {path.speed_mps:g} m/s")
    else:
        time_s, kept = _MRS_STEP_S * (values["row"] - values["row"][0]), np.ones(len(position_m), bool)
        notes.append(f"a row every {_MRS_STEP_S} s")
    heading, attitude = (None if each is None else each[kept] for each in (heading, attitude))
    start_s = float(values["time"][0] * UNITS["time"][unit]) if unit else None
    return Samples(time_s[kept], position_m[kept], heading, attitude, ", ".join(notes), has_own_origin, start_s)


def _time_unit(source: Source, columns: Columns, path: Path) -> str:
    stated = columns.time_unit if path.time_unit == "auto" else path.time_unit
    times = columns.values["time"]
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    # Only a count of nanoseconds is so large and no date.
    guesses = [epoch_unit(times[0]), "ns" if abs(times[0]) > 1e11 else "s"]
    for unit in [stated] if stated else filter(None, guesses):
        if stated or step * UNITS["time"][unit] < _LONGEST_STEP_S:
            return unit
    raise source.error(
        columns.rows[0].line,
        f"the times are {step:,.0f} apart, which is too long for seconds. Set time_unit to ms, us or ns.",
    )


def _rising(source: Source, columns: Columns, time_s: FloatArray, warn: Warn) -> np.ndarray:
    rows = columns.rows
    if np.abs(time_s).max() > 1e7:
        raise source.error(rows[np.abs(time_s).argmax()].line, "this time is months from the first. Set time_unit.")
    rising = np.append(True, time_s[1:] > np.maximum.accumulate(time_s)[:-1] + 1e-6)
    if len(rows) > 2 and not rising[1:].any():
        raise source.error(rows[1].line, "the times never rise by even a microsecond. Check the column and time_unit.")
    if not rising.all():
        warn(
            f"{source.name}:{rows[rising.argmin()].line}: {np.sum(~rising)} timestamps do not increase, "
            "and their rows are left out. Sort the file by time if they matter."
        )
    return rising


def _attitudes(
    source: Source, columns: Columns, path: Path, like_euroc: bool, notes: list[str], warn: Warn
) -> tuple[FloatArray | None, FloatArray | None]:
    """Headings, or quaternions with w last, or neither."""
    values, line = columns.values, columns.rows[0].line
    if "yaw" in values:
        unit = columns.angle_unit if path.angle_unit == "auto" else path.angle_unit
        if not unit and np.abs(np.diff(values["yaw"], prepend=0)).max() > _OVER_A_TURN:
            warn(f"{source.name}:{line}: the heading is read in radians but looks like degrees. Set angle_unit.")
        notes.append(f"angles in {unit or 'rad'}")
        roll, pitch, yaw = (values.get(name, 0 * values["yaw"]) * UNITS["angle"][unit or "rad"] for name in _ANGLES)
        if not ("roll" in values and "pitch" in values):
            return yaw, None
        from scipy.spatial.transform import Rotation  # slow to import

        return None, Rotation.from_euler("xyz", np.column_stack([roll, pitch, yaw]) % (2 * np.pi)).as_quat()
    if "turn_x" in values:
        from scipy.spatial.transform import Rotation

        unit = columns.angle_unit if path.angle_unit == "auto" else path.angle_unit
        vectors = np.column_stack([values[f"turn_{axis}"] for axis in "xyz"]).clip(-1e6, 1e6)
        return None, Rotation.from_rotvec(vectors * UNITS["angle"][unit or "rad"]).as_quat()
    if "qw" in values:
        parts = "xyzw"
    elif "q0" in values:
        order = path.quaternion_order
        if order == "auto":
            order = "wxyz" if columns.format != "tum" or like_euroc else "xyzw"
            if columns.format == "tum" and like_euroc:
                warn(
                    f"{source.name}:{line}: nothing says where qw is. It is taken to be first, as in EuRoC. "
                    "Set quaternion_order to wxyz, or to xyzw for ORB-SLAM3's files."
                )
        parts = "1230" if order == "wxyz" else "0123"
        if columns.format:
            notes[0] = f"as t x y z {' '.join(f'q{part}' for part in order)}"
        else:
            notes.append(f"quaternion {order}")
    else:
        return None, None
    attitude = np.column_stack([values[f"q{part}"] for part in parts])
    broken = np.abs(np.linalg.norm(attitude.clip(-2, 2), axis=1) - 1) > 0.1
    if broken.any():
        raise source.error(
            columns.rows[broken.argmax()].line, "the quaternion's length is not 1. Check the columns and format."
        )
    return None, attitude


def _from_ned(
    position_m: FloatArray, heading: FloatArray | None, attitude: FloatArray | None
) -> tuple[FloatArray, FloatArray | None, FloatArray | None]:
    """From north-east-down and a forward-right-down body, as in PX4, to east-north-up and forward-left-up."""
    if attitude is not None:
        x, y, z, w = attitude.T
        attitude = np.column_stack([x + y, x - y, w - z, w + z]) / 2**0.5
    return position_m[:, [1, 0, 2]] * [1, 1, -1], None if heading is None else np.pi / 2 - heading, attitude


def _sample_polynomials(source: Source, columns: Columns) -> Samples:
    table = columns.values["polynomials"]
    durations, coefficients = table[:, 0], table[:, 1:].reshape(-1, 4, 8)
    bad = np.isnan(table).any(axis=1) | (durations < 1e-6) | (durations.cumsum() > _MAX_SAMPLES * _POLYNOMIAL_STEP_S)
    if bad.any():
        raise source.error(
            columns.rows[bad.argmax()].line, "a duration must be above 0, and all together under 11 hours. Correct it."
        )
    starts = durations.cumsum() - durations
    time_s = np.linspace(0, durations.sum(), 2 + int(durations.sum() / _POLYNOMIAL_STEP_S))
    piece = np.searchsorted(starts, time_s, side="right") - 1
    values = np.zeros((len(time_s), 4))
    with np.errstate(over="ignore", invalid="ignore"):
        for power in reversed(range(8)):
            values = values * (time_s - starts[piece])[:, None] + coefficients[piece, :, power]
    return Samples(time_s, values[:, :3], np.nan_to_num(values[:, 3]), None, "as Crazyswarm's polynomials")
