import io

import pytest
from rich.console import Console

import swarmtwin
from swarmtwin.preparation.checks import prepare
from swarmtwin.report.terminal.live import progress, run_watcher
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
