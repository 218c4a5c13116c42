"""Obstacles as flat faces, for drawing in perspective, and as outlines."""

from collections.abc import Sequence

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.physical.world.solids import BOX, CYLINDER, SPHERE, Solid

_MOST_FACES = 12_000
_MOST_TRIANGLES = 3000  # a finer mesh is drawn as the box around it
_SIDES = 10


def faces_of(solids: Sequence[Solid]) -> FloatArray:
    """(faces, 4, 3) corners in the world. A triangle repeats its last. Very many solids are drawn as boxes."""
    faces = [_own_faces(solid) for solid in solids]
    if sum(map(len, faces)) > _MOST_FACES:
        faces = [_own_faces(solid._replace(shape=BOX, mesh=None)) for solid in solids[: _MOST_FACES // 6]]
    placed = (solid.centre_m + own @ solid.rotation.T for solid, own in zip(solids, faces, strict=False))
    return np.concatenate([np.zeros((0, 4, 3)), *placed])


def _own_faces(solid: Solid) -> FloatArray:
    if solid.mesh and len(solid.mesh.triangles) <= _MOST_TRIANGLES:
        return solid.mesh.vertices[solid.mesh.triangles[:, [0, 1, 2, 2]]]
    if solid.shape in (CYLINDER, SPHERE):
        rises = np.linspace(-np.pi / 2, np.pi / 2, 7)
        profile = [(1, -1), (1, 1)] if solid.shape == CYLINDER else zip(np.cos(rises), np.sin(rises), strict=True)
        turns = np.linspace(0, 2 * np.pi, _SIDES + 1)
        rings = np.array(
            [[(radius * np.cos(turn), radius * np.sin(turn), z) for turn in turns] for radius, z in profile]
        )
        unit = np.stack([rings[:-1, :-1], rings[:-1, 1:], rings[1:, 1:], rings[1:, :-1]], axis=2).reshape(-1, 4, 3)
    else:
        square = np.array([(1, 1, 1), (1, -1, 1), (-1, -1, 1), (-1, 1, 1)])
        unit = np.array([side * np.roll(square, axis, axis=1) for axis in range(3) for side in (1, -1)])
    return unit * solid.half_m


def outline_of(solid: Solid, shown: list[int]) -> FloatArray:
    """A solid's silhouette, as its farthest point in each direction. A mesh is drawn as the box around it."""
    angles = np.linspace(0.01, 2 * np.pi, 32)
    directions = np.column_stack([np.cos(angles), np.sin(angles)]) @ solid.rotation[shown]
    corners = np.sign(directions)
    if solid.shape in (CYLINDER, SPHERE):
        curved = slice(0, 2 if solid.shape == CYLINDER else 3)
        corners[:, curved] = directions[:, curved] / np.linalg.norm(directions[:, curved], axis=1, keepdims=True).clip(
            1e-9
        )
    return (solid.centre_m + (corners * solid.half_m) @ solid.rotation.T)[:, shown]
