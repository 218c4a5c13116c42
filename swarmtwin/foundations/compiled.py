"""The decorators of kernels: numba, with a cache that notices changes in other files."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import numba
import numpy as np
from numba.core import event
from numba.core.caching import UserProvidedCacheLocator
from numba.extending import intrinsic

from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.link_only import LinkOnly
from swarmtwin.foundations.places import PACKAGE, cache_folder, writable

Function = TypeVar("Function", bound=Callable[..., Any])

# A kernel would otherwise inherit these from whichever caller compiles it first.
_DEFAULTS = {"forceinline": False, "fastmath": False}

# In a kernel, `int` keeps a narrow or unsigned integer as it is. This makes it signed and 64 bits wide.
wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source and of all the source in this package that it imports."""
    path = PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imported = re.findall(rb"^from (swarmtwin\.[\w.]+) import", source, re.MULTILINE)
    return hashlib.sha256(source + "".join(_fingerprint(name.decode()) for name in imported).encode()).hexdigest()


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the machine code."""
    return cast(Function, _Kernel(function, _nrt=True))


def called(function: Function) -> Function:
    """A kernel that makes no arrays, which spares all counting of references."""
    return cast(Function, _Kernel(function, _nrt=False))


def inlined(function: Function) -> Function:
    """The same, but short enough to be built into each of its callers."""
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True))


def summing(function: Function) -> Function:
    """An inlined kernel whose sums may be taken in any order, so that its loops vectorise."""
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True, fastmath={"reassoc", "nsz"}))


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

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = compiled.for_python.compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return call


class _Kernel:
    """Compiles for whoever calls it. Other kernels need no way in from Python, and leaving that out saves a third."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        if numba.config.DISABLE_JIT:
            raise InputError("NUMBA_DISABLE_JIT is set, but swarmtwin's kernels run only when compiled. Unset it.")
        self._function = function
        self._jit = partial(numba.njit, function, error_model="numpy", no_cfunc_wrapper=True, **_DEFAULTS | options)

    def __call__(self, *arguments: Any) -> Any:
        return self.for_python(*arguments)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._for_kernels)

    @cached_property
    def _for_kernels(self) -> Any:
        compiled = self._jit(no_cpython_wrapper=True, pipeline_class=LinkOnly)
        # numba would compile it again for each constant that it is called with.
        template = compiled.get_call_template
        compiled.get_call_template = lambda types, named: template(tuple(map(numba.types.unliteral, types)), named)
        return compiled

    @cached_property
    def for_python(self) -> Any:
        # numba's own cache watches only the kernel's file, so it would go on using an old version of a function or a
        # constant from another one. Here each state of the imported source has a cache folder of its own.
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_folder_for(self._function.__module__, self._function.__code__.co_filename))
        try:
            compiled = self._jit(cache=True)
        finally:
            numba.config.CACHE_DIR = users_folder

        store = compiled._cache
        store.save_overload = partial(_save_in_turn, store.save_overload)
        store.load_overload = partial(_load_if_whole, store, store.load_overload)
        return compiled


@cache
def _folder_for(module: str, path: str) -> Path:
    """Where numba cannot write, it turns to the package's own folder. So the very folder that it will use is tried."""
    folder = writable(cache_folder() / "kernels" / _fingerprint(module)[:16])
    inner = folder / UserProvidedCacheLocator.get_suitable_cache_subpath(path)
    return writable(inner).parent


def _load_if_whole(store: Any, load: Callable[..., Any], *arguments: Any) -> Any:
    """A damaged file can fail in any way. The kernel is then compiled and saved again."""
    try:
        return load(*arguments)
    except Exception:
        with suppress(OSError):
            store.flush()
        return None


def _save_in_turn(save: Callable[..., None], *arguments: Any) -> None:
    """Two processes that save one kernel at once can mix up its variants. And a full disk need not stop a run here."""
    with suppress(OSError), filelock.FileLock(cache_folder() / "kernels.lock"):
        save(*arguments)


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
