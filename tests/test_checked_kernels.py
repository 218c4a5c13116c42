"""Scenarios whose kernels check every index, and the types of every direct call."""

import os
import subprocess
import sys

FLIGHTS = """
import swarmtwin

faults = [{"kind": "frame_drop", "probability": 0.1}, {"kind": "led_off", "uav": 0, "marker": 1, "start_s": 1}]
for name, changes in [
    ("hold11", {"duration_s": 3, "faults": faults, "world.light": "daylight"}),
    ("hold11", {"duration_s": 1, "swarm.size": 40, "receiver.max_tracks": 8, "signals.per_uav": 1}),
    ("forest", {"duration_s": 3}),
    ("attack", {"duration_s": 3}),
]:
    print(swarmtwin.run(swarmtwin.load_scenario(name, changes)).complete)
"""


def test_no_kernel_leaves_its_arrays_or_is_called_with_changing_types():
    checked = os.environ | {"SWARMTWIN_CHECK_KERNELS": "1"}
    ran = subprocess.run([sys.executable, "-c", FLIGHTS], env=checked, capture_output=True, text=True)
    assert ran.stdout.split() == ["True"] * 4, ran.stderr
