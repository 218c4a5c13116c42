"""The solids that bodies are made of, and whether a line passes through one."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import BoolArray, FloatArray, Records
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, axes_in, dot, into, rotation_matrix, subtract, vector
from swarmtwin.foundations.randomness import stream
from swarmtwin.foundations.records import Fields, Matrix3, Rows, Vector3, dtype_of
from swarmtwin.physical.world.meshes import Mesh, read_mesh
from swarmtwin.scenario.surroundings import Obstacle, Scattered
from swarmtwin.scenario.values import MAX_COORDINATE_M

BOX, CYLINDER, SPHERE, MESH = range(4)


class Bound(Fields):
    """A solid as kernels see it. A mesh is known here only by the box around it.
    `extent` is half the size of the box around it along its parent's axes."""

    shape: int
    centre: Vector3
    axes: Matrix3
    half: Vector3
    extent: Vector3


_BOUND = dtype_of(Bound)
Bounds = Rows[Bound]
_MESH_PADDING_M = 0.002  # PyBullet pads a mesh by a millimetre


class Solid(NamedTuple):
    shape: int
    centre_m: FloatArray  # (3,)
    rotation: FloatArray  # (3, 3)
    half_m: FloatArray  # (3,) half its extent along its own axes; a cylinder's axis is z
    mesh: Mesh | None = None  # about the centre, along the solid's axes

    def moved(self, shift_m: FloatArray, rotation: FloatArray) -> "Solid":
        return self._replace(centre_m=shift_m + rotation @ self.centre_m, rotation=rotation @ self.rotation)

    def encloses(self, points_m: FloatArray) -> BoolArray:
        """By more than PyBullet's margin. A mesh counts as its convex hull, as it does on a moving body."""
        local, half = (points_m - self.centre_m) @ self.rotation, self.half_m - _MESH_PADDING_M / 2
        inside = (np.abs(local) < half).all(axis=1)
        if self.mesh and inside.any():
            from scipy.spatial import ConvexHull

            planes = ConvexHull(self.mesh.vertices, qhull_options="QJ").equations
            return inside & (local @ planes[:, :3].T + planes[:, 3] < -_MESH_PADDING_M / 2).all(axis=1)
        round_axes = {CYLINDER: 2, SPHERE: 3}.get(self.shape, 0)
        return inside & (np.linalg.norm(local[:, :round_axes], axis=1) < half[0])


def primitive(shape: int, half_m: Sequence[float] | FloatArray) -> Solid:
    return Solid(shape, np.zeros(3), np.eye(3), np.array(half_m, dtype=float))


def mesh_solid(source: Source, scale: FloatArray | float, in_urdf: bool = False) -> Solid:
    mesh = read_mesh(source, in_urdf)
    vertices = mesh.vertices * scale
    if np.abs(vertices).max() > MAX_COORDINATE_M:
        raise source.error(1, f"the mesh reaches over {MAX_COORDINATE_M:,} m from its origin. Give it a smaller scale.")
    first, second, third = vertices[mesh.triangles].swapaxes(0, 1)
    if not np.cross(second - first, third - first).any():
        raise source.error(1, "the mesh has no size, so it would hide nothing. Check its scale, or export it again.")
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    return Solid(
        MESH, (low + high) / 2, np.eye(3), (high - low) / 2, mesh._replace(vertices=vertices - (low + high) / 2)
    )


GROUND = primitive(BOX, [4 * MAX_COORDINATE_M, 4 * MAX_COORDINATE_M, 5]).moved(np.array([0, 0, -5.0]), np.eye(3))


def scattered_positions(group: Scattered, rng: np.random.Generator) -> FloatArray:
    return group.position_m + rng.uniform(-0.5, 0.5, (group.count, 3)) * group.region_m


