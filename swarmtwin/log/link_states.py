"""The state of many links at once, at chosen times."""

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray
from swarmtwin.log.reader import Log
from swarmtwin.scoring.causes import OUT_OF_RANGE


def states_at(log: Log, pairs: IntArray, times_s: FloatArray) -> IntArray:
    """(pairs, times): the cause in the observer's latest frame. `pairs` (n, 2) and `times_s` are sorted."""
    uavs, frames = log.result.uavs, log.table("frames")
    frames = frames[np.argsort(frames["uav"], kind="stable")]
    first_row = np.searchsorted(frames["uav"], np.arange(uavs))
    # Each frame holds from its own time until the next frame of its UAV.
    begins = np.searchsorted(times_s, frames["time_s"])
    ends = np.where(np.diff(frames["uav"], append=-1) == 0, np.roll(begins, -1), len(times_s))
    keys, states = pairs[:, 0] * uavs + pairs[:, 1], np.full((len(pairs), len(times_s)), OUT_OF_RANGE, np.uint8)
    for spans in log.chunks("links") if len(pairs) else ():
        own_keys = spans["observer"].astype(np.int64) * uavs + spans["target"]
        rows, first = (
            np.searchsorted(keys, own_keys).clip(max=len(keys) - 1),
            first_row[spans["observer"]] + spans["first_frame"],
        )
        counts = (ends[first + spans["frames"] - 1] - begins[first]) * (keys[rows] == own_keys)
        columns = np.repeat(begins[first] - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
        states[np.repeat(rows, counts), columns] = np.repeat(spans["cause"], counts)
    return states
