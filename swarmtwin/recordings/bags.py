"""A topic of images or of spots in a ROS 1 or ROS 2 bag as a recording."""

import importlib
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.files.pose_bags import storage_files
from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import FloatArray, IntArray
from swarmtwin.foundations.errors import InputError, suggest
from swarmtwin.recordings.agreement import OUTPUT
from swarmtwin.recordings.recording import Footage, Warn
from swarmtwin.recordings.ros_images import message_pixels
from swarmtwin.recordings.ros_types import COMPRESSED_IMAGE, RAW_IMAGE, add_rewrite_types, type_store

_OUTPUTS = "blinkers_seen"  # UVDAR's topic for the IDs of the spots in points_seen
# The words of UVDAR's topics that name a stage. The rest name the UAV and the camera.
_STAGE_WORDS = {"uvdar", "bluefox", "image", "raw", "compressed", "detector", "points", "seen", "tracker", "blinkers"}
Message = tuple[int, Any]  # when it was recorded, in nanoseconds, and its contents


def bag_footage(path: Path, topic: str | None, warn: Warn = lambda _: None) -> Footage:
    """By default the bag's one image topic, or without any its one topic of spots."""
    bag = _Bag(path.parent if path.name == "metadata.yaml" else path)
    topic = bag.choose(topic)
    has_images = topic in bag.image_topics
    stamps: list[tuple[int, int]] = []
    for recorded_ns, message in bag.messages(topic):
        if not stamps:
            is_jpeg = hasattr(message, "format") and bytes(message.data[:2]) == b"\xff\xd8"
        stamps.append((_stamp_ns(message), recorded_ns))
    if not stamps:
        raise InputError(f"{path} has no messages on {topic}. Choose another --topic.")
    stamps_ns = np.array(stamps)
    own, recorded = ((stamps_ns - stamps_ns[0]) / 1e9).T

    def frames() -> Iterator[np.ndarray]:
        with bag.reporting_damage():
            for _, message in bag.messages(topic):
                yield message_pixels(message, str(path)) if has_images else _points(message)[:, :2].copy()

    stamps_s = {"the messages' stamps": own, "the times of recording": recorded}
    footage = Footage(frames, stamps_s, np.arange(len(own), dtype=float), has_images, is_jpeg=is_jpeg)
    partners = [each for each in bag.id_topics if each == topic.replace("points_seen", _OUTPUTS)]
    partners = partners or [each for each in bag.id_topics if _camera_words(each) == _camera_words(topic)]
    if len(partners) == 1:
        try:
            return _with_recorded_ids(footage, stamps_ns, bag.messages(partners[0]))
        except InputError:
            warn(
                f"{path}: the IDs on {partners[0]} are damaged, or of another version of UVDAR, so they are not "
                "compared. Record as MCAP, which keeps the messages' definitions."
            )
    elif bag.id_topics:
        warn(
            f"{path} has IDs on {', '.join(bag.id_topics)}, but no one of these names the UAV and camera of {topic}, "
            "so they are not compared. Choose another --topic, or rename one."
        )
    return footage


def _camera_words(topic: str) -> set[str]:
    return set(re.split("[/_]", topic)) - _STAGE_WORDS


def _with_recorded_ids(footage: Footage, stamps_ns: IntArray, messages: Iterable[Message]) -> Footage:
    """Each of the lab's outputs belongs to the latest frame that it can have seen."""
    by_own_stamp = bool((np.diff(stamps_ns[:, 0]) > 0).all())
    frames_ns = stamps_ns[:, 0 if by_own_stamp else 1]
    slack_ns = np.median(np.diff(frames_ns)) // 4 if len(frames_ns) > 1 else 0
    by_frame = {}
    for recorded_ns, message in messages:
        stamp_ns = (_stamp_ns(message) if by_own_stamp else recorded_ns) + int(slack_ns)
        by_frame[int(np.searchsorted(frames_ns, stamp_ns, "right")) - 1] = _points(message).tolist()
    by_frame.pop(-1, None)
    outputs = [
        (frame, 0.0, -1, value, row, column, True)
        for frame, points in by_frame.items()
        for row, column, value in points
        if value >= 0
    ]
    return footage._replace(recorded_ids=np.array(outputs, OUTPUT), recorded_frames=np.array(list(by_frame), int))


def _stamp_ns(message: Any) -> int:
    stamp = getattr(message, "header", message).stamp
    return stamp.sec * 10**9 + stamp.nanosec


