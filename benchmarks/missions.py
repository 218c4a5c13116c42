"""The figures of docs/missions.md: flights of `any_forest`, UWB's errors, and what a lidar costs.

The flights are a sweep's, so `swarmtwin run any_forest --seed N` flies any of them again.
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import swarmtwin

FIRST_REPORTED = 20_001  # `lloyd` and the safety filter were developed on lower seeds
VARIANTS: dict[str, dict[str, Any]] = {
    "ours": {},
    "uvdar": {"receiver.preset": "uvdar"},
    "uwb": {"uwb": True},
    "one_informed": {"mission.informed": [0]},
    "truth": {"control.sensing": "truth"},
}
FAR_PAIR = {
    "extends": "mrs_x500",
    "duration_s": 20,
    "estimation": {"estimator": "filter"},
    "scoring": {"range_m": 30},
    "swarm": {
        "uavs": [{"position_m": [0, 0, 5]}, {"path": {"waypoints_m": [[3, 14, 5], [-3, 25, 6]], "speed_mps": 0.8}}]
    },
    "draw": {"swarm.uavs.0.heading_deg": "0..360", "swarm.uavs.1.heading_deg": "0..360"},
}
UWB_SEEDS = 10


def forests(variant: str, flights: int, first: int, folder: Path) -> None:
    scenario = swarmtwin.load_scenario("any_forest", VARIANTS[variant] | {"seed": first})
    runs = swarmtwin.sweep(scenario, folder / variant, seeds=flights).runs
    failed = [run["seed"] for run in runs if not run["mission_success"]]
    collided = [run["seed"] for run in runs if run["collided"]]
    times_s = [run["mission_time_s"] for run in runs if run["mission_success"]] or [np.nan]
    print(
        f"{variant}: {len(runs) - len(failed)} of {flights} succeeded, in {np.median(times_s):.0f} s in the median. "
        f"{len(collided)} collided. Least separation {min(run['min_separation_m'] for run in runs):.2f} m. "
        f"Failed: {failed[:12]}. Collided: {collided[:12]}.",
        flush=True,
    )


def uwb_errors(label: str, scenario: swarmtwin.Scenario, near_m: float, far_m: float, first: int) -> None:
    errors_m, coverages = [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + UWB_SEEDS):
            result = swarmtwin.run(scenario.changed({"seed": seed}), Path(folder) / f"{seed}.h5")
            rows = swarmtwin.open_log(result.log).table("estimates")
            distances_m = np.linalg.norm(rows["true_position_m"], axis=1)
            rows = rows[(near_m <= distances_m) & (distances_m <= far_m)]
            misses_m = rows["position_m"] - rows["true_position_m"]
            squares = np.einsum("ni,nij,nj->n", misses_m, np.linalg.inv(rows["covariance_m2"]), misses_m)
            errors_m += np.linalg.norm(misses_m, axis=1).tolist()
            coverages += (squares < 7.815).tolist()  # the 95th percentile of χ² with three degrees of freedom
    figures = f"median {np.median(errors_m):.2f} m, mean {np.mean(errors_m):.2f} m, coverage {np.mean(coverages):.3f}"
    print(f"{label}: {figures}", flush=True)


def uwb(first: int) -> None:
    radios = {"no UWB": None, "σ 5 cm, no bias": {"noise_m": 0.05, "bias_m": 0}, "the real model": True}
    for name, radio in radios.items():
        uwb_errors(f"uwb_trio at 4 to 10 m, {name}", swarmtwin.load_scenario("uwb_trio", {"uwb": radio}), 4, 10, first)
    for name in ("no UWB", "the real model"):
        scenario = swarmtwin.build_scenario(FAR_PAIR | {"uwb": radios[name]})
        uwb_errors(f"mrs_x500 at 15 to 25 m, {name}", scenario, 15, 25, first)


def speed() -> None:
    """Without a lidar the swarm soon crashes, which is a different flight. So both also fly the same paths."""
    crossing = swarmtwin.load_scenario("forest_crossing", {"duration_s": 40})
    over_paths = {"control.behaviour": "path", "swarm.path": {"waypoints_m": [[0, 0], [60, 0]], "speed_mps": 1.5}}
    over_paths |= {"estimation.estimator": "filter", "flight.model": "kinematic"}
    for label, scenario in {"as shipped": crossing, "on the same paths": crossing.changed(over_paths)}.items():
        turns = [[swarmtwin.run(scenario.changed({"lidar": on})).wall_s for on in (True, False)] for _ in range(3)]
        with_s, without_s = np.min(turns, axis=0)
        print(f"{label}: {40 / with_s:.1f}× real time with lidars, which is {without_s / with_s:.2f} of that without")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*VARIANTS, "errors", "speed"])
    parser.add_argument("--flights", type=int, default=200)
    parser.add_argument("--first", type=int, default=FIRST_REPORTED, help="the first seed")
    parser.add_argument("--out", type=Path, default=Path("results/missions"), help="for the sweeps, which resume")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", swarmtwin.InputWarning)
    for part in arguments.only or [*VARIANTS, "errors", "speed"]:
        if part in VARIANTS:
            forests(part, arguments.flights, arguments.first, arguments.out)
        elif part == "errors":
            uwb(arguments.first)
        else:
            speed()


if __name__ == "__main__":
    main()
