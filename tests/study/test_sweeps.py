import csv
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from scenes import spawn, wait_for
from scipy import stats

import swarmtwin
from swarmtwin.study.plan import parse_axis, plan_study

SWEEP = "sweep s.yaml --vary swarm.size=3,4 --seeds 4 --json"


def finished(folder):
    return list(Path(folder).glob("runs/*.json"))


def write_study():
    Path("codes.txt").write_text("0010111\n0011011\n0011101\n0101011\n")
    Path("s.yaml").write_text(
        "duration_s: 4\nclock: {period_spread: 0.01}\nsignals: {per_uav: 1, dictionary: {file: codes.txt}}\n"
    )


@pytest.fixture
def serial_points(command):
    write_study()
    return command(f"{SWEEP} --workers 1 --out serial").json["points"]


def test_a_sweep_gives_the_mean_and_interval_of_separate_runs(serial_points):
    scenario = swarmtwin.load_scenario("s.yaml", {"swarm.size": 4})
    successes = [swarmtwin.run(scenario.changed({"seed": seed})).success for seed in (1, 2, 3, 4)]
    point = serial_points[1]
    assert (point["values"], point["runs"]) == ({"swarm.size": 4}, 4)
    assert point["success"] == pytest.approx(np.mean(successes))
    assert point["success_interval"] == pytest.approx(
        np.clip(stats.t.interval(0.95, 3, np.mean(successes), stats.sem(successes)), 0, 1)
    )
    assert point["all_identified"] == 1
    assert point["all_identified_interval"] == pytest.approx([0.5101, 1], abs=1e-4)
    assert (
        float(list(csv.DictReader(Path("serial/results.csv").read_text().splitlines()))[1]["success"])
        == point["success"]
    )
    with h5py.File("serial/results.h5") as file:
        assert file["runs/success"][4:].tolist() == successes


def test_local_workers_give_the_same_numbers_when_one_is_killed_and_when_the_sweep_is(command, serial_points):
    def workers(process):
        return [child for child in psutil.Process(process.pid).children() if "popen_loky" in " ".join(child.cmdline())]

    process = spawn(f"{SWEEP} --workers 2 --out wounded")
    wait_for(lambda: finished("wounded"))
    workers(process)[0].kill()
    process.communicate()
    assert process.returncode == 0
    assert command("show wounded --json").json["points"] == serial_points

    process = spawn(f"{SWEEP} --workers 2 --out killed")
    wait_for(lambda: finished("killed"))
    orphans = workers(process)
    process.kill()
    process.communicate()
    wait_for(lambda: all(not orphan.is_running() or orphan.status() == "zombie" for orphan in orphans), 20)
    kept = {path: path.stat().st_mtime_ns for path in finished("killed")}
    assert command("show killed --json").json["complete"] is False
    assert command(f"{SWEEP} --workers 1 --out killed").json["points"] == serial_points
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_a_dask_cluster_gives_the_same_numbers_when_a_worker_is_killed_and_when_the_sweep_is(command, serial_points):
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True) as cluster,
        Client(cluster) as client,
    ):
        # The workers start in another folder, where the scenario's files are not.
        Path("elsewhere").mkdir()
        worker = [
            sys.executable,
            "-m",
            "dask",
            "worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        workers = [subprocess.Popen(worker, cwd="elsewhere", stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            line = f"{SWEEP} --out dask --scheduler {cluster.scheduler_address}"
            first = spawn(line)
            wait_for(lambda: finished("dask"))
            first.kill()
            first.communicate()
            done = len(finished("dask"))
            second = spawn(line)
            wait_for(lambda: len(finished("dask")) > done)
            workers[0].kill()
            assert len(finished("dask")) < 8
            second.communicate(timeout=200)
        finally:
            for process in workers:
                process.kill()
                process.wait()
    assert second.returncode == 0
    assert command("show dask --json").json["points"] == serial_points


def test_a_failed_run_is_reported_and_the_rest_go_on(command):
    write_study()
    line = "sweep s.yaml --vary swarm.size=5,2 --seeds 1 --set duration_s=0.3 --workers 1 --out d"
    result = command(f"{line} --json").json
    assert [(point["runs"], point["failed"], point["success_interval"]) for point in result["points"]] == [
        (0, 1, None),
        (1, 0, None),
    ]
    assert "5 UAVs need 5" in result["failures"][0]["error"]
    assert "Failed at swarm.size=5" in command(line).out
    assert command("report d").status == 0


def test_a_folder_with_a_different_study_is_refused(command):
    write_study()
    line = "sweep s.yaml --vary swarm.size=2 --seeds 1 --set duration_s=0.3 --out d"
    assert command(line).status == 0
    assert "a different study" in command(f"{line} --set clock.jitter_us=1").refusal
    Path("codes.txt").write_text("0010111\n0011011\n")
    assert "a different study" in command(line).refusal
    assert command(f"{line} --force").status == 0
    assert "other files" in command(f"{line} --out .").refusal


def test_dictionaries_grow_with_the_swarm_and_a_study_file_needs_no_flags(command):
    Path("s.yaml").write_text("duration_s: 0.1\nsweep:\n  seeds: 1\n  vary:\n    swarm.size: 2:11:9\n")
    assert [point["sequence_length"] for point in command("sweep s.yaml --workers 1 --json").json["points"]] == [8, 13]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("swarm.size=2:8:3", [2, 5, 8]),
        ("swarm.size=2..4", [2, 3, 4]),
        ("clock.period_spread=0.01:0.03:0.01", [0.01, 0.02, 0.03]),
        ("clock.period_spread=1e-4,1e-3", [1e-4, 1e-3]),
        ("world.wind={speed_mps: 1, gust_mps: 2},{}", [{"speed_mps": 1, "gust_mps": 2}, {}]),
        ("signals.dictionary.sequences=[0011,0101],[0111]", [["0011", "0101"], ["0111"]]),
    ],
)
def test_values_are_lists_or_ranges(text, values):
    name, given = parse_axis(text)
    assert [
        point[name] for point in plan_study(swarmtwin.build_scenario({"sweep": {"vary": {name: given}}})).points
    ] == values


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary swarm.sise=2,3", "Did you mean size?"),
        ("--vary swarm.size=2,0", "At swarm.size=0"),
        ("--vary swarm.size=1:1e12", "over 10,000 values"),
        ("--vary swarm.size=1:9000 --vary duration_s=1:9000", "the limits are"),
        ("--vary receiver.tracker=hugh", "Did you mean hough?"),
        ("--vary seed=1,2", "--seeds"),
        ("--seeds 0", "at least 1"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(command, flags, words):
    assert words in command(f"sweep formation11 --out d {flags}").refusal
    assert not Path("d").exists()


def test_a_worker_that_is_renewed_after_a_large_run_alarms_nobody():
    any_growth = os.environ | {"LOKY_MAX_MEMORY_LEAK_SIZE": "-1e9"}
    process = spawn("sweep formation11 --set duration_s=60 --seeds 8 --workers 2", env=any_growth)
    assert "worker" not in process.communicate()[1]
    assert process.returncode == 0
