"""A body that blinks one UAV's IDs. A spoofer or a wrong ID can give a UAV several, of which one is believed."""

import math

from swarmtwin.foundations.arrays import Record, Records, layout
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
    subtract,
    turned,
    unit,
    vector,
    wrapped,
)
from swarmtwin.onboard.estimation.motion import (
    MOTION,
    UNKNOWN_RANGE,
    correct_bearing,
    correct_range,
    forget_bias,
    start_motion,
    start_range,
)
from swarmtwin.onboard.estimation.pose_fit import Fit, PoseSummary, prefer_heading, prefer_range, summarise_fit
from swarmtwin.onboard.estimation.protocols import Neighbour, Own
from swarmtwin.onboard.estimation.trails import Constellation

CANDIDATE = layout(
    uav="i4",
    markers="i4",
    camera="i4",
    believed="?",
    signature="i8",  # stands for the set of tracks that it was last measured by
    support="f8",  # how many markers it has shown of late
    rivalry_s="f8",  # for how long it has been seen beside the believed one
    born_s="f8",
    seen_s="f8",
    doubted_s="f8",  # for how long its measured range has disagreed with the filter's
    outvoted_s="f8",  # for how long three or more markers have fitted each other but not that range
    motion=MOTION,
    least_variance_m2="f8",  # of the range: no average is better than its best measurement
    offset_variance_m2=("f8", 2),  # of its centre from its markers, sideways and upwards
    up=("f8", 3),
    heading="f8",
    heading_variance="f8",
    # The best heading that a single constellation gave lately. Unlike an average, it never grows falsely sure.
    best_heading="f8",
    best_heading_variance="f8",
)
Candidate = Record
Candidates = Records

_BEARING_SIGMA_RAD = math.radians(0.12)  # mostly the jump from one camera's errors to another's
_GATE_SIGMAS = 4.0
_STUBBORN_S = 0.3
_NEW_MARKERS_BIAS = 0.3  # the share of the range's error that outlasts a change of markers
_SUPPORT_GAIN = 0.15


@inlined
def start_candidate(candidate: Candidate, uav: int, position: Vector, time_s: float) -> None:
    candidate.uav, candidate.believed, candidate.camera, candidate.signature = uav, False, -1, -1
    candidate.support = candidate.rivalry_s = candidate.doubted_s = candidate.outvoted_s = candidate.heading = 0.0
    candidate.seen_s, candidate.heading_variance, candidate.best_heading_variance = time_s - 1e3, 10.0, 10.0
    candidate.born_s = time_s
    store(candidate.up, (0.0, 0.0, 1.0))
    start_motion(candidate.motion, position, 0.1)


@inlined
def age_candidate(candidate: Candidate, step_s: float, turn_rate_rps: float) -> None:
    """`turn_rate_rps` is how fast it may be turning."""
    candidate.heading_variance = (math.sqrt(candidate.heading_variance) + turn_rate_rps * step_s) ** 2
    candidate.best_heading_variance = (math.sqrt(candidate.best_heading_variance) + turn_rate_rps * step_s) ** 2
    candidate.least_variance_m2 *= 1 + 2 * step_s


@inlined
def agrees_in_range(candidate: Candidate, pose: PoseSummary, view: Constellation) -> bool:
    motion = candidate.motion
    apart = pose.centre_m[0] - norm(subtract(vector(motion.position_m), vector(view.origin_m)))
    allowed = _GATE_SIGMAS**2 * (motion.along[0, 0] + pose.variance_m2[0])
    return view.count == 1 or not motion.range_known or apart**2 < allowed


@inlined
def accepts(candidate: Candidate, pose: PoseSummary, fit: Fit, view: Constellation, ambiguity: float) -> bool:
    """Summarise the fit in `pose`, and say whether to use it, or else to try again with a track fewer."""
    summarise_fit(pose, fit, view, ambiguity)
    if not agrees_in_range(candidate, pose, view):
        prefer_range(fit, norm(vector(candidate.motion.position_m)))
        summarise_fit(pose, fit, view, ambiguity)
    if view.count > 2:
        elapsed_s = min(view.time_s - candidate.seen_s, 0.1)
        candidate.outvoted_s = 0.0 if agrees_in_range(candidate, pose, view) else candidate.outvoted_s + elapsed_s
    return view.count <= 2 or not 0 < candidate.outvoted_s < _STUBBORN_S


