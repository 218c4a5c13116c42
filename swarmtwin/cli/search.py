"""The commands that search for a design, and for the guesses that it rests on."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swarmtwin.cli import options
from swarmtwin.cli.output import default_path, emit, working
from swarmtwin.foundations.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from swarmtwin.search.results import SearchResult, SensitivityResult


def optimise(
    path: options.ScenarioPath,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=LOW..HIGH", help="A range, LOW..HIGH:log, LOW..HIGH:STEP or A,B,... May be repeated."
        ),
    ] = None,
    goal: Annotated[
        list[str] | None,
        typer.Option(metavar="METRIC", help="Or max:KEY or min:KEY. Two ask for their trade-off. Default: success."),
    ] = None,
    require: Annotated[
        list[str] | None, typer.Option(metavar="'METRIC<=V'", help="A bound on a metric's mean. May be repeated.")
    ] = None,
    trials: Annotated[int | None, typer.Option(help="Designs to try. Default: search.trials, or 60.")] = None,
    seeds: Annotated[int | None, typer.Option(help="Runs of a promising design. Default: search.seeds, or 8.")] = None,
    fresh_seeds: Annotated[
        int | None, typer.Option(help="Runs that measure the winner and the start. Default: 20 or more.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/NAME-search.")] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    changes: options.Changes = None,
    seed: options.Seed = None,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Search for the best values of some keys. Run again, it resumes."""
    scenario, axes = options.scenario_of(path, changes, seed), _varied(vary)
    from swarmtwin.report.search.sentences import leader_text
    from swarmtwin.search.optimising import answer
    from swarmtwin.search.question import pose_question

    plugins, goals = options.plugins_of(plugin), [each for text in goal or () for each in text.split(",")]
    question = pose_question(
        scenario,
        plugins,
        axes,
        goal=goals or None,
        require=require,
        trials=trials,
        seeds=seeds,
        fresh_seeds=fresh_seeds,
    )
    settings = question.scenario.settings
    out = out or default_path(settings.name, "-search", dated=False)
    with working(settings.name) as shown:

        def watch(share: float, so_far: "SearchResult") -> None:
            shown.update(
                share, lambda: f"{len(so_far.trials)} of {settings.search.trials} designs; {leader_text(so_far)}"
            )

        result = answer(question, out, workers, scheduler, plugins, force, watch)
    winner = out / (result.best or {})["file"]
    note = f"The winner is in {winner}\nSee the search with: swarmtwin report {shlex.quote(str(out))}"
    emit(as_json, result.as_dict(), lambda: search_summary(result), note)


def sensitivity(
    path: options.ScenarioPath,
    metric: Annotated[str, typer.Option(help="Any metric of a sweep.")] = "success",
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY[=LOW..HIGH]", help="In place of the twin's guesses. May be repeated."),
    ] = None,
    seeds: Annotated[int, typer.Option(help="Runs at each value.")] = 10,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/NAME-sensitivity.")] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    changes: options.Changes = None,
    seed: options.Seed = None,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Rank the twin's guesses by how far each moves a metric."""
    scenario, keys = options.scenario_of(path, changes, seed), _varied(vary)
    from swarmtwin.files.output import new_file
    from swarmtwin.report.search.figures import sensitivity_figure
    from swarmtwin.report.style import rendered
    from swarmtwin.search import sensitivities

    out = out or default_path(scenario.settings.name, "-sensitivity", dated=False)
    with working(scenario.settings.name) as shown:
        how: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "force": force, "progress": shown.update}
        result = sensitivities.sensitivity(
            scenario, out, metric, keys, seeds, plugins=options.plugins_of(plugin), **how
        )
        with new_file(out / "sensitivity.png", force=True) as draft:
            draft.write_bytes(rendered(sensitivity_figure(result), "png"))
    emit(as_json, result.as_dict(), lambda: search_summary(result), f"Wrote {out / 'sensitivity.png'}")


def _varied(texts: list[str] | None) -> dict[str, Any]:
    from swarmtwin.search.space import parse_vary

    varied = dict(map(parse_vary, texts or ()))
    if len(varied) < len(texts or ()):
        raise InputError("--vary names one key twice. Give it one range, or all its choices at once.")
    return varied


def search_summary(result: "SearchResult | SensitivityResult") -> "RenderableType":
    """The findings come last, so that they are still on a small screen."""
    from rich.console import Group

    from swarmtwin.report.search import sentences
    from swarmtwin.report.terminal import plain, table
    from swarmtwin.search.results import SearchResult

    if isinstance(result, SearchResult):
        tables = [sentences.front_table(result, narrow=True)] if result.front else []
        tables += [sentences.comparison_table(result)] if result.best else []
        first, *rest = sentences.search_findings(result)
    else:
        tables = [sentences.sensitivity_table(result)] if result.keys else []
        first, *rest = sentences.sensitivity_findings(result)
        rest += ["A star marks a change whose interval leaves out 0."] if tables else []
    parts: list[Any] = [part for each in tables for part in (table(*each), "")]
    return Group(*parts, plain(first, "bold"), *map(plain, rest))


COMMANDS = (optimise, sensitivity)
