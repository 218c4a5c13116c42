"""The summaries of a run, a sweep, a dictionary and a recording."""

import shutil
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Group, RenderableType
from rich.segment import Segment, Segments
from rich.table import Table

from swarmtwin.foundations.errors import printable
from swarmtwin.report.prose import (
    MEANINGS,
    chief_metrics,
    collision_findings,
    counted,
    estimation_headline,
    flight_headline,
    headline,
    incidents,
    key_findings,
    main_cause,
    metric_text,
    mission_verdict,
    percent,
    rankings,
    story_commands,
    times_real,
    verdicts,
    worst_flights,
    worst_links,
)
from swarmtwin.report.terminal.layout import facts, plain, table
from swarmtwin.scoring.results import Link, Result
from swarmtwin.study.metrics import METRICS
from swarmtwin.study.plan import describe
from swarmtwin.study.statistics import SweepResult

if TYPE_CHECKING:
    from swarmtwin.recordings.reception import Reception

_PAIRS_SHOWN = 8
_FAILURES_SHOWN = 20
_HEADERS = {"marker_success": "of markers", "identification_time_s": "ID time", "min_separation_m": "separation"}


def links_table(links: Iterable[Link], narrow: bool = False) -> Table:
    rows = (
        (
            f"{link.observer} → {link.target}",
            percent(link.success),
            *([] if narrow else [percent(link.marker_success)]),
            main_cause(link.causes) or max(link.causes, key=link.causes.__getitem__, default=""),
        )
        for link in links
    )
    headers = ["worst", "success", "main cause"] if narrow else ["worst links", "success", "of markers", "main cause"]
    return table(headers, rows, left=(0, len(headers) - 1))


def run_summary(result: Result, *hints: str) -> RenderableType:
    speed = f", {times_real(result.duration_s / result.wall_s)}" if result.wall_s else ""
    title = plain(f"{result.name}: {counted(result.uavs, 'UAV')}, {result.duration_s:g} s{speed}", "bold")
    parts: list[RenderableType] = []
    if result.links:
        causes = sorted(result.causes.items(), key=lambda item: -item[1])
        parts += [
            table(
                ["cause", "frames", "meaning"], ((name, f"{count:,}", MEANINGS[name]) for name, count in causes), (0, 2)
            ),
        ]
        parts += ["", links_table(worst_links(result, 5)), ""]
    # The headline comes last, so that it is still on a small screen.
    alerts = ([] if result.complete else ["Incomplete: the run was stopped early."]) + incidents(result)
    groups = [headline(result)]
    groups += [estimation_headline(result.estimation)] if result.estimation else []
    groups += [flight_headline(result.flight)] if result.flight else []
    figures = Table.grid(padding=(0, 3))
    figures.add_row(*(facts(group.items()) for group in groups))
    hints += tuple(story_commands(result)) if result.log else ()
    parts += [*map(_unwrapped, hints), *[""][: len(hints)]]
    verdict = [plain(mission_verdict(result.mission), "bold")] if result.mission else []
    parts += [title, *verdict, *(plain(alert, "yellow") for alert in alerts), figures]
    return Group(*parts)


