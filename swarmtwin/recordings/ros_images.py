"""The pixels of a ROS image message."""

import re
from typing import Any

import numpy as np

from swarmtwin.files.images import read_pixels
from swarmtwin.files.source import Source
from swarmtwin.foundations.errors import InputError

_COLOUR = re.compile(r"(?:rgb|bgr)(a?)(8|16)")
_PLAIN = re.compile(r"(?:mono|bayer_[rgb]{4})(8|16)|(8|16)uc([134])")
_LUMA_BYTE = {"yuv422": 1, "uyvy": 1, "yuv422_yuy2": 0, "yuyv": 0}  # of each pair
_PLANAR = ("nv12", "nv21", "nv24")  # the grey image comes first


def message_pixels(message: Any, name: str) -> np.ndarray:
    """A Bayer mosaic is taken as it is, each pixel with its own value."""
    if not hasattr(message, "encoding"):
        return read_pixels(Source(name, bytes(message.data)))
    encoding, height, width = message.encoding.lower(), message.height, message.width
    step = width if encoding in _PLANAR and message.step * height >= len(message.data) else message.step
    rows = np.asarray(message.data)[: height * step].reshape(height, step)
    if encoding in _LUMA_BYTE:
        return rows[:, _LUMA_BYTE[encoding] : 2 * width : 2]
    if colour := _COLOUR.fullmatch(encoding):
        channels, size = 3 + bool(colour[1]), int(colour[2]) // 8
    elif plain := _PLAIN.fullmatch("mono8" if encoding in _PLANAR else encoding):
        channels, size = int(plain[3] or 1), int(plain[1] or plain[2]) // 8
    else:
        raise InputError(f"{name} has images encoded as {message.encoding}. Convert them to mono8 or mono16.")
    values = np.ascontiguousarray(rows[:, : width * channels * size]).view(
        f"{'>' if message.is_bigendian else '<'}u{size}"
    )
    return values.reshape(height, width, channels) if channels > 1 else values
