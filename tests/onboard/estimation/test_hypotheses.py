"""The Gaussian sum's steps, against the textbook's matrices."""

import numpy as np
import pytest

from swarmtwin.foundations.arrays import boxed, record
from swarmtwin.foundations.compiled import kernel
from swarmtwin.onboard.estimation import bodies, hypotheses
from swarmtwin.onboard.estimation.bodies import BODY
from swarmtwin.onboard.estimation.hypotheses import HYPOTHESIS
from swarmtwin.onboard.estimation.pose_fit import solve_in_place

COVARIANCE = np.array([[0.04, 0.03], [0.03, 0.25]])
AGE_S, STEP_S, NOISE = 0.07, 0.05, 1.3


@kernel
def predict(rows, own_change_mps):
    bodies.predict_body(rows[0], STEP_S, own_change_mps, NOISE)


@kernel
def measure_range(rows, range_m, variance):
    hypotheses.correct_range(rows[0], range_m, AGE_S, variance, 0.0)


@kernel
def measure_bearing(rows):
    bodies.correct_bearing(rows[0], AGE_S, 0)


@kernel
def weigh(rows):
    hypotheses.normalise(rows[0].hypotheses[: rows[0].count])
    bodies.summarise(rows[0])


@kernel
def carry_on(children, parents):
    hypotheses.continue_best(children[0], parents, 2 * np.pi, 0.0)


def hypothesis(range_m=5.0, **fields):
    return record(HYPOTHESIS, range_m=range_m, **{"covariance": COVARIANCE, "weight": 1} | fields)


def ahead(*sum_of, **fields):
    rows = boxed(record(BODY, direction=(1, 0, 0), bearing=COVARIANCE / 100, range_m=5, count=len(sum_of), **fields))
    rows["hypotheses"][0, : len(sum_of)] = np.array(list(sum_of), HYPOTHESIS)
    return rows


def updated(state, covariance, measurement, variance):
    observation = np.array([[1, -AGE_S]])
    gain = covariance @ observation.T / (observation @ covariance @ observation.T + variance)
    return state + gain @ (measurement - observation @ state), (np.eye(2) - gain @ observation) @ covariance


def test_the_prediction_is_that_of_white_acceleration():
    body = ahead(hypothesis(rate_mps=0.5), rate_mps=0.5, drift=(0, 0.2, 0))
    predict(body, (0.0, 0.2, 0.0))
    transition = np.array([[1, STEP_S], [0, 1]])
    noise = NOISE * np.array([[STEP_S**3 / 3, STEP_S**2 / 2], [STEP_S**2 / 2, STEP_S]])
    assert body["range_m"][0] * body["direction"][0] == pytest.approx((5 + 0.5 * STEP_S, 0.8 * STEP_S, 0), abs=1e-3)
    along = transition @ COVARIANCE @ transition.T + noise
    np.testing.assert_allclose(body["hypotheses"][0, 0]["covariance"], along, rtol=1e-3)
    across = transition @ COVARIANCE @ transition.T / 100 + noise / 5**2
    np.testing.assert_allclose(body["bearing"][0], across, rtol=1e-13)


def test_a_range_that_is_a_little_old_corrects_the_range_and_its_rate():
    rows = boxed(hypothesis(rate_mps=0.5))
    measure_range(rows, 5.2, 0.01)
    state, covariance = updated(np.array([5, 0.5]), COVARIANCE, 5.2, 0.01)
    np.testing.assert_allclose([rows["range_m"][0], rows["rate_mps"][0]], state, rtol=1e-13)
    np.testing.assert_allclose(rows["covariance"][0], covariance, rtol=1e-12)


def test_a_bearing_corrects_the_bearing_and_its_rate_and_leaves_the_range():
    body = ahead(hypothesis(), drift=(0, 0.01, 0))
    body["hypotheses"]["pose"]["direction"][0, 0] = np.cos(0.002), np.sin(0.002), 0
    measure_bearing(body)
    state, covariance = updated(np.array([0, 0.01]), COVARIANCE / 100, 0.002, np.radians(0.18) ** 2)
    np.testing.assert_allclose([body["direction"][0, 1], body["drift"][0, 1]], state, rtol=1e-4)
    np.testing.assert_allclose(body["bearing"][0], covariance, rtol=1e-12)
    assert body["range_m"][0] == 5


def test_the_variance_covers_an_unlikely_range_that_hardly_moves_the_estimate():
    body = ahead(hypothesis(5, history=1), hypothesis(3, history=1 + np.log(9)))
    weigh(body)
    range_m = (0.81 * 5 + 0.01 * 3) / 0.82
    assert body["hypotheses"]["weight"][0, :2] == pytest.approx([0.9, 0.1])
    assert body["range_m"][0] == pytest.approx(range_m)
    assert body["range_m2"][0] == pytest.approx(0.04 + 0.9 * (5 - range_m) ** 2 + 0.1 * (3 - range_m) ** 2)


@pytest.mark.parametrize(("range_m", "history", "rate_mps"), [(5, 0, 1), (3, 2, -1), (9, 7, 1)])
def test_a_pose_continues_the_hypothesis_that_leads_to_it_or_pays_for_a_new_start(range_m, history, rate_mps):
    sure = {"heading_variance": 0.01}
    parents = np.array([hypothesis(5, rate_mps=1, **sure), hypothesis(3, rate_mps=-1, history=2, **sure)], HYPOTHESIS)
    child = boxed(record(HYPOTHESIS))
    child["pose"]["range_m"], child["pose"]["noise_m2"], child["pose"]["heading_variance"] = range_m, 0.01, 0.01
    carry_on(child, parents)
    assert child[["range_m", "history", "rate_mps"]][0].tolist() == pytest.approx((range_m, history, rate_mps))


def test_the_normal_equations_are_solved_as_numpy_solves_them():
    rng = np.random.default_rng(0)
    slopes, right_side = rng.normal(size=(6, 4)), rng.normal(size=4)
    matrix, solution = slopes.T @ slopes, right_side.copy()
    factors = np.triu(matrix)
    determinant, explained = solve_in_place(factors, solution)
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, right_side), rtol=1e-12)
    assert (determinant, explained) == pytest.approx((np.linalg.det(matrix), right_side @ solution), rel=1e-12)
    lower = np.tril(factors, -1) + np.eye(4)
    np.testing.assert_allclose(lower @ np.diag(np.diag(factors)) @ lower.T, matrix, rtol=1e-12)
