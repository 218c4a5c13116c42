"""A digest of a plug-in's code, so that results of other code are never taken for its own.

It is taken from memory: a notebook's class has no file, and a file may be edited after it was imported. It covers the
class, and all that its code names: functions, constants, objects, the user's modules, files and
environment variables.
"""

import dis
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from swarmtwin.onboard.plugins import is_installed, is_library

_PLAIN = (str, bytes, int, float, complex, np.generic, type(None), range, PurePath)
_BOOKKEEPING = {
    *("__module__", "__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "__abstractmethods__"),
}
_MOST_DEPTH = 200  # of objects within objects, below which only their types count


class PluginCode:
    """A walk through one class. Libraries count by name, but for the class's own package."""

    def __init__(self, stage: type) -> None:
        self.modules: set[str] = set()  # the user's, which the walk entered
        self.late_imports: dict[str, ModuleType] = {}  # those of them that a function imports as it runs
        self.reads_globals = False  # through `globals()`, so that its code does not name what it needs
        self._package = stage.__module__.partition(".")[0]
        self._seen: dict[int, tuple[int, Any]] = {}  # by id: its place in the walk, and itself so that the id lasts
        digest = hashlib.sha256()
        for part in self._parts(stage, 0):
            digest.update(part.encode(errors="replace") + b"\0")
        self.digest = digest.hexdigest()[:16]

    def _parts(self, thing: Any, depth: int) -> Iterator[str]:
        if isinstance(thing, _PLAIN):
            yield repr(thing) + (_named_by(thing) if isinstance(thing, str | PurePath) else "")
        elif isinstance(thing, set | frozenset):
            yield from sorted("".join(self._parts(each, depth + 1)) for each in thing)
        elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            yield f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
        elif id(thing) in self._seen:
            yield f"again {self._seen[id(thing)][0]}"
        else:
            if not isinstance(thing, tuple):  # whether equal tuples are one object is up to the interpreter
                self._seen[id(thing)] = len(self._seen), thing
            yield f"({(thing if isinstance(thing, type | FunctionType) else type(thing)).__qualname__}"
            for inner in self._within(thing) if depth < _MOST_DEPTH else ():
                yield from self._parts(inner, depth + 1)
            yield ")"

    def _within(self, thing: Any) -> Iterable[Any]:
        if type(thing) in (list, tuple):
            return thing
        if type(thing) is dict:
            return list(thing.items())
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts
        if isinstance(thing, FunctionType):
            return self._within_function(thing)
        if isinstance(thing, type):
            own = vars(thing).keys() - _BOOKKEEPING if self._is_own(thing.__module__) else ()
            return [thing.__bases__, *((name, vars(thing)[name]) for name in sorted(own))]
        if isinstance(thing, ModuleType):
            return [thing.__name__, _public(vars(thing)) if self._is_own(thing.__name__) else None]
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, cached_property):
            return [thing.func]
        return _state_of(thing)

    def _within_function(self, function: FunctionType) -> Iterable[Any]:
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # the cell is empty
                cells.append(cell.cell_contents)
        if not self._is_own(function.__globals__.get("__name__")):
            return function.__module__, [each for each in cells if isinstance(each, FunctionType)]  # a decorator's
        names, imported = _names_in(function.__code__)
        named = [function.__globals__[name] for name in names if name in function.__globals__]
        if "globals" in names:
            self.reads_globals = True
            named.append(_public(function.__globals__))
        late = {name: module for name in imported if (module := _users_module(name))}
        self.late_imports |= late
        return function.__code__, function.__defaults__, function.__kwdefaults__, cells, named, late

    def _is_own(self, module: str | None) -> bool:
        name = str(module)
        if not is_library(name):
            self.modules.add(name)
        return name in self.modules or name.partition(".")[0] == self._package != "swarmtwin"


def _public(namespace: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(name, namespace[name]) for name in sorted(namespace) if not name.startswith("__")]


def _users_module(name: str) -> ModuleType | None:
    """Import a module that a function imports as it runs, unless that is a library."""
    with suppress(Exception):
        spec = (
            None
            if name.partition(".")[0] in (*sys.stdlib_module_names, "swarmtwin")
            else find_spec(name.partition(".")[0])
        )
        if spec and not is_installed(spec.origin or next(iter(spec.submodule_search_locations or ()))):
            return import_module(name)
    return None


def _state_of(thing: Any) -> list[Any]:
    """Return what makes up any other object: what a decorator has wrapped, or else what pickle would keep of it."""
    with suppress(Exception):
        return [thing.__wrapped__]
    with suppress(Exception):
        reduced = thing.__reduce_ex__(2)
        parts = [reduced] if isinstance(reduced, str) else reduced
        return [type(thing), *(list(part) if isinstance(part, Iterator) else part for part in parts)]
    return [type(thing), getattr(thing, "__dict__", None)]


def _named_by(name: str | PurePath) -> str:
    """Return the digest of the file of this name, such as a policy's weights, or this environment variable, or ""."""
    with suppress(OSError, ValueError):
        if os.path.isfile(name):
            with open(name, "rb") as file:  # noqa: PTH123
                return hashlib.file_digest(file, "sha256").hexdigest()
        return os.environ.get(str(name), "")
    return ""


def _names_in(code: CodeType) -> tuple[list[str], list[str]]:
    """Return the global names and attributes that some code uses, and the modules that it imports."""
    names = [name for name in code.co_names if not name.startswith("__")]
    imported = [each.argval for each in dis.get_instructions(code) if each.opname == "IMPORT_NAME"]
    for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
        inner_names, inner_imported = _names_in(inner)
        names += inner_names
        imported += inner_imported
    return names, imported
