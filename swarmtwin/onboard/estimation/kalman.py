"""The covariance of a Kalman filter whose state is x = (value, rate), under white acceleration."""

from typing import Annotated

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import inlined

Covariance = Annotated[FloatArray, "f8", (2, 2)]


@inlined
def predict_covariance(covariance: FloatArray, step_s: float, noise: float) -> None:
    """P ← F P Fᵀ + Q, with F = [[1, t], [0, 1]] and Q = noise · [[t³/3, t²/2], [t²/2, t]]."""
    covariance[0, 0] += step_s * (2 * covariance[0, 1] + step_s * covariance[1, 1]) + noise * step_s**3 / 3
    covariance[0, 1] = covariance[1, 0] = covariance[0, 1] + step_s * covariance[1, 1] + noise * step_s**2 / 2
    covariance[1, 1] += noise * step_s


@inlined
def innovation_variance(covariance: FloatArray, age_s: float, measurement_variance: float) -> float:
    """S = H P Hᵀ + R. The measurement is `age_s` old, so H = [1, -age_s]."""
    return covariance[0, 0] - age_s * (2 * covariance[0, 1] - age_s * covariance[1, 1]) + measurement_variance


@inlined
def update_covariance(covariance: FloatArray, age_s: float, measurement_variance: float) -> tuple[float, float]:
    """K = P Hᵀ / S, and P ← P - K S Kᵀ. Returns the gain K."""
    variance = innovation_variance(covariance, age_s, measurement_variance)
    gain = (covariance[0, 0] - age_s * covariance[0, 1]) / variance
    rate_gain = (covariance[0, 1] - age_s * covariance[1, 1]) / variance
    covariance[0, 0] -= gain**2 * variance
    covariance[1, 1] -= rate_gain**2 * variance
    covariance[0, 1] = covariance[1, 0] = covariance[0, 1] - gain * rate_gain * variance
    return gain, rate_gain
