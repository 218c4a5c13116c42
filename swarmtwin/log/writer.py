"""Writing a log as the run goes."""

import io
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.lib.recfunctions import repack_fields

from swarmtwin.engine.simulation import TABLES, Simulation
from swarmtwin.files.output import new_file
from swarmtwin.files.yaml_text import write_yaml
from swarmtwin.foundations.arrays import joined
from swarmtwin.log.format import DESCRIPTIONS, DISK_FULL_SUFFIX, FORMAT, FORMAT_VERSION, MARKER, UNITS
from swarmtwin.log.obstacles import obstacle_rows
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.provenance import Provenance, provenance_of
from swarmtwin.scoring.causes import CAUSES
from swarmtwin.scoring.tally import Batch
from swarmtwin.version import __version__

_COMPRESSION = {"compression": "gzip", "compression_opts": 2, "shuffle": True}
_CHUNK_ROWS = 8192
_FLUSH_EVERY_S = 2.0  # of wall time


class _PatientFile(io.FileIO):
    """Remembers a failed write instead of raising it. HDF5 cannot recover from one, and may crash as it closes."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._noting_failure():
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._noting_failure():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = error


class LogWriter:
    def __init__(self, file: h5py.File, disk: _PatientFile, provenance: Provenance) -> None:
        self._provenance = provenance
        self._file = file
        self._disk = disk
        self._waiting: list[Batch] = []
        self._flushed_at = time.monotonic()

    def begin(self, blueprint: Blueprint, simulation: Simulation) -> None:
        file, scenario = self._file, blueprint.scenario
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, swarmtwin_version=__version__, units=UNITS)
        file.attrs.update(seed=scenario.settings.seed, uavs=len(blueprint.ids))
        file["scenario"] = write_yaml(scenario.settings.spelled_out() | {"draw": {}})  # this one flight, for good
        file["drawn"] = json.dumps(scenario.drawn)
        file["provenance"] = json.dumps(self._provenance)
        files = file.create_group("files")
        for index, (name, source) in enumerate(scenario.files.items()):
            contents = files.create_dataset(str(index), data=np.frombuffer(source.data, np.uint8), **_COMPRESSION)
            contents.attrs["name"] = name
        emitters = simulation.scene.emitters
        markers = emitters.table[: emitters.first_of[-1]]
        file["markers"] = markers[["owner", "marker", "id"]].astype(MARKER)
        file["obstacles"] = repack_fields(obstacle_rows(scenario.settings.world.obstacles, blueprint.obstacles))
        file["dictionary"] = blueprint.dictionary.bits
        file["clocks"] = repack_fields(simulation.clocks)
        for name, dtype in TABLES.items():
            file.create_dataset(
                name, (0,), repack_fields(dtype), maxshape=(None,), chunks=(_CHUNK_ROWS,), **_COMPRESSION
            )
        for name, description in DESCRIPTIONS.items():
            file[name].attrs["description"] = description
        file["links"].attrs["causes"] = CAUSES
        self.flush(0.0, 0.0, complete=False)

    def append(self, batch: Batch, time_s: float, wall_s: float) -> None:
        self._waiting.append(batch)
        if time.monotonic() - self._flushed_at > _FLUSH_EVERY_S:
            self.flush(time_s, wall_s, complete=False)

    def flush(self, time_s: float, wall_s: float, complete: bool) -> None:
        for name in TABLES if self._waiting else ():
            table = self._file[name]
            rows = joined((batch[name] for batch in self._waiting), TABLES[name]).astype(table.dtype)
            table.resize((len(table) + len(rows),))
            table[len(table) - len(rows) :] = rows
        for name, value in {"duration_s": time_s, "wall_s": wall_s, "complete": complete}.items():
            self._file.attrs.modify(name, value)
        self._file.flush()
        self._waiting, self._flushed_at = [], time.monotonic()
        if self._disk.failure:
            raise self._disk.failure


@contextmanager
def new_log(path: Path, force: bool, blueprint: Blueprint) -> Iterator[LogWriter]:
    """The log is written as a draft, and takes its name only when it has been closed in good order."""
    provenance = provenance_of(blueprint.software.plugins)  # before the run builds them, which may change their state
    with new_file(path, force) as draft:
        disk = _PatientFile(draft, "r+")
        try:
            with disk, h5py.File(disk, "w") as file:
                yield LogWriter(file, disk, provenance)
        except Exception:
            if not disk.failure:
                raise
        if disk.failure:
            # An empty file needs no space, and tells `show` what happened.
            with suppress(OSError):
                draft.write_bytes(b"")
                draft.rename(draft.with_suffix(DISK_FULL_SUFFIX))
            raise disk.failure
