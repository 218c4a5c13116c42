from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import yaml
from scenes import logged
from scipy import stats

import swarmtwin
from swarmtwin import InputError

SHORT = {"duration_s": 0.3, "swarm": {"size": 2}}


def drawing(draw, **more):
    return swarmtwin.build_scenario(SHORT | more | {"draw": draw})


def over_seeds(scenario, count=200):
    return [scenario.changed({"seed": seed}).settings for seed in range(count)]


@pytest.fixture(scope="module")
def flights():
    return over_seeds(swarmtwin.load_scenario("any_flight"), 600)


def test_ranges_are_uniform_or_logarithmic_and_whole_keys_take_both_ends():
    draw = {"swarm.size": "2..4", "leds.power_mw": "10..1000 log", "world.wind.speed_mps": "1..3"}
    settings = over_seeds(drawing(draw))
    assert {each.swarm.size for each in settings} == {2, 3, 4}
    assert stats.kstest([each.world.wind.speed_mps for each in settings], stats.uniform(1, 2).cdf).pvalue > 0.01
    assert stats.kstest([each.leds.power_mw for each in settings], stats.loguniform(10, 1000).cdf).pvalue > 0.01


def test_any_flight_has_its_stated_shares_and_ranges(flights):
    paths = [each.swarm.path for each in flights if each.swarm.path]
    faults = [fault for each in flights for fault in each.faults]
    dark = [fault for fault in faults if fault.kind == "led_off"]
    for hits, trials, share in [
        (len(paths), 600, 3 / 4),
        (sum(path.face_forward for path in paths), len(paths), 1 / 3),
        (len(dark), 600, 1 / 4),
        (len(faults), 600, 1 / 2),
        (sum(fault.uav == 0 for fault in dark), len(dark), 1 / 2),
        (sum(each.swarm.formation.spacing_m < 3.2 for each in flights), 600, 1 / 2),
    ]:
        assert stats.binomtest(hits, trials, share).pvalue > 0.001
    assert set(Counter(each.swarm.size for each in flights)) == set(range(2, 13))
    assert {each.swarm.size - fault.uav for each in flights for fault in each.faults if fault.uav} == set(range(1, 12))
    assert all(30 <= abs(path.legs[1].turn_deg) <= 135 for path in paths)
    assert all(each.world.wind.gust_mps == pytest.approx(each.world.wind.speed_mps / 3, rel=0.01) for each in flights)


def test_a_seed_draws_the_same_flight_whatever_the_law_and_whatever_else_is_fixed():
    first = swarmtwin.load_scenario("any_flight", {"seed": 5})
    other = first.changed({"control.behaviour": "flock", "signals.per_uav": 3})
    assert other.drawn == {name: value for name, value in first.drawn.items() if name != "signals.per_uav"}
    assert other.settings.signals.per_uav == 3
    assert first.changed({"seed": 6}).drawn != first.drawn


def test_a_key_that_is_set_within_a_drawn_section_holds_wherever_that_section_is(flights):
    paths = [
        each.swarm.path for each in over_seeds(swarmtwin.load_scenario("any_flight", {"swarm.path.speed_mps": 7}), 20)
    ]
    assert [path and path.speed_mps for path in paths] == [each.swarm.path and 7 for each in flights[:20]]
    assert None in paths


def test_a_key_that_is_set_within_a_drawn_list_is_shown_in_its_place():
    scenario = swarmtwin.load_scenario("any_flight", {"seed": 5, "faults.0.start_s": 7})
    assert scenario.settings.faults[0].start_s == scenario.drawn["faults"][0]["start_s"] == 7
    assert "faults.0.start_s" not in scenario.drawn


def test_a_file_that_extends_a_drawn_one_fixes_what_it_states_and_draws_the_rest():
    Path("s.yaml").write_text(
        "extends: any_flight\nswarm: {size: 5, path: {circle: {radius_m: 9}}}\n"
        "draw: {faults: null, world.light: [daylight]}"
    )
    settings = over_seeds(swarmtwin.load_scenario("s.yaml"), 20)
    assert {(each.swarm.size, each.swarm.path.circle.radius_m, each.world.light) for each in settings} == {
        (5, 9, "daylight")
    }
    assert not any(each.faults for each in settings)
    assert len({each.swarm.formation.shape for each in settings}) > 3


def test_legs_turn_from_one_another_and_may_be_given_in_seconds():
    legs = [{"length_m": 2, "turn_deg": 90}, {"duration_s": 2, "turn_deg": 90, "climb_deg": 30}]
    path = swarmtwin.build_scenario({"swarm": {"path": {"legs": legs, "speed_mps": 3}}}).settings.swarm.path
    np.testing.assert_allclose(path.points_m, [[0, 0, 0], [0, 2, 0], [-6 * 3**0.5 / 2, 2, 3]], atol=1e-12)


