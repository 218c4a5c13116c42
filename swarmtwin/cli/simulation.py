"""The commands that run a scenario, once or many times."""

import shlex
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swarmtwin.cli import options
from swarmtwin.cli.output import complain, default_path, emit, working
from swarmtwin.foundations.errors import InputError

if TYPE_CHECKING:
    from swarmtwin.scenario.loading import Scenario


ScenarioOrLog = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A YAML file, a shipped scenario's name, or a run's log.")
]


def run(
    path: ScenarioOrLog,
    changes: options.Changes = None,
    seed: options.Seed = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The log. Default: a new file in results/.")] = None,
    workers: Annotated[int, typer.Option(min=1, max=256, help="Processes to share the observers.")] = 1,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Run a scenario and write its log."""
    scenario = _scenario_or_log(path, changes, seed)

    from swarmtwin.preparation.checks import prepare
    from swarmtwin.report.terminal import run_summary
    from swarmtwin.report.terminal.live import run_watcher
    from swarmtwin.running import Interrupted, execute, warn

    settings, plugins, status = scenario.settings, options.plugins_of(plugin), 0
    out = out or default_path(settings.name, ".h5")
    with working(settings.name) as shown:
        blueprint = prepare(scenario, plugins, warn)
        try:
            result = execute(
                blueprint, out, workers=workers, plugins=plugins, force=force, watch=run_watcher(shown, settings)
            )
        except Interrupted as stop:
            result, status = stop.result, 130
    emit(
        as_json,
        result.as_dict(),
        lambda: run_summary(result, f"Log: {out}", f"See it with: swarmtwin report {shlex.quote(str(out))}"),
    )
    raise typer.Exit(status)


def sweep(
    path: ScenarioOrLog,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=V1,V2,...", help="Values, or START:STOP:STEP. May be repeated.")
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(help="Runs at each point. Default: the scenario's sweep.seeds, or 5.")
    ] = None,
    precision: Annotated[
        list[str] | None,
        typer.Option(metavar="[METRIC=]REACH", help="Add seeds until the interval is so narrow: 0.01 is success ±1%."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/NAME-sweep.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")] = None,
    changes: options.Changes = None,
    seed: options.Seed = None,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Run a scenario over many values and seeds. Run again, it resumes."""
    from swarmtwin.study.plan import parse_axis, plan_study

    scenario = _scenario_or_log(path, changes, seed)
    axes = dict(map(parse_axis, vary or ()))
    if len(axes) < len(vary or ()):
        raise InputError("--vary names one key twice. Give all its values at once, as in --vary swarm.size=2,5,10.")

    from swarmtwin.report.terminal import sweep_summary, sweep_table
    from swarmtwin.study.statistics import summarise
    from swarmtwin.study.sweeping import conduct

    reaches: dict[str, Any] = {
        metric or "success": reach for metric, _, reach in (text.rpartition("=") for text in precision or ())
    }
    name, study = scenario.settings.name, plan_study(scenario, axes, seeds, reaches or None)
    flags = [("--plugin", str(file)) for file in plugin or ()] + [("--set", change) for change in changes or ()]
    study = replace(study, run_command=["swarmtwin", "run", str(path), *chain.from_iterable(flags)])
    out = out or default_path(name, "-sweep", dated=False)
    with working(name) as shown:

        def watch(outcomes: list[dict[str, Any]], tasks: list[Any]) -> None:
            done = {(outcome["point"], outcome["seed"]) for outcome in outcomes}
            known = done | {(task.point, task.seed) for task in tasks}
            shown.update(
                sum(study.cost(point) for point, _ in done) / sum(study.cost(point) for point, _ in known),
                lambda: f"{len(done)} of {len(known)} runs",
                lambda: sweep_table(summarise(name, "", study.points, study.seeds[0], study.budget, outcomes), rows=16),
            )

        result = conduct(
            study, out, workers, scheduler, options.plugins_of(plugin), force, watch, partial(complain, "note")
        )
    if not result.runs:
        raise InputError(f"Every run failed. The first said: {result.failures[0]['error']}")
    hints = f"Results: {out}", f"See them with: swarmtwin report {shlex.quote(str(out))}"
    emit(as_json, result.as_dict(), lambda: sweep_summary(result, *hints))


def _scenario_or_log(path: Path, changes: list[str] | None, seed: int | None) -> "Scenario":
    from swarmtwin.files.source import is_hdf5

    if not is_hdf5(path):
        return options.scenario_of(path, changes, seed)
    from swarmtwin.log.reader import open_log

    return open_log(path).scenario.changed({"sweep": {}} | options.changes_of(changes, seed), by="--set")


COMMANDS = (run, sweep)
