"""How good `optimise` is: against dense sweeps and random search, in its intervals, and on `small_swarm`."""

import argparse
import tempfile
import time
import warnings
from contextlib import closing
from itertools import product
from pathlib import Path

import numpy as np

import swarmtwin
from swarmtwin.search.aims import flaw_of
from swarmtwin.search.question import pose_question
from swarmtwin.search.runner import Runner

SEEDS = 4  # of each point of a dense sweep, and of a promising design
FRESH_SEEDS = 4
CHECK_SEEDS = range(5001, 5021)  # on which every method's pick is judged
OVERCAST = {"light": "daylight", "sun": {"elevation_deg": -1}}
TURNING = {"circle": {"radius_m": 2}, "speed_mps": 0.5, "face_forward": True}  # so that spots cross many pixels
CLOCKS = {"rate_hz": 59.9, "led_hz": 60.241}

# Each has a scenario with a grid to search, and how near to the sweep's best counts: in points, or else as a share.
PROBLEMS = {
    "range in daylight": (
        {
            "duration_s": 1,
            "swarm": {"size": 2, "formation": {"shape": "line", "scatter_m": 0.3}, "path": TURNING},
            "flight": {"model": "kinematic"},
            "clock": CLOCKS,
            "camera": {"resolution_px": [376, 240]},
            "world": OVERCAST,
            "scoring": {"range_m": 60, "warm_up_s": 0.4},
            "receiver": {"classifier": "sequential"},
            "search": {
                "vary": {
                    "swarm.formation.spacing_m": "14..44 step 2",
                    "camera.exposure_us": "500..4000 step 500",
                    "receiver.threshold": "40..240 step 25",
                },
                "goal": "max swarm.formation.spacing_m",
                "require": "success >= 0.8",
            },
        },
        None,
    ),
    "wrong IDs in a crowd": (
        {
            "duration_s": 1,
            "swarm": {"size": 9, "formation": {"shape": "grid", "spacing_m": 2.5, "scatter_m": 0.3}},
            "flight": {"model": "kinematic"},
            "clock": CLOCKS,
            "scoring": {"warm_up_s": 0.4},
            "search": {
                "vary": {
                    "camera.exposure_us": "100..1500 step 200",
                    "receiver.threshold": "30..230 step 40",
                    "signals.dictionary.distance": [1, 3],
                    "receiver.classifier": ["correlation", "nearest", "sequential"],
                },
                "goal": "wrong_id",
                "require": "success >= 0.85",
            },
        },
        0.01,
    ),
    "a closed loop": (
        {
            "extends": "small_drone",
            "duration_s": 5,
            "swarm": {"size": 2, "formation": {"shape": "line"}, "path": {"circle": {"radius_m": 4}, "speed_mps": 1}},
            "clock": CLOCKS,
            "receiver": {"classifier": "sequential"},
            "control": {"behaviour": "formation", "start_offset_m": 0.5},
            "search": {
                "vary": {
                    "swarm.formation.spacing_m": "2..8 step 1",
                    "camera.exposure_us": "200..2000 step 300",
                    "control.options.gain": "0.2..2.3 step 0.3",
                },
                "goal": "leader_error_m",
            },
        },
        None,
    ),
}


def grid_of(question, every):
    def values(axis):
        count = getattr(axis, "step", None) and round((axis.high - axis.low) / axis.step) + 1
        return [axis.tidy(axis.low + index * axis.step) for index in range(0, count, every)] if count else axis.choices

    return [dict(zip(question.axes, point, strict=True)) for point in product(*map(values, question.axes.values()))]


def standings(question, runner, designs, seeds):
    """Of the designs that can be judged, the best first, each with its values and means."""
    aims, rows = question.aims, []
    for values, runs in zip(designs, runner.outcomes(designs, list(seeds)), strict=True):
        if not flaw_of(runs, aims.metrics):
            rows.append((aims.standing(means := aims.means(values, runs)), values, means))
    return sorted(rows, key=lambda row: row[0])


