"""What unequal clocks do to a link and to a swarm. `period_spread` is σ_T/T."""

import math

import numpy as np


def slip_interval(camera_hz: float, led_hz: float) -> float:
    """Frames from one skipped or repeated bit to the next: 1/|δ|."""
    return camera_hz / abs(led_hz - camera_hz) if led_hz != camera_hz else math.inf


def mixed_samples(exposure_s: float, camera_hz: float, led_hz: float) -> float:
    """E_cont: the samples around each slip whose exposure holds parts of two bits."""
    drift_s = abs(1 / camera_hz - 1 / led_hz)
    return math.ceil(exposure_s / drift_s - 1) if drift_s else math.inf


def max_length(uavs: int, period_spread: float, probability: float) -> float:
    """L_max: the longest sequence for which the paper's bound on p_g reaches `probability`."""
    if uavs < 2 or not period_spread:
        return math.inf
    return math.sqrt(-math.expm1(math.log(probability) / (uavs * (uavs - 1))) / 2) / period_spread


def swarm_probability_bound(uavs: int, length: int, period_spread: float) -> float:
    """The paper's lower bound on p_g, the chance that no link slips within every sequence. It is Chebyshev's."""
    return max(1 - 2 * (period_spread * length) ** 2, 0.0) ** (uavs * (uavs - 1))


def gaussian_swarm_probability(uavs: int, length: int, period_spread: float) -> float:
    """p_g itself for Gaussian periods: the chance that the longest is under 1 + 1/length times the shortest."""
    from scipy.special import ndtr

    if not period_spread:
        return 1.0
    shortest = np.linspace(-9, 9, 3601)  # in standard deviations
    longest_allowed = shortest * (1 + 1 / length) + 1 / (length * period_spread)
    others_fit = np.maximum(ndtr(longest_allowed) - ndtr(shortest), 0) ** (uavs - 1)
    density = uavs * np.exp(-(shortest**2) / 2) / math.sqrt(2 * math.pi)
    return min(float(np.trapezoid(density * others_fit, shortest)), 1.0)
