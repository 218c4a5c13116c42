"""The safety filter in whole flights, through real pixels."""

from pathlib import Path

import numpy as np
import pytest
from scenes import logged

import swarmtwin
from swarmtwin.onboard.plugins import load_plugins

(RAM,) = load_plugins([Path(__file__).parents[3] / "examples" / "ram.py"])
TRIO = {"swarm": {"size": 3, "formation": {"shape": "line", "spacing_m": 4}}, "duration_s": 6}


def trio(**control):
    return swarmtwin.build_scenario(TRIO | {"control": {"behaviour": "ram", **control}})


def test_a_behaviour_that_rams_collides_only_without_the_filter():
    bare, guarded = swarmtwin.run(trio(), plugins=[RAM]), logged(trio(safety=True), plugins=[RAM])
    assert bare.collisions and bare.flight.safety_active is None
    assert not guarded.result.collisions
    assert guarded.result.flight.min_separation_m > 1.5
    changes_mps = guarded.table("commands")["safety_mps"]
    assert guarded.result.flight.safety_active == pytest.approx(np.mean(changes_mps > 0.1), abs=0.02)
    assert np.mean(changes_mps > 0.1) > 0.5


def test_on_the_truth_it_stops_at_the_distance_that_is_asked_for():
    flown = swarmtwin.run(trio(safety={"distance_m": 3}, sensing="truth"), plugins=[RAM]).flight
    assert flown.min_separation_m == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("safety", [True, None])
def test_it_guards_a_stepped_run_too(safety):
    with swarmtwin.SteppedRun(trio(behaviour="formation", safety=safety)) as run:
        while not run.done:
            run.step(dict.fromkeys((1, 2), ((0, 0, -2), 0)))
        assert bool(run.close().collisions) == (not safety)


@pytest.mark.parametrize(("safety", "is_filtered"), [(None, True), (False, False)])
def test_the_formation_has_it_unless_it_is_turned_off(safety, is_filtered):
    flown = swarmtwin.run(trio(behaviour="formation", safety=safety).changed({"duration_s": 1.5})).flight
    assert (flown.safety_active is not None) == is_filtered


def test_neighbours_that_push_from_all_sides_do_not_drive_a_uav_into_the_ground_and_check_warns_of_them():
    swarm = {"size": 6, "formation": {"shape": "line"}, "path": {"waypoints_m": [[0, 0], [40, 0]], "speed_mps": 2}}
    scenario = trio(behaviour="formation", safety={"distance_m": 6}).changed({"swarm": swarm})
    with pytest.warns(swarmtwin.InputWarning, match="distance_m is 6, but two places are only 4.0 m apart"):
        assert logged(scenario).table("poses")["position_m"][..., 2].min() > 0.5


def test_a_switch_that_is_neither_true_nor_false_is_told_so():
    with pytest.raises(swarmtwin.InputError, match="true, false"):
        trio(safety=1)
