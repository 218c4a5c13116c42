"""The swarm in flight, one step at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from swarmtwin.foundations.arrays import Records, layout
from swarmtwin.foundations.geometry import POSE
from swarmtwin.foundations.randomness import stream
from swarmtwin.physical.world.airframes import Body
from swarmtwin.physical.world.autopilot import follow_setpoints, setpoints_of
from swarmtwin.physical.world.bullet import Bullet
from swarmtwin.physical.world.contacts import all_clear, contact_reach_m
from swarmtwin.physical.world.controller import PILOT, steer
from swarmtwin.physical.world.flight_plan import FlightPlan, start_offsets
from swarmtwin.physical.world.limited_autopilot import LimitedAutopilot
from swarmtwin.physical.world.solids import GROUND, Solid, bounds_of
from swarmtwin.physical.world.wind import wind_field
from swarmtwin.scenario.limits import follower_limits
from swarmtwin.scenario.schema import Settings

# `other` is a UAV and `obstacle` an obstacle, or -1. With both at -1, the UAV hit the ground.
COLLISION = layout(time_s="f8", uav="i4", other="i4", obstacle="i4", position_m=("f4", 3))

_FIRST_STEPS, _GOALS_AT_ONCE = 256, 20_000
_SAME_COLLISION_S = 1.0  # a pair that touches again this soon is still bouncing
_TAKE_OFF_M = 0.2  # until a UAV has been this far clear of the ground, touching it is no crash


class Flight:
    """`poses[1]` holds every UAV at `time_s`, where PyBullet has them too, and `poses[0]` one step earlier."""

    def __init__(
        self,
        settings: Settings,
        plan: FlightPlan,
        bodies: Sequence[Body],
        obstacles: list[Solid],
        ground_stops_motors: bool = True,
    ) -> None:
        self.step_s = 1 / settings.flight.rate_hz
        self.time_s = 0.0
        self.collisions: list[tuple[float, int, int, int, tuple[float, float, float]]] = []
        self._plan = plan
        self.steps = 0
        self._last_touch: dict[tuple[int, int], float] = {}
        self._goals = self._coming_goals(len(bodies))
        self.goal = next(self._goals)
        followers, replayed = settings.followers, plan.replays_attitude.copy()
        self.goal["position"] += start_offsets(settings)
        self.goal["velocity"][followers] = self.goal["acceleration"][followers] = replayed[followers] = 0
        self.setpoints = setpoints_of(settings, self.goal)
        limits = follower_limits(settings.flight, settings.control)
        self._limited = LimitedAutopilot(limits, len(followers), self.step_s) if settings.flight.limits else None
        self._placed = np.flatnonzero(replayed | (settings.flight.model == "kinematic")).tolist()
        self._wind = wind_field(settings.world.wind, self.goal["position"][0], stream(settings.seed, "wind"))
        self._pilots = np.zeros(len(bodies), PILOT)
        for uav, body in enumerate(bodies):
            airframe, tilt = settings.hardware(uav, "airframe"), np.radians(settings.flight.max_tilt_deg)
            build = body.mass_kg, body.inertia, airframe.thrust_to_weight, airframe.drag_per_m
            loops = airframe.position_loop_rps, airframe.tilt_loop_rps, airframe.yaw_loop_rps
            self._pilots[uav] = (*build, tilt, *loops, 0, 0)

        self.newly_wrecked: list[int] = []  # the UAVs that a collision put out in the latest step, LEDs and all
        self._falls = settings.flight.on_collision == "fall"
        # What is placed on a path goes wherever that leads, the ground included.
        unstoppable = set(self._placed) - set(followers)
        self._stopped_by_ground = set(range(len(bodies))) - unstoppable if ground_stops_motors else set()
        self._take_off_heights_m = {uav: body.radius_m + _TAKE_OFF_M for uav, body in enumerate(bodies)}

        self.bullet = Bullet(bodies, self.goal, [*obstacles, GROUND], self.step_s)
        self._reaches_m = np.array([contact_reach_m(body.radius_m) for body in bodies])
        self.fixed = bounds_of([*obstacles, GROUND])
        self._ground = len(bodies) + len(obstacles)
        self.poses = np.zeros((2, len(bodies)), POSE)
        self.poses[:] = self.goal[["position", "attitude"]]
        self.poses["position"][0] -= self.step_s * self.goal["velocity"]
        # Plain views of the poses, which NumPy copies far faster than records.
        self.numbers = self.poses.view(float)
        self._positions, self._attitudes = self.poses["position"][1], self.poses["attitude"][1]

    def _coming_goals(self, uavs: int) -> Iterator[Records]:
        """In growing blocks, so that a short run plans little and a long one seldom."""
        first = 0
        while True:
            steps = min(max(first, _FIRST_STEPS), max(1, _GOALS_AT_ONCE // uavs))
            yield from self._plan.goals(np.arange(first, first + steps) * self.step_s)
            first += steps

    def share_at(self, time_s: float) -> float:
        """How far a moment is on the way from `poses[0]` to `poses[1]`."""
        return 1 + (time_s - self.time_s) / self.step_s

    def stop_motors(self, uav: int) -> None:
        """For good. The UAV falls, whatever the flight model."""
        self._pilots["stopped"][uav] = True
        if uav in self._placed:
            self._placed.remove(uav)
            self.bullet.launch(uav, np.diff(self.poses["position"][:, uav], axis=0)[0] / self.step_s)

    def step(self) -> None:
        flying = len(self._placed) < len(self._pilots)
        wrenches = steer(self._pilots, self.poses, self.goal, self._wind, self.time_s, self.step_s) if flying else None
        self.numbers[0] = self.numbers[1]
        if wrenches is not None:
            self.numbers[1] = self.bullet.step(wrenches)
        self.steps += 1
        self.time_s = self.steps * self.step_s
        self.goal = next(self._goals)
        if len(self.setpoints) and self._limited:
            self._limited.follow(self.setpoints, self.goal, self.poses, self.steps)
        elif len(self.setpoints):
            follow_setpoints(self.setpoints, self.goal, self.poses, self.step_s)
        if self._placed:
            exact = self.goal.take(self._placed)
            self.bullet.place(self._placed, exact)
            self._positions[self._placed], self._attitudes[self._placed] = exact["position"], exact["attitude"]
        self._note_collisions()

    def _note_collisions(self) -> None:
        uavs, self.newly_wrecked = len(self._pilots), []
        if heights_m := self._take_off_heights_m:
            self._take_off_heights_m = {uav: z for uav, z in heights_m.items() if self._positions[uav, 2] < z}
        if all_clear(self.poses, self._reaches_m, self.fixed):
            return
        for (uav, body), point in sorted(self.bullet.touching().items()):
            if self.time_s - self._last_touch.get((uav, body), -np.inf) > _SAME_COLLISION_S:
                other, obstacle = body if body < uavs else -1, body - uavs if uavs <= body < self._ground else -1
                self.collisions.append((self.time_s, uav, other, obstacle, point))
            self._last_touch[uav, body] = self.time_s
            if body != self._ground or uav not in self._take_off_heights_m:
                for struck in (uav, body) if body < uavs else (uav,):
                    self._crash(struck, on_ground=body == self._ground)

    def _crash(self, uav: int, on_ground: bool) -> None:
        if self._pilots["stopped"][uav]:
            return
        if self._falls:
            self.newly_wrecked.append(uav)
        if self._falls or (on_ground and uav in self._stopped_by_ground):
            self.stop_motors(uav)
