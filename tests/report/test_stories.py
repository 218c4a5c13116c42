"""In a failure that is built with a known culprit, `explain` finds it by flying cures, and tells its time."""

import math
import re

import numpy as np
import pytest
from scenes import logged, pair

import swarmtwin
from swarmtwin.onboard.estimation.filter import Filter
from swarmtwin.report.explanation import explanation_of, story_of

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


def chase(**changes):
    """UAV 1 follows 5 m behind a leader that flies north, and holds it unless something is changed."""
    values = {
        "duration_s": 9,
        "swarm": {
            "uavs": [{"position_m": [0, 0, 0]}, {"position_m": [0, -5, 0.5], "heading_deg": 20}],
            "path": {"waypoints_m": [[0, 0, 5], [0, 60, 5]], "speed_mps": 2},
        },
        "clock": {"rate_hz": 59.9, "led_hz": 60.241},
        "signals": {"per_uav": 4},
        "control": {"behaviour": "formation"},
        "scoring": {"range_m": 8},
    }
    return swarmtwin.build_scenario(values).changed({name.replace("__", "."): value for name, value in changes.items()})


class ShortSighted:
    """From 3 s on, it takes everything for a third as far."""

    def __init__(self, setup):
        self.filter = Filter(setup)

    def estimate(self, time_s, own, sightings):
        found = self.filter.estimate(time_s, own.reshape(1).copy(), sightings.copy()).copy()
        found["position_m"] /= 3 if time_s > 3 else 1
        return found


HARMLESS = {"kind": "led_off", "uav": 1, "start_s": 1}  # nobody follows UAV 1
LATE = {"kind": "late_power_on", "uav": 1, "start_s": 8}
WEAK = {"drag_per_m": 0.5, "thrust_to_weight": 1.01}
DRAG = "swarm__uavs__1__airframe"
FAILURES = {
    "a dark leader": ("split", "led_off", "fault 0", 3, {"faults": [{"kind": "led_off", "uav": 0, "start_s": 3}]}),
    "a dead camera": ("split", "no_frame", "fault 0", 4, {"faults": [{"kind": "camera_off", "uav": 1, "start_s": 4}]}),
    "a lost track": ("split", "track_lost", "the receiver", 0, {"receiver__max_dark_frames": 0}),
    "a wrong range": ("split", "wrong_range", "the estimator", 3, {"estimation__estimator": "ShortSighted"}),
    "a late power-on": ("split", "no_frame", "fault 1", 0, {"faults": [HARMLESS, LATE]}),
    "a storm": ("split", "wind", "the wind", 0, {"world__wind": {"speed_mps": 25}, DRAG: {"drag_per_m": 0.06}}),
    "a weak airframe": (
        "split",
        "airframe",
        "the airframe",
        1,
        {DRAG: WEAK, "swarm__path__speed_mps": 4},
    ),
    "an obstacle": (
        "collision",
        "in_the_way",
        "obstacle 0",
        # The follower reaches y = -2.5 once the leader has flown 2.5 m, of which its first second makes 1 m.
        2,
        {
            "world__obstacles": [{"shape": "box", "size_m": [3, 0.4, 8], "position_m": [0, -2, 4]}],
            "swarm__uavs__0__position_m": [4, 0, 0],
        },
    ),
    "too fast a leader": (
        "split",
        "too_fast",
        "the speed limit",
        0.5,
        {"swarm__path__speed_mps": 4, "control__max_speed_mps": 2},
    ),
    "a power loss": (
        "collision",
        "power_loss",
        "fault 0",
        2,
        {"faults": [{"kind": "power_loss", "uav": 1, "start_s": 2}]},
    ),
}


@pytest.mark.parametrize(("event", "cause", "culprit", "since_s", "changes"), FAILURES.values(), ids=FAILURES)
def test_the_story_names_the_culprit_and_its_time(event, cause, culprit, since_s, changes):
    story = story_of(logged(chase(**changes), plugins=[ShortSighted]), event, plugins=[ShortSighted])
    assert (story.cause, story.culprit, story.observer) == (cause, culprit, 1)
    assert story.since_s == pytest.approx(since_s, abs=1)
    cured = swarmtwin.run(chase(**changes).changed(story.cures[0]["changes"]), plugins=[ShortSighted])
    assert (cured.collisions, cured.flight.splits) == (0, 0)


class Dive:
    def command(self, time_s, own, neighbours):
        return (0, 2, -3), 0


def test_a_follower_that_dives_is_told_to_use_the_safety_filter():
    log = logged(chase(control__behaviour="Dive", duration_s=3), plugins=[Dive])
    story = story_of(log, "collision", plugins=[Dive])
    assert (story.cause, story.observer, story.cures[0]["changes"]) == ("behaviour", 1, {"control.safety": True})


