"""The report's player, in a real browser."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from scenes import PROJECT, logged, pair

import swarmtwin
from swarmtwin.log.analysis import poses_of
from swarmtwin.report.page import run_page


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not found:
        pytest.skip("no Chromium is on the PATH, and the player needs a real browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


def opened(browser, log, **options):
    """The page, and a list that collects whatever it should not do."""
    Path("run.html").write_text(run_page(log).html(), encoding="utf-8")
    page, trouble = browser.new_page(**options), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
    page.goto(Path("run.html").resolve().as_uri())
    return page, trouble


def test_the_player_plays_seeks_and_selects_what_the_log_holds(browser):
    name = "</script><script>alert(1)</script>"
    changes = {"duration_s": 3, "name": name, "estimation.estimator": "filter"}
    log = logged(swarmtwin.load_scenario("crossing", changes))
    page, trouble = opened(browser, log)
    assert page.inner_text("h1") == name

    page.click("#play")
    expect(page.locator("#clock")).to_have_text("3.00 s", timeout=20_000)
    expect(page.locator("#play")).to_have_text("Play")

    poses = poses_of(log)[60]
    page.fill("#time", "2")
    x, y, _ = page.evaluate("scene.places[2]")
    page.click("#scene", position={"x": x, "y": y})
    shown = re.match(r"UAV 2 is at \((.*?)\) m", page.inner_text("#status"))[1]
    assert [float(value) for value in shown.split(",")] == pytest.approx(poses["position_m"][2], abs=0.006)

    believed = log.table("estimates")
    believed = believed[(believed["observer"] == 2) & (believed["time_s"] <= 2)]
    believed = believed[believed["time_s"] == believed["time_s"].max()]
    drawn = page.evaluate("estimatesAt(2, 2)")
    assert [each["target"] for each in drawn] == believed["target"].tolist()
    errors_m = np.linalg.norm(believed["position_m"] - believed["true_position_m"], axis=1)
    assert [np.linalg.norm(each["error"]) for each in drawn] == pytest.approx(errors_m, rel=1e-3)

    link, cell = max(log.result.links, key=lambda link: link.visible), page.evaluate("matrix.cell")
    position = {"x": 30 + (link.target + 0.5) * cell, "y": 30 + (link.observer + 0.5) * cell}
    page.hover("#matrix", position=position)
    assert f"{link.observer} → {link.target}: success {100 * link.success:.1f}%" in page.inner_text("#cell")
    page.click("#matrix", position=position)
    assert page.is_visible("#timeline")
    for moment in log.timeline(link.observer, link.target)[[2, 40, 150]]:
        page.fill("#time", f"{moment['time_s'] + 0.009:.3f}".rstrip("0"))
        assert f"is now {log.causes[moment['cause']]}" in page.inner_text("#status")

    before = page.evaluate("[scene.azimuth, scene.distance]")
    page.drag_and_drop("#scene", "#scene", source_position={"x": 50, "y": 50}, target_position={"x": 150, "y": 50})
    page.mouse.wheel(0, 100)
    page.wait_for_timeout(200)
    assert (np.array(page.evaluate("[scene.azimuth, scene.distance]")) != before).all()
    assert trouble == []


def test_without_scripts_the_page_is_still_a_report(browser):
    page, _ = opened(browser, logged(pair(duration_s=0.5)), java_script_enabled=False)
    assert not page.is_visible("#player")
    assert "a visible UAV was identified" in page.inner_text("body")
    assert page.locator("img").count() >= 6


def test_on_a_phone_the_player_opens_framed_and_leads_from_a_split_to_beliefs_and_commands(browser):
    swarm = {"size": 2, "formation": {"shape": "line"}, "path": {"waypoints_m": [[0, 0], [60, 0]], "speed_mps": 5}}
    control = {"behaviour": "formation", "max_speed_mps": 1}
    log = logged(swarmtwin.build_scenario({"duration_s": 7, "swarm": swarm, "control": control}))
    page, trouble = opened(browser, log, viewport={"width": 360, "height": 640})
    play = page.locator("#play").bounding_box()
    assert play["y"] + play["height"] < 640
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    (x0, y0, _), (x1, y1, _) = page.evaluate("scene.places")
    assert 100 < np.hypot(x1 - x0, y1 - y0) < 330  # although they end six times as far apart
    assert "leader" in page.inner_text("#legend")
    assert "the polynomial tracker" in page.inner_text("body")

    page.evaluate("update({ link: matrix.byPair.get(2), uav: 1 })")
    slider, timeline, mark = (page.locator(name).bounding_box() for name in ("#time", "#timeline", "#incidents *"))
    split_s = log.result.flight.first_split["time_s"]
    x = timeline["x"] + timeline["width"] * split_s / 7
    assert mark["x"] + mark["width"] / 2 == pytest.approx(x, abs=1)
    page.mouse.click(x, slider["y"] + slider["height"] / 2)
    assert page.evaluate("view.time") == pytest.approx(split_s, abs=0.025)

    estimates, commands = log.table("estimates"), log.table("commands")
    estimate, command = estimates[estimates["observer"] == 1][8], commands[30]
    read = "([plot, time]) => plots[plot].curves.map((line) => valueAt(line, time + 0.001))"
    distances = [np.linalg.norm(estimate[name]) for name in ("true_position_m", "position_m")]
    assert page.evaluate(read, [0, estimate["time_s"]]) == pytest.approx(distances, abs=0.1)
    bearing = np.degrees(np.arctan2(estimate["position_m"][1], estimate["position_m"][0]))
    assert page.evaluate(read, [1, estimate["time_s"]])[1] == pytest.approx(bearing, abs=2)
    assert page.evaluate(read, [2, command["time_s"]]) == pytest.approx(command["velocity_mps"], abs=0.006)

    page.click("#incidents *")
    assert f"At {split_s:.2f} s, UAV" in page.inner_text("#status")
    assert trouble == []


def test_the_player_shows_a_scan_on_its_trunk_and_the_goal(browser):
    page, trouble = opened(browser, swarmtwin.open_log(PROJECT / "tests/fixtures/v5.h5"))
    hits = np.array(page.evaluate("[0, 1, 2].flatMap((uav) => hitsAt(uav, 0.15)).map((hit) => [...hit])"))
    assert (np.abs(np.linalg.norm(hits[:, :2] - [7, 1], axis=1) - 0.3) < 0.1).sum() > 5
    page.select_option("#uav", "1")
    assert (page.evaluate("run.goal"), trouble) == ({"position": [9, 0, 3], "radius": 9}, [])