def _points(message: Any) -> FloatArray:
    """Rows, columns and IDs."""
    if hasattr(message, "blinkers"):
        rows = [(blinker.y, blinker.x, blinker.id) for blinker in message.blinkers]
    else:
        rows = [(point.y, point.x, getattr(point, "value", 0)) for point in message.points]
    return np.array(rows, float).reshape(-1, 3)


class _Bag:
    """It reads only the definitions that it needs, so a topic that cannot be understood does no harm."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            Source.read(path)
        self._path = path
        self._ros = 1 if ".bag" in [suffix.lower() for suffix in path.suffixes[-2:]] and path.is_file() else 2
        self._store = type_store(self._ros, "Reading a bag")
        with self.reporting_damage():
            connections = [each for reader in self._readers() for each in reader.connections]
        self.image_topics = sorted(
            {each.topic for each in connections if each.msgtype in (RAW_IMAGE, COMPRESSED_IMAGE)}
        )
        for connection in connections:
            self._learn_type(connection)
        if self._ros == 2:
            add_rewrite_types(self._store)
        points = {each.topic for each in connections if self._holds(each, "points", {"x", "y"})}
        blinkers = {each.topic for each in connections if self._holds(each, "blinkers", {"x", "y", "id"})}
        self.spot_topics = sorted(topic for topic in points if _OUTPUTS not in topic)
        self.id_topics = sorted(points.difference(self.spot_topics) | blinkers)

    def choose(self, topic: str | None) -> str:
        markers = [each for each in self.spot_topics if not each.endswith("/sun")]
        usual, known = self.image_topics or markers or self.spot_topics, self.image_topics + self.spot_topics
        if not known:
            raise InputError(
                f"{self._path} has no image topic, and none of spots. Record images, or UVDAR's points_seen."
            )
        if topic is None and len(usual) > 1:
            kind = "image topics" if self.image_topics else "topics of spots"
            raise InputError(f"{self._path} has several {kind}. Name one with --topic: {', '.join(known)}.")
        if topic is not None and topic not in known:
            raise InputError(f"{self._path} has no topic of images or spots called {topic}. {suggest(topic, known)}")
        return topic or usual[0]

    def messages(self, topic: str) -> Iterator[Message]:
        decode = self._store.deserialize_ros1 if self._ros == 1 else self._store.deserialize_cdr
        with self.reporting_damage():
            for reader in self._readers():
                connections = [each for each in reader.connections if each.topic == topic]
                for connection, recorded_ns, data in reader.messages(connections=connections) if connections else ():
                    yield recorded_ns, decode(data, connection.msgtype)

    @contextmanager
    def reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged bag fails in many ways, in several libraries
            tool = "rosbag reindex" if self._ros == 1 else "mcap recover"
            raise InputError(
                f"{self._path} cannot be read as a ROS bag ({error}). Copy it again, or try {tool}."
            ) from None

    def _readers(self) -> Iterator[Any]:
        """The bag as a whole or, where its metadata is missing or damaged, each of its storage files in turn."""
        reader_of = importlib.import_module(f"rosbags.rosbag{self._ros}").Reader
        files = storage_files(self._path) if self._path.is_dir() else [self._path]
        with ExitStack() as stack:
            try:
                whole = stack.enter_context(reader_of(self._path))
            except Exception:
                if self._ros == 1 or not files:
                    raise
            else:
                yield whole
                return
        for file in files:
            with _unpacked(file) as plain, reader_of(plain) as reader:
                yield reader

    def _learn_type(self, connection: Any) -> None:
        if connection.msgtype not in self._store.types and re.search("points|blinkers", connection.msgdef.data):
            typesys = importlib.import_module("rosbags.typesys")
            with suppress(typesys.TypesysError):
                found = typesys.get_types_from_msg(connection.msgdef.data, connection.msgtype)
                self._store.register({name: each for name, each in found.items() if name not in self._store.types})

    def _holds(self, connection: Any, name: str, fields: set[str]) -> bool:
        """Whether its messages have a stamp and a list `name` with these fields, whatever their package is called."""
        members = dict(self._store.fielddefs.get(connection.msgtype, ((), ()))[1])
        if not members.keys() >= {name, "image_height"} or not members.keys() & {"stamp", "header"}:
            return False
        (_, point_type), _ = members[name][1]
        return dict(self._store.fielddefs.get(point_type, ((), ()))[1]).keys() >= fields


@contextmanager
def _unpacked(file: Path) -> Iterator[Path]:
    if file.suffix != ".zstd":
        yield file
        return
    zstd = importlib.import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
    with tempfile.TemporaryDirectory() as folder:
        with zstd.open(file) as packed, (Path(folder) / file.stem).open("wb") as plain:
            shutil.copyfileobj(packed, plain)
        yield Path(folder) / file.stem
