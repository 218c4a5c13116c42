"""Bags of UVDAR's ROS 2 rewrite, written here from its own message definitions."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

SEQUENCES = ["0010111", "0011011"]
STAMP = "builtin_interfaces/Time"
IMAGE = f"{STAMP} stamp\nuint32 image_height\nuint32 image_width\n"


def floats(names):
    return [f"float64 {name}" for name in names.split()]


def matrix(name):
    return floats(f"{name}_00 {name}_01 {name}_10 {name}_11")


BLINKER = [
    *floats("x y"),
    *("int32 id", "uint32 track_id", f"{STAMP} stamp"),
    *(matrix("covariance") + matrix("measurement_covariance") + floats("predicted_x predicted_y")),
    *(matrix("prediction_covariance") + floats("confidence_x confidence_y")),
    *(f"{STAMP} prediction_reference_time", "float64[] x_coeff", "float64[] y_coeff"),
    *(
        f"bool {name}"
        for name in ("poly_reg_computed", "extended_search", "virtual_point", "associated_with_detection")
    ),
]
OTHER_BLINKER = ["int32 id", *floats("x y")]


def write_bag(blinker_fields, storage, ids_topic="/lab/uvdar/tracker/left/blinkers"):
    """One marker at row 8 and column 30 blinks ID 1, which the lab's tracker gives from frame 8."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, text in {
        "Point2DWithCovariance": "\n".join(floats("x y") + matrix("covariance")),
        "ImagePointsWithCovariancesStamped": f"{IMAGE}uvdar_core/Point2DWithCovariance[] points",
        "TrackedBlinker": "\n".join(blinker_fields),
        "TrackerOutput": f"{IMAGE}uvdar_core/TrackedBlinker[] blinkers",
    }.items():
        store.register(get_types_from_msg(text, f"uvdar_core/msg/{name}"))

    def make(name, *values, **named):
        return store.types[f"uvdar_core/msg/{name}"](*values, **named)

    with Writer("lab", version=8, storage_plugin=storage) as writer:
        connections = {}
        for index in range(42):
            time_ns = 10**9 + index * 10**9 // 60
            stamp = store.types["builtin_interfaces/msg/Time"](*divmod(time_ns, 10**9))
            blanks = {STAMP: stamp, "float64[]": np.zeros(2), "bool": False}
            blinker = {name: blanks.get(kind, 0) for kind, name in map(str.split, blinker_fields)}
            blinker = make("TrackedBlinker", **blinker | {"x": 30, "y": 8, "id": 1 if index >= 8 else -1})
            points = [make("Point2DWithCovariance", 30.2, 8.1, 1, 0, 0, 1)] * int(SEQUENCES[1][index % 7])
            for topic, name, contents in (
                ("/lab/uvdar/detector/left/points_seen", "ImagePointsWithCovariancesStamped", points),
                ("/lab/uvdar/detector/left/points_seen/sun", "ImagePointsWithCovariancesStamped", []),
                (ids_topic, "TrackerOutput", [blinker]),
                ("/lab/uvdar/tracker/right/blinkers", "TrackerOutput", []),
            ):
                kind = f"uvdar_core/msg/{name}"
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=store)
                writer.write(
                    connections[topic], time_ns, store.serialize_cdr(make(name, stamp, 480, 752, contents), kind)
                )
    Path("d.txt").write_text("\n".join(SEQUENCES))


def forget_definitions():
    """Humble's SQLite bags have none."""
    with closing(sqlite3.connect("lab/lab.db3")) as database, database:
        database.execute("DELETE FROM message_definitions")


@pytest.mark.parametrize(
    ("fields", "storage"),
    [(BLINKER, StoragePlugin.MCAP), (OTHER_BLINKER, StoragePlugin.MCAP), (BLINKER, StoragePlugin.SQLITE3)],
)
def test_the_trackers_recorded_ids_stand_beside_ours(command, fields, storage):
    write_bag(fields, storage)
    if storage == StoragePlugin.SQLITE3:
        forget_definitions()
    found = command("receive lab --dictionary d.txt --preset uvdar_ros2 --json").json
    assert [(each["id"], each["recorded_id"], each["row"], each["column"]) for each in found["tracks"]] == [
        (1, 1, 8, 30)
    ]
    assert found["agreement"] == 1


def test_ids_of_an_unknown_camera_are_not_passed_over_in_silence(command):
    write_bag(BLINKER, StoragePlugin.MCAP, "/lab/ids")
    ran = command("receive lab --dictionary d.txt --json")
    assert (ran.json["agreement"], "/lab/ids" in ran.err) == (None, True)


def test_ids_of_an_unknown_version_are_reported_and_the_spots_still_read(command):
    write_bag(OTHER_BLINKER, StoragePlugin.SQLITE3)
    forget_definitions()
    ran = command("receive lab --dictionary d.txt --json")
    assert ([each["id"] for each in ran.json["tracks"]], ran.json["agreement"]) == ([1], None)
    assert "another version" in " ".join(ran.err.split())
