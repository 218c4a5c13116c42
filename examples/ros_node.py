"""A ROS 2 node that keeps the shape, for `swarmtwin bridge hold11`. Its arguments are its UAVs, or else 1 to 10."""

import sys
from contextlib import suppress

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import PointCloud2


def velocity(cloud):
    """Each neighbour says where this UAV's place is, and how that moves. Leaders and sure ones count for more."""
    kinds = {2: "u1", 5: "i4", 7: "f4", 8: "f8"}
    point = np.dtype({field.name: (kinds[field.datatype], field.offset) for field in cloud.fields})
    seen = np.ndarray(cloud.width, point, bytes(cloud.data), strides=cloud.point_step)
    seen = seen[seen["range_known"] == 1]
    advice = np.column_stack([0.6 * (seen[a] - seen[f"wanted_{a}"]) + 0.85 * seen[f"v{a}"] for a in "xyz"])
    weights = np.where(seen["is_leader"], 30, 1) / (0.5 + (seen["cov_xx"] + seen["cov_yy"] + seen["cov_zz"]))
    return np.average(advice, axis=0, weights=weights) if len(seen) else np.zeros(3)


def fly(node, uav):
    def answer(cloud):
        command = TwistStamped(header=cloud.header)  # the cloud's stamp and frame
        command.twist.linear.x, command.twist.linear.y, command.twist.linear.z = velocity(cloud).tolist()
        commands.publish(command)

    commands = node.create_publisher(TwistStamped, f"/uav{uav}/cmd_vel", 10)
    node.create_subscription(PointCloud2, f"/uav{uav}/swarmtwin/neighbours", answer, 10)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("keep")
    for uav in rclpy.utilities.remove_ros_args(sys.argv)[1:] or range(1, 11):
        fly(node, uav)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