def test_without_its_plugin_a_flight_is_told_and_no_cause_is_guessed():
    story = story_of(logged(chase(control__behaviour="Dive", duration_s=3), plugins=[Dive]), "collision")
    assert (story.cause, story.cures, story.observer) == ("unknown", [], 1)
    assert "plugins=" in story.sentences["Why"]


class Unlucky:
    """Dives on one seed only. The first number of a UAV's generator tells the seeds apart."""

    doomed = None

    def __init__(self, setup):
        self.number = setup.rng.random()
        setup.vehicle.record(number=self.number)

    def command(self, time_s, own, neighbours):
        return (0, 0, -5 * (abs(self.number - self.doomed) < 1e-6)), 0


def test_an_event_that_only_one_seed_has_is_called_luck():
    Unlucky.doomed = -1
    scenario = chase(control__behaviour="Unlucky", duration_s=2.5)
    Unlucky.doomed = float(logged(scenario, "probe.h5", plugins=[Unlucky]).table("records")["value"][0])
    story = story_of(logged(scenario, plugins=[Unlucky]), "collision", plugins=[Unlucky])
    assert (story.cause, story.unchanged) == ("luck", {"flights": 10, "events": 1, "luck": True})


def test_two_causes_that_each_suffice_have_no_single_cure():
    faults = [{"kind": "power_loss", "uav": 1, "start_s": start_s} for start_s in (0.2, 0.4)]
    story = story_of(logged(chase(faults=faults, duration_s=2)), "collision")
    assert (story.cause, any(cure["works"] for cure in story.cures)) == ("unknown", False)


def test_of_two_separate_events_each_gets_its_own_cause():
    uavs = [{"position_m": place} for place in ([0, 0, 0], [3, -3, 0], [-3, -3, 0])]
    faults = [{"kind": "power_loss", "uav": uav, "start_s": uav - 0.9} for uav in (1, 2)]
    log = logged(chase(swarm__uavs=uavs, faults=faults, duration_s=2.5))
    story = story_of(log, "collision", at_s=2.5)
    assert (story.uavs, story.culprit) == ([2], "fault 1")
    assert "Other UAVs still have a collision" in story.sentences["What helps"]


def test_a_slower_leader_is_not_praised_for_never_reaching_the_wall():
    log = logged(chase(**FAILURES["an obstacle"][-1], duration_s=3))
    works = {cure["name"]: cure["works"] for cure in story_of(log, "collision").cures}
    assert (works["no obstacles"], works["a slower leader"], works["a gentler leader"]) == (True, False, False)


def test_a_wreck_that_is_left_behind_is_blamed_on_its_collision():
    log = logged(chase(**FAILURES["an obstacle"][-1], flight__on_collision="fall"))
    story = story_of(log, "split")
    assert (story.cause, story.culprit, story.observer) == ("collision", "obstacle 0", 1)
    assert story.since_s == log.table("collisions")["time_s"][0]


@pytest.mark.parametrize("receiver", [{"classifier": "sequential"}, {"preset": "uvdar"}, {"preset": "uvdar2022"}])
def test_an_identified_link_is_never_said_to_have_no_id(receiver):
    log = logged(swarmtwin.load_scenario("agile", {"duration_s": 2.5, "receiver": receiver, "clock.led_hz": 61}))
    timeline = log.timeline(0, 1)
    identified = timeline["cause"] == 0
    edges = np.flatnonzero(np.diff(identified))[:3]
    assert len(edges)
    for frame in (*edges, *edges + 1):
        bits = explanation_of(log, (0, 1), timeline["time_s"][frame]).sentences.get("Bits", "")
        assert not (identified[frame] and "no ID" in bits)
        assert "The replay reads" not in bits


def test_a_swarm_that_held_has_no_story(command):
    logged(chase())
    assert "has no split" in command("explain run.h5 --split").refusal
    assert "has no collision" in command("explain run.h5 --collision").refusal
    assert "Give only one" in command("explain run.h5 --split --link 0,1").refusal


def test_the_story_sets_belief_and_command_beside_the_truth(command):
    logged(chase(**FAILURES["too fast a leader"][-1], scoring__range_m=10))
    sentences = command("explain run.h5 --split --json --workers 1").json["sentences"]
    assert list(sentences) == ["What", "Who", "Why", "Believed", "Commanded", "What helps"]
    forward, left, _, own, leaders = map(float, re.findall(r"-?\d+\.\d", sentences["Commanded"]))
    assert [math.hypot(forward, left), own] == pytest.approx([2, 2], abs=0.2)
    assert 2.5 < leaders <= 4.1
    assert "In truth it was" in command("explain run.h5 --split --workers 1").out.replace("\n", " ")


