"""No cause is a catch-all."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import logged, pair

import swarmtwin

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")
NO_NOISE = {"camera__read_noise": 0, "camera__electrons_per_level": 1e12}
SCENES = st.fixed_dictionaries(
    {
        "distance_m": st.floats(1.5, 15),
        "swarm__uavs__1__heading_deg": st.floats(0, 90),
        "camera__exposure_us": st.floats(100, 8000),
        "world__light": st.sampled_from(["indoor", "daylight"]),
        "world__sun": st.sampled_from([{}, {"azimuth_deg": 88, "elevation_deg": 4}]),
        "receiver__contrast": st.sampled_from([10, 25, 200]),
        "receiver__preset": st.sampled_from([None, "uvdar", "uvdar2022"]),
        "faults": st.sampled_from([[], [{"kind": "frame_drop", "probability": 0.1}]]),
    }
)


@given(SCENES, st.floats(55, 65))
def test_without_noise_there_is_no_bit_error(scene, led_hz):
    assert "bit_error" not in swarmtwin.run(pair(duration_s=0.7, clock__led_hz=led_hz, **scene, **NO_NOISE)).causes


@given(SCENES)
def test_with_ideal_clocks_half_a_period_apart_there_is_no_clock_slip(scene):
    assert "clock_slip" not in swarmtwin.run(pair(duration_s=0.7, **scene)).causes


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"world__light": "daylight", "camera__exposure_us": 16_000}, "saturated"),
        ({"distance_m": 11, "receiver__contrast": 200, **NO_NOISE}, "too_dim"),
    ],
)
def test_light_that_gives_no_spot_is_not_blamed_on_the_bits(changes, cause):
    causes = swarmtwin.run(pair(duration_s=0.4, **changes)).link(0, 1).causes
    assert max(causes, key=causes.get) == cause
    assert not causes.keys() & {"bit_error", "clock_slip"}


def test_the_warm_up_leaves_acquisition_out_of_every_figure():
    log = logged(pair(scoring__warm_up_s=0.49))
    assert (log.result.success, log.result.marker_success, log.result.causes) == (1, 1, {})
    assert log.result.link(0, 1).frames == 90


def test_an_id_that_nobody_blinks_is_unknown_and_not_wrong():
    spoofer = {"kind": "spoof", "id": 2, "position_m": [3, -4, 5]}
    sequences = ["0010111", "0011011", "0011101"]
    result = swarmtwin.run(pair(world__lights=[spoofer], signals__dictionary__sequences=sequences))
    assert result.wrong_id == 0
    assert 0.1 < result.unknown_id < 0.6


def test_a_uav_can_ignore_its_own_ids():
    scenario = pair(world__lights=[{"kind": "spoof", "id": 1, "position_m": [3, -4, 5]}])
    for ignore in (False, True):
        tracks = logged(scenario.changed({"receiver.ignore_own_ids": ignore}), force=True).table("tracks")
        assert (1 in tracks["id"][tracks["observer"] == 0]) != ignore


@pytest.mark.parametrize("changes", [{"world__wind__speed_mps": 30}, {"swarm__path__speed_mps": 40}])
def test_a_uav_that_cannot_hold_its_path_is_reported(changes):
    path = {"circle": {"radius_m": 5}, "acceleration_mps2": 30}
    (warning,) = swarmtwin.run(pair(duration_s=3, flight__model="physics", swarm__path=path, **changes)).warnings
    assert "off its path" in warning
