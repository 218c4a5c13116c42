"""The presets against what UVDAR's own code put out."""

import numpy as np
import pytest
from scenes import logged, pair

import swarmtwin
from swarmtwin.engine.camera_feed import camera_feeds
from swarmtwin.onboard.receiver.circle_detector import CircleDetector
from swarmtwin.onboard.receiver.detector import ContrastDetector
from swarmtwin.preparation.checks import prepare
from swarmtwin.recordings.agreement import OUTPUT, agreement_of


def recorded(file):
    table = np.genfromtxt(file, delimiter=",", names=True)
    outputs = np.zeros(len(table), OUTPUT)
    for name in ("frame", "id", "row", "column"):
        outputs[name] = table[name]
    return outputs[outputs["id"] >= 0]


@pytest.mark.parametrize(
    ("flight", "with_ami", "with_ht4d"),
    [
        ("formation", 0.97, 0.9),
        ("indoor", 0.97, 0.9),
        ("outdoor", 0.97, 0.9),
        ("crossing", 0.9, 0.9),
        ("agile", 0.72, 0.65),
    ],
)
def test_the_presets_agree_with_the_real_code_on_its_spots(real, flight, with_ami, with_ht4d):
    folder = real.parent / "uvdar" / flight
    dictionary = swarmtwin.load_dictionary(folder / "codes.txt")
    ours = swarmtwin.receive(folder / "spots.csv.gz", dictionary, {"preset": "uvdar"}).outputs
    assert agreement_of(ours, recorded(folder / "ami.csv.gz")) >= with_ami
    window = 14 if flight.endswith("door") else dictionary.length
    ours = swarmtwin.receive(
        folder / "spots.csv.gz", dictionary, {"preset": "uvdar2022", "window_frames": window}
    ).outputs
    assert agreement_of(ours[ours["frame"] % 6 == 0], recorded(folder / "ht4d.csv.gz")) >= with_ht4d


@pytest.mark.parametrize("detector", [CircleDetector, ContrastDetector])
@pytest.mark.parametrize("sun_deg", [90, 93, 97, 104, 120])
def test_sparse_and_full_frames_give_the_same_spots_beside_the_sun(detector, sun_deg):
    world = {"light": "daylight", "sun": {"azimuth_deg": sun_deg, "elevation_deg": 2}}
    name = "uvdar" if detector is CircleDetector else "contrast"
    blueprint = prepare(pair(duration_s=0.3, world=world, receiver__detector=name))
    sparse, full = ([frame for _, frame in camera_feeds(blueprint, 0, [0], 0, images)] for images in (False, True))
    plain = detector(swarmtwin.Setup(blueprint.on_air))
    assert [frame.spots.tolist() for frame in sparse] == [plain.detect(frame.image).tolist() for frame in full]
    assert sun_deg < 100 or any(len(frame.spots) for frame in sparse)


def test_the_uvdar_detector_makes_one_whole_pixel_spot_of_near_hits_and_drops_those_by_the_sun():
    image = np.zeros((100, 200), np.uint8)
    image[50, 20] = image[51, 21] = image[50, 40] = image[50, 130] = image[1, 60] = 200
    image[35:65, 140:170] = 255
    assert CircleDetector(swarmtwin.Setup(swarmtwin.Dictionary.of(["01"]))).detect(image).tolist() == [
        [50, 20],
        [50, 40],
    ]


def test_ht4d_answers_ten_times_a_second_and_its_answer_holds_in_between():
    timeline = logged(pair(receiver__preset="uvdar2022", clock__led_hz=61)).timeline(0, 1)
    changes = np.flatnonzero(np.diff(timeline["cause"] == 0)) + 1
    assert len(changes) >= 3
    assert not (changes % 6).any()


def test_ht4d_takes_a_whole_window_to_identify_a_track():
    result = swarmtwin.run(pair(receiver__preset="uvdar2022"))
    assert result.identification_time_s == pytest.approx(13 / 60, abs=6 / 60)
