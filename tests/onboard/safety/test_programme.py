"""The quadratic programme, against SciPy's solvers."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from scipy.spatial.transform import Rotation

from swarmtwin.foundations.compiled import kernel
from swarmtwin.onboard.safety.programme import HALF_SPACE, nearest_within, safest_velocity


@kernel
def _nearest(wanted, spaces):
    return nearest_within(wanted, spaces, 0.0)


@kernel
def _safest(wanted, spaces, top_speed_mps):
    return safest_velocity(wanted, spaces, top_speed_mps)


def half_spaces(normals, limits_mps, give=1.0):
    spaces = np.zeros(len(normals), HALF_SPACE)
    spaces["normal"], spaces["limit_mps"], spaces["give"] = normals, limits_mps, give
    return spaces


def problem(seed):
    rng = np.random.default_rng(seed)
    normals = rng.normal(size=(rng.integers(1, 12), 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return rng.normal(0, 2, 3), normals, rng.uniform(-0.5, 1.5, len(normals))


def reference(wanted, normals, limits):
    if linprog(np.zeros(3), normals, limits, bounds=(None, None)).status:
        return np.full(3, np.nan)
    within = {"type": "ineq", "fun": lambda u: limits - normals @ u, "jac": lambda _: -normals}
    return minimize(
        lambda u: ((u - wanted) @ (u - wanted), 2 * (u - wanted)), wanted, jac=True, constraints=within, tol=1e-13
    ).x


def test_it_finds_what_a_reference_solver_finds_and_knows_when_there_is_nothing():
    problems = [problem(seed) for seed in range(300)]
    ours = np.array([_nearest(tuple(wanted), half_spaces(*rest)) for wanted, *rest in problems])
    np.testing.assert_allclose(ours, [reference(*each) for each in problems], atol=1e-5)
    assert 5 < np.isnan(ours[:, 0]).sum() < 100


def test_turning_the_problem_turns_the_answer():
    for seed in range(100):
        (wanted, normals, limits), turn = problem(seed), Rotation.random(random_state=seed)
        turned = _safest(tuple(turn.apply(wanted)), half_spaces(turn.apply(normals), limits), 9.0)
        assert turned == pytest.approx(turn.apply(_safest(tuple(wanted), half_spaces(normals, limits), 9.0)), abs=1e-3)


@pytest.mark.parametrize(("give", "expected_mps"), [((1, 1), 0.5), ((0, 1), -1)])
def test_limits_that_contradict_each_other_give_way_alike_unless_one_must_hold(give, expected_mps):
    """x ≤ −1 and x ≥ 2."""
    spaces = half_spaces([(1, 0, 0), (-1, 0, 0)], [-1, -2], give)
    assert _safest((0.0, 1.0, 0.0), spaces, 5.0) == pytest.approx((expected_mps, 1, 0), abs=1e-4)


def test_a_narrow_wedge_does_not_shoot_it_out_faster_than_the_top_speed():
    spaces = half_spaces([(np.cos(0.05), np.sin(0.05), 0), (-np.cos(0.05), np.sin(0.05), 0)], [-1, -1])
    assert _nearest((0.0, 0.0, 0.0), spaces) == pytest.approx((0, -1 / np.sin(0.05), 0))
    assert _safest((0.0, 0.0, 0.0), spaces, 2.0) == pytest.approx((0, -2, 0), abs=1e-3)
