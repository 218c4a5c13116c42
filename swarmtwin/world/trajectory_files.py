"""Trajectory files: MRS, TUM, EuRoC and Crazyswarm."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swarmtwin.arrays import FloatArray
from swarmtwin.files.source import Source
from swarmtwin.files.table import Row, as_matrix, read_rows, require_width
from swarmtwin.scenario.values import MAX_COORDINATE_M

_MRS_STEP_S = 0.2
_POLYNOMIAL_STEP_S = 0.02  # a spline through these samples stays within micrometres of the polynomials
_MAX_SAMPLES = 2_000_000
_FORMATS = {
    "mrs": ([4], "x y z heading"),
    "tum": ([8], "t x y z qx qy qz qw"),
    "euroc": ([8, 11, 17], "nanoseconds x y z qw qx qy qz, and perhaps velocity and biases"),
    "crazyswarm": ([33], "a duration and 8 coefficients each for x, y, z and yaw"),
}


class Samples(NamedTuple):
    time_s: FloatArray  # (n,), rising from 0
    position_m: FloatArray  # (n, 3)
    heading: FloatArray | None  # (n,) radians, for the formats that give one
    attitude: FloatArray | None  # (n, 4) x, y, z, w, for the others


def read_trajectory(source: Source, format_name: str, warn: Callable[[str], None]) -> Samples:
    rows = read_rows(source, "a trajectory")
    name = _recognise(source, rows[0]) if format_name == "auto" else format_name
    widths, columns = _FORMATS[name]
    require_width(source, rows[0], widths, f"{columns}, as the {name} format has")
    table = as_matrix(source, rows)
    if name == "mrs":
        samples = Samples(_MRS_STEP_S * np.arange(len(table)), table[:, :3], table[:, 3], None)
    elif name == "crazyswarm":
        samples = _sample_polynomials(source, rows, table)
    else:
        samples = _recorded(source, rows, table, name, warn)
    too_far = ~(np.abs(samples.position_m) <= MAX_COORDINATE_M).all(axis=1)
    if too_far.any():
        row = rows[min(int(too_far.argmax()), len(rows) - 1)]
        raise source.error(row.line, f"the path goes over {MAX_COORDINATE_M:,} m from the origin. Use local metres.")
    return samples


def _recognise(source: Source, row: Row) -> str:
    # Only a count of nanoseconds is a whole number so large; TUM's seconds since 1970 are under 10^10.
    if len(row.cells) == 8 and abs(float(row.cells[0])) > 1e11:
        return "euroc"
    for name, (widths, _) in _FORMATS.items():
        if len(row.cells) in widths:
            return name
    raise source.error(
        row.line,
        f"this row has {len(row.cells)} values, which fits no trajectory format. "
        "Write 4 (MRS), 8 (TUM), 17 (EuRoC) or 33 (Crazyswarm).",
    )


def _recorded(source: Source, rows: list[Row], table: FloatArray, name: str, warn: Callable[[str], None]) -> Samples:
    time_s = (table[:, 0] - table[0, 0]) * (1e-9 if name == "euroc" else 1.0)
    attitude = table[:, [5, 6, 7, 4]] if name == "euroc" else table[:, 4:8]
    broken = np.abs(np.linalg.norm(attitude.clip(-2, 2), axis=1) - 1) > 0.1
    if broken.any():
        raise source.error(
            rows[broken.argmax()].line, "the quaternion's length is not 1. Check the columns and format."
        )
    if np.abs(time_s).max() > 1e7:
        raise source.error(rows[np.abs(time_s).argmax()].line, "this time is months from the first. Check its unit.")
    rising = np.append(True, time_s[1:] > np.maximum.accumulate(time_s)[:-1] + 1e-6)
    if not rising.all():
        warn(
            f"{source.name}:{rows[rising.argmin()].line}: {np.sum(~rising)} timestamps do not increase, "
            "and their rows are left out. Sort the file by time if they matter."
        )
    return Samples(time_s[rising], table[rising, 1:4], None, attitude[rising])


def _sample_polynomials(source: Source, rows: list[Row], table: FloatArray) -> Samples:
    durations, coefficients = table[:, 0], table[:, 1:].reshape(-1, 4, 8)
    bad = (durations < 1e-6) | (durations.cumsum() > _MAX_SAMPLES * _POLYNOMIAL_STEP_S)
    if bad.any():
        raise source.error(
            rows[bad.argmax()].line, "a duration must be above 0, and all together under 11 hours. Correct it."
        )
    starts = durations.cumsum() - durations
    time_s = np.linspace(0, durations.sum(), 2 + int(durations.sum() / _POLYNOMIAL_STEP_S))
    piece = np.searchsorted(starts, time_s, side="right") - 1
    values = np.zeros((len(time_s), 4))
    with np.errstate(over="ignore", invalid="ignore"):
        for power in reversed(range(8)):
            values = values * (time_s - starts[piece])[:, None] + coefficients[piece, :, power]
    return Samples(time_s, values[:, :3], np.nan_to_num(values[:, 3]), None)
