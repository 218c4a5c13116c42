"""Time one run in this process, on one core and with a log. It runs on earlier releases too.

Arguments: a scenario's name, and its changes as JSON. The figures are printed as JSON after an @.
"""

import json
import os
import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import swarmtwin

CAMERA_IMAGE = "getCameraImage"


class Full:
    """The usual detector, as a plug-in. Plug-ins are handed full images."""

    def __init__(self, setup: swarmtwin.Setup) -> None:
        from swarmtwin.onboard.receiver.detector import ContrastDetector

        self._detector = ContrastDetector(setup)

    def detect(self, image: Any) -> Any:
        return self._detector.detect(image)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure_run(name: str, changes: dict[str, Any]) -> dict[str, float]:
    few = {"swarm.size": 4} if "swarm.size" in changes else {}
    swarmtwin.run(swarmtwin.load_scenario(name, changes | few | {"duration_s": 0.5}), plugins=[Full])
    idle_megabytes = peak_megabytes()
    with tempfile.TemporaryDirectory() as folder:
        result = swarmtwin.run(swarmtwin.load_scenario(name, changes), Path(folder) / "run.h5", plugins=[Full])
    return {
        "speed": result.duration_s / result.wall_s,
        "frames": result.camera_frames / result.wall_s,
        "wall_s": result.wall_s,
        "success": result.success,
        "own_megabytes": peak_megabytes() - idle_megabytes,
    }


def measure_camera_image() -> dict[str, float]:
    """PyBullet's own renderer, on the cheapest scene that will do: eleven boxes and no ground."""
    import pybullet

    pybullet.connect(pybullet.DIRECT)
    box = pybullet.createVisualShape(pybullet.GEOM_BOX, halfExtents=[0.2, 0.2, 0.05])
    for uav in range(11):
        pybullet.createMultiBody(0, baseVisualShapeIndex=box, basePosition=[4 * (uav // 4), 4 * (uav % 4), 5])
    view = pybullet.computeViewMatrix([0.03, 0.1, 5.06], [2, 5, 5.06], [0, 0, 1])
    lens = pybullet.computeProjectionMatrixFOV(100, 752 / 480, 0.05, 100)
    started, count = time.perf_counter(), 200
    for _ in range(count):
        pybullet.getCameraImage(752, 480, view, lens, flags=pybullet.ER_NO_SEGMENTATION_MASK)
    wall_s = time.perf_counter() - started
    return {"speed": count / wall_s / (11 * 3 * 60), "frames": count / wall_s, "wall_s": wall_s}


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    figures = (
        measure_camera_image() if sys.argv[1] == CAMERA_IMAGE else measure_run(sys.argv[1], json.loads(sys.argv[2]))
    )
    print("\n@", json.dumps(figures | {"megabytes": peak_megabytes()}), flush=True)
