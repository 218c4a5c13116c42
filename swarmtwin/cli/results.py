"""The commands that read a log or a sweep's folder."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from swarmtwin.cli import options
from swarmtwin.cli.output import emit, working
from swarmtwin.foundations.errors import InputError


class FigureFormat(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


class ExportFormat(StrEnum):
    CSV = "csv"
    TUM = "tum"
    ROS1 = "ros1"
    ROS2 = "ros2"
    UVDAR = "uvdar"
    POINTS_SEEN = "points_seen"
    UVDAR_ROS2 = "uvdar_ros2"


def show(path: options.ResultsPath, as_json: options.Json = False) -> None:
    """Print the summary of a log, a sweep or a search again."""
    from swarmtwin import open_log, open_search, open_sweep
    from swarmtwin.cli.search import search_summary
    from swarmtwin.report.terminal import run_summary, sweep_summary
    from swarmtwin.search.folder import holds_search

    if holds_search(path):
        found = open_search(path)
        emit(as_json, found.as_dict(), lambda: search_summary(found))
    elif path.is_dir():
        points = open_sweep(path)
        emit(as_json, points.as_dict(), lambda: sweep_summary(points))
    else:
        result = open_log(path).result
        emit(as_json, result.as_dict(), lambda: run_summary(result))


def report(
    path: options.ResultsPath,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Default: beside the log, or in the folder.")
    ] = None,
    link: Annotated[
        list[str] | None, typer.Option(metavar="OBSERVER,TARGET", help="Show this link's timeline. May be repeated.")
    ] = None,
    figures: Annotated[Path | None, typer.Option(metavar="DIR", help="Also save each figure in this folder.")] = None,
    figure_format: Annotated[FigureFormat, options.choice("Of the saved figures.", "--format")] = FigureFormat.PNG,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write one HTML page about a run, a sweep or a search."""
    from swarmtwin import Log, SweepResult, open_log, open_search, open_sweep
    from swarmtwin.files.output import new_file
    from swarmtwin.report.page import run_page, sweep_page
    from swarmtwin.report.search.page import search_page
    from swarmtwin.report.style import save_figures
    from swarmtwin.search.folder import holds_search

    source = open_search(path) if holds_search(path) else open_sweep(path) if path.is_dir() else open_log(path)
    out = out or (path / "report.html" if path.is_dir() else path.with_suffix(".html"))
    with new_file(out, force) as draft, working("report"):
        links = [options.link_of(text) for text in link or ()]
        if isinstance(source, Log):
            page = run_page(source, links, options.plugins_of(plugin))
        else:
            page = sweep_page(source) if isinstance(source, SweepResult) else search_page(source)
        draft.write_text(page.html(), encoding="utf-8")
        if figures:
            save_figures(page.figures, figures, figure_format, force)
    emit(as_json, {"report": str(out), "figures": figures and str(figures)}, note=f"Wrote {out}")


def explain(
    path: options.LogPath,
    link: Annotated[str | None, typer.Option(metavar="OBSERVER,TARGET", help="Default: the worst link.")] = None,
    at: Annotated[
        float | None, options.number("Seconds into the run. Default: in the link's longest error.", min=0)
    ] = None,
    split: Annotated[bool, typer.Option("--split", help="Explain the first split, or the nearest to --at.")] = False,
    collision: Annotated[bool, typer.Option("--collision", help="Likewise for a collision.")] = False,
    out: Annotated[
        Path | None, typer.Option("--out", "--crop", metavar="FILE.png", help="Save the frame's crop.")
    ] = None,
    workers: options.Workers = None,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Say why a link was in its state at some time, or why the swarm split or collided."""
    from swarmtwin import open_log
    from swarmtwin.files.output import new_file
    from swarmtwin.report.explanation import explanation_of, story_of, story_view
    from swarmtwin.report.pictures.overlays import close_up
    from swarmtwin.report.prose import worst_links
    from swarmtwin.report.terminal import facts
    from swarmtwin.running import warn

    if (split or collision) and split + collision + bool(link) + bool(out) > 1:
        raise InputError("--split and --collision each go alone, without the other, --link or --out. Give only one.")
    log = open_log(path)
    if split or collision:
        with working("explain") as shown:

            def tell(done: int, expected: int) -> None:
                shown.update(done / expected, lambda: f"trying cures, {done} of about {expected} flights")

            story = story_of(log, "split" if split else "collision", at, options.plugins_of(plugin), workers, tell)
        emit(as_json, story._asdict(), lambda: story_view(story))
        return
    pairs = [options.link_of(link)] if link else [(each.observer, each.target) for each in worst_links(log.result, 1)]
    if not pairs and not log.result.camera_frames:
        raise InputError(f"{path} has no camera frame, so there is no link to explain. Run its scenario for longer.")
    if not pairs:
        raise InputError(f"{path} has no links, since no UAV came into range of another. Name a pair with --link 0,1.")
    if out and out.suffix.lower() != ".png":
        raise InputError(f"{out} is not the name of a PNG file. End it in .png.")
    with working("explain"):
        found = explanation_of(log, pairs[0], at, options.plugins_of(plugin))
    if out and found.frame:
        with new_file(out, force) as draft:
            close_up(found.frame, found.target, 480).save(draft, "PNG")
    elif out:
        warn(f"{out} is not written, because no camera has an image of UAV {found.target} then.")
    crop = str(out) if out and found.frame else None
    emit(
        as_json,
        found.as_dict() | {"crop": crop},
        lambda: facts(found.sentences.items()),
        f"Wrote {out}" if crop else "",
    )


def compare(
    paths: Annotated[list[Path], typer.Argument(metavar="LOG LOG ...", help="Two or more runs' logs.")],
    out: Annotated[Path | None, typer.Option(metavar="PAGE.html", help="Also write it as a page.")] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Set runs side by side: their keys, figures and links."""
    from swarmtwin import open_log
    from swarmtwin.files.output import new_file
    from swarmtwin.report.comparison import comparison_of, comparison_page, comparison_summary

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} is not the name of a page. End it in .html.")
    with working("compare"):
        found = comparison_of([open_log(path) for path in paths])
        if out:
            with new_file(out, force) as draft:
                draft.write_text(comparison_page(found).html(), encoding="utf-8")
    document = found.as_dict() | {"page": out and str(out)}
    emit(as_json, document, lambda: comparison_summary(found), found.sweep + (f"\n\nWrote {out}" if out else ""))


