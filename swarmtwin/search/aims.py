"""What makes one design better than another: its goals and its requirements."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.errors import suggest
from swarmtwin.scenario.ranges import is_number
from swarmtwin.search.space import Axis, Values
from swarmtwin.study.metrics import METRICS, MORE_IS_BETTER
from swarmtwin.study.task import Outcome

_GOAL = re.compile(r"\s*(?:(max|min)(?:imi[sz]e)?[\s:]+)?(\S+)\s*", re.IGNORECASE)
_BOUND = re.compile(
    r"\s*([\w.]+)\s*(<=|>=|≤|≥|==|=|<|>)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(%?)\s*", re.I
)

Means = dict[str, float]  # by metric, or by a varied key that is a goal


@dataclass(frozen=True)
class Objective:
    name: str  # of a metric or a varied key
    maximise: bool

    def cost(self, value: float) -> float:
        return -value if self.maximise else value


@dataclass(frozen=True)
class Requirement:
    metric: str
    relation: str  # <=, <, >= or >
    bound: float

    def holds(self, value: float) -> bool:
        return self.excess(value) < 0 or (value == self.bound and "=" in self.relation)

    def excess(self, value: float) -> float:
        return value - self.bound if "<" in self.relation else self.bound - value

    def shortfall(self, value: float) -> float:
        """0 if it holds. Otherwise the miss over the room that the bound leaves, so that requirements can be added."""
        most = METRICS[self.metric].most
        room = most - self.bound if ">" in self.relation and math.isfinite(most) else self.bound
        return 0.0 if self.holds(value) else max(self.excess(value) / (room or 1.0), 1e-12)


class Standing(NamedTuple):
    shortfall: float  # 0 if every requirement holds
    costs: tuple[float, ...]  # one for each goal; less is better

    def beats(self, other: "Standing") -> bool:
        if self.shortfall != other.shortfall:
            return self.shortfall < other.shortfall
        return self.costs != other.costs and all(np.less_equal(self.costs, other.costs))


@dataclass(frozen=True)
class Aims:
    goals: list[Objective]
    requirements: list[Requirement]

    @property
    def metrics(self) -> list[str]:
        names = [goal.name for goal in self.goals if goal.name in METRICS]
        return list(dict.fromkeys(names + [each.metric for each in self.requirements]))

    def means(self, values: Values, runs: Sequence[Outcome]) -> Means:
        of_keys = {goal.name: float(values[goal.name]) for goal in self.goals if goal.name not in METRICS}
        return of_keys | {metric: float(np.mean([run[metric] for run in runs])) for metric in self.metrics}

    def standing(self, means: Means) -> Standing:
        shortfall = sum(each.shortfall(means[each.metric]) for each in self.requirements)
        return Standing(shortfall, tuple(goal.cost(means[goal.name]) for goal in self.goals))


def metric_named(text: str) -> str:
    """A run's JSON has some metrics under `flight` and `estimation`, and they may be named so."""
    name = re.sub(r"^(flight|estimation)\.", "", text.strip().lower())
    if name not in METRICS:
        raise ValueError(f"names {text}, which is not a metric. {suggest(name, METRICS)}")
    return name


def objective_of(text: str, axes: Mapping[str, Axis]) -> Objective:
    """Raises a ValueError whose text follows the key's name, as `requirement_of` does."""
    if not (found := _GOAL.fullmatch(text)):
        raise ValueError(f"is {text}. Write a metric such as success, or a varied key after max or min.")
    way, name = found[1] and found[1].lower(), found[2]
    if name not in axes:
        if "." in name and name.rpartition(".")[2] not in METRICS:
            raise ValueError(f"names {name}, which is neither a metric nor a varied key. {suggest(name, axes)}")
        metric = metric_named(name)
        return Objective(metric, way == "max" if way else metric in MORE_IS_BETTER)
    if not way or not all(map(is_number, axes[name].ends)):
        raise ValueError(f"is the varied key {name}. Give it numbers to take, and write max {name} or min {name}.")
    return Objective(name, way == "max")


def requirement_of(text: str) -> Requirement:
    if not (found := _BOUND.fullmatch(text)):
        raise ValueError(f"is {text}, not a bound. Write it as in 'wrong_id <= 0.01', in quotes on a command line.")
    metric, relation = metric_named(found[1]), {"≤": "<=", "≥": ">="}.get(found[2], found[2])
    bound, (_, unit, most) = float(found[3]) / (100 if found[4] else 1), METRICS[metric]
    if found[4] and unit != "%":
        raise ValueError(f"gives {metric} in percent, but it is no share. Remove the %.")
    if not 0 <= bound <= most:
        cure = "Write a share, such as 0.01 or 1%." if bound > 0 else "Make it 0 or more."
        raise ValueError(f"bounds {metric} at {bound:g}, which it can never reach. {cure}")
    if relation in ("=", "=="):
        if bound not in (0, most):
            raise ValueError(f"asks for a mean of exactly {bound:g}, which no design will have. Use <= or >=.")
        relation = "<=" if bound == 0 else ">="
    if (relation, bound) in (("<", 0), (">", most)):
        raise ValueError(f"asks for {metric} {relation} {bound:g}, which it can never be. Use {relation}=.")
    return Requirement(metric, relation, bound)


def flaw_of(outcomes: Sequence[Mapping[str, Any]], metrics: Sequence[str]) -> str | None:
    """Why these runs cannot be judged. A mean over just the runs that went well would flatter a design."""
    for outcome in outcomes:
        if "error" in outcome:
            return outcome["error"]
        for metric in (metric for metric in metrics if outcome.get(metric) is None or _vacuous(outcome, metric)):
            return f"With seed {outcome['seed']}, the run had nothing to measure {metric} on."
    return None


def _vacuous(outcome: Mapping[str, Any], metric: str) -> bool:
    """A blind receiver names no wrong ID."""
    return metric in ("wrong_id", "unknown_id") and not outcome[metric] and not outcome["availability"]
