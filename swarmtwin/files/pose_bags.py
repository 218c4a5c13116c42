"""The poses in a ROS bag or an MCAP file, as a table."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.files.geodesy import from_ned
from swarmtwin.files.source import MAX_FILE_BYTES, Source
from swarmtwin.files.table import MAX_LINES
from swarmtwin.files.tf_tree import PoseTrack, frames_above, in_root_frame
from swarmtwin.foundations.errors import InputError, import_extra

STORAGE_SUFFIXES = (".db3", ".mcap")

# The kinds of message. Without `select`, the flight is looked for in the first kind that the bag has.
_KINDS = {
    "geometry_msgs/msg/PoseStamped": "pose",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "pose",
    "geometry_msgs/msg/TransformStamped": "pose",
    "nav_msgs/msg/Odometry": "pose",
    "tf2_msgs/msg/TFMessage": "tf",
    "tf/msg/tfMessage": "tf",
    "geometry_msgs/msg/Pose": "other",
    "geometry_msgs/msg/PointStamped": "other",
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": "other",
    "px4_msgs/msg/VehicleOdometry": "other",
    "px4_msgs/msg/VehicleLocalPosition": "other",
}
_HEADER = "topic,body_name,stamp_ns,time_ns,x_m,y_m,z_m,qx,qy,qz,qw"
_AT_THE_ROOT_M = 0.1
_MOST_SPARE_ROWS = 200_000  # of what is read only if it is selected

Tracks = dict[str, dict[str, PoseTrack]]  # by kind, and then by topic or frame


def storage_files(folder: Path) -> list[Path]:
    files = [file for file in folder.iterdir() if file.name.removesuffix(".zstd").endswith(STORAGE_SUFFIXES)]
    return sorted(files, key=lambda file: (len(file.name), file.name))


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / "metadata.yaml").is_file() or bool(storage_files(path))
    suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
    return path.name == "metadata.yaml" or bool({".bag", *STORAGE_SUFFIXES} & suffixes)


def poses_as_table(path: Path, follows_tf: bool = True) -> Source:
    """Write a row for each pose. Only those that may be the flight have their name under `topic` as well.

    Poses are put in the root frame of the TF tree. `reading: former` turns `follows_tf` off.
    """
    tracks, contents = _read_tracks(path, follows_tf)
    tree = {name.strip("/"): track for name, track in (tracks["static"] | tracks["tf"]).items()}
    topics = {name: _in_tree(track, tree) for name, track in (tracks["pose"] | tracks["other"]).items()}
    # A frame is read at the times of the busiest transform above it, since its own may be static.
    frames = {
        name: in_root_frame(track, tree, max([track, *map(tree.__getitem__, frames_above(track, tree))], key=_count))
        for name, track in (tracks["tf"] | tracks["static"] | tracks["tf"]).items()
    }
    flights = _flights(tracks, tree) if follows_tf else [*tracks["pose"]] or [*tracks["tf"]]
    if not flights:
        raise InputError(
            f"{path} has no poses that are read here. It holds {', '.join(contents) or 'no topics'}. "
            "Record /tf or a topic of PoseStamped or Odometry, or export the poses as a table."
        )
    lines, spare_rows = [_HEADER], 0
    for name, track in (topics | frames).items():
        spare_rows += 0 if name in flights else _count(track)
        if name in flights or spare_rows <= _MOST_SPARE_ROWS:
            for (stamp_ns, recorded_ns), pose in zip(track.times_ns.tolist(), track.poses.tolist(), strict=True):
                numbers = ",".join(f"{value:.12g}" for value in pose)
                lines.append(f"{name if name in flights else ''},{name},{stamp_ns},{recorded_ns},{numbers}")
    data = "\n".join(lines).encode()
    if len(lines) > MAX_LINES or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} has {len(lines) - 1:,} poses, which are too many. Filter it down to one topic.")
    return Source(str(path), data)


def _count(track: PoseTrack) -> int:
    return len(track.poses)


def _in_tree(track: PoseTrack, tree: dict[str, PoseTrack]) -> PoseTrack:
    """A tree may have the UAV as its root, as MRS's has. The UAV stands still in that, so the tree is not used."""
    placed = in_root_frame(track, tree, track)
    is_the_root = (np.abs(placed.poses[:, :3]) < _AT_THE_ROOT_M).mean() > 0.98 or placed.extent_m < track.extent_m / 4
    return track if is_the_root else placed


