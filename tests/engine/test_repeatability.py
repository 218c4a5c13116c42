from scenes import logged

import swarmtwin
from swarmtwin.log.format import DESCRIPTIONS


def assert_same_tables(first, second, names=DESCRIPTIONS):
    for name in names:
        assert first.table(name).tobytes() == second.table(name).tobytes(), name


def test_the_same_seed_gives_the_same_log_on_any_number_of_workers():
    faults = [{"kind": "frame_drop", "probability": 0.02}, {"kind": "led_off", "uav": 1, "start_s": 0.5}]
    scenario = swarmtwin.load_scenario("forest", {"duration_s": 1.2, "faults": faults})
    first = logged(scenario)
    assert_same_tables(first, logged(scenario, "again.h5"))
    assert_same_tables(first, logged(scenario, "shared.h5", workers=3))
    assert (
        first.table("clocks").tobytes() != logged(scenario.changed({"seed": 2}), "other.h5").table("clocks").tobytes()
    )


def test_changing_the_receiver_changes_neither_clocks_nor_flight():
    scenario = swarmtwin.load_scenario("forest", {"duration_s": 1})
    other = scenario.changed({"receiver": {"tracker": "hough", "classifier": "nearest", "threshold": 70}})
    assert_same_tables(logged(scenario), logged(other, "other.h5"), ["clocks", "frames", "poses"])


def test_the_length_of_the_batches_changes_no_figure(monkeypatch):
    scenario = swarmtwin.load_scenario("hold11", {"swarm.size": 3, "duration_s": 2.6})
    long = swarmtwin.run(scenario).as_dict()
    monkeypatch.setattr("swarmtwin.running._SMALL_SWARM", 0)
    assert swarmtwin.run(scenario).as_dict() | {"wall_s": 0} == long | {"wall_s": 0}
