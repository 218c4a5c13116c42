"""The code that a scenario names for its UAVs to run."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from swarmtwin.foundations.errors import InputError
from swarmtwin.onboard.behaviour.registry import BEHAVIOURS, find_behaviour
from swarmtwin.onboard.estimation.registry import find_estimator
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.onboard.receiver.pipeline import Stages
from swarmtwin.onboard.receiver.registry import find_stage
from swarmtwin.scenario.loading import Scenario


class Software(NamedTuple):
    """What builds each part from its setup."""

    stages: Stages
    estimator: Any  # or None
    behaviour: Any  # or None, where UAVs fly paths or their commands come from elsewhere

    @property
    def plugins(self) -> list[type]:
        """The users' classes among them."""
        parts = (*self.stages, self.estimator, self.behaviour)
        return [part.args[-1] for part in parts if isinstance(part, partial)]


def software_of(scenario: Scenario, plugins: Plugins, steered: bool = True) -> Software:
    """A run that is not `steered` by its behaviour gets its commands from a log or from the caller."""

    def found(path: tuple[str, str], finder: Callable[[str, Plugins], Any], name: str | None) -> Any:
        try:
            return finder(name, plugins) if name else None
        except InputError as error:
            raise scenario.origin.error(path, f"cannot be used: {error}") from error.__cause__

    settings, control = scenario.settings, scenario.settings.control
    stages = (
        found(("receiver", kind), partial(find_stage, kind), getattr(settings.receiver, kind))
        for kind in Stages._fields
    )
    name = control.behaviour if control.closed_loop and steered else None
    if name in BEHAVIOURS:
        scenario.origin.validate(BEHAVIOURS[name].Options, control.options, within=("control", "options"))
    if name and control.sensing == "cameras" and not settings.estimator:
        raise scenario.origin.error(
            ("estimation", "estimator"),
            f"is none, but {name} flies on estimates. Remove it, or set control.sensing: truth.",
        )
    estimator = found(("estimation", "estimator"), find_estimator, settings.estimator)
    return Software(Stages(*stages), estimator, found(("control", "behaviour"), find_behaviour, name))
