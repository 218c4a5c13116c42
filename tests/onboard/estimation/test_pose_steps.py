import numpy as np
import pytest

from swarmtwin.foundations.arrays import boxed, record
from swarmtwin.foundations.compiled import kernel
from swarmtwin.onboard.estimation.candidates import CANDIDATE, correct_position
from swarmtwin.onboard.estimation.constellation import CONSTELLATION
from swarmtwin.onboard.estimation.hypotheses import POSE_SUMMARY
from swarmtwin.onboard.estimation.motion import MOTION
from swarmtwin.onboard.estimation.pose_fit import solve_in_place


@kernel
def correct(candidates, poses, constellations, time_s, frame_s):
    correct_position(candidates[0], poses[0], constellations[0], time_s, frame_s)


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


def test_a_range_is_as_old_as_the_frames_that_it_was_averaged_over():
    """Receding at 2 m/s, it was 14 cm nearer 20 ms and three frames ago. So that range holds no news."""
    unsure = {"along": np.diag([0.04, 0.25]), "across": 1e-4 * np.eye(2)}
    motion = record(MOTION, position_m=(5, 0, 0), velocity_mps=(2, 0, 0), range_known=True, **unsure)
    candidates = boxed(record(CANDIDATE, motion=motion, seen_s=8.9, lasting_variance=1e-4))
    pose = record(POSE_SUMMARY, centre_m=(4.86, 0, 0), variance_m2=25e-4, passing_variance_m2=1e-3)
    constellation = record(CONSTELLATION, count=3, direction=(1, 0, 0), time_s=8.98, lag_frames=3)
    correct(candidates, boxed(pose), boxed(constellation), 9.0, 1 / 60)
    motion = candidates["motion"][0]
    assert (motion["position_m"][0], motion["velocity_mps"][0]) == pytest.approx((5, 2), abs=1e-9)
    assert motion["along"][0, 0] < 0.004
