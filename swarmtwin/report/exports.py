"""Logs and sweeps as tidy CSV, and poses as TUM."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.files.output import new_files, write_columns, write_csv
from swarmtwin.log.analysis import poses_of
from swarmtwin.log.columns import flat_columns, with_text
from swarmtwin.log.reader import Log
from swarmtwin.scoring.results import cause_columns
from swarmtwin.study.statistics import SweepResult
from swarmtwin.study.tables import Columns, point_columns, run_columns

_LINK_FIELDS = ("observer", "target", "frames", "visible", "identified", "success", "availability", "error_gap_frames")
_TRACK_FIELDS = ("serial", "birth_s", "identified_s", "death_s", "target", "marker", "id", "outputs", "wrong_outputs")


def export_run_csv(log: Log, folder: Path, force: bool) -> None:
    result, settings = log.result, log.scenario.settings
    links: Columns = {"scenario": [result.name] * len(result.links), "seed": [result.seed] * len(result.links)}
    links |= {name: [getattr(link, name) for link in result.links] for name in _LINK_FIELDS}
    markers: Columns = {"marker_success": [link.marker_success for link in result.links]}
    cameras = [[mount.name for mount in settings.hardware(uav, "camera").all_mounts] for uav in range(result.uavs)]
    tracks = (
        (observer, cameras[observer][camera], *rest)
        for rows in log.chunks("tracks")
        for observer, camera, *rest in rows[["observer", "camera", *_TRACK_FIELDS]].tolist()
    )
    collisions = ((*row, *position) for *row, position in log.table("collisions").tolist())
    with new_files(folder, force) as draft:
        write_columns(draft / "links.csv", links | cause_columns([link.causes for link in result.links]) | markers)
        write_csv(draft / "tracks.csv", ["observer", "camera", *_TRACK_FIELDS], tracks)
        write_csv(draft / "collisions.csv", ["time_s", "uav", "other", "obstacle", "x_m", "y_m", "z_m"], collisions)
        for name in ("estimates", "commands", "flight", "records", "scans", "ranges", "obstacles"):
            if next(log.chunks(name), None) is not None:
                _write_table(draft, log, name)


def _write_table(folder: Path, log: Log, name: str) -> None:
    def rows() -> Iterator[tuple[Any, ...]]:
        for chunk in log.chunks(name):
            yield from zip(*flat_columns(with_text(chunk)).values(), strict=True)

    write_csv(folder / f"{name}.csv", list(flat_columns(next(log.chunks(name))[:0])), rows())


def export_sweep_csv(result: SweepResult, folder: Path, force: bool) -> None:
    with new_files(folder, force) as draft:
        write_columns(draft / "points.csv", point_columns(result))
        write_columns(draft / "runs.csv", run_columns(result))


def export_tum(log: Log, folder: Path, force: bool) -> None:
    with new_files(folder, force) as draft:
        for uav, poses in enumerate(poses_of(log).T):
            table = np.column_stack([poses["time_s"], poses["position_m"], poses["attitude"]])
            np.savetxt(draft / f"uav{uav}.txt", table, "%.6f", header="timestamp tx ty tz qx qy qz qw")
