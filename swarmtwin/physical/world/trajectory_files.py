"""Trajectory files, brought to seconds, metres and east-north-up, and checked for physical sense."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swarmtwin.files.headers import UNITS, epoch_unit
from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.physical.world.trajectory_columns import Columns, read_columns
from swarmtwin.scenario.motion import Path
from swarmtwin.scenario.values import MAX_COORDINATE_M

Warn = Callable[[str], None]

_MRS_STEP_S = 0.2
_POLYNOMIAL_STEP_S = 0.02  # a spline through these samples stays within micrometres of the polynomials
_MAX_SAMPLES = 2_000_000
_LONGEST_STEP_S = 500.0
_FASTEST_MEAN_MPS = 100.0
_MAX_WAYPOINTS = 5000
_OVER_A_TURN = 6.4  # radians
_ANGLES = ("roll", "pitch", "yaw")


class Samples(NamedTuple):
    time_s: FloatArray  # (n,), rising from 0
    position_m: FloatArray  # (n, 3)
    heading: FloatArray | None  # (n,) radians
    attitude: FloatArray | None  # (n, 4) x, y, z, w; with neither, these are waypoints, timed at the path's speed
    reading: str = ""  # how the file was understood

    def top_speed_mps(self) -> float:
        return float((np.linalg.norm(np.diff(self.position_m, axis=0), axis=1) / np.diff(self.time_s)).max(initial=0))


def read_trajectory(source: Source, format_name: str, warn: Warn, path: Path | None = None) -> Samples:
    """The keys of `path` win over what the file says, and that over any guess."""
    path = path or Path.model_validate({"file": source.name})
    columns = read_columns(source, format_name)
    if columns.format == "crazyswarm":
        samples = _sample_polynomials(source, columns)
    else:
        samples = _of_poses(source, columns, path, format_name == "tum", warn)
    too_far = ~(np.abs(samples.position_m) <= MAX_COORDINATE_M).all(axis=1)
    if too_far.any():
        row = columns.rows[min(int(too_far.argmax()), len(columns.rows) - 1)]
        raise source.error(row.line, f"the path goes over {MAX_COORDINATE_M:,} m from the origin. Use local metres.")
    length_m, duration_s = _distances_m(samples.position_m)[-1], samples.time_s[-1] * path.time_scale
    if length_m > 1.001 * _FASTEST_MEAN_MPS * duration_s:
        raise source.error(
            columns.rows[0].line,
            f"read {samples.reading}, the path covers {length_m:,.0f} m in {duration_s:.3g} s, which no UAV can. "
            "Name the columns and their units in a header, such as t_s,x_mm,y_mm,z_mm, or set time_unit.",
        )
    return samples


def _distances_m(position_m: FloatArray) -> FloatArray:
    return np.append(0, np.linalg.norm(np.diff(position_m, axis=0), axis=1).cumsum())


def _of_poses(source: Source, columns: Columns, path: Path, is_tum: bool, warn: Warn) -> Samples:
    values, notes = columns.values, [columns.reading]
    position_m = np.column_stack([values[axis] for axis in "xyz"]).clip(-1e12, 1e12)
    unit = _time_unit(source, columns, path) if "time" in values else None
    heading, attitude = _attitudes(source, columns, path, unit == "ns" and not is_tum, notes, warn)
    if (columns.axes if path.axes == "auto" else path.axes) == "ned":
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
        time_s, kept = _MRS_STEP_S * np.arange(len(position_m)), np.ones(len(position_m), bool)
        notes.append(f"a row every {_MRS_STEP_S} s")
    heading, attitude = (None if each is None else each[kept] for each in (heading, attitude))
    return Samples(time_s[kept], position_m[kept], heading, attitude, ", ".join(notes))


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
    bad = (durations < 1e-6) | (durations.cumsum() > _MAX_SAMPLES * _POLYNOMIAL_STEP_S)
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
