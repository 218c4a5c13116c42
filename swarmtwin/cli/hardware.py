"""The commands about a scenario's hardware: what it covers, how far it sees, and what to flash onto it."""

from pathlib import Path
from typing import Annotated

import typer

from swarmtwin.cli import options
from swarmtwin.cli.output import default_path, emit, working
from swarmtwin.foundations.errors import InputError

FigurePath = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="The map, as .png, .svg or .pdf.")]


def coverage(
    path: options.ScenarioPath,
    uav: options.Uav = 0,
    out: FigurePath = None,
    changes: options.Changes = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Map what a UAV's cameras see, and their blind spots."""
    from swarmtwin.files.output import new_file
    from swarmtwin.probes.coverage import coverage_of
    from swarmtwin.report.figures.coverage import coverage_figure
    from swarmtwin.report.prose import percent
    from swarmtwin.report.style import rendered

    scenario = options.scenario_of(path, changes, None)
    out = out or default_path(scenario.settings.name, "-coverage.png")
    file_format = options.figure_format_of(out)
    with new_file(out, force) as draft, working("coverage"):
        seen = coverage_of(scenario, uav)
        draft.write_bytes(rendered(coverage_figure(seen), file_format))
    lenses, clear = seen.share(seen.in_view), seen.share(seen.seeing)
    note = (
        f"The lenses cover {percent(lenses)} of the sphere, and {percent(clear)} is clear of the airframe.\nWrote {out}"
    )
    emit(as_json, {"lens_coverage": lenses, "coverage": clear, "out": str(out)}, note=note)


def range_(
    path: options.ScenarioPath,
    uav: options.Uav = 0,
    target: Annotated[int | None, typer.Option(help="Whose LEDs are looked at. Default: the next UAV's.")] = None,
    heading_deg: Annotated[float, options.number("The target's, left of the observer's.", min=-360, max=360)] = 0.0,
    out: FigurePath = None,
    changes: options.Changes = None,
    seed: options.Seed = None,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Measure how far a UAV identifies another, in each direction."""
    scenario = options.scenario_of(path, changes, seed)
    from swarmtwin.files.output import new_file
    from swarmtwin.preparation.checks import prepare
    from swarmtwin.probes.reach import reach_of
    from swarmtwin.report.figures.reach import reach_figure, reach_summary
    from swarmtwin.report.style import rendered

    swarm, plugins = scenario.settings.swarm, options.plugins_of(plugin)
    link = uav, (uav + 1) % swarm.count if target is None else target
    for each in link:
        swarm.require_uav(each)
    if link[0] == link[1]:
        raise InputError("The range takes two UAVs. Name another --target, or add --set swarm.size=2.")
    out = out or default_path(scenario.settings.name, "-range.png")
    file_format = options.figure_format_of(out)
    with new_file(out, force) as draft, working("range") as shown:
        reach = reach_of(prepare(scenario, plugins), link, heading_deg, plugins, progress=shown.update)
        draft.write_bytes(rendered(reach_figure(reach), file_format))
    document = {name: getattr(reach, name).tolist() for name in ("bearing_deg", "elevation_deg", "range_m")}
    emit(as_json, document | {"step_m": reach.step_m, "out": str(out)}, lambda: reach_summary(reach), f"Wrote {out}")


def flash(
    path: options.ScenarioPath,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/NAME-flash.")] = None,
    changes: options.Changes = None,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write which ID goes on which arm, and the files that UVDAR loads."""
    scenario = options.scenario_of(path, changes, None)
    from swarmtwin.files.output import new_files, write_csv
    from swarmtwin.preparation.checks import prepare
    from swarmtwin.recordings.flash_sheet import flash_sheet
    from swarmtwin.recordings.uvdar_files import sequence_rows, write_uvdar_files
    from swarmtwin.report.terminal import table
    from swarmtwin.running import warn

    out = out or default_path(scenario.settings.name, "-flash", dated=False)
    with working("flash"):
        blueprint = prepare(scenario, options.plugins_of(plugin), warn)
    sheet, per_uav = flash_sheet(blueprint), len(sequence_rows(blueprint)[0])
    columns = {"uav": "UAV", "marker": "marker", "arm": "arm", "id": "ID", "bits": "bits", "scenario_id": "ID in logs"}
    with new_files(out, force) as draft:
        write_uvdar_files(draft, blueprint)
        # With spaces, a spreadsheet keeps the bits as text and their leading zeros with them.
        write_csv(
            draft / "sheet.csv", list(columns), ((row | {"bits": " ".join(row["bits"])}).values() for row in sheet)
        )
        files = sorted(file.name for file in draft.iterdir())
    note = f"Tell UVDAR that each UAV has {per_uav} signal{'s' * (per_uav > 1)}.\nWrote {', '.join(files[:5])} to {out}"
    document = {"sheet": sheet, "signals_per_uav": per_uav, "files": files, "out": str(out)}
    emit(as_json, document, lambda: table(list(columns.values()), (row.values() for row in sheet), (2, 4)), note)


COMMANDS = (coverage, range_, flash)
