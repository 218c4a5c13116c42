"""Messages are written with the flags of the commands. A caller in Python reads them with the API's arguments."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_COMMAND = ContextVar("in_command", default=False)

# The flags that have an argument of the same name.
_NAMES = (
    "out|workers|scheduler|seeds|fresh-seeds|trials|precision|vary|goal|require|metric|where|uav|camera|topic|rate-hz"
    "|bit-depth|dictionary|line-code|mask"
)
# A flag that does not stand as a word of its own is part of a file's name.
_START, _END = r"(?<![^\s(])", r"(?![\w/-]|\.\w)"
_IN_PYTHON = {
    r"--force": "force=True",
    r"--plugin(?: FILE)?": "plugins=[YourClass]",
    r"--set ([\w.]+)=(\w+)": r"`\1: \2` to the scenario",
    r"(?<=with )--set": "`Scenario.changed`",
    r"--(vary|where) ([\w.]+)=(\S*\w)": r'\1={"\2": "\3"}',
}


@contextmanager
def in_command() -> Iterator[None]:
    """Within this block, messages keep their flags."""
    token = _IN_COMMAND.set(True)
    try:
        yield
    finally:
        _IN_COMMAND.reset(token)


def for_the_caller(message: str) -> str:
    """Return `message` in the terms of whoever called: the command line, or Python."""
    if _IN_COMMAND.get():
        return message
    for flag, argument in _IN_PYTHON.items():
        message = re.sub(_START + flag + _END, argument, message)
    return re.sub(rf"{_START}--({_NAMES})(?: ([\d.]*\d|'[^']*'))?{_END}", _as_argument, message)


def _as_argument(flag: re.Match[str]) -> str:
    name = flag[1].replace("-", "_")
    return f"{name}={flag[2]}" if flag[2] else f"`{name}`"
