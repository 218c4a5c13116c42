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

from swarmtwin.files.pose_bags import is_bag, poses_as_table
from swarmtwin.files.source import Source
from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.foundations.errors import InputError
from swarmtwin.scenario.schema import Settings
from swarmtwin.scenario.values import NamesFile, Section

_SEARCH_PATHS = ("ROS_PACKAGE_PATH", "AMENT_PREFIX_PATH", "GZ_SIM_RESOURCE_PATH", "GAZEBO_MODEL_PATH")
_FOLDERS_UP = 6


def mesh_key(urdf: str, mesh: str) -> str:
    """The name under which a scenario keeps a mesh that one of its URDF files names."""
    return f"{urdf} > {mesh}"


def names_file(field: FieldInfo) -> bool:
    return any(NamesFile in get_args(part) for part in get_args(field.annotation))


def named_files(settings: Settings) -> list[tuple[KeyPath, str]]:
    """The keys whose files a run uses, each with the name. No other file is read, so no other reaches a log."""
    named = list(all_named_files(settings))
    in_use = _hardware_files(settings) if named else set()
    uavs = settings.swarm.uavs

    def is_used(path: KeyPath, name: str) -> bool:
        if path[:2] == ("swarm", "path"):
            return not uavs or not all(uav.path for uav in uavs)
        if path[:2] == ("world", "obstacles"):
            return settings.world.obstacles[int(path[2])].count > 0
        return not {"camera", "leds", "airframe"} & set(path) or (path[-1], name) in in_use

    return [(path, name) for path, name in named if is_used(path, name)]


def _hardware_files(settings: Settings) -> set[tuple[str, str | None]]:
    """What is left of each key once UAVs and mounts have replaced it."""
    files = set()
    for uav in range(len(settings.swarm.uavs or [0])):
        camera = settings.hardware(uav, "camera")
        files |= {("file", settings.hardware(uav, "leds").file), ("urdf", settings.hardware(uav, "airframe").urdf)}
        for mount in camera.all_mounts:
            calibration = None if mount.fov_deg else mount.calibration or camera.calibration
            files |= {("calibration", calibration), ("mask", mount.mask or camera.mask)}
    return files


def all_named_files(section: Section, path: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, Section):
            yield from all_named_files(value, (*path, name))
        elif isinstance(value, list) and value and isinstance(value[0], Section):
            for index, item in enumerate(value):
                yield from all_named_files(item, (*path, name, index))
        elif isinstance(value, str) and names_file(field):
            yield (*path, name), value


def not_in_log(name: str) -> InputError:
    return InputError(f"{name} is not among the log's files. Run the scenario again, or name a file with --set.")


def _place_of(name: str, folders: list[Path]) -> Path:
    if not folders:
        raise not_in_log(name)
    spellings = [expanduser(name), expanduser(name.replace("\\", "/"))]
    places = [folder / spelling for folder in folders for spelling in spellings]
    return next(filter(exists, places), places[0])


def find_file(name: str, folders: list[Path]) -> Source:
    source = Source.read(_place_of(name, folders))
    return _with_buffers(source) if source.name.lower().endswith(".gltf") else source


def find_trajectory(name: str, folders: list[Path], settings: Settings) -> Source:
    """Of a bag only the poses are kept, as a table, so that a log stays small and replays without the `ros` extra."""
    place = _place_of(name, folders)
    paths = [settings.swarm.path, *(uav.path for uav in settings.swarm.uavs or ())]
    follows_tf = not any(path and path.file == name and path.reads_as_before for path in paths)
    return poses_as_table(place, follows_tf) if exists(place) and is_bag(place) else Source.read(place)


def _with_buffers(gltf: Source) -> Source:
    """A glTF file's vertices may lie in files beside it. They move into it, so that a log needs only the one."""
    with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):  # its reader reports these
        document = json.loads(gltf.data)
        viewed = {view["buffer"] for view in document["bufferViews"]}
        for index, buffer in enumerate(document["buffers"]):
            if buffer["uri"].startswith("data:"):
                continue
            way = Path(unquote(buffer["uri"]))
            if way.is_absolute() or ".." in way.parts:
                raise gltf.error(1, f"its buffer {way} lies outside its folder. Move it there, or export a .glb file.")
            data = Source.read(Path(gltf.name).parent / way).data[: buffer["byteLength"]] if index in viewed else b""
            buffer["uri"] = f"data:application/octet-stream;base64,{base64.b64encode(data).decode()}"
        return Source(gltf.name, json.dumps(document).encode())
    return gltf


def urdf_meshes(urdf: Source) -> list[str]:
    """None for a file that the URDF reader will refuse, with a better reason than a missing mesh."""
    try:
        robot = ElementTree.fromstring(urdf.text("a URDF file").strip())
    except ElementTree.ParseError:
        return []
    shapes = [collision.find("geometry") for collision in robot.iterfind("link/collision")]
    firsts = [shape[0] for shape in shapes if shape is not None and len(shape)]  # the reader takes no others
    names = [first.get("filename", "") for first in firsts if first.tag == "mesh"]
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
