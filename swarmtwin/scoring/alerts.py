"""Warnings about what happened in a run, each with its cause."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import Records
from swarmtwin.scenario.onboard import STEPPED
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.groups import root_of
from swarmtwin.scoring.results import EstimationResult, Link, Result, struck_by

_OFF_PATH_M = 3.0  # the controller's error is a tenth of this in a stiff wind, and about half in agile flight
_ON_PATH_M = 0.5
_MOSTLY = 0.5
_HARDLY_EVER = 0.1
_SETTLED_S = 2.0  # a shorter run is mostly start-up
_LEAST_COVERAGE = 0.85  # of an ellipsoid that should hold 0.95


class Alerts:
    """Is shown a run's rows, those of the warm-up too, and remembers what may explain its result."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._collisions: list[dict[str, Any]] = []
        self._commanded: set[int] = set()
        self._knew_a_heading = False
        self._on_paths_s = 0.0  # when every UAV was last on its path
        self._departures_s: dict[int, tuple[float, float]] = {}  # by UAV: that time, and when it was first far off

    def add(self, batch: Mapping[str, Records]) -> None:
        self._collisions += [dict(zip(row.dtype.names, row, strict=True)) for row in batch.get("collisions", ())]
        if len(commands := batch.get("commands", ())):
            self._commanded.update(np.unique(commands["uav"]).tolist())
        if not self._knew_a_heading and len(estimates := batch.get("estimates", ())):
            # A pure guess is spread evenly over the ambiguity. The factor allows for the log's rounding.
            guess_rad = 0.999 * estimates["heading_ambiguity_rad"] / np.sqrt(12)
            self._knew_a_heading = bool((estimates["heading_sigma_rad"] < guess_rad).any())
        if len(rows := batch.get("flight", ())):
            errors_m, times_s = rows["worst_path_error_m"], rows["time_s"]
            on_paths_s = np.maximum.accumulate(np.where(errors_m < _ON_PATH_M, times_s, self._on_paths_s))
            for row in np.flatnonzero(errors_m > _OFF_PATH_M):
                self._departures_s.setdefault(int(rows["worst_uav"][row]), (on_paths_s[row], times_s[row]))
            self._on_paths_s = on_paths_s[-1]

    def about(self, result: Result) -> Iterator[str]:
        if result.flight and (off := result.flight.farthest_off_path) and off["distance_m"] > _OFF_PATH_M:
            yield (
                f"UAV {off['uav']} was {off['distance_m']:.1f} m off its path at {off['time_s']:.1f} s, "
                f"so these figures are not those of the planned flight. {self._why_off_path(off['uav'])}"
            )
        if early := sum(each["time_s"] < self._settings.scoring.warm_up_s for each in self._collisions):
            yield f"The warm-up had collisions, {early} in all, which the figures leave out. The log lists them."
        if result.connected is not None and result.connected < _MOSTLY:
            why = self._power_loss(result) or _why_apart(result)
            yield f"The swarm was connected for only {result.connected:.0%} of the time. {why}"
        else:
            yield from islice(self._about_following(result), 1)
        yield from self._about_guesses(result)
        if (found := result.estimation) and found.coverage is not None and found.coverage < _LEAST_COVERAGE:
            yield (
                f"Only {found.coverage:.1%} of the estimates held the truth in their 95% ellipsoid, "
                f"so they are surer than they should be. {_why_too_sure(found, result.wrong_id)}"
            )

    def _about_guesses(self, result: Result) -> Iterator[str]:
        """The median range error is that of a guess once most estimates are guesses."""
        known = result.estimation.range_known if result.estimation else None
        if known is None or known >= _MOSTLY or (known and result.duration_s < _SETTLED_S):
            return
        if known:
            what = f"Only {known:.1%} of the estimates knew their range, so the range error is mostly that of guesses."
        elif self._knew_a_heading:
            what = "No estimate knew its range, so the range error is that of guesses."
        else:
            what = "No estimate knew its range or heading, so those errors are the errors of guesses."
        yield f"{what} A range needs two markers that are seen apart: add or spread markers, or fly closer."

    def _about_following(self, result: Result) -> Iterator[str]:
        """`connected` counts a link in either direction, and the formation error forgives a shape that is adrift."""
        settings, control = self._settings, self._settings.control
        if not (settings.followers and control.leaders and result.flight and result.duration_s >= _SETTLED_S):
            return
        if control.behaviour == STEPPED and (idle := sorted({*settings.followers} - self._commanded)):
            yield f"UAV {idle[0]} flew no command at all, and only hovered."
        leaderless = _leaderless(result, control.leaders) if control.sensing == "cameras" else []
        if leaderless:
            why = self._power_loss(result) or _why_leaderless(result, leaderless)
            yield f"UAV {leaderless[0]} hardly ever had a chain of links to a leader. {why}"
        if result.flight.formation_error_m is not None and (result.flight.leader_error_m or 0) > _OFF_PATH_M:
            why = self._power_loss(result) or "`swarmtwin report` shows since when."
            yield f"The followers were {result.flight.leader_error_m:.1f} m from their places by the leaders. {why}"

    def _power_loss(self, result: Result) -> str:
        for index, fault in enumerate(self._settings.faults):
            if fault.kind == "power_loss" and fault.start_s < result.duration_s * _MOSTLY:
                who = "Every UAV" if fault.uav is None else f"UAV {fault.uav}"
                return f"{who} lost power at {fault.start_s:g} s, by faults.{index}."
        return ""

    def _why_off_path(self, uav: int) -> str:
        on_path_s, far_off_s = self._departures_s[uav]
        wind = self._settings.world.wind
        windy = wind.speed_mps or wind.gust_mps
        for index, fault in enumerate(self._settings.faults):
            if fault.kind == "power_loss" and fault.uav in (None, uav) and fault.start_s <= far_off_s:
                return f"It lost power at {fault.start_s:g} s, by faults.{index}."
        # A UAV is still within _ON_PATH_M for a while after it is stopped, and for longer the slower its path.
        hits = [each for each in self._collisions if uav in (each["uav"], each["other"]) and each["time_s"] < far_off_s]
        recent = [each for each in hits if each["time_s"] > on_path_s - 5]
        for hit in recent[:1]:
            if hit["other"] >= 0:
                cure = "Keep the two farther apart"
            else:
                cure = "Move the path or the obstacle" if hit["obstacle"] >= 0 else "Raise the path"
            cure += ", or lower the wind" if windy else ""
            return f"It hit {struck_by(hit, uav)} at {hit['time_s']:.1f} s. {cure}."
        if windy:
            return "Lower the wind or the path's speed, or raise flight.max_tilt_deg."
        return (
            "The path asks more than the airframe can give. "
            "Lower its speed or acceleration, or raise flight.max_tilt_deg or airframe.thrust_to_weight."
        )


