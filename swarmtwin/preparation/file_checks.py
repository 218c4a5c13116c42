"""Warnings about a scenario's files that no one file can give."""

from swarmtwin.physical.world.trajectory_files import Samples, read_trajectory
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.hardware_checks import Complaints
from swarmtwin.scenario.named_files import all_named_files

_SAME_START_S = 0.25  # about a row of a coarse recording


def doubtful_files(blueprint: Blueprint) -> Complaints:
    settings, files = blueprint.settings, blueprint.scenario.files
    for key, name in all_named_files(settings):
        if name not in files:
            yield key, f"names {name}, which nothing uses, so it is not read. Remove it."

    unplaced = [(index, uav.path) for index, uav in enumerate(settings.swarm.uavs or ()) if not uav.position_m]
    paths = {(path.file, path.select): (uav, path) for uav, path in unplaced if path and path.file}
    recordings = {
        uav: read_trajectory(files[str(path.file)], path.format, lambda _: None, path)
        for uav, path in (paths.values() if len(paths) > 1 else ())
    }
    yield from _lost_origin(recordings)
    yield from _lost_clock(recordings)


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
