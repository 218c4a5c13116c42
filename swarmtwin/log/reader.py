"""Reading a log."""

import glob
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from swarmtwin.engine.simulation import TABLES
from swarmtwin.files.output import DRAFT_SUFFIX, is_locked, lock_file_of
from swarmtwin.files.source import Source, is_hdf5
from swarmtwin.foundations.arrays import BoolArray, Records, joined, layout
from swarmtwin.foundations.errors import InputError, suggest
from swarmtwin.log.columns import flat_columns, with_text
from swarmtwin.log.format import ADDED_IN, DESCRIPTIONS, DISK_FULL_SUFFIX, FORMAT, FORMAT_VERSION
from swarmtwin.log.obstacles import obstacle_rows, placed_obstacles
from swarmtwin.log.validity import LAYOUTS, Damage, RowCheck, check_dictionary, check_layout
from swarmtwin.preparation.provenance import Provenance, is_provenance
from swarmtwin.scenario.loading import Scenario, assemble, read_mapping
from swarmtwin.scenario.named_files import named_files
from swarmtwin.scenario.origin import dotted
from swarmtwin.scoring.causes import CAUSES, OUT_OF_RANGE
from swarmtwin.scoring.results import Result
from swarmtwin.scoring.tally import Tally
from swarmtwin.signals.dictionary import Dictionary

_ROWS_AT_ONCE = 2**19
_MOMENT = layout(time_s="f8", visible="?", cause="u1")
_NOT_MEASURED = {"unknown_outputs": -1, "near_misses": -1, "safety_mps": -1, "leader_error_m": np.nan}


