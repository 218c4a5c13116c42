"""A sweep's metrics against its varied keys."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from swarmtwin.foundations.errors import InputError, printable
from swarmtwin.report.style import CAUSE_COLOURS, panels, series_style, styled
from swarmtwin.report.words import chief_metrics, metric_text, short_keys
from swarmtwin.scoring.causes import CAUSES
from swarmtwin.study.metrics import BASIC_METRICS, METRICS, measured
from swarmtwin.study.plan import describe, value_text
from swarmtwin.study.statistics import SweepResult

_MAX_SERIES = 12
_MAX_BARS = 40
_QUANTITIES = {"%": "share (%)", "s": "time (s)", "m": "distance (m)", "°": "angle (°)", "": "count in a run"}
_UNITS = {
    "m": "m",
    "s": "s",
    "hz": "Hz",
    "us": "µs",
    "mps": "m/s",
    "deg": "°",
    "mw": "mW",
    "px": "pixels",
    "frames": "frames",
}
_COUNTS = {"size": "UAVs", "distance": "bits", "length": "bits", "threshold": "grey levels", "per_uav": "sequences"}


@styled()
def metrics_figure(result: SweepResult, key: str | None) -> Figure:
    """Each metric against `key`, with a line for each combination of the other keys."""
    series: dict[str, list[dict[str, Any]]] = {}
    names = short_keys(list(result.points[0]["values"]))
    for point in result.points:
        others = {names[name]: value for name, value in point["values"].items() if name != key}
        series.setdefault(describe(others) if others else "", []).append(point)
    values = [point["values"].get(key, "") for point in next(iter(series.values()))]
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    places = np.array(values, float) if numeric else np.arange(len(values))
    order = np.argsort(places)

    metrics = _telling(result)
    rows, labels = -(-len(metrics) // 2), [_wrapped(name, 110) for name in list(series)[:_MAX_SERIES]]
    columns = 1 if max(map(len, labels)) > 55 else 2
    legend_lines = sum(label.count("\n") + 1 for label in labels) / columns + 1 if len(series) > 1 else 0
    tick_lines = 0 if numeric else max(_tick_label(value, len(values)).count("\n") for value in values)
    figure, axes_of = panels(rows, 2, (2.4 + 0.13 * tick_lines) * rows + 0.18 * legend_lines)
    for axes, metric in zip(axes_of, metrics, strict=False):
        label, unit, _ = METRICS[metric]
        for index, (name, points) in enumerate(zip(labels, series.values(), strict=False)):
            means = np.array([point[metric] for point in points], float)
            intervals = np.array([point[f"{metric}_interval"] or (np.nan, np.nan) for point in points], float)
            style = series_style(index) | ({} if numeric else {"linestyle": "none"})
            beside = 0 if numeric else 0.06 * (index - (min(len(series), _MAX_SERIES) - 1) / 2)
            axes.errorbar(
                places[order] + beside,
                means[order],
                np.abs(intervals.T - means)[:, order],
                capsize=2,
                markersize=4,
                label=name,
                **style,
            )
        axes.set(title=label, xlabel=_axis_label(key), ylabel=_QUANTITIES[unit])
        axes.grid(alpha=0.3)
        if unit == "%":
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        _mark_values(axes, values, numeric)
    for spare in axes_of[len(metrics) :]:
        spare.axis("off")
    if len(series) > 1:
        title = f"first {_MAX_SERIES} of {len(series)} lines" if len(series) > _MAX_SERIES else None
        keys = axes_of[0].get_legend_handles_labels()
        figure.legend(*keys, loc="outside lower center", ncols=columns, fontsize=8, title=title)
    return figure


@styled()
def heat_map_figure(result: SweepResult) -> Figure:
    """The chief metrics over the grid of a sweep's two keys."""
    keys = list(result.points[0]["values"])
    if len(keys) != 2:
        raise InputError(f"A heat map needs a sweep over two keys, and {result.name} varies {len(keys)}.")
    down, across = (list({value_text(point["values"][key]): None for point in result.points}) for key in keys)
    metrics, labelled = chief_metrics(result)[:2], len(across) <= 8 and len(down) <= 16
    figure, all_axes = panels(len(metrics), 1, len(metrics) * min(1.5 + 0.36 * len(down), 6))
    for axes, metric in zip(all_axes, metrics, strict=True):
        label, unit, _ = METRICS[metric]
        means = np.array([point[metric] for point in result.points], float).reshape(len(down), len(across))
        # A count starts at 0, or a sweep without collisions would get a scale of negative ones.
        image = axes.imshow(means, aspect="auto", clim=None if unit else (0, np.nanmax(means, initial=1)))
        figure.colorbar(image, label=_QUANTITIES[unit], format=PercentFormatter(1) if unit == "%" else None)
        for index, point in enumerate(result.points if labelled else ()):
            row, column = divmod(index, len(across))
            colour = "white" if image.norm(means[row, column]) < 0.6 else "black"
            axes.text(column, row, metric_text(point, metric), color=colour, ha="center", va="center", fontsize=7)
        for axis, values, room in ((axes.xaxis, across, len(across) // 2), (axes.yaxis, down, 2)):
            places = range(0, len(values), -(-len(values) // 16))
            axis.set_ticks(places, [_tick_label(values[place], min(room, 8)) for place in places], fontsize=8)
        axes.set(title=label, xlabel=_axis_label(keys[1]))
        axes.set_ylabel(_axis_label(keys[0]), fontsize=8)
    return figure


@styled()
def causes_figure(result: SweepResult) -> Figure:
    points = result.points[:: -(-len(result.points) // _MAX_BARS)]
    names = [name for name in CAUSES[2:] if any(name in point["causes"] for point in points)]
    frames = np.array([[point["causes"].get(name, 0) for point in points] for name in names], float).reshape(
        -1, len(points)
    )
    shares = frames / frames.sum(axis=0).clip(1)
    keys = short_keys(list(points[0]["values"]))
    labels = [_wrapped(describe({keys[key]: value for key, value in each["values"].items()}), 60) for each in points]
    figure, (axes,) = panels(1, 1, 1.5 + len(points) * (0.25 + 0.13 * max(label.count("\n") for label in labels)))
    for name, share, left in zip(names, shares, shares.cumsum(axis=0) - shares, strict=True):
        axes.barh(
            range(len(points)),
            share,
            left=left,
            color=CAUSE_COLOURS[name],
            edgecolor="white",
            linewidth=0.5,
            label=name,
        )
    axes.set_yticks(range(len(points)), labels, fontsize=8)
    axes.set(xlabel="share of the unidentified frames in range (%)", xlim=(0, 1), ylim=(len(points) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    if names:
        figure.legend(loc="outside lower center", ncols=6, fontsize=8)
    return figure


def _mark_values(axes: Any, values: list[Any], numeric: bool) -> None:
    if not numeric:
        labels = [_tick_label(value, len(values)) for value in values]
        slanted = {"rotation": 90} if len(values) > 5 else {}
        axes.set_xticks(range(len(values)), labels, fontsize=8, **slanted)
        axes.set_xlim(-0.5, len(values) - 0.5)
    elif min(values) > 0 and max(values) >= 20 * min(values):
        axes.set_xscale("log")
        ticks = (
            sorted(values)
            if len(values) <= 8
            else [float(f"{tick:.1g}") for tick in np.geomspace(min(values), max(values), 6)]
        )
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=all(isinstance(value, int) for value in values)))


def _axis_label(key: str | None) -> str:
    last = next((part for part in reversed((key or "").split(".")) if not part.isdecimal()), "")
    unit = _COUNTS.get(last) or _UNITS.get(last.rpartition("_")[2])
    return f"{key} ({unit})" if unit else key or "nothing varied"


def _wrapped(text: str, width: int) -> str:
    """Whole, unless it would take over eight lines."""
    return textwrap.fill(printable(text), width, max_lines=8)


def _tick_label(value: Any, count: int) -> str:
    return _wrapped(value_text(value), 56 // max(count, 1) if count <= 5 else 24)


def _telling(result: SweepResult) -> list[str]:
    """The basic metrics, and the others that are not the same in every run."""

    def varies(metric: str) -> bool:
        values = [run[metric] for run in result.runs if run.get(metric) is not None]
        return not np.allclose(values, values[0], rtol=1e-3, atol=1e-4)

    return [metric for metric in measured(result.points) if metric in BASIC_METRICS or varies(metric)]
