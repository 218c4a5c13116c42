"""Waypoints, circles and changes of shape within `flight.limits`.

Each change of velocity, heading or place follows a polynomial whose derivatives are bounded up to the snap, and lasts
as long as it needs by itself. Where changes overlap they add up, and the flight plan slows down for that.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.physical.world.courses import (
    PEAK_TURN_RATE,
    Course,
    LimitedRoute,
    headings_at_corners,
    hovering,
    legs_between,
)
from swarmtwin.scenario.limits import MotionBounds
from swarmtwin.scenario.motion import Circle, Path

# Each rises from 0 to 1, and beside it stand the peaks of its derivatives, rounded up.
_VELOCITY_STEP, _VELOCITY_PEAKS = Polynomial([0, 0, 0, 10, -15, 6]), (1.875, 5.774, 60.0)
_PLACE_STEP, _PLACE_PEAKS = Polynomial([0, 0, 0, 0, 35, -84, 70, -20]), (2.1875, 7.514, 52.5, 840.0)
_DISTANCE = _VELOCITY_STEP.integ()
_SHORTEST_S = 0.1  # a dozen steps of the world


def gentle_step(share: FloatArray) -> FloatArray:
    """Rises from 0 to 1 as `share` does, with a bounded snap."""
    return _PLACE_STEP(share.clip(0, 1))


def shift_duration_s(ways_m: FloatArray, limits: MotionBounds) -> float:
    """How long a `gentle_step` takes over the longest of some ways (n, 3)."""
    return float(_durations_s(ways_m, _PLACE_PEAKS, limits.across, limits.up).max())


def around(circle: Circle, path: Path, limits: MotionBounds) -> LimitedRoute:
    centre, radius_m = np.array([*circle.centre_m, 0.0][:3]), circle.radius_m
    # On a circle, the nth derivative of the position is radius × rateⁿ.
    rates = [(limit / radius_m) ** (1 / order) for order, limit in enumerate(limits.across, 1)]
    rate = min(path.speed_mps / radius_m, *rates, limits.heading_rate_rps if path.face_forward else np.inf)
    run_up_s = _blends_s(np.array([[rate * radius_m, 0, 0]]), path, limits)[0]
    if path.face_forward:
        run_up_s = max(run_up_s, _VELOCITY_PEAKS[0] * rate / limits.heading_acceleration_rps2)

    def route(time_s: FloatArray) -> Course:
        angle = rate * _ramp(time_s - run_up_s / 2, run_up_s)
        outward = np.column_stack([np.cos(angle), np.sin(angle), np.zeros_like(angle)])
        return Course(centre + radius_m * outward, (angle + np.pi / 2) * path.face_forward)

    return LimitedRoute(route, run_up_s)


def along(points: FloatArray, path: Path, limits: MotionBounds, own: FloatArray | None = None) -> LimitedRoute:
    """Fly through the points, which may have their `own` headings."""
    legs = legs_between(points, path.loop)
    if not len(legs):
        return LimitedRoute(hovering(points, own), 0.0)
    leg_s = _durations_s(legs, [1.0], [limits.speed_mps], [limits.vertical_speed_mps])
    leg_s = np.maximum(leg_s, np.linalg.norm(legs, axis=1) / path.speed_mps)
    # On a loop, no change is spread over more than two laps, so that the second lap is like every later one.
    laps, lap_s = 4 if path.loop else 1, leg_s.sum()
    widest_s = 2 * lap_s if path.loop else np.inf
    corner_s = np.append(0, np.tile(leg_s, laps).cumsum())
    changes = np.diff(np.tile(legs / leg_s[:, None], (laps, 1)), axis=0, prepend=0, append=0)
    blend_s = _blends_s(changes, path, limits).clip(max=widest_s)
    directions = headings_at_corners(points, own, path, laps)
    turns = np.diff(directions, prepend=directions[0])
    turn_limits = min(limits.heading_rate_rps, PEAK_TURN_RATE), limits.heading_acceleration_rps2
    turn_s = np.maximum(blend_s, _least_s(np.abs(turns), _PLACE_PEAKS, turn_limits)).clip(max=widest_s)
    first_s, last_s = corner_s - turn_s / 2, corner_s + turn_s / 2

    def route(time_s: FloatArray) -> Course:
        time_s = time_s + first_s.min()
        if path.loop:
            time_s = np.minimum(time_s, lap_s + time_s % lap_s)
        past = last_s <= time_s.min()
        under_way = ~past & (first_s < time_s.max())
        since_s = time_s[:, None] - corner_s[under_way]
        position_m = points[0] + time_s[:, None] * changes[past].sum(axis=0) - corner_s[past] @ changes[past]
        turned = turns[past].sum() + gentle_step(since_s / turn_s[under_way] + 0.5) @ turns[under_way]
        return Course(position_m + _ramp(since_s, blend_s[under_way]) @ changes[under_way], directions[0] + turned)

    return LimitedRoute(route, (lap_s if path.loop else last_s.max()) - first_s.min(), lap_s * path.loop)


def _ramp(since_s: FloatArray, width_s: FloatArray | float) -> FloatArray:
    """The distance covered at a speed that goes from 0 to 1 in the `width_s` around `since_s` = 0."""
    return width_s * _DISTANCE((since_s / width_s + 0.5).clip(0, 1)) + np.maximum(since_s - width_s / 2, 0)


def _blends_s(changes_mps: FloatArray, path: Path, limits: MotionBounds) -> FloatArray:
    """How long each change of velocity (n, 3) takes."""
    by_path_s = _least_s(np.linalg.norm(changes_mps, axis=1), _VELOCITY_PEAKS, [path.acceleration_mps2])
    by_limits_s = _durations_s(changes_mps, _VELOCITY_PEAKS, limits.across[1:], limits.up[1:])
    return np.maximum(by_path_s, by_limits_s).clip(min=_SHORTEST_S)


def _durations_s(steps: FloatArray, peaks: Sequence[float], across: Sequence[float], up: Sequence[float]) -> FloatArray:
    level_s = _least_s(np.hypot(steps[:, 0], steps[:, 1]), peaks, across)
    return np.maximum(level_s, _least_s(np.abs(steps[:, 2]), peaks, up))


def _least_s(heights: FloatArray, peaks: Sequence[float], limits: Sequence[float]) -> FloatArray:
    """The nth derivative of a step is at most height × peak / durationⁿ."""
    pairs = enumerate(zip(peaks, limits, strict=False), 1)
    return np.max([(heights * peak / limit) ** (1 / order) for order, (peak, limit) in pairs], axis=0)
