"""SWARMTWIN_FUZZ=300 tries that many damaged copies of each stored log, and on more commands."""

import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from scenes import PROJECT, logged, pair

import swarmtwin

THOROUGH = int(os.environ.get("SWARMTWIN_FUZZ", 0))
COMMANDS = ["show", "export --force --out tables", "explain --link 1,0 --at 0.3"]
SLOW_COMMANDS = ["report --force", "explain", "frames --count 1 --force --out f", "export --format tum --force --out t"]
WRONG = {"i": [-1, -2, 0, 1, 3, 17, 255, 30_000, 2**31 - 1, -(2**31)], "f": [np.nan, np.inf, -1, 0, 0.5, 1e9, -1e30]}


def stored(version):
    shutil.copy(PROJECT / f"tests/fixtures/v{version}.h5", "log.h5")
    return h5py.File("log.h5", "r+")


def put(file, name, value):
    del file[name]
    file[name] = value


def damage(file, rng):
    """Does one wrong thing to the log, and says which."""
    tables = [name for name, each in file.items() if getattr(each, "ndim", 0) and each.dtype.names and len(each)]
    name, way = str(rng.choice(tables)), rng.integers(12)
    rows = file[name][()]
    column = str(rng.choice(rows.dtype.names))
    if way < 6:
        value = rng.choice(WRONG["f" if rows[column].dtype.kind == "f" else "i"])
        rows[column][rng.integers(len(rows)) if way else slice(None)] = np.array(value).astype(rows[column].dtype)
        put(file, name, rows)
        return f"{name}.{column} = {value}"
    if way == 6:
        put(file, name, [rows[:0], rows[:-1], rows[1:], rows[::-1], np.tile(rows, 2), rows[None]][rng.integers(6)])
    elif way == 7:
        kept = [
            (each, "f8" if rng.random() < 0.5 else "S3") if each == column else (each, rows.dtype[each])
            for each in rows.dtype.names
        ]
        put(file, name, np.zeros(len(rows), kept if rng.random() < 0.5 else kept[1:]))
    elif way == 8:
        del file[name := str(rng.choice(list(file)))]
    elif way == 9:
        shapes = [np.zeros(3), np.ones((4, 7), "u1"), np.full((40, 9), 2, "u1"), np.eye(2, dtype="u1"), "text", 5]
        put(file, name := str(rng.choice([*file, "dictionary", "dictionary"])), shapes[rng.integers(6)])
    elif way == 10:
        name = str(rng.choice(list(file.attrs)))
        file.attrs[name] = [-1, 0, 1, 0.3, 1e300, np.nan, "text", np.arange(3)][rng.integers(8)]
    else:
        del file.attrs[name := str(rng.choice(list(file.attrs)))]
    return f"{name}, in way {way}"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_damaged_log_is_shown_or_clearly_refused(command, version):
    refused, crashes = 0, []
    for seed in range(THOROUGH or 15):
        with stored(version) as file:
            what = damage(file, np.random.default_rng([version, seed]))
        for line in COMMANDS + SLOW_COMMANDS * (THOROUGH > 0 and seed % 2 == 0):
            try:
                if (ran := command(line, "log.h5")).status:
                    refused += bool(ran.refusal)
                    break
            except Exception as error:
                crashes.append(f"seed {seed}, {what}, {line}: {error!r}")
    assert not crashes, "\n".join(crashes)
    assert refused >= 5


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("commands", "uav", 10**6),
        ("commands", "uav", 0),  # the leader has no setpoint
        ("links", "cause", 200),
        ("links", "target", -1),
        ("links", "first_frame", 10**6),
        ("frames", "uav", 3),
        ("frames", "time_s", 1e12),
        ("estimates", "observer", 3),
    ],
)
def test_a_value_that_a_kernel_would_index_with_is_checked(command, table, column, value):
    with stored(2) as file:
        rows = file[table][()]
        rows[column][4] = value
        put(file, table, rows)
    assert f"row 4 of its table {table} cannot have {column}" in command("explain log.h5 --link 1,0").refusal


def test_a_log_that_lacks_a_file_does_not_take_it_from_the_disk(command):
    Path("codes.txt").write_text("0010111\n0011011\n0011101\n0101011\n")
    with stored(1) as file:
        del file["files/0"]
    assert "codes.txt is not among the log's files" in command("show log.h5").refusal


def test_nor_does_it_extend_a_file_or_link_to_one(command):
    Path("base.yaml").write_text("seed: 3\n")
    with stored(2) as file:
        put(file, "scenario", b"extends: base.yaml\n")
    assert "no place in a log" in command("show log.h5").refusal
    with stored(2) as file:
        put(file, "poses", h5py.ExternalLink(PROJECT / "tests/fixtures/v2.h5", "poses"))
    assert "poses refers to something outside it" in command("show log.h5").refusal


@pytest.mark.parametrize(
    "changes",
    [
        {"leds.file": "secret"} | {f"swarm.uavs.{uav}.leds.layout": [{"position_m": [0, 0, 1]}] for uav in (0, 1)},
        {"airframe.urdf": "secret"} | {f"swarm.uavs.{uav}.airframe.arms": 4 for uav in (0, 1)},
        {"camera": {"calibration": "secret", "mounts": [{"name": "a", "fov_deg": 90}]}},
        {"camera": {"mask": "secret", "mounts": []}},
        {"world.obstacles": [{"shape": "mesh", "file": "secret", "count": 0, "position_m": [9, 9, 9]}]},
    ],
)
def test_a_file_that_nothing_uses_is_neither_read_nor_stored(changes):
    Path("secret").write_text("not for the log")
    scenario = pair().changed(changes)
    assert scenario.files == {}
    assert any("names secret, which nothing uses" in message for message in swarmtwin.check(scenario))


def test_a_file_named_from_outside_may_still_join_a_logs_scenario():
    Path("leds.txt").write_text("0 0 0.3 2 0 0 0\n")
    assert list(logged(pair(duration_s=0.1)).scenario.changed({"leds.file": "leds.txt"}).files) == ["leds.txt"]


def test_a_report_survives_a_huge_variance_along_a_ray(command):
    with stored(2) as file:
        rows, ray = file["estimates"][()], np.array([0.6, 0.64, 0.48])
        rows["covariance_m2"] = 1e10 * np.outer(ray, ray) + 1e-4 * np.eye(3)
        put(file, "estimates", rows)
    assert command("report log.h5").status == 0