def against_sweeps(arguments, out):
    """Each method picks a design by its own seeds. All picks are then judged on the same other seeds."""
    print("| Problem | Sweep's runs | Its best | Search's runs | `optimise` | Near | Random search | Near |")
    print("|---|---|---|---|---|---|---|---|")
    for index, (name, (keys, points)) in enumerate(PROBLEMS.items()):
        if arguments.problem not in (None, index):
            continue
        started, scenario = time.perf_counter(), swarmtwin.build_scenario(keys | {"seed": arguments.seed})
        question = pose_question(scenario, (), None)
        with closing(Runner(question.design, out / f"sweep{index}", (), arguments.workers, None)) as runner:
            swept = standings(question, runner, grid_of(question, arguments.every), range(1, 1 + SEEDS))
            sweep_runs, picks = runner.runs, {"optimise": [], "random": []}
            costs = []
            for repeat in range(arguments.repeats):
                first = arguments.seed + 100 * repeat
                result = search_within(
                    scenario.changed({"seed": first}), out / f"search{index}-{repeat}", sweep_runs // 10
                )
                costs.append(result.runs + 2 * FRESH_SEEDS)
                picks["optimise"].append(result.best["values"])
                # Random search spends the same on designs that can run, each with every seed.
                drawn = np.random.default_rng(first).permutation(len(swept))[: costs[-1] // SEEDS]
                tried = standings(question, runner, [swept[row][1] for row in drawn], range(first, first + SEEDS))
                picks["random"].append(tried[0][1])
            # The best of many noisy points may be just lucky, so the sweep gets to choose among its best ten again.
            best = standings(question, runner, [row[1] for row in swept[:10]], CHECK_SEEDS)[0]
            goal, cells = question.aims.goals[0], []
            for designs in picks.values():
                judged = standings(question, runner, designs, CHECK_SEEDS)
                reach = points or 0.1 * abs(best[0].costs[0])
                near = sum(
                    row[0].costs[0] <= best[0].costs[0] + reach and nearly_meets(question, row[2]) for row in judged
                )
                cells += [f"{np.median([row[2][goal.name] for row in judged]):.3g}", f"{near} of {len(designs)}"]
        row = [name, f"{sweep_runs:,}", f"{best[2][goal.name]:.3g}", f"{max(costs)}", *cells]
        print(f"| {' | '.join(row)} |  ({time.perf_counter() - started:.0f} s)", flush=True)


def nearly_meets(question, means):
    """To within 1 point."""
    return all(each.excess(means[each.metric]) <= 0.01 for each in question.aims.requirements)


def search_within(scenario, out, most_runs):
    """The longest search that stays within a number of runs, with those on fresh seeds. Going on repeats no run."""
    options = {"seeds": SEEDS, "fresh_seeds": FRESH_SEEDS, "workers": 1}
    batch = scenario.settings.search.batch
    longest, trials = None, 2 * batch
    while True:
        result = swarmtwin.optimise(scenario, out, trials=trials, **options)
        room = most_runs - 2 * FRESH_SEEDS - result.runs
        if room < 0 or len(result.trials) < trials:
            return longest if longest and room < 0 else result
        longest, trials = result, trials + max(room // SEEDS // batch, 1) * batch


def intervals(arguments, out):
    """Markers flicker near the end of their range, and the winner's true mean is that of many other seeds."""
    keys = {
        "duration_s": 1,
        "swarm": {"size": 3, "formation": {"shape": "ring", "spacing_m": 11, "heading_deg": "random"}},
        "flight": {"model": "kinematic"},
        "clock": CLOCKS,
        "leds": {"flicker": 0.6},
        "search": {"vary": {"receiver.threshold": [30, 35, 40], "leds.spread_deg": [35, 45, 55]}, "seeds": 2},
    }
    scenario, held, own, fresh = swarmtwin.build_scenario(keys), 0, [], []
    with closing(Runner(scenario.changed, out / "truth", (), arguments.workers, None)) as runner:
        for repeat in range(arguments.searches):
            seeded = scenario.changed({"seed": arguments.seed + 1000 * repeat})
            result = swarmtwin.optimise(seeded, out / f"noisy{repeat}", workers=1)
            (runs,) = runner.outcomes([result.best["values"]], range(500_001, 500_001 + arguments.true_seeds))
            truth, (low, high) = np.mean([run["success"] for run in runs]), result.best["success_interval"]
            held += low <= truth <= high
            own.append(result.trials[result.leader]["means"]["success"] - truth)
            fresh.append(result.best["success"] - truth)
    print(f"The interval held the winner's true mean in {held} of {arguments.searches} searches.")
    print(f"Bias: {100 * np.mean(fresh):+.1f} points as reported, {100 * np.mean(own):+.1f} on the search's own seeds.")


def question(arguments, out):
    started = time.perf_counter()
    scenario = swarmtwin.load_scenario("small_swarm", {"seed": arguments.seed})
    result = swarmtwin.optimise(scenario, out / "question", trials=arguments.trials, workers=arguments.workers)
    print(
        f"{result.verdict} after {time.perf_counter() - started:.0f} s and {result.runs} runs: {result.best['values']}"
    )
    for name, design in (("start", scenario), ("winner", swarmtwin.load_scenario(out / "question/best.yaml"))):
        figures = getattr(result, "best" if name == "winner" else name)
        runs = swarmtwin.sweep(design.changed({"seed": 7001}), out / name, seeds=10, workers=arguments.workers).runs
        held = sum(run["formation_error_m"] <= 0.3 and not run["near_misses"] and run["together"] == 1 for run in runs)
        errors = ", ".join(f"{metric} {figures[metric]:.2f}" for metric in ("formation_error_m", "leader_error_m"))
        print(f"{name}: {errors}; within 0.3 m, together and with no near miss in {held} of 10 new seeds")


def main():
    parts = {"sweeps": against_sweeps, "intervals": intervals, "question": question}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--out", help="keep the runs in this folder, and resume from it")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seed", type=int, default=1001, help="of the first search")
    parser.add_argument("--problem", type=int, choices=range(len(PROBLEMS)), help="sweeps: only this one")
    parser.add_argument("--every", type=int, default=1, help="sweeps: thin each range of the grid by this factor")
    parser.add_argument("--repeats", type=int, default=3, help="sweeps: searches of each problem")
    parser.add_argument("--searches", type=int, default=20, help="intervals")
    parser.add_argument("--true-seeds", type=int, default=300, help="intervals: runs that give a true mean")
    parser.add_argument("--trials", type=int, help="question")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", swarmtwin.InputWarning)
    with tempfile.TemporaryDirectory() as scratch:
        parts[arguments.part](arguments, Path(arguments.out or scratch))


if __name__ == "__main__":
    main()
