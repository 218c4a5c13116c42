"""The figures of a search and of a sensitivity study."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from swarmtwin.report.search.good_region import good_trials
from swarmtwin.report.search.sentences import aimed_metrics, label_of, scale_of
from swarmtwin.report.style import COLOURS, panels, styled
from swarmtwin.search.results import SearchResult, SensitivityResult
from swarmtwin.study.metrics import METRICS
from swarmtwin.study.plan import value_text

_BLUE, _RED, _GREEN = COLOURS[:3]
_KINDS: dict[str, dict[str, Any]] = {
    "misses a requirement": {"marker": "x", "color": "#888888", "s": 18, "linewidths": 1},
    "dropped early": {"marker": "o", "facecolors": "none", "edgecolors": _BLUE, "s": 22},
    "ran every seed": {"marker": "o", "color": _BLUE, "s": 22},
    "winner": {"marker": "*", "color": _RED, "s": 170, "zorder": 4},
}
_WIDE_SPAN = 20  # a metric whose values differ by this factor gets a logarithmic axis
_LONGEST_TICK = 24


def _title(name: str) -> str:
    unit = METRICS[name].unit if name in METRICS else ""
    return f"{label_of(name)} ({unit})" if unit else label_of(name)


def _kind(result: SearchResult, trial: dict[str, Any]) -> str:
    if trial["trial"] == result.leader:
        return "winner"
    return list(_KINDS)[trial["meets"] + (trial["meets"] and trial["state"] == "finished")]


def _scatter(axes: Any, result: SearchResult, across: list[Any], name: str) -> None:
    """Each judged trial's mean of `name`, against its entry in `across`."""
    judged = [trial for trial in result.trials if trial["means"]]
    for kind, style in _KINDS.items():
        if trials := [trial for trial in judged if _kind(result, trial) == kind]:
            heights = [trial["means"][name] * scale_of(name) for trial in trials]
            axes.scatter([across[trial["trial"]] for trial in trials], heights, label=kind, **style)
    values = [trial["means"][name] for trial in judged]
    if scale_of(name) == 1 and 0 < _WIDE_SPAN * min(values) < max(values):
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        _plain_numbers(axes.yaxis)


def _plain_numbers(axis: Any) -> None:
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def _legend(figure: Figure, axes: Any) -> None:
    figure.legend(
        *axes.get_legend_handles_labels(),
        loc="outside upper center",
        ncols=7,
        columnspacing=1,
        handletextpad=0.3,
        fontsize=9,
    )


def _mark_failures(axes: Any, result: SearchResult, across: list[Any]) -> None:
    if failed := [across[trial["trial"]] for trial in result.trials if trial["error"]]:
        edge = axes.get_xaxis_transform()
        axes.plot(failed, [0.98] * len(failed), "v", color="black", markersize=3, transform=edge, label="not judged")


@styled()
def progress_figure(result: SearchResult) -> Figure:
    figure, all_axes = panels(len(result.goals), 1, 1 + 2.4 * len(result.goals), sharex=True)
    numbers = [trial["trial"] + 1 for trial in result.trials]
    for axes, goal in zip(all_axes, result.goals, strict=True):
        name = goal["name"]
        _scatter(axes, result, numbers, name)
        _mark_failures(axes, result, numbers)
        counted = [
            trial["means"][name] * scale_of(name) if trial["meets"] and trial["state"] == "finished" else np.nan
            for trial in result.trials
        ]
        so_far = (np.fmax if goal["maximise"] else np.fmin).accumulate(counted)
        axes.step(numbers, so_far, where="post", color=_RED, linewidth=1, label="best so far")
        axes.set_ylabel(_title(name))
    all_axes[-1].set_xlabel("design")
    all_axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    _legend(figure, all_axes[0])
    return figure


