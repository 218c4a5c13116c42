"""Where the shipped files and the cache are."""

import atexit
import os
import shutil
import tempfile
import warnings
from functools import cache
from pathlib import Path

import platformdirs

from swarmtwin.foundations.errors import InputWarning

PACKAGE = Path(__file__).parents[1]
_TEMPORARY = "SWARMTWIN_TEMPORARY_CACHE"


def shipped(folder: str) -> Path:
    """`assets` or `scenarios`: inside the package once installed, beside it in a checkout."""
    return PACKAGE / folder if (PACKAGE / folder).is_dir() else PACKAGE.parent / folder


def shipped_scenarios() -> dict[str, Path]:
    """The example scenarios and studies, by name."""
    return {path.stem: path for path in sorted(shipped("scenarios").glob("*.yaml"))}


@cache
def cache_folder() -> Path:
    """A writable folder for compiled kernels and designed dictionaries, outside the installed package."""
    return writable(Path(os.environ.get("SWARMTWIN_CACHE") or platformdirs.user_cache_dir("swarmtwin")))


def writable(folder: Path) -> Path:
    """`folder`, or if that cannot be written, a temporary one in its place."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        (folder := _temporary_cache() / folder.name).mkdir(exist_ok=True)
    return folder


@cache
def _temporary_cache() -> Path:
    """Workers share it, and it goes with the process that made it."""
    if not os.path.isdir(os.environ.get(_TEMPORARY, "")):
        os.environ[_TEMPORARY] = tempfile.mkdtemp(prefix="swarmtwin-")
        atexit.register(shutil.rmtree, os.environ[_TEMPORARY], ignore_errors=True)
        message = "The cache cannot be written, so kernels compile on every run. Set SWARMTWIN_CACHE to another folder."
        warnings.warn(message, InputWarning, stacklevel=2)
    return Path(os.environ[_TEMPORARY])