def sweep_table(result: SweepResult, rows: int | None = None) -> Table:
    """With `rows`, only so many points, around those that are in progress. Metrics that do not fit are left out,
    but never a closed loop's collisions.
    """
    points = result.points
    if rows and len(points) > rows:
        busy = np.flatnonzero([0 < point["runs"] + point["failed"] < point["seeds"] for point in points])
        done = np.flatnonzero([point["runs"] for point in points])
        centre = int(busy[0] if len(busy) else done[0] if len(done) else 0)
        points = points[max(0, min(centre - rows // 2, len(points) - rows)) :][:rows]
    keys = list(result.points[0]["values"])
    columns = {metric: _HEADERS.get(metric) or METRICS[metric].label for metric in chief_metrics(result)}
    cells = [
        (
            *result.labels.cells(point["values"]),
            f"{point['runs']}/{point['seeds']}{'' if point['trusted'] else '?'}",
            *(metric_text(point, metric) for metric in columns),
        )
        for point in points
    ]
    headers = [*result.labels.keys.values(), "runs", *columns.values()]
    widths = [2 + max(map(len, (*header.split(), *column))) for header, *column in zip(headers, *cells, strict=True)]
    least = list(columns).index("collided") + 1 if "collided" in columns else 1
    shown = max(len(keys) + 1 + least, int((np.cumsum(widths) <= shutil.get_terminal_size().columns).sum()))
    return table(headers[:shown], (row[:shown] for row in cells), range(len(keys)))


def sweep_summary(result: SweepResult, *hints: str) -> RenderableType:
    """Where laws are compared, their verdict comes last, so that it is still on a small screen."""
    state = "" if result.complete else " (incomplete; run it again to resume)"
    parts: list[RenderableType] = [
        plain(f"{result.name}: {counted(len(result.runs), 'run')}{state}", "bold"),
        "",
        sweep_table(result),
    ]
    doubt = "" if all(point["trusted"] for point in result.points) else " With a ?, the seeds are too few to trust it."
    parts += ["", plain(f"± or (…) is the 95% interval over seeds.{doubt} Every metric is in results.csv.", "dim")]
    parts += [plain(sentence, "yellow") for sentence in collision_findings(result)]
    if not (result.laws and len(result.labels.keys) == 1):
        first, *others = rankings(result) or [""]
        parts += map(plain, filter(None, [first, *key_findings(result), *others]))
    errors = {(failure["point"], failure["error"]): failure["seed"] for failure in reversed(result.failures)}
    for (point, error), seed in list(reversed(errors.items()))[:_FAILURES_SHOWN]:
        parts.append(plain(f"Failed at {describe(result.points[point]['values'])}, seed {seed}: {error}", "red"))
    if len(errors) > _FAILURES_SHOWN:
        parts.append(plain(f"{len(result.failures):,} runs failed in all. --json lists them.", "red"))
    parts += ["", *map(_unwrapped, hints)] if hints else []
    if result.laws:
        parts += ["", *(_unwrapped(line) if line[0] == " " else plain(line) for line in worst_flights(result))]
        parts += [plain(warning, "yellow") for warning in result.warnings]
    for verdict in verdicts(result):
        parts += ["", *map(plain, verdict.details), plain(verdict.headline, "bold")]
    return Group(*parts)


def _unwrapped(line: str) -> RenderableType:
    """A path or a command stays on one line, so that it can be copied."""
    return Segments([Segment(printable(line) + "\n")])


def dictionary_summary(found: Mapping[str, Any]) -> RenderableType:
    def pairs(listed: list[tuple[int, int]], joint: str) -> str:
        more = f" and {len(listed) - _PAIRS_SHOWN:,} more" if len(listed) > _PAIRS_SHOWN else ""
        return ", ".join(f"{first}{joint}{second}" for first, second in listed[:_PAIRS_SHOWN]) + more or "none"

    lines = {
        "sequences": f"{found['size']:,}",
        "length": f"{found['length']} bits",
        "circular distance": "none, with one sequence" if found["distance"] is None else found["distance"],
        "power": f"{found['min_power']:.2f} to {found['max_power']:.2f}",
        "longest runs": f"{found['max_ones']} ones, {found['max_zeros']} zeros",
    }
    if "closest_pairs" in found:
        lines["closest pairs"] = pairs(found["closest_pairs"], "–")
        lines["shifts of each other"] = pairs(found["shifted_pairs"], "–")
        lines["one slip turns"] = pairs(found["slip_pairs"], "→")
    if "upper_bound" in found:
        lines["optimum"] = "proved" if found["optimal"] else f"not proved; at most {found['upper_bound']:,}"
    return facts(lines.items())


def reception_summary(found: "Reception") -> RenderableType:
    spots = f"{min(found.spots)} to {max(found.spots)} spots in each" if found.spots else "no spots"
    title = (
        f"{counted(found.frames, 'frame')}, {spots}; {counted(len(found.tracks), 'track')} with an ID, "
        f"{found.unidentified_tracks:,} without"
    )
    rows = (
        (
            track["id"],
            *(["–" if track["recorded_id"] is None else track["recorded_id"]] if "recorded_id" in track else []),
            f"{track['identified_s']:.3f}",
            f"{track['last_s']:.3f}",
            f"{track['row']:.1f}",
            f"{track['column']:.1f}",
        )
        for track in found.tracks
    )
    ids = ["ID"] if found.recorded is None else ["our ID", "recorded ID"]
    headers = [*ids, "from (s)", "to (s)", "last row", "last column"]
    parts: list[RenderableType] = ["", table(headers, rows, left=())] if found.tracks else []
    if found.recorded is not None:
        parts += [
            "",
            plain(
                f"The bag has {len(found.recorded):,} IDs of its own. "
                f"The two sides agree on {percent(found.agreement)}."
            ),
        ]
    return Group(plain(title, "bold"), *parts)
