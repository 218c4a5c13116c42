"""The folder of a search or a sensitivity study: `search.json` with the result so far, and a file for each run."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from swarmtwin.files.output import locked, write_text, writing
from swarmtwin.files.source import Source
from swarmtwin.foundations.errors import InputError
from swarmtwin.scenario.loading import Scenario
from swarmtwin.study.plan import substance_of
from swarmtwin.version import __version__

FORMAT = "swarmtwin search"
FORMAT_VERSION = 1
RECORD = "search.json"
_PRODUCTS = ("best.yaml", "trade-off-*.yaml", "sensitivity.png")


def holds_search(folder: Path | str) -> bool:
    return (Path(folder) / RECORD).is_file()


class Folder:
    def __init__(self, path: Path, kind: str, scenario: Scenario, question: Any) -> None:
        """`question` is plain data that tells this study from others of the `scenario`."""
        self.path = path
        digest = hashlib.sha256(json.dumps([kind, question], sort_keys=True).encode())
        for part in substance_of(scenario):
            digest.update(part)
        self._header = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "swarmtwin_version": __version__,
            "kind": kind,
            "fingerprint": digest.hexdigest(),
        }

    @contextmanager
    def claimed(self, force: bool, empty_result: dict[str, Any]) -> Iterator[None]:
        """Hold a new folder, or one with the same study."""
        path = self.path
        with writing(path):
            if path.is_file():
                raise InputError(f"{path} is a file. Give --out the name of a folder.")
        with locked(path, path / ".lock"):
            if not self._holds_this(force):
                others = [each for each in path.iterdir() if not each.name.startswith((".", f"{RECORD}."))]
                if others and not force:
                    held = "a different study" if holds_search(path) else "other files"
                    raise InputError(f"{path} holds {held}. Choose another --out, or add --force to replace it.")
                self._remove("runs/design-*.json", *_PRODUCTS)
                self.save(empty_result)
            yield

    def save(self, result: dict[str, Any]) -> None:
        write_text(self.path / RECORD, json.dumps(self._header | {"result": result}, indent=1), force=True)

    def save_scenarios(self, texts: dict[str, str]) -> None:
        self._remove("trade-off-*.yaml")
        for name, text in texts.items():
            write_text(self.path / name, text, force=True)

    def _holds_this(self, force: bool) -> bool:
        try:
            return holds_search(self.path) and read_record(self.path)["fingerprint"] == self._header["fingerprint"]
        except InputError:
            if force:
                return False
            raise

    def _remove(self, *patterns: str) -> None:
        with writing(self.path):
            for stale in [each for pattern in patterns for each in self.path.glob(pattern)]:
                stale.unlink(missing_ok=True)


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    if not holds_search(folder):
        raise InputError(f"{folder} has no {RECORD}. Name a folder that `swarmtwin optimise` or `sensitivity` wrote.")
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        record = json.loads(Source.read(path).text("a search"))
        if record["format"] == FORMAT and record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} has the newer search format {record['format_version']}. Upgrade swarmtwin.")
        if record["format"] == FORMAT and all(record[name] for name in ("kind", "fingerprint", "result")):
            return record
    raise damaged(folder)


def damaged(folder: Path) -> InputError:
    return InputError(f"{folder / RECORD} is damaged or not swarmtwin's. Restore it, or search into another folder.")
