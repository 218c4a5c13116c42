from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import pair, shots

import swarmtwin
from swarmtwin.foundations.places import shipped

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


@settings(max_examples=8)
@given(st.floats(-5000, 5000), st.floats(-5000, 5000), st.sampled_from(["physics", "kinematic"]))
def test_moving_the_scene_sideways_leaves_the_geometry_of_every_link(east_m, north_m, model):
    def seen(x, y):
        changes = {
            "duration_s": 0.8,
            "swarm.size": 5,
            "flight.model": model,
            "swarm.path.offset_m": [x, y, 0],
            "world.wind": {"speed_mps": 3, "gust_mps": 1},
            "world.obstacles": [{"shape": "cylinder", "position_m": [x - 1.5, y, 5], "radius_m": 0.3, "height_m": 9}],
        }
        scenario = swarmtwin.load_scenario("formation11", changes)
        links = [
            (link.visible, link.causes.get("occluded"), link.causes.get("out_of_view"))
            for link in swarmtwin.run(scenario).links
        ]
        return links, shots(scenario, start_s=0.7)[0].truth

    (links, truth), (moved_links, moved_truth) = seen(0, 0), seen(east_m, north_m)
    assert links == moved_links
    assert any(occluded for _, occluded, _ in links)
    for axis in ("row", "column"):
        np.testing.assert_allclose(truth[axis], moved_truth[axis], atol=1e-3)


def section(**keys):
    return st.fixed_dictionaries({}, optional=keys)


def one_of(*values):
    return st.sampled_from(values)


SMALL_SCENARIOS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 2**62),
        "duration_s": st.floats(0.001, 0.5),
        "swarm": st.fixed_dictionaries(
            {
                "size": st.integers(1, 4),
                "formation": section(
                    shape=one_of("line", "grid", "ring", "wedge", "lattice", "random"),
                    spacing_m=st.floats(0.4, 20),
                    heading_deg=one_of(0, 45, "random"),
                ),
                "path": one_of(
                    None,
                    {"circle": {"radius_m": 2}, "speed_mps": 9, "face_forward": True},
                    {"waypoints_m": [[0, 0]], "loop": True},
                ),
            }
        ),
        "flight": section(model=one_of("physics", "kinematic")),
        "clock": section(
            rate_hz=st.floats(20, 120),
            led_hz=st.floats(10, 900),
            period_spread=st.floats(0, 0.1),
            jitter_us=st.floats(0, 100),
        ),
        "camera": section(
            exposure_us=st.floats(1, 8000), read_noise=st.floats(0, 8), resolution_px=one_of([64, 48], [200, 300])
        ),
        "leds": section(power_mw=st.floats(0, 3000)),
        "signals": section(
            line_code=one_of("nrz", "manchester"),
            per_uav=one_of(1, 2, 4),
            assignment=one_of("in_order", "spread"),
            dictionary=one_of({"distance": 1}, {"distance": 2}),
        ),
        "receiver": section(
            tracker=one_of("polynomial", "hough"),
            classifier=one_of("correlation", "nearest", "sequential"),
            max_tracks=st.integers(1, 9),
            threshold=st.integers(40, 254),
        ),
        "world": section(
            light=one_of("indoor", "daylight"),
            lights=one_of([], [{"kind": "flash", "count": 9, "position_m": [0, 0, 4], "region_m": [9, 9, 1]}]),
        ),
        "faults": one_of(
            [], [{"kind": "frame_drop", "probability": 0.3}], [{"kind": "late_power_on", "uav": 0, "start_s": 0.3}]
        ),
    }
)


@given(SMALL_SCENARIOS)
def test_any_valid_small_scenario_runs_and_its_counts_add_up(values):
    result = swarmtwin.run(swarmtwin.build_scenario(values), "run.h5", force=True)
    assert result.complete
    assert swarmtwin.open_log("run.h5").result == result
    assert 0 <= result.wrong_id <= 1
    for link in result.links:
        assert link.identified + sum(link.causes.values()) == link.frames
        assert min(link.causes.values(), default=1) > 0
        hidden = sum(link.causes.get(cause, 0) for cause in ("out_of_range", "out_of_view", "occluded"))
        unseen = hidden + link.causes.get("no_frame", 0)  # which also spoils the visible frames after it
        assert link.frames - link.identified - unseen <= link.visible <= link.frames - hidden


CLEAN_FILES = {
    "scenario": pair(world__obstacles=[{"shape": "sphere", "position_m": [1, 2, 3], "radius_m": 1}]).to_yaml().encode(),
    "signals.dictionary": b"0,0,1,0,1,1,1\n0,0,1,1,0,1,1\n",
    "camera.calibration": (shipped("assets") / "lens.txt").read_bytes().partition(b"ray\n")[2],
    "leds.file": b"0.2 0.2 0 0 0 0.7 0\n0 0 0.2 1 0 0 1\n",
    "airframe.urdf": (shipped("assets") / "x500.urdf").read_bytes(),
    "swarm.path": b"0 0 0 1 0 0 0 1\n0.5 1 0 1 0 0 0 1\n1 1 1 1 0 0 1 0\n",
    "world.obstacles": b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n",
}
DAMAGE = st.one_of(
    st.binary(max_size=3),
    st.sampled_from([b"-", b"e9", b"e400", b"nan", b"0", b",", b" ", b"\n", b"[", b"*", b": ", b"\xff\xfe"]),
)


@pytest.mark.parametrize("key", CLEAN_FILES)
@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 6), DAMAGE), min_size=1, max_size=3))
def test_any_mangled_file_gives_a_result_or_our_own_error(key, edits):
    data = CLEAN_FILES[key]
    for place, removed, added in edits:
        place = place * 7919 % (len(data) + 1)
        data = data[:place] + added + data[place + removed :]
    Path("f").write_bytes(data)
    uses = {
        "signals.dictionary": {"file": "f"},
        "swarm.path": {"file": "f"},
        "world.obstacles": [{"shape": "mesh", "file": "f", "position_m": [0, 2, 5]}],
    }
    try:
        scenario = swarmtwin.load_scenario("f") if key == "scenario" else pair().changed({key: uses.get(key, "f")})
        assert swarmtwin.run(scenario.changed({"duration_s": 0.03})).complete
    except swarmtwin.InputError as error:
        assert str(error).endswith((".", "?", "init"))
