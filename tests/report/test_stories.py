"""In a failure that is built with a known culprit, `explain` names it and its time."""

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
        "duration_s": 12,
        "swarm": {
            "uavs": [{"position_m": [0, 0, 0]}, {"position_m": [0, -5, 0.5], "heading_deg": 20}],
            "path": {"waypoints_m": [[0, 0, 5], [0, 60, 5]], "speed_mps": 2},
        },
        "clock": {"rate_hz": 59.9, "led_hz": 60.241},
        "signals": {"per_uav": 4},
        "control": {"behaviour": "formation"},
        "scoring": {"range_m": 10},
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


SPOOFER = {"kind": "spoof", "id": 0, "position_m": [-3, 1, 5], "start_s": 3}
FAILURES = {
    "a dark leader": ("split", "led_off", "fault 0", 3, {"faults": [{"kind": "led_off", "uav": 0, "start_s": 3}]}),
    "a dead camera": ("split", "no_frame", "fault 0", 4, {"faults": [{"kind": "camera_off", "uav": 1, "start_s": 4}]}),
    "a lost track": ("split", "track_lost", "receiver.max_dark_frames", 0, {"receiver__max_dark_frames": 0}),
    "a wrong range": ("split", "wrong_range", "the range", 3, {"estimation__estimator": "ShortSighted"}),
    "a spoofer": (
        "split",
        "spoofed",
        "light 0",
        4,  # the odds of the dark leader's body need a second to fall below the spoofer's
        {"world__lights": [SPOOFER], "faults": [{"kind": "led_off", "uav": 0, "start_s": 3}]},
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
    # At 2 m/s², the leader passes 2 m/s after about a second.
    "too fast a leader": (
        "split",
        "too_fast",
        "the speed of UAV 0",
        1.2,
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
    story = story_of(logged(chase(**changes), plugins=[ShortSighted]), event)
    assert (story.cause, story.culprit, story.observer) == (cause, culprit, 1)
    assert story.since_s == pytest.approx(since_s, abs=1)


def test_a_follower_that_dives_is_not_told_to_fly_higher():
    class Dive:
        def command(self, time_s, own, neighbours):
            return (0, 2, -3), 0

    story = story_of(logged(chase(control__behaviour="Dive", duration_s=4), plugins=[Dive]), "collision")
    assert (story.cause, story.observer) == ("behaviour", 1)
    assert "its place was 5.5 m above it" in story.sentences["Who"]


def test_a_wreck_that_is_left_behind_is_blamed_on_its_collision():
    log = logged(chase(**FAILURES["an obstacle"][-1], flight__on_collision="fall"))
    story = story_of(log, "split")
    assert (story.cause, story.culprit, story.observer) == ("collision", "obstacle 0", 1)
    assert story.since_s == log.table("collisions")["time_s"][0]


def test_a_link_that_flicker_starves_is_blamed_on_that():
    story = story_of(logged(chase(leds__flicker=2, receiver={"preset": "uvdar_ros2", "threshold": 220})), "split")
    assert (story.cause, story.culprit) == ("flicker", "the flicker")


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
    logged(chase(**FAILURES["too fast a leader"][-1]))
    sentences = command("explain run.h5 --split --json").json["sentences"]
    assert list(sentences) == ["What", "Who", "Why", "Believed", "Commanded", "What helps"]
    forward, left, _, own, leaders = map(float, re.findall(r"-?\d+\.\d", sentences["Commanded"]))
    assert [math.hypot(forward, left), own] == pytest.approx([2, 2], abs=0.2)
    assert 2.5 < leaders <= 4.1
    assert "In truth it was" in command("explain run.h5 --split").out.replace("\n", " ")


def test_crossing_paths_are_blamed_on_the_paths_and_the_wreck_is_dark_because_of_them(command):
    path = {"waypoints_m": [[0, 0, 0], [0, -8, 0]], "speed_mps": 3}
    logged(pair(duration_s=3, flight={"on_collision": "fall"}, swarm__uavs__1__path=path))
    assert command("explain run.h5 --collision --json").json["culprit"] == "the paths"
    log = swarmtwin.open_log("run.h5")
    timeline = log.timeline(0, 1)
    dark_s = timeline["time_s"][(timeline["cause"] == log.causes.index("led_off")) & (timeline["time_s"] > 1)][0]
    assert command(f"explain run.h5 --link 0,1 --at {dark_s} --json").json["culprit"] == "a collision"


@pytest.mark.parametrize(("link", "state"), [("0,1", "dark"), ("1,0", "blind")])
def test_a_power_loss_is_named_from_both_ends(command, link, state):
    logged(pair(duration_s=1, faults=[{"kind": "power_loss", "uav": 1, "start_s": 0.5}]))
    why = command(f"explain run.h5 --link {link} --at 0.8 --json").json["sentences"]["Why"]
    assert why == f"UAV 1 lost power at 0.5 s, by faults.0, and is {state}."


def test_the_story_of_a_wrong_range_mentions_a_dark_arm():
    faults = [{"kind": "led_off", "uav": 0, "marker": 0, "start_s": 1}]
    log = logged(chase(estimation__estimator="ShortSighted", faults=faults), plugins=[ShortSighted])
    assert "marker 0 of UAV 0 dark from 1 s on" in story_of(log, "split", ()).sentences["Why"]


@pytest.mark.parametrize("dark_s", [1.5, 3], ids=["while they lag", "in cruise"])
def test_one_link_with_unlucky_clocks_does_not_speak_for_a_dark_leader(dark_s):
    """UAV 2's exposure sits on the leader's bit edges from the start."""
    followers = [([-3, -4, 0], 0.5), ([0, -3, 0.5], 0.985), ([3, -4, 1], 0.5)]
    uavs = [{"position_m": place, "clock": {"phase": phase}} for place, phase in [([0, 0, 0], 0), *followers]]
    dark = [{"kind": "led_off", "uav": 0, "start_s": dark_s}]
    log = logged(chase(swarm__uavs=uavs, clock={"period_spread": 0, "jitter_us": 0}, faults=dark, duration_s=10))
    assert log.result.link(2, 0).causes["clock_slip"] > 60
    story = story_of(log, "split")
    assert (story.cause, story.since_s) == ("led_off", pytest.approx(dark_s, abs=0.2))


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


def test_a_follower_that_strays_into_an_obstacle_is_blamed_on_why_it_strayed():
    """It backs away from a leader that it takes for too near, into a wall 2.5 m behind its place."""
    wall = {"shape": "box", "size_m": [8, 0.4, 10], "position_m": [0, -7.5, 5]}
    scenario = chase(swarm__path={"waypoints_m": [[0, 0, 5]]}, world__obstacles=[wall], duration_s=8)
    log = logged(scenario.changed({"estimation.estimator": "ShortSighted"}), plugins=[ShortSighted])
    assert story_of(log, "collision").cause == "wrong_range"
