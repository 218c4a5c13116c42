"""Poses over time, and their way up a tree of ROS's TF frames."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray


class PoseTrack(NamedTuple):
    parent: str  # the frame that the poses are in
    times_ns: IntArray  # (n, 2): each message's stamp, and when it was recorded
    poses: FloatArray  # (n, 7): the position, and the quaternion x, y, z, w

    @property
    def clock_ns(self) -> IntArray:
        return self.times_ns[:, 0 if self.times_ns[:, 0].any() else 1]

    @property
    def extent_m(self) -> float:
        known = self.poses[np.isfinite(self.poses[:, :3]).all(axis=1), :3]
        return float(np.ptp(known, axis=0).max()) if len(known) else 0.0


def frames_above(track: PoseTrack, tree: Mapping[str, PoseTrack]) -> list[str]:
    """List the frames that lead to the root, nearest first. REP 105's frame `earth` is not level, so it is no root."""
    frames: list[str] = []
    while track.parent in tree and track.parent not in frames and tree[track.parent].parent != "earth":
        frames.append(track.parent)
        track = tree[track.parent]
    return frames


def in_root_frame(track: PoseTrack, tree: Mapping[str, PoseTrack], at: PoseTrack) -> PoseTrack:
    """Apply every transform above a track, at the times of the track `at`."""
    poses = track.poses if at is track else _poses_at(track, at.clock_ns)
    for frame in frames_above(track, tree):
        poses = _composed(_poses_at(tree[frame], at.clock_ns), poses)
    return PoseTrack("", at.times_ns, poses)


def _composed(outer: FloatArray, inner: FloatArray) -> FloatArray:
    """Put poses in their parent's parent. SciPy would refuse the NaN of a body that motion capture has lost."""
    shift, axis, scalar = np.split(outer, [3, 6], axis=1)
    place, own_axis, own_scalar = np.split(inner, [3, 6], axis=1)
    turned = place + 2 * np.cross(axis, np.cross(axis, place) + scalar * place)
    new_axis = scalar * own_axis + own_scalar * axis + np.cross(axis, own_axis)
    return np.hstack([shift + turned, new_axis, scalar * own_scalar - (axis * own_axis).sum(axis=1, keepdims=True)])


def _poses_at(track: PoseTrack, clock_ns: IntArray) -> FloatArray:
    """Interpolate the poses. The first and the last hold beyond them, and so a static transform holds always."""
    known_ns, rows = np.unique(track.clock_ns, return_index=True)
    known = track.poses[rows]
    # q and -q are one rotation. Each takes the sign that is nearer to the one before it.
    known[1:, 3:] *= np.cumprod(np.where((known[1:, 3:] * known[:-1, 3:]).sum(axis=1) < 0, -1, 1))[:, None]
    poses = np.column_stack([np.interp(clock_ns - known_ns[0], known_ns - known_ns[0], each) for each in known.T])
    with np.errstate(invalid="ignore"):
        poses[:, 3:] /= np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
    return poses
