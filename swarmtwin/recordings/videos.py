"""A video file as a recording."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.files.images import MAX_SIDE_PX
from swarmtwin.foundations.errors import InputError, import_extra
from swarmtwin.recordings.recording import Footage

_SUFFIXES = {".avi", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".mpg", ".mpeg", ".ts", ".wmv", ".h264", ".mjpeg", ".ogv"}
_LOSSLESS = {"rawvideo", "ffv1", "huffyuv", "ffvhuff", "utvideo", "png"}
_CONTAINERS = "avi,mov,matroska,mpeg,mpegts,mpegvideo,asf,h264,mjpeg,ogg"  # a playlist would open other files


def is_video(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and path.is_file()


def video_footage(path: Path) -> Footage:
    av = import_extra("av", "video", f"Reading the video {path}")

    def decoded() -> Iterator[Any]:
        try:
            with path.open("rb") as file, av.open(file, options={"format_whitelist": _CONTAINERS}) as container:
                for frame in container.decode(video=0):
                    yield frame, container.streams.video[0].codec_context.name
        except (av.FFmpegError, OSError, IndexError):
            raise InputError(f"{path} is not a readable video. Copy it again, or save its frames as PNG.") from None

    def frames() -> Iterator[np.ndarray]:
        for frame, _ in decoded():
            yield frame.to_ndarray(format="gray16le" if frame.format.components[0].bits > 8 else "gray")

    facts = [(frame.time, (frame.width, frame.height), codec) for frame, codec in decoded()]
    times_s, sizes, codecs = zip(*facts, strict=True) if facts else ((), (), ())
    if len({*sizes}) != 1 or max(sizes[0]) > MAX_SIDE_PX:
        raise InputError(f"{path} has no frames, or none of one size up to {MAX_SIDE_PX} pixels. Export it again.")
    stamps_s = {} if None in times_s else {"the video's times": np.array(times_s, float)}
    return Footage(frames, stamps_s, np.arange(len(facts), dtype=float), True, is_jpeg=codecs[0] not in _LOSSLESS)
