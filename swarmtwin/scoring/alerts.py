"""Warnings about what happened in a run, each with its cause."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import Records
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.flight import root_of
from swarmtwin.scoring.results import EstimationResult, Link, Result

_OFF_PATH_M = 3.0  # the controller's error is a tenth of this in a stiff wind, and about half in agile flight
_ON_PATH_M = 0.5
_MOSTLY = 0.5
_LEAST_COVERAGE = 0.85  # of an ellipsoid that should hold 0.95


class Alerts:
    """Is shown a run's rows, those of the warm-up too, and remembers what may explain its result."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._collisions: list[dict[str, Any]] = []
        self._on_paths_s = 0.0  # when every UAV was last on its path
        self._departures_s: dict[int, tuple[float, float]] = {}  # by UAV: that time, and when it was first far off

    def add(self, batch: Mapping[str, Records]) -> None:
        self._collisions += [dict(zip(row.dtype.names, row, strict=True)) for row in batch.get("collisions", ())]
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
            yield f"The swarm was connected for only {result.connected:.0%} of the time. {_why_apart(result)}"
        if (found := result.estimation) and found.coverage is not None and found.coverage < _LEAST_COVERAGE:
            yield (
                f"Only {found.coverage:.1%} of the estimates held the truth in their 95% ellipsoid, "
                f"so they are surer than they should be. {_why_too_sure(found, result.wrong_id)}"
            )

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
            other = hit["other"] if hit["uav"] == uav else hit["uav"]
            if other >= 0:
                struck, cure = f"UAV {other}", "Keep the two farther apart"
            elif hit["obstacle"] >= 0:
                struck, cure = f"obstacle {hit['obstacle']}", "Move the path or the obstacle"
            else:
                struck, cure = "the ground", "Raise the path"
            return f"It hit {struck} at {hit['time_s']:.1f} s. {cure}{', or lower the wind' if windy else ''}."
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


def _why_too_sure(found: EstimationResult, wrong_id: float) -> str:
    if (found.ghosts or 0) > (1 - (found.coverage or 0)) / 2:
        return f"{found.ghosts:.1%} point away from their UAV, and {wrong_id:.1%} of the IDs were wrong."
    return "`swarmtwin report` sets them beside the truth."
