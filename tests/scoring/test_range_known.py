import pytest
from scenes import PROJECT, located_pair

import swarmtwin

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


def test_one_faint_marker_gives_no_range_or_heading_and_the_summary_says_so(command):
    lone = {"layout": [{"position_m": [0, 0, 0.3], "kind": "omni"}]}
    result = swarmtwin.run(located_pair((0, 5, 5), 0, leds=lone, signals={"per_uav": 1}), "run.h5")
    assert result.estimation.range_known == 0
    assert "No estimate knew its range or heading" in command("show run.h5").out


def test_four_markers_give_a_range_in_a_run_and_in_a_sweep():
    swept = swarmtwin.sweep(located_pair((0, 5, 5), 0, scoring__warm_up_s=1), "d", seeds=1, workers=1)
    assert (swept.columns()["range_known"], swept.runs[0]["flight_warnings"]) == ([1], [])


def test_an_older_log_gives_the_share_of_its_rows_and_an_older_sweep_none():
    log = swarmtwin.open_log(PROJECT / "tests/fixtures/v2.h5")
    assert log.result.estimation.range_known == log.table("estimates")["range_known"].mean()
    assert swarmtwin.open_sweep(PROJECT / "tests/fixtures/v2-sweep").points[0]["range_known"] is None
