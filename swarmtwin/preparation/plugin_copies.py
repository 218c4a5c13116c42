"""Copies of the caller's plug-ins for workers: of the code as it stands in memory, and apart from the originals."""

import io
import marshal
import os
import pickle
import platform
import sys
from contextlib import ExitStack, suppress
from functools import cache
from types import CodeType
from typing import Any, NamedTuple

import cloudpickle

from swarmtwin.foundations.errors import InputError
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.preparation.plugin_code import PluginCode


class PackedPlugins(NamedTuple):
    data: bytes
    process: tuple[str, int] = ("", 0)  # the caller's
    digests: tuple[str, ...] = ()  # only if their modules could not be copied, and so are imported from the disk

    def unpacked(self) -> Plugins:
        """Return new classes each time, so that no run leaves its state to the caller or to the next run."""
        if self.digests:
            return _imported(self)
        classes, late_imports = pickle.loads(self.data)
        if self.process != _this_process():
            sys.modules.update(late_imports)
        return classes


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def packed(plugins: Plugins) -> PackedPlugins:
    """Raises `InputError` if a plug-in names something that cannot be copied."""
    if not plugins:
        return PackedPlugins(pickle.dumps(([], {})))
    codes = [PluginCode(plugin) for plugin in plugins]
    late_imports = {name: module for code in codes for name, module in code.late_imports.items()}
    with suppress(Exception):
        if not any(code.reads_globals for code in codes):
            modules = {name for code in codes for name in code.modules}
            return PackedPlugins(_dumps((list(plugins), late_imports), modules), _this_process())
    try:
        return PackedPlugins(_dumps(list(plugins), set()), digests=tuple(code.digest for code in codes))
    except Exception as error:
        raise InputError(
            f"The plug-ins {', '.join(plugin.__name__ for plugin in plugins)} cannot be copied for other runs "
            f"({error}). Create files, locks and connections in __init__, not among the globals."
        ) from error


@cache
def _imported(plugins: PackedPlugins) -> Plugins:
    classes = pickle.loads(plugins.data)
    for plugin, digest in zip(classes, plugins.digests, strict=True):
        if PluginCode(plugin).digest != digest:
            raise InputError(
                f"The plug-in {plugin.__name__} cannot be copied as it is in memory, because it uses globals() or "
                "holds a lock, a file or the like. Name each global in its code, or import it from a file that is as "
                "you want it."
            )
    return classes


def _dumps(plugins: Any, modules: set[str]) -> bytes:
    """Pickle the classes together with what they use of these `modules`, whose files may since have been edited."""
    with ExitStack() as stack, io.BytesIO() as buffer:
        for name in modules - cloudpickle.list_registry_pickle_by_value():
            if str(getattr(module := sys.modules.get(name), "__file__", "")).endswith(".py"):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Copier(buffer).dump(plugins)
        return buffer.getvalue()


class _Copier(cloudpickle.Pickler):
    """Drops the mark by which cloudpickle would know a class again on loading, and write into the original."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # whole, since cloudpickle drops the file's name, which errors need
            return marshal.loads, (marshal.dumps(thing),)
        reduced = super().reducer_override(thing)
        if isinstance(reduced, tuple) and reduced[0].__name__ in ("_make_skeleton_class", "_make_skeleton_enum"):
            maker, (*arguments, _mark, extra), *rest = reduced
            return maker, (*arguments, None, extra), *rest
        return reduced