def plot(
    path: Annotated[Path, typer.Argument(metavar="DIR", help="A sweep's folder.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .pdf, .svg or .png.")],
    metric: Annotated[str, typer.Option(metavar="NAME", help="A metric of results.csv.")] = "success",
    against: Annotated[str | None, typer.Option(metavar="KEY", help="Default: the key with most values.")] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Draw only these points. May be repeated.")
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="A series' name. Give one for each, in order.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Draw one metric of a sweep, for a paper."""
    from swarmtwin import open_sweep
    from swarmtwin.files.output import new_file
    from swarmtwin.report.figures.one_metric import metric_figure
    from swarmtwin.report.style import rendered

    if unfinished := [text for text in where or () if not text.partition("=")[2]]:
        raise InputError(f"--where {unfinished[0]} is not KEY=VALUE. Write it as in --where swarm.size=5.")
    file_format, fixed = options.figure_format_of(out), dict(text.split("=", 1) for text in where or ())
    with new_file(out, force) as draft:
        draft.write_bytes(rendered(metric_figure(open_sweep(path), metric, against, fixed, label or ()), file_format))
    emit(as_json, {"out": str(out)}, note=f"Wrote {out}")


def export(
    path: options.ResultsPath,
    out: Annotated[Path, typer.Option(metavar="PATH", help="A folder; for ros1, a .bag file.")],
    kind: Annotated[
        ExportFormat,
        options.choice(
            "Tables, poses, a bag, or a bag of images or spots with the files that UVDAR needs.", "--format"
        ),
    ] = ExportFormat.CSV,
    uav: options.Uav = 0,
    cameras: Annotated[
        list[str] | None,
        typer.Option("--camera", metavar="NAME", help="May be repeated. Default: the first; for UVDAR, all."),
    ] = None,
    start_s: options.Start = 0.0,
    end_s: Annotated[
        float | None, options.number("Where a bag ends. Default: with the run, at 22 MB a second.", "--end", min=0)
    ] = None,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Export a log or a sweep as CSV, TUM poses or a ROS bag."""
    from swarmtwin import open_log, open_sweep
    from swarmtwin.recordings.bag_export import Excerpt, export_bag
    from swarmtwin.report.exports import export_run_csv, export_sweep_csv, export_tum

    if path.is_dir():
        if kind != ExportFormat.CSV:
            raise InputError(
                f"{path} is a sweep, which keeps no poses or frames. Export it as csv, or name a run's log."
            )
        export_sweep_csv(open_sweep(path), out, force)
    elif kind in (ExportFormat.CSV, ExportFormat.TUM):
        (export_run_csv if kind == ExportFormat.CSV else export_tum)(open_log(path), out, force)
    else:
        with working("export") as shown:
            excerpt = Excerpt(uav, cameras or (), start_s, end_s)
            export_bag(open_log(path), out, kind, excerpt, options.plugins_of(plugin), force, shown.update)
    emit(as_json, {"out": str(out)}, note=f"Wrote {out}")


COMMANDS = (show, report, explain, compare, plot, export)
