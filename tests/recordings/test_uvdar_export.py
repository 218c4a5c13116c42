"""What goes to UVDAR, and what comes back from it."""

import re
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from scenes import PROJECT, located_pair, logged, pair

import swarmtwin
from swarmtwin.files.source import Source
from swarmtwin.hardware.lens_files import read_lens
from swarmtwin.hardware.markers import read_leds
from swarmtwin.recordings.bag_writing import Messages


def topics_of(path):
    with AnyReader([Path(path)]) as reader:
        return {name: topic.msgcount for name, topic in reader.topics.items()}


@pytest.fixture
def log():
    return logged(located_pair([0, 4, 5], 30, duration_s=0.5, signals__assignment="spread"))


def test_the_stock_launch_gets_its_topics_and_files(command, log):
    assert command("export run.h5 --format uvdar --end 0.3 --out u").status == 0
    topics = topics_of(next(Path("u").glob("*.bag")))
    assert {f"/uav0/uvdar_bluefox/{side}/image_raw" for side in ("left", "right", "back")} | {"/tf"} <= topics.keys()
    files = {file.name for file in Path("u").iterdir()}
    assert {"sequences.txt", "model.txt", "calib_left.txt", "mask_back.png"} <= files
    markers = log.table("markers")
    flashed = swarmtwin.load_dictionary("u/sequences.txt").sequences
    assert flashed == [log.dictionary.sequences[each] for each in markers["id"]]
    theirs, ours = read_lens(Source.read("u/calib_left.txt")), read_lens(Source.read(PROJECT / "assets/lens.txt"))
    pixels = np.array([[10.0, 20], [240, 700]])
    assert theirs.back_project(pixels) == pytest.approx(ours.back_project(pixels), abs=1e-4)


def test_exported_spots_give_the_logged_ids_again(command, log):
    assert command("export run.h5 --format points_seen --out p").status == 0
    bag = next(Path("p").glob("*.bag"))
    Path("d.txt").write_text("\n".join(log.dictionary.sequences))
    found = command(f"receive {bag} --dictionary d.txt --topic /uav0/uvdar/points_seen_left --json").json
    tracks = log.table("tracks")
    logged_ids = tracks["id"][(tracks["observer"] == 0) & (tracks["camera"] == 0) & (tracks["id"] >= 0)]
    assert sorted(track["id"] for track in found["tracks"]) == sorted(logged_ids) != []


def test_every_topic_is_valid_in_ros_2_and_each_camera_is_exported(command):
    logged(pair(duration_s=0.1, camera__extra_mounts=[{"name": "2nd-top", "pitch_deg": -90}]))
    assert command("export run.h5 --format ros2 --camera left --camera 2nd-top --out bag").status == 0
    topics = topics_of("bag")
    assert all(re.fullmatch(r"(/[A-Za-z_]\w*)+", name) for name in topics)
    assert sum(name.endswith("image_raw") for name in topics) == 2
    assert "/tf" in topics


def test_a_labs_recorded_ids_stand_beside_ours(command):
    messages, sequences = Messages(1), ["0010111", "0011011"]
    Path("d.txt").write_text("\n".join(sequences))
    seen, blinkers = [], []
    for index in range(42):
        frame = swarmtwin.Frame(
            index, index / 60, None, np.array([[8.0, 10]] * int(sequences[1][index % 7])), None, None
        )
        seen.append(messages.points("/lab/uvdar/points_seen_left", frame, (480, 752)))
        frame = swarmtwin.Frame(index, index / 60, None, np.array([[8.0, 10]]), None, None)
        blinkers.append(messages.points("/lab/uvdar/blinkers_seen_left", frame, (480, 752)))  # with the value 0
    messages.write(Path("lab.bag"), [seen, blinkers])
    found = command("receive lab.bag --dictionary d.txt --json").json
    assert [(track["id"], track["recorded_id"]) for track in found["tracks"]] == [(1, 0)]
    assert found["agreement"] == 0


def test_the_flash_sheet_keeps_uvdars_numbering_under_any_assignment(command):
    found = command("flash formation11 --set signals.assignment=spread --set signals.per_uav=4 --out f --json").json
    flashed = swarmtwin.load_dictionary("f/sequences.txt").sequences
    assert [row["arm"] for row in found["sheet"][:4]] == ["front left", "front right", "rear right", "rear left"]
    assert all(row["id"] // 4 == row["uav"] and flashed[row["id"]] == row["bits"] for row in found["sheet"])
    assert any(row["id"] != row["scenario_id"] for row in found["sheet"])
    assert [led.signal for led in read_leds(Source.read("f/model.txt"))] == [0, 0, 1, 1, 2, 2, 3, 3]
