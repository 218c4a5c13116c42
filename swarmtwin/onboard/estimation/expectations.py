"""What the shape that a swarm flies leads a UAV to expect of each neighbour.

It chooses between poses that fit the markers equally well, and never makes an unknown range a known one.
"""

import math

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import norm, vector
from swarmtwin.onboard.estimation.aspect import Aspect, expects_heading
from swarmtwin.onboard.estimation.hypotheses import PoseFit
from swarmtwin.onboard.estimation.motion import Motion, shift_range
from swarmtwin.onboard.estimation.observer_state import ObserverState
from swarmtwin.onboard.estimation.protocols import Expected

# Guesses.
_HEADING_SIGMA_RAD = math.radians(10)  # how well a UAV is set out at its heading, and keeps it
_TURNING_LAG_S = 1.0  # between two UAVs that turn with their shape
_RANGE_SIGMA = 0.3  # of the logarithm of the true range over the planned one
_ELSEWHERE = 0.03  # the weight of a range that is nowhere near the planned one


@inlined
def expect_heading(aspect: Aspect, expected: Expected, state: ObserverState, ambiguity: float) -> None:
    """Fall back on the planned heading where nothing surer is known, unless the markers have belied it."""
    variance = _HEADING_SIGMA_RAD**2 + state.first_heading_variance + (_TURNING_LAG_S * state.turning_rps) ** 2
    heading = expected.heading_rad + state.turned_rad * expected.turns_with_observer
    if aspect.variance < variance and aspect.wrong_chance < _ELSEWHERE:
        aspect.keeps_to_plan = expects_heading(aspect, heading, variance / 4, ambiguity)
    elif state.time_s < expected.heading_until_s and aspect.keeps_to_plan and aspect.variance > variance:
        aspect.heading, aspect.variance = heading, variance
        aspect.wrong_chance = min(aspect.wrong_chance, _ELSEWHERE)


@inlined
def expect_range(fit: PoseFit, expected: Expected, time_s: float) -> None:
    if time_s < expected.range_until_s:
        variance = _RANGE_SIGMA**2 + (expected.range_sigma_m / expected.range_m) ** 2
        for index in range(fit.count):
            hypothesis = fit.hypotheses[index]
            residual = math.log(max(hypothesis.centre_m[0], 1e-3) / expected.range_m)
            hypothesis.weight *= _ELSEWHERE + math.exp(-(residual**2) / (2 * variance))


@inlined
def guess_range(motion: Motion, expected: Expected, time_s: float) -> None:
    """An unknown range is guessed to be no longer than planned."""
    beyond_m = norm(vector(motion.position_m)) - expected.range_m
    if not motion.range_known and time_s < expected.range_until_s and beyond_m > 0:
        shift_range(motion, -beyond_m)
