"""A video file as a recording, with the pixels and times that its frames would give as images."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.files.images import MAX_SIDE_PX, opened_image
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.errors import InputError, Warn, import_extra
from swarmtwin.recordings.folders import IMAGE_SUFFIXES
from swarmtwin.recordings.recording import Footage

_LOSSLESS = {"rawvideo", "ffv1", "huffyuv", "ffvhuff", "utvideo", "png"}
_ONLY_THIS_FILE = {"protocol_whitelist": "none"}  # a playlist would open other files and hosts
_MISSING_AT_THE_END = 2.5  # frames; a container's stated length may be off by one or two


def is_video(path: Path) -> bool:
    """Whether it is a file but no image. Pillow also opens MPEG, and takes a stream of JPEGs for its first."""
    if not path.is_file() or path.suffix.lower() in IMAGE_SUFFIXES:
        return False
    with suppress(InputError), opened_image(path, str(path)) as image:
        return image.format == "MPEG" or path.suffix.lower() in (".mjpeg", ".mjpg")
    return True


def video_footage(path: Path, has_rate: bool, warn: Warn) -> Footage:
    """`has_rate` says that the user gave the frame rate."""
    av = import_extra("av", "video", f"Reading {path}, which is no image, as a video")
    faults: list[str] = []
    with _opened(av, path) as stream:
        facts = [(frame.time, (frame.width, frame.height)) for frame in _decoded(av, stream, faults)]
        codec, sizes = stream.codec_context.name, {size for _, size in facts}
        if len(sizes) != 1 or max(facts[0][1]) > MAX_SIDE_PX:
            found = ", ".join(f"{width}×{height}" for width, height in sorted(sizes)) or "none that can be decoded"
            raise InputError(
                f"{path} has {codec} frames: {found}. Export it again, in one size of up to {MAX_SIDE_PX} pixels."
            )
        times_s = _times_s(av, stream, [time_s for time_s, _ in facts])
        if faults or (times_s is not None and _ends_early(stream, times_s)):
            warn(f"{path} is cut off or damaged. Its {len(facts)} whole frames are read. Copy it again for the rest.")
    if times_s is None and not has_rate:
        warn(f"{path} states no frame rate, so 60 Hz is assumed. Give --rate-hz.")

    def frames() -> Iterator[np.ndarray]:
        with _opened(av, path) as stream:
            yield from map(_pixels_of, _decoded(av, stream, []))

    stamps_s = {} if times_s is None else {"the video's times": times_s}
    return Footage(frames, stamps_s, np.arange(len(facts), dtype=float), True, is_jpeg=codec not in _LOSSLESS)


@contextmanager
def _opened(av: Any, path: Path) -> Iterator[Any]:
    """Open the file's main video stream."""
    cure = "Copy it again, or save its frames as PNG."
    try:
        with path.open("rb") as file, av.open(file, options=_ONLY_THIS_FILE, metadata_errors="replace") as container:
            stream = container.streams.best("video")
            if not (stream and stream.codec_context) or container.format.name == "tty":
                codecs = [
                    f"{each.type} ({getattr(each.codec_context, 'name', 'unknown')})" for each in container.streams
                ]
                raise InputError(f"{path} is not a readable video. It holds {', '.join(codecs) or 'nothing'}. {cure}")
            yield stream
    except (av.FFmpegError, OSError) as error:
        raise InputError(f"{path} is not a readable video or image ({error.strerror}). {cure}") from None


def _decoded(av: Any, stream: Any, faults: list[str]) -> Iterator[Any]:
    """Yield the frames that are whole, and note the others in `faults`."""
    try:
        for packet in stream.container.demux(stream):
            try:
                if packet.is_corrupt:
                    faults.append("a packet is incomplete")
                elif packet.size:
                    yield from _whole(packet.decode(), faults)
            except av.FFmpegError as error:
                faults.append(str(error))
    except av.FFmpegError as error:
        faults.append(str(error))
    with suppress(av.FFmpegError):
        yield from _whole(stream.decode(None), faults)


def _whole(frames: list[Any], faults: list[str]) -> list[Any]:
    faults += ["a frame is damaged" for frame in frames if frame.is_corrupt]
    return [frame for frame in frames if not frame.is_corrupt]


def _times_s(av: Any, stream: Any, stated_s: list[float | None]) -> FloatArray | None:
    """A raw stream has no times, and FFmpeg makes some up. Only its codec may know the rate."""
    container_format = stream.container.format
    is_raw = container_format.flags & av.format.Flags.no_timestamps.value or container_format.name.endswith("_pipe")
    if is_raw or None in stated_s:
        rate_hz = None if stream.codec_context.name == "mjpeg" else stream.codec_context.framerate
        return np.arange(len(stated_s)) / float(rate_hz) if rate_hz else None
    times_s = np.array(stated_s, float)
    if container_format.name == "avi":  # it times the frames in the order of decoding, and not of showing
        times_s.sort()
    # A container may round its times, as Matroska does to milliseconds.
    rate_hz = float(stream.average_rate or stream.guessed_rate or 1)
    even_s = times_s[0] + np.rint((times_s - times_s[0]) * rate_hz) / rate_hz
    return even_s if np.abs(even_s - times_s).max() <= stream.time_base else times_s


def _ends_early(stream: Any, times_s: FloatArray) -> bool:
    container, step_s = stream.container, float(np.median(np.diff(times_s))) if len(times_s) > 1 else np.inf
    stated_s = float((stream.duration or 0) * stream.time_base)
    if not stated_s and len(container.streams) == 1:  # beside sound, the container's length may be the sound's
        stated_s = (container.duration or 0) / 1e6 - times_s[0]
    return bool(stated_s - np.ptp(times_s) > (1 + _MISSING_AT_THE_END) * step_s)


def _pixels_of(frame: Any) -> np.ndarray:
    """Return the frame in grey or in colour, turned and mirrored as a player shows it."""
    layout = frame.format
    is_grey = len(layout.components) < 3 and not layout.has_palette
    formats = ("gray", "gray16le") if is_grey else ("rgb24", "rgb48le")
    pixels = frame.to_ndarray(format=formats[max(each.bits for each in layout.components) > 8])
    if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
        return pixels
    # A point (x, y) is shown at (a x + c y, b x + d y).
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5]
    if abs(b) > abs(a):
        pixels, a, d = pixels.swapaxes(0, 1), c, b
    return pixels[:: -1 if d < 0 else 1, :: -1 if a < 0 else 1]
