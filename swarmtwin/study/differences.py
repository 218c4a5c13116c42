"""Which points of a sweep truly differ. Points share their seeds, so runs are compared in pairs."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from swarmtwin.foundations.intervals import paired_share_interval, student_interval
from swarmtwin.study.metrics import SHARES_OF_RUNS

Runs = Sequence[Mapping[str, Any]]
BySeed = Mapping[int, float]

# The metrics that points are ranked by, each with the sign that makes more better.
RANKED = {"mission_success": 1, "success": 1, "range_error": -1, "formation_error_m": -1}
# A difference this small is taken not to matter. These are choices, not measurements.
_NEGLIGIBLE = {"mission_success": 0.05, "success": 0.02, "range_error": 0.005, "formation_error_m": 0.1}
_WIDEST_TIE = 5  # times that; a wider interval shows nothing, however near the means are


def differences_from_best(runs: Runs) -> list[dict[str, Any]]:
    """For each ranked metric, every other point against the one with the best mean."""
    return [each for metric in RANKED for each in _against_best(metric, [_by_point(runs, metric)])]


def differences_by_key(runs: Runs, points: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The same among the points that differ in one `key` alone, if several keys vary. `points` are their values."""
    keys = [key for key in points[0] if any(point[key] != points[0][key] for point in points)]
    differences = []
    for metric in RANKED if len(keys) > 1 else ():
        values = _by_point(runs, metric)
        for key in keys:
            groups: dict[str, dict[int, BySeed]] = defaultdict(dict)
            for point, by_seed in values.items():
                groups[json.dumps([points[point][other] for other in keys if other != key])][point] = by_seed
            differences += [{"key": key} | each for each in _against_best(metric, list(groups.values()))]
    return differences


def _by_point(runs: Runs, metric: str) -> Mapping[int, BySeed]:
    values: dict[int, dict[int, float]] = defaultdict(dict)
    for run in runs:
        if run.get(metric) is not None and (metric != "formation_error_m" or run.get("closed_loop")):
            values[run["point"]][run["seed"]] = run[metric]
    return values


def _against_best(metric: str, groups: Sequence[Mapping[int, BySeed]]) -> Iterator[dict[str, Any]]:
    # Each best was picked from all pairs of its group, so the 5% chance of a false winner is shared out among them.
    risk = 0.05 / max(sum(math.comb(len(group), 2) for group in groups), 1)
    for group in groups:
        means = {point: RANKED[metric] * float(np.mean(list(by_seed.values()))) for point, by_seed in group.items()}
        best = max(means, key=means.__getitem__, default=0)
        for point in (point for point in group if point != best):
            paired = _paired(group[point], group[best], risk, metric)
            yield {"metric": metric, "point": point, "best": best} | paired


def _paired(own: BySeed, best: BySeed, risk: float, metric: str) -> dict[str, Any]:
    samples = [own[seed] - best[seed] for seed in own if seed in best]
    interval, difference = student_interval(samples, risk), float(np.mean(samples)) if samples else None
    if samples and metric in SHARES_OF_RUNS:
        interval = paired_share_interval(samples.count(1), samples.count(-1), len(samples), risk)
    negligible = _NEGLIGIBLE[metric]
    holds_zero = interval is None or interval[0] <= 0 <= interval[1]
    alike = interval and abs(difference or 0) <= negligible and max(map(abs, interval)) <= _WIDEST_TIE * negligible
    return {
        "seeds": len(samples),
        "difference": difference,
        "interval": interval,
        "tie": holds_zero,
        "verdict": "worse" if not holds_zero else "tie" if alike else "too few seeds",
    }
