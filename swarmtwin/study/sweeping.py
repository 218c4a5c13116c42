"""Running a study, or what is left of one."""

import re
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from swarmtwin.onboard.plugins import Plugins
from swarmtwin.preparation.plugin_copies import PackedPlugins
from swarmtwin.preparation.software import software_of
from swarmtwin.running import warn
from swarmtwin.scenario.loading import Scenario
from swarmtwin.study.cluster import on_cluster
from swarmtwin.study.code import StudyCode
from swarmtwin.study.executors import locally, require_one_executor
from swarmtwin.study.folder import claim, open_sweep, save_outcome, save_results
from swarmtwin.study.plan import Study, describe, plan_study
from swarmtwin.study.precision import seeds_wanted, tried_at_each_point
from swarmtwin.study.statistics import SweepResult
from swarmtwin.study.task import Outcome, Task
from swarmtwin.version import __version__


def sweep(
    scenario: Scenario,
    out: Path | str,
    vary: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    *,
    precision: Mapping[str, float] | float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Plugins = (),
    force: bool = False,
) -> SweepResult:
    """Run every combination of the `vary` values with each seed, into the folder `out`. Run again, it resumes.

    Runs of a plug-in that has since been edited are flown again.
    `vary`, `seeds` and `precision` add to the scenario's own `sweep` section. `workers` defaults to the number of
    cores; with `scheduler`, a Dask cluster does the work.
    """
    return conduct(plan_study(scenario, vary, seeds, precision), Path(out), workers, scheduler, plugins, force)


def conduct(
    study: Study,
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    plugins: Plugins,
    force: bool,
    watch: Callable[[list[Outcome], list[Task]], None] = lambda *_: None,
    say: Callable[[str], None] = lambda _: None,
) -> SweepResult:
    """`watch` is told the outcomes so far and the round's tasks, at the start of each round and after each run.

    `say` is told when saved runs are flown again.
    """
    require_one_executor(workers, scheduler)
    stages = {"receiver", "estimation", "control"}
    for scenario in {each.settings.model_dump_json(include=stages): each for each in study.scenarios}.values():
        software_of(scenario, plugins)  # so that an unknown stage stops the sweep before it starts
    code = StudyCode(plugins, force)
    with claim(folder, study, force, code) as (outcomes, outdated):
        if outdated:
            say(f"The code has changed, so {outdated:,} saved runs are flown again. {len(outcomes):,} others are kept.")
        try:
            while tasks := _next_round(study, outcomes, code.packed):
                watch(outcomes, tasks)
                with closing(on_cluster(tasks, scheduler) if scheduler else locally(tasks, workers)) as coming:
                    for outcome in map(code.stamped, coming):
                        save_outcome(folder, outcome)
                        outcomes.append(outcome)
                        watch(outcomes, tasks)
        finally:
            result = open_sweep(folder)
            save_results(folder, result)
    for message in dict.fromkeys(message for run in result.runs for message in run.get("warnings", ())):
        warn(message)
    for message in _flight_warnings(result) + code.warnings + result.warnings:
        warn(message)
    return result


def _next_round(study: Study, outcomes: list[Outcome], plugins: PackedPlugins) -> list[Task]:
    """The longest runs go first, so that the workers finish together."""
    tried = tried_at_each_point(outcomes, len(study.points), study.seeds[0])
    return [
        Task(point, study.seeds[0] + place, study.scenarios[point], plugins, __version__)
        for point in sorted(range(len(tried)), key=study.cost, reverse=True)
        for place in range(seeds_wanted(tried[point], study.budget))
        if place not in tried[point]
    ]


def _flight_warnings(result: SweepResult) -> list[str]:
    """One for each point, since they differ from seed to seed only in their numbers."""
    firsts = {run["point"]: run for run in reversed(result.runs) if run.get("flight_warnings")}
    return [
        f"At {describe(result.points[point]['values'])}, seed {run['seed']}: "
        + re.sub(r"(?=`swarmtwin (explain|report)`)", "Run that seed alone, and ", " ".join(run["flight_warnings"]))
        for point, run in sorted(firsts.items())
    ]
