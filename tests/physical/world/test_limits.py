from pathlib import Path

import numpy as np
import pytest
from scenes import logged

import swarmtwin
from swarmtwin.preparation.checks import prepare
from swarmtwin.probes.references import reference_peaks
from swarmtwin.scenario.limits import follower_limits
from swarmtwin.stepping import SteppedRun

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")

# The lab's own: speed, acceleration, jerk and snap across, the same up, and the heading's rate and acceleration.
LAB = {
    "mrs_slow": (1, 1, 20, 20, 1, 1, 20, 20, 0.5, 1),
    "mrs_medium": (4, 2, 40, 40, 2, 1, 40, 40, 1, 1),
    "mrs_fast": (8, 4, 60, 60, 4, 2, 60, 60, 2, 2),
}
WILD = {"speed_mps": 9, "acceleration_mps2": 50, "face_forward": True}
ZIGZAG = [[0, 0, 5], [4, 0, 9], [4, 1, 9], [0, 1, 6], [0, 1, 8]]
CHANGES = [{"start_s": 1, "duration_s": 0.5, "shape": "ring", "spacing_m": 6}, {"start_s": 2, "spacing_m": 4}]


def blind(limits, swarm, **values):
    values = {"swarm": swarm, "flight": {"limits": limits}, "camera": {"mounts": []}} | values
    return swarmtwin.build_scenario(values)


def shares_of(limits, log):
    """(UAVs, limits): how much of each limit the references used."""
    return np.array(reference_peaks(log)) / limits


def test_the_peaks_of_a_circle_are_its_radius_times_the_powers_of_its_rate():
    path = {"circle": {"radius_m": 2}, "speed_mps": 1, "acceleration_mps2": 0.3, "face_forward": True}
    (peaks,) = reference_peaks(logged(blind("mrs_fast", {"size": 1, "path": path}, duration_s=8)))
    assert (peaks.speed_mps, peaks.acceleration_mps2, peaks.heading_rate_rps) == pytest.approx((1, 0.5, 0.5), rel=0.01)


@pytest.mark.parametrize(
    ("name", "path", "formation"),
    [
        ("mrs_slow", {"waypoints_m": ZIGZAG}, {}),
        ("mrs_fast", {"waypoints_m": ZIGZAG, "loop": True, "time_scale": 0.5}, {}),
        ("mrs_medium", {"circle": {"radius_m": 3}}, {}),
        ("mrs_medium", {"circle": {"radius_m": 3}}, {"changes": CHANGES, "turn_with_path": True}),
        ("mrs_fast", {"waypoints_m": [[0, 0], [20, 0], [20, 20]]}, {"changes": CHANGES, "turn_with_path": True}),
    ],
)
def test_paths_keep_every_limit_and_use_one_nearly_in_full(name, path, formation):
    scenario = blind(name, {"size": 3, "path": path | WILD, "formation": formation}, duration_s=25)
    assert 0.9 < shares_of(LAB[name], logged(scenario.changed({"clock.rate_hz": 1}))).max() < 1.001


def test_a_limited_path_cruises_at_the_limit_and_ends_at_its_last_waypoint():
    path = {"waypoints_m": [[0, 0], [40, 0], [40, 40]]} | WILD
    position = prepare(blind("mrs_medium", {"size": 1, "path": path})).plan.poses(np.array([0, 5, 6, 60.0]))[0][:, 0]
    assert position[2] - position[1] == pytest.approx([4, 0, 0])
    assert position[[0, 3]] == pytest.approx(np.array([[0, 0, 5], [40, 40, 5]]))


def test_a_path_that_had_to_be_slowed_as_a_whole_gets_a_warning():
    """The shape's ends would go round a circle of 13 m at 1 m/s × 13 / 3."""
    formation = {"shape": "line", "spacing_m": 10, "turn_with_path": True}
    swarm = {
        "size": 3,
        "formation": formation,
        "path": {"circle": {"radius_m": 3}, "speed_mps": 1, "face_forward": True},
    }
    assert "makes every path take 4.4 times as long" in " ".join(swarmtwin.check(blind("mrs_slow", swarm)))
    assert not swarmtwin.check(blind("mrs_slow", swarm | {"formation": {"shape": "line"}}))


def test_a_change_of_shape_lasts_as_long_as_it_must_and_the_followers_know():
    """Each UAV has 10 m to go at no more than 1 m/s, and the second change waits for the first."""
    changes = [{"start_s": 1, "duration_s": 1, "spacing_m": 24}, {"start_s": 3, "duration_s": 90, "spacing_m": 4}]
    first, second = prepare(blind("mrs_slow", {"size": 2, "formation": {"changes": changes}})).shape.changes_s
    assert 10 < first[1] < 25
    assert second == pytest.approx([first.sum(), 90])


@pytest.mark.parametrize("name", LAB)
def test_followers_keep_every_limit_whatever_they_are_told(name):
    control = {"max_speed_mps": 50, "max_turn_rate_rps": 9}
    scenario = blind(
        name, {"size": 2, "formation": {"spacing_m": 90, "altitude_m": 90}}, duration_s=12, control=control
    )
    rng = np.random.default_rng(1)
    with SteppedRun(scenario.changed({"clock.rate_hz": 1}), "run.h5") as run:
        while not run.done:
            steady = run.time_s < 4
            command = ((20, 0, 20), 5 * (run.time_s > 2.5)) if steady else (rng.normal(0, 9, 3), rng.normal(0, 5))
            run.step({1: command} if steady or rng.random() < 0.15 else {})
    shares = shares_of(LAB[name], swarmtwin.open_log("run.h5"))[1]
    assert shares.max() < 1.001
    assert np.delete(shares, [2, 3, 6, 7]).min() > 0.9


def test_a_follower_has_the_least_of_its_limits():
    settings = blind("mrs_medium", {}, control={"max_speed_mps": 3, "max_jerk_mps3": 5}).settings
    assert follower_limits(settings.flight, settings.control) == pytest.approx((3, 2, 5, 40, 2, 1, 20**0.5, 40, 1, 1))
    settings = blind(None, {}).settings
    assert follower_limits(settings.flight, settings.control) == (*(10, 5, 8, np.inf) * 2, 2, np.inf)


@pytest.mark.parametrize(("limits", "warns"), [("mrs_slow", True), ("mrs_medium", False), (None, False)])
def test_a_recorded_path_is_flown_as_it_is_but_gets_a_warning(limits, warns):
    Path("p.txt").write_text("".join(f"{t} {3 * t} 0 5 0\n" for t in range(20)))
    scenario = blind(limits, {"uavs": [{"path": {"file": "p.txt"}}]})
    assert prepare(scenario).plan.poses(np.array([5.0]))[0][0, 0] == pytest.approx([15, 0, 5])
    assert ("speed_mps reaches 3 for a limit of 1" in " ".join(swarmtwin.check(scenario))) == warns


def test_one_limit_of_a_named_set_can_be_changed():
    Path("lab.yaml").write_text("flight: {limits: MRS_slow}\n")
    Path("mine.yaml").write_text("extends: lab.yaml\nflight: {limits: {speed_mps: 3}}\n")
    for scenario in (
        swarmtwin.load_scenario("mine.yaml"),
        swarmtwin.load_scenario("lab.yaml", {"flight.limits.speed_mps": 3}),
    ):
        assert (scenario.settings.flight.limits.speed_mps, scenario.settings.flight.limits.snap_mps4) == (3, 20)
    with pytest.raises(swarmtwin.InputError, match=r"cannot be mrs_slo.*mrs_slow"):
        blind("mrs_slo", {})