@inlined
def correct_heading(candidate: Candidate, pose: PoseSummary, fit: Fit, view: Constellation, ambiguity: float) -> None:
    """Where an earlier heading is better than this constellation's, it sharpens the whole `pose`."""
    if pose.heading_variance <= candidate.best_heading_variance:
        candidate.best_heading, candidate.best_heading_variance = pose.heading, pose.heading_variance
    elif candidate.best_heading_variance < 0.5 * pose.heading_variance:
        prefer_heading(fit, view, candidate.best_heading, candidate.best_heading_variance, ambiguity)
        summarise_fit(pose, fit, view, ambiguity)
    candidate.heading, candidate.heading_variance = pose.heading, pose.heading_variance
    store(candidate.up, vector(pose.up))


@inlined
def correct_position(
    candidate: Candidate, pose: PoseSummary, view: Constellation, time_s: float, frame_s: float
) -> None:
    motion, signature, age_s = candidate.motion, 0, time_s - view.time_s
    for each in range(view.count):
        signature += (view.trails[each] + 1) ** 3
    centre = add(vector(view.origin_m), out_of(sight_axes(vector(view.direction)), vector(pose.centre_m)))
    range_m, lasting_m = norm(centre), math.sqrt(pose.variance_m2[0])
    if view.count > 1:
        agrees = agrees_in_range(candidate, pose, view)
        candidate.doubted_s = 0.0 if agrees else candidate.doubted_s + min(view.time_s - candidate.seen_s, 0.1)
        if not motion.range_known or candidate.doubted_s > _STUBBORN_S:
            start_range(motion, range_m, lasting_m)
            candidate.least_variance_m2, candidate.doubted_s = lasting_m**2, 0.0
        elif agrees:
            forget_bias(motion, 1.0 if signature == candidate.signature else _NEW_MARKERS_BIAS)
            correct_range(motion, range_m, age_s + view.lag_frames * frame_s, lasting_m, 0.5 * lasting_m)
            candidate.least_variance_m2 = min(candidate.least_variance_m2, lasting_m**2)
    # Other markers show the centre in a slightly other place. That is a step, and must not pass for a velocity.
    if signature != candidate.signature:
        motion.across[0, 0] += (pose.variance_m2[1] + candidate.offset_variance_m2[0]) / range_m**2
    correct_bearing(motion, unit(centre), age_s, _BEARING_SIGMA_RAD**2 + 0.1 * pose.variance_m2[1] / range_m**2)
    candidate.offset_variance_m2[0], candidate.offset_variance_m2[1] = pose.variance_m2[1], pose.variance_m2[2]
    candidate.support += (view.count - candidate.support) * (_SUPPORT_GAIN if candidate.support else 1.0)
    candidate.signature, candidate.markers, candidate.seen_s = signature, view.count, view.time_s


@inlined
def describe_candidate(neighbour: Neighbour, candidate: Candidate, state: Record, own: Own) -> None:
    """Fill in a NEIGHBOUR. The errors of tilt, mounts and lens never average out, so they are added only here."""
    cosine, sine, motion = math.cos(own.turned_rad), -math.sin(own.turned_rad), candidate.motion
    position = turned(vector(motion.position_m), cosine, sine)
    axes, range2 = sight_axes(position), dot(position, position)
    along = max(motion.along[0, 0], candidate.least_variance_m2) if motion.range_known else UNKNOWN_RANGE**2 * range2
    # As an unseen neighbour sweeps past, the doubt about its range turns into doubt about its bearing.
    swept = (
        norm(cross(vector(motion.position_m), vector(motion.velocity_mps))) / range2 * (state.time_s - candidate.seen_s)
    )
    across = (range2 + along) * (motion.across[0, 0] + state.aim_variance) + along * min(swept, 1.0) ** 2
    variances = (
        along,
        across + candidate.offset_variance_m2[0] + position[2] ** 2 * state.tilt_variance,
        across + candidate.offset_variance_m2[1] + (range2 + along) * state.tilt_variance,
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
    neighbour.heading_sigma_rad = min(math.sqrt(candidate.heading_variance), ambiguity / 12**0.5)
    neighbour.uav, neighbour.markers, neighbour.range_known = candidate.uav, candidate.markers, motion.range_known
    neighbour.age_s = state.time_s - candidate.seen_s
