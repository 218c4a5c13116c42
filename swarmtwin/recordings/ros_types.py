"""The ROS message types that bags are read and written with."""

import importlib
from typing import Any

from swarmtwin.foundations.errors import import_extra

RAW_IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
POINTS = "uvdar_core/msg/ImagePointsWithFloatStamped"
POSES = "mrs_msgs/msg/PoseWithCovarianceArrayStamped"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
# Of UVDAR's ROS 2 rewrite:
REWRITE_POINTS = "uvdar_core/msg/ImagePointsWithCovariancesStamped"
REWRITE_POINT = "uvdar_core/msg/Point2DWithCovariance"
REWRITE_POSES = "uvdar_core/msg/PoseWithCovarianceArrayStamped"
TRACKER_OUTPUT = "uvdar_core/msg/TrackerOutput"


def type_store(ros: int, purpose: str) -> Any:
    """The usual types, and UVDAR's under both of the packages that have held them."""
    typesys = import_extra("rosbags.typesys", "ros", purpose)
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if ros == 1 else typesys.Stores.ROS2_HUMBLE)
    stamp = "time" if ros == 1 else "builtin_interfaces/Time"
    fields = {
        TRANSFORMS: "geometry_msgs/TransformStamped[] transforms",
        POSES: "std_msgs/Header header\nmrs_msgs/PoseWithCovarianceIdentified[] poses",
        "mrs_msgs/msg/PoseWithCovarianceIdentified": "uint64 id\ngeometry_msgs/Pose pose\nfloat64[36] covariance",
    }
    for package in ("uvdar_core", "mrs_msgs"):
        fields[f"{package}/msg/Point2DWithFloat"] = "float64 x\nfloat64 y\nfloat64 value"
        fields[f"{package}/msg/ImagePointsWithFloatStamped"] = (
            f"{stamp} stamp\nuint32 image_height\nuint32 image_width\n{package}/Point2DWithFloat[] points"
        )
    _register(store, fields)
    return store


def add_rewrite_types(store: Any) -> None:
    """Those types of the ROS 2 rewrite that a store of ROS 2 lacks. They still change, so a bag's own go in first."""

    def floats(*names: str) -> str:
        return "".join(f"float64 {name}\n" for name in names)

    def matrix(name: str) -> str:
        return floats(*(f"{name}_{place}" for place in ("00", "01", "10", "11")))

    image = "builtin_interfaces/Time stamp\nuint32 image_height\nuint32 image_width\n"
    blinker = (
        floats("x", "y"),
        "int32 id\nuint32 track_id\nbuiltin_interfaces/Time stamp\n",
        matrix("covariance"),
        matrix("measurement_covariance"),
        floats("predicted_x", "predicted_y"),
        matrix("prediction_covariance"),
        floats("confidence_x", "confidence_y"),
        "builtin_interfaces/Time prediction_reference_time\nfloat64[] x_coeff\nfloat64[] y_coeff\n",
        "bool poly_reg_computed\nbool extended_search\nbool virtual_point\nbool associated_with_detection",
    )
    fields = {
        REWRITE_POINT: floats("x", "y") + matrix("covariance"),
        REWRITE_POINTS: f"{image}uvdar_core/Point2DWithCovariance[] points",
        "uvdar_core/msg/TrackedBlinker": "".join(blinker),
        TRACKER_OUTPUT: f"{image}uvdar_core/TrackedBlinker[] blinkers",
        "uvdar_core/msg/PoseWithCovarianceIdentified": "int32 id\ngeometry_msgs/Pose pose\nfloat64[36] covariance",
        REWRITE_POSES: "std_msgs/Header header\nuvdar_core/PoseWithCovarianceIdentified[] poses",
    }
    _register(store, fields)


def _register(store: Any, fields: dict[str, str]) -> None:
    typesys = importlib.import_module("rosbags.typesys")
    for name, text in fields.items():
        if name not in store.types:
            store.register(typesys.get_types_from_msg(text, name))
