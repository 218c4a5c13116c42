"""The poses in a ROS bag or an MCAP file, as a table."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from swarmtwin.files.source import MAX_FILE_BYTES, Source
from swarmtwin.files.table import MAX_LINES
from swarmtwin.foundations.errors import InputError, import_extra

STORAGE_SUFFIXES = (".db3", ".mcap")

_POSE_TYPES = {
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/TransformStamped",
    "nav_msgs/msg/Odometry",
}
_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_HEADER = "topic,stamp_ns,time_ns,x_m,y_m,z_m,qx,qy,qz,qw"


def storage_files(folder: Path) -> list[Path]:
    files = [file for file in folder.iterdir() if file.name.removesuffix(".zstd").endswith(STORAGE_SUFFIXES)]
    return sorted(files, key=lambda file: (len(file.name), file.name))


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / "metadata.yaml").is_file() or bool(storage_files(path))
    suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
    return path.name == "metadata.yaml" or bool({".bag", *STORAGE_SUFFIXES} & suffixes)


def poses_as_table(path: Path) -> Source:
    """A row for each pose, with its topic. Only a bag without a topic of poses gives those of `/tf`."""
    highlevel = import_extra("rosbags.highlevel", "ros", "Reading a bag")
    typesys = import_extra("rosbags.typesys", "ros", "Reading a bag")
    bag = path.parent if path.name == "metadata.yaml" else path
    parts = storage_files(bag) if bag.is_dir() and not (bag / "metadata.yaml").is_file() else [bag]
    lines = [_HEADER]
    try:
        for part in parts:
            with highlevel.AnyReader([part], default_typestore=typesys.get_typestore(typesys.Stores.LATEST)) as reader:
                lines += _rows(reader)
    except Exception as error:  # a damaged bag fails in many ways, in several libraries
        raise InputError(f"{path} cannot be read as a ROS bag ({error}). Copy it again, or reindex it.") from None
    if len(lines) == 1:
        raise InputError(f"{path} has no poses. Record a topic of PoseStamped, Odometry or TransformStamped, or /tf.")
    data = "\n".join(lines).encode()
    if len(lines) > MAX_LINES or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} has {len(lines) - 1:,} poses, which are too many. Filter it down to one topic.")
    return Source(str(path), data)


def _rows(reader: Any) -> Iterator[str]:
    connections = [each for each in reader.connections if each.msgtype in _POSE_TYPES] or [
        each for each in reader.connections if each.msgtype == _TRANSFORMS and not each.topic.endswith("_static")
    ]
    for connection, recorded_ns, data in reader.messages(connections=connections) if connections else ():
        message = reader.deserialize(data, connection.msgtype)
        for each in getattr(message, "transforms", [message]):
            if hasattr(each, "transform"):
                place, turn = each.transform.translation, each.transform.rotation
            else:
                pose = getattr(each.pose, "pose", each.pose)
                place, turn = pose.position, pose.orientation
            name = connection.topic if each is message else each.child_frame_id
            stamp_ns = each.header.stamp.sec * 10**9 + each.header.stamp.nanosec
            numbers = (f"{value:.12g}" for value in (place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w))
            yield f"{name},{stamp_ns},{recorded_ns},{','.join(numbers)}"
