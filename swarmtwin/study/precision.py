"""How many seeds a sweep's point needs.

Two UAVs whose clocks run at one rate keep nearly the phase that they drew at power-on. In the few pairs where that
puts an exposure on a bit edge, the link is poor for the whole run. A sample without such a pair has a narrow interval
in the wrong place, and nothing in it shows that. So trust goes by the number of pairs drawn, and not by the spread.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.results import Result
from swarmtwin.study.metrics import mean_and_interval

_LEAST_SEEDS = 5
_LEAST_CLOCK_PAIRS = 200  # over all seeds; benchmarks/intervals.py measures the coverage that this gives


class SeedBudget(NamedTuple):
    """When a point has had enough seeds."""

    seeds: int  # the least
    precision: Mapping[str, float]  # by metric, how far its interval may reach from its mean
    max_seeds: int


def clock_pairs(settings: Settings, result: Result) -> int | None:
    """The pairs of clocks whose phase at power-on decided a link. None if no phase did."""
    clocks = [settings.hardware(uav, "clock") for uav in range(len(settings.swarm.uavs or [0]))]
    slips = min(abs((led.led_hz or led.rate_hz) - camera.rate_hz) for led in clocks for camera in clocks)
    if slips * (result.duration_s - settings.scoring.warm_up_s) >= 1 or all(each.phase is not None for each in clocks):
        return None
    return len({frozenset((link.observer, link.target)) for link in result.links if link.visible})


def seeds_to_trust(runs: Sequence[Mapping[str, Any]]) -> int:
    pairs = [run["clock_pairs"] for run in runs if run.get("clock_pairs")]
    return max(_LEAST_SEEDS, math.ceil(_LEAST_CLOCK_PAIRS / np.mean(pairs)) if pairs else 0)


def seeds_for_precision(runs: Sequence[Mapping[str, Any]], precision: Mapping[str, float]) -> int:
    """By the spread so far. It is at most the number of runs once the precision is reached."""
    excess = 0.0
    for metric, wanted in precision.items():
        mean, interval = mean_and_interval(runs, metric)
        if mean is not None and interval:
            excess = max(excess, (mean - interval[0]) / wanted, (interval[1] - mean) / wanted)
    return math.ceil(len(runs) * excess**2)


def tried_at_each_point(
    outcomes: Iterable[dict[str, Any]], points: int, first_seed: int
) -> list[dict[int, dict[str, Any]]]:
    """Each point's outcomes, by their seed's place in order."""
    tried: list[dict[int, dict[str, Any]]] = [{} for _ in range(points)]
    for outcome in outcomes:
        tried[outcome["point"]][outcome["seed"] - first_seed] = outcome
    return tried


def seeds_wanted(tried: Mapping[int, Mapping[str, Any]], budget: SeedBudget) -> int:
    """`tried` are the outcomes so far, by their seed's place in order.

    Seeds are added in rounds, each decided by the whole rounds before it. So the answer does not depend on the order
    in which runs finish, or on whether the sweep was resumed.
    """
    count = budget.seeds
    while budget.precision and count < budget.max_seeds and all(place in tried for place in range(count)):
        runs = [tried[place] for place in range(count) if "error" not in tried[place]]
        needed = max(seeds_to_trust(runs), min(seeds_for_precision(runs, budget.precision), 2 * count))
        if not runs or needed <= len(runs):
            break
        count = min(count + needed - len(runs), budget.max_seeds)
    return count