class Log:
    """A run's log. Make one with `open_log`; it holds the file open only while it reads."""

    causes = CAUSES  # the names of the numbers in a `cause` column

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._file() as file:
            self._facts = dict(file.attrs)
            if str(self._facts.get("format")) == FORMAT:
                _require_self_contained(file)
        if str(self._facts.get("format")) != FORMAT:
            raise InputError(
                f"{path} is an HDF5 file, but not a swarmtwin log. Name a file that `swarmtwin run` wrote."
            )
        self.version = str(self._facts.get("swarmtwin_version"))  # of the swarmtwin that wrote it
        version = self._facts.get("format_version")
        if not isinstance(version, int | np.integer) or version < 1:
            raise self._damaged("it has no format version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has the newer log format {version}, and this swarmtwin reads up to {FORMAT_VERSION}. "
                "Upgrade swarmtwin."
            )
        self._format_version = int(version)

    def __repr__(self) -> str:
        return f"<Log {self.path}>"

    @contextmanager
    def _file(self) -> Iterator[h5py.File]:
        # Given a name, HDF5 would refuse a file that the user has open with other settings for locks.
        with self._reporting_damage(), self.path.open("rb") as stream, h5py.File(stream, "r") as file:
            yield file

    def _damaged(self, fault: str) -> InputError:
        return InputError(f"{self.path} is damaged: {fault}. Copy it again, or run the scenario again.")

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except Damage as damage:
            raise self._damaged(str(damage)) from None
        except (OSError, KeyError, ValueError, IndexError, RuntimeError, TypeError, AttributeError):
            if self.path.suffix == DRAFT_SUFFIX:
                raise InputError(
                    f"{self.path} was cut off while it was written and cannot be read. Run it again."
                ) from None
            raise InputError(
                f"{self.path} is truncated or damaged. Copy it again, or run the scenario again."
            ) from None

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it ran, with the files that it used."""
        with self._file() as file:
            if not isinstance(stored := file["scenario"][()], bytes):
                raise Damage("its scenario is no text")
            text = Source(f"{self.path}:scenario", stored)
            files = {
                each.attrs["name"]: Source(each.attrs["name"], each[()].tobytes()) for each in file["files"].values()
            }
        return assemble(*read_mapping(text, trusted=True), None, {}, files)

    @cached_property
    def drawn(self) -> dict[str, Any]:
        """The values that the scenario's `draw` gave for this run, by dotted key."""
        return self._document("drawn", {}, lambda value: isinstance(value, dict))

    @cached_property
    def provenance(self) -> Provenance:
        """The `versions` of Python, swarmtwin and its libraries, and the digests of the `plugins`, each by name."""
        return self._document("provenance", {"versions": {}, "plugins": {}}, is_provenance)

    def _document(self, name: str, of_older_logs: Any, is_valid: Callable[[Any], bool]) -> Any:
        if self._format_version < ADDED_IN[name]:
            return of_older_logs
        with self._file() as file:
            if not is_valid(value := json.loads(file[name][()])):
                raise Damage(f"its {name} has the wrong form")
        return value

    @cached_property
    def _sound_tables(self) -> set[str]:
        """The names of the stored tables, once all their rows have been checked."""
        settings, version = self.scenario.settings, self._format_version
        names = [name for name in LAYOUTS if ADDED_IN.get(name, 1) <= version]
        with self._file() as file:
            for name in (name for name in [*names, "dictionary"] if not isinstance(file.get(name), h5py.Dataset)):
                raise Damage(f"its table {name} is missing")
            for name, most in {"duration_s": settings.duration_s, "wall_s": 1e12, "complete": 1}.items():
                value = self._facts.get(name)
                if not isinstance(value, np.number | np.bool_) or not 0 <= float(value) <= most:
                    raise Damage(f"its {name} cannot be {value}")
            check_dictionary(bits := file["dictionary"][()])
            # A draft that was cut off may hold rows from after its last note of the time.
            end_s = settings.duration_s if self.path.suffix == DRAFT_SUFFIX else float(self._facts["duration_s"])
            rows = RowCheck(settings, end_s, len(bits))
            for name in names:
                check_layout(name, dataset := file[name], version)
                rows.check_length(name, len(dataset))
                for first in range(0, len(dataset), _ROWS_AT_ONCE):
                    rows.check(name, dataset[first : first + _ROWS_AT_ONCE], first)
        return {*names, "dictionary"}

    @cached_property
    def dictionary(self) -> Dictionary:
        return Dictionary(self.table("dictionary"))

    @cached_property
    def result(self) -> Result:
        """The run's figures, counted again from its rows."""
        tally = Tally(self.scenario.settings)
        with self._reporting_damage():
            for name in (name for name in TABLES if name not in ("poses", "scans", "ranges")):
                for rows in self.chunks(name):
                    tally.add({name: _upgraded(rows, TABLES[name])})
            for rows in takewhile(lambda _: tally.flight.needs_poses, self.chunks("poses")):
                tally.add({"poses": rows})
            facts = self._facts
            return tally.result(
                float(facts["duration_s"]), bool(facts["complete"]), float(facts["wall_s"]), str(self.path)
            )

    def table(self, name: str) -> Records:
        """One of the log's tables, as an array. A table that is newer than the log is empty."""
        if name not in DESCRIPTIONS:
            raise InputError(f"A log has no table {name}. {suggest(name, DESCRIPTIONS)}")
        with self._file() as file:
            return with_text(self._dataset(file, name)[()])

    def columns(self, name: str) -> dict[str, np.ndarray]:
        """A table with one number in each cell, as `pandas.DataFrame` takes it."""
        rows = self.table(name)
        return flat_columns(rows) if rows.dtype.names else {f"bit_{place}": bits for place, bits in enumerate(rows.T)}

    def chunks(self, name: str) -> Iterator[Records]:
        """The same in pieces, for tables too large for memory."""
        with self._file() as file:
            dataset = self._dataset(file, name)
            for first in range(0, len(dataset), _ROWS_AT_ONCE):
                yield dataset[first : first + _ROWS_AT_ONCE]

    def _dataset(self, file: h5py.File, name: str) -> Any:
        if name in self._sound_tables:
            return file[name]
        if name == "obstacles":  # an older log's follow from its scenario and its seed
            return obstacle_rows(self.scenario.settings.world.obstacles, placed_obstacles(self.scenario))
        return np.zeros(0, TABLES[name])

    def timeline(self, observer: int, target: int) -> Records:
        """A link at each of its observer's frames: `time_s`, `visible` and `cause`, which is 0 when identified."""
        require_link(self, observer, target)
        times = [rows["time_s"][rows["uav"] == observer] for rows in self.chunks("frames")]
        timeline = np.zeros(sum(map(len, times)), _MOMENT)
        timeline["time_s"], timeline["cause"] = np.concatenate([[], *times]), OUT_OF_RANGE
        for rows in self.chunks("links"):
            for span in rows[(rows["observer"] == observer) & (rows["target"] == target)]:
                stretch = timeline[span["first_frame"] : span["first_frame"] + span["frames"]]
                stretch["visible"], stretch["cause"] = span["visible"], span["cause"]
        return timeline


