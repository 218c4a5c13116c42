import re
from pathlib import Path

import pytest
from scenes import pair


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"distance_m": 20}, "no UAV in range of any other"),
        ({"swarm__uavs__0__ids": [0]}, "has ID 0, as UAV 0 does"),
        ({"clock__led_hz": 70}, "slip about every 6.0 frames, but a sequence lasts 7"),
        ({"receiver__max_dark_frames": 1}, "a dark run of 2 frames"),
        ({"signals__dictionary__distance": 2}, "has no effect on a given dictionary"),
    ],
)
def test_check_and_run_warn_about_the_surely_unmeant(command, changes, words):
    Path("s.yaml").write_text(pair(duration_s=0.1, **changes).to_yaml())
    for line in ("check s.yaml --json", "run s.yaml --json"):
        ran = command(line)
        assert ran.json
        assert re.search(rf"warning: s.yaml:\d+: .*{words}", ran.err)
