from collections import Counter

import numpy as np
import pytest
from scenes import lamp, logged, pair, shots

import swarmtwin
from swarmtwin.engine.camera_feed import camera_feeds
from swarmtwin.preparation.checks import prepare

NO_NOISE = {"camera__read_noise": 0, "camera__electrons_per_level": 1e9, "camera__dark_level": 0}


def peaks(scenario, count, camera="left"):
    return np.array([frame.image.max() for frame in shots(scenario, count, camera)], float)


def test_the_logarithm_of_the_brightness_is_white_and_normal_about_the_steady_marker():
    scene = {"duration_s": 5, "camera__mounts": [{"name": "left", "yaw_deg": 90}], **NO_NOISE}
    (steady,) = peaks(lamp([0, 14, 0], **scene), 1)
    logs = np.log(peaks(lamp([0, 14, 0], leds__flicker=0.3, **scene), 290) / steady)
    assert 20 < steady < 100
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.3), abs=0.045)
    assert (abs(logs) < 0.3).mean() == pytest.approx(0.683, abs=0.08)
    assert abs(np.corrcoef(logs[1:], logs[:-1])[0, 1]) < 0.18


@pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")
def test_an_observers_cameras_see_the_same_flicker_and_another_seed_another():
    twins = [{"name": name, "yaw_deg": 90} for name in ("left", "twin")]
    scenario = lamp([0, 14, 0], leds__flicker=0.3, camera__mounts=twins, **NO_NOISE)
    assert peaks(scenario, 8).tolist() == peaks(scenario, 8, "twin").tolist()
    assert peaks(scenario, 8).tolist() != peaks(scenario.changed({"seed": 2}), 8).tolist()


def test_flicker_is_the_targets_and_not_the_observers():
    assert len(set(peaks(lamp([0, 14, 0], swarm__uavs__0__leds={"flicker": 1}, **NO_NOISE), 8))) == 1


def test_sparse_and_full_frames_flicker_alike():
    blueprint = prepare(pair(13, 0.5, leds__flicker=1))
    sparse, full = (
        [frame.spots.tolist() for _, frame in camera_feeds(blueprint, 0, [0], 0, images)] for images in (False, True)
    )
    assert sparse == full
    assert any(sparse)


def test_flicker_is_the_same_on_any_number_of_workers_and_in_replay(recwarn):
    scenario = pair(13, 1, leds__flicker=1)
    log, shared = logged(scenario), logged(scenario, "shared.h5", workers=2)
    assert log.result.causes["flicker"] > 0
    assert all(log.table(name).tobytes() == shared.table(name).tobytes() for name in ("links", "tracks"))
    (replayed,), (flown,) = shots(log, uav=1, camera="right", start_s=0.9), shots(scenario, 1, "right", 0.9, uav=1)
    assert np.array_equal(replayed.image, flown.image)
    assert not [each for each in recwarn if each.category is swarmtwin.InputWarning]


def test_a_marker_beyond_the_scoring_range_still_flares():
    def spots(range_m):
        blueprint = prepare(lamp([0, 30, 0], leds__flicker=1, scoring__range_m=range_m))
        return [frame.spots.tolist() for _, frame in camera_feeds(blueprint, 0, [0], 0, False)]

    assert spots(15) == spots(40)
    assert any(spots(15))


def test_frames_are_blamed_on_flicker_only_if_a_steady_marker_wins_them_back():
    def causes(distance_m, flicker):
        scenario = pair(distance_m, 4, leds__flicker=flicker, scoring__warm_up_s=0.3, scoring__range_m=50)
        return Counter(swarmtwin.run(scenario).link(0, 1).causes)

    assert not causes(11, 0)
    assert causes(11, 1.5)["flicker"] > 0.9 * causes(11, 1.5).total() > 10
    assert causes(40, 0).keys() == causes(40, 0.3).keys() == {"too_dim"}
