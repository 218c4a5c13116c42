"""The commands that help to write a scenario."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from swarmtwin.cli import options
from swarmtwin.cli.output import complain, emit, working


def init(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write it.")] = Path("scenario.yaml"),
    like: Annotated[str | None, typer.Option(metavar="NAME", help="Start from a shipped scenario instead.")] = None,
    force: options.Force = False,
) -> None:
    """Write a commented starter scenario, and its JSON Schema for editors."""
    from swarmtwin.files.output import write_text
    from swarmtwin.files.source import Source
    from swarmtwin.foundations.places import shipped
    from swarmtwin.scenario.loading import locate

    text = Source.read(locate(like) if like else shipped("assets") / "starter.yaml").text("a scenario")
    schema_path = path.parent / "swarmtwin.schema.json"
    write_text(path, f"# yaml-language-server: $schema={schema_path.name}\n{text}", force)
    if force or not schema_path.exists():
        write_text(schema_path, _schema_text(), force)
    emit(False, None, note=f"Wrote {path}\nRun it with: swarmtwin run {shlex.quote(str(path))}")


def check(
    path: options.ScenarioPath,
    changes: options.Changes = None,
    seed: options.Seed = None,
    plugin: options.PluginFiles = None,
    as_json: options.Json = False,
) -> None:
    """Validate a scenario, warn, and print it with all defaults and how its files were read."""
    scenario = options.scenario_of(path, changes, seed)

    from swarmtwin.preparation.checks import prepare
    from swarmtwin.preparation.readings import readings_of
    from swarmtwin.study.plan import plan_study

    warnings: list[str] = []
    plan_study(scenario)
    with working("check"):
        blueprint = prepare(scenario, options.plugins_of(plugin), warnings.append)
    for warning in warnings:
        complain("warning", warning)
    readings = readings_of(blueprint)
    document = {
        "scenario": scenario.settings.spelled_out(),
        "drawn": scenario.drawn,
        "warnings": warnings,
        "dictionary": blueprint.dictionary.sequences,
        "ids": blueprint.ids,
        "files": readings,
    }
    comments = "".join(f"\n# {' '.join(row['file'].splitlines())}: {row['reading']}" for row in readings)
    emit(as_json, document, note=scenario.to_yaml().rstrip() + comments)


def scenarios(as_json: options.Json = False) -> None:
    """List the shipped scenarios, which run by name from any folder."""
    from swarmtwin.foundations.places import shipped_scenarios

    listed = [
        {
            "name": name,
            "description": path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# "),
            "path": str(path),
        }
        for name, path in shipped_scenarios().items()
    ]

    from swarmtwin.report.terminal import facts

    emit(as_json, {"scenarios": listed}, lambda: facts((each["name"], each["description"]) for each in listed))


def schema() -> None:
    """Print the JSON Schema of scenario files."""
    print(_schema_text(), end="")


def _schema_text() -> str:
    from swarmtwin.scenario.schema import Settings

    return json.dumps(Settings.model_json_schema(), indent=1) + "\n"
