"""Daylight, reflections, attacks, meshes and users' own hardware."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scenes import causes_between, logged, pair, shots, urdf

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


def test_the_sky_is_brighter_than_the_ground_and_the_sun_saturates():
    world = {"light": "daylight", "sun": {"azimuth_deg": 70, "elevation_deg": 30}}
    image = shots(pair(world=world))[0].image
    assert np.median(image[150:200, 600:700]) == pytest.approx(25, abs=1.5)
    assert np.median(image[300:400, 600:700]) == pytest.approx(10, abs=1.5)
    assert (image[100:110, 371:381] == 255).all()  # 134.8 px above the centre
    shade = [{"shape": "sphere", "radius_m": 10, "position_m": [29.6, 81.4, 55]}]
    for occlusion in ("tuned", "plain"):
        assert shots(pair(world=world | {"obstacles": shade, "occlusion": occlusion}))[0].image[:200].max() < 50


@pytest.mark.parametrize("occlusion", ["tuned", "plain"])
def test_a_target_in_front_of_the_sun_is_glare(occlusion):
    def link(azimuth_deg):
        sun = {"azimuth_deg": azimuth_deg, "elevation_deg": np.degrees(np.arctan(0.4))}
        return swarmtwin.run(
            pair(swarm__uavs__1__position_m=[0, 10, 9], world={"light": "daylight", "sun": sun, "occlusion": occlusion})
        ).link(0, 1)

    assert link(90).causes["glare"] > 0.9 * 120
    assert link(-90).success > 0.9


def test_steady_reflections_never_get_an_id_even_as_they_leave_the_view():
    lights = [{"count": 40, "position_m": [0, 0, 5], "region_m": [12, 12, 5], "power_mw": 3000}]
    turning = {"path": {"circle": {"radius_m": 1, "centre_m": [0, 0, 5]}, "speed_mps": 0.5, "face_forward": True}}
    dictionary = {"sequences": ["0000001111111", "0011011010101", "0111111111111"]}
    with pytest.warns(swarmtwin.InputWarning):
        log = logged(
            pair(
                duration_s=10,
                swarm__uavs=[turning],
                world__lights=lights,
                signals__dictionary=dictionary,
                receiver__max_errors=0,
            )
        )
    tracks = log.table("tracks")
    assert len(tracks) > 200
    assert tracks["outputs"].sum() == 0
    assert np.nanmax(tracks["death_s"] - tracks["birth_s"]) == pytest.approx(2.0)  # freed after 120 frames


def test_a_flickering_reflection_changes_at_its_own_rate():
    light = {"kind": "flicker", "position_m": [3, 6, 8], "rate_hz": 6, "power_mw": 300}
    frames = shots(pair(world__lights=[light]), 100)
    levels = np.array([frame.truth["on"][frame.truth["uav"] < 0][0] for frame in frames])
    assert 10 <= len(set(levels.round(6))) <= 21
    assert np.ptp(levels) > 0.4


def test_a_spoofer_shows_as_wrong_id():
    log = logged(pair(world__lights=[{"kind": "spoof", "id": 0, "position_m": [-3, 2, 6]}]))
    tracks = log.table("tracks")
    fooled = tracks[tracks["target"] < 0]
    assert set(fooled["id"]) == {0}
    assert fooled["wrong_outputs"].sum() == fooled["outputs"].sum() > 100
    assert log.result.wrong_id == fooled["outputs"].sum() / tracks["outputs"].sum()


def test_an_attack_overloads_the_swarm_until_it_climbs_away():
    log = logged(swarmtwin.load_scenario("attack", {"duration_s": 19}))
    moments = np.concatenate([log.timeline(link.observer, link.target) for link in log.result.links])
    visible = moments[moments["visible"]]
    assert np.mean(visible["cause"][visible["time_s"] < 9] == 0) < 0.5
    assert np.mean(visible["cause"][visible["time_s"] > 17] == 0) > 0.9
    assert max(log.result.causes, key=log.result.causes.get) == "overloaded"
    tracks = log.table("tracks")
    alive = tracks[
        (tracks["observer"] == 0) & (tracks["camera"] == 0) & (tracks["birth_s"] <= 5) & ~(tracks["death_s"] <= 5)
    ]
    assert len(alive) == 256


def test_hardware_is_set_for_each_uav_over_the_swarms():
    own = {"mounts": [{"name": "up", "pitch_deg": -90, "resolution_px": [376, 240]}]}
    above = {
        "position_m": [0, 0, 9],
        "ids": [0],
        "clock": {"phase": 0.5},
        "leds": {"layout": [{"position_m": [0, 0, -0.3], "pitch_deg": 90}]},
    }
    scenario = pair(swarm__uavs__0__camera=own, swarm__uavs__1=above, camera__exposure_us=400)
    assert scenario.settings.hardware(0, "camera").exposure_us == 400
    frame = next(frame for frame in shots(scenario, 7, "up") if len(frame.spots))
    assert frame.image.shape == (240, 376)
    assert frame.spots[0] == pytest.approx([119.5, 187.5], abs=0.5)
    assert swarmtwin.run(scenario).camera_frames == 120 * (1 + 3)


def test_a_weak_led_is_too_dim():
    result = swarmtwin.run(pair(swarm__uavs__1__leds={"power_mw": 10}))
    assert result.link(0, 1).causes["too_dim"] > 100
    assert result.link(1, 0).success > 0.9


def test_a_mask_hides_what_is_under_it():
    mask = np.ones((480, 752), np.uint8)
    mask[:, 200:350] = 0
    Image.fromarray(mask).save("mask.png")
    scenario = pair(camera__mask="mask.png")
    assert swarmtwin.run(scenario).link(0, 1).causes == {"out_of_view": 120}
    assert not shots(scenario)[0].image[:, 200:350].any()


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


@pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")
@pytest.mark.parametrize(
    ("folder", "key"),
    [
        ("trajectories", "swarm.path"),
        ("calibration", "camera.calibration"),
        ("markers", "leds.file"),
        ("masks", "camera.mask"),
    ],
)
def test_every_real_file_runs(real, folder, key):
    files = sorted((real / folder).iterdir())
    assert files
    for file in files:
        value = {"file": file, "offset_m": [0, 0, 1]} if folder == "trajectories" else file
        result = swarmtwin.run(pair(duration_s=0.6, flight__model="physics").changed({key: value}))
        assert result.complete
        assert result.link(0, 1).identified > 0, file
