"""A run as a short film: the swarm from above and aside, beside what one of its cameras sees."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from swarmtwin.engine.camera_feed import Frame
from swarmtwin.foundations.errors import InputError
from swarmtwin.log.analysis import poses_of
from swarmtwin.log.link_states import states_at
from swarmtwin.log.obstacles import placed_obstacles
from swarmtwin.log.reader import Log
from swarmtwin.report.figures.solid_faces import faces_of
from swarmtwin.report.pictures.overlays import INK, LEGEND, close_up, marked, nearest_uavs, write_in_a_row
from swarmtwin.report.style import CAUSE_COLOURS
from swarmtwin.scoring.causes import CAUSES, OUT_OF_RANGE

_SIDE = 420
_CAMERA_WIDTH = 540
_CLOSE_UPS = 3
_PICTURE_MS = 100
_SMOOTHING = 2  # the swarm is drawn this much larger and then reduced
_TILT = np.radians(40)
_VIEW = np.array([[0.94, -0.34, 0], [-0.34 * np.sin(_TILT), -0.94 * np.sin(_TILT), -np.cos(_TILT)]])
_GRID_M = 4
_ZOOM_STEP = 1.25
_ARM_M = 0.5  # twice the true one, so that the tilt shows
_LEGEND_COLUMNS, _LEGEND_LINE = 4, 16
_PAPER, _GRID, _INK, _OBSERVER = "#F8FAFC", "#DFE5EA", "#1B1F23", "#0072B2"
_DARK_LEVEL = 16  # the noise under it would make up most of the file


def write_animation(log: Log, frames: Iterable[Frame], uav: int, camera: str, file: Path) -> int:
    """A GIF with a picture for each of `frames`, which are those of `uav`'s `camera`. Returns their number."""
    swarm = _SwarmView(log, uav)
    pictures = []
    for frame in frames:
        picture = Image.new("RGB", (_SIDE + _CAMERA_WIDTH, _SIDE))
        picture.paste(swarm.at(frame.time_s))
        picture.paste(_camera_view(frame, f"UAV {uav}, {camera} camera"), (_SIDE, 0))
        pictures.append(picture)
    if not pictures:
        raise InputError("That camera delivers no frames in that time. Choose an earlier --start or another camera.")
    kept = [*map(ImageColor.getrgb, [_PAPER, _GRID, _INK, _OBSERVER, *CAUSE_COLOURS.values()]), *LEGEND.values()]
    palette = Image.new("P", (1, 1))
    palette.putpalette([*np.ravel(kept).tolist(), *np.repeat(np.arange(0, 256, 17), 3).tolist()])
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    first.save(file, "GIF", save_all=True, append_images=rest, duration=_PICTURE_MS, loop=0, optimize=True)
    return len(pictures)


