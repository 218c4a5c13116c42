"""A digest of the plug-ins that a study runs, so that results of other code are never taken for its own.

It is taken from the code in memory. A notebook's class has no file, and a file may be edited after it was imported.
"""

import hashlib
from collections.abc import Iterable, Iterator
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from swarmtwin.onboard.plugins import Plugins, is_library
from swarmtwin.preparation.software import software_of
from swarmtwin.scenario.loading import Scenario

_PLAIN = (str, bytes, int, float, complex, np.generic, type(None), range)
_BOOKKEEPING = {"__module__", "__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}


def plugin_digest(scenarios: Iterable[Scenario], plugins: Plugins) -> str:
    """It is "" if they run only built-in stages. Raises `InputError` for a stage that cannot be found."""
    keys = {"receiver", "estimation", "control"}
    distinct = {scenario.settings.model_dump_json(include=keys): scenario for scenario in scenarios}
    stages = [stage for scenario in distinct.values() for stage in software_of(scenario, plugins).plugins]
    digest = hashlib.sha256()
    for stage in dict.fromkeys(stages):
        for part in _Walk(stage).parts(stage):
            digest.update(part.encode(errors="replace") + b"\0")
    return digest.hexdigest() if stages else ""


class _Walk:
    """Through a class and all that its code names. Libraries count by name, but for the stage's own package."""

    def __init__(self, stage: type) -> None:
        self._package = stage.__module__.partition(".")[0]
        self._seen: dict[int, Any] = {}

    def parts(self, thing: Any) -> Iterator[str]:
        if isinstance(thing, _PLAIN):
            yield repr(thing)
        elif isinstance(thing, set | frozenset):
            yield from sorted(repr(each) for each in thing if isinstance(each, _PLAIN))
        elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            yield f"{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
        elif isinstance(thing, tuple) or id(thing) not in self._seen:
            self._seen[id(thing)] = thing
            yield (thing if isinstance(thing, type | FunctionType) else type(thing)).__qualname__
            for inner in self._within(thing):
                yield from self.parts(inner)

    def _within(self, thing: Any) -> Iterable[Any]:
        if isinstance(thing, list | tuple):
            return thing
        if isinstance(thing, dict):
            return list(thing.items())
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_names, thing.co_consts
        if isinstance(thing, partial):
            return thing.func, thing.args, thing.keywords
        if isinstance(thing, property):
            return [thing.fget]
        if isinstance(thing, FunctionType) and self._is_own(thing.__globals__.get("__name__")):
            cells = [cell.cell_contents for cell in thing.__closure__ or () if "empty" not in repr(cell)]
            named = self._named(thing.__globals__, _names_in(thing.__code__), set())
            return thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, named
        if isinstance(thing, type):
            own = self._is_own(thing.__module__)
            return [thing.__bases__, *(item for item in vars(thing).items() if own and item[0] not in _BOOKKEEPING)]
        if isinstance(thing, ModuleType):
            return [thing.__name__]
        if self._is_own(type(thing).__module__):
            return type(thing), getattr(thing, "__dict__", None)
        # What a decorator, such as numba's or `staticmethod`, has wrapped.
        return [getattr(thing, name, None) for name in ("__wrapped__", "func")]

    def _named(self, namespace: dict[str, Any], names: list[str], entered: set[str]) -> list[Any]:
        found = [namespace[name] for name in names if name in namespace and not name.startswith("__")]
        for module in [each for each in found if isinstance(each, ModuleType)]:
            if module.__name__ not in entered and self._is_own(module.__name__):
                entered.add(module.__name__)
                found += self._named(vars(module), names, entered)
        return found

    def _is_own(self, module: str | None) -> bool:
        name = str(module)
        return name.partition(".")[0] == self._package or not is_library(name)


def _names_in(code: CodeType) -> list[str]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names_in(each))
    return [*code.co_names, *inner]
