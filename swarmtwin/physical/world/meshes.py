"""Triangle meshes. OBJ and STL are read here, since trimesh closes concave faces and refuses a wrong STL count."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import FloatArray, IntArray
from swarmtwin.physical.world.mesh_scenes import is_scene, read_scene

_STL_HEADER_BYTES = 84
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_KIND = "an OBJ, STL, COLLADA, glTF or PLY mesh"


class Mesh(NamedTuple):
    vertices: FloatArray  # (n, 3)
    triangles: IntArray  # (m, 3) indices of vertices

    def obj_text(self) -> str:
        vertices = (f"v {x!r} {y!r} {z!r}\n" for x, y, z in self.vertices.tolist())
        triangles = (f"f {a} {b} {c}\n" for a, b, c in (self.triangles + 1).tolist())
        return "".join([*vertices, *triangles])


def read_mesh(source: Source, in_urdf: bool = False) -> Mesh:
    """PyBullet reads these formats too, but crashes on a broken file and takes no text STL. So it gets a clean copy."""
    if is_scene(source):
        return Mesh(*read_scene(source, in_urdf))
    if count := _binary_triangles(source):
        corners = np.frombuffer(source.data, _STL_TRIANGLE, count, _STL_HEADER_BYTES)["corners"].reshape(-1, 3)
        if not np.isfinite(corners).all():
            raise source.error(1, "a vertex is not a finite number. Export the mesh again.")
        return Mesh(corners.astype(float), np.arange(len(corners)).reshape(-1, 3))

    vertices: list[list[float]] = []
    triangles: list[tuple[int, int, int]] = []
    for number, line in enumerate(source.text(_KIND).split("\n"), start=1):
        word, *values = line.partition("#")[0].lower().split() or [""]
        try:
            if word in ("v", "vertex"):
                x, y, z = (float(value.replace(",", ".")) for value in values[:3])
                if not math.isfinite(x + y + z):
                    raise ValueError
                vertices.append([x, y, z])
            elif word in ("f", "endloop"):
                triangles += _triangles(_face(values if word == "f" else ["-3", "-2", "-1"], len(vertices)), vertices)
        except ValueError:
            raise source.error(
                number, f"{line.strip()[:40]!r} is not a valid vertex or face. Export the mesh again."
            ) from None
    if not triangles:
        raise source.error(1, f"there are no faces here, so this is not {_KIND}. Export it in one of those formats.")
    return Mesh(np.array(vertices), np.array(triangles))


def _binary_triangles(source: Source) -> int:
    """The number of triangles in a binary STL, or 0 for any other file. Writers often leave the count 0, or pad."""
    data = source.data
    stated = int.from_bytes(data[_STL_HEADER_BYTES - 4 : _STL_HEADER_BYTES], "little")
    room, spare = divmod(len(data) - _STL_HEADER_BYTES, _STL_TRIANGLE.itemsize)
    if stated == room and not spare:
        return stated
    # The count's upper bytes are zero, which no text of one or two bytes to the letter has twice in a row.
    if room < 1 or b"\0\0" not in data or not source.name.lower().endswith((".stl", ".stl.gz")):
        return 0
    rest = data[_STL_HEADER_BYTES + stated * _STL_TRIANGLE.itemsize :]
    if 0 < stated <= room and (stated == room or not rest.strip(b"\0 \r\n")):
        return stated
    if stated < room and not spare:
        return room
    raise source.error(
        1, f"this STL says that it has {stated:,} triangles, but has room for {room:,}. Copy or export it again."
    )


def _face(corners: list[str], vertex_count: int) -> list[int]:
    """An OBJ face's corners count from 1, or backwards from the latest vertex."""
    numbers = [int(corner.partition("/")[0]) for corner in corners]
    if len(numbers) < 3 or not all(0 < abs(number) <= vertex_count for number in numbers):
        raise ValueError
    return [number - 1 if number > 0 else vertex_count + number for number in numbers]


def _triangles(face: list[int], vertices: list[list[float]]) -> list[tuple[int, int, int]]:
    """Clip ears off a face. A convex one becomes a fan about its first corner."""
    if len(face) == 3:
        return [(face[0], face[1], face[2])]
    corners = np.array([vertices[index] for index in face]).clip(-1e30, 1e30)
    corners -= corners[0]
    normal = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    # Seen along the normal, as complex numbers, the corners go anticlockwise.
    flat = corners[:, axis - 2] + 1j * corners[:, axis - 1] * np.sign(normal[axis])
    left, triangles = list(range(len(face))), []
    if not (_turn(np.roll(flat, 1), flat, np.roll(flat, -1)) < 0).any():
        return [(face[0], second, third) for second, third in pairwise(face[1:])]
    ear = 0
    while len(left) > 2:
        # Clipping an ear changes only its neighbours, so the search goes on from the one before it.
        polygon, start = flat[left], max(ear - 1, 0)
        places = (place % len(left) for place in range(start, start + len(left)))
        ear = next((place for place in places if _is_ear(polygon, place)), 0)
        triangles.append((face[left[ear - 1]], face[left[ear]], face[left[(ear + 1) % len(left)]]))
        del left[ear]
    return triangles


def _turn(first: Any, second: Any, third: Any) -> Any:
    """Above 0 where the way through three points of the complex plane turns left."""
    return ((second - first).conjugate() * (third - second)).imag


def _is_ear(polygon: np.ndarray, place: int) -> bool:
    a, b, c = polygon[place - 1], polygon[place], polygon[(place + 1) % len(polygon)]
    if (turn := _turn(a, b, c)) <= 0:
        return turn == 0
    others = polygon[(polygon != a) & (polygon != b) & (polygon != c)]
    inside = (_turn(a, b, others) >= 0) & (_turn(b, c, others) >= 0) & (_turn(c, a, others) >= 0)
    return not inside.any()
