"""Warnings about a scenario's files that no one file can give."""

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.files.trajectory_files import read_trajectory
from swarmtwin.files.trajectory_samples import Samples
from swarmtwin.foundations.errors import InputError
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.hardware_checks import Complaints
from swarmtwin.scenario.motion import Path
from swarmtwin.scenario.named_files import all_named_files

_SAME_START_S = 0.25  # about a row of a coarse recording
_UNIT_KEYS = ("length_unit", "time_unit", "angle_unit", "quaternion_order", "axes")
_FILE_KEYS = ("format", "columns", "select", "rate_hz", *_UNIT_KEYS, "origin_deg", "sensor_to_body_deg")
_WAYPOINT_KEYS = ("speed_mps", "acceleration_mps2", "face_forward")


def doubtful_files(blueprint: Blueprint) -> Complaints:
    settings, files = blueprint.settings, blueprint.scenario.files
    for key, name in all_named_files(settings):
        if name not in files:
            yield key, f"names {name}, which nothing uses, so it is not read. Remove it."

    for key, path in settings.swarm.keyed_paths:
        if not path.file or path.file in files:
            source = files.get(path.file or "")
            if source and path.reads_as_before and (difference := _todays_reading(path, source)):
                yield key, f"is read as an earlier version read it. Set reading: auto for today's rule: {difference}"
            for name in _idle_keys(path, source):
                yield (*key, name), f"has no effect on {path.file or 'a path without a file'}. Remove it."

    unplaced = [(index, uav.path) for index, uav in enumerate(settings.swarm.uavs or ()) if not uav.position_m]
    paths = {(path.file, path.select): (uav, path) for uav, path in unplaced if path and path.file}
    recordings = {
        uav: read_trajectory(files[str(path.file)], path.format, lambda _: None, path.file_keys)
        for uav, path in (paths.values() if len(paths) > 1 else ())
    }
    yield from _lost_origin(recordings)
    yield from _lost_clock(recordings)


def _idle_keys(path: Path, source: Source | None) -> list[str]:
    given = path.differs_from_default(*_FILE_KEYS, *(_WAYPOINT_KEYS if source else ()))
    if not (given and source):
        return given
    samples = read_trajectory(source, path.format, lambda _: None, path.file_keys)
    used = {*samples.used_keys}
    if samples.attitude is not None:
        used.add("sensor_to_body_deg")
    elif samples.are_waypoints:
        used.update(_WAYPOINT_KEYS)
    return [name for name in given if name not in used]


def _todays_reading(path: Path, source: Source) -> str | None:
    """Say how today's rule reads the file of a path with `reading: former`, if that gives another flight."""
    before = read_trajectory(source, path.format, lambda _: None, path.file_keys)
    try:
        today = read_trajectory(source, path.format, lambda _: None, path.file_keys._replace(as_before=False))
    except InputError as error:
        return str(error)
    parts = ("time_s", "position_m", "heading", "attitude")
    is_same = all(np.array_equal(getattr(before, part), getattr(today, part)) for part in parts)
    return None if is_same else f"it reads {source.name} {today.reading}."


def _lost_clock(recordings: dict[int, Samples]) -> Complaints:
    """Recordings that overlap by their clocks are of one flight."""
    timed = sorted((each.start_s, uav) for uav, each in recordings.items() if each.start_s is not None)
    for start_s, uav in timed[1:]:
        first_s, first = timed[0]
        if _SAME_START_S < start_s - first_s < recordings[first].time_s[-1]:
            yield (
                ("swarm", "uavs", uav, "path"),
                f"begins {start_s - first_s:.2f} s after that of UAV {first} by its own clock, but each is flown from "
                "its first row. If they are of one flight, cut them to a common start.",
            )
            return


def _lost_origin(recordings: dict[int, Samples]) -> Complaints:
    moved = [uav for uav, samples in recordings.items() if samples.has_own_origin]
    for uav in moved[1:2]:
        yield (
            ("swarm", "uavs", uav, "path"),
            f"starts at the origin, as that of UAV {moved[0]} does, since each is measured from its own first row. "
            "Give them one origin_deg, or for UTM one offset_m.",
        )