def _flights(tracks: Tracks, tree: dict[str, PoseTrack]) -> list[str]:
    """Name what may be a UAV. A single pose is a goal, and a frame above another that travels is its odometry."""
    travelling = [name for name, track in tracks["tf"].items() if track.extent_m > 0] or [*tracks["tf"]]
    above = {frame for name in travelling for frame in frames_above(tracks["tf"][name], tree)}
    topics = [name for name, track in tracks["pose"].items() if _count(track) > 1]
    return (
        topics
        or [name for name in travelling if name.strip("/") not in above]
        or [*tracks["other"]]
        or [*tracks["pose"]]
    )


def _read_tracks(path: Path, follows_tf: bool) -> tuple[Tracks, list[str]]:
    """Return the bag's poses, and a description of each of its topics."""
    highlevel = import_extra("rosbags.highlevel", "ros", "Reading a bag")
    typesys = import_extra("rosbags.typesys", "ros", "Reading a bag")
    bag = path.parent if path.name == "metadata.yaml" else path
    parts = storage_files(bag) if bag.is_dir() and not (bag / "metadata.yaml").is_file() else [bag]
    rows, contents = defaultdict(list), {}
    try:
        for part in parts:
            with highlevel.AnyReader([part], default_typestore=typesys.get_typestore(typesys.Stores.LATEST)) as reader:
                for topic, info in reader.topics.items():
                    contents[topic] = f"{topic} ({info.msgtype}, {info.msgcount} messages)"
                for (kind, name, parent), times_ns, pose in _poses_in(reader):
                    rows[kind, name, parent if follows_tf else ""].append((times_ns, pose))
    except Exception as error:  # a damaged bag fails in many ways, in several libraries
        raise InputError(f"{path} cannot be read as a ROS bag ({error}). Copy it again, or reindex it.") from None
    tracks: Tracks = defaultdict(dict)
    for (kind, name, parent), each in rows.items():
        times_ns, poses = zip(*(each[-1:] if kind == "static" else each), strict=True)
        label = f"{name} in {parent}" if name in tracks[kind] else name  # it is given in several frames
        tracks[kind][label] = PoseTrack(parent, np.array(times_ns), np.array(poses, float))
    return tracks, list(contents.values())


def _poses_in(reader: Any) -> Iterator[tuple[tuple[str, str, str], tuple[int, int], list[float]]]:
    """Yield each pose's kind, name and parent frame, its two times, and its seven numbers."""
    known = [each for each in reader.connections if each.msgtype in reader.typestore.fielddefs]
    connections = [each for each in known if each.msgtype in _KINDS]
    for connection, recorded_ns, data in reader.messages(connections=connections) if connections else ():
        message, kind = reader.deserialize(data, connection.msgtype), _KINDS[connection.msgtype]
        kind = "static" if kind == "tf" and connection.topic.endswith("_static") else kind
        for each in getattr(message, "transforms", getattr(message, "poses", [message])):
            header = getattr(each, "header", getattr(message, "header", None))
            name = connection.topic if each is message else getattr(each, "name", "") or each.child_frame_id
            stamp_ns = (
                header.stamp.sec * 10**9 + header.stamp.nanosec if header else getattr(each, "timestamp", 0) * 1000
            )
            yield (kind, name, header.frame_id.strip("/") if header else ""), (stamp_ns, recorded_ns), _numbers_of(each)


def _numbers_of(message: Any) -> list[float]:
    if hasattr(message, "timestamp"):  # PX4's, in north-east-down
        position = message.position if hasattr(message, "position") else [message.x, message.y, message.z]
        half_yaw = getattr(message, "heading", np.nan) / 2
        w, x, y, z = getattr(message, "q", [np.cos(half_yaw), 0, 0, np.sin(half_yaw)])
        return np.hstack(from_ned(np.array([position], float), np.array([[x, y, z, w]], float)))[0].tolist()
    if hasattr(message, "point"):
        return [message.point.x, message.point.y, message.point.z, 0, 0, 0, 1]
    while hasattr(message, "pose") or hasattr(message, "transform"):
        message = getattr(message, "pose", None) or message.transform
    place = getattr(message, "position", None) or message.translation
    turn = getattr(message, "orientation", None) or message.rotation
    return [place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w]
