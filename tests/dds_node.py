"""A node in plain DDS, with types of its own, that flies the law of examples/my_behaviour.py.

python dds_node.py [--sleep SECONDS] [--answers COUNT] UAV ...
"""

import argparse
import os
import random
import struct
import time

import numpy as np
from cyclonedds import core
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import make_idl_struct, types
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

LOOPBACK = """<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
<AllowMulticast>false</AllowMulticast></General>
<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="127.0.0.1"/></Peers></Discovery>"""
RELIABLE = Qos(Policy.Reliability.Reliable(10**9), Policy.History.KeepLast(1))


def message(package, title, **fields):
    return make_idl_struct(title, f"{package}::msg::dds_::{title}_", fields)


Time = message("builtin_interfaces", "Time", sec=types.int32, nanosec=types.uint32)
Header = message("std_msgs", "Header", stamp=Time, frame_id=str)
Vector = message("geometry_msgs", "Vector3", x=types.float64, y=types.float64, z=types.float64)
Twist = message("geometry_msgs", "Twist", linear=Vector, angular=Vector)
Command = message("geometry_msgs", "TwistStamped", header=Header, twist=Twist)
Field = message("sensor_msgs", "PointField", name=str, offset=types.uint32, datatype=types.uint8, count=types.uint32)
Cloud = message(
    "sensor_msgs",
    "PointCloud2",
    header=Header,
    height=types.uint32,
    width=types.uint32,
    fields=types.sequence[Field],
    is_bigendian=bool,
    point_step=types.uint32,
    row_step=types.uint32,
    data=types.sequence[types.uint8],
    is_dense=bool,
)


def velocity(cloud):
    data, errors, weights = bytes(cloud.data), [], []
    for start in range(0, cloud.row_step, cloud.point_step):
        point = {
            field.name: struct.unpack_from(" bBhHiIfd"[field.datatype], data, start + field.offset)[0]
            for field in cloud.fields
        }
        if point["range_known"]:
            errors.append([point[axis] - point[f"wanted_{axis}"] for axis in "xyz"])
            variance = point["cov_xx"] + point["cov_yy"] + point["cov_zz"]
            weights.append((30 if point["is_leader"] else 1) / (0.5 + variance))
    return 0.8 * np.average(errors, axis=0, weights=weights) if errors else np.zeros(3)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("uavs", nargs="+")
    parser.add_argument("--sleep", type=float, default=0, help="at random, up to so long before each answer")
    parser.add_argument("--answers", type=float, default=np.inf, help="after so many it falls silent")
    arguments = parser.parse_args()
    number = int(os.environ.get("ROS_DOMAIN_ID", 0))
    _domain, participant = Domain(number, LOOPBACK), DomainParticipant(number)
    arrivals, ends = core.WaitSet(participant), []
    for uav in arguments.uavs:
        reader = DataReader(participant, Topic(participant, f"rt/uav{uav}/swarmtwin/neighbours", Cloud), RELIABLE)
        ends.append((reader, DataWriter(participant, Topic(participant, f"rt/uav{uav}/cmd_vel", Command), RELIABLE)))
        arrivals.attach(core.ReadCondition(reader, core.SampleState.Any | core.ViewState.Any | core.InstanceState.Any))
    while True:
        arrivals.wait(10**8)
        for reader, writer in ends:
            for cloud in reader.take():
                if cloud.sample_info.valid_data and arguments.answers > 0:
                    arguments.answers -= 1
                    time.sleep(random.uniform(0, arguments.sleep))
                    writer.write(Command(cloud.header, Twist(Vector(*velocity(cloud)), Vector(0, 0, 0))))


if __name__ == "__main__":
    main()
