"""What the bridge publishes, and under which names."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from swarmtwin.bridge.messages import (
    ATTITUDE,
    CLOCK,
    CLOUD,
    ODOMETRY,
    POINT,
    LiveMessages,
    points_of,
    points_of_hits,
    points_of_ranges,
)
from swarmtwin.foundations.arrays import layout
from swarmtwin.foundations.geometry import headings_of, rotation_matrix
from swarmtwin.onboard.estimation.protocols import NEIGHBOUR
from swarmtwin.recordings.bag_writing import Message, Placement, level_attitude, ros_names
from swarmtwin.recordings.ros_types import RAW_IMAGE, REWRITE_POINTS, REWRITE_POSES, TRACKER_OUTPUT, TRANSFORMS
from swarmtwin.stepping import Observation, SteppedRun

NEIGHBOURS, COMMANDS, LEVEL_FRAME = "/uav{}/swarmtwin/neighbours", "/uav{}/cmd_vel", "uav{}/fcu_untilted"
RECORDS, MOUNTS = "/uav{}/swarmtwin/records", "/tf_static"
_SCAN, _RANGES, _GOAL = "/uav{}/swarmtwin/scan", "/uav{}/swarmtwin/ranges", "/uav{}/swarmtwin/goal"
_ODOMETRY, _TILT, _TRUE_ODOMETRY = "/uav{}/odometry", "/uav{}/tilt", "/uav{}/ground_truth/odometry"
_WORLD_FRAME, _BODY_FRAME, _CAMERA_FRAME = "ground_truth", "uav{}/fcu", "uav{}/bluefox_{}"
_POSES = "/uav{}/uvdar/filter/filtered_poses"
_POSE_FIELDS = "position_m", "covariance_m2", "heading_rad", "heading_sigma_rad"
_POSE = layout(target="i4", **{name: NEIGHBOUR[name] for name in _POSE_FIELDS})
_OF_EACH_CAMERA = {
    "images": ("/uav{}/uvdar_bluefox/{}/image_raw", RAW_IMAGE),
    "spots": ("/uav{}/uvdar/detector/{}/points_seen", REWRITE_POINTS),
    "blinkers": ("/uav{}/uvdar/tracker/{}/blinkers", TRACKER_OUTPUT),
}


def frames_for(extras: Collection[str]) -> Any:
    """The `frames` that a run must keep in order to publish these of UVDAR's topics."""
    return "images" if "images" in extras else "tracks" if _OF_EACH_CAMERA.keys() & extras else None


