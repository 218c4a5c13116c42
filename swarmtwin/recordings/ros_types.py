"""The ROS message types that bags are read and written with."""

from typing import Any

from swarmtwin.foundations.errors import import_extra

RAW_IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
POINTS = "uvdar_core/msg/ImagePointsWithFloatStamped"
POSES = "mrs_msgs/msg/PoseWithCovarianceArrayStamped"
TRANSFORMS = "tf2_msgs/msg/TFMessage"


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
    for name, text in fields.items():
        if name not in store.types:
            store.register(typesys.get_types_from_msg(text, name))
    return store
