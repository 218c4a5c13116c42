import numpy as np
import pytest
from scenes import CODES

import swarmtwin
import swarmtwin.theory
from swarmtwin import Setup
from swarmtwin.onboard.receiver.registry import BUILT_IN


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
