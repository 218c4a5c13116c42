"""Where every UAV is meant to be at any time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.foundations.geometry import headings_of, rotation_matrix
from swarmtwin.foundations.randomness import stream
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.physical.world.courses import LimitedRoute, Route
from swarmtwin.physical.world.formations import places, scatter
from swarmtwin.physical.world.limited_routes import gentle_step, shift_duration_s
from swarmtwin.physical.world.peaks import ORDERS, peaks_until
from swarmtwin.physical.world.routes import make_route, smooth_step
from swarmtwin.scenario.limits import MotionBounds
from swarmtwin.scenario.motion import Formation
from swarmtwin.scenario.schema import Settings, Swarm
from swarmtwin.scenario.values import MAX_DURATION_S


class Goal(Fields):
    position: Vector3
    attitude: Annotated[FloatArray, "f8", 4]
    velocity: Vector3
    acceleration: Vector3


GOAL = dtype_of(Goal)
Goals = Rows[Goal]

# Differences over this long give the controller a velocity and an acceleration without a recording's noise.
_DIFFERENCE_S = 0.1
_CHECK_STEP_S = 1 / 120  # the world's usual step
_ROUNDING = 1e-4  # of a limit
_SLOWING_MARGIN = 1.005  # for peaks that fall between the steps
_MOST_SLOWINGS = 40


class FlightPlan:
    def __init__(
        self,
        swarm: Swarm,
        seed: int,
        files: Mapping[str, Source],
        warn: Callable[[str], None],
        limits: MotionBounds | None = None,
        commanded: Sequence[int] = (),
    ) -> None:
        """The paths keep the `limits`, but for recorded ones and those of the UAVs that fly `commanded` instead."""
        self._formation = swarm.formation
        own_paths = [uav.path for uav in swarm.uavs] if swarm.uavs else [None] * swarm.count
        paths = [own or swarm.path for own in own_paths]
        self.replays_attitude = np.array([bool(path and path.attitude == "recorded") for path in paths])

        self._routes: list[tuple[Route, list[int]]] = [
            (make_route(path, files, warn, limits), [uav]) for uav, path in enumerate(own_paths) if path
        ]
        if swarm.path and not (swarm.path.file and all(own_paths)):
            followers = [uav for uav, path in enumerate(own_paths) if not path]
            self._routes.append((make_route(swarm.path, files, warn, limits), followers))

        altitudes = [0.0 if path and path.has_height else swarm.formation.altitude_m for path in paths]
        if swarm.uavs:
            listed = [uav.position_m or [0.0, 0.0, z] for uav, z in zip(swarm.uavs, altitudes, strict=True)]
            self._stages = [np.array(listed)]
            self._headings = np.radians([uav.heading_deg for uav in swarm.uavs])
        else:
            offsets = scatter(swarm.count, swarm.formation.scatter_m, stream(seed, "scatter"))
            offsets[:, 2] += altitudes
            self._stages = _stages(swarm.formation, offsets, seed)
            heading = swarm.formation.heading_deg
            drawn = stream(seed, "heading").uniform(0, 360, swarm.count)
            self._headings = np.radians(drawn if heading == "random" else np.full(swarm.count, heading))

        self._changes_s = np.array([(each.start_s, each.duration_s) for each in swarm.formation.changes]).reshape(-1, 2)
        self._change_step = gentle_step if limits else smooth_step
        self.slowing = 1.0  # stretches the time of every LimitedRoute
        if limits:
            self._keep_within(limits, commanded)

    @property
    def recorded(self) -> list[int]:
        """In a plan with limits, the UAVs whose paths are flown as they are."""
        return [uav for route, uavs in self._routes if not isinstance(route, LimitedRoute) for uav in uavs]

    def _keep_within(self, limits: MotionBounds, commanded: Sequence[int]) -> None:
        """Slow the whole plan until it keeps the limits where corners, turns and changes of shape add up.

        The run's duration has no say in that, so a run that is cut short replays the same.
        """
        least_s = [shift_duration_s(ways_m, limits) for ways_m in np.diff(self._stages, axis=0)]
        self._lengthen_changes(np.maximum(self._changes_s[:, 1], least_s))
        bound = np.setdiff1d(np.arange(len(self._headings)), [*commanded, *self.recorded])
        routes = [route for route, _ in self._routes if isinstance(route, LimitedRoute)]
        for _ in range(_MOST_SLOWINGS if routes and len(bound) else 0):
            changed_s = self._changes_s.sum(axis=1).max(initial=0)
            end_s = max(max(self.slowing * each.settled_s, changed_s) + self.slowing * each.lap_s for each in routes)
            shares = peaks_until(self.poses, min(end_s + 1, MAX_DURATION_S), _CHECK_STEP_S)[bound] / limits
            if shares.max() <= 1 + _ROUNDING:
                return
            # Stretching time by a factor divides the nth derivative by its nth power.
            factor = _SLOWING_MARGIN * (shares ** (1 / ORDERS)).max()
            self.slowing *= factor
            self._lengthen_changes(factor * self._changes_s[:, 1])

    def _lengthen_changes(self, durations_s: FloatArray) -> None:
        self._changes_s[:, 1] = durations_s
        for earlier, later in zip(self._changes_s, self._changes_s[1:], strict=False):
            later[0] = max(later[0], earlier.sum())

    def poses(self, time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Positions (times, UAVs, 3) and attitudes (times, UAVs, 4). They are level unless one is replayed."""
        position = np.tile(self._stages[0], (len(time_s), 1, 1))
        for (start_s, duration_s), old, new in zip(self._changes_s, self._stages, self._stages[1:], strict=False):
            position += self._change_step((time_s - start_s) / duration_s)[:, None, None] * (new - old)
        attitude = np.zeros((*position.shape[:2], 4))
        attitude[..., 3] = 1
        for route, uavs in self._routes:
            course = route(time_s / self.slowing if isinstance(route, LimitedRoute) else time_s)
            if self._formation.turn_with_path:
                turned = (position[:, uavs, 0] + 1j * position[:, uavs, 1]) * np.exp(1j * course.heading)[:, None]
                position[:, uavs, 0], position[:, uavs, 1] = turned.real, turned.imag
            position[:, uavs] += course.position_m[:, None]
            level = _turned(np.array([0.0, 0, 0, 1]), course.heading)
            attitude[:, uavs] = (level if course.attitude is None else course.attitude)[:, None]
        return position, _turned(attitude, self._headings)

    def shape(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The places at the start and after each change of shape, the changes' times, and the first headings."""
        (start,), (attitude,) = self.poses(np.zeros(1))
        turns = self._formation.turn_with_path and self._routes
        turn = rotation_matrix(0, 0, self._routes[-1][0](np.zeros(1)).heading[0] if turns else 0)
        stages = start + (np.array(self._stages) - self._stages[0]) @ turn.T
        return stages, self._changes_s.copy(), headings_of(attitude)

    def goals(self, time_s: FloatArray) -> Records:
        """(times, UAVs) of GOAL."""
        position, attitude = self.poses(time_s)
        # A path begins at time 0, so the differences there look forward.
        middle_s = np.maximum(time_s, _DIFFERENCE_S)
        earlier, middle, later = (self.poses(middle_s + shift)[0] for shift in (-_DIFFERENCE_S, 0, _DIFFERENCE_S))
        goals = np.empty(position.shape[:2], GOAL)
        goals["position"], goals["attitude"] = position, attitude
        goals["acceleration"] = (later - 2 * middle + earlier) / _DIFFERENCE_S**2
        lead_s = (middle_s - time_s)[:, None, None]
        goals["velocity"] = (later - earlier) / (2 * _DIFFERENCE_S) - lead_s * goals["acceleration"]
        return goals


def start_offsets(settings: Settings) -> FloatArray:
    """(UAVs, 3): how far from its place each starts."""
    offsets = scatter(settings.swarm.count, settings.control.start_offset_m, stream(settings.seed, "start offsets"))
    return offsets * np.isin(np.arange(len(offsets)), settings.followers)[:, None]


def _turned(attitude: FloatArray, heading: FloatArray) -> FloatArray:
    """Quaternions after a further turn about the world's z axis."""
    x, y, z, w = np.moveaxis(attitude, -1, 0)
    c, s = np.cos(heading / 2), np.sin(heading / 2)
    return np.stack([c * x - s * y, c * y + s * x, c * z + s * w, c * w - s * z], axis=-1)


def _stages(formation: Formation, offsets: FloatArray, seed: int) -> list[FloatArray]:
    """The places at the start and after each change of shape."""
    shape, spacing_m, rng = formation.shape, formation.spacing_m, stream(seed, "formation")
    stages: list[FloatArray] = [places(shape, len(offsets), spacing_m, rng) + offsets]
    for change in formation.changes:
        from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

        shape, spacing_m = change.shape or shape, change.spacing_m or spacing_m
        new = places(shape, len(offsets), spacing_m, rng) + offsets
        # With the least total squared travel, UAVs that move in step never meet.
        stages.append(new[linear_sum_assignment(-stages[-1] @ new.T)[1]])
    return stages
