"""A comparison in the terminal and as a page."""

import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from rich.console import Group, RenderableType

from swarmtwin.foundations.errors import printable
from swarmtwin.report.comparison.runs import Comparison, side_by_side
from swarmtwin.report.page.document import Page
from swarmtwin.report.prose import (
    estimation_headline,
    flight_headline,
    headline,
    incidents,
    main_cause,
    mission_headline,
    percent,
    receiver_text,
)
from swarmtwin.report.style import panels, series_style, styled
from swarmtwin.report.terminal.layout import plain, table
from swarmtwin.scoring.results import Link, Result
from swarmtwin.study.labels import whole_label

_MOST_KEYS = 30
_LONGEST_VALUE = 160

Rows = list[list[str]]


def comparison_summary(found: Comparison) -> RenderableType:
    parts: list[RenderableType] = []
    for _, corner, rows in _tables(found):
        parts += [table([corner, *found.names], rows), ""]
    return Group(*parts, *(plain(note, "yellow") for note in _notes(found)), plain(_caution(found)))


def comparison_page(found: Comparison) -> Page:
    page = Page(" against ".join(found.names))
    page.bullets(
        " ".join([f"{name}:", receiver_text(log.scenario.settings.receiver), *incidents(log.result)])
        for name, log in zip(found.names, found.logs, strict=True)
    )
    page.paragraph([*_notes(found), _caution(found)])
    if found.sweep:
        page.command(found.sweep)
    for heading, corner, rows in _tables(found):
        page.table(heading, [corner, *found.names], rows, words=True)
    page.figure("runs", "Links and shape", "Links that were never visible are left out.", _figure(found))
    return page


def _caution(found: Comparison) -> str:
    if not found.sweep:
        return "One seed proves little. Commands came from outside, which no sweep can repeat: fly more with --seed."
    if not found.keys.keys() - {"seed"}:
        return "These runs have one scenario, and a few seeds prove little. This sweep measures it with an interval:"
    seeds = "The seeds differ too, and one seed each proves" if "seed" in found.keys else "One seed proves"
    return f"{seeds} little: clocks and noise are drawn at random. This sweep tells what holds over many:"


def _notes(found: Comparison) -> Iterator[str]:
    for name, log in zip(found.names, found.logs, strict=True):
        if not log.result.complete:
            yield f"{name} is incomplete: it stopped after {log.result.duration_s:g} s."
    if any(key.startswith("contents of") for key in found.keys):
        yield "A file differs under one name, which a sweep cannot vary. Give each version a name of its own."


def _tables(found: Comparison) -> list[tuple[str, str, Rows]]:
    """Each with its heading and that of its first column."""
    results = [log.result for log in found.logs]
    keys = [
        [key, *(textwrap.shorten(whole_label(value), _LONGEST_VALUE, placeholder=" …") for value in values)]
        for key, values in list(found.keys.items())[:_MOST_KEYS]
    ]
    keys += [[f"and {len(found.keys) - len(keys):,} more"]] if len(found.keys) > len(keys) else []
    figures = side_by_side([_figures(result) for result in results], "–")
    causes = side_by_side([_cause_shares(result) for result in results], 0.0)
    commonest = sorted(causes, key=lambda name: -max(causes[name]))
    links = [[f"{observer} → {target}", *map(_link_text, own)] for (observer, target), own in found.links.items()]
    tables = [
        ("Keys that differ", "key", keys),
        ("Figures", "figure", [[name, *texts] for name, texts in figures.items() if set(texts) != {"–"}]),
        ("Causes", "share of link frames", [[name, *map(percent, causes[name])] for name in commonest]),
        ("Links that changed most", "success of link", links),
    ]
    return [each for each in tables if each[2]]


def _figures(result: Result) -> dict[str, str]:
    figures = mission_headline(result.mission) if result.mission else {}
    figures |= headline(result) | (estimation_headline(result.estimation) if result.estimation else {})
    return figures | (flight_headline(result.flight) | {"splits": f"{result.flight.splits:,}"} if result.flight else {})


def _cause_shares(result: Result) -> dict[str, float]:
    frames = sum(link.frames for link in result.links)
    return {name: count / frames for name, count in result.causes.items()}


def _link_text(link: Link) -> str:
    cause = main_cause(link.causes)
    return percent(link.success) + (f" ({cause})" if cause else "")


@styled()
def _figure(found: Comparison) -> Figure:
    shaped = all(log.result.flight and log.result.flight.formation_error_m is not None for log in found.logs)
    figure, (links, shape) = panels(1, 2, 3.3)
    for index, log in enumerate(found.logs):
        style, rows = series_style(index) | {"marker": ""}, log.table("flight")
        successes = sorted(100 * link.success for link in log.result.links if link.success is not None)
        links.plot(np.linspace(0, 100, len(successes)), successes, clip_on=False, **style)
        shape.plot(rows["time_s"], rows["formation_error_m" if shaped else "separation_m"], **style)
    links.set(xlabel="links, from worst to best (%)", ylabel="success (%)", xlim=(0, 100), ylim=(0, 100))
    shape.set(xlabel="time (s)", ylabel="formation error (m)" if shaped else "closest pair (m)", ylim=(0, None))
    figure.legend(links.lines, map(printable, found.names), loc="outside lower center", ncols=4)
    return figure
