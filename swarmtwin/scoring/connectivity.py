"""How often the identified links join the whole swarm."""

from collections.abc import Sequence

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray, Records, joined
from swarmtwin.foundations.compiled import kernel
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.causes import IDENTIFIED
from swarmtwin.scoring.groups import root_of
from swarmtwin.scoring.results import share_of
from swarmtwin.scoring.spans import SPAN, Spans

_MOMENT_S = 0.25
_NOT_YET = np.iinfo(np.int32).max


class ConnectivityTally:
    """Judges the links of each observer's latest frame, four times a second and at the end of the run.

    A link counts in either direction. The figure does not depend on how the rows are cut into batches.
    """

    def __init__(self, settings: Settings) -> None:
        uavs = settings.swarm.count
        self._warm_up_s = settings.scoring.warm_up_s
        self._exposures_s = np.array([settings.hardware(uav, "camera").exposure_us * 1e-6 for uav in range(uavs)])
        self._frames = np.zeros(uavs, np.int32)
        self._open_moments = np.zeros(uavs, np.int64)  # the first at which each UAV may yet read out more frames
        self._frames_read = np.zeros((0, uavs), np.int32)  # (moments, UAVs), by each moment
        self._parents = np.zeros((0, uavs), np.int32)  # (moments, UAVs): a disjoint-set forest for each moment
        self._open_spans = np.zeros(0, SPAN)  # those that reach their observer's latest frame

    def add_frames(self, frames: Records) -> None:
        if not len(frames):
            return
        moments = ((frames["time_s"] + self._exposures_s[frames["uav"]]) // _MOMENT_S).astype(np.int64)
        if (missing := moments.max() + 1 - len(self._parents)) > 0:
            shape = (max(missing, len(self._parents) // 2), len(self._frames))
            self._frames_read = np.vstack([self._frames_read, np.full(shape, _NOT_YET, np.int32)])
            self._parents = np.vstack([self._parents, np.indices(shape, np.int32)[1]])
        _count_frames(frames["uav"].astype(np.int64), moments, self._frames, self._open_moments, self._frames_read)

    def add_spans(self, spans: Spans) -> None:
        """Spans must come no earlier than their frames."""
        spans = joined((self._open_spans, spans[spans["cause"] == IDENTIFIED]), SPAN)
        _join(spans, self._frames_read, self._parents)
        self._open_spans = spans[spans["first_frame"] + spans["frames"] == self._frames[spans["observer"]]]

    def share(self, duration_s: float, losses_s: Sequence[float] | None = None) -> float | None:
        """With `losses_s`, each UAV counts only until it loses power."""
        frames_read = np.minimum(self._frames_read, self._frames)
        parents = self._parents.copy()
        _join(self._open_spans, frames_read, parents)
        times_s: FloatArray = np.minimum(_MOMENT_S * np.arange(1, len(parents) + 1), duration_s)
        scored = (times_s > self._warm_up_s) & (np.diff(frames_read.sum(axis=1), prepend=0) > 0)
        counts = times_s[:, None] < (np.full(len(self._frames), np.inf) if losses_s is None else losses_s)
        scored &= counts.any(axis=1)
        return share_of(int(_is_one_group(parents, counts)[scored].sum()), int(scored.sum()))


@kernel
def _is_one_group(parents: IntArray, counts: BoolArray) -> BoolArray:
    """Return for each moment whether all the UAVs that count have one root."""
    is_one = np.ones(len(parents), np.bool_)
    for moment in range(len(parents)):
        first = root_of(parents[moment], counts[moment].argmax())
        for uav in range(parents.shape[1]):
            is_one[moment] &= not counts[moment, uav] or root_of(parents[moment], uav) == first
    return is_one


@kernel
def _count_frames(
    uavs: IntArray, moments: IntArray, frames: IntArray, open_moments: IntArray, frames_read: IntArray
) -> None:
    for index in range(len(uavs)):
        uav = uavs[index]
        for moment in range(open_moments[uav], moments[index]):
            frames_read[moment, uav] = frames[uav]
        open_moments[uav] = moments[index]
        frames[uav] += 1


@kernel
def _join(spans: Spans, frames_read: IntArray, parents: IntArray) -> None:
    """Join each span's UAVs at the moments at which one of its frames is the observer's latest."""
    for index in range(len(spans)):
        span = spans[index]
        read = frames_read[:, span.observer]
        moment = np.searchsorted(read, span.first_frame + 1)
        while moment < len(read) and read[moment] <= span.first_frame + span.frames:
            parents[moment, root_of(parents[moment], span.observer)] = root_of(parents[moment], span.target)
            moment += 1
