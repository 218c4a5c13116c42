"""Which points of a sweep truly differ. Points share their seeds, so runs are compared in pairs."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swarmtwin.foundations.intervals import student_interval

# The metrics that points are ranked by, each with the sign that makes more better.
RANKED = {"success": 1, "range_error": -1, "formation_error_m": -1}


def differences_from_best(runs: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """For each ranked metric, every other point against the one with the best mean."""
    differences = []
    for metric, sign in RANKED.items():
        values: dict[int, dict[int, float]] = defaultdict(dict)
        for run in runs:
            if run.get(metric) is not None and (metric != "formation_error_m" or run.get("closed_loop")):
                values[run["point"]][run["seed"]] = run[metric]
        means = {point: sign * float(np.mean(list(by_seed.values()))) for point, by_seed in values.items()}
        best = max(means, key=means.__getitem__, default=0)
        # The best was picked from all pairs, so the 5% chance of a false winner is shared out among them.
        risk = 0.05 / max(math.comb(len(values), 2), 1)
        differences += [
            {"metric": metric, "point": point, "best": best} | _paired(values[point], values[best], risk)
            for point in values
            if point != best
        ]
    return differences


def _paired(own: Mapping[int, float], best: Mapping[int, float], risk: float) -> dict[str, Any]:
    samples = [own[seed] - best[seed] for seed in own if seed in best]
    interval = student_interval(samples, risk)
    return {
        "seeds": len(samples),
        "difference": float(np.mean(samples)) if samples else None,
        "interval": interval,
        "tie": interval is None or interval[0] <= 0 <= interval[1],
    }
