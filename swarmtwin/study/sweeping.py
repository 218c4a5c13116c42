"""Running a study, or what is left of one."""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import cloudpickle

from swarmtwin.engine.software import software_of
from swarmtwin.errors import InputError
from swarmtwin.plugins import Plugins
from swarmtwin.running import warn
from swarmtwin.scenario.loading import Scenario
from swarmtwin.study.executors import locally, on_cluster
from swarmtwin.study.folder import claim, open_sweep, save_outcome, save_results
from swarmtwin.study.plan import Study, plan_study
from swarmtwin.study.statistics import SweepResult
from swarmtwin.study.task import Outcome, Task
from swarmtwin.version import __version__


def sweep(
    scenario: Scenario,
    out: Path | str,
    vary: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Plugins = (),
    force: bool = False,
) -> SweepResult:
    """Run every combination of the `vary` values with each seed, into the folder `out`. Run again, it resumes.

    `vary` and `seeds` add to the scenario's own `sweep` section. `workers` defaults to the number of cores; with
    `scheduler`, a Dask cluster does the work.
    """
    return conduct(plan_study(scenario, vary, seeds), Path(out), workers, scheduler, plugins, force)


def conduct(
    study: Study,
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    plugins: Plugins,
    force: bool,
    watch: Callable[[list[Outcome]], None] = lambda _: None,
) -> SweepResult:
    """`watch` is told the outcomes so far, at the start and after each run."""
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("Give --workers 1 or more, or --scheduler, whose cluster has its own workers.")
    software = {"receiver", "estimation", "control"}
    for point in {point.settings.model_dump_json(include=software): point for point in study.scenarios}.values():
        software_of(point, plugins)
    pickled = cloudpickle.dumps(plugins)
    with claim(folder, study, force) as earlier:
        outcomes = [outcome for outcome in earlier if "error" not in outcome]
        done = {(outcome["point"], outcome["seed"]) for outcome in outcomes}
        tasks = [
            Task(point, seed, study.scenarios[point], pickled, __version__)
            for point in range(len(study.points))
            for seed in study.seeds
            if (point, seed) not in done
        ]
        # The longest runs go first, so that the workers finish together.
        tasks.sort(key=lambda task: -study.cost(task.point))
        try:
            watch(outcomes)
            with closing(on_cluster(tasks, scheduler) if scheduler and tasks else locally(tasks, workers)) as coming:
                for outcome in coming:
                    save_outcome(folder, outcome)
                    outcomes.append(outcome)
                    watch(outcomes)
        finally:
            result = open_sweep(folder)
            save_results(folder, result)
    for message in dict.fromkeys(message for run in result.runs for message in run.get("warnings", ())):
        warn(message)
    return result
