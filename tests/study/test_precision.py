"""Intervals that can be trusted, and differences that are real."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scenes import pair
from scipy import stats

import swarmtwin
from swarmtwin.report.prose import metric_text, rankings
from swarmtwin.study.precision import SeedBudget
from swarmtwin.study.statistics import summarise


def summary(successes, pairs=None, precision=None):
    """`successes` are by point and then by seed."""
    outcomes = [
        {"point": point, "seed": seed, "success": value, "clock_pairs": pairs, "causes": {}, "sequence_length": 7}
        for point, values in enumerate(successes)
        for seed, value in enumerate(values)
    ]
    goal = SeedBudget(5, precision, 300) if precision else SeedBudget(len(successes[0]), {}, 0)
    return summarise("s", "", [{"k": point} for point in range(len(successes))], 0, goal, outcomes)


def test_five_seeds_of_one_pair_warn_however_alike_they_are():
    (warning,) = summary([[0.986, 0.987, 0.988, 0.987, 0.987]], pairs=1).warnings
    assert "has 5 and needs 200" in warning
    assert summary([[0.986, 0.987, 0.988, 0.987, 0.987]], pairs=55).warnings == []


def test_an_interval_without_a_warning_holds_the_mean_of_a_rare_bad_draw():
    rng, held = np.random.default_rng(0), []
    for _ in range(150):
        draws = np.where(rng.random(300) < 0.06, 0.6, 0.99) + rng.normal(0, 0.001, 300)
        result = summary([draws.tolist()], pairs=1, precision={"success": 0.02})
        assert result.warnings == []
        low, high = result.points[0]["success_interval"]
        held.append(low <= 0.06 * 0.6 + 0.94 * 0.99 <= high)
    assert np.mean(held) >= 0.9


def test_seeds_are_added_until_the_precision_is_reached():
    draws = np.random.default_rng(1).normal(0.8, 0.05, 300).tolist()
    point = summary([draws], precision={"success": 0.01}).points[0]
    assert point["success_interval"][1] - point["success"] <= 0.01
    assert point["runs"] == pytest.approx((1.96 * 0.05 / 0.01) ** 2, rel=0.5)
    assert "not reached the precision" in summary([draws], precision={"success": 0.001}).warnings[0]


def test_a_small_but_steady_difference_is_found_and_noise_is_a_tie():
    luck = np.array([0.85, 0.95, 0.9, 0.88, 0.93])
    steady = luck - 0.01 + [0.001, -0.001, 0, 0.002, -0.002]
    result = summary([luck.tolist(), steady.tolist()])
    (difference,) = result.differences
    assert difference["interval"] == pytest.approx(tuple(stats.ttest_rel(steady, luck).confidence_interval()))
    assert rankings(result)[0].startswith("The best success is at k=0")
    assert "all 2 points tie" in rankings(summary([luck.tolist(), (luck[::-1] + 0.002).tolist()]))[0]


def test_an_interval_that_is_cut_off_at_zero_is_printed_as_a_range():
    assert metric_text({"success": 0.013, "success_interval": (0.0, 0.141)}, "success") == "1.3% (0.0–14.1)"


def test_a_finished_sweep_can_be_made_more_precise(command):
    Path("s.yaml").write_text("duration_s: 0.5\nswarm: {size: 2}\nsweep: {max_seeds: 7}\n")
    ran = command("sweep s.yaml --out d --workers 1")
    assert "too few seeds to trust" in ran.err
    kept = {path: path.stat().st_mtime_ns for path in Path("d/runs").iterdir()}
    ran = command("sweep s.yaml --out d --workers 1 --precision 0.01 --json")
    assert ran.json["seeds"] == [1, 2, 3, 4, 5, 6, 7]
    assert "Raise sweep.max_seeds" in ran.err
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    assert command("show d --json").json == ran.json
    assert "Did you mean success?" in command("sweep s.yaml --precision sucess=0.1").refusal


def test_the_results_keep_large_seeds_exact():
    swarmtwin.sweep(pair(duration_s=0.1, seed=2**60 + 1), "d", seeds=2, workers=1)
    with h5py.File("d/results.h5") as file:
        assert file["runs/seed"][()].tolist() == [2**60 + 1, 2**60 + 2]


def test_a_phase_is_no_lottery_when_the_clocks_slip_through_all_of_them():
    scenario = swarmtwin.build_scenario({"duration_s": 1, "swarm": {"size": 2}})
    result = swarmtwin.sweep(scenario, "d", {"clock.led_hz": [60, 62]}, seeds=1, workers=1)
    assert [point["seeds_needed"] for point in result.points] == [200, 5]
