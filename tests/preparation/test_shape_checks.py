import re

import pytest

import swarmtwin


def warnings_of(places_m, **values):
    uavs = [{"position_m": place} for place in places_m]
    values = {"swarm": {"uavs": uavs}, "control": {"behaviour": "formation"}, "scoring": {"range_m": 99}} | values
    return " ".join(swarmtwin.check(swarmtwin.build_scenario(values)))


def test_a_shape_that_is_too_steep_needs_another_camera():
    """The side cameras see 54° up and down, and the leader is arctan 3 = 72° below."""
    steep = [[0, 0, 5], [0, 1, 8]]
    assert re.search(r"uavs.1 gives UAV 1 no chain.*72° below its horizon and 90° to its right", warnings_of(steep))
    down = {"name": "down", "pitch_deg": 90, "position_m": [0, 0, -0.1]}
    assert not warnings_of(steep, camera={"extra_mounts": [down]})
    assert not warnings_of(steep, control={"behaviour": "formation", "sensing": "truth"})
    assert not warnings_of([[0, 0, 5], [0, 3, 8]])


def test_a_shape_that_is_too_long_needs_brighter_leds_or_a_uav_between():
    """The paper's markers reach about 15 m, and four times the power twice as far."""
    long = [[0, 0, 5], [0, 24, 5]]
    assert re.search(r"UAV 0 at 24.0 m, whose markers reach at most 1[4-7]\.\d m", warnings_of(long))
    assert not warnings_of(long, leds={"power_mw": 4 * 276})
    assert not warnings_of([*long, [0, 12, 5]])


def test_the_shape_after_a_change_is_checked_too():
    swarm = {"size": 4, "formation": {"changes": [{"start_s": 1, "spacing_m": 30}]}}
    assert "swarm.formation.changes.0 gives UAV" in warnings_of([], swarm=swarm)


@pytest.mark.parametrize(("yaw_deg", "per_uav", "warns"), [(90, 2, True), (90, 1, False), (180, 2, False)])
def test_two_ids_that_are_seen_at_one_point_get_a_warning(yaw_deg, per_uav, warns):
    layout = [{"position_m": [0, 0, 0.3]}, {"position_m": [0, 0, 0.3], "yaw_deg": yaw_deg, "signal": 1}]
    said = warnings_of([[0, 0, 5], [4, 0, 5]], control={}, leds={"layout": layout}, signals={"per_uav": per_uav})
    assert ("leds.layout has IDs 0 and 1 at one point" in said) == warns


def test_places_within_a_near_miss_get_a_warning():
    """The propellers reach 0.38 m, and a near miss is a gap of 0.3 m."""
    assert "uavs.1 puts UAV 1 1.00 m from UAV 0" in warnings_of([[0, 0, 5], [0, 1, 5]])
    assert not warnings_of([[0, 0, 5], [0, 1.15, 5]])


@pytest.mark.parametrize(
    ("control", "words"),
    [
        ({"max_speed_mps": 1.8}, "a leader flies at 2.0 m/s"),
        ({"leaders": []}, "flown by no UAV"),
        ({"max_speed_mps": 2}, "^$"),
    ],
)
def test_a_path_that_cannot_be_followed_gets_a_warning(control, words):
    swarm = {"size": 2, "path": {"waypoints_m": [[0, 0], [40, 0]]}}
    assert re.search(words, warnings_of([], swarm=swarm, control={"behaviour": "formation"} | control))
