"""Speed and memory, all from one run of this script. docs/performance.md explains the rows.

Every measurement has a fresh process on one core, with kernels already compiled, and a log unless it says otherwise.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.console import Console

import swarmtwin
from swarmtwin.receiver.detector import ContrastDetector
from swarmtwin.report.terminal import table

GRID = {"swarm.path": None, "swarm.formation": {"shape": "grid", "spacing_m": 4}}
ESTIMATING = {"estimation.estimator": "filter"}
RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "formation11": ("formation11", {}),
    "formation11, full frames": ("formation11", {"duration_s": 1, "receiver.detector": "full"}),
    "getCameraImage, no receiver": ("", {}),
    "formation11, every ray cast": ("formation11", {"duration_s": 20, "world.occlusion": "plain"}),
    "formation11, sequential": ("formation11", {"receiver.classifier": "sequential"}),
    "formation11, estimating": ("formation11", ESTIMATING),
    "formation11, 600 s": ("formation11", {"duration_s": 600}),
    "100 on a 4 m grid": ("formation11", GRID | {"swarm.size": 100, "duration_s": 10}),
    "100, estimating": ("formation11", GRID | ESTIMATING | {"swarm.size": 100, "duration_s": 10}),
    "1,000 on a 4 m grid": ("formation11", GRID | {"swarm.size": 1000, "duration_s": 1.5}),
    "hold11": ("hold11", {}),
    "outdoor_trio": ("outdoor_trio", {"duration_s": 60}),
    "forest": ("forest", {}),
    "attack": ("attack", {}),
}


class Full:
    """The usual detector, as a plug-in. Plug-ins are handed full images."""

    def __init__(self, setup: swarmtwin.Setup) -> None:
        self._detector = ContrastDetector(setup)

    def detect(self, image: Any) -> Any:
        return self._detector.detect(image)


def measure_run(name: str, changes: dict[str, Any]) -> dict[str, float]:
    scenario = swarmtwin.load_scenario(name, changes)
    swarmtwin.run(scenario.changed({"duration_s": 0.05}), plugins=[Full])
    with tempfile.TemporaryDirectory() as folder:
        result = swarmtwin.run(scenario, Path(folder) / "run.h5", plugins=[Full])
    return {
        "speed": result.duration_s / result.wall_s,
        "frames": result.camera_frames / result.wall_s,
        "wall_s": result.wall_s,
    }


def measure_camera_image() -> dict[str, float]:
    """PyBullet's own renderer, on the cheapest scene that will do: eleven boxes and no ground."""
    import pybullet

    pybullet.connect(pybullet.DIRECT)
    box = pybullet.createVisualShape(pybullet.GEOM_BOX, halfExtents=[0.2, 0.2, 0.05])
    for uav in range(11):
        pybullet.createMultiBody(0, baseVisualShapeIndex=box, basePosition=[4 * (uav // 4), 4 * (uav % 4), 5])
    view = pybullet.computeViewMatrix([0.03, 0.1, 5.06], [2, 5, 5.06], [0, 0, 1])
    lens = pybullet.computeProjectionMatrixFOV(100, 752 / 480, 0.05, 100)
    started, count = time.perf_counter(), 200
    for _ in range(count):
        pybullet.getCameraImage(752, 480, view, lens, flags=pybullet.ER_NO_SEGMENTATION_MASK)
    wall_s = time.perf_counter() - started
    return {"speed": count / wall_s / (11 * 3 * 60), "frames": count / wall_s, "wall_s": wall_s}


def measure_here(label: str) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    name, changes = RUNS[label]
    figures = measure_run(name, changes) if name else measure_camera_image()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print("\n@", json.dumps(figures | {"megabytes": peak}), flush=True)


def measure_apart(label: str) -> dict[str, float]:
    output = subprocess.run(
        [sys.executable, __file__, "--row", label], capture_output=True, text=True, check=True
    ).stdout
    return json.loads(next(line for line in output.splitlines() if line.startswith("@"))[1:])


def command_seconds(line: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "swarmtwin", *line.split()], cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - started


def speed_up(line: str) -> float:
    return command_seconds(f"{line} --workers 1") / command_seconds(f"{line} --workers 2")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeat", type=int, default=1, help="report the median of this many rounds")
    parser.add_argument("--row", choices=RUNS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.row:
        measure_here(arguments.row)
        return

    console = Console(width=110)
    with console.status("measuring, for about five minutes a round"):
        rounds = [{label: measure_apart(label) for label in RUNS} for _ in range(arguments.repeat)]
    rows = {
        label: {key: statistics.median(each[label][key] for each in rounds) for key in rounds[0][label]}
        for label in RUNS
    }
    baseline = rows["getCameraImage, no receiver"]["frames"]
    cells = (
        (
            label,
            f"{row['speed']:.3g}",
            f"{row['frames']:,.0f}",
            f"{row['frames'] / baseline:,.0f}",
            f"{row['wall_s']:.1f}",
            f"{row['megabytes']:.0f}",
        )
        for label, row in rows.items()
    )
    console.print(table(["", "× real time", "camera frames/s", "× getCameraImage", "wall s", "peak MB"], cells))

    grid = "run formation11 --set swarm.path=null --set swarm.formation={} --set swarm.size=100 --set duration_s=30"
    commands: dict[str, Callable[[], float]] = {
        "--help, seconds": lambda: command_seconds("--help"),
        "a run of 0.1 s, seconds": lambda: command_seconds("run formation11 --set duration_s=0.1"),
        "two workers on a sweep, speed-up": lambda: speed_up("sweep formation11 --seeds 8"),
        "two workers on 100 UAVs, speed-up": lambda: speed_up(grid),
    }
    for label, measure in commands.items():
        console.print(f"{label}: {statistics.median(measure() for _ in range(arguments.repeat)):.2f}")


if __name__ == "__main__":
    main()
