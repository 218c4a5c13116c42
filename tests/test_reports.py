import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from rich.console import Console
from scenes import logged, pair

import swarmtwin
from swarmtwin.engine.checks import prepare
from swarmtwin.report.live import progress, run_watcher
from swarmtwin.report.reports import run_page, sweep_page
from swarmtwin.report.words import percent, run_findings
from swarmtwin.running import execute

HOSTILE_NAMES = ["<script>x</script>", "[red]x", "=1+1"]


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_report_is_one_offline_page_with_labelled_axes(command):
    log = logged(swarmtwin.load_scenario("crossing", {"duration_s": 4}))
    assert command("report run.h5 --link 0,1 --figures figures --format svg").status == 0
    html = Path("run.html").read_text()
    assert all(address.startswith("data:") for address in re.findall(r'(?:src|href)="([^"]*)', html))
    assert percent(log.result.success) in html
    assert {path.stem for path in Path("figures").glob("*.svg")} == {
        "flight",
        "keeping",
        "links",
        "timelines",
        "geometry",
        "identification",
        "errors",
        "camera",
    }
    labels = [
        axes.get_xlabel()
        for figure in run_page(log).figures.values()
        for axes in figure.axes
        if axes.get_label() != "<colorbar>"
    ]
    assert all(re.search(r"\(.+\)$", label) for label in labels)


def test_the_opening_sentences_name_the_worst_link_and_the_costliest_cause():
    sentences = " ".join(run_findings(swarmtwin.run(pair(swarm__uavs__1__leds={"power_mw": 10}))))
    assert "The costliest cause is too_dim" in sentences
    assert "are 0 → 1 (0.0%, mostly too_dim)" in sentences


@pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")
@pytest.mark.parametrize("changes", [{"distance_m": 40}, {"duration_s": 0.0001}, {"camera__mounts": []}])
def test_a_run_with_nothing_to_show_still_has_a_report(changes):
    assert "No UAV was ever visible" in run_page(logged(pair(**changes))).html()


def test_a_sweeps_page_plots_each_metric_against_each_key():
    result = swarmtwin.sweep(
        pair(duration_s=0.4),
        "d",
        {"camera.exposure_us": [300, 500], "receiver.tracker": ["polynomial", "hough"]},
        2,
        workers=1,
    )
    figures = sweep_page(result).figures
    success = figures["metrics-1"].axes[0]
    assert success.get_xlabel() == "camera.exposure_us (µs)"
    assert list(success.containers[0][0].get_ydata()) == [result.points[0]["success"], result.points[2]["success"]]
    assert figures["metrics-2"].axes[0].get_xlabel() == "receiver.tracker"


@pytest.mark.parametrize("name", HOSTILE_NAMES)
def test_a_hostile_name_stays_plain_text(command, name):
    Path("s.yaml").write_text(pair(duration_s=0.2, name=name).to_yaml())
    assert f"\n{name}: 2 UAVs" in command("run s.yaml").out
    assert command("sweep s.yaml --seeds 1 --out d").out.startswith(f"{name}: 1 run")
    (log,) = Path("results").iterdir()
    command("export --out e", log)
    for table in ("e/links.csv", "d/results.csv"):
        assert rows_of(table)[0]["scenario"] == ("'=1+1" if name == "=1+1" else name)
    html = sweep_page(swarmtwin.open_sweep("d")).html()
    assert f"<h1>{name.replace('<', '&lt;').replace('>', '&gt;')}</h1>" in html
    assert "<script>x" not in html + run_page(swarmtwin.open_log(log)).html()


@pytest.mark.parametrize("uavs", [2, 11, 14, 40])
def test_the_live_view_fits_a_small_terminal(uavs):
    console = Console(
        file=io.StringIO(), force_terminal=True, width=80, height=24, color_system=None, _environ={"TERM": "xterm"}
    )
    scenario = swarmtwin.load_scenario("formation11", {"swarm.size": uavs, "duration_s": 0.25})
    with progress(console, "[red]x") as shown:
        execute(prepare(scenario), watch=run_watcher(shown, scenario.settings))
    screen = console.file.getvalue()
    view = screen[screen.index("[red]x") :].split("\x1b")[0].split("\r")[0].splitlines()
    assert len(view) <= 24
    assert "…" not in screen
    assert ("row sees column" if uavs <= 14 else "links by success") in screen
    assert "acquiring" in screen


def test_without_a_terminal_progress_is_plain_lines(command):
    ran = command("run indoor_pair --set duration_s=0.5")
    assert "indoor_pair: 50%" in ran.err
    assert "\x1b" not in ran.err + ran.out


def test_frames_replay_a_log_with_overlays_and_a_gif(command):
    scenario = pair(duration_s=0.5)
    logged(scenario)
    command("frames run.h5 --start 0.3 --count 4 --out raw")
    np.testing.assert_array_equal(
        Image.open("raw/frame_000018.png"), next(swarmtwin.frames(scenario, start_s=0.3)).image
    )
    command("frames run.h5 --start 0.3 --count 4 --overlay --gif a.gif")
    with Image.open("a.gif") as animation:
        assert animation.n_frames == 4
        assert (np.array(animation.convert("RGB"))[440:520, 500:650] == (255, 200, 0)).all(axis=2).any()
    assert "Did you mean left?" in command("frames run.h5 --camera lefft --out x").refusal
    assert "no UAV 2" in command("frames run.h5 --uav 2 --out x").refusal


def test_exports_hold_the_logs_values_and_poses_fly_again(command):
    log = logged(swarmtwin.load_scenario("crossing", {"duration_s": 2}))
    command("export run.h5 --out e")
    assert [float(row["success"]) for row in rows_of("e/links.csv")] == [link.success for link in log.result.links]
    assert len(rows_of("e/tracks.csv")) == len(log.table("tracks"))
    command("export run.h5 --format TUM --out e")
    again = logged(
        pair(duration_s=1.9, swarm__uavs__1={"ids": [0], "path": {"file": "e/uav2.txt", "attitude": "recorded"}}),
        "again.h5",
    ).table("poses")[1::2]
    original = log.table("poses")[2::4][: len(again)]
    for column in ("position_m", "attitude"):
        np.testing.assert_allclose(again[column], original[column], atol=1e-4)


def test_a_sweep_exports_its_points_and_runs(command):
    swarmtwin.sweep(pair(duration_s=0.2), "d", {"camera.exposure_us": [300, 500]}, 2, workers=1)
    command("export d --out e")
    assert [row["camera.exposure_us"] for row in rows_of("e/points.csv")] == ["300", "500"]
    assert [row["seed"] for row in rows_of("e/runs.csv")] == ["1", "2", "1", "2"]


def test_init_writes_a_starter_that_runs_and_a_schema_for_editors(command):
    command("init")
    assert command("run scenario.yaml --set duration_s=1 --json").json["success"] > 0.5
    schema = json.loads(Path("swarmtwin.schema.json").read_text())
    assert schema == command("schema").json
    assert schema["$defs"]["Camera"]["properties"]["exposure_us"]["default"] == 500
    assert schema["$defs"]["Camera"]["properties"]["exposure_us"]["minimum"] == 1
    assert "formation11" in command("scenarios").out
