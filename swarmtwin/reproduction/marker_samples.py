"""Each LED's success, sample by sample, which is how the paper and UVDAR's authors count."""

from collections import defaultdict

import numpy as np

from swarmtwin.engine.camera_feed import camera_feeds
from swarmtwin.foundations.arrays import BoolArray, FloatArray, Records
from swarmtwin.log.analysis import Errors
from swarmtwin.preparation.checks import prepare
from swarmtwin.scenario.loading import Scenario

_NEAR_PX = 5.0


def led_samples(scenario: Scenario, stride: int) -> dict[tuple[int, int], BoolArray]:
    """For each (UAV, marker) that UAV 0's first camera ever identifies: whether it does, at every `stride`-th frame."""
    identified, count = defaultdict(list), 0
    for _, frame in camera_feeds(prepare(scenario), 0, [0], 0.0, images=False):
        if frame.index % stride == 0:
            markers = frame.truth[frame.truth["uav"] >= 0]
            hits = _near(markers, frame.tracks) & (markers["id"][:, None] == frame.tracks["id"])
            for led in markers[["uav", "marker"]][hits.any(axis=1)].tolist():
                identified[led].append(count)
            count += 1
    return {led: np.isin(np.arange(count), samples) for led, samples in sorted(identified.items())}


def errors_in(samples: BoolArray) -> Errors:
    """The runs of failures between the first success and the last."""
    steps = np.diff(np.flatnonzero(samples))
    starts = np.flatnonzero(samples)[:-1][steps > 1] + 1
    return Errors(steps[steps > 1] - 1, np.diff(starts))


def point_errors(scenario: Scenario, start_s: float) -> FloatArray:
    """(UAVs, 2): how many points UAV 0's first camera reports near each UAV, and how many of them lack its ID."""
    counts = np.zeros((scenario.settings.swarm.count, 2))
    for _, frame in camera_feeds(prepare(scenario), 0, [0], start_s, images=False):
        near = _near(frame.truth, frame.tracks)
        for uav in np.unique(frame.truth["uav"]):
            own = frame.truth["uav"] == uav
            ids = frame.tracks["id"][near[own].any(axis=0)]
            counts[uav] += len(ids), np.isin(ids, frame.truth["id"][own], invert=True).sum()
    return counts


def _near(markers: Records, tracks: Records) -> BoolArray:
    return np.hypot(markers["row"][:, None] - tracks["row"], markers["column"][:, None] - tracks["column"]) <= _NEAR_PX
