"""The code that a scenario names for its UAVs to run."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from swarmtwin.foundations.errors import InputError
from swarmtwin.onboard.behaviour.built_in import BuiltInBehaviour
from swarmtwin.onboard.behaviour.registry import find_behaviour
from swarmtwin.onboard.estimation.registry import find_estimator
from swarmtwin.onboard.plugins import Plugins, class_of
from swarmtwin.onboard.receiver.pipeline import Stages
from swarmtwin.onboard.receiver.registry import find_stage
from swarmtwin.scenario.loading import Scenario

FINDERS: dict[str, Callable[[str, Plugins], Any]] = {kind: partial(find_stage, kind) for kind in Stages._fields} | {
    "estimator": find_estimator,
    "behaviour": find_behaviour,
}


class Software(NamedTuple):
    """What builds each part from its setup."""

    stages: Stages
    estimator: Any  # or None
    behaviour: Any  # or None, where UAVs fly paths or their commands come from elsewhere
    options: dict[str, Any]  # the behaviour's
    keeps_shape: bool = False  # as the behaviour declares it
    uses_shape: bool = True  # likewise

    @property
    def plugins(self) -> dict[str, type]:
        """The users' classes among them, each by its kind and name, such as `behaviour mine`."""
        parts = self.stages._asdict() | {"estimator": self.estimator, "behaviour": self.behaviour}
        return {f"{kind} {part.args[0]}": class_of(part) for kind, part in parts.items() if isinstance(part, partial)}


def software_of(scenario: Scenario, plugins: Plugins, steered: bool = True) -> Software:
    """A run that is not `steered` by its behaviour gets its commands from a log or from the caller."""

    def found(section: str, kind: str, name: str | None) -> Any:
        try:
            return FINDERS[kind](name, plugins) if name else None
        except InputError as error:
            raise scenario.origin.error((section, kind), f"cannot be used: {error}") from error.__cause__

    settings, control = scenario.settings, scenario.settings.control
    stages = (found("receiver", kind, getattr(settings.receiver, kind)) for kind in Stages._fields)
    name = control.behaviour if control.closed_loop and steered else None
    if name and control.sensing == "cameras" and not settings.estimator:
        raise scenario.origin.error(
            ("estimation", "estimator"),
            f"is none, but {name} flies on estimates. Remove it, or set control.sensing: truth.",
        )
    estimator = found("estimation", "estimator", settings.estimator)
    behaviour = found("control", "behaviour", name)
    law = class_of(behaviour)
    if isinstance(law, type) and issubclass(law, BuiltInBehaviour):
        _check_options(scenario, law)
    declared = bool(getattr(law, "keeps_shape", False)), bool(getattr(law, "uses_shape", True))
    return Software(Stages(*stages), estimator, behaviour, control.behaviour_options, *declared)


def _check_options(scenario: Scenario, law: type[BuiltInBehaviour]) -> None:
    """A class that only inherits its `Options` may read further keys itself, so those pass."""
    control = scenario.settings.control
    own = control.options_for.get(control.behaviour, {})
    for place, options in {("options",): control.options, ("options_for", control.behaviour): own}.items():
        checked = options if "Options" in vars(law) else law.own_options(options)
        try:
            scenario.origin.validate(law.Options, checked, within=("control", *place))
        except InputError as error:
            if place != ("options",) or checked.keys() <= law.Options.model_fields.keys():
                raise
            cure = "An option for another law goes under control.options_for, and then that law's name."
            raise InputError(f"{error} These are the options of {control.behaviour}. {cure}") from None
