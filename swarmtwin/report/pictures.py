"""Camera frames as pictures: raw PNGs, overlays and animations."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from swarmtwin.engine.camera_feed import Frame
from swarmtwin.errors import InputError
from swarmtwin.files.output import new_file, new_files, refuse_existing

_ZOOM = 2
_IDENTIFIED, _UNKNOWN, _TRUTH, _INK = (255, 200, 0), (240, 90, 40), (86, 180, 233), (255, 255, 255)
_RING_PX = 7
_GIF_FRAME_MS = 50  # a third of real speed; viewers do not honour 60 frames a second
_MAX_GIF_FRAMES = 600  # Pillow holds them all in memory
# Sixty-four greys and the overlay's own colours, so that nothing flickers from frame to frame.
_PALETTE = [level for grey in range(0, 256, 4) for level in (grey,) * 3] + [*_IDENTIFIED, *_UNKNOWN, *_TRUTH, *_INK]

Box = tuple[float, float, float, float]


def overlay(frame: Frame) -> Image.Image:
    """The frame enlarged, with a ring on each track, its ID above, and each UAV's true markers and number below."""
    picture = Image.fromarray(frame.image.repeat(_ZOOM, axis=0).repeat(_ZOOM, axis=1)).convert("RGB")
    draw, font = ImageDraw.Draw(picture), ImageFont.load_default(18)
    rings = [(x - _RING_PX, y - _RING_PX, x + _RING_PX, y + _RING_PX) for x, y in _places(frame.tracks).tolist()]
    taken: list[Box] = list(rings)

    def label(text: str, x: float, y: float, direction: int, colour: tuple[int, int, int]) -> None:
        """Step away from the light until the label is free. In a crowd, leave it out."""
        half = draw.textlength(text, font) / 2 + 3
        for step in range(4):
            middle, centre = y + direction * (20 + 20 * step), min(max(x, half), picture.width - half)
            box = (centre - half, middle - 9, centre + half, middle + 9)
            if not any(
                box[0] < other[2] and other[0] < box[2] and box[1] < other[3] and other[1] < box[3] for other in taken
            ):
                taken.append(box)
                draw.text((centre, middle), text, colour, font, "mm")
                return

    markers = frame.truth[(frame.truth["uav"] >= 0) & ~frame.truth["occluded"] & frame.truth["in_range"]]
    for x, y in _places(markers).tolist():
        draw.line([x, y + _RING_PX + 1, x, y + _RING_PX + 5], _TRUTH, 2)
    for uav in np.unique(markers["uav"]):
        places = _places(markers[markers["uav"] == uav])
        label(f"UAV {uav}", places[:, 0].mean(), places[:, 1].max() + 4, 1, _TRUTH)
    for ring, output in zip(rings, frame.tracks["id"].tolist(), strict=True):
        draw.ellipse(ring, outline=_IDENTIFIED if output >= 0 else _UNKNOWN)
        if output >= 0:
            label(str(output), ring[0] + _RING_PX, ring[1] + _RING_PX, -1, _IDENTIFIED)
    x = 10.0
    for text, colour in (
        (f"{frame.time_s:.3f} s", _INK),
        ("track and its ID", _IDENTIFIED),
        ("track without ID", _UNKNOWN),
        ("true marker and UAV", _TRUTH),
    ):
        draw.text((x, 8), text, colour, font)
        x += draw.textlength(text, font) + 24
    return picture


def _places(rows: np.ndarray) -> np.ndarray:
    return (np.column_stack([rows["column"], rows["row"]]) + 0.5) * _ZOOM - 0.5


def write_frames(frames: Iterable[Frame], folder: Path | None, gif: Path | None, labelled: bool, force: bool) -> int:
    """Write a PNG for each frame into `folder`, an animation to `gif`, or both. Returns the number of frames."""
    animation, count = [], 0
    with ExitStack() as stack:
        drafts = stack.enter_context(new_files(folder, force)) if folder else None
        gif_draft = stack.enter_context(new_file(gif, force)) if gif else None
        for name, picture in _pictures(frames, labelled):
            count += 1
            if folder and drafts:
                refuse_existing(folder / name, force)
                picture.save(drafts / name, compress_level=1)
            if gif:
                if count > _MAX_GIF_FRAMES:
                    raise InputError(f"A GIF may have up to {_MAX_GIF_FRAMES} frames. Lower --count.")
                animation.append(_indexed(picture))
        if gif_draft:
            animation[0].save(
                gif_draft, "GIF", save_all=True, append_images=animation[1:], duration=_GIF_FRAME_MS, loop=0
            )
    return count


def _pictures(frames: Iterable[Frame], labelled: bool) -> Iterator[tuple[str, Image.Image]]:
    frame = None
    for frame in frames:
        yield f"frame_{frame.index:06}.png", overlay(frame) if labelled else Image.fromarray(frame.image)
    if frame is None:
        raise InputError("That camera delivers no frames in that time. Choose an earlier --start or another camera.")


def _indexed(picture: Image.Image) -> Image.Image:
    palette = Image.new("P", (1, 1))
    palette.putpalette(_PALETTE)
    return picture.convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE)
