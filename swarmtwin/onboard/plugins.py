"""Finding a stage by name: among the built-in ones, the caller's plug-ins, or installed entry points.

A scenario only ever names a stage. It cannot bring code with it.
"""

import copy
import sys
import sysconfig
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import Records
from swarmtwin.foundations.errors import InputError, suggest

Plugins = Sequence[type]

# A class is a stage of each kind whose method it has.
_METHODS = {
    "detector": "detect",
    "tracker": "update",
    "classifier": "classify",
    "estimator": "estimate",
    "behaviour": "command",
}


# Earlier releases left these names free, so a plug-in that has taken one keeps it.
_YIELDING = ("uvdar", "ami", "ht4d", "exact", "lloyd")


_OUR_FOLDER = Path(__file__).parents[1]
_LIBRARY_FOLDERS = [Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")]


@contextmanager
def blaming(name: str, method: object = None) -> Iterator[None]:
    """Report a failure in a plug-in with its file and line. Python callers find the original as the cause.

    Where the plug-in ran well and its answer is wrong, the line is that on which its `method` begins.
    """
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        failure = f"{type(error).__name__}: {error}"
        what = f"called sys.exit({error})" if isinstance(error, SystemExit) else f"failed with {failure}"
        raise InputError(f"{_place_of(error, method)}the plug-in {name} {what}. Correct it.") from error


def _place_of(error: BaseException, method: object) -> str:
    """The innermost line that the user wrote. An installed plug-in lies among the libraries, and is the outermost."""
    lines = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    lines += [(error.filename, error.lineno)] if isinstance(error, SyntaxError) and error.filename else []
    lines = [(file, line) for file, line in lines if file[:1] != "<" and not Path(file).is_relative_to(_OUR_FOLDER)]
    code = getattr(method, "__code__", None)
    places = [(file, line) for file, line in reversed(lines) if not is_installed(file)]
    places += [(file, line) for file, line in lines if code and file == code.co_filename]
    places += [(code.co_filename, code.co_firstlineno)] if code else lines
    return f"{places[0][0]}:{places[0][1]}: " if places else ""


def is_installed(file: str) -> bool:
    path = Path(file)
    return bool({"site-packages", "dist-packages"} & {*path.parts}) or any(map(path.is_relative_to, _LIBRARY_FOLDERS))


def is_library(module: str) -> bool:
    """Whether a module is Python's, ours or an installed one, and so none that its user edits."""
    if module.partition(".")[0] in (*sys.stdlib_module_names, "swarmtwin"):
        return True
    return is_installed(getattr(sys.modules.get(module), "__file__", None) or "")


def find(kind: str, name: str, plugins: Plugins, built_in: Mapping[str, Any], guard: type) -> Any:
    """What builds the `kind` of stage called `name` from its setup. A user's stage comes inside a `guard`."""
    name = name.lower()
    own = _by_name([plugin for plugin in plugins if _is_a(kind, plugin)])
    installed = (
        {point.name.lower(): point for point in entry_points(group=f"swarmtwin.{kind}s")}
        if name not in built_in or name in _YIELDING
        else {}
    )
    if name in built_in and not (name in _YIELDING and (name in own or name in installed)):
        if name in own:
            raise InputError(f"{name} is both a plug-in and a built-in {kind}. Give the plug-in another name.")
        return built_in[name]
    if name not in own and name not in installed:
        hint = suggest(name, [*built_in, *own, *installed])
        raise InputError(f"{name} is not a known {kind}. {hint} Load your own with --plugin FILE.")
    with blaming(name):
        return partial(guard, name, own.get(name) or installed[name].load())


def class_of(builder: Any) -> Any:
    """Return the class behind what `find` gave. It declares the stage's properties, such as `keeps_shape`."""
    return builder.args[-1] if isinstance(builder, partial) else builder


def build(stage: Any, setup: object) -> Any:
    """A stage that needs no setup may do without `__init__`. Any other gets a copy, which it may change."""
    return stage() if stage.__init__ is object.__init__ else stage(copy.deepcopy(setup))


def for_plugin(rows: Records) -> Records:
    """A copy that the plug-in may keep or change, whose fields are also attributes."""
    return rows.copy().view(np.recarray)


def for_kernel(rows: Any, dtype: np.dtype[np.void], limits: Mapping[str, int] | None = None) -> Records:
    """Return one record or several, as a plug-in may pass them on, as the flat array that kernels take.

    Kernels check neither types nor indices, so each field in `limits` must lie from 0 to under its limit.
    """
    if type(rows) is np.ndarray and rows.dtype is dtype and rows.ndim == 1 and rows.flags.c_contiguous:
        return rows  # the engine's own
    given = np.atleast_1d(rows)
    if given.size and given.dtype.names != dtype.names:
        raise ValueError(f"a built-in stage takes rows with the fields {dtype.names}, as a plug-in is given them")
    flat = np.zeros(given.size, dtype)
    flat[:] = given.ravel()
    for name, limit in (limits or {}).items():
        if ((flat[name] < 0) | (flat[name] >= limit)).any():
            raise ValueError(f"each {name} must be from 0 to {limit - 1}")
    return flat


def load_plugins(paths: Iterable[Path]) -> list[type]:
    """Run each Python file, and return the stages that it defines."""
    plugins: list[type] = []
    for path in paths:
        source = Source.read(path)
        if (folder := str(path.resolve().parent)) not in sys.path:
            sys.path.append(folder)  # for the modules beside it, which then hide no installed one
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
        stages = [each for each in defined if any(_is_a(kind, each) for kind in _METHODS)]
        if not stages:
            raise InputError(
                f"{path} defines no stage. Give it a class with one of the methods {', '.join(_METHODS.values())}."
            )
        plugins += stages
    return plugins


def _by_name(plugins: Plugins) -> dict[str, type]:
    """A class that only inherits a `name` does not take it from the class that states it."""
    inherited = {str(getattr(plugin, "name", plugin.__name__)).lower(): plugin for plugin in plugins}
    return inherited | {str(vars(plugin).get("name", plugin.__name__)).lower(): plugin for plugin in plugins}


def _is_a(kind: str, plugin: type) -> bool:
    return callable(getattr(plugin, _METHODS[kind], None))
