"""Whether the cure that `explain --split` or `--collision` names works on flights that `explain` has not seen.

Each failure is a flight of `any_flight` with a brisk leader and one trouble, which split or collided. The troubles take
turns. The named cure is then flown in the same scene with other clocks, noise and gusts, on the first few seeds whose
unchanged flight fails too. It works if most of those flights, and a plain run with the log's own seed, are rid of it.
"""

import argparse
import itertools
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import swarmtwin
from swarmtwin.preparation.checks import prepare
from swarmtwin.report.explanation import story_of
from swarmtwin.running import execute

FIRST_REPORTED = 20_001  # the method was developed on seeds below 1,000
HELD_OUT = range(1_000_000, 1_000_008)  # added to the seed; `explain` adds 0 to 9
CONFIRMING = 3
MOST_TRIES = 8  # for a trouble to make a flight fail, before the next has its turn


def path_of(rng: np.random.Generator) -> dict[str, Any]:
    """Two brisk legs, so that a follower which is left behind is soon out of range."""
    legs = [{"duration_s": 8, "turn_deg": rng.uniform(*turns)} for turns in ((0, 360), (-90, 90))]
    return {"legs": legs, "speed_mps": rng.uniform(2, 3), "acceleration_mps2": rng.uniform(0.8, 1.5)}


def troubles(rng: np.random.Generator, uavs: int) -> dict[str, dict[str, Any]]:
    start_s, follower = round(rng.uniform(2, 8), 1), int(rng.integers(1, uavs))
    trees = {"shape": "cylinder", "radius_m": 0.4, "height_m": 40, "position_m": [0, 0, 20], "region_m": [50, 50, 0]}
    return {
        "dark leader": {"faults": [{"kind": "led_off", "uav": 0, "start_s": start_s}]},
        "blind follower": {"faults": [{"kind": "camera_off", "uav": follower, "start_s": start_s}]},
        "late power-on": {"faults": [{"kind": "late_power_on", "uav": follower, "start_s": start_s + 10}]},
        "dropped frames": {"faults": [{"kind": "frame_drop", "probability": rng.uniform(0.4, 0.7)}]},
        "storm": {"world.wind.speed_mps": rng.uniform(20, 28)},
        "trees": {"world.obstacles": [trees | {"count": 40}]},
        "weak airframe": {"airframe": {"thrust_to_weight": 1.02, "drag_per_m": 0.3}},
        "speed limit": {"control.max_speed_mps": rng.uniform(0.3, 0.8)},
        "acceleration limit": {"control.max_acceleration_mps2": rng.uniform(0.1, 0.3)},
        "latency": {"control.latency_s": rng.uniform(0.8, 2)},
        "hurried leader": {"swarm.path": {"waypoints_m": [[0, 0], [99, 9]], "speed_mps": 8, "acceleration_mps2": 6}},
        "old receiver": {"receiver": {"preset": "uvdar2022"}},
        "dim LEDs": {"leds.power_mw": rng.uniform(5, 20)},
    }


def has_event(scenario: swarmtwin.Scenario, event: str, seeds_on: int = 0) -> bool:
    blueprint = prepare(scenario)
    result = execute(replace(blueprint, scenario=scenario.changed({"seed": scenario.settings.seed + seeds_on})))
    return bool(result.collisions if event == "collision" else result.flight and result.flight.splits)


def works(scenario: swarmtwin.Scenario, event: str, changes: dict[str, Any]) -> bool:
    cured = scenario.changed(changes)
    failing = list(itertools.islice((on for on in HELD_OUT if has_event(scenario, event, on)), CONFIRMING))
    removed = [not has_event(cured, event, on) for on in failing]
    return not has_event(cured, event) and 2 * sum(removed) >= len(removed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--failures", type=int, default=30)
    parser.add_argument("--first", type=int, default=FIRST_REPORTED, help="the first seed")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    verdicts, times_s = [], []
    with tempfile.TemporaryDirectory() as folder:
        turn = tries = 0
        for seed in itertools.count(arguments.first):
            rng = np.random.default_rng(seed)
            uavs = int(rng.integers(3, 7))
            choices = list(troubles(rng, uavs).items())
            trouble, changes = choices[turn % len(choices)]
            drawn = swarmtwin.load_scenario(
                "any_flight", {"seed": seed, "swarm.size": uavs, "swarm.path": path_of(rng)}
            )
            path = Path(folder) / f"{seed}.h5"
            result = swarmtwin.run(
                swarmtwin.build_scenario(drawn.settings.spelled_out() | {"draw": {}}).changed(changes), path
            )
            events = ["split"] * bool(result.flight.splits) + ["collision"] * bool(result.collisions)
            turn, tries = (turn + 1, 0) if events or tries == MOST_TRIES else (turn, tries + 1)
            if not events:
                continue
            log, event, started = swarmtwin.open_log(path), str(rng.choice(events)), time.perf_counter()
            story = story_of(log, event, workers=None)
            times_s.append(time.perf_counter() - started)
            cure = story.cures[0] if story.cause not in ("luck", "unknown", "start") else None
            verdicts.append(bool(cure) and works(log.scenario, event, cure["changes"]))
            print(
                f"{seed}  {uavs} UAVs  {trouble:18}  {event:9}  {story.cause:12}  {cure['name'] if cure else '-':28}"
                f"{'works' if verdicts[-1] else 'FAILS':7}{times_s[-1]:4.0f} s",
                flush=True,
            )
            if len(verdicts) == arguments.failures:
                break
    print(f"The named cure works in {sum(verdicts)} of {len(verdicts)} failures.")
    print(f"`explain` took {np.median(times_s):.0f} s in the median, and {max(times_s):.0f} s at most.")


if __name__ == "__main__":
    main()
