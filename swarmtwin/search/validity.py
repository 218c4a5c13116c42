"""Whether the result in a `search.json` could have come from a search. Views index and divide by its values."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from swarmtwin.scenario.ranges import is_number
from swarmtwin.study.metrics import METRICS
from swarmtwin.study.validity import LARGEST, Count, Figure, MetricName, Stored, is_value_of, require

Interval = Annotated[list[Figure], Field(min_length=2, max_length=2)]
Seeds = Annotated[list[Count], Field(min_length=1)]
DesignFile = Annotated[str, Field(pattern=r"^(best|trade-off)(-\d+)*\.yaml$")]

_ALWAYS_SHOWN = ("success", "collisions")


class _Range(Stored):
    low: Figure
    high: Figure
    log: bool
    choices: None = None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        require(self.low < self.high)
        require(self.low > 0 or not self.log)
        return self

    def holds(self, value: Any) -> bool:
        return is_number(value) and self.low <= value <= self.high


class _Choices(Stored):
    choices: Annotated[list[Any], Field(min_length=2)]

    def holds(self, value: Any) -> bool:
        return value in self.choices


class _Goal(Stored):
    name: str
    maximise: bool


class _Requirement(Stored):
    metric: MetricName
    relation: Literal["<=", "<", ">=", ">"]
    bound: Figure


class _Check(_Requirement):
    state: Literal["met", "unsure", "missed"]
    runs_within: Count


class _Trial(Stored):
    trial: Count
    values: dict[str, Any]
    state: Literal["failed", "finished", "dropped"]
    seeds: Count
    means: dict[str, Figure] | None
    meets: bool
    error: str | None


class _Design(Stored):
    values: dict[str, Any]
    runs: Count
    seeds: Count
    trusted: bool
    seeds_needed: Count
    requirements: list[_Check]

    @model_validator(mode="after")
    def _has_possible_figures(self) -> Self:
        figures = dict(self)
        for metric in METRICS.keys() & figures.keys():
            require(is_value_of(metric, figures[metric]))
            if (interval := figures.get(f"{metric}_interval", "missing")) is not None:
                require(isinstance(interval, list) and len(interval) == 2)
                require(all(is_number(end) and abs(end) <= LARGEST for end in interval))
        return self

    def has(self, metrics: Iterable[str]) -> bool:
        return dict(self).keys() >= set(metrics)


class _Finalist(_Design):
    trial: Count
    file: DesignFile


class _Gain(Stored):
    goal: str
    state: Literal["better", "worse", "tie", "unknown"]
    change: Figure | None
    interval: Interval | None


class _Result(Stored):
    name: str
    seeds: Seeds
    complete: bool
    warnings: list[str]
    provenance: dict[str, Any] = Field(default_factory=dict)


class _Search(_Result):
    vary: Annotated[dict[str, _Range | _Choices], Field(min_length=1)]
    goals: Annotated[list[_Goal], Field(min_length=1, max_length=2)]
    requirements: list[_Requirement]
    trials: list[_Trial]
    leader: Count | None
    runs: Count
    fresh_seeds: list[Count]
    verdict: Literal["better", "within_noise", "unmet", "trade_off", "worse", "uncompared"] | None
    best: _Finalist | None
    start: _Design | None
    front: list[_Finalist]
    gains: list[_Gain]
    side_effects: list[MetricName]

    @property
    def _aims(self) -> set[str]:
        return {goal.name for goal in self.goals} | {each.metric for each in self.requirements}

    def _is_design(self, values: Mapping[str, Any]) -> bool:
        return values.keys() == self.vary.keys() and all(self.vary[key].holds(values[key]) for key in values)

    @model_validator(mode="after")
    def _trials_fit_the_question(self) -> Self:
        require(self._aims <= METRICS.keys() | self.vary.keys())
        for number, trial in enumerate(self.trials):
            require(trial.trial == number)
            require(self._is_design(trial.values))
            require(not trial.meets if trial.means is None else trial.means.keys() == self._aims)
        require(self.leader is None or self.leader in [trial.trial for trial in self.trials if trial.means])
        return self

    @model_validator(mode="after")
    def _answer_fits_the_trials(self) -> Self:
        if not (self.best and self.start):
            require(not any([self.complete, self.best, self.start, self.verdict, self.front]))
            return self
        require(all([self.complete, self.verdict, self.fresh_seeds]))
        require(self.leader == self.best.trial)
        require([gain.goal for gain in self.gains] == [goal.name for goal in self.goals])
        require(all((gain.change is None) == (gain.state == "unknown") for gain in self.gains))
        for design in [self.best, *self.front]:
            require(design.trial < len(self.trials) and design.values == self.trials[design.trial].values)
        for each in [self.best, self.start, *self.front]:
            require(each.values.keys() == self.vary.keys())
            require(each.has([*(self._aims & METRICS.keys()), *self.side_effects, *_ALWAYS_SHOWN]))
            require(len(each.requirements) == len(self.requirements))
        # Of a closed loop, the table sets the winner's figure beside the start's.
        require(self.start.has(["leader_error_m"]) == self.best.has(["leader_error_m"]))
        return self


class _End(Stored):
    value: Any
    change: Figure | None
    interval: Interval | None
    clear: bool
    seeds: Count
    error: str | None


class _Key(Stored):
    key: str
    value: Any
    effect: Figure | None
    clear: bool
    how: str | None
    ends: list[_End]

    @model_validator(mode="after")
    def _follows_its_ends(self) -> Self:
        require(self.clear == any(end.clear for end in self.ends))
        require(all(None not in (end.change, self.effect) for end in self.ends if end.clear))
        return self


class _Sensitivity(_Result):
    metric: MetricName
    baseline: _Design | None
    seed_noise: Figure | None
    keys: list[_Key]
    unused: list[str]

    @model_validator(mode="after")
    def _has_its_baseline(self) -> Self:
        require(self.complete == bool(self.baseline and self.baseline.has([self.metric])))
        require(self.complete or not (self.baseline or self.keys))
        return self


class _Written(Stored):
    file: DesignFile
    values: dict[str, Any]


class _Earlier(Stored):
    designs: list[_Written]
    fresh_seeds: Annotated[int, Field(ge=0, le=10_000)]


def check_record(record: Mapping[str, Any]) -> None:
    """Raise a ValueError or a LookupError if any value of a `search.json` is impossible."""
    require(type(record["format_version"]) is int and record["format_version"] >= 1)
    require(isinstance(record["fingerprint"], str) and record["fingerprint"])
    forms: dict[str, type[Stored]] = {"optimise": _Search, "sensitivity": _Sensitivity}
    forms[str(record["kind"])].model_validate(record["result"])
    if "earlier" in record:
        _Earlier.model_validate(record["earlier"])
