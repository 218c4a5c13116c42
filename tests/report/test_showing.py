"""Pictures, labels and tables that people can read."""

import re

import numpy as np
import pandas as pd
import PIL.Image
import PIL.ImageColor
import pytest
from matplotlib.colors import to_rgb
from scenes import located_pair, logged, pair, shots

import swarmtwin
from swarmtwin.log.format import DESCRIPTIONS
from swarmtwin.log.link_states import states_at
from swarmtwin.report.page import player_data as player
from swarmtwin.report.page import sweep_page
from swarmtwin.report.pictures.overlays import RIGHT, UNKNOWN, WRONG, colour_of
from swarmtwin.report.style import CAUSE_COLOURS, success_scale

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")

# Machado, Oliveira and Fernandes (2009), for linear RGB: normal vision, protanopia, deuteranopia and tritanopia.
VISIONS = [
    np.eye(3),
    [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
]
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(colours, vision):
    linear = np.where(colours <= 0.04045, colours / 12.92, ((colours + 0.055) / 1.055) ** 2.4)
    xyz = (linear @ np.transpose(vision)).clip(0, 1) @ TO_XYZ.T / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_every_two_causes_differ_in_colour_to_every_eye(vision):
    colours = cielab(np.array([to_rgb(CAUSE_COLOURS[cause]) for cause in swarmtwin.Log.causes]), vision)
    apart = np.linalg.norm(colours[:, None] - colours, axis=2)
    assert apart[np.triu_indices(len(colours), 1)].min() > 15  # 2.3 is just noticeable


def test_the_matrix_shows_89_apart_from_98_percent():
    assert success_scale()(0.98) - success_scale()(0.89) > 0.25


def test_an_overlay_tells_wrong_ids_from_right_ones():
    (frame,) = shots(pair(), start_s=0.5)
    track = frame.tracks[0].copy()
    for output, colour in ((0, RIGHT), (1, WRONG), (-1, UNKNOWN)):
        track["id"] = output
        assert colour_of(track, frame.truth) == colour


def test_a_sweep_over_two_keys_has_a_heat_map_with_whole_and_distinct_labels():
    vary = {"swarm.uavs.1.position_m.0": [0, 1, 2], "swarm.uavs.1.position_m.1": [5, 30]}
    result = swarmtwin.sweep(pair(duration_s=0.4, scoring__range_m=40), "d", vary, 1, workers=1)
    assert "heat-map" in sweep_page(result).figures
    (image,) = swarmtwin.figures.heat_map(result).axes[0].images
    assert (image.get_array() > 0.5).tolist() == [[True, False]] * 3
    labels = [label.get_text() for label in swarmtwin.figures.causes(result).axes[0].get_yticklabels()]
    assert labels[1] == "position_m.0=0, position_m.1=30"
    assert pd.DataFrame(result.columns("runs")).groupby("swarm.uavs.1.position_m.1")["success"].mean()[30] == 0
    assert "<table>" in result._repr_html_()


def test_notebooks_get_flat_tables_and_figures_that_show_themselves():
    log = logged(located_pair([0, 4, 5], 30, duration_s=1, name="<b>"))
    for name in DESCRIPTIONS:
        assert len(pd.DataFrame(log.columns(name))) == len(log.table(name))
    assert pd.DataFrame(log.columns("poses"))["position_y_m"].max() == 4
    assert pd.DataFrame(log.result.columns())["success"].tolist() == [link.success for link in log.result.links]
    assert re.search(r"&lt;b&gt;.*estimation.located", log.result._repr_html_())
    assert swarmtwin.figures.estimate(log, 0, 1)._repr_png_().startswith(b"\x89PNG")


def test_the_states_of_all_links_at_once_are_those_of_their_timelines():
    log = logged(swarmtwin.load_scenario("crossing", {"duration_s": 2, "clock.period_spread": 0.01}))
    pairs, times_s = np.array([(link.observer, link.target) for link in log.result.links]), np.arange(0.1, 2, 0.023)
    for (observer, target), states in zip(pairs, states_at(log, pairs, times_s), strict=True):
        timeline = log.timeline(observer, target)
        assert states.tolist() == timeline["cause"][np.searchsorted(timeline["time_s"], times_s) - 1].tolist()


def test_a_large_run_is_thinned_and_says_so(monkeypatch):
    log = logged(swarmtwin.load_scenario("locate11", {"duration_s": 2}))
    whole = player.player_data(log)
    for name in ("_MOST_POSES", "_MOST_CHANGES", "_MOST_ESTIMATES"):
        monkeypatch.setattr(player, name, 250)
    thinned = player.player_data(log)
    assert whole["note"] == ""
    assert re.search("poses every .* link states every .* estimates every", thinned["note"])
    assert len(str(thinned)) < len(str(whole)) / 2


def test_the_headline_ends_the_output_and_fits_a_small_terminal(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = command("run locate11 --set duration_s=1").out.splitlines()
    title = next(index for index, line in enumerate(lines) if line.startswith("locate11: 11 UAVs"))
    assert lines[title + 1].startswith("success")
    assert len(lines) - title == 10


def test_an_animation_shows_the_swarm_beside_a_camera(command):
    logged(pair(duration_s=1))
    assert command("animate run.h5 --start 0.3 --count 3 --json").json["pictures"] == 3
    legend = np.asarray(PIL.Image.open("run.gif").convert("RGB"))[-24:, :420]
    assert (legend == PIL.ImageColor.getrgb(CAUSE_COLOURS["acquiring"])).all(axis=2).sum() > 30  # long over by then
    with PIL.Image.open("run.gif") as animation:
        left, right = np.split(np.array(animation.convert("L")), [420], axis=1)
    assert np.median(left) > 200 > 20 > np.median(right)


def test_an_animations_legend_has_its_entries_side_by_side(command):
    logged(pair(duration_s=1))
    assert command("animate run.h5 --count 1").status == 0
    legend = np.asarray(PIL.Image.open("run.gif").convert("RGB"))[-24:, :420]
    _, columns = np.nonzero((legend == PIL.ImageColor.getrgb(CAUSE_COLOURS["acquiring"])).all(axis=2))
    assert np.median(columns) == pytest.approx(
        420 * 2 / 4, abs=20
    )  # the third of four, after the title and `identified`
