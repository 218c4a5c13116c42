"""Flights of `any_flight`, counted by how they fail: the table of docs/control.md.

The runs are a sweep's, so a second call resumes, and `swarmtwin run any_flight --seed N` flies any of them again.
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import swarmtwin
from swarmtwin.cli.options import changes_of
from swarmtwin.onboard.plugins import load_plugins

Run = dict[str, Any]

FIRST_REPORTED = 10_001  # the estimator and the behaviours were developed on lower seeds
FAILURES: dict[str, Callable[[Run], bool]] = {
    "Collided": lambda run: run["collided"],
    "Came within 1 m, or split": lambda run: run["min_separation_m"] < 1 or run["split"],
    "Formation error over 1 m": lambda run: (run["formation_error_m"] or 0) > 1,
    "Coverage under 0.85": lambda run: run["coverage"] is not None and run["coverage"] < 0.85,
}


def show(runs: list[Run]) -> None:
    for label, fails in FAILURES.items():
        seeds = [run["seed"] for run in runs if fails(run)]
        print(f"{label}: {len(seeds)} of {len(runs)}", seeds[:12] or "")
    for name in ("formation_error_m", "leader_error_m", "range_error", "coverage"):
        if values := [run[name] for run in runs if run.get(name) is not None]:
            print(f"{name}: median {np.median(values):.3f}, 95th percentile {np.quantile(values, 0.95):.3f}")
    print(f"Least separation: {min(run['min_separation_m'] for run in runs):.2f} m")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=300)
    parser.add_argument("--first", type=int, default=FIRST_REPORTED, help="the first flight's seed")
    parser.add_argument("--set", action="append", metavar="KEY=VALUE", help="change every flight")
    parser.add_argument("--plugin", action="append", type=Path, default=[], metavar="FILE.py")
    parser.add_argument("--out", type=Path, default=Path("results/envelope"), help="the sweep's folder")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", swarmtwin.InputWarning)
    scenario = swarmtwin.load_scenario("any_flight", changes_of(arguments.set, arguments.first))
    plugins = load_plugins(arguments.plugin)
    result = swarmtwin.sweep(scenario, arguments.out, seeds=arguments.flights, plugins=plugins, force=True)
    show([{"coverage": None} | run for run in result.runs])
    for failure in result.failures:
        print(f"Seed {failure['seed']} failed: {failure['error']}")


if __name__ == "__main__":
    main()