def test_a_log_and_check_have_the_drawn_values_and_the_log_is_that_one_flight(command):
    scenario = swarmtwin.load_scenario("any_flight", {"seed": 5, "duration_s": 0.3})
    log = logged(scenario)
    assert log.drawn == scenario.drawn == command("check any_flight --seed 5 --json").json["drawn"]
    assert log.scenario.changed({"seed": 6}).settings.swarm == scenario.settings.swarm
    assert f"#   swarm.size: {scenario.settings.swarm.size}\n" in command("check any_flight --seed 5").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("swarm.sise: 2..4", "s.yaml:2: draw.swarm.sise is not a known key. Did you mean size?"),
        ("swarm.size: 9..2", "draw.swarm.size runs from 9 to 2"),
        ("swarm.size: 1.5..3", "takes whole numbers"),
        ("swarm.size: 4", "draw.swarm.size is 4, from which nothing can be drawn"),
        ("swarm.size: []", "draw.swarm.size has no choices"),
        ("swarm.size: -5..-1", "Seed 1 drew swarm.size=-"),
        ("swarm.size: {one_of: [2, 3], weights: [1]}", "as many weights"),
        ("swarm.formation.shape: [line, rign]", "draw.swarm.formation.shape cannot be rign. Did you mean ring?"),
        ("world.light: 1..2", "takes no numbers"),
        ("faults: [[], [{kind: led_off, marke: 0..3}]]", "faults.0.marke is not a known key. Did you mean marker?"),
        ("world.wind: {between: [{speed_mps: 1}, {gust_mps: 2}]}", "Give both the same keys"),
        ("seed: 1..9", "draw.seed is no part of a flight"),
    ],
)
def test_a_bad_draw_names_its_key(command, line, words):
    Path("s.yaml").write_text(f"draw:\n  {line}\n")
    ran = command("check s.yaml")
    assert (ran.status, words in ran.err) == (2, True), ran.err


@pytest.mark.parametrize("draw", [{"swarm.size": [0, 2]}, {"swarm.formation.spacing_m": [0.01, 4]}])
def test_an_invalid_flight_names_its_seed_and_values_and_a_sweep_keeps_the_others(draw):
    ((name, (bad, _)),) = draw.items()
    drawn = {seed: drawing(draw, seed=seed).drawn[name] for seed in range(20)}
    first = next(seed for seed in drawn if drawn[seed] == bad)  # even the seed that the sweep starts from
    with pytest.raises(InputError, match=f"Seed {first} drew {name}={bad}"):
        swarmtwin.run(drawing(draw, seed=first))
    result = swarmtwin.sweep(drawing(draw, seed=first), "d", seeds=6, workers=1)
    assert (
        [run["seed"] for run in result.runs] == [seed for seed in range(first, first + 6) if drawn[seed] != bad] != []
    )
    assert all(f"Seed {each['seed']} drew {name}={bad}" in each["error"] for each in result.failures)


def test_drawn_files_travel_with_the_scenario_and_are_found_from_other_folders():
    Path("lab").mkdir()
    Path("lab/a.txt").write_text("0010111\n0011011\n")
    Path("lab/b.txt").write_text("0011101\n0101011\n")
    base = SHORT | {"signals": {"per_uav": 1}, "draw": {"signals.dictionary.file": ["a.txt", "b.txt"]}}
    Path("lab/base.yaml").write_text(yaml.dump(base))
    Path("s.yaml").write_text("extends: lab/base.yaml")
    scenario = swarmtwin.load_scenario("s.yaml")
    assert set(scenario.files) == {"lab/a.txt", "lab/b.txt"}
    swarmtwin.optimise(scenario, "found", {"camera.gain": [1, 2]}, seeds=1, fresh_seeds=2, workers=1)
    best = over_seeds(swarmtwin.load_scenario("found/best.yaml"), 10)
    assert {each.signals.dictionary.file for each in best} == {"../lab/a.txt", "../lab/b.txt"}


def test_a_sensitivity_study_tries_both_ends_of_a_drawn_key():
    scenario = drawing({"leds.power_mw": [1, 300]})
    result = swarmtwin.sensitivity(scenario, "d", "availability", {"leds.power_mw": [1, 300]}, seeds=4, workers=1)
    assert [np.sign(end["change"]) for end in result.keys[0]["ends"]] == [-1, 1]


def test_the_environment_has_the_agents_that_each_episode_draws():
    scenario = swarmtwin.load_scenario("any_flight", {"duration_s": 0.2})
    environment = swarmtwin.parallel_env(scenario)
    assert len(environment.possible_agents) == 11
    for seed in (4, 5):
        observations, _ = environment.reset(seed=seed)
        assert len(observations) == scenario.changed({"seed": seed}).settings.swarm.size - 1
        environment.step(dict.fromkeys(environment.agents, np.zeros(4)))
        assert environment.state_space.contains(environment.state())
