"""A camera's frame with its tracks and the truth drawn on it, and close-ups of the UAVs in it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from swarmtwin.engine.camera_feed import Frame
from swarmtwin.foundations.arrays import FloatArray, Record, Records

RIGHT, WRONG, UNKNOWN, TRUTH, INK = (255, 200, 0), (255, 60, 220), (150, 150, 150), (86, 180, 233), (255, 255, 255)
LEGEND = {"right ID": RIGHT, "wrong ID": WRONG, "no ID": UNKNOWN, "true marker and UAV": TRUTH}
_ZOOM = 2
_CLOSE_UP_PX = 240
_NEAR_PX = 6.0  # a dark track is only a prediction, and may be this far from its marker

Box = tuple[float, float, float, float]


def overlay(frame: Frame) -> Image.Image:
    """The frame enlarged, over a row of close-ups."""
    rows, columns = frame.image.shape
    whole, count = marked(frame, 0, 0, (rows, columns), _ZOOM), max(_ZOOM * columns // _CLOSE_UP_PX, 1)
    side = whole.width // count
    picture = Image.new("RGB", (whole.width, whole.height + side))
    picture.paste(whole)
    for place, uav in enumerate(nearest_uavs(frame, count)):
        picture.paste(close_up(frame, uav, side), (place * side, whole.height))
    write_in_a_row(picture, {f"{frame.time_s:.3f} s": INK} | LEGEND, (10, 8), 18)
    return picture


def write_in_a_row(picture: Image.Image, texts: Mapping[str, Any], start: tuple[float, float], size: int) -> None:
    draw, font, (x, y) = ImageDraw.Draw(picture), ImageFont.load_default(size), start
    for text, colour in texts.items():
        draw.text((x, y), text, colour, font)
        x += draw.textlength(text, font) + size


def nearest_uavs(frame: Frame, count: int) -> list[int]:
    """Those that look largest, in order of their numbers."""
    markers = _visible_markers(frame)
    sizes = {uav: np.ptp(_places(markers[markers["uav"] == uav]), axis=0).max() for uav in set(markers["uav"].tolist())}
    return sorted(sorted(sizes, key=lambda uav: -sizes[uav])[:count])


def close_up(frame: Frame, uav: int, side: int) -> Image.Image:
    """A square around a UAV's markers, with dim pixels brightened."""
    places = _places(frame.truth[frame.truth["uav"] == uav])
    zoom = max(int(side / max(1.4 * np.ptp(places, axis=0).max() + 12, 40)), 1)
    span = -(-side // zoom)
    left, top = np.rint((places.min(axis=0) + places.max(axis=0) - span) / 2).astype(int).tolist()
    brightened = replace(frame, image=(255 * (np.arange(256) / 255) ** 0.7).astype(np.uint8)[frame.image])
    picture = marked(brightened, top, left, (span, span), zoom).crop((0, 0, side, side))
    ImageDraw.Draw(picture).rectangle((0, 0, side - 1, side - 1), outline=(80, 80, 80))
    return picture


def marked(frame: Frame, top: int, left: int, shape: tuple[int, int], zoom: int) -> Image.Image:
    """A part of the frame, with a ring on each track, its ID above, and each UAV's true markers and number below."""
    part = Image.fromarray(frame.image).crop((left, top, left + shape[1], top + shape[0]))
    picture = part.resize((zoom * shape[1], zoom * shape[0]), Image.Resampling.NEAREST).convert("RGB")
    draw, font, radius = ImageDraw.Draw(picture), ImageFont.load_default(18), 4 + 1.5 * zoom

    def shown(rows: Records) -> FloatArray:
        return (_places(rows) - (left, top) + 0.5) * zoom - 0.5

    rings = [(x - radius, y - radius, x + radius, y + radius) for x, y in shown(frame.tracks).tolist()]
    taken: list[Box] = list(rings)

    def label(text: str, x: float, y: float, direction: int, colour: tuple[int, int, int]) -> None:
        """Step away from the light until the label is free. In a crowd, leave it out."""
        half = draw.textlength(text, font) / 2 + 3
        for step in range(4 if 0 <= x < picture.width and 0 <= y < picture.height else 0):
            middle, centre = y + direction * (radius + 13 + 20 * step), min(max(x, half), picture.width - half)
            box = (centre - half, middle - 9, centre + half, middle + 9)
            if not any(box[0] < old[2] and old[0] < box[2] and box[1] < old[3] and old[1] < box[3] for old in taken):
                taken.append(box)
                draw.text((centre, middle), text, colour, font, "mm")
                return

    markers = _visible_markers(frame)
    for x, y in shown(markers).tolist():
        draw.line([x, y + radius + 1, x, y + radius + 5], TRUTH, 2)
    for uav in np.unique(markers["uav"]):
        places = shown(markers[markers["uav"] == uav])
        label(f"UAV {uav}", places[:, 0].mean(), places[:, 1].max() + 4, 1, TRUTH)
    for ring, track in zip(rings, frame.tracks, strict=True):
        colour = colour_of(track, frame.truth)
        draw.ellipse(ring, outline=colour, width=1 + (colour == WRONG))
        if track["id"] >= 0:
            label(str(track["id"]), ring[0] + radius, ring[1] + radius, -1, colour)
    return picture


def colour_of(track: Record, truth: Records) -> tuple[int, int, int]:
    """An ID is right if a marker that blinks it lies under its track."""
    if track["id"] < 0:
        return UNKNOWN
    near = np.hypot(truth["row"] - track["row"], truth["column"] - track["column"]) <= _NEAR_PX
    return RIGHT if track["id"] in truth["id"][near] else WRONG


def _visible_markers(frame: Frame) -> Records:
    return frame.truth[(frame.truth["uav"] >= 0) & ~frame.truth["occluded"] & frame.truth["in_range"]]


def _places(rows: Records) -> FloatArray:
    return np.column_stack([rows["column"], rows["row"]])