def test_crossing_paths_are_blamed_on_the_paths_and_the_wreck_is_dark_because_of_them(command):
    path = {"waypoints_m": [[0, 0, 0], [0, -8, 0]], "speed_mps": 3}
    logged(pair(duration_s=3, flight={"on_collision": "fall"}, swarm__uavs__1__path=path))
    assert command("explain run.h5 --collision --json --workers 1").json["culprit"] == "the paths"
    log = swarmtwin.open_log("run.h5")
    timeline = log.timeline(0, 1)
    dark_s = timeline["time_s"][(timeline["cause"] == log.causes.index("led_off")) & (timeline["time_s"] > 1)][0]
    assert command(f"explain run.h5 --link 0,1 --at {dark_s} --json").json["culprit"] == "a collision"


@pytest.mark.parametrize(("link", "state"), [("0,1", "dark"), ("1,0", "blind")])
def test_a_power_loss_is_named_from_both_ends(command, link, state):
    logged(pair(duration_s=1, faults=[{"kind": "power_loss", "uav": 1, "start_s": 0.5}]))
    why = command(f"explain run.h5 --link {link} --at 0.8 --json").json["sentences"]["Why"]
    assert why == f"UAV 1 lost power at 0.5 s, by faults.0, and is {state}."


def test_one_link_with_unlucky_clocks_does_not_speak_for_a_dark_leader():
    """UAV 2's exposure sits on the leader's bit edges from the start."""
    followers = [([-3, -4, 0], 0.5), ([0, -3, 0.5], 0.985), ([3, -4, 1], 0.5)]
    uavs = [{"position_m": place, "clock": {"phase": phase}} for place, phase in [([0, 0, 0], 0), *followers]]
    dark = [{"kind": "led_off", "uav": 0, "start_s": 3}]
    log = logged(chase(swarm__uavs=uavs, clock={"period_spread": 0, "jitter_us": 0}, faults=dark))
    assert log.result.link(2, 0).causes["clock_slip"] > 60
    story = story_of(log, "split")
    assert (story.uavs, story.cause) == ([0], "led_off")
    assert "led_off" in story.sentences["Who"]


def test_a_blind_uav_is_not_told_to_add_a_camera():
    log = logged(pair(duration_s=0.5, faults=[{"kind": "camera_off", "uav": 0, "start_s": 0.2}]))
    assert "must keep a camera" in explanation_of(log, (0, 1), 0.4).sentences["What helps"]


STOP = {"waypoints_m": [[0, 0, 5], [0, 8, 5]], "speed_mps": 2}
HURRY = {"waypoints_m": [[0, 0, 5], [0, 99, 5]], "speed_mps": 5, "acceleration_mps2": 1}


@pytest.mark.parametrize(
    ("event", "cause", "failing", "cure"),
    [
        ("collision", "latency", {"control__latency_s": 2}, {"control.latency_s": 0.05}),
        (
            "collision",
            "crowded",
            {"swarm__uavs__1__position_m": [0, -0.8, 0], "control__latency_s": 0.4},
            {"swarm.uavs.1.position_m": [0, -4, 0]},
        ),
        (
            "split",
            "too_agile",
            {"swarm__path": HURRY, "flight__limits": "mrs_uvdar", "scoring__range_m": 4.2},
            {"swarm.path.acceleration_mps2": 0.3},
        ),
    ],
)
def test_what_is_blamed_on_the_flight_is_cured_by_what_is_advised(event, cause, failing, cure):
    scenario = chase(swarm__path=STOP, swarm__uavs__1__position_m=[0, -3, 0], scoring__range_m=6.5)
    scenario = scenario.changed({name.replace("__", "."): value for name, value in failing.items()})
    assert story_of(logged(scenario), event).cause == cause
    cured = swarmtwin.run(scenario.changed(cure))
    assert (cured.collisions, cured.flight.splits) == (0, 0)


@pytest.mark.parametrize(("kind", "at_s", "words"), [("late_power_on", 0.3, "until"), ("led_off", 0.8, "from")])
def test_dark_leds_are_said_to_be_dark_on_the_right_side_of_their_faults_time(kind, at_s, words):
    log = logged(pair(duration_s=1, faults=[{"kind": kind, "uav": 1, "start_s": 0.5}]))
    assert f"are dark {words} 0.5 s" in explanation_of(log, (0, 1), at_s).sentences["Why"]


def test_a_follower_that_strays_into_an_obstacle_is_told_why_it_strayed():
    """It backs away from a leader that it takes for too near, into a wall 2.5 m behind its place."""
    wall = {"shape": "box", "size_m": [8, 0.4, 10], "position_m": [0, -7.5, 5]}
    scenario = chase(swarm__path={"waypoints_m": [[0, 0, 5]]}, world__obstacles=[wall], duration_s=8)
    log = logged(scenario.changed({"estimation.estimator": "ShortSighted"}), plugins=[ShortSighted])
    story = story_of(log, "collision", plugins=[ShortSighted])
    assert {"no obstacles", "the default estimation"} <= {cure["name"] for cure in story.cures if cure["works"]}
    assert "UAV 1 misjudged UAV 0" in story.sentences["Who"]
