"""How often a sweep's 95% interval holds the mean, by resampling many seeds of `scaling`."""

import argparse
import warnings

import numpy as np

import swarmtwin
from swarmtwin.study.precision import SeedBudget
from swarmtwin.study.statistics import summarise

SIZES = [2, 5, 11]


def resampled(runs, goal, trials, rng):
    """For each trial: whether the interval held the mean of all the runs, whether it was trusted, and its seeds."""
    mean, most = np.mean([run["success"] for run in runs]), max(goal.seeds, goal.max_seeds)
    for _ in range(trials):
        drawn = [runs[row] | {"point": 0, "seed": seed} for seed, row in enumerate(rng.integers(len(runs), size=most))]
        result = summarise("", "", [{}], 0, goal, drawn)
        low, high = result.points[0]["success_interval"]
        yield low <= mean <= high, not result.warnings, len(result.runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="results/intervals")
    parser.add_argument("--seeds", type=int, default=300)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", swarmtwin.InputWarning)
    scenario = swarmtwin.load_scenario("scaling", {"seed": 1001, "sweep.vary": {"swarm.size": SIZES}})
    swept = swarmtwin.sweep(scenario, arguments.out, seeds=arguments.seeds, workers=arguments.workers)
    print("| UAVs | Mean | 5 seeds, which warn | The fewest that do not | `--precision 0.01` |\n|---|---|---|---|---|")
    rng = np.random.default_rng(0)
    for index, point in enumerate(swept.points):
        runs, cells = [run for run in swept.runs if run["point"] == index], []
        for goal in (
            SeedBudget(5, {}, 0),
            SeedBudget(point["seeds_needed"], {}, 0),
            SeedBudget(5, {"success": 0.01}, 300),
        ):
            held, trusted, seeds = np.array(list(resampled(runs, goal, arguments.trials, rng))).T
            counted = trusted > 0 if trusted.any() else trusted == 0
            cells.append(f"{held[counted].mean():.1%} ({seeds.mean():.0f} seeds, {1 - trusted.mean():.0%} warned)")
        print(f"| {SIZES[index]} | {point['success']:.3f} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
