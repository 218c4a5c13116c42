"""All that reaches past numba's documented interface, behind one check of its version.

These short cuts halve the compiling and the cost of a call, and make the cache safe for several processes. A version
that has not been tried with them gets none: its kernels are plain `njit` functions, with the same results.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import filelock
import numba

from swarmtwin.foundations.checksums import verified, with_checksum

NEWEST_TRIED = (0, 68)
Dispatcher = Any  # what `numba.njit` returns


class PlainNumba:
    """The way round: only what numba documents."""

    def options(self, makes_arrays: bool, for_python: bool) -> dict[str, Any]:
        return {}

    def for_kernels(self, compiled: Dispatcher) -> Dispatcher:
        return compiled

    def entry_point(self, compiled: Dispatcher, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        return compiled

    def cache_subfolder(self, source_path: str) -> str:
        return "any"

    def guard_cache(self, compiled: Dispatcher, lock: Path) -> None:
        pass


class TriedNumba(PlainNumba):
    def options(self, makes_arrays: bool, for_python: bool) -> dict[str, Any]:
        """Without arrays there are no references to count, and other kernels need no way in from Python."""
        shared = {"_nrt": makes_arrays, "no_cfunc_wrapper": True}
        return shared if for_python else shared | {"no_cpython_wrapper": True, "pipeline_class": _link_only()}

    def for_kernels(self, compiled: Dispatcher) -> Dispatcher:
        """numba would compile it again for each constant that it is called with."""
        template = compiled.get_call_template
        compiled.get_call_template = lambda types, named: template(tuple(map(numba.types.unliteral, types)), named)
        return compiled

    def entry_point(self, compiled: Dispatcher, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """The machine code for these arguments' types, which never looks at types again."""
        return compiled.compile(tuple(map(numba.typeof, arguments)))

    def cache_subfolder(self, source_path: str) -> str:
        from numba.core.caching import UserProvidedCacheLocator

        return UserProvidedCacheLocator.get_suitable_cache_subpath(source_path)

    def guard_cache(self, compiled: Dispatcher, lock: Path) -> None:
        store = compiled._cache
        store.save_overload = partial(_save_in_turn, lock, store.save_overload)
        store.load_overload = partial(_load_if_whole, store, store.load_overload)
        # Machine code with a few wrong bytes would load, and then crash or give wrong numbers.
        files = store._cache_file
        save, load = files.save, files.load
        files.save = lambda key, code: save(key, with_checksum(files._dump(code)))
        files.load = lambda key: (stored := load(key)) and pickle.loads(verified(stored))


def installed_numba() -> PlainNumba:
    return TriedNumba() if numba.version_info.short <= NEWEST_TRIED else PlainNumba()


def _load_if_whole(store: Any, load: Callable[..., Any], *arguments: Any) -> Any:
    """A damaged file can fail in any way. The kernel is then compiled and saved again."""
    try:
        return load(*arguments)
    except Exception:
        with suppress(OSError):
            store.flush()
        return None


def _save_in_turn(lock: Path, save: Callable[..., None], *arguments: Any) -> None:
    """Two processes that save one kernel at once can mix up its variants. And a full disk need not stop a run here."""
    with suppress(OSError), filelock.FileLock(lock):
        save(*arguments)


@cache
def _link_only() -> type:
    """A compiler for kernels that only other kernels call.

    Their callers take their code in, optimise it and make machine code of it. numba would do all that for each kernel
    by itself too, at every level of calls.
    """
    from numba.core.compiler import Compiler

    class LinkOnly(Compiler):
        def define_pipelines(self) -> Any:
            self.state.library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
            _leave_the_work_to_callers(self.state.library)
            return super().define_pipelines()

    return LinkOnly


def _leave_the_work_to_callers(library: Any) -> None:
    finalise = library._finalize_final_module

    def finalise_declarations() -> None:
        library._finalized = True
        library._get_module_for_linking()  # keeps a whole copy for the callers
        for function in library._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        finalise()

    library._optimize_functions = lambda _module: None
    library._optimize_final_module = lambda: None
    library._finalize_final_module = finalise_declarations
