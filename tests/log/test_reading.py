from pathlib import Path

import h5py
import numpy as np
import pytest
from scenes import logged, pair

import swarmtwin
from swarmtwin.log.analysis import errors_of, profiles_of


def test_show_prints_what_run_printed(command):
    ran = command("run crossing --set duration_s=6 --seed 3 --out run.h5 --json").json
    assert command("show run.h5 --json").json == ran
    assert ran.keys() >= {
        "uavs",
        "duration_s",
        "complete",
        "log",
        "camera_frames",
        "wall_s",
        "success",
        "wrong_id",
        "identification_time_s",
        "causes",
        "links",
    }
    assert ran["links"][0].keys() == {
        "observer",
        "target",
        "frames",
        "visible",
        "identified",
        "success",
        "availability",
        "error_gap_frames",
        "causes",
        "marker_success",
    }
    assert f"{100 * ran['success']:.1f}%" in command("show run.h5").out


def test_the_totals_equal_a_plain_count_of_each_timeline():
    log = logged(
        swarmtwin.load_scenario("forest", {"duration_s": 8, "world.light": "indoor", "clock.period_spread": 0.01})
    )
    for link in log.result.links:
        timeline = log.timeline(link.observer, link.target)
        identified = timeline["cause"] == 0
        failing = timeline["visible"] & ~identified & (identified.cumsum() > 0)
        starts, ends = (np.flatnonzero(np.diff(failing.astype(int), prepend=0, append=0) == step) for step in (1, -1))
        assert (link.frames, link.visible, link.identified) == (
            len(timeline),
            timeline["visible"].sum(),
            identified.sum(),
        )
        assert link.success == (identified[timeline["visible"]].mean() if link.visible else None)
        assert link.error_gap_frames == (pytest.approx(np.diff(starts).mean()) if len(starts) > 1 else None)
        errors = errors_of(log, (link.observer, link.target))
        assert (errors.durations.tolist(), errors.gaps.tolist()) == ((ends - starts).tolist(), np.diff(starts).tolist())


def test_success_is_binned_at_the_true_distance_and_bearing():
    distance, bearing = profiles_of(logged(pair(7.5, swarm__uavs__1__heading_deg=0, swarm__uavs__0__heading_deg=45)))
    assert distance.edges[:-1][np.isfinite(distance.success)].tolist() == [7]
    assert (bearing.edges[:-1][np.isfinite(bearing.success)] + 7.5).tolist() == [-90, 45]


def test_a_log_describes_itself_and_replays_without_its_files():
    Path("codes.txt").write_text("0010111\n0011011\n")
    scenario = pair(duration_s=0.4, signals__dictionary={"file": "codes.txt"}, seed=7)
    log = logged(scenario)
    Path("codes.txt").unlink()
    with h5py.File("run.h5") as file:
        assert (file.attrs["format_version"], file.attrs["seed"], file.attrs["swarmtwin_version"]) == (
            5,
            7,
            swarmtwin.__version__,
        )
        assert file["files/0"][()].tobytes() == b"0010111\n0011011\n"
        assert file["links"].compression == "gzip"
        assert file["links"].attrs["causes"][8] == "clock_slip"
    assert log.scenario.to_yaml() == scenario.to_yaml()
    for replayed, original in zip(swarmtwin.frames(log, 1, "back"), swarmtwin.frames(scenario, 1, "back"), strict=True):
        np.testing.assert_array_equal(replayed.image, original.image)


def test_a_log_grows_with_the_links_in_range():
    def rows(size):
        changes = {"swarm": {"size": size, "formation": {"shape": "line", "spacing_m": 10}}, "duration_s": 0.3}
        return len(logged(swarmtwin.load_scenario("formation11", changes), f"{size}.h5").table("links"))

    assert rows(60) < 5 * rows(15)


def test_what_is_no_good_log_gets_a_clear_message(command):
    whole = logged(pair(duration_s=0.2)).path.read_bytes()
    Path("cut.h5").write_bytes(whole[: len(whole) // 2])
    Path("text.h5").write_text("hello")
    with h5py.File("foreign.h5", "w") as file:
        file["x"] = [1]
    with h5py.File("run.h5", "r+") as file:
        file.attrs["format_version"] = 99
    expected = {
        "cut": "truncated",
        "text": "not a swarmtwin log",
        "foreign": "not a swarmtwin log",
        "run": "Upgrade",
        "none": "does not exist",
    }
    for name, words in expected.items():
        assert words in command(f"show {name}.h5").refusal
        assert words in command(f"report {name}.h5").refusal


def test_a_replay_that_differs_from_its_log_says_so(recwarn):
    logged(pair(duration_s=0.5))
    assert len(list(swarmtwin.frames(swarmtwin.open_log("run.h5"), start_s=0.4))) > 0
    assert not recwarn.list
    with h5py.File("run.h5", "r+") as file:
        links = file["links"][()]
        links["cause"] = 0
        file["links"][:] = links
    with pytest.warns(swarmtwin.InputWarning, match="the replay differs from the log, as the link 0 → 1"):
        list(swarmtwin.frames(swarmtwin.open_log("run.h5"), start_s=0.4))
