import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from swarmtwin.foundations.intervals import paired_share_interval
from swarmtwin.report.prose import metric_text, verdicts, worst_flights
from swarmtwin.study.precision import SeedBudget
from swarmtwin.study.statistics import summarise


def swept(*laws, seeds=30):
    """Each law maps a seed to its figures."""
    common = {"closed_loop": True, "sequence_length": 7, "causes": {}, "collided": False, "collisions": 0}
    runs = [
        common | law(seed) | {"point": point, "seed": seed} for point, law in enumerate(laws) for seed in range(seeds)
    ]
    points = [{"control.behaviour": name} for name in "abc"[: len(laws)]]
    return summarise("", "", points, 0, SeedBudget(seeds, {}, 0), runs)


def test_no_collision_in_six_runs_allows_39_percent():
    (point,) = swept(lambda _: {}, seeds=6).points
    assert point["collided_interval"] == pytest.approx(stats.binomtest(0, 6).proportion_ci(method="wilson"), abs=1e-6)
    assert metric_text(point, "collided") == "0% (0–39)"
    assert point["collisions_interval"][1] > 0.39


def test_pairing_finds_a_small_gain_among_flights_that_differ_far_more():
    flights, noise = np.random.default_rng(0).uniform(0.2, 5, 30), np.random.default_rng(1).normal(0.1, 0.05, 30)
    result = swept(
        lambda seed: {"formation_error_m": flights[seed] + noise[seed]},
        lambda seed: {"formation_error_m": flights[seed]},
    )
    (found,) = [each for each in result.laws if each["metric"] == "formation_error_m"]
    expected = stats.ttest_rel(flights + noise, flights).confidence_interval(1 - 0.05 / 2)  # two metrics share the risk
    assert found["interval"] == pytest.approx(expected)
    assert (found["better"], found["wins"]) == (1, [(noise < 0).sum(), (noise > 0).sum()])
    assert verdicts(result)[0].headline == "On 30 paired flights, b is better than a in formation error."
    assert (
        f"b is better by {noise.mean():.2f} m ({expected[0]:.2f} to {expected[1]:.2f})"
        in verdicts(result)[0].details[1]
    )
    assert next(worst_flights(result)).startswith(f"The worst seeds of a: {(flights + noise).argmax()} (")


def test_each_law_is_credited_with_what_it_does_better_and_a_collision_is_the_worst_seed():
    result = swept(
        lambda seed: {"collided": seed >= 15, "min_separation_m": 1, "formation_error_m": 1 / (seed + 2)},
        lambda seed: {"min_separation_m": 2 + seed % 2, "formation_error_m": 1},
    )
    (verdict,) = verdicts(result)
    assert "a is better in formation error, and b in collisions and least separation." in verdict.headline
    assert next(worst_flights(result)).startswith("The worst seeds of a: 15 (collided)")


def test_a_law_that_stops_with_an_error_on_some_flights_is_not_called_better():
    result = swept(
        lambda seed: {"error": "It failed."} if seed == 7 else {"formation_error_m": 0.1 + seed / 1000},
        lambda seed: {"formation_error_m": 1},
    )
    assert {each["better"] for each in result.laws} == {None}
    assert "no verdict, because a stopped with an error on 1 flight" in verdicts(result)[0].headline
    assert next(worst_flights(result)).startswith("The worst seeds of a: 7 (failed)")


def test_laws_that_are_equally_good_get_a_winner_in_at_most_one_sweep_of_twenty():
    rng = np.random.default_rng(0)

    def law(_):
        return {"collided": rng.random() < 0.2, "formation_error_m": rng.random(), "leader_error_m": rng.random()}

    winners = sum(any(each["better"] is not None for each in swept(law, law, law, seeds=12).laws) for _ in range(200))
    assert stats.binomtest(winners, 200, 0.05, alternative="greater").pvalue > 0.05


@pytest.mark.parametrize(("gains", "losses"), [(0.02, 0.02), (0.2, 0.0), (0.3, 0.1)])
def test_the_interval_of_a_paired_share_holds_the_true_change(gains, losses):
    counts = np.random.default_rng(0).multinomial(40, [gains, losses, 1 - gains - losses], 2000)
    intervals = np.array([paired_share_interval(gained, lost, 40) for gained, lost, _ in counts])
    assert np.mean((intervals[:, 0] <= gains - losses) & (gains - losses <= intervals[:, 1])) > 0.93


def test_the_sweep_ends_with_the_verdict_warns_of_priors_and_its_command_flies_the_worst_seed_again(command):
    Path("p.py").write_text("class Flee:\n    def command(self, *_):\n        return (0, 0, 3), 0\n")
    line = (
        "sweep any_flight --plugin p.py --set duration_s=2 --set swarm.size=2 --vary control.behaviour=flee,formation"
    )
    line += " --seeds 5 --workers 1 --out d"
    ran = command(line)
    assert "formation is better than flee in formation error" in " ".join(ran.out.split())
    assert "expected the shape at behaviour=formation, and not at behaviour=flee" in ran.err
    again = next(shlex.split(each) for each in command("show d").out.splitlines() if "swarmtwin run" in each)
    worst = max(run["formation_error_m"] for run in command("show d --json").json["runs"])
    assert command("", *again[1:], "--json").json["flight"]["formation_error_m"] == worst
    assert command("report d").status == 0
    assert "priors" not in command(f"{line} --force --set estimation.expect_shape=true").err
