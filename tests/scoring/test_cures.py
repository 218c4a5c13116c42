"""A cause is what would cure it."""

import runpy

import pytest
from scenes import PROJECT, pair

import swarmtwin

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")
BENCHMARK = runpy.run_path(PROJECT / "benchmarks/causes.py")


@pytest.mark.parametrize(
    ("cause", "seed"),
    [
        ("clock_slip", 4),
        ("clock_slip", 47),  # agile, with the uvdar2022 preset
        ("bit_error", 4),
        ("flicker", 7),
        ("glare", 18),
        ("overloaded", 21),
        ("no_frame", 7),
        ("led_off", 21),
    ],
)
def test_a_cure_wins_back_the_frames_that_are_blamed_on_its_cause(cause, seed):
    blamed, won = BENCHMARK["blamed_and_won"](cause, seed)
    assert won > 3
    assert blamed == pytest.approx(won, abs=3)


def test_the_clocks_are_not_blamed_where_the_tracker_fails_without_them():
    blamed, won = BENCHMARK["blamed_and_won"]("clock_slip", 11)  # agile, with the uvdar preset
    assert blamed == pytest.approx(won, abs=3)


def test_a_full_pool_is_blamed_under_a_tracker_of_whole_windows_too():
    lights = [{"position_m": [0, 4, 8], "region_m": [6, 1, 1], "count": 8}]
    changes = {"receiver": {"preset": "uvdar2022", "max_tracks": 1}, "world__lights": lights, "scoring__warm_up_s": 0.5}
    assert swarmtwin.run(pair(**changes)).link(0, 1).causes.keys() == {"overloaded"}


def test_a_slip_costs_an_exact_classifier_at_most_a_window_less_one_frame():
    result = swarmtwin.run(
        pair(duration_s=10, clock__led_hz=60.6, receiver__classifier="exact", scoring__warm_up_s=0.5)
    )
    slips = 9.5 * 0.6
    assert result.link(0, 1).causes.keys() == {"clock_slip"}
    assert slips <= result.link(0, 1).causes["clock_slip"] <= (slips + 1) * (7 + 3)  # and 3 exposures are mixed


def test_of_two_causes_that_each_suffice_the_earlier_takes_the_blame():
    changes = {"clock__led_hz": 66, "receiver__max_dark_frames": 0, "scoring__warm_up_s": 0.5}
    assert swarmtwin.run(pair(**changes)).link(0, 1).causes.keys() == {"track_lost"}
