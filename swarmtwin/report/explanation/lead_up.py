"""The seconds in which a split or a collision came about, and what the log has of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray, Records
from swarmtwin.foundations.geometry import headings_of
from swarmtwin.log.incidents import Incident
from swarmtwin.log.link_states import states_at
from swarmtwin.log.reader import Log, rows_where
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.causes import IDENTIFIED, NO_FRAME

# The lead-up lasts while the pair's distance goes from one of these shares of its final error to the other. Near the
# edge of the range every link is poor, which is the split's effect and not its cause.
_BEGUN, _DECIDED = 0.1, 0.6
_REACTION_S = 1.0  # a cause comes about so long before the distance shows it
_MOST_LINKS = 200
_NEAREST_LINKS = 5


@dataclass
class LeadUp:
    log: Log
    blueprint: Blueprint
    incident: Incident
    poses: Records  # (times, UAVs), until the incident

    @property
    def settings(self) -> Settings:
        """Those that were flown. The blueprint's are a replay's, which has no estimator."""
        return self.log.scenario.settings

    @cached_property
    def earlier_collisions(self) -> Records:
        hits = self.log.table("collisions")
        return hits[hits["time_s"] < self.incident.time_s]

    @cached_property
    def times_s(self) -> FloatArray:
        return self.poses["time_s"][:, 0]

    @cached_property
    def sides(self) -> tuple[list[int], list[int]]:
        """For a UAV that hit an obstacle or the ground, the other side is the rest of the swarm."""
        one, other = self.incident.one_side, self.incident.other_side
        return one, other or [uav for uav in range(self.poses.shape[1]) if uav not in one]

    @cached_property
    def pair(self) -> tuple[int, int]:
        """The nearest UAVs of the two sides. In a swarm of one, it is that UAV twice."""
        (one, other), positions = self.sides, self.poses["position_m"][-1]
        other = other or one
        apart = np.linalg.norm(positions[one][:, None] - positions[other], axis=2)
        row, column = divmod(int(apart.argmin()), len(other))
        return one[row], other[column]

    @cached_property
    def uses_shape(self) -> bool:
        """Whether the UAVs have places. The log shows it, so the behaviour's code is not needed."""
        return any(np.isfinite(rows["formation_error_m"]).any() for rows in self.log.chunks("flight"))

    @cached_property
    def errors_m(self) -> FloatArray:
        """How far the pair's distance is from the shape's, or in a flock from what it was at first."""
        apart = np.linalg.norm(np.diff(self.poses["position_m"][:, self.pair], axis=1)[:, 0], axis=1)
        if not (self.uses_shape and self.settings.control.closed_loop):
            return np.abs(apart - apart[0])
        places = np.array([self.blueprint.shape.places_m(float(time_s))[list(self.pair)] for time_s in self.times_s])
        return np.abs(apart - np.linalg.norm(places[:, 0] - places[:, 1], axis=1))

    @cached_property
    def start_s(self) -> float:
        return max(self._last_within(_BEGUN) - _REACTION_S, 0.0)

    @cached_property
    def end_s(self) -> float:
        decided_s = self._last_within(_DECIDED)
        return self.incident.time_s if self.incident.collision is not None or not decided_s else decided_s

    def _last_within(self, share: float) -> float:
        return float(self.times_s[self.errors_m <= share * self.errors_m[-1]].max(initial=0))

    def during(self, times_s: FloatArray) -> BoolArray:
        return (self.start_s <= times_s) & (times_s <= self.end_s)

    def since_s(self, times_s: FloatArray, bad: BoolArray) -> float:
        """When the stretch began that ends with the lead-up and has most bad moments in excess of good ones."""
        times_s, bad = times_s[times_s <= self.end_s], bad[times_s <= self.end_s]
        return float(times_s[::-1][np.cumsum(bad[::-1] - 0.5).argmax()])

    @cached_property
    def links(self) -> IntArray:
        """(n, 2), sorted: from the followers that should have kept the distance, to the other side."""
        followers, (one, other) = set(self.settings.followers), self.sides
        ways = [(one, other), (other, one)] if self.incident.other_side else [(one, other)]
        if self.incident.collision is None:  # a side that has a leader is not the one that strayed
            ways = [way for way in ways if followers.issuperset(way[0])] or ways
        pairs = np.array([(a, b) for own, others in ways for a in own if a in followers for b in others], int)
        pairs, positions = pairs.reshape(-1, 2), self.poses["position_m"][self.moment(self.start_s)]
        nearest = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1).argsort()[:_MOST_LINKS]
        return np.unique(pairs[nearest], axis=0)

    @cached_property
    def nearest_links(self) -> IntArray:
        """The rows of those few `links` that were shortest at the start, and in range unless none was."""
        ends = self.poses["position_m"][self.moment(self.start_s)][self.links]
        lengths_m = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        count = np.clip((lengths_m <= self.settings.scoring.range_m).sum(), 1, _NEAREST_LINKS)
        return lengths_m.argsort()[:count]

    @cached_property
    def states(self) -> IntArray:
        """(links, times). A UAV that is not yet powered has no frame."""
        power_on_s = self.log.table("clocks")["power_on_s"][self.links[:, :1]]
        return np.where(self.times_s < power_on_s, NO_FRAME, states_at(self.log, self.links, self.times_s))

    @cached_property
    def identified_shares(self) -> FloatArray:
        """(links,), during the lead-up."""
        return (self.states[:, self.during(self.times_s)] == IDENTIFIED).mean(axis=1)

    @cached_property
    def best_link(self) -> tuple[int, int]:
        """The link that was identified most in the lead-up, or of equals the one that was so most before."""
        row = np.lexsort(((self.states == IDENTIFIED).mean(axis=1), self.identified_shares))[-1]
        observer, target = self.links[row].tolist()
        return observer, target

    @cached_property
    def estimates(self) -> Records:
        """Of the `links`."""
        uavs = self.poses.shape[1]
        keys = self.links @ (uavs, 1)
        return rows_where(self.log, "estimates", lambda rows: np.isin(rows["observer"] * uavs + rows["target"], keys))

    def commands(self, uav: int) -> Records:
        return rows_where(self.log, "commands", lambda rows: rows["uav"] == uav)

    def moment(self, time_s: float) -> int:
        return int(np.abs(self.times_s - time_s).argmin())

    def speeds_mps(self, uav: int) -> FloatArray:
        if len(self.times_s) < 2:
            return np.zeros(1)
        return np.linalg.norm(np.gradient(self.poses["position_m"][:, uav], self.times_s, axis=0), axis=1)

    def seen_from(self, uav: int, place_m: FloatArray, time_s: float) -> FloatArray:
        """A place in the world, in that UAV's level frame."""
        pose = self.poses[self.moment(time_s), uav : uav + 1]
        (x, y, z), heading = place_m - pose["position_m"][0], headings_of(pose["attitude"])[0]
        return np.array([x * np.cos(heading) + y * np.sin(heading), y * np.cos(heading) - x * np.sin(heading), z])
