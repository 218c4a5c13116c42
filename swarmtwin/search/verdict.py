"""The winner and the start on seeds that the search never saw, and what may be concluded from that.

The best of many noisy means is too good, so no figure of the search itself is used here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from swarmtwin.foundations.intervals import student_interval
from swarmtwin.scenario.ranges import is_number
from swarmtwin.search.aims import Objective, Requirement
from swarmtwin.search.space import Values
from swarmtwin.study.metrics import METRICS, MORE_IS_BETTER
from swarmtwin.study.precision import SeedBudget
from swarmtwin.study.statistics import summarise
from swarmtwin.study.task import Outcome

# A goal can be won at the cost of these: `success`, say, by turning the cameras away from what is hard to see.
_WATCHED = ("collisions", "near_misses", "availability", "connected", "wrong_id", "formation_error_m", "leader_error_m")


def measured_design(values: Values, outcomes: Sequence[Outcome], requirements: Sequence[Requirement]) -> dict[str, Any]:
    """As a sweep's point, with how it meets each requirement."""
    runs = [outcome | {"point": 0} for outcome in outcomes]
    (point,) = summarise("", "", [values], runs[0]["seed"], SeedBudget(len(runs), {}, 0), runs).points
    return point | {"requirements": [_check(each, point, outcomes) for each in requirements]}


def _check(requirement: Requirement, point: dict[str, Any], outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """It is `met` if the whole interval meets it and every run counts, and `unsure` if only the mean does."""
    samples = [run[requirement.metric] for run in outcomes if run.get(requirement.metric) is not None]
    mean, interval = point[requirement.metric], point[f"{requirement.metric}_interval"]
    if mean is None or not requirement.holds(mean):
        state = "missed"
    elif len(samples) == len(outcomes) and (all(map(requirement.holds, interval)) or _always(requirement, samples)):
        state = "met"
    else:
        state = "unsure"
    return asdict(requirement) | {"state": state, "runs_within": sum(map(requirement.holds, samples))}


def _always(requirement: Requirement, samples: Sequence[float]) -> bool:
    """No interval can show that a mean is exactly 0 or a share exactly 1, so it has to do that every run had it."""
    return requirement.bound in (0, METRICS[requirement.metric].most) and all(map(requirement.holds, samples))


def paired_change(
    runs: Sequence[Outcome], baseline: Sequence[Outcome], metric: str, risk: float = 0.05
) -> dict[str, Any]:
    """The mean change of a metric from run to run of the same seed. It is `clear` if its interval leaves out 0."""
    pairs = [(run.get(metric), other.get(metric)) for run, other in zip(runs, baseline, strict=True)]
    changes = [float(own) - float(other) for own, other in pairs if own is not None and other is not None]
    interval = student_interval(changes, risk)
    return {
        "change": float(np.mean(changes)) if changes else None,
        "interval": interval,
        "clear": interval is not None and not interval[0] <= 0 <= interval[1],
        "seeds": len(changes),
    }


def gain_in(
    goal: Objective, best: Values, start: Values, runs: Sequence[Outcome], baseline: Sequence[Outcome]
) -> dict[str, Any]:
    """Its `state` is `better`, `worse`, `tie`, or `unknown` where the start has nothing to compare."""
    if goal.name in METRICS:
        found = paired_change(runs, baseline, goal.name)
    else:
        change = best[goal.name] - start[goal.name] if is_number(start[goal.name]) else None
        found = {"change": change, "interval": None, "clear": bool(change), "seeds": len(runs)}
    if found["change"] is None:
        state = "unknown"
    else:
        state = "tie" if not found["clear"] else "better" if goal.cost(found["change"]) < 0 else "worse"
    return {"goal": goal.name, "state": state, "change": found["change"], "interval": found["interval"]}


def side_effects(runs: Sequence[Outcome], baseline: Sequence[Outcome], aimed: Sequence[str]) -> Iterator[str]:
    """The metrics that nothing asked for, and in which the winner is clearly worse than the start."""
    for metric in (metric for metric in _WATCHED if metric not in aimed):
        found = paired_change(runs, baseline, metric, 0.05 / len(_WATCHED))
        if found["clear"] and (found["change"] < 0) == (metric in MORE_IS_BETTER):
            yield metric


def verdict_of(best: dict[str, Any], start: dict[str, Any], gains: Sequence[dict[str, Any]]) -> str:
    """`unmet`, `better`, `trade_off`, `within_noise`, `worse`, or `uncompared` if the start gave no figure."""

    def misses(design: dict[str, Any]) -> bool:
        return any(check["state"] == "missed" for check in design["requirements"])

    states = {gain["state"] for gain in gains}
    if misses(best):
        return "unmet"
    if misses(start):
        return "trade_off" if "worse" in states else "better"
    if "unknown" in states:
        return "uncompared"
    if "better" in states:
        return "trade_off" if "worse" in states else "better"
    return "worse" if "worse" in states else "within_noise"
