"""Whole runs in which UAVs fly on commands."""

import numpy as np
import pytest
from scenes import PROJECT, logged

import swarmtwin
from swarmtwin.engine.simulation import TABLES
from swarmtwin.log.analysis import poses_of
from swarmtwin.onboard.plugins import load_plugins

EXAMPLE = PROJECT / "examples/my_behaviour.py"
EXACT = {"estimation.errors.velocity_mps": 0}


def trio(**changes):
    values = {"swarm.size": 3, "duration_s": 6} | {name.replace("__", "."): value for name, value in changes.items()}
    return swarmtwin.load_scenario("hold11", values)


def travel(log):
    positions = poses_of(log)["position_m"]
    return positions[-1] - positions[0]


def steady(velocity, turn_rate=0.0, after_s=0.0):
    class Steady:
        def command(self, time_s, own, neighbours):
            return (velocity, turn_rate) if time_s >= after_s else ([0, 0, 0], 0)

    return [Steady]


@pytest.mark.parametrize(("sensing", "follows"), [("cameras", False), ("truth", True)])
def test_the_loop_is_real(sensing, follows):
    log = logged(trio(duration_s=10, faults=[{"kind": "led_off", "uav": 0}], control__sensing=sensing))
    leader, *others = travel(log)[:, 0]
    assert leader == pytest.approx(-14.2, abs=0.3)
    assert others == pytest.approx([leader * follows] * 2, abs=1 if follows else 2.5)


def test_hold11_keeps_its_shape():
    flight = swarmtwin.run(swarmtwin.load_scenario("hold11", {"duration_s": 45, "seed": 77})).flight
    assert flight.formation_error_m < 0.75
    assert flight.min_separation_m > 1.5  # a single flight differs from machine to machine; the benchmark has 20
    assert flight.together == 1


def test_the_shape_turns_with_the_leader_if_asked():
    path = {"waypoints_m": [[0, 0], [4, 0], [4, 12]], "speed_mps": 1.5, "face_forward": True}
    scenario = trio(
        duration_s=16, swarm__path=path, swarm__formation={"turn_with_path": True}, control__sensing="truth"
    )
    end = poses_of(logged(scenario))["position_m"][-1]
    assert end[1] - end[0] == pytest.approx([-4, 0, 0], abs=0.5)


def test_the_follower_lasts_the_real_contest(real):
    path = {"file": str(real / "trajectories/leader_3.0ms.txt")}
    log = logged(swarmtwin.load_scenario("follow", {"swarm.path": path, "seed": 77}))
    sight = log.timeline(1, 0)
    assert np.diff([0, *sight["time_s"][sight["cause"] == 0], 54]).max() < 1.7
    assert log.result.flight.together == 1


def test_a_small_flock_goes_with_its_informed_uav():
    changes = {"swarm.size": 6, "control.leaders": [1], "duration_s": 20}
    log = logged(swarmtwin.load_scenario("flock30", changes))
    assert travel(log)[:, 0] == pytest.approx(travel(log)[1, 0], abs=6)
    assert (log.result.collisions, log.result.flight.formation_error_m) == (0, None)


def test_the_restrained_law_converges():
    changes = {"swarm.path": {"waypoints_m": [[0, 0, 5]]}, "world": {}, "duration_s": 40, "control.options.gain": 0.2}
    errors = logged(swarmtwin.load_scenario("paper_flight", changes)).table("flight")["formation_error_m"]
    assert errors[-1] < 0.4 < 0.6 < errors[0]


@pytest.mark.parametrize("model", ["physics", "kinematic"])
def test_a_velocity_and_a_turn_rate_fly_a_circle_in_wind(model):
    scenario = trio(
        duration_s=12, control__behaviour="steady", swarm__path=None, flight__model=model, swarm__formation__spacing_m=9
    )
    positions = poses_of(logged(scenario.changed(EXACT), plugins=steady([1, 0, 0], 1.0)))["position_m"][120:, 1]
    assert np.ptp(positions, axis=0) == pytest.approx([2, 2, 0], abs=0.3)


def test_a_command_takes_effect_after_the_latency_and_is_limited():
    changes = EXACT | {"control.latency_s": 0.5, "control.max_speed_mps": 2, "world": {}, "swarm.path": None}
    log = logged(trio(control__behaviour="steady").changed(changes), plugins=steady([0, 0, 1e9], after_s=1))
    poses = poses_of(log)[:, 1]
    climbed = poses["position_m"][:, 2] - poses["position_m"][0, 2]
    assert 1.5 < poses["time_s"][np.argmax(climbed > 1e-3)] < 1.7
    assert climbed[-1] - climbed[-31] == pytest.approx(2, abs=0.02)


def test_a_uav_holds_its_measured_velocity_and_so_drifts():
    scenario = trio(
        control__behaviour="steady", world={}, swarm__size=12, swarm__path=None, duration_s=3, control__sensing="truth"
    )
    drift = travel(logged(scenario, plugins=steady([0, 0, 0])))[1:]
    assert drift.std() == pytest.approx(0.1 * 2.7, rel=0.35)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(("velocity", "words"), [([0, np.nan, 0], "finite"), ([1, 2], "shapes")])
def test_a_bad_command_names_the_plug_in_and_the_time(velocity, words, workers):
    with pytest.raises(swarmtwin.InputError, match=rf"plug-in steady, on UAV 1 at 0\.5\d s.*{words}"):
        swarmtwin.run(
            trio(control__behaviour="steady", swarm__size=2), plugins=steady(velocity, after_s=0.5), workers=workers
        )


@pytest.mark.parametrize("latency_s", [0, 0.05, 0.31])
def test_two_workers_give_identical_logs(latency_s):
    scenario = trio(duration_s=2, swarm__size=5, control__latency_s=latency_s)
    alone, shared = logged(scenario, "a.h5"), logged(scenario, "b.h5", workers=2)
    for name in TABLES:
        assert alone.table(name).tobytes() == shared.table(name).tobytes()


def test_a_log_replays_exactly_without_the_behaviours_code():
    scenario, plugins = trio(duration_s=3, control__behaviour="keep"), load_plugins([EXAMPLE])
    log = logged(scenario, plugins=plugins)
    live, replayed = (
        next(swarmtwin.frames(source, 1, "left", start_s=2.9, plugins=given))
        for source, given in ((scenario, plugins), (log, ()))
    )
    assert travel(log)[1, 0] < -0.5
    np.testing.assert_array_equal(live.image, replayed.image)
    assert len(live.truth)
    assert live.truth.tolist() == replayed.truth.tolist()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("control.options.gian=1", "control.options.gian is not a known key. Did you mean gain?"),
        ("control.leaders=[11]", "there are 11 UAVs"),
        ("control.behaviour=flok", "Did you mean flock?"),
        ("estimation.estimator=none", "flies on estimates"),
    ],
)
def test_bad_control_keys_are_refused(command, change, words):
    assert words in command(f"check hold11 --set {change}").refusal


def test_a_command_without_latency_takes_effect_in_the_first_step_after_it():
    """These clocks end each exposure exactly on a step, which has then been flown."""
    ideal = {"period_spread": 0, "jitter_us": 0, "phase": 0.47}
    commands = logged(trio(duration_s=1, control__latency_s=0, clock=ideal)).table("commands")
    assert commands["step"] / 120 - commands["time_s"] == pytest.approx(np.full(len(commands), 1 / 120))
