"""The Kalman filters' steps, against the textbook's matrices."""

import numpy as np
import pytest

from swarmtwin.foundations.arrays import boxed, record
from swarmtwin.foundations.compiled import kernel
from swarmtwin.onboard.estimation.motion import MOTION, correct_bearing, correct_range, predict_motion

COVARIANCE = np.array([[0.04, 0.03], [0.03, 0.25]])
AGE_S, STEP_S, NOISE = 0.07, 0.05, 1.3


@kernel
def predict(motions, own_change_mps):
    predict_motion(motions[0], STEP_S, own_change_mps, NOISE)


@kernel
def measure_range(motions, range_m, variance):
    correct_range(motions[0], range_m, AGE_S, variance)


@kernel
def measure_bearing(motions, direction, variance):
    correct_bearing(motions[0], direction, AGE_S, variance)


def moving(velocity_mps):
    covariances = {"along": COVARIANCE, "across": COVARIANCE / 100}
    return boxed(record(MOTION, position_m=(5, 0, 0), velocity_mps=velocity_mps, range_known=True, **covariances))


def updated(state, covariance, measurement, variance):
    observation = np.array([[1, -AGE_S]])
    gain = covariance @ observation.T / (observation @ covariance @ observation.T + variance)
    return state + gain @ (measurement - observation @ state), (np.eye(2) - gain @ observation) @ covariance


def test_the_prediction_is_that_of_white_acceleration():
    motions = moving((0.5, 1, 0))
    predict(motions, (0.0, 0.2, 0.0))
    transition = np.array([[1, STEP_S], [0, 1]])
    noise = NOISE * np.array([[STEP_S**3 / 3, STEP_S**2 / 2], [STEP_S**2 / 2, STEP_S]])
    assert motions["position_m"][0] == pytest.approx((5 + 0.5 * STEP_S, 0.8 * STEP_S, 0), abs=1e-5)
    np.testing.assert_allclose(motions["along"][0], transition @ COVARIANCE @ transition.T + noise, rtol=1e-13)
    across = transition @ COVARIANCE @ transition.T / 100 + noise / 5**2
    np.testing.assert_allclose(motions["across"][0], across, rtol=1e-13)


def test_a_range_that_is_a_little_old_corrects_the_range_and_its_rate():
    motions = moving((0.5, 0, 0))
    measure_range(motions, 5.2, 0.01)
    state, covariance = updated(np.array([5, 0.5]), COVARIANCE, 5.2, 0.01)
    np.testing.assert_allclose([motions["position_m"][0, 0], motions["velocity_mps"][0, 0]], state, rtol=1e-13)
    np.testing.assert_allclose(motions["along"][0], covariance, rtol=1e-12)


def test_a_bearing_corrects_the_bearing_and_its_rate_and_leaves_the_range():
    motions = moving((0, 0.05, 0))
    measure_bearing(motions, (np.cos(0.002), np.sin(0.002), 0.0), 1e-4)
    state, covariance = updated(np.array([0, 0.05 / 5]), COVARIANCE / 100, 0.002, 1e-4)
    np.testing.assert_allclose([motions["position_m"][0, 1] / 5, motions["velocity_mps"][0, 1] / 5], state, rtol=1e-4)
    np.testing.assert_allclose(motions["across"][0], covariance, rtol=1e-12)
    assert np.linalg.norm(motions["position_m"]) == pytest.approx(5)
