"""A sweep's folder: `study.json`, a small file for each finished run, and the results made from those."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from swarmtwin.files.output import locked, new_file, write_columns, write_text, writing
from swarmtwin.foundations.errors import InputError
from swarmtwin.scenario.schema import MAX_UAVS
from swarmtwin.study.code import StudyCode
from swarmtwin.study.metrics import events_of
from swarmtwin.study.plan import Study
from swarmtwin.study.precision import SeedBudget
from swarmtwin.study.statistics import SweepResult, summarise
from swarmtwin.study.tables import point_columns, run_columns
from swarmtwin.study.validity import StoredSweep, read_json, read_outcome, require
from swarmtwin.version import __version__

FORMAT = "swarmtwin sweep"
FORMAT_VERSION = 2
_RENEWED = ("points", "seeds", "precision", "max_seeds", "run_command")


def open_sweep(folder: Path | str) -> SweepResult:
    """The results in a sweep's folder, finished or not."""
    folder = Path(folder)
    study = _read_study(folder)
    budget = SeedBudget(len(study["seeds"]), study.get("precision", {}), study.get("max_seeds", 0))
    outcomes = _read_outcomes(folder, study)
    result = summarise(study["name"], str(folder), study["points"], study["seeds"][0], budget, outcomes)
    return replace(result, run_command=study.get("run_command", []))


@contextmanager
def claim(folder: Path, study: Study, force: bool, code: StudyCode) -> Iterator[tuple[list[dict[str, Any]], int]]:
    """Hold a new folder, or one with the same study. Yield its runs of this `code`, and how many were of other code."""
    with writing(folder):
        if folder.is_file():
            raise InputError(f"{folder} is a file. Give --out the name of a folder.")
    with locked(folder, folder / ".lock"):
        description = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "swarmtwin_version": __version__,
            "fingerprint": study.fingerprint(),
            "name": study.scenario.settings.name,
            "seeds": study.seeds,
            "precision": study.budget.precision,
            "max_seeds": study.budget.max_seeds,
            "points": study.points,
            "run_command": study.run_command,
            "scenario": study.scenario.settings.spelled_out(),
        }
        started = _started(folder, description)
        # With another number of seeds it is the same study, and keeps the runs that it has.
        as_started = (
            replace(study, seeds=started["seeds"]) if started and started["seeds"][0] == study.seeds[0] else study
        )
        resumes = started.get("fingerprint") == as_started.fingerprint()
        if not resumes:
            others = [path for path in folder.iterdir() if not path.name.startswith((".", "study.json."))]
            if others and not force:
                held = "a different study" if started else "other files"
                raise InputError(
                    f"{folder} holds {held}. Choose another --out, or add --force to replace the study in it."
                )
            _remove(folder, [*folder.glob("runs/**/point*-seed*.json")])
        # The precision is no part of the fingerprint, so that a finished sweep can be made more precise.
        if not resumes or any(started.get(name) != description[name] for name in _RENEWED):
            write_text(folder / "study.json", json.dumps(description, indent=1), force=True)
        runs = [outcome for outcome in _read_outcomes(folder, description) if "error" not in outcome]
        current = [code.is_current(run, study.scenarios[run["point"]]) for run in runs]
        _set_aside(folder, [run for run, is_current in zip(runs, current, strict=True) if not is_current])
        yield list(compress(runs, current)), current.count(False)


def _started(folder: Path, description: dict[str, Any]) -> dict[str, Any]:
    """Return the folder's study, or {} without one. A damaged one is mended if it has `description`'s fingerprint."""
    path = folder / "study.json"
    with suppress(InputError, ValueError, KeyError, TypeError):
        stored = read_json(path)
        if stored["fingerprint"] == description["fingerprint"] and not _is_newer(stored) and not _is_sound(stored):
            write_text(path, json.dumps(description, indent=1), force=True)
    return _read_study(folder) if path.exists() else {}


def _remove(folder: Path, runs: list[Path]) -> None:
    """Remove these files of runs, and the results that were made from them."""
    with writing(folder):
        for stale in [*runs, folder / "results.csv", folder / "results.h5"]:
            stale.unlink(missing_ok=True)


