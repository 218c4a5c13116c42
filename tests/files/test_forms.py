import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import swarmtwin
from swarmtwin.files.source import MAX_FILE_BYTES, Source
from swarmtwin.files.trajectory_files import read_trajectory
from swarmtwin.foundations.places import shipped_scenarios
from swarmtwin.hardware.lens_files import read_lens
from swarmtwin.hardware.markers import read_leds
from swarmtwin.signals.dictionary_file import read_dictionary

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
    if (reader, form) == ("markers", "title and header"):  # a layout's header must name its seven columns
        text = f"x,y,z,type,pitch,yaw,signal\n{text}"
    assert read(Source("f", ANY_TEXT[form](text) if form in ANY_TEXT else TABLES[form](text).encode())) == expected


@pytest.mark.parametrize("form", ANY_TEXT)
def test_a_study_reads_the_same_in_every_form(form):
    Path("scaling.yaml").write_bytes(ANY_TEXT[form](shipped_scenarios()["scaling"].read_text()))
    assert swarmtwin.load_scenario("scaling.yaml").settings == swarmtwin.load_scenario("scaling").settings


def test_dictionary_rows_may_be_written_three_ways():
    assert read_dictionary(Source("f", b"0,0,1\n0 1 1\n000\n")).sequences == ["001", "011", "000"]


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("signals.dictionary.file", "0,0,1\n\n0,1\n", "f:3: this row has 2 values, but line 1 has 3"),
        ("signals.dictionary.file", "0011\n0101\n1001\n", "f:3: sequence 2 is a shift of sequence 0 on line 1"),
        ("signals.dictionary.file", "0,0,1\n0,2,1\n", "f:2: 2 is not a bit"),
        ("signals.dictionary.file", "O,0,1,1\n0,1,1,1\n", "f:1: 'O' is not a number"),
        ("signals.dictionary.file", "01" * 40, "f:1: this sequence has 80 bits"),
        ("swarm.path.file", "0 0 1 0\n0 inf 1 0\n", "f:2: inf is not a finite number"),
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


def test_a_short_title_is_skipped_and_a_mistyped_sequence_is_not():
    assert read_dictionary(Source("f", b"L4\n0011\n0101\n")).sequences == ["0011", "0101"]
    with pytest.raises(swarmtwin.InputError, match="f:1: '0O11' is not a number"):
        read_dictionary(Source("f", b"0O11\n0101\n"))
