import json
from pathlib import Path

import numpy as np
import pytest
from scenes import urdf

from swarmtwin import InputError
from swarmtwin.files.source import Source
from swarmtwin.physical.world import meshes
from swarmtwin.physical.world.airframes import read_body
from swarmtwin.physical.world.solids import mesh_solid
from swarmtwin.scenario.named_files import find_file, mesh_key, urdf_meshes

# A triangle of 2 by 4 m in the file's x and y, painted with a texture that has no file.
COLLADA = """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><up_axis>Y_UP</up_axis></asset><library_images><image id="i"/></library_images>
<library_materials><material id="m"><instance_effect url="#lost"/></material></library_materials>
<library_geometries><geometry id="g"><mesh><source id="s"><float_array id="a" count="9">0 0 0 2 0 0 0 4 0</float_array>
<technique_common><accessor source="#a" count="3" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
<triangles count="1" material="m"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2</p></triangles>
</mesh></geometry></library_geometries><library_visual_scenes><visual_scene id="w">
<node id="n"><instance_geometry url="#g"><bind_material><technique_common><instance_material symbol="m" target="#m"/>
</technique_common></bind_material></instance_geometry></node>{}</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#w"/></scene></COLLADA>"""
PAINTED = Source("a.dae", COLLADA.format("").encode())


def test_a_lost_texture_takes_no_shape_with_it():
    assert mesh_solid(PAINTED, 1).half_m == pytest.approx([1, 0, 2])


def test_in_a_urdf_collada_keeps_its_own_axes():
    body = Source("b.urdf", urdf('<geometry><mesh filename="a.dae"/><mesh filename="unread"/></geometry>').encode())
    (solid,) = read_body("b.urdf", {"b.urdf": body, mesh_key("b.urdf", "a.dae"): PAINTED}).solids
    assert solid.half_m == pytest.approx([1, 2, 0])
    assert urdf_meshes(body) == ["a.dae"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.dae", COLLADA.format('<node id="o"><instance_geometry url="#gone"/></node>'), "a part of it is broken"),
        ("a.gltf", '{"extensionsRequired": ["KHR_draco_mesh_compression"]}', "Draco compression"),
        ("a.obj", "v 1 1 1\nv 1 1 1\nv 1 1 1\nf 1 2 3", "has no size"),
    ],
)
def test_a_mesh_that_lost_a_part_or_its_size_is_refused(name, text, message):
    with pytest.raises(InputError, match=message):
        mesh_solid(Source(name, text.encode()), 1)


def test_a_gltf_brings_along_no_file_from_outside_its_folder():
    Path("a.gltf").write_text(json.dumps({"buffers": [{"uri": "../secret"}], "bufferViews": [{"buffer": 0}]}))
    with pytest.raises(InputError, match="outside its folder"):
        find_file("a.gltf", [Path()])


def test_a_concave_face_costs_a_few_tries_for_each_corner(monkeypatch):
    tries, is_ear = [], meshes._is_ear
    monkeypatch.setattr(meshes, "_is_ear", lambda *args: tries.append(1) or is_ear(*args))
    arc = np.exp(1j * np.linspace(0, np.pi, 200))
    corners = np.append(arc[::-1], 2 * arc)  # half a ring, its hollow side first
    text = "".join(f"v {each.real} {each.imag} 0\n" for each in corners) + f"f {' '.join(map(str, range(1, 401)))}"
    mesh = meshes.read_mesh(Source("a.obj", text.encode()))
    a, b, c = mesh.vertices[mesh.triangles].swapaxes(0, 1)
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(3 * np.pi / 2, rel=1e-3)
    assert len(tries) < 10 * 400
