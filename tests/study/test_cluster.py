"""A real Dask cluster on the loopback interface, whose parts fail."""

import json
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from scenes import pair, spawn, wait_for


def dask(*arguments):
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    return subprocess.Popen([sys.executable, "-m", "dask", *arguments, *quiet], stderr=subprocess.DEVNULL)


@pytest.fixture
def started():
    processes = []
    yield processes
    for process in processes:
        process.kill()
        process.wait()


def test_a_sweep_says_when_it_has_no_workers_sends_files_once_and_stops_when_the_scheduler_is_lost(command, started):
    started.append(scheduler := dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json"))
    Path("wall.obj").write_text("v 9 0 0\nv 9 1 0\nv 9 0 1\nf 1 2 3\n" + "# padding\n" * 300_000)
    wall = {"shape": "mesh", "file": "wall.obj", "position_m": [0, 0, 0]}
    Path("s.yaml").write_text(pair(duration_s=1, world__obstacles=[wall]).to_yaml())
    wait_for(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}"))
    address = json.loads(Path("scheduler.json").read_text())["address"]
    before = psutil.Process(scheduler.pid).memory_info().rss
    started.append(sweep := spawn(f"sweep s.yaml --seeds 200 --out d --scheduler {address}"))
    assert "has no workers" in next(line for line in sweep.stderr if line.startswith(("warning", "error")))
    assert psutil.Process(scheduler.pid).memory_info().rss - before < 200 * 3e6 / 2

    started.append(dask("worker", address, "--nthreads", "1", "--no-nanny"))
    wait_for(lambda: list(Path("d").glob("runs/*.json")))
    scheduler.kill()
    errors = sweep.communicate(timeout=120)[1]
    assert sweep.returncode == 2
    assert "was lost" in errors
    assert "Traceback" not in errors
    result = command("show d --json").json
    assert (result["complete"], result["failures"]) == (False, [])
