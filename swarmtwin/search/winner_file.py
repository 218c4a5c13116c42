"""Designs as whole scenarios, which run from the search's folder. A file that a person wrote or edited is kept."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from swarmtwin.files.output import write_text, writing
from swarmtwin.files.source import Source
from swarmtwin.files.yaml_text import write_yaml
from swarmtwin.foundations.errors import InputError, printable
from swarmtwin.scenario.inheritance import with_files_renamed
from swarmtwin.scenario.loading import Scenario, build_scenario, read_mapping
from swarmtwin.scenario.values import plain
from swarmtwin.search.folder import Folder, numbered
from swarmtwin.search.space import Values
from swarmtwin.study.plan import value_text

_OPENING, _CLOSING = "A design that `swarmtwin optimise` found.", "These keys were varied:"


def save_designs(folder: Folder, start: Scenario, designs: Sequence[Mapping[str, Any]], force: bool) -> list[str]:
    """Write each design to its `file`, and return the names that they got.

    If a person's file has that name, the design takes the next free one. With `force`, that file is set aside instead.
    """
    unedited = {
        design["file"]
        for design in folder.earlier["designs"]
        if _is_unedited(folder.path / design["file"], start, design["values"])
    }
    names = [_save(folder, start, design, unedited, force) for design in designs]
    with writing(folder.path):
        for stale in unedited.difference(names):
            (folder.path / stale).unlink()
    return names


def _save(folder: Folder, start: Scenario, design: Mapping[str, Any], unedited: set[str], force: bool) -> str:
    wanted, values = folder.path / design["file"], design["values"]
    for path in numbered(wanted):
        if not path.exists() or path.name in unedited:
            break
        if _holds(path, start, values):  # it differs at most in its comments or its layout
            return path.name
        if force:
            folder.warnings.append(f"{path} is not as this search wrote it. It is now {folder.set_aside(path.name)}.")
            break
    if path != wanted:
        folder.warnings.append(f"{wanted} is not as this search wrote it, so it is kept. The design is in {path}.")
    write_text(path, _comments(values, _caveat(design)) + write_yaml(_keys(start, values, folder.path)), force=True)
    return path.name


def _holds(path: Path, start: Scenario, values: Values) -> bool:
    """Return whether a file loads as this design. One of an earlier release does so without the newer keys."""
    with suppress(InputError):
        both = read_mapping(Source.read(path))[0], _keys(start, values, path.parent)
        stored, expected = (build_scenario(keys, path.parent).settings.model_dump() for keys in both)
        return stored == expected
    return False


def _is_unedited(path: Path, start: Scenario, values: Values) -> bool:
    """Return whether a file holds this design, with no comment or layout but those that `_save` gives it."""
    if not _holds(path, start, values):
        return False
    source = Source.read(path)
    remark, _, rest = source.text("a scenario").partition("\n")
    expected = _comments(values).partition("\n")[2] + write_yaml(plain(read_mapping(source)[0]))
    return remark.startswith(f"# {_OPENING}") and remark.endswith(_CLOSING) and rest == expected


def _caveat(design: Mapping[str, Any]) -> str:
    missed = [check["metric"] for check in design["requirements"] if check["state"] == "missed"]
    return f" It MISSES the requirement on {' and '.join(missed)}." if missed else ""


def _comments(values: Values, caveat: str = "") -> str:
    lines = [f"{_OPENING}{caveat} {_CLOSING}", *(f"  {name}: {value_text(value)}" for name, value in values.items())]
    return "".join(f"# {' '.join(printable(line).splitlines())}\n" for line in lines)


def _keys(start: Scenario, values: Values, folder: Path) -> dict[str, Any]:
    design = start.changed(values)
    # Spelled out, the defaults that follow from one seed's drawn values would stay for every other seed.
    whole = design._given if design.settings.draw else design.settings.spelled_out()
    keys = {name: value for name, value in plain(whole).items() if name not in ("sweep", "search")}
    places = {name: _seen_from(folder, source.name) for name, source in design.files.items()}
    return with_files_renamed(keys, lambda name: places.get(name, name))


def _seen_from(folder: Path, file: str) -> str:
    path = Path(file).parent.resolve() / Path(file).name
    with suppress(ValueError):  # it is on another drive
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()
