"""A video gives the pixels and the times of its frames."""

from pathlib import Path

import numpy as np
import pytest

import swarmtwin
from swarmtwin.recordings.opening import open_recording

av = pytest.importorskip("av")
IMAGES = np.zeros((40, 32, 48, 3), np.uint8)
IMAGES[::2, 8:10, 10:12] = 240


def write(name, codec, layout="yuv420p", rate=50, images=IMAGES, container=None, turn=None):
    with av.open(name, "w", format=container) as file:
        stream = file.add_stream(codec, rate=rate)
        stream.width, stream.height, stream.pix_fmt = 48, 32, layout
        if turn:
            stream.set_display_rotation(*turn[:1], hflip=turn[1])
        for frame in [*(av.VideoFrame.from_ndarray(image, "rgb24") for image in images), None]:
            file.mux(stream.encode(frame))
    return name


def opened(name):
    warnings = []
    recording = open_recording(Path(name), None, None, None, warnings.append)
    return recording.timeline, np.array([frame for _, frame in recording.frames()]), " ".join(warnings)


@pytest.mark.parametrize(
    ("name", "codec", "container", "rate_hz"),
    [
        ("00001.MTS", "h264", "mpegts", 50),
        ("a.flv", "flv", None, 30),
        ("a.avi", "h264", None, 60),
        ("a.mkv", "ffv1", None, 400),
        ("a.h264", "h264", None, 90),
        ("a.y4m", "wrapped_avframe", None, 60),
        ("no suffix", "mpeg4", "mp4", 60),
    ],
)
def test_any_container_gives_the_frames_at_their_rate(name, codec, container, rate_hz):
    timeline, frames, warning = opened(write(name, codec, rate=rate_hz, container=container))
    assert timeline.times_s == pytest.approx(np.arange(40) / rate_hz, abs=2e-5)
    assert (frames[:, 8, 10] > 120).tolist() == [True, False] * 20
    assert not warning


def test_colour_becomes_the_mean_of_its_channels_as_in_an_image():
    _, frames, _ = opened(write("a.mkv", "ffv1", "bgr0", images=IMAGES * np.uint8([0, 0, 1])))
    assert frames[0, 8, 10] == 240 / 3


@pytest.mark.parametrize(
    ("turn", "shown"),
    [((90, False), np.rot90), ((-90, False), lambda image: np.rot90(image, -1)), ((0, True), np.fliplr)],
)
def test_a_video_is_turned_as_a_player_shows_it(turn, shown):
    _, frames, _ = opened(write("a.mov", "png", "rgb24", turn=turn))
    assert np.array_equal(frames[0], shown(IMAGES[0, ..., 0]))


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "rawvideo"), ("a.mkv", "ffv1")])
def test_a_video_that_is_cut_short_gives_its_whole_frames_with_a_warning(name, codec):
    data = Path(write(name, codec, "bgr24" if codec == "rawvideo" else "bgr0")).read_bytes()
    Path(name).write_bytes(data[: len(data) * 3 // 4])
    _, frames, warning = opened(name)
    assert 20 < len(frames) < 32
    assert np.array_equal(frames, IMAGES[: len(frames), ..., 0])
    assert "cut off" in warning


def test_a_raw_stream_without_a_rate_says_which_is_assumed():
    timeline, frames, warning = opened(write("a.mjpeg", "mjpeg", "yuvj420p"))
    assert (len(frames), timeline.rate_hz) == (40, 60)
    assert "60 Hz is assumed" in warning


def test_a_file_of_sound_is_refused_with_its_codec():
    with av.open("a.wav", "w") as file:
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), "s16", "mono")
        frame.sample_rate = 8000
        file.mux(file.add_stream("pcm_s16le", rate=8000).encode(frame))
    with pytest.raises(swarmtwin.InputError, match=r"holds audio \(pcm_s16le\)"):
        opened("a.wav")


def test_a_playlist_opens_no_other_file():
    Path("list.ffconcat").write_text(f"ffconcat version 1.0\nfile {write('a.mp4', 'mpeg4')}\n")
    with pytest.raises(swarmtwin.InputError, match="not a readable video"):
        opened("list.ffconcat")
