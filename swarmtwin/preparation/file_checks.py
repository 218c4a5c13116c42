"""Warnings about a scenario's files that no one file can give."""

from swarmtwin.physical.world.trajectory_files import read_trajectory
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.hardware_checks import Complaints
from swarmtwin.scenario.named_files import all_named_files


def doubtful_files(blueprint: Blueprint) -> Complaints:
    settings, files = blueprint.settings, blueprint.scenario.files
    for key, name in all_named_files(settings):
        if name not in files:
            yield key, f"names {name}, which nothing uses, so it is not read. Remove it."

    unplaced = [(index, uav.path) for index, uav in enumerate(settings.swarm.uavs or ()) if not uav.position_m]
    paths = {(path.file, path.select): (uav, path) for uav, path in unplaced if path and path.file}
    moved = [
        uav
        for uav, path in (paths.values() if len(paths) > 1 else ())
        if read_trajectory(files[str(path.file)], path.format, lambda _: None, path).has_own_origin
    ]
    for uav in moved[1:2]:
        yield (
            ("swarm", "uavs", uav, "path"),
            f"starts at the origin, as that of UAV {moved[0]} does, since each is measured from its own first row. "
            "Give them one origin_deg, or for UTM one offset_m.",
        )
