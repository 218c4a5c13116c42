"""Closed-loop flights drawn at random from stated ranges, on the cameras and on the truth: docs/control.md's table.

Flight number N is drawn from seed N and flown with it. The worst are written as scenarios, to be run again.
"""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from loky import get_reusable_executor

import swarmtwin
from swarmtwin.preparation.checks import prepare
from swarmtwin.running import execute

FIRST_REPORTED = 10_001  # the estimator and the behaviours were developed on lower seeds
DURATION_S = 20
SHAPES = ("line", "grid", "ring", "wedge", "lattice", "random")
SPACINGS_M = ((2.4, 3.2), (3.2, 7.0))  # each for half of the flights
MAX_SCATTER_M = 0.4
HOVERING = 0.25  # of the flights
SPEED_MPS, ACCELERATION_MPS2 = (0.5, 2.5), (0.3, 1.5)
CORNER_DEG = (30, 135)
MAX_CLIMB_DEG = 15
MAX_WIND_MPS = 4.0
DROPPED = (0.02, 0.15)


def drawn_path(rng: np.random.Generator) -> dict[str, Any]:
    """Two legs, each of a third of the flight. The leader faces forward in a third of the flights."""
    speed_mps, first = rng.uniform(*SPEED_MPS), rng.uniform(0, 360)
    points = [np.array([0.0, 0.0, 12.0])]
    for bearing in np.radians([first, first + rng.choice([-1, 1]) * rng.uniform(*CORNER_DEG)]):
        climb = math.radians(rng.uniform(-MAX_CLIMB_DEG, MAX_CLIMB_DEG))
        direction = np.array([math.cos(bearing), math.sin(bearing), math.tan(climb)]) * math.cos(climb)
        points.append(points[-1] + direction * speed_mps * DURATION_S / 3)
    return {
        "waypoints_m": np.round(points, 1).tolist(),
        "speed_mps": round(speed_mps, 2),
        "acceleration_mps2": round(rng.uniform(*ACCELERATION_MPS2), 2),
        "face_forward": bool(rng.random() < 1 / 3),
    }


def drawn_faults(rng: np.random.Generator, size: int) -> list[dict[str, Any]]:
    """None in half of the flights. A dark arm is the leader's in half of its flights, and else any follower's."""
    kind = rng.random()
    if kind < 0.25:
        uav = 0 if rng.random() < 0.5 else int(rng.integers(1, size))
        start_s = 0.0 if rng.random() < 2 / 3 else round(rng.uniform(0, DURATION_S / 2), 1)
        return [{"kind": "led_off", "uav": uav, "marker": int(rng.integers(4)), "start_s": start_s}]
    return [{"kind": "frame_drop", "probability": round(rng.uniform(*DROPPED), 3)}] if kind < 0.5 else []


