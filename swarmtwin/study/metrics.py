"""The figures that a sweep keeps of each run."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.intervals import Interval, mean_interval, share_interval
from swarmtwin.scoring.results import Result


class Metric(NamedTuple):
    label: str
    unit: str  # % for a share
    most: float = math.inf


# Every sweep has these.
BASIC_METRICS = {
    "success": Metric("success", "%", 1.0),
    "availability": Metric("availability", "%", 1.0),
    "wrong_id": Metric("wrong ID", "%", 1.0),
    "identification_time_s": Metric("median identification time", "s"),
    "identification_time_p95_s": Metric("95th percentile identification time", "s"),
    "all_identified": Metric("every visible link identified", "%", 1.0),
    "connected": Metric("swarm connected", "%", 1.0),
}
ESTIMATION_METRICS = {
    "located": Metric("located", "%", 1.0),
    "ghosts": Metric("ghosts", "%", 1.0),
    "range_error": Metric("median range error", "%"),
    "range_error_p95": Metric("95th percentile range error", "%"),
    "bearing_error_deg": Metric("median bearing error", "°"),
    "heading_error_deg": Metric("median heading error", "°"),
    "coverage": Metric("within the 95% ellipsoid", "%", 1.0),
    "first_estimate_s": Metric("first estimate", "s"),
    "range_known": Metric("range known", "%", 1.0),
}
FLIGHT_METRICS = {
    "path_error_m": Metric("path error", "m"),
    "formation_error_m": Metric("formation error", "m"),
    "leader_error_m": Metric("leader error", "m"),
    "min_separation_m": Metric("least separation", "m"),
    "together": Metric("together", "%", 1.0),
    "safety_active": Metric("safety filter active", "%", 1.0),
    "splits": Metric("splits", ""),
    "near_misses": Metric("near misses", ""),
    "collisions": Metric("collisions", ""),
    "collided": Metric("collided", "%", 1.0),
    "split": Metric("split", "%", 1.0),
}
MISSION_METRICS = {
    "mission_success": Metric("mission success", "%", 1.0),
    "mission_arrived": Metric("arrived", "%", 1.0),
    "mission_time_s": Metric("mission time", "s"),
}
SURVIVOR_METRICS = {
    "survivors_formation_error_m": Metric("survivors' formation error", "m"),
    "survivors_together": Metric("survivors together", "%", 1.0),
    "survivors_connected": Metric("survivors connected", "%", 1.0),
}
MARKER_METRICS = {"marker_success": Metric("marker success", "%", 1.0), "unknown_id": Metric("unknown ID", "%", 1.0)}
METRICS = BASIC_METRICS | MARKER_METRICS | ESTIMATION_METRICS | FLIGHT_METRICS | MISSION_METRICS | SURVIVOR_METRICS
SHARES_OF_RUNS = ("all_identified", "collided", "split", "mission_success")  # each run has true or false
# Of the others, less is better.
MORE_IS_BETTER = {
    *("success", "availability", "all_identified", "connected", "marker_success"),
    *("located", "range_known", "coverage", "min_separation_m", "together"),
    *("mission_success", "mission_arrived", "survivors_together", "survivors_connected"),
}


def metrics_of(result: Result) -> dict[str, Any]:
    """Those of the METRICS that a run's result has."""
    parts = [part for part in (result, result.estimation, result.flight) if part]
    figures = {name: getattr(part, name) for part in parts for name in METRICS if hasattr(part, name)}
    for prefix, part in {"mission": result.mission, "survivors": result.flight and result.flight.survivors}.items():
        named = {f"{prefix}_{name}": value for name, value in vars(part).items()} if part else {}
        figures |= {name: value for name, value in named.items() if name in METRICS}
    return figures | events_of(figures)


def events_of(figures: Mapping[str, Any]) -> dict[str, bool]:
    """Return whether a run `collided` and whether it `split`, as far as its counts are known."""
    counts = {"collided": figures.get("collisions"), "split": figures.get("splits")}
    return {event: count > 0 for event, count in counts.items() if count is not None}


def mean_and_interval(runs: Sequence[Mapping[str, Any]], metric: str) -> tuple[float | None, Interval | None]:
    """Over the runs that have the metric."""
    samples = [run[metric] for run in runs if run.get(metric) is not None]
    if not samples:
        return None, None
    if metric in SHARES_OF_RUNS:
        return float(np.mean(samples)), share_interval(sum(samples), len(samples))
    if not METRICS[metric].unit and not any(samples):  # a count that has no spread yet may still be above 0
        return 0.0, share_interval(0, len(samples))
    return float(np.mean(samples)), mean_interval(samples, METRICS[metric].most)


def measured(points: Sequence[Mapping[str, Any]]) -> list[str]:
    """The basic metrics, and the others that some point has a value for. The survivors' only if they differ."""

    def has(point: Mapping[str, Any], name: str) -> bool:
        is_repeated = name in SURVIVOR_METRICS and point.get(name) == point.get(name.removeprefix("survivors_"))
        return point.get(name) is not None and not is_repeated

    return [name for name in METRICS if name in BASIC_METRICS or any(has(each, name) for each in points)]
