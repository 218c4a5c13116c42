"""A control law of your own: copy the leaders' velocity, and close the gap to your place.

swarmtwin sweep any_flight --plugin examples/my_law.py --vary control.behaviour=mine,formation --seeds 60
"""

import numpy as np

FEED_FORWARD = 0.0  # the share of the neighbours' velocity that is copied


class Mine:
    keeps_shape = True  # so the estimator has the shape as a prior, as it has under `formation`

    def __init__(self, setup):
        self.uav, self.shape, self.vehicle = setup.uav, setup.shape, setup.vehicle
        self.gain = setup.options.get("gain", 0.6)
        self.from_leader_m = np.linalg.norm(setup.shape.offsets_m(setup.leaders[0], 0.0), axis=1)

    def command(self, time_s, own, neighbours):
        ahead = neighbours[self.from_leader_m[neighbours.uav] < self.from_leader_m[self.uav]]
        ahead = ahead[ahead.range_known]
        self.vehicle.record(seen=len(ahead))
        if not len(ahead):
            return np.zeros(3), 0.0
        weights = 1 / (0.05 + np.trace(ahead.covariance_m2, axis1=1, axis2=2))
        errors = ahead.position_m - self.shape.offsets_m(self.uav, time_s)[ahead.uav]
        error = weights @ errors / weights.sum()
        flow = weights @ ahead.velocity_mps / weights.sum()
        self.vehicle.record(error_m=np.linalg.norm(error))
        return self.gain * error + FEED_FORWARD * flow, 0.0