def _camera_view(frame: Frame, title: str) -> Image.Image:
    frame = replace(frame, image=frame.image * (frame.image > _DARK_LEVEL))
    side = _CAMERA_WIDTH // _CLOSE_UPS
    rows, columns = frame.image.shape
    band = min(rows, columns * (_SIDE - side) // _CAMERA_WIDTH)
    whole = marked(frame, (rows - band) // 2, 0, (band, columns), 1)
    picture = Image.new("RGB", (_CAMERA_WIDTH, _SIDE))
    picture.paste(whole.resize((_CAMERA_WIDTH, band * _CAMERA_WIDTH // columns), Image.Resampling.LANCZOS))
    for place, uav in enumerate(nearest_uavs(frame, _CLOSE_UPS)):
        picture.paste(close_up(frame, uav, side), (place * side, _SIDE - side))
    write_in_a_row(picture, {title: INK} | LEGEND, (10, 8), 14)
    return picture


class _SwarmView:
    def __init__(self, log: Log, observer: int) -> None:
        settings = log.scenario.settings
        self._name, self._observer, self._poses = settings.name, observer, poses_of(log)
        self._faces = faces_of(placed_obstacles(log.scenario))
        self._targets = [link.target for link in log.result.links if link.observer == observer]
        pairs = np.array([(observer, target) for target in self._targets], int).reshape(-1, 2)
        self._states = states_at(log, pairs, self._poses["time_s"][:, 0])
        places = self._poses["position_m"] - self._poses["position_m"].mean(axis=1, keepdims=True)
        # It only ever zooms out, since a view that breathes would change every pixel of every picture.
        reach_m = np.maximum.accumulate(np.abs(places @ _VIEW.T).max(axis=(1, 2))).clip(3)
        self._zooms = 0.4 * _SMOOTHING * _SIDE / _ZOOM_STEP ** np.ceil(np.log(reach_m) / np.log(_ZOOM_STEP))

    def at(self, time_s: float) -> Image.Image:
        from scipy.spatial.transform import Rotation  # slow to import

        moment = min(int(np.searchsorted(self._poses["time_s"][:, 0], time_s)), len(self._poses) - 1)
        positions, zoom, side = self._poses["position_m"][moment], self._zooms[moment], _SMOOTHING * _SIDE
        middle, picture = positions.mean(axis=0), Image.new("RGB", (side, side), _PAPER)
        draw, font = ImageDraw.Draw(picture), ImageFont.load_default(14 * _SMOOTHING)

        def shown(points: Any) -> list[float]:
            return (side / 2 + zoom * (np.array(points) - middle) @ _VIEW.T).ravel().tolist()

        reach = _GRID_M * int(2 + (side / zoom + 2 * abs(middle[2])) / _GRID_M)
        x, y, _ = middle // _GRID_M * _GRID_M
        for step in range(-reach, reach + 1, _GRID_M):
            draw.line(shown([(x + step, y - reach, 0), (x + step, y + reach, 0)]), _GRID, _SMOOTHING)
            draw.line(shown([(x - reach, y + step, 0), (x + reach, y + step, 0)]), _GRID, _SMOOTHING)
        for face in self._faces:
            draw.polygon(shown(face), CAUSE_COLOURS["out_of_view"])
        for target, cause in zip(self._targets, self._states[:, moment], strict=True):
            if cause != OUT_OF_RANGE:
                draw.line(shown(positions[[self._observer, target]]), CAUSE_COLOURS[CAUSES[cause]], 2 * _SMOOTHING)
        arms = (
            np.clip(_ARM_M, 4 * _SMOOTHING / zoom, 11 * _SMOOTHING / zoom)
            * np.array([(1, 1, 0), (-1, -1, 0), (1, -1, 0), (-1, 1, 0)])
            / 2**0.5
        )
        turns = np.linspace(0, 2 * np.pi, 17)
        rotor = 0.6 * arms[0, 0] * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
        for uav, (position, attitude) in enumerate(zip(positions, self._poses["attitude"][moment], strict=True)):
            body, colour = Rotation.from_quat(attitude), _OBSERVER if uav == self._observer else _INK
            for line in (arms[:2], arms[2:], *(arm + rotor for arm in arms)):
                draw.line(shown(position + body.apply(line)), colour, 3)
            draw.text(np.add(shown(position), (28, -42)).tolist(), str(uav), colour, font)
        draw.text((20, 16), f"{self._name}   {time_s:.1f} s", _INK, font)
        self._draw_legend(draw)
        return picture.reduce(_SMOOTHING)

    @cached_property
    def legend(self) -> dict[str, str]:
        """The colour of each state that the observer's links ever have."""
        names = [CAUSES[cause] for cause in np.unique(self._states) if cause != OUT_OF_RANGE]
        return {name: CAUSE_COLOURS[name] for name in names}

    def _draw_legend(self, draw: ImageDraw.ImageDraw) -> None:
        side, line = _SMOOTHING * _SIDE, _SMOOTHING * _LEGEND_LINE
        font, rows = ImageFont.load_default(12 * _SMOOTHING), len(self.legend) // _LEGEND_COLUMNS + 1
        draw.rectangle((0, side - (rows + 0.5) * line, side, side), _PAPER)
        for place, (name, colour) in enumerate({f"Links of UAV {self._observer}": None, **self.legend}.items()):
            row, column = divmod(place, _LEGEND_COLUMNS)
            x, y = 20 + column * (side - 20) // _LEGEND_COLUMNS, side - (rows - row - 0.2) * line
            if colour:
                draw.line((x, y, x + line, y), colour, 4 * _SMOOTHING)
            draw.text((x + 1.3 * line * bool(colour), y), name, _INK if colour else _OBSERVER, font, "lm")
