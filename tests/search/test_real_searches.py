"""Searches on real runs, whose processes get killed."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scenes import spawn, wait_for

import swarmtwin

SEARCH = "s.yaml --vary leds.power_mw=5..500:log --trials 8 --seeds 4 --fresh-seeds 4 --json"
FOUND = ("trials", "best", "start", "verdict")


def made(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("runs/*.json")}


def found_in(document):
    return [document[name] for name in FOUND]


@pytest.fixture
def undisturbed(command):
    Path("codes.txt").write_text("0010111\n0011011\n0011101\n0101011\n")
    Path("s.yaml").write_text(
        "duration_s: 3\nswarm: {size: 3}\nleds: {power_mw: 2}\nsignals: {per_uav: 1, dictionary: {file: codes.txt}}\n"
    )
    return command(f"optimize {SEARCH} --workers 1 --out deep/serial").json


def test_best_yaml_runs_from_anywhere_and_gives_the_reported_figures_on_the_fresh_seeds(undisturbed, monkeypatch):
    monkeypatch.chdir("deep")
    best = swarmtwin.load_scenario("serial/best.yaml")
    assert best.settings.leds.power_mw == undisturbed["best"]["values"]["leds.power_mw"]
    assert not set(undisturbed["fresh_seeds"]) & set(undisturbed["seeds"])
    successes = [swarmtwin.run(best.changed({"seed": seed})).success for seed in undisturbed["fresh_seeds"]]
    assert undisturbed["best"]["success"] == pytest.approx(np.mean(successes))
    assert undisturbed["verdict"] == "better"


def test_a_search_that_is_killed_three_times_loses_no_run_and_gives_the_same_answer(command, undisturbed):
    kept = {}
    for _ in range(3):
        process = spawn(f"optimise {SEARCH} --workers 1 --out killed")
        wait_for(lambda: len(made("killed")) > len(kept) + 1)  # noqa: B023
        process.kill()
        process.communicate()
        assert made("killed").items() >= kept.items()
        kept = made("killed")
        assert not swarmtwin.open_search("killed").complete
    assert found_in(command(f"optimise {SEARCH} --workers 2 --out killed").json) == found_in(undisturbed)
    assert made("killed").items() >= kept.items()


def test_a_search_on_a_dask_cluster_that_loses_a_worker_gives_the_same_answer(undisturbed):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster) as client:
        line = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--nthreads", "1", "--no-nanny"]
        processes = [subprocess.Popen([*line, *local], stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            processes.append(search := spawn(f"optimise {SEARCH} --out dask --scheduler {cluster.scheduler_address}"))
            wait_for(lambda: made("dask"))
            processes[0].kill()
            assert search.poll() is None
            assert found_in(json.loads(search.communicate(timeout=240)[0])) == found_in(undisturbed)
        finally:
            for process in processes:
                process.kill()
                process.wait()
