import csv
import math

import numpy as np
import pytest

from swarmtwin.reproduction import flights
from swarmtwin.reproduction.hovering import REAL, Measured, RigValues, best_fit, fly, hovering
from swarmtwin.reproduction.real_flights import SEQUENCES, TARGETS


def test_the_real_figures_are_the_published_ones(real):
    assert (real / "flights/sequences.txt").read_text().replace(",", "").split()[:3] == list(SEQUENCES)
    for (range_m, target), rates, tracks in zip(TARGETS.items(), REAL.error_rates, REAL.tracks, strict=True):
        text = (real / f"flights/threshold_analysis_summary_variant0{target.flight}_v2.csv").read_text()
        rows = list(csv.DictReader(text.splitlines()))
        assert math.hypot(target.east_m, target.north_m) == pytest.approx(range_m, abs=0.05)
        assert rates == pytest.approx([float(row[f"Error Rate Signal {target.id}"]) for row in rows], abs=5e-4)
        frames = [int(row[f"Total Instances Signal {target.id}"]) for row in rows] / tracks
        assert np.median(frames) == pytest.approx({1: 15400, 2: 16285, 3: 15373}[target.flight], rel=0.005)


def test_the_twin_flies_the_recorded_geometry_with_the_given_rig():
    settings = hovering(3, RigValues(2, 0.5, 0.3, (960, 600)), 80, 0, 1).settings
    _, near, far = settings.swarm.uavs
    assert (near.position_m, near.ids, far.position_m, far.ids) == ([-3, 14, 5], [1], [2, 28, 5], [2])
    assert np.radians([near.heading_deg, far.heading_deg]) == pytest.approx([-0.7, 0.8])
    assert (settings.camera.gain, settings.leds.flicker, settings.camera.resolution_px) == (2, 0.5, [960, 600])
    assert [math.hypot(*led.position_m) for led in settings.leds.layout] == pytest.approx([0.3] * 8, abs=1e-5)


def test_a_near_target_has_three_tracks_that_lose_about_a_sequence_at_each_slip_and_a_far_one_none():
    ours = fly(RigValues(gain=2), thresholds=[200])
    assert ours.tracks[0, 0] == pytest.approx(3, abs=0.3)
    assert 6 / 176 < ours.error_rates[0, 0] < 2 * 12 / 176
    assert (ours.tracks[-1, 0], np.isnan(ours.error_rates[-1, 0])) == (0, True)


def off_in(flight, by):
    return Measured(REAL.error_rates + [[by * (each.flight == flight)] for each in TARGETS.values()], REAL.tracks)


def test_a_fit_does_not_see_the_flight_that_is_held_out():
    flown = {RigValues(gain=2): off_in(3, 0.3), RigValues(gain=3): off_in(1, 0.06)}
    assert (best_fit(flown, [1, 2]).gain, best_fit(flown, [1, 2, 3]).gain) == (2, 3)
    assert off_in(3, 0.3).match() == pytest.approx((42, 28, 0.1, 0))


def test_no_points_count_as_a_rate_of_one():
    match = Measured(np.full((6, 1), np.nan), np.zeros((6, 1)), [200]).match([3])
    assert match == pytest.approx((2, 1, (0.335 + 0.005) / 2, (3.02 + 0.69) / 2))


def test_the_section_shows_the_defaults_and_the_fitted_rig(monkeypatch):
    monkeypatch.setattr(flights, "fly", lambda rig, _: off_in(3, 0.3 * (rig != flights.FITTED)))
    differing = [line.what for line in flights.flights().lines if line.verdict == "differs"]
    assert (len(differing), differing[0]) == (14, "defaults: 14.3 m, threshold 40")
