from pathlib import Path

import numpy as np
import pytest
import trimesh
from scenes import logged, pair, urdf

import swarmtwin
from swarmtwin.files.source import Source
from swarmtwin.physical.world.meshes import read_mesh
from swarmtwin.preparation.checks import prepare

TRIANGLE = "v 0 0 0\nv 0.1 0 0\nv 0 0.1 0\nv 0 0 0.1\nf 1 2 3\nf 1 2 4\n"


def area(mesh):
    a, b, c = mesh.vertices[mesh.triangles].swapaxes(0, 1)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


@pytest.mark.parametrize("first", range(8))
@pytest.mark.parametrize("step", [1, -1])
def test_a_concave_face_keeps_its_doorway(first, step):
    corners = np.roll([(0, 0), (2, 0), (2, 4), (6, 4), (6, 0), (8, 0), (8, 7), (0, 7)], first, axis=0)[::step]
    text = "".join(f"v {x} 0 {z}\n" for x, z in corners) + "f 1 2 3 4 5 6 7 8"
    assert area(read_mesh(Source("door.obj", text.encode()))) == 8 * 7 - 4 * 4


def test_an_stl_with_no_count_or_with_padding_loads_and_one_cut_short_does_not():
    data = trimesh.creation.box().export(file_type="stl")
    for variant in (data[:80] + bytes(4) + data[84:], data + bytes(2), data + bytes(100)):
        assert area(read_mesh(Source("box.stl", variant))) == pytest.approx(6)
    with pytest.raises(swarmtwin.InputError, match="says that it has 12 triangles, but has room for 10"):
        read_mesh(Source("box.stl", data[:-75]))


@pytest.mark.parametrize(
    ("kind", "size"), [("glb", [1, 3, 2]), ("gltf", [1, 3, 2]), ("dae", [0.01, 0.03, 0.02]), ("ply", [1, 2, 3])]
)
def test_other_formats_come_in_metres_with_z_up_and_travel_in_the_log(kind, size):
    Path("models").mkdir()
    file = Path(f"models/tree.{kind}")
    trimesh.creation.box([1, 2, 3]).export(file)
    if kind == "dae":
        file.write_text(file.read_text().replace("<up_axis>", '<unit name="cm" meter="0.01"/><up_axis>'))
    log = logged(
        pair(duration_s=0.05, world__obstacles=[{"shape": "mesh", "file": str(file), "position_m": [9, 0, 2]}])
    )
    Path("models").rename("gone")
    assert 2 * prepare(log.scenario).obstacles[0].half_m == pytest.approx(size)


@pytest.mark.parametrize("place", ["q.urdf", "quad/urdf/deep/q.urdf", "other/urdf/q.urdf"])
def test_a_package_is_found_in_the_usual_layouts(place):
    for file, text in {
        "quad/meshes/b.obj": TRIANGLE,
        place: urdf('<geometry><mesh filename="package://quad/meshes/b.obj"/></geometry>'),
    }.items():
        Path(file).parent.mkdir(parents=True, exist_ok=True)
        Path(file).write_text(text)
    assert prepare(pair(airframe__urdf=place)).bodies[0].solids[0].half_m == pytest.approx([0.05] * 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (urdf('<geometry><sphere radius="0.1"/></geometry>', "<xacro:arm/>"), "this is xacro"),
        ('<sdf version="1.9"><model/></sdf>', "this is SDF"),
        (urdf('<geometry><mesh filename="b.obj" scale="2000 2000 2000"/></geometry>'), "200 m wide.* millimetres"),
        (
            urdf('<geometry><mesh filename="package://lost/c.obj"/></geometry>'),
            "package://lost/c.obj, but no package lost",
        ),
    ],
)
def test_what_is_no_usable_urdf_is_named_for_what_it_is(text, message):
    Path("b.obj").write_text(TRIANGLE)
    Path("q.urdf").write_text(text)
    with pytest.raises(swarmtwin.InputError, match=message):
        swarmtwin.check(pair(airframe__urdf="q.urdf"))
