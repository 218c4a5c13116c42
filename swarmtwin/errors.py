"""The error and the warning that users are meant to see."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(Exception):
    """Input that cannot be used. The message names the file, the place and the cure."""


class InputWarning(UserWarning):
    """Input that is legal but probably not what was meant."""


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
