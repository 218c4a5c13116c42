"""What a behaviour is given, made by hand."""

import numpy as np

from swarmtwin.foundations.arrays import boxed, record
from swarmtwin.onboard.estimation.protocols import NEIGHBOUR, OWN


def neighbour(uav, position_m, sigma_m=1e-4, **fields):
    sure = {"markers": 3, "range_known": True, "heading_sigma_rad": 1e-6, "heading_ambiguity_rad": 2 * np.pi}
    return record(NEIGHBOUR, uav=uav, position_m=position_m, covariance_m2=sigma_m**2 * np.eye(3), **sure | fields)


def around(*neighbours):
    return np.array(list(neighbours), NEIGHBOUR)


def own(height_m=5.0, **fields):
    return boxed(record(OWN, height_m=height_m, **fields))
