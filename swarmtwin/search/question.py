"""A search's question, checked before anything runs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.foundations.errors import InputError
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.physical.optics.background import background_of
from swarmtwin.physical.optics.noise import noise_of
from swarmtwin.preparation.software import software_of
from swarmtwin.scenario.changes import key_path
from swarmtwin.scenario.drawing import is_drawn
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scenario.ranges import is_number
from swarmtwin.scenario.schema import Settings
from swarmtwin.search.aims import Aims, objective_of, requirement_of
from swarmtwin.search.space import Axis, Choices, Values, axis_of, value_at
from swarmtwin.study.metrics import ESTIMATION_METRICS, METRICS

Parsed = TypeVar("Parsed")

_DRAWS_CHECKED = 100
_THRESHOLD = "receiver.threshold"
_SWAMPED_PIXELS = 1e-4  # the share of the bare background that noise lifts over the threshold


@dataclass(frozen=True, eq=False)
class Question:
    scenario: Scenario  # the starting design, with the whole `search` section
    axes: dict[str, Axis]
    aims: Aims

    @property
    def start(self) -> Values:
        settings = self.scenario.settings
        return {name: "drawn" if is_drawn(settings.draw, name) else value_at(settings, name) for name in self.axes}

    def holds(self, values: Values) -> bool:
        """Return whether `values` are a design that the search could try."""
        return values.keys() == self.axes.keys() and all(self.axes[name].holds(values[name]) for name in values)

    def draw(self, rng: np.random.Generator) -> Values:
        return {name: axis.draw(rng) for name, axis in self.axes.items()}

    def design(self, values: Values) -> Scenario:
        """Raises `InputError` for one that is invalid, or whose threshold is needlessly lost in the background.

        There the threshold does nothing, and each frame must be developed in full, which is up to 100 times as slow.
        It is needless if the threshold is varied, and can clear the background of the starting design.
        """
        design = self.scenario.changed(values, by="the search")
        if _THRESHOLD in values and all(map(is_number, ends := self.axes[_THRESHOLD].ends)):
            settings = design.settings
            if _swamped(settings, settings.receiver.threshold) and not _swamped(self.scenario.settings, max(ends)):
                raise InputError("Its background reaches its threshold, so it was passed over without a run.")
        return design


def _swamped(settings: Settings, threshold: int) -> bool:
    camera = settings.camera
    background = background_of(settings.world, camera)
    level = max(background["sky"], background["ground"])
    noise = noise_of(camera.read_noise, camera.electrons_per_level, level, threshold)
    return bool(noise["quiet_light"] < 0 or noise["tail_chance"] > _SWAMPED_PIXELS)


def pose_question(scenario: Scenario, plugins: Plugins, vary: Mapping[str, Any] | None, **given: Any) -> Question:
    """`vary` and `require` add to the scenario's `search`. Its other keys are replaced, unless None is `given`."""
    if require := given.pop("require", None):
        given["require"] = [*scenario.settings.search.require, *([require] if isinstance(require, str) else require)]
    changes = {f"search.{name}": value for name, value in given.items() if value is not None}
    if vary:
        changes["search.vary"] = scenario.settings.search.vary | dict(vary)
    scenario = scenario.changed(changes, by="the search")
    search, origin = scenario.settings.search, scenario.origin
    if not search.vary:
        raise origin.error(("search", "vary"), "is empty. Name a key, as in --vary camera.exposure_us=100..3000.")

    def parsed(path: KeyPath, parse: Callable[..., Parsed], *arguments: Any) -> Parsed:
        try:
            return parse(*arguments)
        except ValueError as error:
            raise origin.error(("search", *path), str(error)) from None

    # A section goes before the keys within it, which it would otherwise replace.
    names = sorted(search.vary, key=lambda name: any(_lies_within(name, other) for other in search.vary))
    axes = {name: parsed(("vary", name), axis_of, name, search.vary[name]) for name in names}
    goals = [parsed(("goal",), objective_of, text, axes) for text in search.goal]
    aims = Aims(goals, [parsed(("require",), requirement_of, text) for text in search.require])
    if len({goal.name for goal in goals}) < len(goals):
        raise origin.error(("search", "goal"), f"names {goals[0].name} twice. Keep one.")
    if not aims.metrics:
        raise origin.error(("search", "goal"), "needs no run. Add a requirement, as in --require 'success>=0.9'.")
    question = Question(scenario, axes, aims)
    require_estimator(_valid_designs(question, plugins), aims.metrics)
    return question


def _lies_within(name: str, section: str) -> bool:
    inner, outer = key_path(name), key_path(section)
    return len(inner) > len(outer) and inner[: len(outer)] == outer


def _valid_designs(question: Question, plugins: Plugins) -> list[Scenario]:
    """Some designs may be invalid. But a key or a choice that is so in every design was surely mistyped."""
    rng = np.random.default_rng(0)

    def first_valid(fixed: Values) -> Scenario:
        errors = []
        for _ in range(_DRAWS_CHECKED):
            try:
                design = question.scenario.changed(question.draw(rng) | fixed, by="the search")
                software_of(design, plugins)
                return design
            except InputError as error:
                errors.append(error)
        raise errors[0]

    choices = [
        {name: each} for name, axis in question.axes.items() if isinstance(axis, Choices) for each in axis.choices
    ]
    # A number out of its key's limits is only an invalid design, as it would be in a range.
    named = [fixed for fixed in choices if any(isinstance(value, str | dict) for value in fixed.values())]
    return [first_valid(fixed) for fixed in [{}, *named]]


def require_estimator(scenarios: Iterable[Scenario], metrics: Iterable[str]) -> None:
    needing = [metric for metric in metrics if metric in ESTIMATION_METRICS]
    if needing and not any(scenario.settings.estimator for scenario in scenarios):
        raise InputError(
            f"No estimator runs, so there is no {METRICS[needing[0]].label} to measure. "
            "Add --set estimation.estimator=filter."
        )
