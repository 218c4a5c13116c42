"""The decorators of kernels: numba, with a cache that notices changes in other files."""

import hashlib
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.numba_internals import installed_numba
from swarmtwin.foundations.places import PACKAGE, cache_folder, writable

Function = TypeVar("Function", bound=Callable[..., Any])

_NUMBA = installed_numba()
# For tests: every index is held against its array's bounds, and every direct call's types against the first call's.
_CHECKED = os.environ.get("SWARMTWIN_CHECK_KERNELS") == "1"

# A kernel would otherwise inherit these from whichever caller compiles it first.
_DEFAULTS = {"forceinline": False, "fastmath": False}

# In a kernel, `int` keeps a narrow or unsigned integer as it is. This makes it signed and 64 bits wide.
wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]


@cache
def _fingerprint(path: Path) -> str:
    """A hash of a file's source and of all the source in this package that it imports."""
    source = path.read_bytes() if path.is_file() else b""
    imported = re.findall(rb"^from (swarmtwin\.[\w.]+) import", source, re.MULTILINE)
    paths = (PACKAGE.parent.joinpath(*name.decode().split(".")).with_suffix(".py") for name in imported)
    return hashlib.sha256(source + "".join(map(_fingerprint, paths)).encode()).hexdigest()


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the machine code."""
    return cast(Function, _Kernel(function, makes_arrays=True))


def called(function: Function) -> Function:
    """A kernel that makes no arrays, which spares all counting of references."""
    return cast(Function, _Kernel(function, makes_arrays=False))


def inlined(function: Function) -> Function:
    """The same, but short enough to be built into each of its callers."""
    return cast(Function, _Kernel(function, makes_arrays=False, forceinline=True))


def summing(function: Function) -> Function:
    """An inlined kernel whose sums may be taken in any order, so that its loops vectorise."""
    return cast(Function, _Kernel(function, makes_arrays=False, forceinline=True, fastmath={"reassoc", "nsz"}))


def slicing(function: Function) -> Function:
    """A kernel that returns part of an array. Its text is pasted into its callers, which may count no references."""
    return cast(Function, numba.njit(inline="always")(function))


def direct(function: Function) -> Function:
    """A kernel that Python calls in every frame, always with arguments of the same types and memory layout.

    Only the first call looks at those types, which takes numba longer than most of these kernels run.
    """
    return _called_directly(kernel(function))


def direct_in_place(function: Function) -> Function:
    """The same for a kernel that makes no arrays, whose arguments are cheaper still to hand over."""
    return _called_directly(called(function))


def _called_directly(compiled: Any) -> Any:
    entry: Any = None
    first_types: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = _NUMBA.entry_point(compiled.for_python, arguments)
        return entry(*arguments)

    def checked_call(*arguments: Any) -> Any:
        nonlocal first_types
        types = tuple(map(numba.typeof, arguments))
        first_types = first_types or types
        for place, (first, now) in enumerate(zip(first_types, types, strict=True), 1):
            if now != first:
                raise TypeError(f"Argument {place} of {compiled.name} was first {first}, and is now {now}.")
        return call(*arguments)

    return checked_call if _CHECKED else call


class _Kernel:
    """Compiles for whoever calls it: Python, or another kernel."""

    def __init__(self, function: Callable[..., Any], makes_arrays: bool, **options: Any) -> None:
        if numba.config.DISABLE_JIT:
            raise InputError("NUMBA_DISABLE_JIT is set, but swarmtwin's kernels run only when compiled. Unset it.")
        self.name = f"{function.__module__}.{function.__name__}"
        self._function, self._makes_arrays = function, makes_arrays
        self._jit = partial(numba.njit, function, error_model="numpy", boundscheck=_CHECKED, **_DEFAULTS | options)

    def __call__(self, *arguments: Any) -> Any:
        return self.for_python(*arguments)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._for_kernels)

    @cached_property
    def _for_kernels(self) -> Any:
        return _NUMBA.for_kernels(self._jit(**_NUMBA.options(self._makes_arrays, for_python=False)))

    @cached_property
    def for_python(self) -> Any:
        # numba's own cache watches only the kernel's file, so it would go on using an old version of a function or a
        # constant from another one. Here each state of the imported source has a cache folder of its own.
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_folder_for(self._function.__code__.co_filename))
        try:
            compiled = self._jit(cache=True, **_NUMBA.options(self._makes_arrays, for_python=True))
        finally:
            numba.config.CACHE_DIR = users_folder
        _NUMBA.guard_cache(compiled, cache_folder() / "kernels.lock")
        return compiled


@cache
def _folder_for(path: str) -> Path:
    """Where numba cannot write, it turns to the package's own folder. So the very folder that it will use is tried."""
    folder = writable(cache_folder() / "kernels" / (_fingerprint(Path(path))[:16] + "-checked" * _CHECKED))
    return writable(folder / _NUMBA.cache_subfolder(path)).parent


@inlined
def indices(start: int, end: int) -> range:
    """`range` for indices known not to be negative, which spares numba its test for Python's counting from the end."""
    return range(np.uint32(start), np.uint32(max(start, end)))


@inlined
def row_and_column(pixel: int, columns: int) -> tuple[int, int]:
    """`divmod` for a flat index, without the slow care for signs."""
    row = wide(np.uint32(pixel) // np.uint32(columns))
    return row, pixel - row * columns


@intrinsic
def count_ones(_context: Any, word: Any) -> Any:
    """The number of set bits in an integer, as one machine instruction. For use inside kernels."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return context.cast(builder, builder.ctpop(arguments[0]), word, numba.int64)

    return numba.int64(word), emit


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` whenever a kernel is not in the cache and has to be compiled."""

    class Listener(event.Listener):
        def on_start(self, _event: object) -> None:
            notify()

        def on_end(self, _event: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@contextmanager
def stopwatch() -> Iterator[Callable[[], float]]:
    """Seconds since now, without those spent compiling kernels, which only a first run does."""
    started, compiling = time.perf_counter(), event.TimingListener()
    with event.install_listener("numba:compile", compiling):
        yield lambda: time.perf_counter() - started - (compiling.duration if compiling.done else 0)
