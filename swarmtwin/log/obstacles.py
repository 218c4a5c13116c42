"""The log's table of obstacles."""

from collections.abc import Sequence

import numpy as np

from swarmtwin.foundations.arrays import Records, layout
from swarmtwin.physical.world.solids import Solid, obstacle_solids
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scenario.surroundings import Obstacle

# `obstacle` is the number that collisions have. `radius_m` is that of a cylinder or a sphere, or else 0.
OBSTACLE = layout(
    obstacle="i4", entry="i4", shape="S8", position_m=("f8", 3), size_m=("f8", 3), radius_m="f8", rotation_deg=("f8", 3)
)


def placed_obstacles(scenario: Scenario) -> list[Solid]:
    """Return a scenario's obstacles where its seed puts them."""
    return obstacle_solids(scenario.settings.world.obstacles, scenario.settings.seed, scenario.files)


def obstacle_rows(entries: Sequence[Obstacle], solids: Sequence[Solid]) -> Records:
    """Return a row for each of the `solids` that the scenario's `entries` have made."""
    rows = np.zeros(len(solids), OBSTACLE)
    made_by = np.repeat(np.arange(len(entries)), [entry.count for entry in entries]).tolist()
    for index, (solid, number) in enumerate(zip(solids, made_by, strict=True)):
        entry = entries[number]
        rows[index] = (
            index,
            number,
            entry.shape,
            solid.centre_m,
            2 * solid.half_m,
            entry.radius_m or 0,
            entry.rotation_deg,
        )
    return rows
