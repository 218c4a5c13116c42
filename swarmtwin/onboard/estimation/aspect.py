"""What is remembered of how a neighbour shows itself: its heading, how fast that turns, and whether an arm is dark.

Two markers look the same on a far UAV seen square on and on a near one seen askew with an arm dark. Only a heading
from elsewhere tells them apart. The one kept here is the best that any single constellation gave, aged since. Unlike
an average, it never grows falsely sure.
"""

import math

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import wrapped
from swarmtwin.foundations.records import Fields, dtype_of


class Aspect(Fields):
    heading: float  # in the steady frame
    variance: float
    wrong_chance: float  # that it came from lights which were not all its markers
    keeps_to_plan: bool  # no constellation has shown that it turned away from its planned heading
    age_s: float  # since a constellation gave it
    turn_rate_rps: float
    dark_chance: float  # that a marker which faces the camera is not among the tracks


ASPECT = dtype_of(Aspect)

NO_HEADING = 10.0  # rad²
_USUAL_DARK_CHANCE = 0.1  # a guess: a failed LED, a marker that is hidden, or one that has no track yet
_KNOWN_DARK_CHANCE = 0.5  # one of the two markers beside a pair
_CERTAIN = 0.9
_LEAST_WRONG_CHANCE, _CONFIRMING = 0.01, 0.85  # each heading that bears out the last lowers the chance by this factor
_LEARNING_S, _UNLEARNING_S = 0.5, 10.0
_WANDERING_RAD2_PER_S = 0.003  # of a heading that is not seen to turn: 17° in 30 s
_SHARP_RAD = math.radians(8)  # two headings as sure as this give a turn rate,
_LOOSE_RAD = math.radians(15)
_FRESH_S = 0.3  # if they are no farther apart
_TURN_SMOOTHING_S = 0.3
_TURN_FADING_S = 1.0
_TURN_NOISE_RPS = 0.1  # slower turns are not told from noise
_GATE_SIGMAS = 3.0
_TURN_DOUBT = 0.7  # the share of a turn that may not happen


@inlined
def start_aspect(aspect: Aspect) -> None:
    aspect.heading, aspect.variance, aspect.age_s, aspect.keeps_to_plan = 0.0, NO_HEADING, math.inf, True
    aspect.turn_rate_rps, aspect.dark_chance, aspect.wrong_chance = 0.0, _USUAL_DARK_CHANCE, _LEAST_WRONG_CHANCE


@inlined
def seen_turning_rps(aspect: Aspect) -> float:
    return math.copysign(max(abs(aspect.turn_rate_rps) - _TURN_NOISE_RPS, 0.0), aspect.turn_rate_rps)


@inlined
def age_aspect(aspect: Aspect, step_s: float, own_turning_rps: float) -> None:
    """A neighbour may well turn when the observer does."""
    turning_rps = seen_turning_rps(aspect)
    sigma = math.sqrt(aspect.variance) + (_TURN_DOUBT * abs(turning_rps) + own_turning_rps) * step_s
    aspect.variance = min(sigma**2 + _WANDERING_RAD2_PER_S * step_s, NO_HEADING)
    aspect.heading += turning_rps * step_s
    aspect.age_s += step_s
    if aspect.age_s > _FRESH_S:
        aspect.turn_rate_rps *= max(1 - step_s / _TURN_FADING_S, 0.0)
    aspect.dark_chance += (_USUAL_DARK_CHANCE - aspect.dark_chance) * min(step_s / _UNLEARNING_S, 1.0)


@inlined
def expects_heading(aspect: Aspect, heading: float, variance: float, ambiguity: float) -> bool:
    allowed = _GATE_SIGMAS**2 * (aspect.variance + variance) + _SHARP_RAD**2
    return wrapped(heading - aspect.heading, ambiguity) ** 2 < allowed


@inlined
def note_heading(aspect: Aspect, heading: float, variance: float, ambiguity: float) -> None:
    is_borne_out = aspect.variance < _LOOSE_RAD**2 and expects_heading(aspect, heading, variance, ambiguity)
    aspect.wrong_chance = max(_CONFIRMING * aspect.wrong_chance, _LEAST_WRONG_CHANCE) if is_borne_out else 1.0
    if 0 < aspect.age_s < _FRESH_S and max(variance, aspect.variance / 4) < _SHARP_RAD**2:
        rate = seen_turning_rps(aspect) + wrapped(heading - aspect.heading, ambiguity) / aspect.age_s
        aspect.turn_rate_rps += (rate - aspect.turn_rate_rps) * aspect.age_s / _TURN_SMOOTHING_S
    aspect.heading, aspect.variance, aspect.age_s = heading, variance, 0.0


@inlined
def note_darkness(aspect: Aspect, dark_share: float, step_s: float) -> None:
    """`dark_share` is the chance that a marker is missing from the latest constellation."""
    if dark_share > _CERTAIN:
        aspect.dark_chance += (_KNOWN_DARK_CHANCE - aspect.dark_chance) * min(step_s / _LEARNING_S, 1.0)
