"""A trajectory in seconds, metres and east-north-up, and the check that a UAV could have flown it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from swarmtwin.files.geodesy import MAX_COORDINATE_M
from swarmtwin.files.headers import epoch_unit
from swarmtwin.files.trajectory_columns import Columns
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.errors import Warn

_FASTEST_MEAN_MPS = 100.0
_DOUBTFUL_MEAN_MPS = 40.0
_CRAWL_MPS = 0.02
_DOUBTFUL_HEIGHT_M = 300.0
_LEAST_JUMP_M, _SLOWEST_JUMP_MPS = 1.0, 30.0
_SUDDEN = 10  # times the median speed


class Samples(NamedTuple):
    time_s: FloatArray  # (n,), rising from 0
    position_m: FloatArray  # (n, 3)
    heading: FloatArray | None  # (n,) radians
    attitude: FloatArray | None  # (n, 4) x, y, z, w
    reading: str = ""  # how the file was understood
    has_own_origin: bool = False  # its first row was put at the origin, for want of a key that places it
    start_s: float | None = None  # of its first row, by the file's own clock
    used_keys: frozenset[str] = frozenset({"format"})  # those of the path that can change how it is read

    @property
    def are_waypoints(self) -> bool:
        """Whether the file has no times, so that `time_s` follows from the path's speed."""
        return "speed_mps" in self.used_keys

    def top_speed_mps(self) -> float:
        return float((legs_m(self.position_m) / np.diff(self.time_s)).max(initial=0))


def legs_m(position_m: FloatArray) -> FloatArray:
    return np.linalg.norm(np.diff(position_m, axis=0), axis=1)


def check_sense(samples: Samples, columns: Columns, warn: Warn) -> None:
    table, keys = columns.table, columns.keys
    if (too_far := ~(np.abs(samples.position_m + keys.offset_m) <= MAX_COORDINATE_M).all(axis=1)).any():
        raise table.error(f"the path goes over {MAX_COORDINATE_M:,} m out. Set length_unit or offset_m.", too_far)
    length_m, duration_s = legs_m(samples.position_m).sum(), samples.time_s[-1] * keys.time_scale
    if length_m > 1.001 * _FASTEST_MEAN_MPS * duration_s:
        raise table.error(
            f"read {samples.reading}, the path covers {length_m:,.0f} m in {duration_s:.3g} s, which no UAV can. "
            "Give units in the header, as in t_s,x_mm,y_mm,z_mm, or set time_unit, length_unit or format."
        )
    for doubt in _doubts(samples, columns):
        warn(f"{table.source.name}: {doubt}")


def _doubts(samples: Samples, columns: Columns) -> Iterator[str]:
    """Check each unit that neither the file nor the scenario states, both ways."""
    keys, position_m, steps_s = columns.keys, samples.position_m, np.diff(samples.time_s)
    if (lowest_m := position_m[:, 2].min() + keys.offset_m[2]) > _DOUBTFUL_HEIGHT_M:
        units = "" if keys.length_unit else "If its lengths are not metres, set length_unit. "
        yield f"the path stays over {lowest_m:,.0f} m up. {units}If that is above the sea, lower it with offset_m."
    if not len(steps_s) or not ("time" in columns.values or keys.rate_hz):
        return
    lengths_m, step_s = legs_m(position_m), float(np.median(steps_s))
    mean_mps, speeds_mps = lengths_m.sum() / steps_s.sum() / keys.time_scale, lengths_m / steps_s / keys.time_scale
    guessed_seconds = not (keys.time_unit or keys.rate_hz or epoch_unit(columns.values["time"][0]))
    sudden_mps = np.clip(_SUDDEN * np.median(speeds_mps), _SLOWEST_JUMP_MPS, _FASTEST_MEAN_MPS)
    jumps = (lengths_m > _LEAST_JUMP_M) & (speeds_mps > sudden_mps)
    extent_m = np.ptp(position_m, axis=0)
    is_like_degrees = 0 < extent_m[:2].max() < 0.005 and 20 < np.abs(position_m[:, :2]).max() <= 180
    if guessed_seconds and step_s >= 1 and mean_mps < _CRAWL_MPS and (mean_mps or len(steps_s) >= 10):
        yield (
            f"rows {step_s:g} s apart, at {1000 * mean_mps:.2g} mm/s, look like milliseconds. "
            "Set time_unit to ms, or to s if they are seconds."
        )
    elif not keys.length_unit and mean_mps > _DOUBTFUL_MEAN_MPS:
        yield f"the path is flown at {mean_mps:.0f} m/s. Set length_unit to cm, mm or ft, or to m if that is meant."
    elif (lost := jumps & ~(position_m[:-1].any(axis=1) & position_m[1:].any(axis=1))).any():
        yield (
            f"the path jumps to or from 0, 0, 0 at {samples.time_s[lost.argmax()]:.3f} s, as motion capture does when "
            "it loses a body. Remove those rows, or empty their cells."
        )
    elif jumps.any():
        yield (
            f"the path jumps by {lengths_m[jumps][0]:.3g} m at {samples.time_s[jumps.argmax()]:.3f} s. Remove that "
            "row, or if the file holds several UAVs, name their column as id in columns and select one."
        )
    elif not keys.length_unit and "latitude" not in columns.values and is_like_degrees and extent_m[2] > 0.5:
        yield "x and y barely change, as degrees would. Name latitude and longitude in columns, or set length_unit: m."
