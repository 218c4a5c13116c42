"""Finding a stage by name: among the caller's plug-ins, the built-in ones, or installed entry points.

A scenario only ever names a stage. It cannot bring code with it.
"""

import sys
from collections.abc import Iterable, Sequence
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from swarmtwin.errors import InputError, suggest
from swarmtwin.files.source import Source
from swarmtwin.receiver.detector import ContrastDetector
from swarmtwin.receiver.guards import GuardedClassifier, GuardedDetector, GuardedTracker, blaming
from swarmtwin.receiver.hough import HoughTracker
from swarmtwin.receiver.matching import CorrelationClassifier, NearestClassifier
from swarmtwin.receiver.polynomial import PolynomialTracker
from swarmtwin.receiver.protocols import Classifier, Detector, Tracker
from swarmtwin.receiver.sequential import SequentialClassifier

Plugins = Sequence[type]

BUILT_IN: dict[str, dict[str, type]] = {
    "detector": {"contrast": ContrastDetector},
    "tracker": {"polynomial": PolynomialTracker, "hough": HoughTracker},
    "classifier": {
        "correlation": CorrelationClassifier,
        "nearest": NearestClassifier,
        "sequential": SequentialClassifier,
    },
}
_PROTOCOLS: dict[str, Any] = {"detector": Detector, "tracker": Tracker, "classifier": Classifier}
_GUARDS = {"detector": GuardedDetector, "tracker": GuardedTracker, "classifier": GuardedClassifier}


def find_stage(kind: str, name: str, plugins: Plugins) -> Any:
    """What builds the `kind` of stage called `name` from a `Setup`."""
    name = name.lower()
    own = {_name_of(plugin): plugin for plugin in plugins if issubclass(plugin, _PROTOCOLS[kind])}
    if name in BUILT_IN[kind]:
        if name in own:
            raise InputError(f"{name} is both a plug-in and a built-in {kind}. Give the plug-in another name.")
        return BUILT_IN[kind][name]
    installed = {point.name.lower(): point for point in entry_points(group=f"swarmtwin.{kind}s")}
    if name not in own and name not in installed:
        hint = suggest(name, [*BUILT_IN[kind], *own, *installed])
        raise InputError(f"{name} is not a known {kind}. {hint} Load your own with --plugin FILE.")
    with blaming(name):
        return partial(_GUARDS[kind], name, own.get(name) or installed[name].load())


def load_plugins(paths: Iterable[Path]) -> list[type]:
    """Run each Python file, and return the detectors, trackers and classifiers that it defines."""
    plugins: list[type] = []
    for path in paths:
        source = Source.read(path)
        module = ModuleType(f"swarmtwin_plugin_{len(plugins)}")
        module.__file__ = source.name
        # Dataclasses look their module up while it runs. Unlisted again, its classes travel to workers by value.
        sys.modules[module.__name__] = module
        try:
            with blaming(source.name):
                exec(compile(source.text("a Python file"), source.name, "exec"), vars(module))
        finally:
            del sys.modules[module.__name__]
        defined = [
            each for each in vars(module).values() if isinstance(each, type) and each.__module__ == module.__name__
        ]
        stages = [each for each in defined if issubclass(each, tuple(_PROTOCOLS.values()))]
        if not stages:
            raise InputError(f"{path} defines no stage. Give it a class with a method detect, update or classify.")
        plugins += stages
    return plugins


def _name_of(plugin: type) -> str:
    return str(getattr(plugin, "name", plugin.__name__)).lower()
