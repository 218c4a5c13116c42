import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swarmtwin
import swarmtwin.theory
from swarmtwin import Dictionary, Setup
from swarmtwin.receiver.detector import ContrastDetector
from swarmtwin.receiver.histories import HISTORY, extend
from swarmtwin.receiver.registry import BUILT_IN
from swarmtwin.signals.candidates import Constraints
from swarmtwin.signals.design import design, design_cached

CODES = Dictionary.of(["0000001111111", "0011011010101", "0000111011001", "0011010011111"])


def outputs(name, dictionary, bits, **settings):
    """A classifier's outputs for (frames, tracks) of bits."""
    bits = np.array(bits, bool).reshape(len(bits), -1)
    count = bits.shape[1]
    classifier = BUILT_IN["classifier"][name](Setup(dictionary, max_tracks=count, **settings))
    histories, taken, results = np.zeros(0, HISTORY), np.zeros(count, bool), []
    for lit in bits:
        before, histories = histories, np.zeros(count, HISTORY)
        extend(before, np.arange(count), np.zeros((count, 2)), lit, taken, histories)
        results.append(classifier.classify(histories))
    return np.squeeze(results)


def blob(image, row, column, height, width=1.0):
    rows, columns = np.indices(image.shape)
    return (
        (image + height * np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * width**2)))
        .clip(0, 255)
        .astype(np.uint8)
    )


def detect(image):
    return ContrastDetector(Setup(CODES)).detect(image)


@pytest.mark.parametrize("background", [0, 30, 90])
@pytest.mark.parametrize(("height", "width"), [(120, 0.6), (150, 1), (2000, 2)])
def test_the_detector_finds_a_sub_pixel_centre_on_any_background(background, height, width):
    spots = detect(blob(np.full((60, 80), background), 20.3, 41.8, height, width))
    assert spots == pytest.approx(np.array([[20.3, 41.8]]), abs=0.2)


def test_wide_glare_and_streaks_are_no_markers():
    image = np.zeros((200, 200))
    assert len(detect(blob(image, 100, 100, 3000, 15))) == len(detect(blob(image, 100, 100, 200, 15))) == 0
    image[20:180, 50] = 200
    assert len(detect(image.astype(np.uint8))) == 0


def test_near_markers_stay_two_spots_until_they_run_together():
    counts = [
        len(detect(blob(blob(np.zeros((40, 40)), 20, 15, 200, 0.8), 20, 15 + apart, 200, 0.8))) for apart in (1, 4)
    ]
    assert counts == [1, 2]


def test_a_spot_in_the_corner_is_found():
    assert len(detect(blob(np.zeros((40, 40)), 0, 39, 200))) == 1


@given(st.sampled_from(sorted(BUILT_IN["classifier"])), st.integers(0, 3), st.integers(0, 12))
def test_classifiers_do_not_care_about_shifts(name, row, shift):
    ids = outputs(name, CODES, np.tile(np.roll(CODES.bits[row], shift), 3))
    assert (ids[:12] == -1).all()
    assert (ids[13:] == row).all()


@pytest.mark.parametrize(
    ("name", "max_errors"), [("nearest", 11), ("correlation", 0), ("correlation", 1), ("correlation", 3)]
)
def test_the_hashed_look_up_equals_comparing_with_every_shift(name, max_errors):
    dictionary = design(11, Constraints(), effort=0)
    windows = np.random.default_rng(0).integers(2, size=(2000, 11))
    windows[:, :2] = 0, 1
    errors = np.stack(
        [(windows[:, None] != np.roll(dictionary.bits, shift, axis=1)).sum(axis=2) for shift in range(11)]
    ).min(axis=0)
    expected = np.where(errors.min(axis=1) <= max_errors, errors.argmin(axis=1), -1)
    np.testing.assert_array_equal(outputs(name, dictionary, windows.T, max_errors=max_errors)[-1], expected)


def test_correlation_corrects_what_the_distance_allows():
    assert CODES.distance == 3
    bits = np.tile(CODES.bits[1], 2)
    assert outputs("correlation", CODES, bits ^ (np.arange(26) == 20))[-1] == 1
    assert outputs("correlation", CODES, bits ^ np.isin(np.arange(26), (18, 20)))[-1] != 1


@pytest.mark.parametrize("bits", ["1" * 50, "1" * 9 + "0" * 8, "1" * 40 + "0" * 6 + "1" * 20])
def test_correlation_gives_no_id_to_a_steady_light_that_is_hidden(bits):
    assert (outputs("correlation", CODES, list(map(int, bits))) == -1).all()


def test_sequential_gives_no_id_to_a_steady_light_and_seldom_to_random_blinking(cases):
    assert (outputs("sequential", cases["B"], [1] * 500) == -1).all()
    random_bits = np.random.default_rng(0).integers(2, size=(120, 1000))
    assert np.mean(outputs("sequential", cases["B"], random_bits) >= 0) < 0.01


