"""Which designs to try next, by Optuna's tree-structured Parzen estimator."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from swarmtwin.foundations.randomness import stream
from swarmtwin.search.aims import Standing
from swarmtwin.search.question import Question
from swarmtwin.search.space import Axis, Choices, Values

_RANDOM_FIRST = 8  # designs, before there is anything to learn from
_REACHES = np.geomspace(0.03, 0.5, 100).tolist()  # of the draws around a design that Optuna proposes again
_DRAWS = 1000  # without a new design, after which there is taken to be none
_INVALID = 1e30  # a shortfall that no valid design has


class Proposals:
    """Never proposes a design twice. It keeps no file: told the same, it proposes the same."""

    def __init__(self, question: Question) -> None:
        self._question = question
        self._rng = stream(question.scenario.settings.seed, "search")
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=_RANDOM_FIRST,
            multivariate=True,
            seed=int(self._rng.integers(2**32)),
        )
        with _quietly():
            self._study = optuna.create_study(sampler=sampler, directions=["minimize"] * len(question.aims.goals))
        self._distributions = {name: _distribution(axis) for name, axis in question.axes.items()}
        self._trials: dict[str, optuna.Trial] = {}
        if question.holds(question.start):
            self._enqueue(question.start)

    def next_design(self) -> Values | None:
        """The first is the starting design, if that lies within the ranges. None when every design has been tried."""
        while True:
            with _quietly():
                trial = self._study.ask(self._distributions)
                values = {name: _value(axis, trial.params[name]) for name, axis in self._question.axes.items()}
                if self._trials.setdefault(_identity(values), trial) is trial:
                    return values
                self._study.tell(trial, state=optuna.trial.TrialState.FAIL)
            if not (untried := self._untried_near(values)):
                return None
            self._enqueue(untried)

    def _untried_near(self, values: Values) -> Values | None:
        axes = self._question.axes
        near = (
            {name: axis.draw_near(values[name], reach, self._rng) for name, axis in axes.items()} for reach in _REACHES
        )
        anywhere = (self._question.draw(self._rng) for _ in range(_DRAWS))
        return next((each for each in chain(near, anywhere) if _identity(each) not in self._trials), None)

    def tell(self, values: Values, standing: Standing | None) -> None:
        """An invalid design has no standing, and designs like it are avoided."""
        trial = self._trials[_identity(values)]
        with _quietly():
            trial.set_constraint("shortfall", standing.shortfall if standing else _INVALID)
            self._study.tell(trial, standing.costs if standing else [0.0] * len(self._question.aims.goals))

    def _enqueue(self, values: Values) -> None:
        axes = self._question.axes
        self._study.enqueue_trial({name: _parameter(axes[name], value) for name, value in values.items()})


@contextmanager
def _quietly() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _identity(values: Values) -> str:
    return json.dumps(values, sort_keys=True)


# Choices and steps go to Optuna by their index, since it takes no mappings and rounds steps in its own way.
def _distribution(axis: Axis) -> BaseDistribution:
    if isinstance(axis, Choices):
        return CategoricalDistribution(range(len(axis.choices)))
    if axis.step:
        return IntDistribution(0, _parameter(axis, axis.high))
    return FloatDistribution(axis.low, axis.high, log=axis.log)


def _parameter(axis: Axis, value: Any) -> Any:
    if isinstance(axis, Choices):
        return axis.choices.index(value)
    return round((value - axis.low) / axis.step) if axis.step else float(value)


def _value(axis: Axis, parameter: Any) -> Any:
    if isinstance(axis, Choices):
        return axis.choices[parameter]
    return axis.tidy(axis.low + parameter * axis.step if axis.step else parameter)
