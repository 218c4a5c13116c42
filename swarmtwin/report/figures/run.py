"""The figures of one run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from swarmtwin.foundations.arrays import FloatArray, IntArray
from swarmtwin.log.analysis import Errors, poses_of, profiles_of
from swarmtwin.log.obstacles import placed_obstacles
from swarmtwin.log.reader import Log
from swarmtwin.report.figures.mission import mission_figure
from swarmtwin.report.figures.solid_faces import outline_of
from swarmtwin.report.prose import percent
from swarmtwin.report.style import (
    CAUSE_COLOURS,
    COLOURS,
    HALO,
    SUCCESS_TICKS,
    panels,
    series_style,
    styled,
    success_scale,
)
from swarmtwin.scoring.causes import CAUSES
from swarmtwin.scoring.results import Result

_LABELLED_UAVS = 14
_POINTS_ON_A_PATH = 600


@styled()
def flight_figure(log: Log) -> Figure:
    if log.scenario.settings.mission:
        return mission_figure(log)
    poses, collisions, scenario = poses_of(log), log.table("collisions")["position_m"], log.scenario
    paths = poses["position_m"][:: 1 + len(poses) // _POINTS_ON_A_PATH].swapaxes(0, 1)
    obstacles = placed_obstacles(scenario)
    few, named = len(paths) <= _LABELLED_UAVS, obstacles if len(obstacles) <= _LABELLED_UAVS else []
    colours = [COLOURS[uav % 6] if few else COLOURS[0] for uav in range(len(paths))]
    figure, (above, side) = panels(1, 2, 4.0)
    for axes, shown, title, label in (
        (above, [0, 1], "From above", "north (m)"),
        (side, [0, 2], "From the south", "height (m)"),
    ):
        axes.add_collection(
            PolyCollection([outline_of(solid, shown) for solid in obstacles], color="0.6", alpha=0.5, linewidth=0.3)
        )
        axes.add_collection(
            LineCollection(
                list(paths[..., shown]), colors=colours, linewidth=1 if few else 0.4, alpha=0.8 if few else 0.4
            )
        )
        if len(poses):
            axes.scatter(*paths[:, 0, shown].T, c=colours, s=25 if few else 5, zorder=3)
        axes.scatter(*collisions[:, shown].T, marker="x", color="black", zorder=4)
        axes.set(title=title, xlabel="east (m)", ylabel=label)
        starts = [(str(uav), path[0, shown]) for uav, path in enumerate(paths) if len(path)]
        _name(axes, starts if few else starts[:: -(-len(starts) // 30) or 1] * (axes is above), "black")
        _name(axes, [(f"obstacle {index}", solid.centre_m[shown]) for index, solid in enumerate(named)], "0.35")
    above.set_aspect("equal", adjustable="datalim")
    side.set_ylim(min(0, paths[..., 2].min(initial=0)), 1.2 * paths[..., 2].max(initial=1))
    return figure


def _name(axes: Any, names: list[tuple[str, FloatArray]], colour: str) -> None:
    """Those that would cover an earlier name are left out."""
    axes.autoscale_view()
    room, written = np.array([np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())]) / 55, np.zeros((0, 2))
    for name, place in names:
        if (np.abs(written - place) > room * (len(name) + 1, 2.5)).any(axis=1).all():
            written = np.vstack([written, place])
            axes.annotate(name, place, (4, 4), textcoords="offset points", fontsize=8, color=colour, path_effects=HALO)


@styled()
def keeping_figure(log: Log) -> Figure:
    """The errors of path and shape, and the distance of the closest pair, over time."""
    rows = log.table("flight")
    figure, (errors, separation) = panels(1, 2, 2.8)
    for index, (name, label) in enumerate(
        {"formation_error_m": "from the shape", "path_error_m": "from the path"}.items()
    ):
        errors.plot(rows["time_s"], rows[name], label=label, **series_style(index) | {"marker": ""})
    separation.plot(rows["time_s"], rows["separation_m"], color=COLOURS[0])
    for axes, label in ((errors, "error (m)"), (separation, "closest pair (m)")):
        axes.fill_between(rows["time_s"], 0, 1, rows["groups"] > 1, color="0.88", transform=axes.get_xaxis_transform())
        axes.set(xlabel="time (s)", ylabel=label, ylim=(0, None))
    errors.legend()
    return figure


@styled()
def links_figure(result: Result) -> Figure:
    # Beyond a thousand UAVs, neighbouring rows share a cell, which shows the last of them.
    block = -(-result.uavs // 1000)
    success = np.full((-(-result.uavs // block),) * 2, np.nan)
    for link in result.links:
        success[link.observer // block, link.target // block] = np.nan if link.success is None else link.success
    figure, (matrix, bars) = panels(1, 2, 4.2, width_ratios=(5, 4), gridspec_kw={"wspace": 0.1})
    end = result.uavs - 0.5
    image = matrix.imshow(
        success, norm=success_scale(), cmap="viridis", interpolation="nearest", extent=(-0.5, end, end, -0.5)
    )
    figure.colorbar(
        image, label="success (% of visible frames)", format=PercentFormatter(1), ticks=SUCCESS_TICKS, shrink=0.85
    )
    matrix.set(title="Links", xlabel="target (UAV number)", ylabel="observer (UAV number)")
    for axis in (matrix.xaxis, matrix.yaxis):
        axis.set_major_locator(MaxNLocator(12 if result.uavs <= _LABELLED_UAVS else 5, integer=True))
    for observer, target in np.argwhere(np.isfinite(success)) if result.uavs <= _LABELLED_UAVS else ():
        share = success[observer, target]
        matrix.text(
            target,
            observer,
            int(100 * share),
            ha="center",
            va="center",
            fontsize=7,
            color="black" if share > 0.88 else "white",
        )

    frames = max(sum(link.frames for link in result.links), 1)
    causes = dict(sorted(result.causes.items(), key=lambda item: item[1]))
    shares = [count / frames for count in causes.values()]
    drawn = bars.barh(
        list(causes), shares, color=[CAUSE_COLOURS[name] for name in causes], edgecolor="0.3", linewidth=0.5
    )
    bars.bar_label(drawn, [percent(share) for share in shares], padding=3, fontsize=8)
    bars.set(title="Causes", xlabel="share of all link frames (%)", xlim=(0, min(1.3 * max(shares, default=1), 1)))
    bars.xaxis.set_major_locator(MaxNLocator(4))
    bars.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


@styled()
def timeline_figure(log: Log, links: list[tuple[int, int]]) -> Figure:
    figure, (axes,) = panels(1, 1, 1.3 + 0.4 * len(links))
    present = set()
    for row, link in enumerate(links):
        timeline = log.timeline(*link)
        edges = np.append(timeline["time_s"], log.result.duration_s)
        starts = np.flatnonzero(np.diff(timeline["cause"].astype(int), prepend=-1))
        stretches = np.column_stack([edges[starts], np.diff(edges[np.append(starts, len(timeline))])])
        for cause in np.unique(timeline["cause"]):
            present.add(cause)
            # An outline keeps an error of one frame visible in a long run.
            colour, own = CAUSE_COLOURS[CAUSES[cause]], stretches[timeline["cause"][starts] == cause]
            axes.broken_barh(own, (row - 0.35, 0.7), color=colour, linewidth=0.3 if cause else 0)
    axes.set_yticks(range(len(links)), [f"{observer} → {target}" for observer, target in links])
    axes.set(
        xlabel="time (s)", ylabel="link", xlim=(0, max(log.result.duration_s, 1e-3)), ylim=(len(links) - 0.5, -0.5)
    )
    keys = [
        Patch(facecolor=CAUSE_COLOURS[CAUSES[cause]], edgecolor="0.3", linewidth=0.5, label=CAUSES[cause])
        for cause in sorted(present)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=7, fontsize=8)
    return figure


@styled()
def geometry_figure(log: Log) -> Figure:
    figure, both = panels(1, 2, 3.0, sharey=True)
    labels = ("distance (m)", "bearing of the target, left of forward (°)")
    for axes, profile, label in zip(both, profiles_of(log), labels, strict=True):
        axes.plot(
            (profile.edges[:-1] + profile.edges[1:]) / 2,
            profile.success,
            marker="o",
            color=COLOURS[0],
            markersize=4,
            clip_on=False,
        )
        axes.set(xlabel=label, ylim=(0, 1), xlim=profile.edges[[0, -1]])
        axes.grid(alpha=0.3)
    both[0].set_ylabel("success (%)")
    both[0].yaxis.set_major_formatter(PercentFormatter(1))
    both[1].set_xticks(range(-180, 181, 90))
    return figure


@styled()
def identification_figure(log: Log) -> Figure:
    tracks = log.table("tracks")
    times = (tracks["identified_s"] - tracks["birth_s"])[tracks["birth_s"] >= log.scenario.settings.scoring.warm_up_s]
    rate_hz = log.scenario.settings.clock.rate_hz
    figure, (axes,) = panels(1, 1, 2.6)
    histogram(axes, np.rint(times[np.isfinite(times)] * rate_hz), "tracks", unit=1 / rate_hz)
    axes.set_xlabel("time from a track's birth to its first correct ID (s)")
    return figure


@styled()
def errors_figure(errors: Mapping[str, Errors]) -> Figure:
    """The paper's two histograms, in a row for each title."""
    figure, axes = panels(len(errors), 2, 0.4 + 2.4 * len(errors))
    for (title, each), durations, gaps in zip(errors.items(), axes[::2], axes[1::2], strict=True):
        histogram(durations, each.durations, "errors")
        histogram(gaps, each.gaps, "gaps")
        durations.set(title=title, xlabel="error duration (frames)")
        gaps.set_xlabel("gap from one error's start to the next (frames)")
    return figure


def histogram(axes: Any, frames: IntArray, noun: str, unit: float = 1.0) -> None:
    """Of whole numbers of frames. The longest few would squeeze the rest, so they share a last, grey bar."""
    axes.set_ylabel(f"{noun} (count)")
    if not len(frames):
        axes.text(0.5, 0.5, f"no {noun}", ha="center", transform=axes.transAxes)
        return
    end = max(int(min(1.2 * np.quantile(frames, 0.97), 2 * np.quantile(frames, 0.9))), 8)
    width = -(-end // 60)
    counts = np.bincount((frames // width).astype(int).clip(max=end // width + 1), minlength=end // width + 2)
    centres = (np.arange(len(counts)) * width + (width - 1) / 2) * unit
    axes.bar(centres[:-1], counts[:-1], 0.9 * width * unit, color=COLOURS[0])
    axes.bar(centres[-1], counts[-1], 0.9 * width * unit, color="0.6")
    if counts[-1]:
        axes.annotate(
            "longer",
            (centres[-1], counts[-1]),
            xytext=(0, 3),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            rotation=90,
        )
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=unit == 1))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
