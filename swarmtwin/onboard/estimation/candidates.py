"""A body that blinks one UAV's IDs. A spoofer or a wrong ID can give a UAV several, of which one is believed."""

import math
from typing import Annotated

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import (
    Vector,
    add,
    cross,
    dot,
    norm,
    out_of,
    sight_axes,
    store,
    turned,
    unit,
    vector,
    wrapped,
)
from swarmtwin.foundations.records import Fields, Int32, Rows, Vector3, dtype_of
from swarmtwin.onboard.estimation.aspect import (
    NO_HEADING,
    Aspect,
    expects_heading,
    note_darkness,
    note_heading,
    start_aspect,
)
from swarmtwin.onboard.estimation.constellation import Constellation
from swarmtwin.onboard.estimation.hypotheses import PoseFit, PoseSummary, prefer_heading, prefer_range, summarise_fit
from swarmtwin.onboard.estimation.motion import (
    UNKNOWN_RANGE,
    Motion,
    correct_bearing,
    correct_range,
    innovation_variance,
    range_residual,
    shift_range,
    start_motion,
    start_range,
)
from swarmtwin.onboard.estimation.observer_state import ObserverState
from swarmtwin.onboard.estimation.protocols import Neighbour, Own


class Candidate(Fields):
    uav: Int32
    markers: Int32
    camera: Int32
    believed: bool
    signature: int  # stands for the set of tracks that it was last measured by
    support: float  # how many markers it has shown of late
    rivalry_s: float  # for how long it has been seen beside the believed one
    born_s: float
    seen_s: float
    named_s: float  # when it last showed a track with its ID
    doubted_s: float  # for how long its measured range has disagreed with the filter's
    outvoted_s: float  # for how long three or more markers have fitted each other but not that range or its heading
    motion: Motion
    aspect: Aspect
    lasting_variance: float  # of the range's error that lasts while the same markers are seen, as a share of the range
    passing_variance_m2: float  # of the error that does not last
    odd_run: float  # odd residuals of the range in a row, with their sign
    pending_m: float  # how much farther the latest markers put it, which is taken in slowly
    offset_variance_m2: Annotated[FloatArray, "f8", 2]  # of its centre from its markers, sideways and upwards
    up: Vector3
    heading: float
    heading_variance: float


CANDIDATE = dtype_of(Candidate)
Candidates = Rows[Candidate]

# Unless a reason is given, these were fitted to locate11, crossing, forest and agile, and to drawn flights.
_NEVER_S = 1e3
_NEW_BEARING_VARIANCE = 0.1
_BEARING_SIGMA_RAD = math.radians(0.12)  # mostly the jump from one camera's errors to another's
_PASSING_OFFSET = 0.1  # the share of the offset's variance that changes from one estimate to the next
_GATE_SIGMAS = 4.0
_ODD_SIGMAS = 2.5  # a larger residual of the range is more likely a step than a change of speed,
_MANOEUVRE_RUN = 3  # unless so many in a row go the same way
_JITTER_S = 0.6  # for how long spots that have jittered are distrusted
_STUBBORN_S = 0.3
_LONGEST_STEP_S = 0.1
_SUPPORT_GAIN = 0.15
_PENDING_DOUBT = 0.5  # of a step in the range that is not yet taken in
_EVEN_SIGMA = 1 / math.sqrt(12)  # the deviation of a value that may be anywhere in a span, as a share of it
_YOUNG_S = 1.0  # a new body's range has nothing to hold on to
_SURER_S, _LESS_SURE_S = 0.4, 1.5  # in which a step in the measured range is taken in
_FAR_SURER, _QUICK_SHARE = 25.0, 0.5  # unless its variance is so many times less: then this share at each estimate
# An error that lasts is drawn once for a whole flight. So that the ellipsoid holds in nearly every flight, and not just
# on average over flights, the variances of such errors are stated this many times as large.
_LASTING_MARGIN = 1.5
_NO_RANGE, _NO_FIRST_RANGE = 0.35, 0.25  # a range that is this unsure, as a share of itself, is no measurement
KNOWN_HEADING_RAD = math.radians(20)
_SHARP_HEADING_RAD = math.radians(10)  # a track without an ID must fit two named ones so well to give a heading


@inlined
def start_candidate(candidate: Candidate, uav: int, position: Vector, time_s: float) -> None:
    candidate.uav, candidate.believed, candidate.camera, candidate.signature = uav, False, -1, -1
    candidate.support = candidate.rivalry_s = candidate.doubted_s = candidate.outvoted_s = candidate.heading = 0.0
    candidate.seen_s, candidate.heading_variance, candidate.markers = time_s - _NEVER_S, NO_HEADING, 0
    candidate.born_s = candidate.named_s = time_s
    candidate.pending_m = candidate.passing_variance_m2 = candidate.odd_run = 0.0
    store(candidate.up, (0.0, 0.0, 1.0))
    start_motion(candidate.motion, position, _NEW_BEARING_VARIANCE)
    start_aspect(candidate.aspect)