@styled()
def effects_figure(result: SearchResult, name: str) -> Figure:
    """A panel for each varied key, with the metric `name` of every design."""
    columns = min(len(result.vary), 3)
    rows = math.ceil(len(result.vary) / columns)
    figure, all_axes = panels(rows, columns, 0.6 + 2.6 * rows, sharey=True)
    good = [trial["trial"] for trial in good_trials(result)]
    for axes, (key, axis) in zip(all_axes, result.vary.items(), strict=False):
        across = [trial["values"][key] for trial in result.trials]
        if choices := axis.get("choices"):
            aside = np.random.default_rng(0).uniform(-0.15, 0.15, len(across))
            across = [choices.index(value) + shift for value, shift in zip(across, aside, strict=True)]
            axes.set_xticks(range(len(choices)), [value_text(choice)[:_LONGEST_TICK] for choice in choices])
            axes.tick_params(axis="x", labelrotation=20 * (len("".join(map(value_text, choices))) > _LONGEST_TICK))
            axes.set_xlim(-0.5, len(choices) - 0.5)
        else:
            if axis["log"]:
                axes.set_xscale("log")
                axes.set_xticks([float(f"{tick:.2g}") for tick in np.geomspace(axis["low"], axis["high"], 4)])
                _plain_numbers(axes.xaxis)
            elif all(isinstance(value, int) for value in across):
                axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
            if spanned := [across[number] for number in good]:
                axes.axvspan(min(spanned), max(spanned), color=_GREEN, alpha=0.15, label="good designs")
        _scatter(axes, result, across, name)
        _mark_failures(axes, result, across)
        for each in (each for each in result.requirements if each["metric"] == name):
            axes.axhline(each["bound"] * scale_of(name), color="black", linestyle=":", label="required")
        axes.set_xlabel(key)
    for axes in all_axes[len(result.vary) :]:
        axes.remove()
    for axes in all_axes[::columns]:
        axes.set_ylabel(_title(name))
    _legend(figure, max(all_axes[: len(result.vary)], key=lambda axes: len(axes.get_legend_handles_labels()[0])))
    return figure


@styled()
def trade_off_figure(result: SearchResult) -> Figure:
    figure, (axes,) = panels(1, 1, 4.5)
    first, second = (goal["name"] for goal in result.goals)
    across = [trial["means"] and trial["means"][first] * scale_of(first) for trial in result.trials]
    _scatter(axes, result, across, second)
    shown = [design for design in result.front if all(design[name] is not None for name in aimed_metrics(result))]
    for design in shown:
        (x, x_reach), (y, y_reach) = (_with_reach(design, name) for name in (first, second))
        label = "on fresh seeds" if design is shown[0] else None
        axes.errorbar(x, y, y_reach, x_reach, "s", color="black", markersize=4, capsize=2, label=label, zorder=5)
        name = design["file"].removeprefix("trade-off-").removesuffix(".yaml")
        axes.annotate(name, (x, y), (-4, 5), textcoords="offset points", fontsize=8, ha="right")
    axes.set(xlabel=_title(first), ylabel=_title(second))
    _legend(figure, axes)
    return figure


def _with_reach(design: dict[str, Any], name: str) -> tuple[float, Any]:
    if name not in METRICS:
        return design["values"][name], None
    mean, interval = design[name], design[f"{name}_interval"]
    return mean * scale_of(name), interval and np.abs(np.array(interval)[:, None] - mean) * scale_of(name)


@styled()
def sensitivity_figure(result: SensitivityResult) -> Figure:
    figure, (axes,) = panels(1, 1, 1.4 + 0.42 * len(result.keys))
    scale, noise = scale_of(result.metric), (result.seed_noise or 0) * scale_of(result.metric)
    axes.axvspan(-noise, noise, color="#DDDDDD", label="scatter from seed to seed (±σ)")
    axes.axvline(0, color="black", linewidth=0.8)
    for place, row in enumerate(result.keys):
        height = 0.8 / max(len(row["ends"]), 2)
        for index, end in enumerate(row["ends"]):
            y = place + (index - (len(row["ends"]) - 1) / 2) * height
            text = f"{value_text(end['value'])[:_LONGEST_TICK]}{': no figure' if end['change'] is None else ''}"
            axes.text(1.01, y, text, transform=axes.get_yaxis_transform(), va="center", fontsize=8)
            if end["change"] is not None:
                colour, label = (_RED, "beyond doubt") if end["clear"] else ("#8FB8D6", "may be noise")
                known = label in axes.get_legend_handles_labels()[1]
                axes.barh(y, end["change"] * scale, 0.9 * height, color=colour, label=None if known else label)
                axes.plot(np.multiply(end["interval"] or [np.nan] * 2, scale), [y, y], color="black", linewidth=0.8)
    axes.text(1.01, 1, "set to", transform=axes.transAxes, va="bottom", fontsize=8, fontweight="bold")
    axes.set_yticks(range(len(result.keys)), [row["key"] for row in result.keys])
    axes.set(ylim=(len(result.keys) - 0.4, -0.6), xlabel=f"change in {_title(result.metric).replace('%', 'points')}")
    _legend(figure, axes)
    return figure
