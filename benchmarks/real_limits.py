"""The lab's rig, receiver and limits in flight: the tables of docs/lab.md."""

import argparse
import math
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from loky import get_reusable_executor

import swarmtwin
from swarmtwin.probes.references import reference_peaks
from swarmtwin.scenario.limits import path_limits

FIRST_SEED = 10_001  # the behaviours were developed on lower seeds
SPEEDS_MPS, ACCELERATIONS_MPS2 = (1, 2, 3, 4, 5), (0.25, 0.5, 0.75, 1.0)
HOLDS_M = 1.0  # of formation error
RANGES_M = (5, 10, 15, 20, 30, 40)
HEADINGS_DEG = range(0, 90, 15)
OURS = {"preset": None, "detector": "contrast", "tracker": "polynomial"}
RECEIVERS = {
    "`uvdar`": {},
    "`uvdar2022`": {"receiver.preset": "uvdar2022"},
    "`uvdar_ros2`": {"receiver.preset": "uvdar_ros2"},
    "`correlation`": {"receiver": OURS | {"classifier": "correlation"}},
    "`sequential`": {"receiver": OURS | {"classifier": "sequential"}},
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def corner(speed_mps: float, acceleration_mps2: float) -> dict[str, Any]:
    """Six UAVs round a right angle, on legs that are long enough to cruise for 4 s."""
    leg_m = speed_mps * (4 + 1.5 * speed_mps / acceleration_mps2)
    path = {"waypoints_m": [[0, 0], [-leg_m, 0], [-leg_m, -leg_m]], "speed_mps": speed_mps}
    changes = {"swarm.size": 6, "swarm.path": path | {"acceleration_mps2": acceleration_mps2}}
    return changes | {"duration_s": math.ceil(2 * leg_m / speed_mps + 1.5 * speed_mps / acceleration_mps2)}


def fly(changes: dict[str, Any], seed: int, replay: bool = False) -> dict[str, float]:
    scenario = swarmtwin.load_scenario("mrs_formation", changes | {"seed": seed})
    with tempfile.TemporaryDirectory() as folder:
        result = swarmtwin.run(scenario, Path(folder) / "run.h5", workers=1)
        peaks = reference_peaks(swarmtwin.open_log(result.log)) if replay else [math.nan]
    return {
        "success": result.success,
        "safe": result.flight.splits == 0 and result.collisions == 0,
        "error_m": result.flight.formation_error_m,
        "separation_m": result.flight.min_separation_m,
        "of_limit": (np.array(peaks) / path_limits(scenario.settings.flight.limits)).max(),
    }


def study(changes: dict[str, Any], seeds: int, replay: bool = False) -> dict[str, np.ndarray]:
    runs = list(get_reusable_executor().map(partial(fly, changes, replay=replay), FIRST_SEED + np.arange(seeds)))
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def show_flights(flights: dict[str, dict[str, Any]], seeds: int, replay: bool) -> None:
    row(
        "",
        "Success",
        "Together, no collision",
        "Formation error",
        "Least separation",
        *["Of the nearest limit"] * replay,
    )
    for label, changes in flights.items():
        found = study(changes, seeds, replay)
        error_m = f"{found['error_m'].mean():.2f} m ({found['error_m'].min():.2f}–{found['error_m'].max():.2f})"
        safe, least_m = f"{found['safe'].sum()} of {seeds}", f"{found['separation_m'].min():.2f} m"
        row(
            label,
            f"{found['success'].mean():.0%}",
            safe,
            error_m,
            least_m,
            *[f"{found['of_limit'].max():.3f}"] * replay,
        )


def show_map(seeds: int) -> None:
    row("m/s²", *(f"{speed} m/s" for speed in SPEEDS_MPS))
    for acceleration in ACCELERATIONS_MPS2:
        cells = (study(corner(speed, acceleration), seeds) for speed in SPEEDS_MPS)
        held = ((each["safe"] & (each["error_m"] < HOLDS_M), np.median(each["error_m"])) for each in cells)
        row(acceleration, *(f"{holds.sum()}/{seeds}, {error_m:.1f} m" for holds, error_m in held))


def hovering_estimates(place: tuple[int, int]) -> np.ndarray:
    range_m, heading_deg = place
    uavs = [{"position_m": [0, 0, 5]}, {"position_m": [0, range_m, 5], "heading_deg": heading_deg}]
    changes = {"swarm": {"uavs": uavs}, "duration_s": 10, "seed": FIRST_SEED + heading_deg, "scoring.range_m": 50}
    world = {"world": {"light": "daylight", "sun": {"azimuth_deg": -90}, "wind": {"speed_mps": 3, "gust_mps": 1}}}
    scenario = swarmtwin.load_scenario("mrs_x500", changes | world | {"estimation.estimator": "filter"})
    with tempfile.TemporaryDirectory() as folder:
        rows = swarmtwin.open_log(swarmtwin.run(scenario, Path(folder) / "run.h5", workers=1).log).table("estimates")
    return rows[rows["observer"] == 0]


def show_ranges() -> None:
    row("Distance", "Estimates", "Range known", "Mean error where known", "Mean error of all")
    places = list(product(RANGES_M, HEADINGS_DEG))
    flown = dict(zip(places, get_reusable_executor().map(hovering_estimates, places), strict=True))
    for range_m in RANGES_M:
        rows = np.concatenate([flown[range_m, heading] for heading in HEADINGS_DEG])
        errors_m = np.abs(np.linalg.norm(rows["position_m"], axis=1) - np.linalg.norm(rows["true_position_m"], axis=1))
        known = rows["range_known"].astype(bool)
        means = (f"{chosen.mean():.2f} m" if len(chosen) else "–" for chosen in (errors_m[known], errors_m))
        row(f"{range_m} m", len(rows), f"{known.mean():.0%}" if len(rows) else "–", *means)


def main() -> None:
    flights = {"`mrs_formation`": {}, "Six at 3 m/s": corner(3, 0.5)}
    parts = {
        "flights": partial(show_flights, flights, 10, replay=True),
        "receivers": partial(show_flights, RECEIVERS, 4, replay=False),
        "map": partial(show_map, 4),
        "ranges": show_ranges,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    for part in parser.parse_args().only:
        parts[part]()
        print()


if __name__ == "__main__":
    main()
