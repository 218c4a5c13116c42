"""A stepped run from above, quickly enough for a video of each episode."""

import numpy as np
from PIL import Image as Pictures
from PIL import ImageDraw

from swarmtwin.foundations.arrays import Image
from swarmtwin.foundations.geometry import headings_of
from swarmtwin.stepping import SteppedRun

_SIDE_PX, _RADIUS_PX = 480, 7
_MARGIN_M, _GRID_M = 3.0, 5.0
_MOST_LINES = 40
_LEADER, _FOLLOWER, _CRASHED, _GRID = "#D55E00", "#0072B2", "#000000", "#DDDDDD"


def from_above(run: SteppedRun) -> Image:
    """(480, 480, 3), north up, centred on the swarm. The grid stands on the ground, so that motion shows."""
    positions_m = run.positions_m[:, :2]
    middle_m = (positions_m.min(axis=0) + positions_m.max(axis=0)) / 2
    reach_m = _GRID_M * np.ceil((np.abs(positions_m - middle_m).max() + _MARGIN_M) / _GRID_M)
    grid_m = _GRID_M * np.ceil(2 * reach_m / _GRID_M / _MOST_LINES)

    def pixels(points_m: np.ndarray) -> list[list[float]]:
        return list((_SIDE_PX / 2 * (1 + (points_m - middle_m) * [1, -1] / reach_m)).tolist())

    picture = Pictures.new("RGB", (_SIDE_PX, _SIDE_PX), "white")
    pen = ImageDraw.Draw(picture)
    for x, y in pixels(grid_m * (np.floor((middle_m - reach_m) / grid_m) + np.arange(_MOST_LINES + 2)[:, None])):
        pen.line([(x, 0), (x, _SIDE_PX)], _GRID)
        pen.line([(0, y), (_SIDE_PX, y)], _GRID)
    for uav, ((x, y), heading) in enumerate(zip(pixels(positions_m), headings_of(run.attitudes), strict=True)):
        colour = _CRASHED if uav in run.collided else _LEADER if uav in run.settings.control.leaders else _FOLLOWER
        pen.ellipse([x - _RADIUS_PX, y - _RADIUS_PX, x + _RADIUS_PX, y + _RADIUS_PX], colour)
        pen.line([(x, y), (x + 2 * _RADIUS_PX * np.cos(heading), y - 2 * _RADIUS_PX * np.sin(heading))], colour, 3)
        pen.text((x + _RADIUS_PX, y + _RADIUS_PX), str(uav), "black")
    pen.text((8, 6), f"{run.time_s:.2f} s, grid {grid_m:g} m", "black")
    return np.array(picture)
