"""Where the shipped files and the cache are."""

import os
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).parent


def shipped(folder: str) -> Path:
    """`assets` or `scenarios`: inside the package once installed, beside it in a checkout."""
    return PACKAGE / folder if (PACKAGE / folder).is_dir() else PACKAGE.parent / folder


def shipped_scenarios() -> dict[str, Path]:
    """The example scenarios and studies, by name."""
    return {path.stem: path for path in sorted(shipped("scenarios").glob("*.yaml"))}


@cache
def cache_folder() -> Path:
    """A writable folder for compiled kernels and designed dictionaries, outside the installed package."""
    folder = Path(os.environ.get("SWARMTWIN_CACHE") or platformdirs.user_cache_dir("swarmtwin"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="swarmtwin-"))
    return folder
