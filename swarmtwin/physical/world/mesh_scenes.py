"""COLLADA, glTF and PLY files, read by trimesh as one mesh in metres with z up."""

import io
import logging
import re
import warnings
from pathlib import PurePath

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import FloatArray, IntArray

_TO_Z_UP = {
    "X": np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]]),
    "Y": np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "Z": np.eye(3),
}


def _format_of(source: Source) -> str:
    return PurePath(source.name.lower().removesuffix(".gz")).suffix[1:]


def is_scene(source: Source) -> bool:
    return _format_of(source) in ("dae", "gltf", "glb", "ply")


def read_scene(source: Source) -> tuple[FloatArray, IntArray]:
    """The vertices and triangles."""
    import trimesh  # slow to import

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    kind = _format_of(source)
    try:
        with warnings.catch_warnings(action="ignore"):
            mesh = trimesh.load(io.BytesIO(source.data), kind, force="mesh", process=False, skip_materials=True)
        vertices, triangles = np.array(mesh.vertices, float), np.array(mesh.faces, int)
        whole = len(triangles) and np.isfinite(vertices[triangles]).all() and triangles.min() >= 0
        up, metres = _collada_frame(source.data) if kind == "dae" else ("Z" if kind == "ply" else "Y", 1.0)
    except Exception:  # a damaged file can fail in any way
        whole = False
    if not whole:
        raise source.error(1, f"no triangles can be read from this .{kind} file. Export it again, or as OBJ or STL.")
    return metres * vertices @ _TO_Z_UP[up].T, triangles


def _collada_frame(data: bytes) -> tuple[str, float]:
    up, unit = re.search(rb"<up_axis>\s*([XYZ])_UP", data), re.search(rb"""<unit[^>]*meter=["']([^"']+)""", data)
    return up[1].decode() if up else "Y", float(unit[1].replace(b",", b".")) if unit else 1.0
