"""The estimator by range, by IDs a UAV and by scenario: the tables in docs/estimation.md."""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from loky import get_reusable_executor

import swarmtwin
from swarmtwin.preparation.checks import prepare
from swarmtwin.report.prose import percent
from swarmtwin.running import execute
from swarmtwin.scoring.estimate_errors import errors_of_estimates

SEEDS = range(201, 206)  # the filter's constants were fitted on 1 to 3
BANDS = {"0–5 m": (0, 5), "5–10 m": (5, 10), "over 10 m": (10, np.inf), "within 11 m": (0, 11)}
CLOSE_M = (1.5, 2, 2.5, 3, 4)
ERRORS = [
    ("understated", 1),
    ("errors.heading_deg", 5),
    ("errors.heading_deg", 20),
    ("errors.gyro_dps", 0.2),
    ("errors.gyro_dps", 1),
    ("errors.height_m", 0.5),
    ("understated", 2),
]
THIRDS = list(BANDS.values())[:3]


def fly(name: str, changes: dict[str, Any], seed: int) -> tuple[Any, np.ndarray]:
    scenario = swarmtwin.load_scenario(name, changes | {"seed": seed, "estimation.estimator": "filter"})
    with tempfile.TemporaryDirectory() as folder:
        result = swarmtwin.run(scenario, Path(folder) / "run.h5")
        return result.estimation, errors_of_estimates(swarmtwin.open_log(result.log).table("estimates"))


def study(name: str, changes: dict[str, Any]) -> tuple[list[Any], np.ndarray]:
    results, errors = zip(*get_reusable_executor().map(partial(fly, name, changes), SEEDS), strict=True)
    return list(results), np.concatenate(errors)


def within(errors: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    return errors[(band[0] <= errors["distance_m"]) & (errors["distance_m"] < band[1])]


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def still_pair(case: tuple[float, int, int]) -> float:
    """The median error of a hovering neighbour's range after the first second."""
    range_m, heading_deg, ids = case
    uavs = [{"position_m": [0, 0, 5]}, {"position_m": [0, range_m, 5], "heading_deg": heading_deg}]
    changes = {"swarm": {"uavs": uavs, "size": None, "path": None}, "signals.per_uav": ids, "duration_s": 3}
    scenario = swarmtwin.load_scenario("locate11", changes | {"seed": SEEDS[0] + heading_deg})
    with tempfile.TemporaryDirectory() as folder:
        rows = swarmtwin.open_log(swarmtwin.run(scenario, Path(folder) / "run.h5").log).table("estimates")
    return float(np.abs(np.median(errors_of_estimates(rows[(rows["observer"] == 0) & (rows["time_s"] > 1)])["range"])))


def show_close_neighbours() -> None:
    row("Distance", "Median range error", "Worst", "Over 10%")
    for range_m in CLOSE_M:
        cases = list(product([range_m], range(0, 360, 11), (1, 2, 4)))
        errors = np.array(list(get_reusable_executor().map(still_pair, cases, chunksize=8)))
        row(
            f"{range_m} m", percent(np.median(errors)), percent(errors.max()), f"{(errors > 0.1).sum()} of {len(cases)}"
        )


def fly_with_errors(changes: dict[str, Any], seed: int) -> tuple[float, ...]:
    result = execute(prepare(swarmtwin.load_scenario("hold11", changes | {"seed": seed, "duration_s": 28}), ()))
    flight, found = result.flight, result.estimation
    return found.range_error, found.coverage, flight.formation_error_m, flight.leader_error_m, result.collisions


def show_costs() -> None:
    row("`estimation.`", "Range error", "Coverage", "Formation error", "Leader error", "Collisions")
    for key, value in ERRORS:
        runs = get_reusable_executor().map(partial(fly_with_errors, {f"estimation.{key}": value}), SEEDS)
        range_error, coverage, *errors_m, collisions = np.mean(list(runs), axis=0)
        figures = percent(range_error), f"{coverage:.2f}", *(f"{error_m:.2f} m" for error_m in errors_m)
        row(f"`{key}: {value}`", *figures, round(collisions * len(SEEDS)))


def main() -> None:
    show_close_neighbours()
    print()
    show_costs()
    print()
    row("IDs", "Distance", "Range error", "95th percentile", "Stated deviation", "Bearing", "Heading", "Coverage")
    row(*["---"] * 8)
    studies = {}
    for ids in (4, 2, 1):
        _, errors = studies[f"`locate11`, {ids} ID{'s' * (ids > 1)}"] = study("locate11", {"signals.per_uav": ids})
        for label, band in BANDS.items():
            chosen = within(errors, band)
            shares = [*np.quantile(np.abs(chosen["range"]), [0.5, 0.95]), np.median(chosen["stated_range"])]
            angles = (f"{np.median(chosen[name]):.2f}°" for name in ("bearing_deg", "heading_deg"))
            row(ids, label, *map(percent, shares), *angles, f"{chosen['covered'].mean():.3f}")
    print()
    row("Scenario", "Located", "Ghosts", "First estimate", "Stated deviation within 11 m", "Coverage", "by thirds")
    row(*["---"] * 7)
    studies |= {f"`{name}`": study(name, {}) for name in ("crossing", "forest", "agile")}
    for label, (results, errors) in studies.items():
        located, first_s = np.mean([(each.located, each.first_estimate_s) for each in results], axis=0)
        thirds = (within(errors, band)["covered"] for band in THIRDS)
        row(
            label,
            percent(located),
            percent(errors["ghost"].mean(), 2),
            f"{first_s:.2f} s",
            percent(np.median(within(errors, (0, 11))["stated_range"])),
            f"{errors['covered'].mean():.3f}",
            ", ".join(f"{third.mean():.3f}" if len(third) >= 100 else "–" for third in thirds),
        )


if __name__ == "__main__":
    main()
