"""A mission from above, one column of a paper wide."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.log.analysis import poses_of
from swarmtwin.log.obstacles import placed_obstacles
from swarmtwin.log.reader import Log, rows_where
from swarmtwin.physical.world.solids import BOX
from swarmtwin.report.figures.solid_faces import outline_of
from swarmtwin.report.style import COLOURS, COLUMN_DPI, COLUMN_IN, COLUMN_TEXT_PT, blank_figure, styled

_BORDER_M = 3.0
_POINTS_ON_A_PATH = 1000
_TREE, _SCAN = "0.15", "#E69F00"
_PATH_COLOURS = [colour for colour in COLOURS[:6] if colour != _SCAN]


@styled()
def mission_figure(log: Log) -> Figure:
    """Draw the obstacles at their size, the paths until the mission succeeded, the goal, and one UAV's scan."""
    settings, poses, outcome = log.scenario.settings, poses_of(log), log.result.mission
    assert settings.mission
    assert outcome
    end_s = log.result.duration_s if outcome.time_s is None else outcome.time_s
    poses = poses[: max(int(np.searchsorted(poses["time_s"][:, 0], end_s, "right")), 1)]
    paths = poses["position_m"][:: -(1 + len(poses) // _POINTS_ON_A_PATH), :, :2][::-1].swapaxes(0, 1)
    goal_m, radius_m = np.array(settings.mission.goal_m[:2]), settings.mission.radius_m
    shown = np.vstack([paths.reshape(-1, 2), goal_m - radius_m, goal_m + radius_m])
    middle, (width_m, height_m) = (shown.min(axis=0) + shown.max(axis=0)) / 2, np.ptp(shown, axis=0) + 2 * _BORDER_M
    width_m, height_m = max(width_m, height_m / 1.2), max(height_m, width_m / 2.5)

    figure = blank_figure(1.0 + (COLUMN_IN - 0.55) * height_m / width_m, COLUMN_IN)
    figure.set_dpi(COLUMN_DPI)
    axes = figure.subplots()
    axes.add_patch(Circle(tuple(goal_m), radius_m, facecolor="0.93", edgecolor="0.4", linewidth=0.5, linestyle="--"))
    keys = axes.plot(*goal_m, "*", color="0.3", markersize=6, markeredgewidth=0, label="goal")
    colours = [_PATH_COLOURS[uav % len(_PATH_COLOURS)] for uav in range(len(paths))]
    axes.add_collection(LineCollection(list(paths), colors=colours, linewidth=0.7 if len(paths) < 15 else 0.3))
    for end, label, faces in ((0, "start", "white"), (-1, f"at {end_s:.0f} s", colours)) if len(poses) else ():
        axes.scatter(
            paths[:, end, 0], paths[:, end, 1], s=9, facecolors=faces, edgecolors=colours, linewidths=0.7, zorder=4
        )
        keys.append(_key("o", COLOURS[0], label, markerfacecolor="white" if end == 0 else COLOURS[0]))
    keys += _draw_obstacles(axes, log, settings.mission.goal_m[2])
    keys += _draw_scan(axes, log, poses, end_s / 2)
    if len(hits := log.table("collisions")):
        keys += axes.plot(*hits["position_m"][:, :2].T, "x", color="#B00020", markersize=4, zorder=5, label="collision")
    axes.set_aspect("equal")
    axes.set(xlim=middle[0] + np.array([-0.5, 0.5]) * width_m, ylim=middle[1] + np.array([-0.5, 0.5]) * height_m)
    axes.set_xlabel("east (m)", fontsize=COLUMN_TEXT_PT)
    axes.set_ylabel("north (m)", fontsize=COLUMN_TEXT_PT)
    axes.tick_params(labelsize=COLUMN_TEXT_PT)
    spacing = {"handlelength": 1, "columnspacing": 1, "handletextpad": 0.4}
    figure.legend(handles=keys, loc="outside lower center", ncols=3, fontsize=COLUMN_TEXT_PT, **spacing)
    return figure


def _key(marker: str, colour: str, label: str, markersize: float = 3, **style: Any) -> Line2D:
    return Line2D([], [], marker=marker, linestyle="", color=colour, label=label, markersize=markersize, **style)


def _draw_obstacles(axes: Any, log: Log, height_m: float) -> list[Line2D]:
    """Draw what reaches through `height_m` dark. A primitive that lies wholly above or below it is pale."""
    in_the_way: list[FloatArray] = []
    others: list[FloatArray] = []
    walls: list[FloatArray] = []
    for solid in placed_obstacles(log.scenario):
        if solid.mesh:
            triangles = (solid.centre_m + solid.mesh.vertices @ solid.rotation.T)[solid.mesh.triangles]
            walls += list(triangles[(triangles[..., 2] > height_m).sum(axis=1) % 3 > 0, :, :2])
        else:
            reaches = abs(solid.centre_m[2] - height_m) <= np.abs(solid.rotation[2]) @ solid.half_m
            (in_the_way if reaches else others).append(outline_of(solid, [0, 1]))
            walls += in_the_way[-1:] if reaches and solid.shape == BOX else []
    axes.add_collection(PolyCollection(in_the_way, color=_TREE, linewidth=0, zorder=3))
    axes.add_collection(PolyCollection(walls, color=_TREE, linewidth=0.4, zorder=3))  # which may have no thickness
    axes.add_collection(PolyCollection(others, color="0.8", alpha=0.5, linewidth=0, zorder=0))
    return [_key("o", _TREE, "obstacle, to scale", markersize=1.5)] if in_the_way or walls or others else []


def _draw_scan(axes: Any, log: Log, poses: Records, time_s: float) -> list[Line2D]:
    """Draw the rays that hit something in the logged scan that is nearest to `time_s`."""
    hits = rows_where(log, "scans", lambda rows: np.abs(rows["time_s"] - time_s) < 5)
    if not len(hits):
        return []
    nearest = hits[np.abs(hits["time_s"] - time_s).argmin()]
    hits = hits[(hits["uav"] == nearest["uav"]) & (hits["time_s"] == nearest["time_s"])]
    moment = np.abs(poses["time_s"][:, 0] - nearest["time_s"]).argmin()
    centre_m: FloatArray = poses["position_m"][moment, nearest["uav"], :2]
    rays = [[centre_m, hit_m] for hit_m in hits["position_m"][:, :2]]
    axes.add_collection(LineCollection(rays, colors=_SCAN, linewidth=0.25, alpha=0.7, zorder=1))
    return [Line2D([], [], color=_SCAN, linewidth=0.8, label=f"a scan at {nearest['time_s']:.0f} s")]
