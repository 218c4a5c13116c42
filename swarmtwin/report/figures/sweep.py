"""A sweep's metrics against its varied keys."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from swarmtwin.foundations.errors import InputError, printable
from swarmtwin.report.prose import metric_text, telling_metrics
from swarmtwin.report.style import CAUSE_COLOURS, panels, series_style, styled
from swarmtwin.scenario.ranges import is_number
from swarmtwin.scoring.causes import CAUSES
from swarmtwin.study.labels import whole_label
from swarmtwin.study.metrics import METRICS
from swarmtwin.study.statistics import SweepResult

Points = list[dict[str, Any]]

_MAX_SERIES = 12
_MAX_BARS = 40
_FIRST_METRICS = 4
_QUANTITIES = {"%": "share (%)", "s": "time (s)", "m": "distance (m)", "°": "angle (°)", "": "count in a run"}
_UNITS = {
    "m": "m",
    "s": "s",
    "hz": "Hz",
    "us": "µs",
    "mps": "m/s",
    "mps2": "m/s²",
    "deg": "°",
    "mw": "mW",
    "px": "pixels",
    "frames": "frames",
}
_COUNTS = {"size": "UAVs", "distance": "bits", "length": "bits", "threshold": "grey levels", "per_uav": "sequences"}


def main_key(result: SweepResult) -> str | None:
    """The one to plot against: that with most values, and of those a numeric one."""

    def merit(key: str) -> tuple[int, bool]:
        values = [point["values"][key] for point in result.points]
        return len(set(map(whole_label, values))), _are_numbers(values)

    return max(result.labels.keys, key=merit, default=None)


def metrics_figure(result: SweepResult, key: str | None) -> Figure:
    """Each metric that varies against `key`, with a line for each combination of the other keys."""
    return _grid(result, key, _axis_label(key), telling_metrics(result), 2)


def answer_figure(result: SweepResult, narrow: bool = False) -> Figure:
    """The same for the most telling few."""
    key = main_key(result)
    return _grid(result, key, short_axis_label(result, key), telling_metrics(result)[:_FIRST_METRICS], 2 - narrow)


@styled()
def _grid(result: SweepResult, key: str | None, label: str, metrics: Sequence[str], most_across: int) -> Figure:
    series = series_of(result, result.points, key)
    shown = {_wrapped(name, 55 * most_across): points for name, points in list(series.items())[:_MAX_SERIES]}
    across = min(len(metrics), most_across)
    columns = int(np.clip(55 * most_across // (max(map(len, shown)) + 8), 1, 4))
    legend_lines = sum(label.count("\n") + 1 for label in shown) / columns + 1 if len(series) > 1 else 0
    values = [point["values"][key] for point in next(iter(series.values()))] if key else []
    ticks = [_tick_label(result.labels.value(str(key), value), len(values)) for value in values]
    rows, tick_lines = -(-len(metrics) // across), max((tick.count("\n") for tick in ticks), default=0)
    figure, axes_of = panels(rows, across, (2.4 + 0.13 * tick_lines) * rows + 0.18 * legend_lines)
    figure.set_figwidth(figure.get_figwidth() * most_across / 2)
    for axes, metric in zip(axes_of, metrics, strict=False):
        draw_metric(axes, result, metric, key, shown)
        axes.set(title=METRICS[metric].label, xlabel=label, ylabel=_QUANTITIES[METRICS[metric].unit])
    for spare in axes_of[len(metrics) :]:
        spare.axis("off")
    if len(series) > 1:
        title = f"first {_MAX_SERIES} of {len(series)} lines" if len(series) > _MAX_SERIES else None
        keys = axes_of[0].get_legend_handles_labels()
        figure.legend(*keys, loc="outside lower center", ncols=columns, fontsize=8, title=title)
    return figure


def series_of(result: SweepResult, points: Points, key: str | None) -> dict[str, Points]:
    """By name, the points that differ in `key` alone. A key that all of them share is left out of the names."""
    first, series = points[0]["values"], defaultdict(list)
    others = [name for name in first if name != key and any(each["values"][name] != first[name] for each in points)]
    for point in points:
        series[", ".join(_setting(result, name, point["values"][name]) for name in others)].append(point)
    return dict(series)


def _setting(result: SweepResult, key: str, value: Any) -> str:
    """Such as `spacing 3 m`."""
    (name, unit), label = _name_and_unit(result.labels.keys[key]), result.labels.value(key, value)
    if value is None or value == {}:
        return f"{label} {name}"
    if isinstance(value, str | dict) and len(result.labels.keys) == 2:
        return label
    return f"{name} {label}{f' {unit}'.replace(' °', '°') if unit and _are_numbers([value]) else ''}"


def draw_metric(axes: Any, result: SweepResult, metric: str, key: str | None, series: Mapping[str, Points]) -> None:
    """Means with their intervals. Each series has the same values of `key`."""
    values = [point["values"].get(key, "") for point in next(iter(series.values()))]
    numeric, (_, unit, most) = _are_numbers(values), METRICS[metric]
    places = np.array(values, float) if numeric else np.arange(len(values))
    order = np.argsort(places)
    for index, (name, points) in enumerate(series.items()):
        means = np.array([point[metric] for point in points], float)
        intervals = np.array([point[f"{metric}_interval"] or (np.nan, np.nan) for point in points], float)
        style = series_style(index) | ({} if numeric else {"linestyle": "none"})
        beside = 0 if numeric else min(0.12, 0.7 / len(series)) * (index - (len(series) - 1) / 2)
        reach = np.abs(intervals.T - means)[:, order]
        line, *_ = axes.errorbar(
            places[order] + beside, means[order], reach, capsize=2, markersize=4, label=name, **style
        )
        line.set_clip_on(False)  # a mean of 100% lies on the frame
    low, high = axes.get_ylim()
    axes.set_ylim(max(low, 0), min(high, most))
    axes.grid(alpha=0.3)
    if unit == "%":
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    _mark_values(axes, values if numeric else [result.labels.value(key, each) if key else "" for each in values])


@styled()
def heat_map_figure(result: SweepResult) -> Figure:
    """The chief metrics over the grid of a sweep's two keys."""
    keys = list(result.points[0]["values"])
    if len(keys) != 2:
        raise InputError(f"A heat map needs a sweep over two keys, and {result.name} varies {len(keys)}.")
    down, across = (
        list({result.labels.value(key, point["values"][key]): None for point in result.points}) for key in keys
    )
    metrics, labelled = telling_metrics(result)[:2], len(across) <= 8 and len(down) <= 16
    figure, all_axes = panels(len(metrics), 1, len(metrics) * min(1.5 + 0.36 * len(down), 6))
    for axes, metric in zip(all_axes, metrics, strict=True):
        label, unit, most = METRICS[metric]
        means = np.array([point[metric] for point in result.points], float).reshape(len(down), len(across))
        low, high = np.nanmin(means, initial=np.inf), np.nanmax(means, initial=0)
        # Left to itself, the scale of equal means would reach under 0 or over 100%.
        limits = (low, high) if unit and high - low > 1e-6 else (0, min(max(high, 1), most))
        image = axes.imshow(means, aspect="auto", clim=limits)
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
    labels = [_wrapped(result.labels.point(each["values"]), 60) for each in points]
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


