"""COLLADA, glTF and PLY files, read by trimesh as one mesh in metres with z up."""

import io
import json
import logging
import re
import warnings
from contextlib import suppress
from pathlib import PurePath

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import FloatArray, IntArray

_TO_Z_UP = {
    "X": np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]]),
    "Y": np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "Z": np.eye(3),
}
# What a shape does not need. A fault in one of these would take the geometry that refers to it along.
_COLLADA_LOOKS = re.compile(
    rb"<(library_(?:images|effects|materials|lights|cameras|animations)|bind_material|instance_(?:light|camera))\b"
    rb"(?:[^>]*/>|.*?</\1\s*>)",
    re.DOTALL,
)
_GLTF_TRIANGLE_FAN = 6


def _format_of(source: Source) -> str:
    return PurePath(source.name.lower().removesuffix(".gz")).suffix[1:]


def is_scene(source: Source) -> bool:
    return _format_of(source) in ("dae", "gltf", "glb", "ply")


def read_scene(source: Source, in_urdf: bool = False) -> tuple[FloatArray, IntArray]:
    """The vertices and triangles. In a URDF, COLLADA keeps its own axes, as it does in PyBullet."""
    import trimesh  # slow to import

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    kind = _format_of(source)
    if kind in ("gltf", "glb"):
        _require_plain_gltf(source)
    data = _COLLADA_LOOKS.sub(b"", source.data) if kind == "dae" else source.data
    options = {"ignore_broken": False} if kind == "dae" else {"skip_materials": True}
    try:
        with warnings.catch_warnings(action="ignore"):
            mesh = trimesh.load(io.BytesIO(data), kind, force="mesh", process=False, **options)
        vertices, triangles = np.array(mesh.vertices, float), np.array(mesh.faces, int)
        whole = len(triangles) and np.isfinite(vertices[triangles]).all() and triangles.min() >= 0
        up, metres = _collada_frame(source.data) if kind == "dae" else ("Z" if kind == "ply" else "Y", 1.0)
    except Exception:  # a damaged file can fail in any way
        whole = False
    if not whole:
        raise source.error(
            1,
            f"no triangles can be read from this .{kind} file, or a part of it is broken. Export it as OBJ or STL.",
        )
    return metres * vertices @ _TO_Z_UP["Z" if in_urdf and kind == "dae" else up].T, triangles


def _require_plain_gltf(source: Source) -> None:
    """trimesh would read a compressed part as a point at the origin, and pass over a fan."""
    data = source.data
    text = data[20 : 20 + int.from_bytes(data[12:16], "little")] if data.startswith(b"glTF") else data
    with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):  # trimesh fails on these too
        document = json.loads(text)
        required = " ".join(document.get("extensionsRequired", ()))
        for name in (name for name in ("Draco", "meshopt") if name.lower() in required):
            raise source.error(1, f"this mesh has {name} compression, which is not read. Export it uncompressed.")
        for part in (part for mesh in document["meshes"] for part in mesh["primitives"]):
            positions = document["accessors"][part["attributes"]["POSITION"]]
            if "bufferView" not in positions or "sparse" in positions or part.get("mode") == _GLTF_TRIANGLE_FAN:
                raise source.error(1, "a part of this mesh is not stored as plain triangles. Export it as OBJ or STL.")


def _collada_frame(data: bytes) -> tuple[str, float]:
    up, unit = re.search(rb"<up_axis>\s*([XYZ])_UP", data), re.search(rb"""<unit[^>]*meter=["']([^"']+)""", data)
    return up[1].decode() if up else "Y", float(unit[1].replace(b",", b".")) if unit else 1.0
