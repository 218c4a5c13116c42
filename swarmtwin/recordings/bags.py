"""An image topic in a ROS 1 or ROS 2 bag as a recording."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.arrays import Image
from swarmtwin.errors import InputError, import_extra, suggest
from swarmtwin.files.images import read_image, to_grey
from swarmtwin.files.source import Source

RAW_IMAGE = "sensor_msgs/msg/Image"
_COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
# Channels, and bytes in each.
_ENCODINGS = {
    "mono8": (1, 1),
    "8uc1": (1, 1),
    "mono16": (1, 2),
    "16uc1": (1, 2),
    "rgb8": (3, 1),
    "bgr8": (3, 1),
    "rgba8": (4, 1),
    "bgra8": (4, 1),
}


def is_bag(path: Path) -> bool:
    return path.suffix.lower() in (".bag", ".db3", ".mcap") or (path / "metadata.yaml").is_file()


def bag_frames(path: Path, topic: str | None) -> Iterator[tuple[float, Image]]:
    """Images with the times in their headers, counted from the first."""
    highlevel = import_extra("rosbags.highlevel", "ros", "Reading a bag")
    typesys = import_extra("rosbags.typesys", "ros", "Reading a bag")
    if not path.exists():
        Source.read(path)
    first_ns = None
    try:
        with highlevel.AnyReader([path], default_typestore=typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)) as reader:
            for connection, recorded_ns, data in reader.messages(connections=_connections(reader, path, topic)):
                message = reader.deserialize(data, connection.msgtype)
                time_ns = (message.header.stamp.sec * 10**9 + message.header.stamp.nanosec) or recorded_ns
                first_ns = time_ns if first_ns is None else first_ns
                raw = connection.msgtype == RAW_IMAGE
                yield (
                    (time_ns - first_ns) / 1e9,
                    _pixels(message, path) if raw else read_image(Source(str(path), bytes(message.data))),
                )
    except InputError:
        raise
    except Exception as error:  # a damaged bag fails in many ways, in several libraries
        raise InputError(f"{path} cannot be read as a ROS bag ({error}). Reindex it or copy it again.") from None


def _connections(reader: Any, path: Path, topic: str | None) -> list[Any]:
    images = [each for each in reader.connections if each.msgtype in (RAW_IMAGE, _COMPRESSED_IMAGE)]
    topics = sorted({each.topic for each in images})
    if not topics:
        raise InputError(f"{path} has no image topic. Record one of type sensor_msgs/Image.")
    if topic is None and len(topics) > 1:
        raise InputError(f"{path} has several image topics. Name one with --topic: {', '.join(topics)}.")
    if topic is not None and topic not in topics:
        raise InputError(f"{path} has no image topic {topic}. {suggest(topic, topics)}")
    return [each for each in images if topic in (None, each.topic)]


def _pixels(message: Any, path: Path) -> Image:
    if message.encoding.lower() not in _ENCODINGS:
        raise InputError(f"{path} has images encoded as {message.encoding}. Convert them to mono8.")
    channels, size = _ENCODINGS[message.encoding.lower()]
    rows = np.asarray(message.data).reshape(message.height, message.step)[:, : message.width * channels * size]
    values = np.ascontiguousarray(rows).view(f"{'>' if message.is_bigendian else '<'}u{size}")
    return to_grey(values.reshape(message.height, message.width, channels) if channels > 1 else values)
