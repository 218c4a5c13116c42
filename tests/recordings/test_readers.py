"""Recordings as labs have them. Two lights blink IDs 0 and 1 for 42 frames at 60 Hz."""

from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from rosbags.rosbag1 import Writer
from rosbags.typesys import Stores, get_typestore

SEQUENCES = ["0010111", "0011011"]
TIMES_S = np.arange(42) / 60


@pytest.fixture(autouse=True)
def codes(in_scratch_folder):
    Path("codes.txt").write_text("\n".join(SEQUENCES))


def images(peak=240, kind=np.uint8):
    frames = np.zeros((42, 32, 40), kind)
    for sequence, (row, column) in zip(SEQUENCES, [(8, 10), (24, 30)], strict=True):
        frames[:, row, column] = [peak * int(sequence[frame % 7]) for frame in range(42)]
    return frames


def save(names, frames):
    Path("f").mkdir(exist_ok=True)
    for name, frame in zip(names, frames, strict=True):
        PIL.Image.fromarray(frame).save(f"f/{name}.png")


def bag(frames, encoding="mono8", stamps_s=100 + TIMES_S, times_s=100 + TIMES_S):
    store = get_typestore(Stores.ROS1_NOETIC)
    kinds = store.types
    with Writer("a.bag") as writer:
        connection = writer.add_connection("/image", "sensor_msgs/msg/Image", typestore=store)
        for frame, stamp_s, time_s in zip(frames, stamps_s, times_s, strict=True):
            header = kinds["std_msgs/msg/Header"](
                0, kinds["builtin_interfaces/msg/Time"](*divmod(int(stamp_s * 1e9), 10**9)), ""
            )
            data = frame.reshape(-1).view(np.uint8)
            message = kinds["sensor_msgs/msg/Image"](header, 32, 40, encoding, 0, len(data) // 32, data)
            writer.write(connection, int(time_s * 1e9), store.serialize_ros1(message, connection.msgtype))


def received(command, recording, *more):
    ran = command(f"receive {recording} --dictionary codes.txt --json", *more)
    assert ran.json["frames"] == 42
    assert [(track["id"], track["row"]) for track in ran.json["tracks"]] == [(0, 8), (1, 24)]
    return ran.json["tracks"][0]["last_s"], ran.err


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_deep_pixels_are_scaled_by_the_bits_in_use(command, bits):
    save(range(42), images(15 << bits - 4, np.uint16))
    assert (f"read as {bits} bits" in received(command, "f")[1]) == (bits < 16)


def test_decimal_names_are_stamps_and_the_given_rate_wins(command):
    save([f"{round(2 * time_s, 4)}" for time_s in TIMES_S], images())
    assert received(command, "f")[0] == pytest.approx(41 / 30, abs=1e-3)
    assert received(command, "f", "--rate-hz", 50)[0] == pytest.approx(41 / 50)


def test_a_tiff_stack_is_a_recording(command):
    first, *rest = map(PIL.Image.fromarray, images())
    first.save("stack.tif", save_all=True, append_images=rest)
    assert received(command, "stack.tif")[0] == pytest.approx(41 / 60)


def test_a_folder_that_mixes_cameras_is_refused_with_the_pattern_that_chooses_one(command):
    for side in ("left", "right"):
        save([f"{frame}_{side}" for frame in range(42)], images())
    assert "'f/*_left.png'" in command("receive f --dictionary codes.txt").refusal
    received(command, "f/*_left.png")


@pytest.mark.parametrize(("encoding", "channels"), [("bayer_rggb8", 1), ("8UC3", 3), ("bgra8", 4)])
def test_the_usual_encodings_are_read(command, encoding, channels):
    bag(np.repeat(images()[..., None], channels, axis=3), encoding)
    received(command, "a.bag")


@pytest.mark.parametrize(
    ("stamps_s", "fault"),
    [
        (0 * TIMES_S, "zero"),
        (100 + TIMES_S - 4 * (TIMES_S > 0.3), "go back"),
        (100 + TIMES_S // 0.1 * 0.1 + TIMES_S / 99, "bunched"),
    ],
)
def test_unsound_stamps_give_way_to_the_times_of_recording(command, stamps_s, fault):
    bag(images(), stamps_s=stamps_s)
    last_s, warnings = received(command, "a.bag")
    assert last_s == pytest.approx(41 / 60, abs=1e-3)
    assert fault in warnings


def test_dropped_frames_are_counted(command):
    kept = np.delete(np.arange(42), [9, 20, 21, 30])
    bag(images()[kept], stamps_s=100 + TIMES_S[kept], times_s=100 + TIMES_S[kept])
    ran = command("receive a.bag --dictionary codes.txt --json")
    assert ran.json["dropped_frames"] == 4
    assert "4 of 42 frames are missing" in ran.err
