"""An airframe, read from URDF as one rigid body."""

import re
import xml.etree.ElementTree as ElementTree
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import BoolArray, FloatArray
from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.geometry import rotation_matrix
from swarmtwin.foundations.places import shipped
from swarmtwin.physical.world.solids import BOX, CYLINDER, SPHERE, Solid, mesh_solid, primitive
from swarmtwin.scenario.named_files import mesh_key

Element = ElementTree.Element

_WIDEST_M = 20.0


@dataclass(frozen=True, eq=False)
class Body:
    """All links of a URDF, frozen with their joints at zero. The root link's origin is the centre of mass."""

    mass_kg: float
    inertia: FloatArray  # (3,) kg·m², about the body's axes
    solids: list[Solid]

    @cached_property
    def radius_m(self) -> float:
        """No part of the body is farther from its origin."""
        return max(
            float(np.linalg.norm(np.abs(solid.rotation.T @ solid.centre_m) + solid.half_m)) for solid in self.solids
        )

    @cached_property
    def level_radius_m(self) -> float:
        """No part of the body is farther from its z axis."""
        signs = np.array(list(product((-1, 1), repeat=3)))
        corners = np.vstack([solid.centre_m + (signs * solid.half_m) @ solid.rotation.T for solid in self.solids])
        return float(np.linalg.norm(corners[:, :2], axis=1).max())

    def encloses(self, points_m: FloatArray) -> BoolArray:
        """Which of some points (n, 3) lie within a collision shape."""
        return np.any([solid.encloses(points_m) for solid in self.solids], axis=0)


def read_body(urdf: str | None, files: Mapping[str, Source]) -> Body:
    source = files[urdf] if urdf else Source.read(shipped("assets") / "x500.urdf")
    _refuse_other_formats(source)
    try:
        robot = ElementTree.fromstring(source.text("a URDF file").strip())
    except ElementTree.ParseError as error:
        raise source.error(
            error.position[0], "this is not valid XML, as a URDF file must be. Check the tags."
        ) from None

    mass, inertia, solids = 0.0, np.zeros(3), []
    for link, shift, rotation in _placed_links(robot, source):
        try:
            for inertial in link.iterfind("inertial"):
                offset, turn = _origin(inertial)
                centre, axes = shift + rotation @ offset, rotation @ turn
                part_mass = _numbers(inertial, "mass", "value")[0]
                moments = np.concatenate([_numbers(inertial, "inertia", name) for name in ("ixx", "iyy", "izz")])
                mass += part_mass
                inertia += axes**2 @ moments + part_mass * (centre @ centre - centre**2)
            for collision in link.iterfind("collision"):
                solids.append(_solid(collision, urdf or "", files).moved(*_origin(collision)).moved(shift, rotation))
        except ValueError as error:
            raise InputError(f"{source.name}: link {link.get('name')} {error}") from None
    if mass < 1e-4 or inertia.min() < 1e-9 or not solids:
        raise InputError(
            f"{source.name}: no link has a mass, an inertia and a collision shape. Add them to the root link."
        )
    body = Body(float(mass), inertia, solids)
    if (width_m := 2 * max(solid.half_m.max() for solid in solids)) > _WIDEST_M:
        raise InputError(
            f"{source.name}: the airframe is {width_m:,.0f} m wide, so it is probably in millimetres. "
            'Write sizes in metres, and give a <mesh> scale="0.001 0.001 0.001".'
        )
    return body


def _refuse_other_formats(source: Source) -> None:
    """Both are XML with links in it, and would lose some or all of them without a word."""
    text = re.sub(r"(?s)<!--.*?-->", lambda comment: "\n" * comment[0].count("\n"), source.text("a URDF file"))
    signs = {
        r"<xacro:|\$\{|<mesh[^>]*\$\(": f"this is xacro, not URDF. Expand it with: xacro {source.name} > body.urdf",
        r"<sdf[\s>]": "this is SDF, not URDF. Name the URDF that it was made from, or convert it with sdformat_urdf.",
    }
    # What stands in Gazebo's own tags or in a visual is not read anyway.
    read = re.sub(r"(?s)<(gazebo|visual)\b[^>]*(?<!/)>.*?</\1>", lambda part: "\n" * part[0].count("\n"), text)
    for sign, message in signs.items():
        if found := re.search(sign, read):
            raise source.error(read.count("\n", 0, found.start()) + 1, message)


def _placed_links(robot: Element, source: Source) -> Iterator[tuple[Element, FloatArray, FloatArray]]:
    """Each link with its position and rotation in the root link's frame."""
    joints = {child.get("link"): joint for joint in robot.iterfind("joint") for child in joint.iterfind("child")}
    for link in robot.iterfind("link"):
        shift, rotation, name, unused = np.zeros(3), np.eye(3), link.get("name"), dict(joints)
        while (joint := unused.pop(name, None)) is not None:
            try:
                offset, turn = _origin(joint)
            except ValueError as error:
                raise InputError(f"{source.name}: joint {joint.get('name')} {error}") from None
            shift, rotation = offset + turn @ shift, turn @ rotation
            name = next((parent.get("link") for parent in joint.iterfind("parent")), None)
        yield link, shift, rotation


def _numbers(parent: Element, tag: str, attribute: str, default: str = "", count: int = 1) -> FloatArray:
    text = next((element.get(attribute, default) for element in parent.iterfind(tag)), default)
    try:
        numbers = np.array(text.split(), dtype=float)
    except ValueError:
        numbers = np.empty(0)
    if len(numbers) != count or not (np.abs(numbers) < 1e4).all():
        raise ValueError(f'has <{tag} {attribute}="{text[:40]}">. Write {count} plain number(s); expand xacro first.')
    return numbers


def _origin(parent: Element) -> tuple[FloatArray, FloatArray]:
    shift, angles = (_numbers(parent, "origin", attribute, "0 0 0", 3) for attribute in ("xyz", "rpy"))
    return shift, rotation_matrix(*angles)


def _solid(collision: Element, urdf: str, files: Mapping[str, Source]) -> Solid:
    geometry = collision.find("geometry")
    if geometry is None or not len(geometry) or (tag := geometry[0].tag) not in ("box", "cylinder", "sphere", "mesh"):
        raise ValueError("has a collision of no known shape. Use a box, cylinder, sphere or mesh.")
    if tag == "mesh":
        source = files[mesh_key(urdf, geometry[0].get("filename", ""))]
        return mesh_solid(source, _numbers(geometry, tag, "scale", "1 1 1", 3), in_urdf=True)
    if tag == "box":
        solid = primitive(BOX, _numbers(geometry, tag, "size", count=3) / 2)
    else:
        radius = _numbers(geometry, tag, "radius")[0]
        half_length = _numbers(geometry, tag, "length")[0] / 2 if tag == "cylinder" else radius
        solid = primitive(CYLINDER if tag == "cylinder" else SPHERE, [radius, radius, half_length])
    if solid.half_m.min() <= 0:
        raise ValueError(f"has a {tag} without volume. Give it a size above 0.")
    return solid
