"""How many UAVs a kind of clock can carry: more UAVs need longer sequences, and longer ones need better clocks."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

from swarmtwin.foundations.errors import InputError
from swarmtwin.signals.candidates import MAX_DESIGN_LENGTH, Constraints, candidates, explain_emptiness
from swarmtwin.signals.design import design
from swarmtwin.theory.clocks import gaussian_swarm_probability, swarm_probability_bound

_EFFORT = 0.05


@dataclass(frozen=True)
class Capacity:
    uavs: int  # by the paper's bound
    length: int  # of their sequences
    bound_probability: float  # p_g for them, as bounded
    gaussian_probability: float  # and as it is
    gaussian_uavs: int  # the limit if periods are Gaussian, up to `max_uavs`
    max_uavs: int
    lengths: list[dict[str, int]]  # each: length, sequences, dictionary_uavs, bound_uavs, gaussian_uavs


def capacity(
    period_spread: float = 1e-4,
    probability: float = 0.999,
    *,
    per_uav: int = 1,
    distance: int = 1,
    min_power: float = 0.0,
    max_ones: int = MAX_DESIGN_LENGTH,
    max_zeros: int = MAX_DESIGN_LENGTH,
    max_uavs: int = 1000,
) -> Capacity:
    """The largest swarm in which, with `probability`, every link can carry a whole sequence between slips."""
    if not (0 < probability < 1 and 0 <= period_spread <= 0.1):
        raise InputError("The probability must lie between 0 and 1, and the period spread from 0 to 0.1. Correct them.")
    constraints = Constraints(min_power, max_ones, max_zeros, distance)

    def most(chance: Callable[[int, int, float], float], length: int) -> int:
        return bisect_left(
            range(1, max_uavs + 1), True, key=lambda uavs: chance(uavs, length, period_spread) < probability
        )

    rows = []
    for length in range(2, MAX_DESIGN_LENGTH + 1):
        if len(candidates(length, constraints)):
            sequences = len(design(length, constraints, effort=_EFFORT))
            rows.append(
                {
                    "length": length,
                    "sequences": sequences,
                    "dictionary_uavs": sequences // per_uav,
                    "bound_uavs": most(swarm_probability_bound, length),
                    "gaussian_uavs": most(gaussian_swarm_probability, length),
                }
            )
            if rows[-1]["dictionary_uavs"] >= rows[-1]["gaussian_uavs"]:
                break
    if not rows:
        raise explain_emptiness(MAX_DESIGN_LENGTH, constraints)
    best = max(rows, key=lambda row: min(row["dictionary_uavs"], row["bound_uavs"]))
    uavs, length = min(best["dictionary_uavs"], best["bound_uavs"]), best["length"]
    return Capacity(
        uavs=uavs,
        length=length,
        bound_probability=swarm_probability_bound(uavs, length, period_spread),
        gaussian_probability=gaussian_swarm_probability(max(uavs, 1), length, period_spread),
        gaussian_uavs=max(min(row["dictionary_uavs"], row["gaussian_uavs"]) for row in rows),
        max_uavs=max_uavs,
        lengths=rows,
    )