class Topics:
    """Turns a run into messages. `extras` are those of images, spots, blinkers and poses that are wanted too."""

    def __init__(self, run: SteppedRun, messages: LiveMessages, extras: Collection[str]) -> None:
        self._run, self._messages, self._with_poses = run, messages, "poses" in extras
        self._camera_extras = [extra for extra in _OF_EACH_CAMERA if extra in extras]
        self._cameras = {uav: ros_names(run.rigs[uav].names) for uav in run.followers}

    def kinds(self) -> dict[str, str]:
        """Each topic's type."""
        settings = self._run.settings
        kinds = {"/clock": CLOCK, "/tf": TRANSFORMS, MOUNTS: TRANSFORMS}
        kinds |= {_TRUE_ODOMETRY.format(uav): ODOMETRY for uav in range(len(self._run.rigs))}
        for uav, cameras in self._cameras.items():
            kinds |= {NEIGHBOURS.format(uav): CLOUD, _ODOMETRY.format(uav): ODOMETRY, _TILT.format(uav): ATTITUDE}
            kinds |= {_SCAN.format(uav): CLOUD} if settings.lidar else {}
            kinds |= {_RANGES.format(uav): CLOUD} if settings.uwb else {}
            kinds |= {_GOAL.format(uav): POINT} if settings.mission and settings.mission.informs(uav) else {}
            kinds |= {_POSES.format(uav): REWRITE_POSES} if self._with_poses else {}
            for topic, kind in map(_OF_EACH_CAMERA.__getitem__, self._camera_extras):
                kinds |= {topic.format(uav, camera): kind for camera in cameras}
        return kinds

    def mounts(self) -> Message:
        placements: list[Placement] = []
        for uav, cameras in self._cameras.items():
            for camera, mount in zip(cameras, self._run.rigs[uav].mounted, strict=True):
                place = mount["position"].tolist(), Rotation.from_matrix(mount["axes"].T).as_quat().tolist()
                placements.append((_BODY_FRAME.format(uav), _CAMERA_FRAME.format(uav, camera), *place))
        return 0.0, MOUNTS, *self._messages.transforms(0.0, placements)[2:]

    def truth(self) -> Iterator[Message]:
        """The time, and where everyone is."""
        run, placements = self._run, list[Placement]()
        yield self._messages.clock(run.time_s)
        attitudes, velocities_mps, turn_rates_rps = run.attitudes, run.velocities_mps, run.turn_rates_rps
        for uav, (position, heading) in enumerate(zip(run.positions_m.tolist(), headings_of(attitudes), strict=True)):
            frame_ids = _WORLD_FRAME, LEVEL_FRAME.format(uav)
            placements.append((*frame_ids, position, level_attitude(heading)))
            placements.append((_WORLD_FRAME, _BODY_FRAME.format(uav), position, attitudes[uav].tolist()))
            motion = velocities_mps[uav] @ rotation_matrix(0, 0, heading), turn_rates_rps[uav]
            topic = _TRUE_ODOMETRY.format(uav)
            yield self._messages.true_odometry(topic, frame_ids, run.time_s, (position, heading), motion)
        yield self._messages.transforms(run.time_s, placements)

    def before_cloud(self, estimate: Observation) -> Iterator[Message]:
        """All that goes with an estimate but its cloud. It has the stamp of the estimate's last frame."""
        uav, time_s, frame_id = estimate.uav, estimate.exposure_s[0], LEVEL_FRAME.format(estimate.uav)
        yield from self._of_cameras(estimate)
        yield self._messages.measured_odometry(
            _ODOMETRY.format(uav), (f"uav{uav}/odom", frame_id), time_s, estimate.own
        )
        yield self._messages.tilt(_TILT.format(uav), frame_id, time_s, estimate.own)
        sensed, settings = estimate.sensed, self._run.settings
        if settings.lidar:
            yield self._messages.cloud(_SCAN.format(uav), frame_id, time_s, points_of_hits(sensed.hits_m))
        if settings.uwb:
            yield self._messages.cloud(_RANGES.format(uav), frame_id, time_s, points_of_ranges(sensed.ranges, time_s))
        if sensed.goal_m is not None:
            yield self._messages.point(_GOAL.format(uav), frame_id, time_s, sensed.goal_m)
        if self._with_poses:
            rows = np.asarray(estimate.neighbours)[["uav", *_POSE_FIELDS]].astype(_POSE)
            yield self._messages.estimates(_POSES.format(uav), frame_id, time_s, rows)

    def cloud(self, estimate: Observation) -> Message:
        uav, run = estimate.uav, self._run
        points = points_of(estimate.neighbours, run.shape.offsets_m(uav, estimate.time_s), run.settings.control.leaders)
        return self._messages.cloud(NEIGHBOURS.format(uav), LEVEL_FRAME.format(uav), estimate.exposure_s[0], points)

    def _of_cameras(self, estimate: Observation) -> Iterator[Message]:
        uav, rig = estimate.uav, self._run.rigs[estimate.uav]
        for extra in self._camera_extras:
            for name, camera, lens in zip(rig.names, self._cameras[uav], rig.lenses, strict=True):
                topic = _OF_EACH_CAMERA[extra][0].format(uav, camera)
                for frame in estimate.frames[name]:
                    if extra == "images":
                        yield self._messages.image(topic, _CAMERA_FRAME.format(uav, camera), frame)
                    elif extra == "spots":
                        yield self._messages.points(topic, frame, lens.shape)
                    else:
                        yield self._messages.blinkers(topic, frame, lens.shape)
