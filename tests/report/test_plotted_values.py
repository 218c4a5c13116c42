"""What the figures draw, read back from their axes, for runs whose answers are known."""

import numpy as np
import pytest
from scenes import located_pair, logged, pair

from swarmtwin.report.figures import estimation, run


class TenthTooNear:
    """Says that the other UAV, 5 m to one side, is 4.5 m away and turned by 0.3 rad, give or take 0.3 m and 0.1 rad."""

    def __init__(self, setup):
        self.other = 1 - setup.uav

    def estimate(self, time_s, own, sightings):
        place_m = [0, 4.5 if self.other else -4.5, 0]
        turn = {"heading_rad": 0.3, "heading_sigma_rad": 0.1, "heading_ambiguity_rad": 2 * np.pi}
        return [{"uav": self.other, "position_m": place_m, "covariance_m2": 0.09 * np.eye(3)} | turn]


@pytest.fixture
def estimated():
    return logged(located_pair((0, 5, 5), 0, estimation__estimator="TenthTooNear"), plugins=[TenthTooNear])


def only_point(line):
    (point,) = (point for point in line.get_xydata() if np.isfinite(point[1]))
    return point


def test_errors_are_drawn_at_their_distance(estimated):
    ranges, _, headings = (only_point(axes.lines[0]) for axes in estimation.estimation_figure(estimated).axes)
    assert [ranges[0], headings[0]] == pytest.approx([5, 5], abs=5 / 24)  # half a bin
    assert [ranges[1], headings[1]] == pytest.approx([10, np.degrees(0.3)], rel=1e-3)


def test_the_true_error_is_drawn_against_the_stated_one(estimated):
    stated, covered = (only_point(axes.lines[0]) for axes in estimation.honesty_figure(estimated).axes)
    assert stated[0] == pytest.approx(100 * 0.3 / 4.5, rel=0.22)  # half a bin
    assert stated[1] == pytest.approx(100 * 0.5 / 4.5, rel=1e-3)
    assert covered == pytest.approx([5, 100], abs=5 / 24)


def test_a_links_estimate_is_drawn_over_the_truth_with_a_band_of_two_deviations(estimated):
    expected = [(5, 4.5, 0.3), (90, 90, np.degrees(0.3 / 4.5)), (0, *np.degrees([0.3, 0.1]))]
    panels = estimation.link_estimate_figure(estimated, (0, 1)).axes
    for axes, (true, value, sigma) in zip(panels, expected, strict=True):
        assert [line.get_ydata().mean() for line in axes.lines] == pytest.approx([true, value], abs=1e-3)
        band = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert [band.min(), band.max()] == pytest.approx([value - 2 * sigma, value + 2 * sigma], abs=1e-3)


def test_identification_times_leave_out_the_warm_up():
    late = [{"kind": "camera_off", "uav": 0, "end_s": 1}]
    log = logged(pair(faults=late, scoring__warm_up_s=0.5))
    (axes,) = run.identification_figure(log).axes
    tracks = log.table("tracks")
    bars = [bar for bar in axes.patches if bar.get_height()]
    assert sum(bar.get_height() for bar in bars) == (tracks["observer"] == 0).sum() != (tracks["observer"] == 1).sum()
    assert [bar.get_center()[0] for bar in bars] == pytest.approx([6 / 60])  # from the first of seven bits to the last


def test_the_link_matrix_has_a_row_for_each_observer():
    log = logged(pair(faults=[{"kind": "camera_off", "uav": 1}], scoring__warm_up_s=0.5))
    assert run.links_figure(log.result).axes[0].images[0].get_array().tolist() == [[None, 1], [None, None]]


def test_the_timeline_shows_a_fault_at_its_time_and_in_its_links_row():
    log = logged(pair(faults=[{"kind": "camera_off", "uav": 1, "start_s": 1.5}]))
    blind = run.timeline_figure(log, [(0, 1), (1, 0)]).axes[0].collections[-1].get_paths()[0].get_extents()
    assert [blind.x0, blind.x1, (blind.y0 + blind.y1) / 2] == pytest.approx([1.5, 2, 1], abs=0.02)


def test_success_is_drawn_at_the_targets_distance_and_bearing():
    log = logged(pair(distance_m=6, scoring__warm_up_s=0.5, swarm__uavs__1__heading_deg=180))
    by_distance, by_bearing = (only_point(axes.lines[0]) for axes in run.geometry_figure(log).axes)
    assert by_distance == pytest.approx([6, 1], rel=0.1)
    assert by_bearing[0] == pytest.approx(90, abs=15)