def _why_apart(result: Result) -> str:
    """What fails on the best link between groups that the mostly identified links do not join."""
    parents = np.arange(result.uavs)
    for link in result.links:
        if link.availability > _MOSTLY:
            parents[root_of(parents, link.observer)] = root_of(parents, link.target)
    groups = [root_of(parents, uav) for uav in range(result.uavs)]
    if len(set(groups)) == 1:
        causes = Counter({name: count for name, count in result.causes.items() if name != "out_of_range"})
        cause = max(causes, key=causes.__getitem__, default="out_of_range")
        return f"Its links fail in turn, mostly as {cause}. `swarmtwin explain` says why."
    smallest = min(Counter(groups).items(), key=lambda group: group[1])[0]
    across = [link for link in result.links if (groups[link.observer] == smallest) != (groups[link.target] == smallest)]
    if not across:
        return f"UAV {groups.index(smallest)} is in a group that no other UAV has in range. Bring them closer."
    best: Link = max(across, key=lambda link: (link.identified, link.visible, -link.causes.get("out_of_range", 0)))
    return (
        f"The best link that could join it, {best.observer} → {best.target}, fails mostly as "
        f"{max(best.causes, key=best.causes.__getitem__)}. `swarmtwin explain` says why."
    )


def _leaderless(result: Result, leaders: list[int]) -> list[int]:
    watchers = defaultdict(list)
    for link in result.links:
        if link.availability > _HARDLY_EVER:
            watchers[link.target].append(link.observer)
    reached, fresh = {*leaders}, {*leaders}
    while fresh := {observer for target in fresh for observer in watchers[target]} - reached:
        reached |= fresh
    return [uav for uav in range(result.uavs) if uav not in reached]


def _why_leaderless(result: Result, leaderless: list[int]) -> str:
    outward = [link for link in result.links if link.observer in leaderless and link.target not in leaderless]
    causes = sum((Counter(link.causes) for link in outward), Counter[str]())
    cause = max(causes, key=lambda name: (name != "out_of_range", causes[name]), default="out_of_range")
    return f"The links that could give it one fail mostly as {cause}. `swarmtwin explain` says why."


def _why_too_sure(found: EstimationResult, wrong_id: float) -> str:
    if (found.ghosts or 0) > (1 - (found.coverage or 0)) / 2:
        return f"{found.ghosts:.1%} point away from their UAV, and {wrong_id:.1%} of the IDs were wrong."
    return "`swarmtwin report` sets them beside the truth."
