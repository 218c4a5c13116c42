from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scenes import causes_between, logged, pair, urdf

import swarmtwin


def window_triangles():
    """A wall in the xz plane, 6 m wide, with a 2 m hole in its middle."""
    panes = [(-3, -1, -3, 3), (1, 3, -3, 3), (-1, 1, 1, 3), (-1, 1, -3, -1)]
    quads = [[(x0, 0, z0), (x1, 0, z0), (x1, 0, z1), (x0, 0, z1)] for x0, x1, z0, z1 in panes]
    return np.array([[quad[index] for index in corners] for quad in quads for corners in ((0, 1, 2), (0, 2, 3))], float)


def window_file(kind):
    triangles, path = window_triangles(), Path(f"window.{kind[-3:]}")
    if kind == "obj":
        path.write_text(
            "".join("".join(f"v {x} {y} {z}\n" for x, y, z in each) + "f -3/1 -2/1 -1/1\n" for each in triangles)
        )
    elif kind == "text stl":
        loops = (
            "outer loop\n" + "".join(f"vertex {x} {y} {z}\n" for x, y, z in each) + "endloop\n" for each in triangles
        )
        path.write_text("solid w\n" + "".join(f"facet normal 0 1 0\n{loop}endfacet\n" for loop in loops) + "endsolid\n")
    else:
        facets = (bytes(12) + each.astype("<f4").tobytes() + bytes(2) for each in triangles)
        path.write_bytes(b"solid".ljust(80) + len(triangles).to_bytes(4, "little") + b"".join(facets))
    return path


@pytest.mark.parametrize("kind", ["obj", "text stl", "binary stl"])
def test_a_link_works_through_a_window_and_is_occluded_by_its_frame(kind):
    def link(east_m):
        wall = {"shape": "mesh", "file": window_file(kind), "position_m": [east_m, 2.5, 5]}
        return swarmtwin.run(pair(duration_s=1, world__obstacles=[wall])).link(0, 1)

    assert link(0).success > 0.85
    assert link(2).causes == {"occluded": 60}


def test_a_users_urdf_blocks_sight_with_its_jointed_mesh():
    Path("meshes").mkdir()
    corners = "".join(f"v {x} {y} {z}\n" for x, y, z in product((-300, 300), (-10, 10), (-300, 300)))
    Path("meshes/shield.obj").write_text(corners + "f 1 2 4 3\nf 5 6 8 7\n")
    shield = (
        '<link name="shield"><collision><geometry>'
        '<mesh filename="package://mine/meshes/shield.obj" scale=".001 .001 .001"/></geometry></collision></link>'
        '<joint name="j" type="fixed"><parent link="body"/><child link="shield"/><origin xyz="0 0.4 0"/></joint>'
    )
    Path("mine.urdf").write_text(urdf('<geometry><box size=".1 .1 .05"/></geometry>', shield))
    log = logged(pair(duration_s=1, swarm__uavs__0__airframe={"urdf": "mine.urdf"}, flight__model="physics"))
    assert causes_between(log, 0, 1) == {"occluded"}
    assert len(log.scenario.files) == 2