def _mark_values(axes: Any, values: list[Any]) -> None:
    if not _are_numbers(values):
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
    elif len(values) <= 6 and (np.diff(sorted(values)) >= np.ptp(values) / 8).all():
        axes.set_xticks(values, [f"{value:g}" for value in values])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=all(isinstance(value, int) for value in values)))


def _name_and_unit(key: str) -> tuple[str, str | None]:
    """`spacing_m` is spacing, in m."""
    last = next((part for part in reversed(key.split(".")) if not part.isdecimal()), "")
    suffix = last.rpartition("_")[2]
    if last in _COUNTS or suffix not in _UNITS:
        return key.replace("_", " "), _COUNTS.get(last)
    return key.replace(last, last.removesuffix(f"_{suffix}")).replace("_", " "), _UNITS[suffix]


def short_axis_label(result: SweepResult, key: str | None) -> str:
    name, unit = _name_and_unit(result.labels.keys[key]) if key else ("", None)
    return f"{name} ({unit})" if unit else name


def _axis_label(key: str | None) -> str:
    unit = _name_and_unit(key or "")[1]
    return f"{key} ({unit})" if unit else key or "nothing varied"


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(map(is_number, values))


def _wrapped(text: str, width: int) -> str:
    """Whole, unless it would take over eight lines."""
    return textwrap.fill(printable(text), width, max_lines=8)


def _tick_label(label: str, count: int) -> str:
    return _wrapped(label, 56 // max(count, 1) if count <= 5 else 24)
