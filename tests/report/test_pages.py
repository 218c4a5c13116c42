import re
from pathlib import Path

import pytest
from scenes import logged, pair, rows_of

import swarmtwin
from swarmtwin.report.page import run_page, sweep_page
from swarmtwin.report.prose import percent, run_findings

HOSTILE_NAMES = ["<script>x</script>", "[red]x", "=1+1"]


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
