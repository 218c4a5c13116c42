import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from rosbags.highlevel import AnyReader
from scenes import logged, pair

import swarmtwin


@pytest.mark.parametrize(("name", "count"), [("image_01", 48), ("image_02", 48), ("image_03", 48), ("camera_view", 35)])
def test_every_led_in_a_real_frame_is_found(command, real, case_files, name, count):
    found = command("receive --json --dictionary", case_files["B"], real / f"frames/{name}.jpg").json
    assert (found["frames"], found["spots"], found["tracks"]) == (1, [count], [])


def test_receive_recovers_the_ids_from_written_frames_in_natural_order(command):
    Path("s.yaml").write_text(
        pair(swarm__uavs__1__ids=[0, 2], signals__dictionary__sequences=["0010111", "0011011", "0011101"]).to_yaml()
    )
    Path("d.txt").write_text("0010111\n0011011\n0011101\n")
    assert command("frames s.yaml --uav 0 --camera left --start 0.5 --count 24 --out f").status == 0
    for index, file in enumerate(sorted(Path("f").iterdir())):
        with Image.open(file) as image:
            assert (image.mode, image.size) == ("L", (752, 480))
        file.rename(f"f/shot{index}.png")
    found = command("receive f --dictionary d.txt --out ids.csv --json").json
    truth = next(swarmtwin.frames(swarmtwin.load_scenario("s.yaml"))).truth
    truth = np.sort(truth[~truth["occluded"]], order="column")
    tracks = sorted(found["tracks"], key=lambda track: track["column"])
    assert [track["id"] for track in tracks] == truth["id"].tolist()
    assert [track["column"] for track in tracks] == pytest.approx(truth["column"], abs=0.5)
    assert {row["id"] for row in csv.DictReader(Path("ids.csv").read_text().splitlines())} == {"0", "2"}
    assert "24 frames" in command("receive f --dictionary d.txt --classifier SEQUENTIAL --tracker hough").out


@pytest.mark.parametrize(("kind", "out"), [("ros1", "run.bag"), ("ros2", "bag")])
def test_an_exported_bag_gives_the_ids_that_the_run_logged(command, kind, out):
    log = logged(swarmtwin.load_scenario("formation11", {"duration_s": 0.6}))
    Path("d.txt").write_text("\n".join(log.dictionary.sequences))
    assert command(f"export run.h5 --format {kind} --uav 5 --camera right --out {out}").status == 0
    tracks = log.table("tracks")
    tracks = tracks[(tracks["observer"] == 5) & (tracks["camera"] == 1) & (tracks["id"] >= 0)]
    found = command(f"receive {out} --dictionary d.txt --json").json
    assert len(tracks) > 8
    assert {track["serial"]: track["id"] for track in found["tracks"]} == dict(tracks[["serial", "id"]].tolist())
    with AnyReader([Path(out)]) as reader:
        connection, _, data = next(reader.messages(reader.topics["/uav3/pose"].connections))
        assert reader.deserialize(data, connection.msgtype).pose.position.y == log.table("poses")["position_m"][3, 1]
    assert (
        "Did you mean /uav5/right/image_raw?"
        in command(f"receive {out} --dictionary d.txt --topic /uav5/right/image").refusal
    )
    assert "already exists" in command(f"export run.h5 --format {kind} --out {out}").refusal


def test_what_is_no_recording_is_refused(command):
    Path("d.txt").write_text("0010111\n")
    Path("empty").mkdir()
    Path("broken.bag").write_text("#ROSBAG V2.0\nnonsense")
    assert "holds no images" in command("receive empty --dictionary d.txt").refusal
    Path("d.png").write_text("0010111\n")
    assert "not a readable image" in command("receive d.png --dictionary d.txt").refusal
    assert "not a table of spots" in command("receive d.txt --dictionary d.txt").refusal
    assert "cannot be read as a ROS bag" in command("receive broken.bag --dictionary d.txt").refusal
    assert "does not exist" in command("receive nowhere --dictionary d.txt").refusal
