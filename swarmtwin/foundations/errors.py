"""The error and the warning that users are meant to see."""

import difflib
import importlib
import re
from collections.abc import Callable, Iterable
from types import ModuleType

from swarmtwin.foundations.flags import for_the_caller

Warn = Callable[[str], None]


class InputError(Exception):
    """Input that cannot be used. The message names the file, the place and the cure."""

    def __str__(self) -> str:
        return for_the_caller(super().__str__())


class InputWarning(UserWarning):
    """Input that is legal but probably not what was meant."""

    def __str__(self) -> str:
        return for_the_caller(super().__str__())


def printable(text: object) -> str:
    """Without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", str(text))


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else all of them."""
    known = list(choices)
    nearest = difflib.get_close_matches(word.lower(), known, n=1) or [
        choice for choice in known if choice.startswith(f"{word.lower()}_")
    ]
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from: {', '.join(known)}."


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. Install it with: pip install \"swarmtwin[{extra}]\" "
            f'(in a checkout: pip install ".[{extra}]").'
        ) from error
