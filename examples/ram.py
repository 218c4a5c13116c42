"""The worst behaviour: it flies straight at its nearest neighbour at 2 m/s. It shows what the safety filter can do.

swarmtwin run any_flight --plugin examples/ram.py --set control.behaviour=ram --set control.safety=true
"""

import numpy as np


class Ram:
    def command(self, time_s, own, neighbours):
        if not len(neighbours):
            return np.zeros(3), 0.0
        nearest = min(neighbours.position_m, key=np.linalg.norm)
        return 2 * nearest / np.linalg.norm(nearest), 0.0
