"""Telling what kind of recording a path holds, and checking what it says of itself."""

from pathlib import Path

from swarmtwin.files.pose_bags import is_bag
from swarmtwin.files.source import Source
from swarmtwin.foundations.errors import InputError
from swarmtwin.recordings.bags import bag_footage
from swarmtwin.recordings.folders import image_footage
from swarmtwin.recordings.recording import Footage, Recording, Warn
from swarmtwin.recordings.spot_tables import table_footage
from swarmtwin.recordings.timeline import timeline_of
from swarmtwin.recordings.videos import is_video, video_footage

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt"}


def open_recording(
    path: Path, topic: str | None, rate_hz: float | None, bit_depth: int | None, warn: Warn
) -> Recording:
    if rate_hz is not None and not 0 < rate_hz <= 1e6:
        raise InputError(f"A frame rate of {rate_hz:g} Hz is impossible. Give the camera's rate.")
    if bit_depth is not None and not 8 <= bit_depth <= 16:
        raise InputError(f"A depth of {bit_depth} bits is impossible. Give 8 to 16.")
    if is_bag(path):
        footage = bag_footage(path, topic, warn)
    elif _TABLE_SUFFIXES & {suffix.lower() for suffix in path.suffixes[-2:]} and not path.is_dir():
        footage = table_footage(Source.read(path), warn, rate_hz)
    elif is_video(path):
        footage = video_footage(path, bool(rate_hz), warn)
    else:
        footage = image_footage(path, warn)
    timeline = timeline_of(str(path), footage.stamps_s, footage.counter, rate_hz, warn)
    return Recording(footage, timeline, _depth(path, footage, bit_depth, warn) if footage.has_images else 8)


def _depth(path: Path, footage: Footage, given: int | None, warn: Warn) -> int:
    """Cameras often put 10 or 12 bits at the low end of 16."""
    kind = next(footage.frames()).dtype
    if kind.kind == "f":
        raise InputError(f"{path} has floating-point pixels, whose scale is unknown. Save them with 8 or 16 bits.")
    if given or kind.itemsize == 1:
        return given or 8
    brightest = max(int(frame.max()) for frame in footage.frames())
    depth = next((bits for bits in (8, 10, 12) if brightest < 2**bits), 16)
    if depth < 16:
        warn(
            f"{path}: no pixel exceeds {brightest}, so they are read as {depth} bits. "
            "Give --bit-depth if that is wrong."
        )
    return depth