@inlined
def range_variance(candidate: Candidate) -> float:
    motion = candidate.motion
    range2 = dot(vector(motion.position_m), vector(motion.position_m))
    if not motion.range_known:
        return UNKNOWN_RANGE**2 * range2
    return (
        motion.along[0, 0]
        + _LASTING_MARGIN * candidate.lasting_variance * range2
        + (_PENDING_DOUBT * candidate.pending_m) ** 2
    )


@inlined
def _expected_range(candidate: Candidate, constellation: Constellation) -> float:
    """From the camera."""
    position = vector(candidate.motion.position_m)
    return norm(position) - dot(vector(constellation.origin_m), unit(position))


@inlined
def _step_s(candidate: Candidate, constellation: Constellation) -> float:
    return min(constellation.time_s - candidate.seen_s, _LONGEST_STEP_S)


@inlined
def agrees_in_range(candidate: Candidate, pose: PoseSummary, constellation: Constellation) -> bool:
    allowed = _GATE_SIGMAS**2 * (range_variance(candidate) + pose.variance_m2[0])
    return constellation.count == 1 or (pose.centre_m[0] - _expected_range(candidate, constellation)) ** 2 < allowed


@inlined
def weigh_fit(
    candidate: Candidate, pose: PoseSummary, fit: PoseFit, constellation: Constellation, ambiguity: float
) -> None:
    """Summarise the fit in `pose`, with the earlier heading and range where the constellation alone is unsure."""
    aspect = candidate.aspect
    summarise_fit(pose, fit, constellation, ambiguity)
    pose.own_heading, pose.own_heading_variance = pose.heading, pose.heading_variance
    if aspect.variance < pose.heading_variance:
        prefer_heading(fit, constellation, aspect.heading, aspect.variance, aspect.wrong_chance, ambiguity)
        summarise_fit(pose, fit, constellation, ambiguity)
    if candidate.motion.range_known and not agrees_in_range(candidate, pose, constellation):
        prefer_range(fit, _expected_range(candidate, constellation), range_variance(candidate))
        summarise_fit(pose, fit, constellation, ambiguity)


@inlined
def accepts(candidate: Candidate, pose: PoseSummary, constellation: Constellation, ambiguity: float) -> bool:
    """Whether to use a pose, or else to try again with a track fewer.

    Any three lights in a row fit some pose. So one that contradicts the past must last before it is believed.
    """
    agrees = agrees_in_range(candidate, pose, constellation)
    if constellation.count > 2:
        agrees &= expects_heading(candidate.aspect, pose.own_heading, pose.own_heading_variance, ambiguity)
    if constellation.unnamed or constellation.count <= 2:
        return agrees or not constellation.unnamed
    elapsed_s = _step_s(candidate, constellation)
    candidate.outvoted_s = 0.0 if agrees else candidate.outvoted_s + elapsed_s
    return agrees or candidate.outvoted_s > _STUBBORN_S


@inlined
def correct_aspect(candidate: Candidate, pose: PoseSummary, constellation: Constellation, ambiguity: float) -> None:
    aspect, is_sharp = candidate.aspect, pose.own_heading_variance < _SHARP_HEADING_RAD**2
    if constellation.count > 2 and (
        not constellation.unnamed or (constellation.count - constellation.unnamed > 1 and is_sharp)
    ):
        note_heading(aspect, pose.own_heading, pose.own_heading_variance, ambiguity)
    if constellation.count > 1:
        note_darkness(aspect, pose.dark_share, _step_s(candidate, constellation))
    candidate.heading, candidate.heading_variance = pose.heading, pose.heading_variance
    store(candidate.up, vector(pose.up))


@inlined
def _measure_range(
    candidate: Candidate, pose: PoseSummary, constellation: Constellation, range_m: float, age_s: float
) -> None:
    """Other markers, or another reading of the same ones, give a step in the range. It must not pass for a velocity."""
    motion, agrees = candidate.motion, agrees_in_range(candidate, pose, constellation)
    step_s, lasting = _step_s(candidate, constellation), pose.variance_m2[0] / range_m**2
    candidate.doubted_s = 0.0 if agrees else candidate.doubted_s + step_s
    passing_m2 = max(pose.passing_variance_m2, candidate.passing_variance_m2 * (1 - step_s / _JITTER_S))
    candidate.passing_variance_m2 = min(passing_m2, pose.variance_m2[0] + pose.passing_variance_m2)
    if not motion.range_known or candidate.doubted_s > _STUBBORN_S:
        start_range(motion, range_m, pose.passing_variance_m2)
        candidate.lasting_variance, candidate.pending_m, candidate.doubted_s = lasting, 0.0, 0.0
    elif agrees:
        residual_m = range_residual(motion, range_m - candidate.pending_m, age_s)
        sigmas = residual_m / math.sqrt(innovation_variance(motion.along, age_s, passing_m2))
        is_odd = abs(sigmas) > (_ODD_SIGMAS if constellation.signature == candidate.signature else _ODD_SIGMAS / 2)
        candidate.odd_run = (candidate.odd_run if candidate.odd_run * sigmas > 0 else 0) + math.copysign(1, sigmas)
        candidate.odd_run *= is_odd
        if is_odd:
            kept = _ODD_SIGMAS / abs(sigmas) if abs(candidate.odd_run) >= _MANOEUVRE_RUN else 0.0
            candidate.pending_m += residual_m * max(1 - kept, 0.0)
        correct_range(motion, range_m - candidate.pending_m, age_s, passing_m2)
        # A missing marker can only make a body look farther, so a step nearer is the more credible.
        is_urgent = lasting < candidate.lasting_variance or candidate.pending_m < 0
        share = step_s / (_SURER_S if is_urgent else _LESS_SURE_S)
        if constellation.time_s - candidate.born_s < _YOUNG_S or lasting < candidate.lasting_variance / _FAR_SURER:
            share = _QUICK_SHARE
        shift_range(motion, share * candidate.pending_m)
        candidate.pending_m *= 1 - share
        candidate.lasting_variance += share * (lasting - candidate.lasting_variance)


