"""One recording in many forms: a spot in row 8, column 10 blinks 0010111 for 42 frames."""

from pathlib import Path

import numpy as np
import PIL.Image
import pytest

import swarmtwin
from swarmtwin.recordings.opening import open_recording

LIT = [bit == "1" for bit in "0010111" * 6]
IMAGES = np.zeros((42, 32, 48), np.uint8)
IMAGES[LIT, 8, 10] = 250


def opened(name):
    warnings = []
    recording = open_recording(Path(name), None, None, None, warnings.append)
    return recording.timeline, [frame for _, frame in recording.frames()], " ".join(warnings)


@pytest.mark.parametrize(
    ("name", "rate_hz"),
    [
        (lambda n: f"20240101_12{(59.5 + n / 50) // 60:02.0f}{(59.5 + n / 50) % 60:09.6f}", 50),
        (lambda n: f"{n:06}_{n / 25:.3f}", 25),
        (lambda n: f"{1700000000 + n // 25}_{n % 25 * 40_000_000:09}", 25),
        (lambda n: f"cam0.{n + 1:04}", 60),
        (lambda n: f"run2.{n + 1:04}", 60),
    ],
)
def test_names_give_the_rate_and_the_missing_frames(name, rate_hz):
    Path("images").mkdir()
    for number in {*range(42)} - {20, 21}:
        PIL.Image.fromarray(IMAGES[number]).save(f"images/{name(number)}.png")
    timeline, _, warning = opened("images")
    assert timeline.rate_hz == pytest.approx(rate_hz)
    assert "2 of 42 frames are missing" in warning


def test_a_video_gives_its_frames_and_their_times():
    av = pytest.importorskip("av")
    with av.open("a.avi", "w") as container:
        stream = container.add_stream("ffv1", rate=50)
        stream.width, stream.height, stream.pix_fmt = 48, 32, "gray"
        for frame in [*(av.VideoFrame.from_ndarray(image, "gray") for image in IMAGES), None]:
            container.mux(stream.encode(frame))
    timeline, frames, _ = opened("a.avi")
    assert timeline.rate_hz == pytest.approx(50)
    assert np.array_equal(frames, IMAGES)
    Path("b.mp4").write_text("no video")
    with pytest.raises(swarmtwin.InputError, match="not a readable video"):
        opened("b.mp4")


def test_a_gif_gives_back_the_equal_frames_that_it_merged():
    first, *rest = map(PIL.Image.fromarray, IMAGES)
    first.save("a.gif", save_all=True, append_images=rest, duration=20)
    timeline, frames, warning = opened("a.gif")
    assert (timeline.rate_hz, warning) == (pytest.approx(50), "")
    assert np.array_equal(frames, IMAGES)


@pytest.mark.parametrize(
    ("header", "row", "order", "warning"),
    [
        ("time,x,y", lambda n: f"{n / 60:.5f},10,8", 1, ""),
        ("frame,timestamp,x,y", lambda n: f"{n},{73210 + n * 1000 / 60:.3f},10,8", 1, "read as ms"),
        (" ,Area,X,Y,Slice", lambda n: f"{n},1,10,8,{n + 1}", 1, ""),
        ("frame,x,y,particle", lambda n: f"{n},10,8,{n}", -1, ""),
        ("POSITION_X,POSITION_Y,FRAME\nX,Y,Frame\n(pixel),(pixel),", lambda n: f"10,8,{n}", 1, ""),
    ],
)
def test_a_table_of_spots_keeps_its_dark_frames(header, row, order, warning):
    Path("s.csv").write_text("\n".join([header, *map(row, np.flatnonzero(LIT)[::order])]))
    timeline, frames, warned = opened("s.csv")
    assert [frame.tolist() for frame in frames] == [[[8, 10]] * lit for lit in LIT[2:]]
    assert timeline.rate_hz == pytest.approx(60, rel=1e-3)
    assert warning in warned if warning else not warned


def test_nan_is_a_frame_without_spots_and_microns_are_no_pixels():
    Path("s.csv").write_text("frame,x,y\n0,NaN,NaN\n1,10,8")
    assert [len(frame) for frame in opened("s.csv")[1]] == [0, 1]
    Path("s.csv").write_text("frame,x (micron),y (micron)\n1,10,8")
    with pytest.raises(swarmtwin.InputError, match="in micron"):
        opened("s.csv")


@pytest.mark.parametrize(("rate_hz", "decimals", "warned"), [(60, 2, True), (30, 2, False), (240, 3, False)])
def test_rounded_times_keep_every_frame_in_its_place(rate_hz, decimals, warned):
    Path("s.csv").write_text("t,x,y\n" + "".join(f"{n / rate_hz:.{decimals}f},10,8\n" for n in np.flatnonzero(LIT)))
    timeline, frames, warning = opened("s.csv")
    assert [len(frame) for frame in frames] == LIT[2:]
    assert timeline.rate_hz == pytest.approx(rate_hz, rel=2e-3)
    assert ("too coarse" in warning) == warned
