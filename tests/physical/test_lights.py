import numpy as np
import pytest
from scenes import logged, pair, shots

import swarmtwin


def test_steady_reflections_never_get_an_id_even_as_they_leave_the_view():
    lights = [{"count": 40, "position_m": [0, 0, 5], "region_m": [12, 12, 5], "power_mw": 3000}]
    turning = {"path": {"circle": {"radius_m": 1, "centre_m": [0, 0, 5]}, "speed_mps": 0.5, "face_forward": True}}
    dictionary = {"sequences": ["0000001111111", "0011011010101", "0111111111111"]}
    with pytest.warns(swarmtwin.InputWarning):
        log = logged(
            pair(
                duration_s=10,
                swarm__uavs=[turning],
                world__lights=lights,
                signals__dictionary=dictionary,
                receiver__max_errors=0,
            )
        )
    tracks = log.table("tracks")
    assert len(tracks) > 200
    assert tracks["outputs"].sum() == 0
    assert np.nanmax(tracks["death_s"] - tracks["birth_s"]) == pytest.approx(2.0)  # freed after 120 frames


def test_a_flickering_reflection_changes_at_its_own_rate():
    light = {"kind": "flicker", "position_m": [3, 6, 8], "rate_hz": 6, "power_mw": 300}
    frames = shots(pair(world__lights=[light]), 100)
    levels = np.array([frame.truth["on"][frame.truth["uav"] < 0][0] for frame in frames])
    assert 10 <= len(set(levels.round(6))) <= 21
    assert np.ptp(levels) > 0.4


def test_a_spoofer_shows_as_wrong_id():
    log = logged(pair(world__lights=[{"kind": "spoof", "id": 0, "position_m": [-3, 2, 6]}]))
    tracks = log.table("tracks")
    fooled = tracks[tracks["target"] < 0]
    assert set(fooled["id"]) == {0}
    assert fooled["wrong_outputs"].sum() == fooled["outputs"].sum() > 100
    assert log.result.wrong_id == fooled["outputs"].sum() / tracks["outputs"].sum()


def test_an_attack_overloads_the_swarm_until_it_climbs_away():
    log = logged(swarmtwin.load_scenario("attack", {"duration_s": 19}))
    moments = np.concatenate([log.timeline(link.observer, link.target) for link in log.result.links])
    visible = moments[moments["visible"]]
    assert np.mean(visible["cause"][visible["time_s"] < 9] == 0) < 0.5
    assert np.mean(visible["cause"][visible["time_s"] > 17] == 0) > 0.9
    assert max(log.result.causes, key=log.result.causes.get) == "overloaded"
    tracks = log.table("tracks")
    alive = tracks[
        (tracks["observer"] == 0) & (tracks["camera"] == 0) & (tracks["birth_s"] <= 5) & ~(tracks["death_s"] <= 5)
    ]
    assert len(alive) == 256
