"""One UAV's estimator between its instruments and its judge."""

from collections.abc import Mapping

import numpy as np

from swarmtwin.arrays import Records
from swarmtwin.engine.beliefs import believed_calibration, estimator_setup
from swarmtwin.engine.blueprint import Blueprint
from swarmtwin.engine.instruments import read_instruments
from swarmtwin.engine.scene import Scene
from swarmtwin.estimation.protocols import NEIGHBOUR, OWN, Layouts, Neighbours
from swarmtwin.estimation.sightings import SightingBuffer
from swarmtwin.scoring.estimates import EstimateJudge


class Navigator:
    def __init__(self, uav: int, blueprint: Blueprint, scene: Scene, layouts: Layouts, judge: EstimateJudge) -> None:
        assert blueprint.estimator
        self._uav = uav
        self._scene = scene
        self._estimator = blueprint.estimator(estimator_setup(blueprint, uav, layouts))
        self._sightings = SightingBuffer(believed_calibration(blueprint, uav), blueprint.rigs[uav].lenses)
        self._judge = judge
        settings, frame_rate_hz = blueprint.settings, blueprint.clocks[uav].rate_hz
        self._stride = max(1, round(frame_rate_hz / settings.estimation.rate_hz))
        self._log_stride = self._stride * max(1, int(frame_rate_hz / self._stride / settings.log.estimate_rate_hz))
        self.own = np.zeros(1, OWN)
        self.neighbours: Neighbours = np.zeros(0, NEIGHBOUR)

    def take_frame(self, frame: int, time_s: float, tracks: Mapping[int, Records]) -> bool:
        """`time_s` is mid-exposure, and `tracks` are by camera. Returns whether there are new `neighbours`."""
        flight, own = self._scene.flight, self.own
        share = flight.share_at(time_s)
        read_instruments(own, self._scene.instruments, self._uav, flight.poses, share, flight.step_s, time_s)
        for camera, its_tracks in tracks.items():
            self._sightings.add(camera, frame, time_s, its_tracks, own)
        if (frame + 1) % self._stride:
            return False
        self.neighbours = self._estimator.estimate(time_s, own, self._sightings.take(own))
        self._judge.compare(frame, time_s, self.neighbours, flight.poses, share, (frame + 1) % self._log_stride == 0)
        return True
