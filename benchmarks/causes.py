"""Whether each cause is what would cure it: the frames blamed on it, against those that its cure wins back.

Flight number N is an open-loop flight drawn from seed N. It is flown with one trouble added, and again with that
trouble cured. Both figures are in points of the visible frames.

The `ht4d` tracker reads or misses a marker by how the sequences line up, and ideal clocks freeze that for a whole run.
So the clocks get a second row, in which each of its flights is the mean of several that start at other bits.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from loky import get_reusable_executor

import swarmtwin
from swarmtwin.preparation.checks import prepare

FIRST_REPORTED = 10_001  # the rule of blame was developed on lower seeds
DURATION_S = 12
WITHIN_POINTS = 3
STARTS = 8
SHAPES = ("line", "grid", "ring", "wedge", "lattice", "random")
RECEIVERS = (
    {},
    {"classifier": "sequential"},
    {"classifier": "nearest"},
    {"tracker": "hough"},
    {"preset": "uvdar"},
    {"preset": "uvdar2022"},
    {"preset": "uvdar_ros2"},
)
# Still, cruising and agile: the ranges of speed in m/s, and of acceleration in m/s².
PACES = (None, ((0.5, 2.5), (0.5, 2.0)), ((3.0, 6.0), (5.0, 9.0)))
MISMATCH = (0.002, 0.015)  # of the LEDs' rate, either way
Changes = dict[str, Any]


def drawn_flight(seed: int) -> dict[str, Any]:
    """The receivers and the paces take turns, so that any 21 flights in a row have every pair of them."""
    rng, pace = np.random.default_rng(seed), PACES[seed % len(PACES)]
    formation = {"shape": str(rng.choice(SHAPES)), "spacing_m": rng.uniform(3, 6), "heading_deg": "random"}
    swarm: dict[str, Any] = {"size": int(rng.integers(4, 8)), "formation": formation | {"scatter_m": 0.5}}
    if pace:
        swarm["path"] = {
            "waypoints_m": [[0, 0], *rng.uniform(-12, 12, (5, 2)).tolist()],
            "speed_mps": rng.uniform(*pace[0]),
            "acceleration_mps2": rng.uniform(*pace[1]),
            "face_forward": bool(rng.random() < 0.5),
            "loop": True,
        }
    return {
        "seed": seed,
        "duration_s": DURATION_S,
        "swarm": swarm,
        "signals": {"per_uav": int(rng.choice([1, 2, 4]))},
        "receiver": RECEIVERS[seed % len(RECEIVERS)],
    }


class Trial(NamedTuple):
    cure: str
    trouble: Callable[[np.random.Generator, swarmtwin.Scenario], Changes]
    cured: Changes


def mismatch(rng: np.random.Generator, _: swarmtwin.Scenario) -> Changes:
    return {"clock.led_hz": 60 * (1 + float(rng.choice([-1, 1])) * rng.uniform(*MISMATCH))}


def noise(rng: np.random.Generator, _: swarmtwin.Scenario) -> Changes:
    """With a threshold that keeps it from making spots of its own."""
    levels = rng.uniform(15, 30)
    return {"camera.read_noise": levels, "receiver.threshold": round(5.5 * levels)}


def low_sun(rng: np.random.Generator, flight: swarmtwin.Scenario) -> Changes:
    """Behind one UAV as another sees it halfway through, since a sun at random seldom hides any."""
    positions_m = prepare(flight).plan.poses(np.array([DURATION_S / 2]))[0][0]
    offsets_m = (positions_m[:, None] - positions_m).reshape(-1, 3)
    offsets_m = offsets_m[(offsets_m[:, 2] > 0) & (np.linalg.norm(offsets_m, axis=1) < 10)]
    x, y, z = offsets_m[rng.integers(len(offsets_m))]
    azimuth_deg, elevation_deg = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).tolist()
    return {"world.light": "daylight", "world.sun": {"azimuth_deg": azimuth_deg, "elevation_deg": elevation_deg}}


def lamps(rng: np.random.Generator, _: swarmtwin.Scenario) -> Changes:
    lights = {"position_m": [0, 0, 9], "region_m": [20, 20, 2], "count": int(rng.integers(10, 30))}
    return {"world.lights": [lights], "receiver.max_tracks": int(rng.integers(6, 16))}


TRIALS = {
    # With equal clocks that start together, each exposure lies wholly within a bit.
    "clock_slip": Trial("ideal clocks", mismatch, {"clock": {"period_spread": 0, "jitter_us": 0, "phase": 0}}),
    "bit_error": Trial("no noise", noise, {"camera.read_noise": 0, "camera.electrons_per_level": 1e12}),
    "flicker": Trial("steady LEDs", lambda rng, _: {"leds.flicker": rng.uniform(0.3, 0.9)}, {"leds.flicker": 0}),
    "glare": Trial("no sun", low_sun, {"world.sun.elevation_deg": -10}),
    "overloaded": Trial("more tracks", lamps, {"receiver.max_tracks": 256}),
    "no_frame": Trial(
        "no dropped frames",
        lambda rng, _: {"faults": [{"kind": "frame_drop", "probability": rng.uniform(0.01, 0.1)}]},
        {"faults": []},
    ),
    "led_off": Trial(
        "no dark UAV",
        lambda rng, _: {"faults": [{"kind": "led_off", "uav": 0, "start_s": rng.uniform(1, 5), "end_s": 8}]},
        {"faults": []},
    ),
}


def blamed_and_won(cause: str, seed: int, draw: int = 0) -> tuple[float, float]:
    """Each further `draw` is the same flight with every sequence starting at another bit."""
    trial = TRIALS[cause]
    flight = swarmtwin.build_scenario(drawn_flight(seed))
    troubled = flight.changed(trial.trouble(np.random.default_rng([seed, 1]), flight))
    if draw:
        rng, rows = np.random.default_rng([seed, 2, draw]), prepare(flight).dictionary.sequences
        shifted = ["".join(np.roll(list(row), rng.integers(len(row)))) for row in rows]
        troubled = troubled.changed({"signals.dictionary": {"sequences": shifted}})
    with warnings.catch_warnings(action="ignore"):
        before, after = swarmtwin.run(troubled), swarmtwin.run(troubled.changed(trial.cured))
    visible = sum(link.visible for link in before.links)
    # A dropped frame is not visible itself, so only the rest of its cause counts against success.
    in_sight = sum(
        count for name, count in before.causes.items() if name not in ("out_of_range", "out_of_view", "occluded")
    )
    unseen = in_sight - round(visible * (1 - before.success)) if cause == "no_frame" else 0
    return 100 * (before.causes.get(cause, 0) - unseen) / visible, 100 * (after.success - before.success)


def print_row(cause: str, cure: str, seeds: np.ndarray, figures: np.ndarray) -> None:
    blamed, won = figures.T
    off = np.abs(blamed - won)
    worst = f"{blamed[off.argmax()]:.1f}, {won[off.argmax()]:.1f} ({seeds[off.argmax()]})"
    cells = f"`{cause}`", cure, len(seeds), f"{blamed.mean():.1f}", f"{won.mean():.1f}"
    print("|", " | ".join(map(str, (*cells, (off <= WITHIN_POINTS).sum(), worst))), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=40, help="for the clocks")
    parser.add_argument("--others", type=int, default=21, help="flights for each other cure")
    parser.add_argument("--first", type=int, default=FIRST_REPORTED, help="the first flight's seed")
    parser.add_argument("--only", nargs="+", choices=TRIALS, default=list(TRIALS), help="these causes")
    parser.add_argument("--workers", type=int, default=None, help="default: one for each core")
    parser.add_argument("--each", action="store_true", help="also print each flight")
    arguments = parser.parse_args()
    print(f"| Cause | Cure | Flights | Blamed | Won back | Within {WITHIN_POINTS} points | Worst: blamed, won (seed) |")
    print("|---|---|---|---|---|---|---|")
    for cause in arguments.only:
        trial, pool = TRIALS[cause], get_reusable_executor(arguments.workers)
        seeds = arguments.first + np.arange(arguments.flights if cause == "clock_slip" else arguments.others)
        figures = np.array(list(pool.map(partial(blamed_and_won, cause), seeds.tolist())))
        for seed, pair in zip(seeds, figures, strict=True) if arguments.each else ():
            print(cause, seed, RECEIVERS[seed % len(RECEIVERS)], *pair.round(1), file=sys.stderr)
        print_row(cause, trial.cure, seeds, figures)
        if cause == "clock_slip":
            for row in np.flatnonzero(seeds % len(RECEIVERS) == RECEIVERS.index({"preset": "uvdar2022"})):
                others = pool.map(partial(blamed_and_won, cause, int(seeds[row])), range(1, STARTS))
                figures[row] = np.mean([figures[row], *others], axis=0)
            print_row(cause, f"the same, with `ht4d` over {STARTS} starts", seeds, figures)


if __name__ == "__main__":
    main()
