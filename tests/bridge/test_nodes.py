"""The bridge against nodes in other processes. SWARMTWIN_ROS_PYTHON may name a Python that has rclpy."""

import ctypes
import importlib.util
import os
import signal
import socket
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from scenes import PROJECT, small, spawn

import swarmtwin
from swarmtwin.bridge.messages import LiveMessages
from swarmtwin.bridge.participant import Participant

BRIDGE = "bridge hold11 --set swarm.size=3 --set duration_s=1 --out run.h5"
ROS_PYTHON = os.environ.get("SWARMTWIN_ROS_PYTHON") or (importlib.util.find_spec("rclpy") and sys.executable)
NEW_NETWORK = 0x40000000  # Linux's CLONE_NEWNET
# Runs the example with a pause before each message that it publishes.
DROWSY = """
import random, runpy, sys, time, rclpy.publisher
publish = rclpy.publisher.Publisher.publish
rclpy.publisher.Publisher.publish = lambda *given: (time.sleep(random.uniform(0, 0.05)), publish(*given))
sys.argv.pop(0)
runpy.run_path(sys.argv[0], run_name="__main__")
"""


class Keep:
    """The nodes' law as a behaviour."""

    def __init__(self, setup):
        self.setup = setup

    def command(self, time_s, own, neighbours):
        seen = neighbours[neighbours.range_known]
        positions_m = seen.position_m.astype(np.float32)  # as a cloud has them
        errors_m = positions_m - self.setup.shape.offsets_m(self.setup.uav, time_s)[seen.uav]
        weights = np.where(seen.uav == 0, 30, 1) / (0.5 + np.trace(seen.covariance_m2, axis1=1, axis2=2))
        advice = 0.6 * errors_m + 0.85 * seen.velocity_mps
        return np.average(advice, axis=0, weights=weights) if len(seen) else np.zeros(3), 0.0


@pytest.fixture(autouse=True)
def isolated(monkeypatch):
    """Whether this thread and all that it starts have a network of their own. If not, they keep to loopback."""
    monkeypatch.setenv("ROS_DOMAIN_ID", str(20 + os.getpid() % 80))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    if sys.platform != "linux":
        yield False
        return
    import fcntl

    system = ctypes.CDLL(None)
    with Path("/proc/thread-self/ns/net").open() as usual:
        if system.unshare(NEW_NETWORK):
            yield False
            return
        try:
            with socket.socket() as handle:
                fcntl.ioctl(handle, 0x8914, b"lo".ljust(16, b"\0") + (1).to_bytes(24, sys.byteorder))  # set it up
            yield True
        finally:
            assert system.setns(usual.fileno(), NEW_NETWORK) == 0


@pytest.fixture
def start():
    started = []
    yield lambda *arguments, **options: started.append(subprocess.Popen(list(map(str, arguments)), **options))
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def node(start):
    return lambda line, **options: start(sys.executable, PROJECT / "tests/dds_node.py", *line.split(), **options)


def assert_flown_as_in_process(**changes):
    swarmtwin.run(small(**{"control.behaviour": "keep"} | changes), "own.h5", plugins=[Keep])
    bridged, own = swarmtwin.open_log("run.h5"), swarmtwin.open_log("own.h5")
    assert np.abs(own.table("commands")["velocity_mps"]).max() > 0.1
    assert bridged.table("poses").tobytes() == own.table("poses").tobytes()


def assert_replays(log):
    with warnings.catch_warnings(action="error", category=swarmtwin.InputWarning):  # a difference would warn
        assert list(swarmtwin.frames(log, 1, start_s=log.result.duration_s - 0.1))


@pytest.mark.parametrize("sleep_s", [0, 0.05])
def test_a_node_flies_to_the_same_poses_as_its_law_in_process_however_slow_it_is(command, node, sleep_s):
    node(f"1 2 --sleep {sleep_s}")
    traffic = command(f"{BRIDGE} --json --publish spots --publish blinkers --publish poses").json["bridge"]
    assert traffic["flown"] == traffic["clouds"] == pytest.approx(2 * 20, abs=2)
    assert_flown_as_in_process()
    assert_replays(log := swarmtwin.open_log("run.h5"))
    assert log.table("records")[["name", "value"]][-1].tolist() == ("seen", 2)


