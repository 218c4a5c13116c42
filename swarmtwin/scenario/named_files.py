"""Finding the files that a scenario names, and those that they name in turn."""

import base64
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from os.path import exists, expanduser
from pathlib import Path, PurePosixPath
from typing import get_args
from urllib.parse import unquote
from xml.etree import ElementTree

from pydantic.fields import FieldInfo

from swarmtwin.files.source import Source
from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.foundations.errors import InputError
from swarmtwin.scenario.values import NamesFile, Section

_SEARCH_PATHS = ("ROS_PACKAGE_PATH", "AMENT_PREFIX_PATH", "GZ_SIM_RESOURCE_PATH", "GAZEBO_MODEL_PATH")
_FOLDERS_UP = 6


def mesh_key(urdf: str, mesh: str) -> str:
    """The name under which a scenario keeps a mesh that one of its URDF files names."""
    return f"{urdf} > {mesh}"


def names_file(field: FieldInfo) -> bool:
    return any(NamesFile in get_args(part) for part in get_args(field.annotation))


def named_files(section: Section, path: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, Section):
            yield from named_files(value, (*path, name))
        elif isinstance(value, list) and value and isinstance(value[0], Section):
            for index, item in enumerate(value):
                yield from named_files(item, (*path, name, index))
        elif isinstance(value, str) and names_file(field):
            yield (*path, name), value


def find_file(name: str, folders: list[Path]) -> Source:
    spellings = [expanduser(name), expanduser(name.replace("\\", "/"))]
    places = [folder / spelling for folder in folders for spelling in spellings]
    source = Source.read(next(filter(exists, places), places[0]))
    return _with_buffers(source) if source.name.lower().endswith(".gltf") else source


def _with_buffers(gltf: Source) -> Source:
    """A glTF file's vertices may lie in files beside it. They move into it, so that a log needs only the one."""
    with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):  # its reader reports these
        document = json.loads(gltf.data)
        for buffer in (buffer for buffer in document["buffers"] if not buffer["uri"].startswith("data:")):
            data = Source.read(Path(gltf.name).parent / unquote(buffer["uri"])).data
            buffer["uri"] = f"data:application/octet-stream;base64,{base64.b64encode(data).decode()}"
        return Source(gltf.name, json.dumps(document).encode())
    return gltf


def urdf_meshes(urdf: Source) -> list[str]:
    """None for a file that the URDF reader will refuse, with a better reason than a missing mesh."""
    try:
        robot = ElementTree.fromstring(urdf.text("a URDF file").strip())
    except ElementTree.ParseError:
        return []
    names = [mesh.get("filename", "") for mesh in robot.iterfind("link/collision/geometry/mesh")]
    return [name for name in names if "${" not in name and "$(" not in name]


def find_mesh(urdf: Source, name: str) -> Source:
    """A package is looked for around the URDF, as it lies in a workspace or a download, and then on ROS's paths."""
    folder = Path(urdf.name).parent
    if not name.startswith(("package://", "model://")):
        return find_file(name.removeprefix("file://"), [folder])
    package, *inner = PurePosixPath(name.partition("://")[2]).parts or [""]
    around = [folder, *list(folder.resolve().parents)[:_FOLDERS_UP]]
    listed = [
        Path(each) for variable in _SEARCH_PATHS for each in os.environ.get(variable, "").split(os.pathsep) if each
    ]
    homes = [root / way / package for root in around + listed for way in ("", "src", "share")]
    # A package's folder may have been renamed, as downloads are.
    for home in homes + around[:3]:
        if exists(home.joinpath(*inner)):
            return find_file(str(PurePosixPath(*inner)), [home])
    raise InputError(
        f"{urdf.name} names {name}, but no package {package} with that file lies around it or on ROS_PACKAGE_PATH. "
        "Put the package's folder beside the URDF."
    )
