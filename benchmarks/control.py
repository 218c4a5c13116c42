"""The closed-loop scenarios against their targets: the figures in docs/control.md."""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from loky import get_reusable_executor

import swarmtwin

FIRST_SEED = 201  # the constants were fitted on lower seeds
SETTLING_S = 15
CONTEST_BLIND_S, CONTEST_RANGE_M = 1.7, 15.0


def fly(name: str, changes: dict[str, Any], seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        result = swarmtwin.run(swarmtwin.load_scenario(name, changes | {"seed": seed}), Path(folder) / "run.h5")
        log = swarmtwin.open_log(result.log)
        flight, sight, commands = log.table("flight"), log.timeline(1, 0), log.table("commands")
    settled = flight["formation_error_m"][flight["time_s"] >= SETTLING_S]
    blind_s = np.diff([0, *sight["time_s"][sight["cause"] == 0], result.duration_s]).max()
    at_rest = commands[commands["time_s"] > result.duration_s / 2]
    return {
        "formation error after 15 s (m)": np.sqrt(np.mean(settled**2)),
        "its peak (m)": settled.max(),
        "at the end (m)": settled[-1],
        "least separation (m)": result.flight.min_separation_m,
        "always together": result.flight.together == 1,
        "no collision": result.collisions == 0,
        "lasts the contest": blind_s <= CONTEST_BLIND_S and flight["separation_m"].max() <= CONTEST_RANGE_M,
        "commanded speed at rest (m/s)": np.linalg.norm(at_rest["velocity_mps"], axis=1).mean(),
        "commanded turn rate at rest (rad/s)": np.abs(at_rest["turn_rate_rps"]).mean(),
    }


def study(title: str, name: str, changes: dict[str, Any], seeds: int, *figures: str) -> None:
    runs = list(get_reusable_executor().map(partial(fly, name, changes), range(FIRST_SEED, FIRST_SEED + seeds)))
    print(f"{title}, {seeds} seeds")
    for label in (label for label in runs[0] if label.startswith(figures)):
        values = np.array([run[label] for run in runs])
        spread = f"{values.mean():.3g}, from {float(values.min()):.3g} to {float(values.max()):.3g}"
        print(f"  {label}: {f'in {values.sum()}' if values.dtype == bool else spread}", flush=True)


def main() -> None:
    parts = ["hold11", "follow", "restrained", "flock30"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--leader", help="a trajectory file for the contest's leader")
    arguments = parser.parse_args()
    if "hold11" in arguments.only:
        study("hold11", "hold11", {}, 20, "formation", "its", "least", "always")
    for scale in (1, 0.9, 0.8) if "follow" in arguments.only else ():
        path = {"swarm.path": {"file": arguments.leader}} if arguments.leader else {}
        changes = path | {"swarm.path.time_scale": scale, "duration_s": 54 * scale}
        study(f"follow at time_scale {scale}", "follow", changes, 10, "lasts", "no collision", "least")
    for z in (0.524, 0) if "restrained" in arguments.only else ():
        still = {"swarm.path": {"waypoints_m": [[0, 0, 5]]}, "world": {}, "control.options.z": z}
        study(f"restrained, at rest indoors, z = {z}", "paper_flight", still, 10, "at the end", "commanded")
    if "flock30" in arguments.only:
        study("flock30", "flock30", {}, 10, "least", "always", "no collision")


if __name__ == "__main__":
    main()
