"""A Gaussian sum over a neighbour's range and heading.

Two markers look the same on a far UAV seen square on, and on a near one seen askew with an arm dark. So every pose that
explains the markers is kept as a hypothesis with a Kalman filter of its own. At each step, each new pose continues the
earlier hypothesis that leads to it at the least cost. A cost is minus the logarithm of a probability, and the weight is

    w ∝ exp(−history − evidence)

`history` adds up what the path to this pose had to assume: jumps of the range, and turns. `evidence` is how badly the
pose explains the lights now. Its errors last, so it is not added up, or a still neighbour would grow falsely sure.
For the same reason, the error of the range that lasts is kept apart from the filter, which would average it away.
"""

import math

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import wrapped
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.onboard.estimation.kalman import Covariance, innovation_variance, predict_covariance, update_covariance

UNKNOWN_RANGE = 0.5  # the standard deviation of a range that is only guessed, as a share of the guess
KNOWN_RANGE = 0.3  # a range is known if its standard deviation is under this share
SPEED_SIGMA_MPS = 2.0  # of a new neighbour, relative to the observer
LEAST_RANGE_M = 0.1
_HEADING_NOISE = 0.0025  # rad²/s, of a neighbour that holds its heading
_TURN_COST = 2.5  # of a sudden turn
_RESTART_COST = 7.0  # of all earlier hypotheses being wrong
_USUAL_COST = 4.0  # evidence up to this can last for a whole flight: one dark arm, and a brightness that is 2 σ off
_EVIDENCE_S = 0.3  # worse evidence counts anew after this time
_HISTORY_S = 10.0  # in which a cost of the past fades


class Pose(Fields):
    """What one constellation measures, if the neighbour's heading is in one sector."""

    range_m: float
    age_s: float  # of the range
    noise_m2: float  # the variance of the range's error that passes, or infinite if the range is only a guess
    bias: float  # the variance of the error that lasts, as a share of the range squared, if the heading is known
    heading_rad: float  # in the steady frame
    heading_variance: float
    slope_m: float  # by how much the range is longer for each radian that the heading is greater
    evidence: float
    direction: Vector3  # of the neighbour's centre
    offset_m2: float  # the variance of that centre across the line of sight
    up: Vector3  # the neighbour's z axis
    light_error: float  # the logarithm of the measured brightness over the modelled one, or NaN
    markers: int


class Hypothesis(Fields):
    range_m: float
    rate_mps: float
    covariance: Covariance  # of those two
    bias: float  # as in a Pose, with the part that comes from the heading
    heading_rad: float
    heading_variance: float
    history: float
    weight: float
    pose: Pose  # the latest that it was measured by


HYPOTHESIS = dtype_of(Hypothesis)
Hypotheses = Rows[Hypothesis]


@inlined
def cost_of(hypothesis: Hypothesis) -> float:
    return hypothesis.history + hypothesis.pose.evidence


@inlined
def range_variance(hypothesis: Hypothesis) -> float:
    """The filter takes each error as noise too, so its variance and the bias are one error while it is measured."""
    return max(hypothesis.covariance[0, 0], hypothesis.bias * hypothesis.range_m**2)


@inlined
def predict_hypothesis(hypothesis: Hypothesis, step_s: float, rate_change_mps: float, noise: float) -> None:
    """`noise` is the density of the neighbour's acceleration, in m²/s³. An unmeasured rate fades."""
    unsureness = hypothesis.covariance[0, 0] / (KNOWN_RANGE * hypothesis.range_m) ** 2
    fading = 1 / (1 + step_s * 4 * unsureness**2)
    hypothesis.rate_mps = fading * (hypothesis.rate_mps + rate_change_mps)
    hypothesis.range_m = max(hypothesis.range_m + hypothesis.rate_mps * step_s, LEAST_RANGE_M)
    covariance = hypothesis.covariance
    covariance[0, 1] *= fading
    covariance[1, 1] *= fading**2
    predict_covariance(covariance, step_s, noise)
    hypothesis.heading_variance += _HEADING_NOISE * step_s
    hypothesis.history += step_s * (max(hypothesis.pose.evidence - _USUAL_COST, 0.0) / _EVIDENCE_S)
    hypothesis.history /= 1 + step_s / _HISTORY_S


@inlined
def correct_range(hypothesis: Hypothesis, range_m: float, age_s: float, noise_m2: float, bias: float) -> None:
    """Update by any measurement of the range. `noise_m2` and `bias` are as in a Pose.

    Where its bias differs from that of the earlier ones, the difference is a step and not a velocity.
    """
    added_m2 = (bias - hypothesis.bias) * hypothesis.range_m**2
    hypothesis.covariance[0, 0] += max(-added_m2, 0.0)
    residual_m = range_m - (hypothesis.range_m - age_s * hypothesis.rate_mps)
    gain, rate_gain = update_covariance(hypothesis.covariance, age_s, noise_m2 + max(added_m2, 0.0))
    hypothesis.range_m = max(hypothesis.range_m + gain * residual_m, LEAST_RANGE_M)
    hypothesis.rate_mps += rate_gain * residual_m
    hypothesis.bias = min(bias, hypothesis.bias + min(max(gain, 0.0), 1.0) * (bias - hypothesis.bias))


@inlined
def range_cost(hypothesis: Hypothesis, range_m: float, age_s: float, noise_m2: float, bias: float) -> float:
    """Return the cost of that measurement. Residuals within one standard deviation are free, as they always occur."""
    variance = innovation_variance(hypothesis.covariance, age_s, noise_m2)
    variance += abs(bias - hypothesis.bias) * hypothesis.range_m**2
    return max((range_m - hypothesis.range_m + age_s * hypothesis.rate_mps) ** 2 / variance - 1, 0.0) / 2


