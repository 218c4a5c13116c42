"""The paper's closed forms, and a bit-level Monte Carlo of one link."""

from swarmtwin.theory.cardinality import count_candidates, estimate_candidates, estimate_distance_3
from swarmtwin.theory.clocks import (
    gaussian_swarm_probability,
    max_length,
    mixed_samples,
    slip_interval,
    swarm_probability_bound,
)
from swarmtwin.theory.identification import identification_time_distribution, mean_identification_time
from swarmtwin.theory.limits import Capacity, capacity
from swarmtwin.theory.link import LinkEstimate, simulate_link

__all__ = [
    "Capacity",
    "LinkEstimate",
    "capacity",
    "count_candidates",
    "estimate_candidates",
    "estimate_distance_3",
    "gaussian_swarm_probability",
    "identification_time_distribution",
    "max_length",
    "mean_identification_time",
    "mixed_samples",
    "simulate_link",
    "slip_interval",
    "swarm_probability_bound",
]
