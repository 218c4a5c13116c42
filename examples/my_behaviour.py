"""A behaviour of your own: fly to where the neighbours say that your place is.

swarmtwin run hold11 --plugin examples/my_behaviour.py --set control.behaviour=keep
"""

import numpy as np

from swarmtwin import BehaviourSetup


class Keep:
    name = "keep"

    def __init__(self, setup: BehaviourSetup) -> None:
        self.uav, self.shape, self.leaders = setup.uav, setup.shape, setup.leaders
        self.gain = setup.options.get("gain", 0.8)

    def command(self, time_s, own, neighbours):
        seen = neighbours[neighbours.range_known]
        if not len(seen):
            return np.zeros(3), 0.0  # hover
        # This UAV never turns, so its level frame stays the one that the shape has for it.
        errors = seen.position_m - self.shape.offsets_m(self.uav, time_s)[seen.uav]
        variances = np.trace(seen.covariance_m2, axis1=1, axis2=2)
        weights = np.where(np.isin(seen.uav, self.leaders), 30, 1) / (0.5 + variances)
        return self.gain * np.average(errors, axis=0, weights=weights), 0.0