def _require_self_contained(file: h5py.File) -> None:
    """HDF5 can link to other files, or keep a dataset's bytes in one, and would read them from this disk."""
    groups = [file]
    for group in groups:
        for name in group:
            member = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
            groups += [member] if group is file and isinstance(member, h5py.Group) else []
            if member is None or (isinstance(member, h5py.Dataset) and (member.external or member.is_virtual)):
                raise Damage(f"its {name} refers to something outside it")


def _upgraded(rows: Records, dtype: np.dtype[np.void]) -> Records:
    """With today's columns. Those that an older log lacks are 0, or else marked as not measured."""
    upgraded = np.zeros(len(rows), dtype)
    for name in dtype.names or ():
        upgraded[name] = rows[name] if name in rows.dtype.names else _NOT_MEASURED.get(name, 0)
    return upgraded


def rows_where(log: Log, name: str, keep: Callable[[Records], BoolArray]) -> Records:
    """The rows of a table that `keep` marks, read in pieces so that the whole table is never in memory."""
    return joined((_upgraded(rows[keep(rows)], TABLES[name]) for rows in log.chunks(name)), TABLES[name])


def require_link(log: Log, observer: int, target: int) -> None:
    uavs = log.scenario.settings.swarm.count
    if observer == target or not (0 <= observer < uavs and 0 <= target < uavs):
        raise InputError(f"There is no link {observer},{target}. Name two different UAVs from 0 to {uavs - 1}.")


def replayable(log: Log) -> Scenario:
    """The scenario, cut to what ran and pinned to the logged dictionary, which a later designer might improve."""
    changes: dict[str, Any] = {"signals.dictionary": {"sequences": log.dictionary.sequences}}
    # Until format 3, a spline joined a file's points however far it swung.
    for key, _ in named_files(log.scenario.settings) if log._format_version < 3 else ():
        changes |= {dotted((*key[:-1], "interpolation")): "spline"} if key[-2:] == ("path", "file") else {}
    return log.scenario.changed(changes | {"duration_s": max(float(log._facts["duration_s"]), 1e-6)})


def open_log(path: Path | str) -> Log:
    path = Path(path)
    if not is_hdf5(path):
        raise InputError(_why_no_log(path))
    return Log(path)


def _why_no_log(path: Path) -> str:
    if path.suffix == DISK_FULL_SUFFIX or (not path.exists() and any(_leftovers(path, DISK_FULL_SUFFIX))):
        return f"{path} was not finished, because the disk was full. Free some space and run it again."
    if not path.exists() and is_locked(lock_file_of(path)):
        return f"{path} is still being written. Wait until the run ends."
    if not path.exists() and (drafts := _leftovers(path, DRAFT_SUFFIX)):
        return (
            f"{path} was not finished: the run was killed or crashed. Run it again, "
            f"or look at the incomplete part with: swarmtwin show {drafts[-1]}"
        )
    if path.is_dir():
        return f"{path} is a folder, not a log. Name a .h5 file that `swarmtwin run` wrote."
    if not Source.read(path).data:
        return f"{path} is empty, so its run was cut off before it began. Run it again."
    return f"{path} is not a swarmtwin log. Name a .h5 file that `swarmtwin run` wrote."


def _leftovers(path: Path, suffix: str) -> list[Path]:
    return sorted(path.parent.glob(f"{glob.escape(path.name)}.*{suffix}"), key=lambda each: each.stat().st_mtime)
