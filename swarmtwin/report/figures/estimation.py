"""The figures of a run's estimates."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.log.reader import Log, rows_where
from swarmtwin.report.style import COLOURS, panels, series_style, styled
from swarmtwin.scoring.estimate_errors import errors_of_estimates
from swarmtwin.scoring.estimates import Estimates

_MOST_ROWS = 400_000
_LEAST_IN_A_BIN = 10
_MARKER_COUNTS = {1: "one marker", 2: "two markers", 3: "three or more"}


def _sample(log: Log) -> tuple[Estimates, Records]:
    """The estimates and their errors, thinned at random if there are very many."""
    share = _MOST_ROWS / max(log.result.estimation.estimates if log.result.estimation else 0, 1)
    rng = np.random.default_rng(0)
    estimates = rows_where(log, "estimates", lambda rows: rng.random(len(rows)) < share)
    estimates = estimates[estimates["time_s"] >= log.scenario.settings.scoring.warm_up_s]
    return estimates, errors_of_estimates(estimates)


def _binned(
    keys: FloatArray, values: FloatArray, edges: FloatArray, measure: Callable[[FloatArray], Any]
) -> FloatArray:
    bins = np.digitize(keys, edges) - 1
    groups = (values[bins == index] for index in range(len(edges) - 1))
    return np.array([measure(group) if len(group) >= _LEAST_IN_A_BIN else np.nan for group in groups])


def _distance_edges(errors: Records) -> FloatArray:
    return np.linspace(0, 1.001 * np.quantile(errors["distance_m"], 0.995) if len(errors) else 1, 13)


@styled()
def estimation_figure(log: Log) -> Figure:
    """The errors of range, bearing and heading against distance, by the number of markers seen."""
    estimates, errors = _sample(log)
    edges, counts = _distance_edges(errors), estimates["markers"].clip(max=3)
    middles = (edges[:-1] + edges[1:]) / 2
    figure, all_axes = panels(1, 3, 3.3)
    titles = {"range": "range error (%)", "bearing_deg": "bearing error (°)", "heading_deg": "heading error (°)"}
    for axes, (name, title) in zip(all_axes, titles.items(), strict=True):
        for index, count in enumerate(np.unique(counts).tolist()):
            chosen = errors[counts == count]
            sizes = np.abs(chosen[name]) * (100 if name == "range" else 1)
            median, high = (
                _binned(chosen["distance_m"], sizes, edges, partial(np.quantile, q=share)) for share in (0.5, 0.95)
            )
            style = series_style(index)
            axes.plot(middles, median, markersize=4, label=_MARKER_COUNTS.get(count, "markers not stated"), **style)
            axes.fill_between(middles, median, high, color=style["color"], alpha=0.15, linewidth=0)
        axes.set(xlabel="true distance (m)", ylabel=title, xlim=edges[[0, -1]])
        axes.set(yscale="log", ylim=(0.1, 10 if name == "bearing_deg" else 200))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


@styled()
def honesty_figure(log: Log) -> Figure:
    """The stated deviation of the range against its true error, and coverage against distance."""
    _, errors = _sample(log)
    figure, (stated, covered) = panels(1, 2, 3.3)
    edges: FloatArray = np.geomspace(0.001, 1, 19)
    true = errors["range"] / (1 + errors["range"])  # as a share of the estimate, like the stated deviation
    rms = _binned(errors["stated_range"], true, edges, lambda group: np.sqrt(np.mean(group**2)))
    stated.loglog(100 * np.sqrt(edges[:-1] * edges[1:]), 100 * rms, markersize=4, **series_style(0))
    stated.plot([0.5, 100], [0.5, 100], color="0.5", linewidth=1)
    stated.set(xlabel="stated deviation of the range (%)", ylabel="true RMS error (%)")
    for axis in (stated.xaxis, stated.yaxis):
        axis.set_major_formatter("{x:g}")
    edges = _distance_edges(errors)
    shares = _binned(errors["distance_m"], errors["covered"], edges, np.mean)
    covered.plot((edges[:-1] + edges[1:]) / 2, 100 * shares, markersize=4, clip_on=False, **series_style(0))
    covered.axhline(95, color="0.5", linewidth=1)
    covered.set(xlabel="true distance (m)", ylabel="within the 95% ellipsoid (%)", xlim=edges[[0, -1]])
    covered.set_ylim(np.clip(100 * np.nanmin(shares, initial=1) - 2, 0, 80), 100)
    return figure


def most_estimated_link(log: Log) -> tuple[int, int]:
    return Counter(next(log.chunks("estimates"))[["observer", "target"]].tolist()).most_common(1)[0][0]


@styled()
def link_estimate_figure(log: Log, link: tuple[int, int]) -> Figure:
    """One link's estimated range, bearing and heading, each with its band, over the truth."""
    rows = rows_where(log, "estimates", lambda rows: (rows["observer"] == link[0]) & (rows["target"] == link[1]))
    position, truth, time_s = rows["position_m"], rows["true_position_m"], rows["time_s"]
    range_m, true_bearing = np.linalg.norm(position, axis=1), np.unwrap(np.arctan2(truth[:, 1], truth[:, 0]))
    sideways = np.cross([0, 0, 1], position) / np.square(position[:, :2]).sum(axis=1, keepdims=True).clip(1e-9)
    bearing_sigma = np.sqrt(np.einsum("ni,nij,nj->n", sideways, rows["covariance_m2"], sideways))
    true_heading = np.unwrap(rows["true_heading_rad"])

    def nearest(angle: FloatArray, true: FloatArray, period: Any) -> FloatArray:
        return angle - period * np.rint((angle - true) / period)

    bearing = nearest(np.arctan2(position[:, 1], position[:, 0]), true_bearing, 2 * np.pi)
    heading = nearest(rows["heading_rad"], true_heading, rows["heading_ambiguity_rad"])
    series: dict[str, Any] = {
        "range (m)": (range_m, range_m * errors_of_estimates(rows)["stated_range"], np.linalg.norm(truth, axis=1)),
        "bearing (°)": np.degrees([bearing, bearing_sigma, true_bearing]),
        "heading (°)": np.degrees([heading, rows["heading_sigma_rad"], true_heading]),
    }
    gaps = np.flatnonzero(np.diff(time_s) > 1.5 / log.scenario.settings.log.estimate_rate_hz) + 1
    figure, all_axes = panels(3, 1, 5.2, sharex=True)
    for axes, (label, values) in zip(all_axes, series.items(), strict=True):
        times, value, sigma, true = (np.insert(each, gaps, np.nan) for each in (time_s, *values))
        axes.fill_between(times, value - 2 * sigma, value + 2 * sigma, color=COLOURS[5], alpha=0.4, linewidth=0)
        axes.plot(times, true, color="black", linewidth=1, label="truth")
        axes.plot(times, value, color=COLOURS[1], linewidth=1, label="estimate")
        axes.set(ylabel=label, xlim=(0, max(log.result.duration_s, 1e-3)))
    all_axes[-1].set_xlabel("time (s)")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
