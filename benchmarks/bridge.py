"""How fast the bridge flies `hold11` in lock-step, with one node for all followers: the figures in docs/bridge.md.

The bridge and the node keep to loopback.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).parents[1]
LOCAL = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_LOCALHOST_ONLY": "1"}


def swarmtwin(command: str, *arguments: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "swarmtwin", command, "hold11", *arguments, "--json", "--out", f"{folder}/run.h5"]
        ran = subprocess.run(line, capture_output=True, text=True, env=LOCAL, check=False)
    return json.loads(ran.stdout) if ran.returncode == 0 else sys.exit(ran.stderr)


def bridged(node: list[str], *arguments: str) -> dict[str, Any]:
    with subprocess.Popen(node, env=LOCAL) as process:
        try:
            return swarmtwin("bridge", *arguments)["bridge"]
        finally:
            process.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--followers", type=int, default=10)
    parser.add_argument("--duration", type=float, default=60, help="simulated seconds")
    parser.add_argument(
        "--ros-python", help="a Python with rclpy, to run examples/ros_node.py; default: a plain DDS node"
    )
    arguments = parser.parse_args()
    duration_s, uavs = arguments.duration, [str(uav + 1) for uav in range(arguments.followers)]
    size = ["--set", f"swarm.size={len(uavs) + 1}", "--set", f"duration_s={duration_s}"]
    script = PROJECT / ("examples/ros_node.py" if arguments.ros_python else "tests/dds_node.py")
    node = [arguments.ros_python or sys.executable, str(script), *uavs]

    print(f"{len(uavs)} followers for {duration_s:g} s, by {script.name}")
    print(f"  without the bridge: {duration_s / swarmtwin('run', *size)['wall_s']:.1f} × real time", flush=True)
    for title, more in {"lock-step": [], "lock-step with spots": ["--publish", "spots"]}.items():
        traffic = bridged(node, *size, *more)
        print(f"  {title}: {duration_s / traffic['flying_s']:.1f} × real time, {traffic['flown']} commands", flush=True)
    traffic = bridged(node, *size, "--real-time")
    print(f"  --real-time: {traffic['late']} of {traffic['flown']} late, the twin {traffic['behind_s']:.2f} s behind")


if __name__ == "__main__":
    main()
