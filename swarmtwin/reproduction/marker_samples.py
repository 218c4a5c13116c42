"""Each LED's success, sample by sample, which is how the paper and UVDAR's authors count."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from swarmtwin.engine.camera_feed import camera_feeds
from swarmtwin.engine.observer import CameraFrame
from swarmtwin.engine.simulation import Simulation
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


def point_errors(scenario: Scenario, start_s: float, cameras: Sequence[int] = (0,)) -> FloatArray:
    """(UAVs, 2): how many points UAV 0's cameras report near each UAV, and how many of them lack its ID."""
    blueprint = prepare(scenario)
    counts = [[0, 0] for _ in blueprint.ids]

    # A fit counts millions of frames of a few points each, for which plain Python is faster than arrays.
    def count(taken: CameraFrame) -> None:
        if taken.time_s < start_s or taken.camera not in cameras:
            return
        lights = list(zip(*(taken.lines[name].tolist() for name in ("owner", "row", "column")), strict=True))
        for row, column, output in zip(*(taken.tracks[name].tolist() for name in ("row", "column", "id")), strict=True):
            for uav in {uav for uav, r, c in lights if uav >= 0 and math.hypot(r - row, c - column) <= _NEAR_PX}:
                counts[uav][0] += 1
                counts[uav][1] += output not in blueprint.ids[uav]

    steering = blueprint.settings.followers if blueprint.software.behaviour else []
    with Simulation(blueprint, sorted({0, *steering})) as simulation:
        simulation.observers[0].tap = count
        simulation.advance(blueprint.settings.duration_s)
    return np.array(counts, float)


def _near(markers: Records, tracks: Records) -> BoolArray:
    return np.hypot(markers["row"][:, None] - tracks["row"], markers["column"][:, None] - tracks["column"]) <= _NEAR_PX
