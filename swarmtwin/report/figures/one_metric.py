"""One metric of a sweep, in a figure as wide as a paper's column."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from swarmtwin.foundations.errors import InputError, printable, suggest
from swarmtwin.report.figures.sweep import Points, draw_metric, main_key, series_of, short_axis_label
from swarmtwin.report.style import COLUMN_DPI, COLUMN_IN, COLUMN_TEXT_PT, blank_figure, styled
from swarmtwin.study.labels import whole_label
from swarmtwin.study.metrics import METRICS
from swarmtwin.study.statistics import SweepResult

_MOST_SERIES = 12


@styled()
def metric_figure(
    result: SweepResult, metric: str, key: str | None, where: Mapping[str, Any], labels: Sequence[str]
) -> Figure:
    """Keys may be given by their short names."""
    measured = [name for name in METRICS if any(point[name] is not None for point in result.points)]
    if metric not in measured:
        raise InputError(f"{result.name} has no metric {metric}. {suggest(metric, measured)}")
    key = _varied(result, key) if key else main_key(result)
    series = series_of(result, _points_where(result, where), key)
    if len(series) > _MOST_SERIES:
        raise InputError(f"That would draw {len(series)} series. Fix another key with --where KEY=VALUE.")
    if labels and not len(labels) == len(set(labels)) == len(series):
        raise InputError(
            f"Give a different label to each series, in this order: {'; '.join(series) or 'the only one'}."
        )
    series = dict(zip(map(printable, labels or series), series.values(), strict=True))
    columns = 2 if max(map(len, series)) < 22 else 1
    figure = blank_figure(2.3 + 0.16 * -(-len(series) // columns), COLUMN_IN)
    figure.set_dpi(COLUMN_DPI)
    axes = figure.subplots()
    draw_metric(axes, result, metric, key, series)
    axes.set_xlabel(short_axis_label(result, key), fontsize=COLUMN_TEXT_PT)
    name, unit, _ = METRICS[metric]
    axes.set_ylabel(f"{name} ({unit})" if unit else name, fontsize=COLUMN_TEXT_PT)
    axes.tick_params(labelsize=COLUMN_TEXT_PT)
    if unit == "%":
        axes.yaxis.set_major_formatter(PercentFormatter(1, symbol=""))
    if any(series):
        handles: Any = axes.containers
        figure.legend(handles, list(series), loc="outside lower center", ncols=columns, fontsize=COLUMN_TEXT_PT)
    return figure


def _varied(result: SweepResult, name: str) -> str:
    keys = result.labels.keys
    if not (found := [key for key, short in keys.items() if name in (key, short)]):
        raise InputError(f"{result.name} does not vary {name}. {suggest(name, keys) if keys else 'It varies nothing.'}")
    return found[0]


def _points_where(result: SweepResult, where: Mapping[str, Any]) -> Points:
    """A value is given as itself, or as its label."""
    points = result.points
    for name, wanted in where.items():
        key = _varied(result, name)
        own = [(point["values"][key], result.labels.value(key, point["values"][key])) for point in points]
        kept = [whole_label(wanted) in (whole_label(value), label, json.dumps(value)) for value, label in own]
        if not any(kept):
            choices = "; ".join(dict.fromkeys(label for _, label in own))
            raise InputError(f"{result.name} has no point where {key} is {wanted}. Choose from: {choices}.")
        points = [point for point, keep in zip(points, kept, strict=True) if keep]
    return points
