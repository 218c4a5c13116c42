"""What a policy and a critic are given, as flat vectors."""

from collections.abc import Sequence

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.foundations.geometry import headings_of
from swarmtwin.stepping import SteppedRun

OWN_VALUES = 5  # velocity, turn rate and height
NEIGHBOUR_VALUES = 14  # 1, position, wanted position, velocity, the heading's cosine and sine, deviation, is a leader
STATE_VALUES = 11  # of each UAV: position, velocity, the heading's cosine and sine, place in the shape


def observation_vector(
    own: Records, neighbours: Records, offsets_m: FloatArray, leaders: Sequence[int], count: int = 6
) -> FloatArray:
    """An agent's observation, from what a behaviour has. `offsets_m` is `shape.offsets_m(uav, time_s)`."""
    seen = np.asarray(neighbours)
    seen = seen[np.argsort(np.linalg.norm(seen["position_m"], axis=1))[:count]]
    table = np.zeros((count, NEIGHBOUR_VALUES))
    table[: len(seen)] = np.column_stack(
        [
            np.ones(len(seen)),
            seen["position_m"],
            offsets_m[seen["uav"]],
            seen["velocity_mps"],
            np.cos(seen["heading_rad"]),
            np.sin(seen["heading_rad"]),
            np.sqrt(np.trace(seen["covariance_m2"], axis1=1, axis2=2)),
            [uav in leaders for uav in seen["uav"].tolist()],
        ]
    )
    return np.array([*own["velocity_mps"], own["turn_rate_rps"], own["height_m"], *table.flat], np.float32)


def state_vector(run: SteppedRun) -> FloatArray:
    """The truth about every UAV, along the world's axes."""
    headings = headings_of(run.attitudes)
    columns = run.positions_m, run.velocities_mps, np.cos(headings), np.sin(headings), run.shape.places_m(run.time_s)
    return np.column_stack(columns).astype(np.float32).ravel()
