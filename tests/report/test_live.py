import io
import time

import numpy as np
import pytest
from numba.core import event
from rich.console import Console
from scenes import pair

import swarmtwin
from swarmtwin.preparation.checks import prepare
from swarmtwin.report.terminal import live
from swarmtwin.report.terminal.live import progress, run_watcher
from swarmtwin.report.terminal.swarm_map import swarm_map
from swarmtwin.running import execute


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


def test_in_a_terminal_a_sweep_shows_its_table_so_far(command, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(live, "_REDRAW_S", 0)
    ran = command("sweep indoor_pair --set duration_s=0.25 --vary leds.power_mw=200,300 --seeds 2 --workers 1 --json")
    assert ran.status == 0
    assert "power" in ran.err.partition("3 of 4 runs")[2]


@pytest.mark.parametrize(("width", "has_map"), [(80, False), (120, True)])
def test_only_a_wide_terminal_has_a_map(width, has_map):
    console = Console(file=io.StringIO(), force_terminal=True, width=width, height=24, _environ={"TERM": "xterm"})
    scenario = swarmtwin.load_scenario("formation11", {"duration_s": 0.25})
    with progress(console, "x") as shown:
        execute(prepare(scenario), watch=run_watcher(shown, scenario.settings))
    assert ("north up" in console.file.getvalue()) == has_map
    assert "…" not in console.file.getvalue()


def test_the_map_has_north_up_and_one_scale():
    title, *lines = swarm_map(np.array([[0, 0, 5], [20, 0, 5], [0, 10, 5.0]]), [], 22, 6).plain.splitlines()
    assert title == "north up, 22 m across"
    assert [line.rstrip() for line in lines] == ["2", "", "", "", "", "0" + " " * 19 + "1"]


def test_a_runs_speed_leaves_out_its_compiling(monkeypatch):
    now = [0.0]
    for module, clock in ((time, "perf_counter"), (event, "timer")):
        monkeypatch.setattr(module, clock, lambda: now[0])

    def watch(*_):
        now[0] += 1
        with event.trigger_event("numba:compile"):
            now[0] += 60

    assert execute(prepare(pair(duration_s=0.5)), watch=watch).wall_s == 2


def test_a_uav_just_left_of_another_is_a_dot_on_the_map():
    places_m = np.array([[11, 0, 5], [10, 0, 5], [0, 0, 5], [20, 0, 5.0]])
    assert swarm_map(places_m, [], 22, 3).plain.splitlines()[2].rstrip() == f"2{' ' * 9}•0{' ' * 8}3"
