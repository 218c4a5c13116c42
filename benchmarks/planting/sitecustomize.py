"""Changes modules as they are imported, in every process of a test run, for planted_bugs.py. No file is touched.

`PLANTED` holds JSON: `edits`, each a file, the span of an expression and its new text; and `in_kernel`.
"""

import builtins
import json
import os
from importlib.machinery import SourceFileLoader
from pathlib import Path

PLANTED = json.loads(os.environ.get("PLANTED", '{"edits": [], "in_kernel": false}'))
FILES = {path for path, *_ in PLANTED["edits"]}
read_bytes, get_code, noted = Path.read_bytes, SourceFileLoader.get_code, set()


def edited(path: str) -> bytes:
    source = read_bytes(Path(path))
    for _, start, end, text in sorted((edit for edit in PLANTED["edits"] if edit[0] == path), reverse=True):
        source = source[:start] + text.encode() + source[end:]
    return source


def reached(bug: int) -> None:
    """Notes which test has come to a bug's place."""
    line = f"{bug} {os.environ.get('PYTEST_CURRENT_TEST', '').rpartition(' ')[0]}\n"
    if line not in noted:
        noted.add(line)
        with Path(PLANTED["notes"]).open("a") as notes:
            notes.write(line)


def planted_code(loader: SourceFileLoader, name: str):
    return compile(edited(loader.path), loader.path, "exec") if loader.path in FILES else get_code(loader, name)


builtins.reached, SourceFileLoader.get_code = reached, planted_code
if PLANTED["in_kernel"]:  # so that the kernels' cache sees the change
    Path.read_bytes = lambda path: edited(str(path)) if str(path) in FILES else read_bytes(path)
