"""The folder of a search or a sensitivity study: `search.json` with the result so far, and a file for each run."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from swarmtwin.files.output import locked, write_text, writing
from swarmtwin.foundations.errors import InputError
from swarmtwin.scenario.loading import Scenario
from swarmtwin.search.validity import check_record
from swarmtwin.study.plan import substance_of
from swarmtwin.study.validity import read_json
from swarmtwin.version import __version__

FORMAT = "swarmtwin search"
FORMAT_VERSION = 1
RECORD = "search.json"
_RUNS = "runs/design-*.json"


def holds_search(folder: Path | str) -> bool:
    return (Path(folder) / RECORD).is_file()


class Folder:
    def __init__(self, path: Path, kind: str, scenario: Scenario, question: Any) -> None:
        """`question` is plain data that tells this study from others of the `scenario`."""
        self.path = path
        self.warnings: list[str] = []
        # The `designs` whose files the last finished search wrote, winner first, and how many `fresh_seeds` it used.
        self.earlier: dict[str, Any] = {"designs": [], "fresh_seeds": 0}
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

    @property
    def holds_this(self) -> bool:
        """Whether this same study has been started in the folder."""
        with suppress(InputError):
            return read_record(self.path)["fingerprint"] == self._header["fingerprint"]
        return False

    @contextmanager
    def claimed(self, force: bool, empty_result: dict[str, Any]) -> Iterator[None]:
        """Hold a new folder, or one with the same study. Saved runs always stay: their names say what was flown."""
        path = self.path
        with writing(path):
            if path.is_file():
                raise InputError(f"{path} is a file. Give --out the name of a folder.")
        with locked(path, path / ".lock"):
            if self.holds_this:
                self.earlier = _last_finished(read_record(path))
            else:
                self._make_room(force)
                self.save(empty_result)
            yield

    def save(self, result: dict[str, Any]) -> None:
        """An unfinished result is saved with the earlier designs, so that a kill does not forget them."""
        earlier = {"earlier": self.earlier} if self.earlier["designs"] and not result["complete"] else {}
        write_text(self.path / RECORD, json.dumps(self._header | earlier | {"result": result}, indent=1), force=True)

    def set_aside(self, name: str) -> Path:
        """Move a file into the subfolder `replaced`, and return where it now is."""
        aside = next(path for path in numbered(self.path / "replaced" / name) if not path.exists())
        with writing(aside):
            aside.parent.mkdir(exist_ok=True)
            return (self.path / name).rename(aside)

    def _make_room(self, force: bool) -> None:
        """Set aside the results of another study, or a damaged record, or refuse to."""
        path, products = self.path, [RECORD]
        others = [each for each in path.iterdir() if not each.name.startswith((".", f"{RECORD}."))]
        try:
            record = read_record(path)
        except InputError as error:
            if any(path.glob(_RUNS)) and not isinstance(error, _NewerFormat):
                self.warnings.append(f"{path / RECORD} was damaged or missing. It is made again from the saved runs.")
            elif others and not force:
                raise error if holds_search(path) else _occupied(path, "other files") from None
        else:
            if not force:
                raise _occupied(path, "a different study")
            products += [design["file"] for design in _last_finished(record)["designs"]]
            products += ["sensitivity.png"] if record["kind"] == "sensitivity" else []
        for name in products:
            if (path / name).exists():
                self.set_aside(name)


def _occupied(folder: Path, held: str) -> InputError:
    return InputError(f"{folder} holds {held}. Choose another --out, or add --force to replace it.")


def numbered(path: Path) -> Iterator[Path]:
    """Yield `path`, and then the same with -2, -3 and so on before its suffix."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in count(2))


def _last_finished(record: dict[str, Any]) -> dict[str, Any]:
    result = record["result"]
    if record["kind"] != "optimise" or not result["complete"]:
        return record.get("earlier", {"designs": [], "fresh_seeds": 0})
    designs = [{name: design[name] for name in ("file", "values")} for design in result["front"] or [result["best"]]]
    return {"designs": designs, "fresh_seeds": len(result["fresh_seeds"])}


class _NewerFormat(InputError):
    """The record is sound, but only a later release can read it."""


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    if not holds_search(folder):
        raise InputError(f"{folder} has no {RECORD}. Name a folder that `swarmtwin optimise` or `sensitivity` wrote.")
    with suppress(ValueError, LookupError, TypeError):
        record = read_json(path)
        if record["format"] == FORMAT and record["format_version"] > FORMAT_VERSION:
            raise _NewerFormat(f"{path} has the newer search format {record['format_version']}. Upgrade swarmtwin.")
        if record["format"] == FORMAT:
            check_record(record)
            return record
    raise InputError(f"{path} is damaged or not swarmtwin's. Run the search again, which uses the runs that are saved.")