def test_sequential_corrects_itself_within_three_sequences_of_a_jump(cases):
    rng = np.random.default_rng(0)
    old, shift = rng.integers(22, size=500), rng.integers(13, size=500)
    new, frames = (old + rng.integers(1, 22, size=500)) % 22, np.arange(300)[:, None]
    ids = outputs(
        "sequential",
        cases["B"],
        np.where(frames < 200, cases["B"].bits[old, frames % 13], cases["B"].bits[new, (frames + shift) % 13]),
    )
    assert (ids[199] == old).all()
    assert (ids[200 + 3 * 13 :] == new).all()


def test_sequential_rides_through_slips_among_thousands_of_sequences():
    estimate = swarmtwin.theory.simulate_link(
        design_cached(None, 2000, Constraints()), 0.01, 0.01, "sequential", trials=200, frames=1000
    )
    assert estimate.classification_error < 0.01


def test_sequential_lifts_the_indoor_pair():
    scenario = swarmtwin.load_scenario("indoor_pair", {"clock.rate_hz": 61.76, "duration_s": 40})
    assert swarmtwin.run(scenario).success == pytest.approx(0.88, abs=0.015)
    assert swarmtwin.run(scenario.changed({"receiver.classifier": "sequential"})).success >= 0.99


def test_sequential_beats_correlation_on_formation11():
    scenario = swarmtwin.load_scenario("formation11", {"duration_s": 15})
    usual, better = swarmtwin.run(scenario), swarmtwin.run(scenario.changed({"receiver.classifier": "sequential"}))
    assert better.success > usual.success
    assert better.wrong_id <= usual.wrong_id


def serials_on(name, paths, lit, settled=0):
    """Feed (frames, lights, 2) of places; returns for each light the tracks that took its spots from `settled` on."""
    tracker = BUILT_IN["tracker"][name](Setup(CODES))
    noise, serials = np.random.default_rng(0).normal(0, 0.15, paths.shape), [set() for _ in paths[0]]
    for frame, (places, shining) in enumerate(zip(paths + noise, lit, strict=True)):
        tracks = tracker.update(frame / 60, places[shining])
        for light in np.flatnonzero(shining & (frame >= settled)):
            serials[light].add(
                tracks.serial[tracks.lit][np.linalg.norm(tracks.position[tracks.lit] - places[light], axis=1).argmin()]
            )
    return serials


def blinking(frames, lights):
    return CODES.bits[np.arange(lights) % 4, (np.arange(frames)[:, None] + 3 * np.arange(lights)) % 13].astype(bool) | (
        np.arange(frames)[:, None] < 3
    )


@pytest.mark.parametrize("name", ["polynomial", "hough"])  # UVDAR's own keep their weaknesses
class TestTrackers:
    def test_tracks_keep_to_their_markers_through_dark_bits_and_a_crossing(self, name):
        frames = np.arange(120)[:, None]
        paths = np.stack([[100, 100] + frames * [0, 2.0], [104, 340] - frames * [0, 2.0]], axis=1)
        assert serials_on(name, paths, blinking(120, 2)) == [{0}, {1}]

    def test_tracks_survive_a_violent_turn_of_the_observer(self, name):
        frames = np.arange(150)[:, None, None]
        swing = 120 * (1 - np.cos(frames / 12)) * [0.5, 1]  # up to 11 px a frame, or 150°/s
        markers = np.array(
            [[200, 200], [201, 212], [199, 226], [230, 260], [231, 270], [180, 300], [182, 311], [210, 150]]
        )
        assert serials_on(name, markers + swing, blinking(150, 8)) == [{light} for light in range(8)]

    @pytest.mark.parametrize("markers", [2, 3, 4])
    @pytest.mark.parametrize("spacing_px", [9, 24, 38])
    def test_still_markers_that_light_up_in_turn_are_not_taken_for_motion(self, name, markers, spacing_px):
        paths = np.tile([200, 300] + np.arange(markers)[:, None] * [0, spacing_px], (60, 1, 1))
        codes = swarmtwin.Dictionary.of(["00011", "00101", "00111", "01011"]).bits.astype(bool)
        for first, second, phase in np.ndindex(4, 4, 5):
            lit = codes[np.resize([first, second], markers), (np.arange(60)[:, None] + phase) % 5]
            assert [len(each) for each in serials_on(name, paths, lit, settled=20)] == [1] * markers

    def test_a_track_dies_after_its_wait_and_serials_are_not_used_again(self, name):
        for dark, expected in ((10, {0}), (11, {0, 1})):
            lit = np.array([True] * 5 + [False] * dark + [True] * 3)[:, None]
            assert serials_on(name, np.full((len(lit), 1, 2), 50.0), lit) == [expected]

    def test_the_pool_is_bounded(self, name):
        tracker = BUILT_IN["tracker"][name](Setup(CODES, max_tracks=16))
        spots = np.random.default_rng(0).uniform(0, 400, (5, 100, 2))
        assert [len(tracker.update(frame / 60, each).serial) for frame, each in enumerate(spots)] == [16] * 5

    def test_it_holds_a_swarm_in_agile_flight(self, name):
        result = swarmtwin.run(swarmtwin.load_scenario("agile", {"receiver.tracker": name, "duration_s": 10}))
        assert result.success > 0.85
