"""Estimators by name, and the check on what a user's estimator returns."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import record
from swarmtwin.onboard.estimation.filter import Filter
from swarmtwin.onboard.estimation.protocols import NEIGHBOUR, Estimator, EstimatorSetup, Neighbours, OwnState, Sightings
from swarmtwin.onboard.plugins import Plugins, blaming, build, find, for_plugin

_REQUIRED = ("uav", "position_m", "covariance_m2")
_UNSTATED = record(NEIGHBOUR, heading_sigma_rad=math.pi / 3**0.5, heading_ambiguity_rad=2 * math.pi, range_known=True)


class _GuardedEstimator:
    def __init__(self, name: str, estimator: type, setup: EstimatorSetup) -> None:
        self._name = name
        self._setup = setup
        with blaming(name, estimator.__init__):  # type: ignore[misc]
            self._estimator = build(estimator, setup)

    def estimate(self, time_s: float, own: OwnState, sightings: Sightings) -> Neighbours:
        with blaming(f"{self._name}, on UAV {self._setup.uav} at {time_s:.2f} s,", self._estimator.estimate):
            found = self._estimator.estimate(time_s, for_plugin(own)[0], for_plugin(sightings))
            return self._checked(_as_rows(found))

    def _checked(self, neighbours: Neighbours) -> Neighbours:
        uavs = neighbours["uav"].tolist()
        count = len(self._setup.layouts.patterns)
        if len(set(uavs)) < len(uavs) or any(uav == self._setup.uav or not 0 <= uav < count for uav in uavs):
            raise ValueError(f"each uav must be another UAV's number, and appear once, but they are {uavs}")
        if (np.linalg.eigvalsh(neighbours["covariance_m2"]) <= 0).any():
            raise ValueError("covariance_m2 must be positive definite")
        if (neighbours["heading_ambiguity_rad"] <= 0).any():
            raise ValueError("heading_ambiguity_rad must be above 0")
        return neighbours[np.argsort(uavs).astype(int)]


def _as_rows(found: Any) -> Neighbours:
    """Return a structured array, or a list of records or mappings, as NEIGHBOUR rows. The first is copied at once."""
    is_table = isinstance(found, np.ndarray) and found.dtype.names and found.ndim == 1
    found = found if is_table else list(found)
    neighbours = np.full(len(found), _UNSTATED)
    for target, source in [(neighbours, found)] if is_table else zip(neighbours, found, strict=True):
        names = list(source.dtype.names if isinstance(source, np.void | np.ndarray) else source)  # type: ignore[arg-type]
        if not set(_REQUIRED) <= set(names) <= set(NEIGHBOUR.fields or ()):
            raise ValueError(f"a neighbour has the fields {names}; it needs {_REQUIRED}, of {NEIGHBOUR.names}")
        for name in names:
            value = source[name]
            if np.shape(value) != np.shape(target[name]) or not np.isfinite(value).all():
                raise ValueError(f"{name} must be finite and of shape {NEIGHBOUR[name].shape}")
            target[name] = value
    return neighbours


def find_estimator(name: str, plugins: Plugins) -> Callable[[EstimatorSetup], Estimator]:
    return find("estimator", name, plugins, {"filter": Filter}, _GuardedEstimator)
