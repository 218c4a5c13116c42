"""A sweep's metrics against its varied keys."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from swarmtwin.report.style import CAUSE_COLOURS, panels, series_style, styled
from swarmtwin.scoring.causes import CAUSES
from swarmtwin.study.metrics import METRICS, measured
from swarmtwin.study.plan import describe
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
    for point in result.points:
        others = {name: value for name, value in point["values"].items() if name != key}
        series.setdefault(describe(others) if others else "", []).append(point)
    values = [point["values"].get(key, "") for point in next(iter(series.values()))]
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    places = np.array(values, float) if numeric else np.arange(len(values))
    order = np.argsort(places)

    metrics = measured(result.points)
    rows = len(metrics) // 2 + 1
    figure, axes_of = panels(rows, 2, 2.4 * rows)
    for axes, metric in zip(axes_of, metrics, strict=False):
        label, unit, _ = METRICS[metric]
        for index, (name, points) in enumerate(list(series.items())[:_MAX_SERIES]):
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
                label=_short(name, 60),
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
        axes_of[-1].legend(
            *axes_of[0].get_legend_handles_labels(), loc="center", fontsize=8, title=title
        ).set_in_layout(False)
    return figure


@styled()
def causes_figure(result: SweepResult) -> Figure:
    points = result.points[:: -(-len(result.points) // _MAX_BARS)]
    names = [name for name in CAUSES[2:] if any(name in point["causes"] for point in points)]
    frames = np.array([[point["causes"].get(name, 0) for point in points] for name in names], float).reshape(
        -1, len(points)
    )
    shares = frames / frames.sum(axis=0).clip(1)
    figure, (axes,) = panels(1, 1, 1.5 + 0.25 * len(points))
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
    labels = [
        _short(describe({name.rpartition(".")[2]: value for name, value in point["values"].items()}), 45)
        for point in points
    ]
    axes.set_yticks(range(len(points)), labels, fontsize=8)
    axes.set(xlabel="share of the unidentified frames in range (%)", xlim=(0, 1), ylim=(len(points) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    if names:
        figure.legend(loc="outside lower center", ncols=6, fontsize=8)
    return figure


def _mark_values(axes: Any, values: list[Any], numeric: bool) -> None:
    if not numeric:
        labels = [_short(str(value), 18) for value in values]
        slanted = {"rotation": 30, "ha": "right"} if len(labels) * max(map(len, labels)) > 45 else {}
        axes.set_xticks(range(len(values)), labels, **slanted)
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
    last = (key or "").rpartition(".")[2]
    unit = _COUNTS.get(last) or _UNITS.get(last.rpartition("_")[2])
    return f"{key} ({unit})" if unit else key or "nothing varied"


def _short(text: str, length: int) -> str:
    return text if len(text) <= length else f"…{text[1 - length :]}"
