"""Results go to standard output, and everything else to standard error."""

import json
import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmtwin.foundations.errors import printable

if TYPE_CHECKING:
    from rich.console import RenderableType

    from swarmtwin.report.terminal.live import Progress


def complain(level: str, message: object) -> None:
    print(f"{level}: {printable(message)}", file=sys.stderr)


def emit(as_json: bool, document: Any, view: "Callable[[], RenderableType] | None" = None, note: str = "") -> None:
    """Print `document` as JSON, or else the `view` of it and then the `note`, unwrapped so that paths can be copied."""
    if as_json:
        print(json.dumps(document, allow_nan=False))
        return
    from rich.console import Console

    if view:
        Console(highlight=False).print(view(), crop=False)
    if note:
        print(("\n" if view else "") + printable(note))


def working(title: str) -> "AbstractContextManager[Progress]":
    from rich.console import Console

    from swarmtwin.report.terminal.live import progress

    return progress(Console(stderr=True, highlight=False), title)


def default_path(name: str, suffix: str = "", dated: bool = True) -> Path:
    """A place under results/ for something called `name`, whatever characters that has."""
    stem = re.sub(r"[^\w.-]+", "_", name).strip("._-")[:60] or "scenario"
    return Path("results") / f"{stem}{datetime.now().strftime('-%Y%m%d-%H%M%S-%f')[:-3] if dated else ''}{suffix}"
