import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import CODES

import swarmtwin
import swarmtwin.theory
from swarmtwin import Setup
from swarmtwin.onboard.receiver.histories import HISTORY, extend
from swarmtwin.onboard.receiver.registry import BUILT_IN
from swarmtwin.onboard.receiver.sequential import SequentialClassifier
from swarmtwin.signals.candidates import Constraints
from swarmtwin.signals.design import design, design_cached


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


def test_putting_off_a_locked_tracks_steps_changes_no_output(monkeypatch):
    """Through slips both ways, wrong bits and dropped frames, each in one frame of a hundred."""
    rng, frames, tracks = np.random.default_rng(3), 1500, 40
    dropped = rng.random((frames, tracks)) < 0.01
    places = np.cumsum(rng.choice([0, 1, 2], (frames, tracks), p=[0.005, 0.99, 0.005]) + dropped, axis=0)
    bits = CODES.bits[np.arange(tracks) % 4, places % 13].astype(bool) ^ (rng.random((frames, tracks)) < 0.01)
    quick, plain = (SequentialClassifier(Setup(CODES, max_tracks=tracks), puts_off=each) for each in (True, False))
    histories, taken, put_off = np.zeros(0, HISTORY), np.zeros(tracks, bool), 0
    for lit, lost in zip(bits, dropped, strict=True):
        before, histories = histories, np.zeros(tracks, HISTORY)
        extend(before, np.arange(tracks), np.zeros((tracks, 2)), lit, taken, histories)
        histories["dropped"] = lost & (histories["age"] > 1)
        assert quick.classify(histories).tolist() == plain.classify(histories).tolist()
        put_off += (quick._beliefs["put_off"] > 0).sum()
    assert put_off > 0.4 * frames * tracks
