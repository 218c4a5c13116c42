"""What a sweep says first, and how it is drawn. The runs are made up, so that the right answer is known."""

import re
from pathlib import Path

import numpy as np
import pytest
from scenes import pair
from scipy import stats

import swarmtwin
from swarmtwin.report.page import sweep_page
from swarmtwin.report.prose import key_findings, rankings
from swarmtwin.study.labels import Labels
from swarmtwin.study.precision import SeedBudget
from swarmtwin.study.statistics import summarise

PRESET, SPACING = "receiver.preset", "swarm.formation.spacing_m"
LUCK = np.array([0.0, -0.02, -0.01, -0.03, -0.015])
NOISE = np.array([0.002, -0.002, 0.001, 0, -0.001])


def summary(points, successes):
    outcomes = [
        {"point": point, "seed": seed, "success": float(value), "wrong_id": 0.0, "causes": {}, "sequence_length": 7}
        for point, values in enumerate(successes)
        for seed, value in enumerate(values)
    ]
    return summarise("s", "", points, 0, SeedBudget(len(successes[0]), {}, 0), outcomes)


@pytest.fixture
def crossed():
    """The default wins at 3 m, and uvdar at 6 m."""
    points = [{PRESET: preset, SPACING: spacing} for preset in (None, "uvdar") for spacing in (3, 6)]
    return summary(points, [1 + LUCK, 0.6 + LUCK + NOISE, 0.9 + LUCK - NOISE, 0.8 + LUCK])


@pytest.mark.parametrize("successes", [[[0.95, 0.91], [0.2, 0.44]], [[0.93], [0.32]], [[0.9, 0.3], [0.3, 0.9]]])
def test_what_the_seeds_cannot_tell_is_no_tie(successes):
    result = summary([{"k": 0}, {"k": 1}], successes)
    assert [each["verdict"] for each in result.differences] == ["too few seeds"]
    assert "too few seeds" in rankings(result)[0]
    assert not re.search(r"\bties?\b", re.sub(r'"data:[^"]*"', "", sweep_page(result).html()))


def test_one_key_is_compared_at_each_value_of_the_other(crossed):
    by_preset = [each for each in crossed.differences_by_key if each["key"] == PRESET]
    assert [(each["point"], each["best"]) for each in by_preset] == [(2, 0), (1, 3)]
    shared_risk = stats.ttest_rel(0.9 + LUCK - NOISE, 1 + LUCK).confidence_interval(1 - 0.05 / 2)
    assert by_preset[0]["interval"] == pytest.approx(tuple(shared_risk))
    assert key_findings(crossed) == [
        "preset, on success: default is best at spacing_m=3; uvdar is best at spacing_m=6.",
        "spacing_m, on success: 3 is best, at each setting of the rest.",
    ]


def test_the_page_opens_with_the_answer_and_only_what_varies(crossed):
    page = sweep_page(crossed)
    unfolded = re.sub(r"<details>.*?</details>", "", page.html(), flags=re.DOTALL)
    assert "</h1>\n<ul><li>The best success is at preset=default, spacing_m=3" in unfolded
    assert unfolded.count("<img") == 1
    (axes,) = page.figures["answer"].axes
    assert axes.get_ylim()[1] == 1
    assert [text.get_text() for text in page.figures["answer"].legends[0].texts] == ["default preset", "uvdar"]


def test_a_heat_map_of_perfect_runs_ends_at_100_percent():
    points = [{"a": a, "b": b} for a in (1, 2) for b in (1, 2)]
    assert swarmtwin.figures.heat_map(summary(points, [[1, 1]] * 4)).axes[0].images[0].get_clim() == (0, 1)


def test_one_metric_is_drawn_with_labelled_series(crossed):
    figure = swarmtwin.figures.metric(crossed, "success", labels=["ours", "UVDAR"])
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("spacing (m)", "success (%)")
    assert [text.get_text() for text in figure.legends[0].texts] == ["ours", "UVDAR"]
    assert list(axes.containers[1][0].get_ydata()) == pytest.approx([0.885, 0.785])
    (series,) = swarmtwin.figures.metric(crossed, "success", "spacing_m", where={PRESET: None}).axes[0].containers
    assert list(series[0].get_ydata()) == pytest.approx([0.985, 0.585])


def test_the_plot_command_writes_a_figure_or_says_what_it_can_draw(command):
    swarmtwin.sweep(pair(duration_s=0.2), "d", {PRESET: [None, "uvdar"], "camera.exposure_us": [300]}, 1, workers=1)
    assert command("plot d --against exposure_us --where preset=null --out a.pdf").status == 0
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    assert "Did you mean success?" in command("plot d --metric sucess --out b.pdf").refusal
    assert "Choose from: default; uvdar" in command("plot d --where preset=ros --out b.pdf").refusal
    assert "default preset; uvdar" in command("plot d --against exposure_us --label one --out b.pdf").refusal
    assert not Path("b.pdf").exists()


def test_values_that_would_share_a_short_label_keep_their_whole_one():
    alike = [{"receiver": {"tracker": "uvdar"}}, {"receiver": {"preset": "uvdar"}}]
    assert Labels(alike).point(alike[1]) == "receiver={preset: uvdar}"
    assert Labels(alike[1:]).point(alike[1]) == "receiver=uvdar"
