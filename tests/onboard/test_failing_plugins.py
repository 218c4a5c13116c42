import os
import signal
from pathlib import Path

import numpy as np
import pytest
from scenes import small, spawn, wait_for

import swarmtwin
from swarmtwin.onboard.plugins import load_plugins
from swarmtwin.preparation.plugin_code import PluginCode

RUN = "run hold11 --set swarm.size=3 --set duration_s=1 --set control.behaviour=mine --plugin p.py --out run.h5"
PLUGIN = """import os, sys, time, numpy as np
GAIN = 0.0
def helper(uav):
    {}
class Mine:
    def __init__(self, setup):
        self.uav = setup.uav
    def command(self, time_s, own, neighbours):
        return ([GAIN, 0, 0], 0) if time_s < 0.6 else helper(self.uav) or ([0, 0, 0], 0)
"""


@pytest.mark.parametrize(
    ("line", "workers", "message"),
    [
        ("np.linalg.inv(np.zeros((2, 2)))", 1, "p.py:4: the plug-in mine, on UAV"),
        ("sys.exit(0)", 1, "called sys.exit(0)"),
        ("return 'north'", 1, "p.py:8: the plug-in mine"),
        ("uav == 1 and os._exit(0)", 2, "A worker process ended early"),
    ],
)
def test_a_failure_names_the_users_line_and_keeps_what_ran(command, line, workers, message):
    Path("p.py").write_text(PLUGIN.format(line))
    refusal = command(f"{RUN} --workers {workers}").refusal
    assert message in refusal
    assert "The first 0.5 s are kept in run.h5" in refusal
    result = swarmtwin.open_log("run.h5").result
    assert (result.duration_s, result.complete) == (0.5, False)


def test_a_failure_at_the_start_spares_the_earlier_log(command):
    Path("p.py").write_text(PLUGIN.format("sys.exit(0)").replace("0.6", "0"))
    Path("run.h5").write_text("earlier")
    assert "sys.exit" in command(f"{RUN} --force").refusal
    assert Path("run.h5").read_text() == "earlier"


def test_one_ctrl_c_ends_a_plug_in_that_hangs_in_a_worker():
    Path("p.py").write_text(PLUGIN.format("if uav == 1: open('pid', 'w').write(str(os.getpid())); time.sleep(999)"))
    process = spawn(f"{RUN} --workers 2")
    try:
        worker = int(wait_for(lambda: Path("pid").exists() and Path("pid").read_text()))
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=200)
    finally:
        process.kill()
    assert process.returncode == 130
    assert swarmtwin.open_log("run.h5").result.duration_s == 0.5
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_a_plug_in_cannot_change_the_truth_through_its_setup():
    def flown(scale):
        class Meddler:
            def __init__(self, setup):
                if hasattr(setup, "shape"):
                    setup.shape.stages_m[:] *= scale
                else:
                    setup.layouts.leds["axis"] *= np.sign(2 - scale)

            def command(self, *_):
                return [0, 0, 0], 0

            def estimate(self, *_):
                return []

        names = {"control.behaviour": "meddler", "estimation.estimator": "meddler", "duration_s": 0.5}
        result = swarmtwin.run(small(**names), plugins=[Meddler])
        return result.flight, result.links

    assert flown(3) == flown(1)


def test_code_counts_in_helpers_and_comments_do_not():
    def digest(line):
        Path("p.py").write_text(PLUGIN.format(line))
        return PluginCode(load_plugins([Path("p.py")])[0]).digest

    assert digest("return 1") == digest("return 1  # one\n") != digest("return 2")
