"""Triangle meshes from OBJ and STL files."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from swarmtwin.arrays import FloatArray, IntArray
from swarmtwin.files.source import Source

_STL_HEADER_BYTES = 84
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_KIND = "an OBJ or STL mesh"


class Mesh(NamedTuple):
    vertices: FloatArray  # (n, 3)
    triangles: IntArray  # (m, 3) indices of vertices

    def obj_text(self) -> str:
        vertices = (f"v {x!r} {y!r} {z!r}\n" for x, y, z in self.vertices.tolist())
        triangles = (f"f {a} {b} {c}\n" for a, b, c in (self.triangles + 1).tolist())
        return "".join([*vertices, *triangles])


def read_mesh(source: Source) -> Mesh:
    """PyBullet reads these formats too, but crashes on a broken file and takes no text STL. So it gets a clean copy."""
    count = int.from_bytes(source.data[_STL_HEADER_BYTES - 4 : _STL_HEADER_BYTES], "little")
    if count and len(source.data) == _STL_HEADER_BYTES + count * _STL_TRIANGLE.itemsize:
        corners = np.frombuffer(source.data, _STL_TRIANGLE, offset=_STL_HEADER_BYTES)["corners"].reshape(-1, 3)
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
                triangles += _fan(values if word == "f" else ["-3", "-2", "-1"], len(vertices))
        except ValueError:
            raise source.error(
                number, f"{line.strip()[:40]!r} is not a valid vertex or face. Export the mesh again."
            ) from None
    if not triangles:
        raise source.error(1, f"there are no faces here, so this is not {_KIND}. Export it in one of those formats.")
    return Mesh(np.array(vertices), np.array(triangles))


def _fan(corners: list[str], vertex_count: int) -> list[tuple[int, int, int]]:
    """The triangles of a convex OBJ face, whose corners count from 1, or backwards from the latest vertex."""
    numbers = [int(corner.partition("/")[0]) for corner in corners]
    if len(numbers) < 3 or not all(0 < abs(number) <= vertex_count for number in numbers):
        raise ValueError
    first, *rest = (number - 1 if number > 0 else vertex_count + number for number in numbers)
    return [(first, second, third) for second, third in pairwise(rest)]