@pytest.mark.skipif(not ROS_PYTHON, reason="rclpy is not installed, and SWARMTWIN_ROS_PYTHON is not set")
@pytest.mark.parametrize("prefix", [[], ["-c", DROWSY]], ids=["quick", "drowsy"])
def test_the_example_rclpy_node_flies_to_the_same_poses_as_its_law_in_process(command, start, prefix):
    start(ROS_PYTHON, *prefix, PROJECT / "examples/ros_node.py", 1, 2)
    assert command(f"{BRIDGE} --json").json["complete"]
    assert_flown_as_in_process()


def test_by_the_wall_clock_a_slow_nodes_commands_are_late_and_the_log_still_replays(command, node):
    node("1 --sleep 0.3")
    ran = command(f"{BRIDGE} --json --real-time --uavs 1 --set duration_s=1.5")
    traffic = ran.json["bridge"]
    assert f"{traffic['clouds'] - traffic['flown']} of the {traffic['clouds']} clouds got no answer" in ran.err
    assert 0 < traffic["late"] <= traffic["flown"] < traffic["clouds"]
    assert traffic["flying_s"] >= 1.4
    log = swarmtwin.open_log("run.h5")
    assert np.bincount(log.table("commands")["uav"])[1:] == pytest.approx([traffic["flown"], 30], abs=1)
    assert_replays(log)


def test_a_node_in_another_domain_never_comes_and_the_log_is_valid(command, node):
    node("1 2", env=os.environ | {"ROS_DOMAIN_ID": "101"})
    ran = command(f"{BRIDGE} --wait 2")
    assert f"Waiting in ROS domain {os.environ['ROS_DOMAIN_ID']} on this machine" in ran.err
    assert all(words in ran.refusal for words in ("No node came", "/uav1/swarmtwin/neighbours", "/uav2/cmd_vel"))
    assert not command("show run.h5 --json").json["complete"]


def test_a_node_that_falls_silent_is_named_and_the_log_holds_what_was_flown(command, node):
    node("2 --answers 10")
    assert "No answer came on /uav2/cmd_vel for 2 s" in command(f"{BRIDGE} --uavs 2 --timeout 2").refusal
    log = swarmtwin.open_log("run.h5")
    assert (log.result.complete, (log.table("commands")["uav"] == 2).sum()) == (False, 10)
    assert log.result.duration_s == pytest.approx(11 / 20, abs=0.051)


def test_ctrl_c_while_it_waits_leaves_a_valid_log():
    with spawn(BRIDGE) as process:
        assert any(line.startswith("Waiting") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    assert not swarmtwin.open_log("run.h5").result.complete


@pytest.mark.parametrize(("open_to_network", "device"), [(False, b"lo\0"), (True, b"")])
def test_its_sockets_hear_only_loopback_unless_it_is_opened(isolated, open_to_network, device):
    if not isolated:
        pytest.skip("this needs a network namespace")
    with Participant(LiveMessages().store, 0, open_to_network):
        inodes = [line.split()[9] for line in Path("/proc/thread-self/net/udp").read_text().splitlines()[1:]]
        devices = []
        for link in list(Path("/proc/self/fd").iterdir()):
            if link.exists() and link.readlink().name.strip("socket:[]") in inodes:
                with socket.socket(fileno=os.dup(int(link.name))) as each:
                    devices.append(each.getsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, 16))
    assert inodes
    assert devices == [device] * len(inodes)


@pytest.mark.parametrize(
    ("more", "domain", "words"),
    [
        ("--uavs 0", None, "UAV 0 is no follower"),
        ("--uavs 1-2", None, "--uavs 1,2,5"),
        ("--uavs 1 --set control.behaviour=path", None, "Nothing would fly the followers [2]"),
        ("--set control.leaders=[0,1,2]", None, "holds every UAV"),
        ("", "233", "ROS_DOMAIN_ID"),
        ("", "lab", "ROS_DOMAIN_ID"),
    ],
)
def test_what_cannot_be_bridged_is_refused(command, monkeypatch, more, domain, words):
    if domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", domain)
    assert words in command(f"{BRIDGE} {more}").refusal
    assert not Path("run.h5").exists()