def _set_aside(folder: Path, outdated: list[dict[str, Any]]) -> None:
    """Move the runs of other code to where nothing reads them, before the first new run is saved."""
    if outdated:
        _remove(folder, [])
        with writing(folder):
            (aside := folder / "runs" / "outdated").mkdir(exist_ok=True)
            for path in (_path_of(folder, run) for run in outdated):
                with suppress(FileNotFoundError):
                    path.replace(aside / path.name)


def _path_of(folder: Path, outcome: dict[str, Any]) -> Path:
    return folder / "runs" / f"point{outcome['point']}-seed{outcome['seed']}.json"


def save_outcome(folder: Path, outcome: dict[str, Any]) -> None:
    write_text(_path_of(folder, outcome), json.dumps(outcome), force=True)


def save_results(folder: Path, result: SweepResult) -> None:
    study = _read_study(folder)
    if result.runs and study.get("provenance") != result.provenance:
        write_text(folder / "study.json", json.dumps(study | {"provenance": result.provenance}, indent=1), force=True)
    points = point_columns(result)
    with new_file(folder / "results.csv", force=True) as draft:
        write_columns(draft, points)
    # Built in memory, since HDF5 does not survive a full disk.
    with h5py.File(f"results-{id(result)}", "w", driver="core", backing_store=False) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, complete=result.complete)
        file["study"] = (folder / "study.json").read_text(encoding="utf-8")
        for table, columns in {"points": points, "runs": run_columns(result)}.items():
            for name, values in columns.items():
                file[f"{table}/{name}"] = _as_array(values)
        file.flush()
        image = file.id.get_file_image()
    with new_file(folder / "results.h5", force=True) as draft:
        draft.write_bytes(image)


def _as_array(values: list[Any]) -> np.ndarray:
    if any(isinstance(value, str) for value in values):
        return np.array(list(map(str, values)), h5py.string_dtype())
    if all(type(value) is int and abs(value) < 2**63 for value in values):
        return np.array(values, np.int64)
    return np.array([np.nan if value is None else value for value in values], float)


def _read_study(folder: Path) -> dict[str, Any]:
    path = folder / "study.json"
    if not path.exists():
        raise InputError(
            f"{folder} has no study.json, so it is not a sweep's folder. Name one that `swarmtwin sweep` wrote."
        )
    with suppress(ValueError):
        study = read_json(path)
        if _is_newer(study):
            raise InputError(f"{path} has the newer sweep format {study['format_version']}. Upgrade swarmtwin.")
        if _is_sound(study):
            return study
    raise InputError(f"{path} is damaged or not a swarmtwin study. Restore it, or sweep into another folder.")


def _is_newer(study: Any) -> bool:
    with suppress(KeyError, TypeError):
        return study["format"] == FORMAT and study["format_version"] > FORMAT_VERSION
    return False


def _is_sound(study: Any) -> bool:
    with suppress(ValueError):
        StoredSweep.model_validate(study)
        return study.get("format") == FORMAT
    return False


def _read_outcomes(folder: Path, study: dict[str, Any]) -> list[dict[str, Any]]:
    """A damaged file counts as a run that is still to do."""
    outcomes = []
    for path in folder.glob("runs/point*-seed*.json"):
        with suppress(InputError, ValueError, TypeError, AttributeError):
            outcome = read_outcome(path)
            is_planned = outcome["point"] < len(study["points"]) and outcome["seed"] >= study["seeds"][0]
            if is_planned and path == _path_of(folder, outcome) and outcome.keys() & {"error", "collisions"}:
                if "error" not in outcome and "clock_pairs" not in outcome:
                    outcome["clock_pairs"] = _all_pairs(study, outcome["point"])
                outcomes.append(outcome | events_of(outcome))
    return outcomes


def _all_pairs(study: dict[str, Any], point: int) -> int:
    """Format 1 did not count the pairs that saw each other."""
    swarm = study.get("scenario", {}).get("swarm", {})
    size = study["points"][point].get("swarm.size") or swarm.get("size") or len(swarm.get("uavs") or ())
    require(int(size) <= MAX_UAVS)
    return math.comb(int(size), 2)
