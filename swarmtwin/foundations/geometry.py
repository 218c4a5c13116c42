"""Vectors and rotations for kernels. They are tuples, which cost no allocation."""

import math
from typing import Annotated, Any

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.records import Fields, Vector3, dtype_of

Vector = Any  # three floats, as a tuple or an array
Axes = Any  # a rotation: the x, y and z axes of a frame, each a Vector in the parent frame


GRAVITY_MPS2 = 9.81


class Pose(Fields):
    """A body in the world. `attitude` is a quaternion in PyBullet's order: x, y, z, w."""

    position: Vector3
    attitude: Annotated[FloatArray, "f8", 4]


POSE = dtype_of(Pose)
Poses = Any  # (2, UAVs) of POSE: at the flight's last step but one, and at its last


@inlined
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def vector(a: FloatArray) -> Vector:
    return a[0], a[1], a[2]


@inlined
def store(target: FloatArray, a: Vector) -> None:
    target[0], target[1], target[2] = a


@inlined
def axes_in(rows: FloatArray) -> Axes:
    """The axes held in the rows of a (3, 3) array."""
    return (
        (rows[0, 0], rows[0, 1], rows[0, 2]),
        (rows[1, 0], rows[1, 1], rows[1, 2]),
        (rows[2, 0], rows[2, 1], rows[2, 2]),
    )


@inlined
def axes_of(quaternion: Any) -> Axes:
    """The axes of a quaternion (x, y, z, w), which need not have unit length."""
    x, y, z, w = quaternion[0], quaternion[1], quaternion[2], quaternion[3]
    s = 2.0 / (x * x + y * y + z * z + w * w)
    return (
        (1 - s * (y * y + z * z), s * (x * y + z * w), s * (x * z - y * w)),
        (s * (x * y - z * w), 1 - s * (x * x + z * z), s * (y * z + x * w)),
        (s * (x * z + y * w), s * (y * z - x * w), 1 - s * (x * x + y * y)),
    )


@inlined
def axes_of_angles(roll: float, pitch: float, yaw: float) -> Axes:
    """The columns of `rotation_matrix`, for kernels."""
    cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
    cy, sy = math.cos(yaw), math.sin(yaw)
    return (
        turned((cp, 0.0, -sp), cy, sy),
        turned((sp * sr, cr, cp * sr), cy, sy),
        turned((sp * cr, -sr, cp * cr), cy, sy),
    )


@inlined
def into(axes: Axes, a: Vector) -> Vector:
    """A vector of the parent frame, expressed in the frame `axes`."""
    return dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)


@inlined
def out_of(axes: Axes, a: Vector) -> Vector:
    """A vector of the frame `axes`, expressed in the parent frame."""
    return add(add(scale(axes[0], a[0]), scale(axes[1], a[1])), scale(axes[2], a[2]))


@inlined
def unit(a: Vector) -> Vector:
    return scale(a, 1 / max(norm(a), 1e-12))


@inlined
def limited(a: Vector, length: float) -> Vector:
    return scale(a, min(1.0, length / max(norm(a), 1e-12)))


@inlined
def turned(a: Vector, cosine: float, sine: float) -> Vector:
    """A vector turned about z, anticlockwise."""
    return cosine * a[0] - sine * a[1], sine * a[0] + cosine * a[1], a[2]


@inlined
def inverse(matrix: Axes) -> Axes:
    """Of a symmetric matrix, given by its rows."""
    x, y, z = cross(matrix[1], matrix[2]), cross(matrix[2], matrix[0]), cross(matrix[0], matrix[1])
    factor = 1 / dot(matrix[0], x)
    return scale(x, factor), scale(y, factor), scale(z, factor)


@inlined
def heading_of(axes: Axes) -> float:
    """The direction of the x axis as seen from above, in radians."""
    return math.atan2(axes[0][1], axes[0][0])


@inlined
def wrapped(angle: float, period: float) -> float:
    """The angle nearest to 0 among those that differ from `angle` by whole periods."""
    return angle - period * np.rint(angle / period)


@inlined
def sight_axes(direction: Vector) -> Axes:
    """The frame whose x axis is `direction` and whose y axis is level."""
    ahead = unit(direction)
    left = unit((-ahead[1], ahead[0] + 1e-12, 0.0))
    return ahead, left, cross(ahead, left)


@inlined
def between(before: Pose, after: Pose, share: float) -> tuple[Vector, Axes]:
    """The position and axes at `share` of the way from one POSE to a nearby one."""
    p, q = before.attitude, after.attitude
    # q and -q are the same attitude: blend towards the nearer.
    toward = share if p[0] * q[0] + p[1] * q[1] + p[2] * q[2] + p[3] * q[3] >= 0 else -share
    rest = 1 - share
    blend = (
        rest * p[0] + toward * q[0],
        rest * p[1] + toward * q[1],
        rest * p[2] + toward * q[2],
        rest * p[3] + toward * q[3],
    )
    start = vector(before.position)
    return add(start, scale(subtract(vector(after.position), start), share)), axes_of(blend)


def rotation_matrix(roll: float, pitch: float, yaw: float) -> FloatArray:
    """The rotation about the fixed x, y and z axes in turn, as in URDF. Radians."""
    (cr, cp, cy), (sr, sp, sy) = np.cos([roll, pitch, yaw]), np.sin([roll, pitch, yaw])
    about_x = np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]])
    about_y = np.array([[cp, 0, sp], [0, 1, 0], [-sp, 0, cp]])
    about_z = np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]])
    return about_z @ about_y @ about_x


def headings_of(attitudes: FloatArray) -> FloatArray:
    """`heading_of` for (..., 4) quaternions."""
    x, y, z, w = np.moveaxis(attitudes, -1, 0)
    return np.arctan2(2 * (x * y + z * w), 1 - 2 * (y * y + z * z))
