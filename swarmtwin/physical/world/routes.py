"""Paths as functions of time: waypoints, circles and trajectory files."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.files.trajectory_files import read_trajectory
from swarmtwin.files.trajectory_samples import Samples
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.physical.world import limited_routes
from swarmtwin.physical.world.courses import (
    PEAK_TURN_RATE,
    Course,
    LimitedRoute,
    Route,
    headings_at_corners,
    hovering,
    legs_between,
)
from swarmtwin.physical.world.splines import curve_through
from swarmtwin.scenario.limits import MotionBounds
from swarmtwin.scenario.motion import Circle, Path

_MIN_RETURN_SPEED_MPS = 1.0
_MOST_POINTS_TRIED = 200
_LEAST_MISS_M = 1.0


def make_route(
    path: Path, files: Mapping[str, Source], warn: Callable[[str], None], limits: MotionBounds | None = None
) -> Route:
    """With `limits` it is a `LimitedRoute`, unless it follows a file that has times."""
    along = partial(limited_routes.along, limits=limits) if limits else _along
    if path.file:
        samples = read_trajectory(files[path.file], path.format, warn, path.file_keys)
        if samples.are_waypoints and path.attitude != "recorded":
            route = along(samples.position_m, path, own=samples.heading)
        else:
            route = _through_samples(samples, path, files[path.file], warn)
    elif path.circle:
        route = limited_routes.around(path.circle, path, limits) if limits else _around(path.circle, path)
    else:
        route = along(np.array(path.points_m), path)

    def placed(time_s: FloatArray) -> Course:
        course = route(time_s / path.time_scale)
        return course._replace(position_m=course.position_m + path.offset_m)

    if isinstance(route, LimitedRoute):
        return LimitedRoute(placed, route.settled_s * path.time_scale, route.lap_s * path.time_scale)
    return placed


def missed_waypoint(path: Path) -> tuple[int, float] | None:
    """Return the first waypoint that rounded corners miss by over half of either leg, and by how much."""
    points = np.reshape(path.points_m, (-1, 3))
    legs_m = np.linalg.norm(np.diff(points, axis=0), axis=1)
    if not 2 < len(points) <= _MOST_POINTS_TRIED or not legs_m.all():
        return None
    end_s = legs_m.sum() / path.speed_mps + 3 * path.speed_mps / path.acceleration_mps2
    flown_m = _along(points, path)(np.linspace(0, end_s, 20 * len(points))).position_m
    misses_m = np.linalg.norm(flown_m[:, None] - points[1:-1], axis=2).min(axis=0)
    missed = np.flatnonzero(misses_m > np.maximum(np.maximum(legs_m[1:], legs_m[:-1]) / 2, _LEAST_MISS_M))
    return (int(missed[0]) + 1, float(misses_m[missed[0]])) if len(missed) else None


def smooth_step(share: FloatArray) -> FloatArray:
    """Rises from 0 to 1 as `share` does, with no jump in its slope. Its steepest slope is 1.5."""
    share = share.clip(0, 1)
    return share * share * (3 - 2 * share)


def _ramp(since: FloatArray, width: FloatArray | float) -> FloatArray:
    """The distance covered at a speed that goes smoothly from 0 to 1 in the `width` seconds around `since` = 0."""
    share = (since / width + 0.5).clip(0, 1)
    return width * share**3 * (1 - share / 2) + np.maximum(since - width / 2, 0)


def _around(circle: Circle, path: Path) -> Route:
    centre = np.array([*circle.centre_m, 0.0][:3])
    run_up_s = 1.5 * path.speed_mps / path.acceleration_mps2

    def route(time_s: FloatArray) -> Course:
        angle = _ramp(time_s - run_up_s / 2, run_up_s) * path.speed_mps / circle.radius_m
        outward = np.column_stack([np.cos(angle), np.sin(angle), np.zeros_like(angle)])
        return Course(centre + circle.radius_m * outward, (angle + np.pi / 2) * path.face_forward)

    return route


def _along(points: FloatArray, path: Path, own: FloatArray | None = None) -> Route:
    """Straight legs at constant speed. Each change of velocity is spread over a moment, which rounds the corner."""
    legs = legs_between(points, path.loop)
    if not len(legs):
        return hovering(points, own)
    leg_s = np.linalg.norm(legs, axis=1) / path.speed_mps
    lap_s = leg_s.sum()
    # On a loop, no change is spread over more than a lap or two, however gentle the acceleration.
    widest_s = min(
        max(3 * path.speed_mps / path.acceleration_mps2, 1.5 * np.pi / PEAK_TURN_RATE),
        2 * lap_s if path.loop else np.inf,
    )
    laps = 4 if path.loop else 1
    corner_s = np.append(0, np.tile(leg_s, laps).cumsum())
    changes = np.diff(np.tile(legs / leg_s[:, None], (laps, 1)), axis=0, prepend=0, append=0)
    widths = (1.5 * np.linalg.norm(changes, axis=1) / path.acceleration_mps2).clip(1e-6, widest_s)
    directions = headings_at_corners(points, own, path, laps)
    turns = np.diff(directions)
    turn_s = np.maximum(widths[1:], 1.5 * np.abs(turns) / PEAK_TURN_RATE).clip(max=widest_s)

    def route(time_s: FloatArray) -> Course:
        time_s = time_s - widths[0] / 2
        if path.loop:  # the start is forgotten after one lap, and from then on every lap is like the second
            time_s = np.minimum(time_s, lap_s + time_s % lap_s)
        since = time_s[:, None] - corner_s
        heading = directions[0] + smooth_step(since[:, 1:] / turn_s + 0.5) @ turns
        return Course(points[0] + _ramp(since, widths) @ changes, heading)

    return route


def _through_samples(samples: Samples, path: Path, source: Source, warn: Callable[[str], None]) -> Route:
    # It is slow to import, which only runs with trajectory files should pay.
    from scipy.spatial.transform import Rotation, Slerp

    if samples.attitude is None:
        if path.attitude == "recorded" or samples.heading is None:
            raise source.error(1, "this file has no attitude to replay. Set attitude: flight, or add a quaternion.")
        body = Rotation.from_euler("z", samples.heading[:, None] % (2 * np.pi))
    else:
        body = Rotation.from_quat(samples.attitude) * Rotation.from_euler("xyz", path.sensor_to_body_deg, degrees=True)
    forward, up = body.as_matrix()[:, :, 0], body.as_matrix()[:, :, 2]
    upright = up[:, 2].mean() > 0.5
    if not upright and path.attitude == "recorded":
        warn(
            f"{source.name}: the recorded z axis does not point up. Set sensor_to_body_deg; EuRoC needs [180, -90, 0]."
        )
    states = np.column_stack([samples.position_m, np.unwrap(np.arctan2(forward[:, 1], forward[:, 0])) * upright])
    times, attitudes = samples.time_s, body.as_quat()
    if len(times) == 1:
        times, states, attitudes = np.array([0.0, 1.0]), states[[0, 0]], attitudes[[0, 0]]
    spline, end_s = curve_through(times, states, path.interpolation == "auto"), times[-1]

    # A loop that does not close flies straight back to its start, at its mean speed.
    back = states[0] - states[-1]
    back[3] = (back[3] + np.pi) % (2 * np.pi) - np.pi
    speed = max(np.linalg.norm(np.diff(states[:, :3], axis=0), axis=1).sum() / end_s, _MIN_RETURN_SPEED_MPS)
    back_s = max(np.linalg.norm(back[:3]) / speed, abs(back[3]) / PEAK_TURN_RATE, 1e-6)
    turning = Slerp(np.append(times, end_s + back_s), Rotation.from_quat(np.vstack([attitudes, attitudes[0]])))

    def route(time_s: FloatArray) -> Course:
        time_s = np.maximum(time_s, 0) % (end_s + back_s) if path.loop else time_s.clip(0, end_s)
        state = spline(np.minimum(time_s, end_s)) + smooth_step((time_s - end_s) / back_s)[:, None] * back
        return Course(state[:, :3], state[:, 3], turning(time_s).as_quat() if path.attitude == "recorded" else None)

    return route
