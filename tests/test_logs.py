import os
import resource
import shutil
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
from scenes import PROJECT, logged, pair, spawn, wait_for

import swarmtwin
from swarmtwin.log.analysis import errors_of, profiles_of
from swarmtwin.log.format import DESCRIPTIONS

LONG_RUN = "run indoor_pair --set duration_s=80000 --out run.h5"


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
            2,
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


def start_long_run(**options):
    process = spawn(LONG_RUN, **options)
    # Rows have been flushed once the draft outgrows its description.
    wait_for(lambda: any(draft.stat().st_size > 60_000 for draft in Path().glob("run.h5.*.partial")))
    return process


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_a_valid_incomplete_log(command, number):
    process = start_long_run(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler))
    process.send_signal(number)
    _, errors = process.communicate()
    assert process.returncode == 130
    assert "Traceback" not in errors
    shown = command("show run.h5 --json").json
    assert shown["complete"] is False
    assert shown["links"][0]["frames"] == pytest.approx(60 * shown["duration_s"], abs=2)
    assert command("report run.h5").status == 0
    assert "This run is incomplete" in Path("run.html").read_text()


def test_a_second_run_is_refused_and_a_killed_one_is_explained(command):
    process = start_long_run()
    try:
        assert "being written by another run" in command(f"{LONG_RUN} --force").refusal
        assert "still being written" in command("show run.h5").refusal
    finally:
        process.kill()
        process.communicate()
    assert "killed" in command("show run.h5").refusal
    draft = command("show --json", next(Path().glob("*.partial")))
    assert "cut off" in draft.refusal if draft.status else draft.json["complete"] is False
    assert command("run indoor_pair --set duration_s=0.2 --out run.h5 --json").json["complete"]


def test_a_full_disk_harms_no_earlier_result(command):
    earlier = logged(pair(duration_s=0.2)).path.read_bytes()
    process = spawn(
        f"{LONG_RUN} --force", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000))
    )
    _, errors = process.communicate()
    assert process.returncode == 2
    assert "run.h5 cannot be written" in errors
    assert "Traceback" not in errors
    assert Path("run.h5").read_bytes() == earlier
    Path("run.h5").unlink()
    assert "the disk was full" in command("show run.h5").refusal


@pytest.mark.parametrize(
    "line",
    [
        "run indoor_pair --set duration_s=0.1 --out taken.png",
        "report run.h5 --out taken.png",
        "coverage indoor_pair --out taken.png",
        "frames run.h5 --count 1 --gif taken.png",
        "dict design --length 7 --distance 1 --out taken.png",
        "init taken.png",
        "frames run.h5 --count 1 --out .",
        "export run.h5 --out .",
    ],
)
def test_nothing_is_overwritten_without_force(command, line):
    logged(pair(duration_s=0.2))
    precious = [Path(name) for name in ("taken.png", "frame_000000.png", "links.csv")]
    for path in precious:
        path.write_text("precious")
    before = set(Path().iterdir())
    assert "already exists" in command(line).refusal
    assert set(Path().iterdir()) == before
    assert all(path.read_text() == "precious" for path in precious)
    assert command(f"{line} --force").status == 0
    assert sum(path.read_bytes() != b"precious" for path in precious) == 1


def test_an_unwritable_destination_is_found_before_the_run(command):
    Path("file").touch()
    assert (
        "file/run.h5 cannot be written" in command("run indoor_pair --set duration_s=80000 --out file/run.h5").refusal
    )
    assert "not a plain file" in command(f"run indoor_pair --force --out {os.devnull}").refusal


def test_what_is_no_good_log_gets_a_clear_message(command):
    whole = logged(pair(duration_s=0.2)).path.read_bytes()
    Path("cut.h5").write_bytes(whole[: len(whole) // 2])
    Path("text.h5").write_text("hello")
    with h5py.File("foreign.h5", "w") as file:
        file["x"] = [1]
    with h5py.File("run.h5", "r+") as file:
        file.attrs["format_version"] = 3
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