@inlined
def _gives_range(candidate: Candidate, pose: PoseSummary, constellation: Constellation) -> bool:
    """A pair seen nearly end on does not. Nor do tracks without an ID, unless a known heading vouches for them."""
    doubt = _NO_RANGE if candidate.motion.range_known else _NO_FIRST_RANGE
    is_vouched_for = constellation.count - constellation.unnamed > 1 or candidate.aspect.variance < KNOWN_HEADING_RAD**2
    return constellation.count > 1 and is_vouched_for and pose.variance_m2[0] < (doubt * pose.centre_m[0]) ** 2


@inlined
def correct_position(
    candidate: Candidate, pose: PoseSummary, constellation: Constellation, time_s: float, frame_s: float
) -> None:
    motion, age_s = candidate.motion, time_s - constellation.time_s
    centre = add(
        vector(constellation.origin_m), out_of(sight_axes(vector(constellation.direction)), vector(pose.centre_m))
    )
    range_m = norm(centre)
    if _gives_range(candidate, pose, constellation):
        _measure_range(candidate, pose, constellation, range_m, age_s + constellation.lag_frames * frame_s)
    # Other markers show the centre in a slightly other place, which is a step too.
    if constellation.signature != candidate.signature:
        motion.across[0, 0] += (pose.variance_m2[1] + candidate.offset_variance_m2[0]) / range_m**2
    passing = _BEARING_SIGMA_RAD**2 + _PASSING_OFFSET * pose.variance_m2[1] / range_m**2
    correct_bearing(motion, unit(centre), age_s, passing)
    candidate.offset_variance_m2[0], candidate.offset_variance_m2[1] = pose.variance_m2[1], pose.variance_m2[2]
    candidate.support += (constellation.count - candidate.support) * (_SUPPORT_GAIN if candidate.support else 1.0)
    candidate.signature, candidate.markers, candidate.seen_s = (
        constellation.signature,
        constellation.count,
        constellation.time_s,
    )
    if constellation.unnamed < constellation.count:
        candidate.named_s = constellation.time_s


@inlined
def describe_candidate(neighbour: Neighbour, candidate: Candidate, state: ObserverState, own: Own) -> None:
    """Fill in a NEIGHBOUR. The errors of tilt, mounts and lens never average out, so they are added only here."""
    cosine, sine, motion = math.cos(own.turned_rad), -math.sin(own.turned_rad), candidate.motion
    position = turned(vector(motion.position_m), cosine, sine)
    axes, range2, along = sight_axes(position), dot(position, position), range_variance(candidate)
    # As an unseen neighbour sweeps past, the doubt about its range turns into doubt about its bearing.
    swept = (
        norm(cross(vector(motion.position_m), vector(motion.velocity_mps))) / range2 * (state.time_s - candidate.seen_s)
    )
    across = (range2 + along) * (motion.across[0, 0] + _LASTING_MARGIN * state.aim_variance) + along * min(
        swept, 1.0
    ) ** 2
    tilt_variance = _LASTING_MARGIN * state.tilt_variance
    variances = (
        along,
        across + candidate.offset_variance_m2[0] + position[2] ** 2 * tilt_variance,
        across + candidate.offset_variance_m2[1] + (range2 + along) * tilt_variance,
    )
    for row in range(3):
        for column in range(3):
            neighbour.covariance_m2[row, column] = 0.0
            for axis in range(3):
                neighbour.covariance_m2[row, column] += variances[axis] * axes[axis][row] * axes[axis][column]
    store(neighbour.position_m, position)
    store(neighbour.velocity_mps, add(turned(vector(motion.velocity_mps), cosine, sine), vector(own.velocity_mps)))
    ambiguity = neighbour.heading_ambiguity_rad
    neighbour.heading_rad = wrapped(candidate.heading - own.turned_rad, ambiguity)
    neighbour.heading_sigma_rad = min(math.sqrt(candidate.heading_variance), _EVEN_SIGMA * ambiguity)
    neighbour.uav, neighbour.markers, neighbour.range_known = candidate.uav, candidate.markers, motion.range_known
    neighbour.age_s = state.time_s - candidate.seen_s
