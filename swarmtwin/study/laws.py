"""Which of a sweep's laws is better. A law is a choice of behaviour and estimator, and all laws fly the same seeds."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from swarmtwin.foundations.intervals import paired_share_interval, student_interval
from swarmtwin.study.metrics import MORE_IS_BETTER, SHARES_OF_RUNS

Run = Mapping[str, Any]
Values = Mapping[str, Any]  # of one point, by key

_LAW_KEYS = ("control", "control.behaviour", "estimation", "estimation.estimator")
_OF_A_FLIGHT = (
    "mission_success",
    "collided",
    "split",
    "mission_time_s",
    "formation_error_m",
    "leader_error_m",
    "min_separation_m",
)
_OF_AN_ESTIMATOR = ("located", "range_error")
_MOST_LAWS = 20
_WORST_LISTED = 3


def law_keys(points: Sequence[Values]) -> list[str]:
    """Return the varied keys that choose a law."""
    return [key for key in points[0] if key in _LAW_KEYS and any(point[key] != points[0][key] for point in points)]


def rival_pairs(points: Sequence[Values]) -> list[tuple[int, int]]:
    """Return the pairs of points that differ in their law alone."""
    keys, groups = law_keys(points), defaultdict(list)
    for index, point in enumerate(points if keys else ()):
        groups[json.dumps([value for key, value in point.items() if key not in keys])].append(index)
    return [pair for group in groups.values() if len(group) <= _MOST_LAWS for pair in combinations(group, 2)]


def compare_laws(runs: Sequence[Run], failures: Sequence[Run], points: Sequence[Values]) -> list[dict[str, Any]]:
    """Return a comparison for each pair of rivals and each metric. All their intervals together hold with 95%."""
    by_point: dict[int, dict[int, Run]] = defaultdict(dict)
    for run in runs:
        by_point[run["point"]][run["seed"]] = run
    varies_estimator = any(key.startswith("estimation") for key in law_keys(points))
    samples = {}
    for first, second in rival_pairs(points):
        shared = [(run, by_point[second][seed]) for seed, run in by_point[first].items() if seed in by_point[second]]
        is_flown = any(run.get("closed_loop") for pair in shared for run in pair)
        for metric in _OF_A_FLIGHT * is_flown + _OF_AN_ESTIMATOR * varies_estimator:
            pairs = [(one.get(metric), other.get(metric)) for one, other in shared]
            if pairs := [pair for pair in pairs if None not in pair]:
                samples[first, second, metric] = np.array(pairs, float)
    risk = 0.05 / max(len(samples), 1)
    comparisons = [_compared(*key, pairs, risk) for key, pairs in samples.items()]
    # Leaving out the flights on which a law stopped with an error would flatter it.
    failed = {(failure["point"], failure["seed"]) for failure in failures}
    for each in comparisons:
        if any((each["better"], seed) in failed for point in each["points"] for seed in by_point[point]):
            each["better"] = None
    return comparisons


def _compared(first: int, second: int, metric: str, pairs: np.ndarray, risk: float) -> dict[str, Any]:
    """`pairs` is (seeds, 2): the metric under the first law and under the second."""
    differences, sign = pairs[:, 0] - pairs[:, 1], 1 if metric in MORE_IS_BETTER else -1
    interval = student_interval(differences, risk)
    if metric in SHARES_OF_RUNS:
        interval = paired_share_interval(int((differences > 0).sum()), int((differences < 0).sum()), len(pairs), risk)
    is_clear = interval is not None and not interval[0] <= 0 <= interval[1]
    return {
        "metric": metric,
        "points": [first, second],
        "seeds": len(pairs),
        "means": pairs.mean(axis=0).tolist(),
        "difference": float(differences.mean()),
        "interval": interval,
        "wins": [int((sign * differences > 0).sum()), int((sign * differences < 0).sum())],
        "better": (first if sign * differences.mean() > 0 else second) if is_clear else None,
    }


def worst_runs(runs: Sequence[Run], point: int) -> list[Run]:
    """Return a point's worst runs: by errors, collisions, missions, splits, and what its law should keep small."""

    def badness(run: Run) -> tuple[float, ...]:
        failures = "error" in run, bool(run.get("collided")), run.get("mission_success") is False
        return *failures, bool(run.get("split")), run.get(chief_error(run)) or 0.0

    return sorted((run for run in runs if run["point"] == point), key=badness, reverse=True)[:_WORST_LISTED]


def chief_error(run: Run) -> str:
    """Return the name of the error that says most about a run of a law."""
    if not run.get("closed_loop"):
        return "range_error"
    if "mission_success" in run:
        return "mission_time_s"
    return "leader_error_m" if run.get("formation_error_m") is None else "formation_error_m"


def unequal_priors(runs: Sequence[Run], points: Sequence[Values]) -> Iterator[tuple[int, int]]:
    """Yield each pair of rivals of which only the first had the shape as its estimator's prior."""
    priors = {run["point"]: run["shape_prior"] for run in runs if run.get("shape_prior") is not None}
    for first, second in rival_pairs(points):
        if {priors.get(first), priors.get(second)} == {True, False}:
            yield (first, second) if priors[first] else (second, first)