def drawn_flight(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    size, wind_mps = int(rng.integers(2, 13)), rng.uniform(0, MAX_WIND_MPS)
    formation = {
        "shape": str(rng.choice(SHAPES)),
        "spacing_m": round(rng.uniform(*SPACINGS_M[rng.integers(2)]), 2),
        "scatter_m": round(rng.uniform(0.1, MAX_SCATTER_M), 2) if rng.random() < 0.5 else 0.0,
        "heading_deg": "random",
    }
    world: dict[str, Any] = {
        "wind": {
            "speed_mps": round(wind_mps, 1),
            "gust_mps": round(wind_mps / 3, 1),
            "towards_deg": int(rng.integers(360)),
        }
    }
    if rng.random() < 0.5:
        sun = {"azimuth_deg": int(rng.integers(360)), "elevation_deg": int(rng.integers(15, 70))}
        world |= {"light": "daylight", "sun": sun}
    return {
        "seed": seed,
        "duration_s": DURATION_S,
        "swarm": {"size": size, "formation": formation}
        | ({} if rng.random() < HOVERING else {"path": drawn_path(rng)}),
        "clock": {"rate_hz": 59.9, "led_hz": 60.241},
        "signals": {"per_uav": int(rng.choice([1, 2, 4]))},
        "receiver": {"classifier": str(rng.choice(["correlation", "sequential"]))},
        "control": {"behaviour": "formation"},
        "world": world,
        "faults": drawn_faults(rng, size),
    }


class Outcome(NamedTuple):
    seed: int
    collisions: int
    splits: int
    separation_m: float
    formation_error_m: float
    leader_error_m: float
    coverage: float  # NaN on the truth


FAILURES: dict[str, Callable[[Outcome], bool]] = {
    "Collided": lambda flown: flown.collisions > 0,
    "Came within 1 m, or split": lambda flown: flown.separation_m < 1 or flown.splits > 0,
    "Formation error over 1 m": lambda flown: flown.formation_error_m > 1,
    "Coverage under 0.85": lambda flown: flown.coverage < 0.85,
}


def fly(seed: int, changes: dict[str, Any]) -> Outcome:
    result = execute(prepare(swarmtwin.build_scenario(drawn_flight(seed)).changed(changes), ()))
    flight, coverage = result.flight, result.estimation and result.estimation.coverage
    figures = flight.min_separation_m, flight.formation_error_m, flight.leader_error_m
    return Outcome(seed, result.collisions, flight.splits, *figures, math.nan if coverage is None else coverage)


def badness(flown: Outcome) -> tuple[list[bool], float]:
    return [fails(flown) for fails in FAILURES.values()], flown.formation_error_m - flown.separation_m


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def show_table(studies: dict[str, list[Outcome]]) -> None:
    row("Flights", *studies)
    row(*["---"] * (len(studies) + 1))
    for label, fails in FAILURES.items():
        row(label, *(sum(map(fails, flights)) for flights in studies.values()))
    for name in ("formation_error_m", "leader_error_m"):
        spreads = (
            np.quantile([getattr(flown, name) for flown in flights], [0.5, 0.95]) for flights in studies.values()
        )
        row(f"`{name}`: median, 95th percentile", *(f"{median:.2f}, {high:.2f}" for median, high in spreads))
    row("Least separation (m)", *(f"{min(flown.separation_m for flown in each):.2f}" for each in studies.values()))


def write_worst(flights: list[Outcome], changes: dict[str, Any], folder: Path, count: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for flown in sorted(flights, key=badness, reverse=True)[:count]:
        figures = ", ".join(f"{name} {value:.3g}" for name, value in list(flown._asdict().items())[1:])
        values = (
            swarmtwin.build_scenario(drawn_flight(flown.seed))
            .changed(changes)
            .settings.model_dump(mode="json", exclude_defaults=True)
        )
        path = folder / f"flight{flown.seed}.yaml"
        path.write_text(f"# {figures}\n{yaml.safe_dump(values, default_flow_style=None, sort_keys=False)}")
        print(f"{path}: {figures}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=300)
    parser.add_argument("--first", type=int, default=FIRST_REPORTED, help="the first flight's seed")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change every flight")
    parser.add_argument("--no-truth", action="store_true", help="leave out the flights on the truth")
    parser.add_argument("--worst", type=int, default=10, help="how many to write")
    parser.add_argument("--out", type=Path, default=Path("results/envelope"), help="where to write them")
    arguments = parser.parse_args()
    changes = {key: yaml.safe_load(value) for key, _, value in (each.partition("=") for each in arguments.set)}
    seeds = range(arguments.first, arguments.first + arguments.flights)
    sensings = {"On the cameras": changes, "On the truth": changes | {"control.sensing": "truth"}}
    studies = {
        label: list(get_reusable_executor().map(fly, seeds, [each] * len(seeds)))
        for label, each in list(sensings.items())[: 2 - arguments.no_truth]
    }
    print(f"{len(seeds)} flights, seeds {seeds[0]} to {seeds[-1]}\n")
    show_table(studies)
    print("\nThe worst on the cameras:")
    write_worst(studies["On the cameras"], changes, arguments.out, arguments.worst)


if __name__ == "__main__":
    main()
