"""Small scenarios and probes that many tests share."""

import csv
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path

import numpy as np

import swarmtwin
import swarmtwin.theory
from swarmtwin import Dictionary

PROJECT = Path(__file__).parents[1]
STEADY = {"sequences": ["1111111", "0010111"]}  # ID 0 never goes dark


def pair(distance_m=5.0, duration_s=2.0, **changes):
    """Two still UAVs with ideal clocks half a period apart. In `changes`, __ stands for the dot of a key."""
    values = {
        "duration_s": duration_s,
        "flight": {"model": "kinematic"},
        "clock": {"period_spread": 0, "jitter_us": 0},
        "swarm": {
            "uavs": [
                {"position_m": [0, 0, 5], "ids": [1], "clock": {"phase": 0}},
                {"position_m": [0, distance_m, 5], "heading_deg": 45, "ids": [0], "clock": {"phase": 0.5}},
            ]
        },
        "signals": {"dictionary": {"sequences": ["0010111", "0011011"]}},
    }
    return swarmtwin.build_scenario(values).changed({name.replace("__", "."): value for name, value in changes.items()})


def located_pair(place_m, heading_deg, **changes):
    """UAV 0 at (0, 0, 5) and UAV 1 at `place_m`, with four IDs each and the estimator on."""
    values = {
        "swarm.uavs.0.ids": None,
        "swarm.uavs.1": {"position_m": list(place_m), "heading_deg": heading_deg, "clock": {"phase": 0.5}},
        "signals": {"per_uav": 4},
        "estimation.estimator": "filter",
    }
    return pair().changed(values).changed({name.replace("__", "."): value for name, value in changes.items()})


def lamp(position_m, **changes):
    """UAV 1 reduced to one steady LED at `position_m` in UAV 0's body frame, facing it."""
    x, y, z = position_m
    uav = {
        "position_m": [x, y, 5 + z],
        "heading_deg": float(np.degrees(np.arctan2(-y, -x))),
        "ids": [0],
        "clock": {"phase": 0},
    }
    layout = {"layout": [{"position_m": [0, 0, 0]}]}
    Path("speck.urdf").write_text(urdf('<origin xyz="-0.05 0 0"/><geometry><sphere radius="0.01"/></geometry>'))
    return pair(
        swarm__uavs__1=uav | {"leds": layout, "airframe": {"urdf": "speck.urdf"}}, signals__dictionary=STEADY, **changes
    )


def urdf(collision, more=""):
    inertial = '<inertial><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.02"/></inertial>'
    return f'<robot name="r"><link name="body">{inertial}<collision>{collision}</collision></link>{more}</robot>'


def shots(scenario, count=1, camera="left", start_s=0.02, uav=0):
    return list(islice(swarmtwin.frames(scenario, uav, camera, start_s=start_s), count))


def logged(scenario, name="run.h5", **options):
    swarmtwin.run(scenario, name, **options)
    return swarmtwin.open_log(name)


def causes_between(log, start_s, end_s, link=(0, 1)):
    timeline = log.timeline(*link)
    return {
        log.causes[cause] for cause in timeline["cause"][(start_s < timeline["time_s"]) & (timeline["time_s"] < end_s)]
    }


def spawn(line, *more, **options):
    arguments = [sys.executable, "-m", "swarmtwin", *line.split(), *map(str, more)]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def shifts(sequence):
    return [sequence[shift:] + sequence[:shift] for shift in range(len(sequence))]


def distance(first, second):
    return min(sum(a != b for a, b in zip(first, shifted, strict=True)) for shifted in shifts(second))


CODES = Dictionary.of(["0000001111111", "0011011010101", "0000111011001", "0011010011111"])


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def small(**changes):
    return swarmtwin.load_scenario("hold11", {"swarm.size": 3, "duration_s": 1} | changes)