def obstacle_solids(obstacles: list[Obstacle], seed: int, files: Mapping[str, Source]) -> list[Solid]:
    solids = []
    for index, obstacle in enumerate(obstacles):
        if not obstacle.count:
            continue
        radius = obstacle.radius_m or 0.0
        if obstacle.file:
            solid = mesh_solid(files[obstacle.file], obstacle.scale)
        elif obstacle.size_m:
            solid = primitive(BOX, np.divide(obstacle.size_m, 2))
        elif obstacle.height_m:
            solid = primitive(CYLINDER, [radius, radius, obstacle.height_m / 2])
        else:
            solid = primitive(SPHERE, [radius] * 3)
        rotation = rotation_matrix(*np.radians(obstacle.rotation_deg))
        positions = scattered_positions(obstacle, stream(seed, f"obstacles {index}"))
        solids += [solid.moved(position, rotation) for position in positions]
    return solids


def bounds_of(solids: Sequence[Solid]) -> Records:
    bounds = np.zeros(len(solids), _BOUND)
    for index, solid in enumerate(solids):
        half_m = solid.half_m + _MESH_PADDING_M * (solid.shape == MESH)
        bounds[index] = (solid.shape, solid.centre_m, solid.rotation.T, half_m, np.abs(solid.rotation) @ half_m)
    return bounds


@inlined
def clip_to_slab(enter: float, leave: float, start: float, step: float, half: float) -> tuple[float, float]:
    """Narrow the stretch from `enter` to `leave` to where |start + t·step| ≤ half."""
    per_step = 1 / (step if step else 1e-30)
    first, second = (-half - start) * per_step, (half - start) * per_step
    return max(enter, min(first, second)), min(leave, max(first, second))


@inlined
def _clip_to_ball(enter: float, leave: float, start: Vector, step: Vector, radius: float) -> tuple[float, float]:
    length2 = max(dot(step, step), 1e-30)
    nearest = -dot(start, step) / length2
    spare = (radius * radius - dot(start, start)) / length2 + nearest * nearest
    if spare < 0:
        return 1.0, 0.0
    return max(enter, nearest - math.sqrt(spare)), min(leave, nearest + math.sqrt(spare))


@inlined
def stretch_within(bound: Bound, start: Vector, step: Vector, grow: float) -> tuple[float, float]:
    """Return the shares of `step` at which a segment enters and leaves the grown solid. A miss leaves first."""
    axes = axes_in(bound.axes)
    p, d = into(axes, subtract(start, vector(bound.centre))), into(axes, step)
    x, y, z = bound.half[0] + grow, bound.half[1] + grow, bound.half[2] + grow
    enter, leave = clip_to_slab(0.0, 1.0, p[2], d[2], z)
    if enter > leave or min(x, y, z) < 0:
        return 1.0, 0.0
    if bound.shape == CYLINDER:
        enter, leave = _clip_to_ball(enter, leave, (p[0], p[1], 0.0), (d[0], d[1], 0.0), x)
    elif bound.shape == SPHERE:
        enter, leave = _clip_to_ball(enter, leave, p, d, x)
    else:
        enter, leave = clip_to_slab(enter, leave, p[0], d[0], x)
        enter, leave = clip_to_slab(enter, leave, p[1], d[1], y)
    return enter, leave


@inlined
def pierces(bound: Bound, start: Vector, step: Vector, grow: float) -> bool:
    """Whether the segment from `start` to `start + step` meets the solid, after it has grown by `grow` all round."""
    enter, leave = stretch_within(bound, start, step, grow)
    return enter <= leave


@inlined
def distance_to_bound(bound: Bound, point: Vector) -> float:
    """The distance from a point to the box around a solid."""
    x, y, z = into(axes_in(bound.axes), subtract(point, vector(bound.centre)))
    outside = max(abs(x) - bound.half[0], 0.0), max(abs(y) - bound.half[1], 0.0), max(abs(z) - bound.half[2], 0.0)
    return math.sqrt(dot(outside, outside))