@inlined
def correct_by_radio(hypothesis: Hypothesis, range_m: float, age_s: float, noise_m2: float, bias: float) -> None:
    """Update by a range that does not come from the markers.

    Such a range jumps when an obstacle comes into its path or leaves it. So a residual that is too long to be noise is
    taken as a step, and not as a velocity.
    """
    cost = range_cost(hypothesis, range_m, age_s, noise_m2, bias)
    hypothesis.history += min(cost, _RESTART_COST)
    if cost > _USUAL_COST:
        hypothesis.covariance[0, 0] += (range_m - hypothesis.range_m) ** 2
    correct_range(hypothesis, range_m, age_s, noise_m2, bias)


@inlined
def _bias_at(pose: Pose, heading_variance: float) -> float:
    return pose.bias + heading_variance * (pose.slope_m / pose.range_m) ** 2


@inlined
def _continuation(parent: Hypothesis, pose: Pose, ambiguity: float, turning_rad2: float) -> tuple[float, float, float]:
    """Return the history if `pose` continues `parent`, the heading less the pose's, and the step of the range.

    The sharper of the two headings is kept, because their errors may be the same.
    """
    apart = wrapped(parent.heading_rad - pose.heading_rad, ambiguity)
    room = math.sqrt(max(pose.heading_variance - parent.heading_variance, 0.0))
    kept = min(max(apart, -room), room)
    heading_cost, step_m = (
        (apart - kept) ** 2 / (2 * (parent.heading_variance + 2 * turning_rad2)),
        pose.slope_m * (apart - kept),
    )
    if heading_cost > _TURN_COST:  # it has truly turned, which moved it nowhere
        heading_cost, step_m = _TURN_COST, 0.0
    bias = _bias_at(pose, min(parent.heading_variance, pose.heading_variance))
    misfit = range_cost(parent, pose.range_m + pose.slope_m * kept, pose.age_s, pose.noise_m2 + step_m**2, bias)
    return parent.history + heading_cost + misfit, kept, step_m


@inlined
def continue_best(child: Hypothesis, parents: Hypotheses, ambiguity: float, turning_rad2: float) -> None:
    """Make `child`, which has its new pose, of the best of the `parents`, or start it afresh.

    `turning_rad2` is the variance of a turn since the last step that the markers would not show.
    """
    pose = child.pose
    best, kept, step_m = -1, 0.0, 0.0
    child.history = _RESTART_COST if len(parents) else 0.0
    for index in range(len(parents)):
        if parents[index].history < child.history:
            history, its_kept, its_step_m = _continuation(parents[index], pose, ambiguity, turning_rad2)
            if history < child.history:
                child.history, best, kept, step_m = history, index, its_kept, its_step_m
    child.heading_rad, child.heading_variance = pose.heading_rad + kept, pose.heading_variance
    if best < 0:
        child.range_m, child.rate_mps = pose.range_m, parents[0].rate_mps if len(parents) else 0.0
        child.bias = _bias_at(pose, pose.heading_variance)
        child.covariance[0, 0] = min(pose.noise_m2, child.bias * pose.range_m**2 / 4)
        child.covariance[0, 1] = child.covariance[1, 0] = 0.0
        child.covariance[1, 1] = SPEED_SIGMA_MPS**2
        return
    parent = parents[best]
    child.range_m, child.rate_mps, child.bias = parent.range_m, parent.rate_mps, parent.bias
    child.heading_variance = min(parent.heading_variance, pose.heading_variance)
    child.covariance[0, 0] = parent.covariance[0, 0] + step_m**2 + pose.slope_m**2 * turning_rad2
    child.covariance[0, 1] = child.covariance[1, 0] = parent.covariance[0, 1]
    child.covariance[1, 1] = parent.covariance[1, 1]
    if pose.noise_m2 < math.inf:
        bias = _bias_at(pose, child.heading_variance)
        noise_m2 = pose.noise_m2 + (pose.markers == 1) * 4 * (pose.range_m - child.range_m) ** 2
        correct_range(child, pose.range_m + pose.slope_m * kept, pose.age_s, noise_m2, bias)


@inlined
def keep_likeliest(found: Hypotheses, kept: Hypotheses) -> int:
    """Move the likeliest of `found` into `kept`, the best first, and return how many. It uses up `found`."""
    count = 0
    while count < min(len(kept), len(found)):
        best = 0
        for index in range(len(found)):
            best = index if cost_of(found[index]) < cost_of(found[best]) else best
        if count and not cost_of(found[best]) < cost_of(kept[0]) + _RESTART_COST + _USUAL_COST:
            break
        kept[count] = found[best]
        found[best].history = math.inf
        count += 1
    return count


@inlined
def normalise(hypotheses: Hypotheses) -> None:
    """Set the weights, and count each history from the least."""
    least_history = least_cost = math.inf
    for index in range(len(hypotheses)):
        least_history = min(least_history, hypotheses[index].history)
        least_cost = min(least_cost, cost_of(hypotheses[index]))
    total = 0.0
    for index in range(len(hypotheses)):
        hypotheses[index].weight = math.exp(least_cost - cost_of(hypotheses[index]))
        hypotheses[index].history -= least_history
        total += hypotheses[index].weight
    for index in range(len(hypotheses)):
        hypotheses[index].weight /= total
