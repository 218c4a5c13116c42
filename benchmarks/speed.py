"""Speed and memory, beside the last release. docs/performance.md explains the rows.

Every measurement has a fresh process. The things compared take turns, and the fastest round of each counts, since
whatever else a machine does only ever slows a run.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console

from swarmtwin.report.terminal import table

PROJECT = Path(__file__).parents[1]
RELEASE = "b72bf07"

GRID = {"swarm.path": None, "swarm.formation": {"shape": "grid", "spacing_m": 4}}
HUNDRED, THOUSAND = GRID | {"swarm.size": 100, "duration_s": 10}, GRID | {"swarm.size": 1000, "duration_s": 3}
ESTIMATING, CLOSED = {"estimation.estimator": "filter"}, {"control.behaviour": "formation"}
RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "formation11": ("formation11", {}),
    "formation11, estimating": ("formation11", ESTIMATING),
    "formation11, uvdar": ("formation11", {"receiver.preset": "uvdar"}),
    "formation11, uvdar2022": ("formation11", {"receiver.preset": "uvdar2022"}),
    "formation11, every ray cast": ("formation11", {"duration_s": 20, "world.occlusion": "plain"}),
    "formation11, full frames": ("formation11", {"duration_s": 0.5, "receiver.detector": "full"}),
    "getCameraImage, no receiver": ("getCameraImage", {}),
    "hold11": ("hold11", {}),
    "hold11, 3 UAVs": ("hold11", {"swarm.size": 3}),
    "hold11, 100 UAVs": ("hold11", {"swarm.size": 100, "duration_s": 10}),
    "outdoor_trio": ("outdoor_trio", {"duration_s": 60}),
    "100 UAVs": ("formation11", HUNDRED),
    "100, estimating": ("formation11", HUNDRED | ESTIMATING),
    "100, closed loop": ("formation11", HUNDRED | CLOSED),
    "1,000, closed loop": ("formation11", THOUSAND | CLOSED),
}
COMPARED = ("hold11, 3 UAVs", "formation11", "hold11, 100 UAVs")
Figures = dict[str, float]


def python(tree: Path, *arguments: str, **environment: str) -> str:
    """Run Python on the package in `tree`, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | environment | {"PYTHONPATH": str(tree)}
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, check=True).stdout


def one_run(tree: Path, label: str) -> Figures:
    name, changes = RUNS[label]
    output = python(tree, str(PROJECT / "benchmarks/one_run.py"), name, json.dumps(changes))
    return json.loads(next(line for line in output.splitlines() if line.startswith("@"))[1:])


def command(tree: Path, line: str, compiled: bool = True) -> Figures:
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        python(tree, "-m", "swarmtwin", *line.split(), **({} if compiled else {"SWARMTWIN_CACHE": cache}))
        return {"wall_s": time.perf_counter() - started}


def released_tree(folder: Path) -> Path | None:
    archive = folder / "release.tar"
    if not shutil.which("git") or subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=PROJECT).returncode:
        return None
    shutil.unpack_archive(archive, folder)
    return folder


def measurements(release: Path | None) -> dict[str, Callable[[], Figures]]:
    all_of_them: dict[str, Callable[[], Figures]] = {}
    for label in RUNS:
        all_of_them[label] = partial(one_run, PROJECT, label)
        if release and label in COMPARED:
            all_of_them[f"{label}, released"] = partial(one_run, release, label)
    short = "run formation11 --set duration_s=0.1"
    hundred = "run formation11 --set swarm.path=null --set swarm.formation={} --set swarm.size=100 --set duration_s=30"
    lines = {"100 UAVs": hundred, "100, closed loop": f"{hundred} --set control.behaviour=formation"}
    for label, line in (lines | {"a sweep": "sweep formation11 --seeds 8"}).items():
        all_of_them |= {f"{label}, {n} workers": partial(command, PROJECT, f"{line} --workers {n}") for n in (1, 2)}
    for suffix, tree in {"": PROJECT, ", released": release}.items():
        if tree:
            all_of_them[f"--help{suffix}"] = partial(command, tree, "--help")
            all_of_them[f"a run of 0.1 s{suffix}"] = partial(command, tree, short)
            all_of_them[f"the first run{suffix}"] = partial(command, tree, short, compiled=False)
    return all_of_them


def comparisons(rows: dict[str, Figures]) -> Iterator[tuple[str, str]]:
    ratios = {f"{run}: times as fast as {RELEASE}": (f"{run}, released", run, "wall_s") for run in COMPARED}
    ratios |= {f"{run}: memory over that of {RELEASE}": (run, f"{run}, released", "megabytes") for run in COMPARED}
    ratios[f"the first run: time over that of {RELEASE}"] = "the first run", "the first run, released", "wall_s"
    ratios["time for each UAV, 1,000 over 100"] = "100, closed loop", "1,000, closed loop", "frames"
    for run in ("100 UAVs", "100, closed loop", "a sweep"):
        ratios[f"two workers on {run}: speed-up"] = f"{run}, 1 workers", f"{run}, 2 workers", "wall_s"
    for label, (above, below, key) in ratios.items():
        if {above, below} <= set(rows):
            yield label, f"{rows[above][key] / rows[below][key]:.2f}"
    for label in rows:
        if label.startswith(("the ", "--", "a run")):
            yield f"{label}: seconds", f"{rows[label]['wall_s']:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeat", type=int, default=1, help="rounds, of five to ten minutes each")
    parser.add_argument("--release", type=Path, help=f"a checkout of {RELEASE}, whose kernels then stay compiled")
    parser.add_argument("--only", default="", help="measure only what has this regular expression in its name")
    arguments, console, rows = parser.parse_args(), Console(width=110), dict[str, Figures]()
    with tempfile.TemporaryDirectory() as folder, console.status("") as status:
        release = arguments.release or released_tree(Path(folder))
        chosen = {name: each for name, each in measurements(release).items() if re.search(arguments.only, name)}
        for _ in range(arguments.repeat):
            for label, measure in chosen.items():
                status.update(label)
                figures = measure()
                rows[label] = min(rows.get(label, figures), figures, key=lambda each: each["wall_s"])
    cells = (
        (label, f"{row['speed']:.3g}", f"{row['frames']:,.0f}", f"{row['wall_s']:.1f}", f"{row['megabytes']:.0f}")
        for label, row in rows.items()
        if "speed" in row
    )
    console.print(table(["", "× real time", "camera frames/s", "wall s", "peak MB"], cells))
    console.print(table(["", "measured"], comparisons(rows)))


if __name__ == "__main__":
    main()
