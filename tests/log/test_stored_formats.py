import shutil
from pathlib import Path

import pytest
from scenes import PROJECT

import swarmtwin
from swarmtwin.log.format import DESCRIPTIONS

# What release b72bf07 reads from them.
PINNED = {
    1: {"success": 94 / 120, "availability": 94 / 120, "wrong_id": 0, "identification_time_s": 0.1}
    | {"causes": {"acquiring": 14, "clock_slip": 12}, "marker_success": None, "flight": None},
    2: {"success": 295 / 360, "marker_success": 340 / 457, "causes": {"acquiring": 65}, "camera_frames": 540}
    | {"identification_time_s": 0.167, "identification_time_p95_s": 0.2004, "estimates": 28, "located": 7 / 9}
    | {"range_error": 0.005125, "range_error_p95": 0.05195, "bearing_error_deg": 0.3979, "heading_error_deg": 0.7761}
    | {"coverage": 1, "first_estimate_s": 0.284098, "path_error_m": 0.07694, "formation_error_m": 0.28908}
    | {"min_separation_m": 3.55971, "together": 1},
}


@pytest.mark.parametrize("version", PINNED)
def test_an_old_log_gives_the_figures_that_it_always_gave(version):
    figures = swarmtwin.open_log(PROJECT / f"tests/fixtures/v{version}.h5").result.as_dict()
    figures |= (figures["estimation"] or {}) | (figures["flight"] or {})
    assert {name: figures[name] for name in PINNED[version]} == PINNED[version]


def test_the_version_1_log_opens_whole(command):
    """The fixture is the indoor pair for 1 s with a given dictionary. It must never be written again."""
    log = swarmtwin.open_log(PROJECT / "tests/fixtures/v1.h5")
    result = log.result
    assert (result.uavs, result.duration_s, result.complete, result.camera_frames) == (2, 1, True, 360)
    assert log.dictionary.sequences == ["0010111", "0011011", "0011101", "0101011"]
    assert list(log.scenario.files) == ["codes.txt"]
    filled = {name for name in DESCRIPTIONS if len(log.table(name))}
    assert filled == {"frames", "links", "tracks", "poses", "clocks", "markers", "dictionary"}
    assert result.estimation is None
    assert result.link(0, 1).identified + sum(result.link(0, 1).causes.values()) == len(log.timeline(0, 1)) == 60
    assert command("report --out v1.html", log.path).status == 0
    assert command("frames --count 1 --out f", log.path).status == 0


def test_the_version_1_sweep_opens_and_resumes(command):
    shutil.copytree(PROJECT / "tests/fixtures/v1-sweep", "sweep")
    points = command("show sweep --json").json["points"]
    assert [(point["values"], point["runs"]) for point in points] == [({"swarm.size": 2}, 2), ({"swarm.size": 3}, 2)]
    Path("tiny.yaml").write_text("duration_s: 0.5\n")
    assert command("sweep tiny.yaml --vary swarm.size=2,3 --seeds 2 --out sweep --json").json["points"] == points
    assert command("report sweep").status == 0


def test_the_version_2_log_opens_whole(command):
    """The fixture is hold11 with three UAVs for 1 s. It must never be written again."""
    log = swarmtwin.open_log(PROJECT / "tests/fixtures/v2.h5")
    result = log.result
    assert (result.uavs, result.duration_s, result.complete) == (3, 1, True)
    empty = {"collisions", "records", "scans", "ranges", "obstacles"}
    assert {name for name in DESCRIPTIONS if not len(log.table(name))} == empty
    assert set(log.table("commands")["uav"]) == {1, 2}
    assert result.estimation.estimates == len(log.table("estimates"))
    assert command("report --out v2.html", log.path).status == 0
    assert command("explain --link 1,0 --at 0.9", log.path).status == 0


def test_the_version_2_sweep_opens_and_resumes(command):
    shutil.copytree(PROJECT / "tests/fixtures/v2-sweep", "sweep")
    points = command("show sweep --json").json["points"]
    assert [(point["values"], point["runs"]) for point in points] == [({"swarm.size": 2}, 2), ({"swarm.size": 3}, 2)]
    Path("tiny.yaml").write_text("duration_s: 0.5\nestimation: {estimator: filter}\n")
    assert command("sweep tiny.yaml --vary swarm.size=2,3 --seeds 2 --out sweep --json").json["points"] == points
    assert command("report sweep").status == 0


def test_the_version_3_log_opens_whole(command):
    """The fixture is hold11 with three UAVs for 0.75 s, with `leds.flicker: 2`. It must never be written again."""
    log = swarmtwin.open_log(PROJECT / "tests/fixtures/v3.h5")
    result = log.result
    assert (result.uavs, result.duration_s, result.complete) == (3, 0.75, True)
    assert result.causes["flicker"] > 0
    assert result.flight.near_misses == 0
    assert 0 < result.flight.leader_error_m < 4
    assert command("explain --link 1,0 --at 0.6", log.path).status == 0


def test_the_version_4_log_opens_whole(command):
    """The fixture is my_law.py on any_flight, with three UAVs and a wide safety distance. It is never written again."""
    log = swarmtwin.open_log(PROJECT / "tests/fixtures/v4.h5")
    assert (log.result.uavs, log.result.duration_s, log.result.complete) == (3, 0.75, True)
    assert set(log.columns("records")["name"]) == {"seen", "error_m"}
    assert "swarm.formation.spacing_m" in log.drawn
    assert list(log.provenance["plugins"]) == ["behaviour mine"]
    assert (log.table("commands")["safety_mps"] > 0.1).mean() == log.result.flight.safety_active == 0.7
    assert command("explain --link 1,0 --at 0.6", log.path).status == 0


def test_the_version_5_log_opens_whole(command):
    """The fixture is three UAVs under lloyd, with lidars, UWB and one tree. It is never written again."""
    log = swarmtwin.open_log(PROJECT / "tests/fixtures/v5.h5")
    assert (log.result.uavs, log.result.duration_s, log.result.complete) == (3, 0.75, True)
    assert log.result.mission.arrived > 0
    assert log.result.flight.survivors.together == 1
    assert log.table("obstacles")["radius_m"].tolist() == [0.3]
    assert len(log.table("ranges")) == 2 * 0.75 * 120
    assert len(log.table("scans"))
    assert command("explain --link 1,0 --at 0.6", log.path).status == 0
