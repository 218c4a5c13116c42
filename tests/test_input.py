"""Files as people really write them."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scenes import pair

import swarmtwin
from swarmtwin.files.source import MAX_FILE_BYTES, Source
from swarmtwin.hardware.lens_files import read_lens
from swarmtwin.hardware.markers import read_leds
from swarmtwin.places import shipped_scenarios
from swarmtwin.scenario.changes import parse_change
from swarmtwin.signals.dictionary_file import read_dictionary
from swarmtwin.world.trajectory_files import read_trajectory

ANY_TEXT = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: f"# 5 µs, 20°\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: text.replace("\n", "\n \n\n").encode(),
    "comments": lambda text: text.replace("\n", " # so, 1\n").encode(),
}
TABLES = {
    "title and header": lambda text: f"Flight 3 of 2024\nx,y,z,b0\n{text}",
    "trailing separators": lambda text: text.replace(" ", ",").replace("\n", ",,\n"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "commas and spaces": lambda text: text.replace(" ", ", "),
    "semicolons": lambda text: text.replace(" ", ";"),
    "quoted cells": lambda text: re.sub(r"(\S+)", r'"\1"', text).replace(" ", ","),
    "decimal commas with semicolons": lambda text: text.replace(" ", ";").replace(".", ","),
    "decimal commas with spaces": lambda text: text.replace(".", ","),
}
READERS = {
    "dictionary": ("0 0 1 1\n0 1 0 1\n", lambda source: read_dictionary(source).sequences, ["0011", "0101"]),
    "trajectory": (
        "1.5 0 2 0\n2 -1.25 2 0.5\n",
        lambda source: read_trajectory(source, "auto", print).position_m.tolist(),
        [[1.5, 0, 2], [2, -1.25, 2]],
    ),
    "markers": (
        "0.1 -0.2 0 1 0 0 3\n",
        lambda source: [(led.position_m, led.kind, led.signal) for led in read_leds(source)],
        [([0.1, -0.2, 0], "ring", 3)],
    ),
    "lens": (
        "3 -250.5 0 1.5e-3\n2 390.5 250\n240.5 376\n1 0 0\n480 752\n",
        lambda source: read_lens(source).direct.tolist(),
        [-250.5, 0, 1.5e-3],
    ),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("form", [*ANY_TEXT, *TABLES])
def test_every_table_reads_the_same_in_every_form(reader, form):
    text, read, expected = READERS[reader]
    assert read(Source("f", ANY_TEXT[form](text) if form in ANY_TEXT else TABLES[form](text).encode())) == expected


@pytest.mark.parametrize("form", ANY_TEXT)
def test_a_study_reads_the_same_in_every_form(form):
    Path("scaling.yaml").write_bytes(ANY_TEXT[form](shipped_scenarios()["scaling"].read_text()))
    assert swarmtwin.load_scenario("scaling.yaml").settings == swarmtwin.load_scenario("scaling").settings


def test_dictionary_rows_may_be_written_three_ways():
    assert read_dictionary(Source("f", b"0,0,1\n0 1 1\n000\n")).sequences == ["001", "011", "000"]


def test_yaml_means_what_people_mean():
    Path("s.yaml").write_text(
        "name: no\nseed: 010\nduration_s: 2,5\nclock:\n\tperiod_spread:\t1e-4\n"
        "signals: "
        "{line_code: NRZ, dictionary: {length: Auto,\n"
        "\tsequences: [0010111, 1011000, '0,0,1,1,0,1,1', [0,1,0,1,0,1,1]]}}\n"
        "receiver: {tracker: Hough}\nswarm: {path: {circle: {}, loop: no}}\nworld:\n"
    )
    settings = swarmtwin.load_scenario("s.yaml").settings
    assert (settings.name, settings.seed, settings.duration_s, settings.clock.period_spread) == ("no", 10, 2.5, 1e-4)
    assert settings.signals.dictionary.sequences == ["0010111", "1011000", "0011011", "0101011"]
    assert (settings.signals.line_code, settings.receiver.tracker, settings.swarm.path.loop) == ("nrz", "hough", False)


def test_set_means_the_same_and_replaces_what_is_there():
    changes = [
        "seed=010",
        "clock.period_spread=1e-3",
        "signals.dictionary={sequences: [0010111, 0011011]}",
        "swarm.uavs[0].ids=[1]",
    ]
    settings = swarmtwin.load_scenario("indoor_pair", dict(map(parse_change, changes))).settings
    assert (settings.seed, settings.clock.period_spread, settings.swarm.uavs[0].ids) == (10, 1e-3, [1])
    assert (settings.signals.dictionary.sequences, settings.signals.dictionary.length) == (
        ["0010111", "0011011"],
        "auto",
    )


def test_files_are_found_beside_the_scenario():
    Path("field").mkdir()
    Path("field/codes.txt").write_text("0011\n")
    Path("field/s.yaml").write_text("signals: {dictionary: {file: codes.txt}}\n")
    assert swarmtwin.load_scenario("field/s.yaml").files["codes.txt"].data == b"0011\n"


@pytest.mark.parametrize("name", shipped_scenarios())
def test_check_prints_each_shipped_scenario_so_that_it_loads_again(command, name):
    checked = command("check", name)
    assert (checked.status, "warning" in checked.err) == (0, False)
    Path("again.yaml").write_text(checked.out)
    assert swarmtwin.load_scenario("again.yaml").to_yaml() == checked.out


TWO = "swarm:\n  uavs:\n  - {position_m: [0, 0, 5], ids: [0]}\n"
BOMB = "".join(f"a{level}: &a{level} [{', '.join([f'*a{level - 1}' if level else 'x'] * 9)}]\n" for level in range(12))
BAD_SCENARIOS = [
    ("seed: 1\nseed: 2", "s.yaml:2: seed is repeated; it is already on line 1"),
    ("camera:\n  exposure: 5", "s.yaml:2: camera.exposure is not a known key. Did you mean exposure_us?"),
    ("swarm:\n  formation: {shape: gird}", "s.yaml:2: swarm.formation.shape cannot be gird. Did you mean grid?"),
    ("\nduration_s: .nan", "s.yaml:2: duration_s is nan. Write a finite number"),
    ("duration_s: inf", "s.yaml:1: duration_s is inf. Write a finite number"),
    ("duration_s: -1", "s.yaml:1: duration_s is -1. Make it above 0"),
    ("duration_s: true", "s.yaml:1: duration_s is true or false"),
    ("duration_s: 1,000", "s.yaml:1: duration_s is 1,000. Write a number"),
    ("camera:\n  exposure_us: 20000", "s.yaml:2: camera.exposure_us is 20000, but a frame lasts 16667 µs at 60 Hz"),
    (
        "signals:\n  dictionary: {file: none.txt}",
        "s.yaml:2: signals.dictionary.file names a file that cannot be used: none.txt does not exist",
    ),
    (
        "signals:\n  dictionary: {sequences: [0011, 0101]}",
        "s.yaml:2: signals.dictionary has 2 sequences, but 11 UAVs need 22",
    ),
    (
        "signals:\n  dictionary: {sequences: [0011, 0110]}",
        "s.yaml:2: signals.dictionary.sequences.1 is a shift of sequence 0",
    ),
    ("signals:\n  dictionary: {sequences: [0011, 011]}", "s.yaml:2: signals.dictionary.sequences.1 has 3 bits"),
    (
        TWO + "  - {position_m: [0, 4, 5], ids: [9]}\nsignals: {dictionary: {sequences: [0011]}}",
        "s.yaml:4: swarm.uavs.1.ids names ID 9",
    ),
    (TWO + "  - {position_m: [0, 0, 5]}", "s.yaml:4: swarm.uavs.1 starts UAV 1 in the same place as UAV 0"),
    (TWO + "  - {position_m: [0, 5]}", "s.yaml:4: swarm.uavs.1.position_m has 2 values. Give it at least 3"),
    (TWO + "  size: 3", "s.yaml:1: swarm has both size and uavs"),
    (
        "world: {obstacles: [{shape: box, position_m: [0, 0, 0]}]}",
        "s.yaml:1: world.obstacles.0 is a box. Give it size_m",
    ),
    ("faults: [{kind: led_off, uav: 11}]", "s.yaml:1: faults.0.uav is 11, but there are 11 UAVs"),
    ("faults: [{kind: camera_off, camera: lft}]", "Did you mean left?"),
    ("a: [1, 2\nb: 3", "s.yaml:2: this is not valid YAML"),
    ("0,0,1\n0,1,1", "s.yaml:1: this is not a scenario"),
    ("seed: !!python/object/apply:os.getpid []", "s.yaml:1: the tag"),
    # The limits.
    ("swarm: {size: 1000000000}", "Make it at most 10,000"),
    ("duration_s: 1e12", "Make it at most 86,400"),
    ("signals: {dictionary: {length: 40}}", "Choose from 2 to 24"),
    ("signals: {dictionary: {length: 4000}}", "Make it at most 62"),
    ("a: " + "[" * 100_000, "nested more than 32 deep"),
    (BOMB, "over 100,000 values"),
    ("#" * 5_000_000, "at most 4 MB"),
]


@pytest.mark.parametrize(("text", "words"), BAD_SCENARIOS, ids=[words for _, words in BAD_SCENARIOS])
def test_a_bad_scenario_gets_one_message_and_leaves_nothing(command, text, words):
    Path("s.yaml").write_text(text)
    assert words in command("run s.yaml").refusal
    assert words in command("check s.yaml").refusal
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("swarm.sise=3", "(as changed by --set): swarm.sise is not a known key. Did you mean size?"),
        ("swam.size=3", "(as changed by --set): swam is not a known key. Did you mean swarm?"),
        ("swarm.size", "is not KEY=VALUE"),
        ("duration_s.x=1", "duration_s has no part x"),
        ("swarm.path.waypoints_m.9=[0,0]", "has 4 entries"),
    ],
)
def test_a_bad_change_is_refused(command, change, words):
    assert words in command("check formation11 --set", change).refusal


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("signals.dictionary.file", "0,0,1\n\n0,1\n", "f:3: this row has 2 values, but line 1 has 3"),
        ("signals.dictionary.file", "0011\n0101\n1001\n", "f:3: sequence 2 is a shift of sequence 0 on line 1"),
        ("signals.dictionary.file", "0,0,1\n0,2,1\n", "f:2: 2 is not a bit"),
        ("signals.dictionary.file", "O,0,1,1\n0,1,1,1\n", "f:1: 'O' is not a number"),
        ("signals.dictionary.file", "01" * 40, "f:1: this sequence has 80 bits"),
        ("swarm.path.file", "0 0 1 0\n0 nan 1 0\n", "f:2: nan is not a finite number"),
        ("swarm.path.file", "0,0,1,0\n0,,1,0\n", "f:2: a value is missing"),
        ("swarm.path.file", "1,5,2,5,3,0,0,0\n", "f:1: the quaternion's length is not 1"),
        ("swarm.path.file", "#VALUE!,0,1,0\n0,0,1,0\n", "f:1: '#VALUE!' is not a number"),
        ("swarm.path.file", "1,250\t0.5\t1\t0\n", "f:1: '1,250' is not a number"),
        pytest.param("signals.dictionary.file", "01\n" * 60_000, "may have up to 50,000 lines", id="too many rows"),
        ("swarm.path.file", "0 0\n", "f:1: this row has 2 values, which fits no trajectory format"),
        ("camera.calibration", "0,0,1\n0,1,1\n", "an OCamCalib calibration has 5 rows"),
        ("leds.file", "0 0 0 7 0 0 0\n", "f:1: the type is 7"),
        ("leds.file", "name: pair\n", "f:1: there are no rows of numbers"),
        ("airframe.urdf", "<robot>\n<link>\n</robot>", "f:3: this is not valid XML"),
        ("camera.mask", "0 0 1\n", "f is not a readable image"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(command, key, text, words):
    Path("f").write_text(text)
    assert (
        words in command(f"check formation11 --set signals.dictionary={{}} --set swarm.path=null --set {key}=f").refusal
    )


def test_an_image_of_the_wrong_size_or_in_the_wrong_place_is_refused(command):
    Image.fromarray(np.ones((48, 75), np.uint8)).save("m.png")
    assert (
        "the mask is 75×48 pixels, but camera left takes 752×480"
        in command("check formation11 --set camera.mask=m.png").refusal
    )
    assert "m.png:1: this is a PNG image, not a dictionary" in command("dict check m.png").refusal


def test_a_file_over_the_limit_is_refused(command):
    with Path("huge.txt").open("wb") as file:
        file.truncate(100 * MAX_FILE_BYTES)
    assert "larger than the limit of 64 MB" in command("dict check huge.txt").refusal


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
