"""A smooth curve through timed points, which stays near the lines between them."""

from collections.abc import Callable

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray

_DENSE_S = 0.25  # points this close describe the motion themselves, as the lab's do at 0.2 s
# How far a leg may bulge. The share is that of a circle through eight points.
_BULGE_SHARE, _LEAST_BULGE_M, _MOST_BULGE_M = 0.1, 0.05, 1.0
_OVERSHOOT_RAD = 0.1
_SHARES_TRIED = np.linspace(0, 1, 11)[1:-1]


def curve_through(times_s: FloatArray, states: FloatArray, near_lines: bool) -> Callable[[FloatArray], FloatArray]:
    """`states` are (n, 4): positions and headings.

    It is a cubic spline. Where that swings out between sparse points, their velocities become those of a curve that
    overshoots on no axis. Where even that strays, the UAV stops at both points and flies straight between them.
    """
    from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator  # slow to import

    curve = CubicSpline(times_s, states)
    if not near_lines or not _straying(curve, times_s, states).any():
        return curve
    choices = np.array([curve(times_s, 1), PchipInterpolator(times_s, states)(times_s, 1), np.zeros_like(states)])
    caution, points = np.zeros(len(times_s), int), np.arange(len(times_s))
    while (legs := np.flatnonzero(_straying(curve, times_s, states))).size:
        ends = np.array([legs, legs + 1])
        np.maximum.at(caution, ends, np.tile(caution[ends].min(axis=0) + 1, (2, 1)).clip(max=len(choices) - 1))
        curve = CubicHermiteSpline(times_s, states, choices[caution, points])
    return curve


def _straying(curve: Callable[[FloatArray], FloatArray], times_s: FloatArray, states: FloatArray) -> BoolArray:
    """For each leg."""
    straying = np.diff(times_s) > _DENSE_S
    legs = np.flatnonzero(straying)
    flown = curve(times_s[legs] + _SHARES_TRIED[:, None] * np.diff(times_s)[legs]) - states[legs]
    way, turn = np.diff(states[:, :3], axis=0)[legs], np.diff(states[:, 3])[legs]
    length_m = np.linalg.norm(way, axis=1)
    along = ((flown[..., :3] * way).sum(axis=2) / np.maximum(length_m**2, 1e-18)).clip(0, 1)
    off_m = np.linalg.norm(flown[..., :3] - along[..., None] * way, axis=2)
    overshoot = np.abs(flown[..., 3] - turn / 2) - np.abs(turn) / 2
    allowed_m = np.minimum(_LEAST_BULGE_M + _BULGE_SHARE * length_m, _MOST_BULGE_M)
    straying[legs] = ((off_m > allowed_m) | (overshoot > _OVERSHOOT_RAD)).any(axis=0)
    return straying
