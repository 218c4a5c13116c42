import numpy as np
import pytest

from swarmtwin import Dictionary, theory
from swarmtwin.reproduction import paper


@pytest.mark.parametrize(("row", "printed"), paper.CARDINALITIES.items())
def test_the_cardinality_and_both_estimates_match_the_paper(row, printed):
    ours = theory.count_candidates(*row), theory.estimate_candidates(*row), theory.estimate_distance_3(*row)
    assert ours == (printed[0], printed[1], printed[3])


def test_the_identification_time_distribution_is_the_wait_for_a_clean_run():
    chances = theory.identification_time_distribution(8, 0.1, 2000)
    assert chances[:10] == pytest.approx([0] * 8 + [0.9**8, 0.1 * 0.9**8])
    assert chances.sum() == pytest.approx(1)
    assert chances @ np.arange(2001) == pytest.approx(theory.mean_identification_time(8, 0.1))
    assert theory.mean_identification_time(2, 0.5) == 6  # tosses until two heads in a row
    assert theory.mean_identification_time(8, 0) == 8


def test_clock_closed_forms():
    assert theory.slip_interval(60, 60.241) == pytest.approx(249, abs=0.1)
    assert theory.mixed_samples(500e-6, 60, 60.241) == 7
    lengths = [theory.max_length(uavs, 1e-4, 0.999) for uavs in (28, 29, 25, 26, 19)]
    assert lengths == pytest.approx([8.13, 7.85, 9.13, 8.77, 12.09], abs=0.005)
    assert theory.swarm_probability_bound(28, 8, 1e-4) > 0.999 > theory.swarm_probability_bound(29, 8, 1e-4)


def test_the_gaussian_probability_matches_drawn_clocks():
    periods = 1 + 0.02 * np.random.default_rng(0).normal(size=(100_000, 10))
    drawn = np.mean(periods.max(axis=1) / periods.min(axis=1) - 1 < 1 / 13)
    assert theory.gaussian_swarm_probability(10, 13, 0.02) == pytest.approx(drawn, abs=0.005)


@pytest.mark.parametrize(("per_uav", "uavs"), [(1, 28), (2, 25)])
def test_the_papers_capacity_limits_come_out(command, per_uav, uavs):
    limits = command("theory capacity --json --per-uav", per_uav).json
    assert limits["uavs"] == uavs
    assert limits["gaussian_probability"] > limits["bound_probability"] >= 0.999
    assert f"carry {uavs} UAVs" in command("theory capacity --per-uav", per_uav).out


@pytest.mark.parametrize(("case", "mismatch"), paper.SIMULATIONS)
def test_nearest_reproduces_the_papers_simulation_table(cases, case, mismatch):
    for bit_error, time, error in zip(paper.BIT_ERRORS, *paper.SIMULATIONS[case, mismatch], strict=True):
        estimate = theory.simulate_link(cases[case], bit_error, mismatch, "nearest")
        assert estimate.identification_frames == pytest.approx(time, rel=0.02)
        assert estimate.classification_error == pytest.approx(error, abs=0.012)


@pytest.mark.parametrize("case", ["A", "B"])
@pytest.mark.parametrize("bit_error", [0.01, 0.001])
def test_sequential_has_a_tenth_of_the_papers_errors_in_about_its_time(command, case_files, case, bit_error):
    time, error = (column[paper.BIT_ERRORS.index(bit_error)] for column in paper.SIMULATIONS[case, 0.01])
    found = command(
        f"theory link --bit-error {bit_error} --mismatch 0.01 --classifier sequential --frames 800 --json --dictionary",
        case_files[case],
    ).json
    assert found["classification_error"] <= error / 10
    assert found["identification_frames"] <= 1.1 * time


def test_an_exact_match_fails_as_often_as_a_window_has_an_error():
    estimate = theory.simulate_link(Dictionary.of(["0000010111"]), 0.02, trials=1000, frames=1000)
    low, high = estimate.classification_error_interval
    assert low < 1 - 0.98**10 < high < low + 0.01


def test_gaussian_clocks_carry_as_many_uavs_as_the_best_length_allows():
    limits = theory.capacity(0.02, 0.9)
    periods = 1 + 0.02 * np.random.default_rng(0).normal(size=(20_000, 100))
    widest = np.maximum.accumulate(periods, axis=1) / np.minimum.accumulate(periods, axis=1) - 1
    # The binary necklaces of 2 to 12 bits, less the dark one.
    sequences = enumerate([2, 3, 5, 7, 13, 19, 35, 59, 107, 187, 351], start=2)
    carried = [min(count, ((widest < 1 / length).mean(axis=0) >= 0.9).sum()) for length, count in sequences]
    assert limits.gaussian_uavs == pytest.approx(max(carried), abs=2)
