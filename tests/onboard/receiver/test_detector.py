from itertools import combinations

import numpy as np
import pytest
from scenes import CODES

from swarmtwin import Setup
from swarmtwin.onboard.receiver.detector import ContrastDetector


def blob(image, row, column, height, width=1.0):
    rows, columns = np.indices(image.shape)
    return (
        (image + height * np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * width**2)))
        .clip(0, 255)
        .astype(np.uint8)
    )


def detect(image):
    return ContrastDetector(Setup(CODES)).detect(image)


@pytest.mark.parametrize("background", [0, 30, 90])
@pytest.mark.parametrize(("height", "width"), [(120, 0.6), (150, 1), (2000, 2)])
def test_the_detector_finds_a_sub_pixel_centre_on_any_background(background, height, width):
    spots = detect(blob(np.full((60, 80), background), 20.3, 41.8, height, width))
    assert spots == pytest.approx(np.array([[20.3, 41.8]]), abs=0.2)


def test_wide_glare_and_streaks_are_no_markers():
    image = np.zeros((200, 200))
    assert len(detect(blob(image, 100, 100, 3000, 15))) == len(detect(blob(image, 100, 100, 200, 15))) == 0
    image[20:180, 50] = 200
    assert len(detect(image.astype(np.uint8))) == 0


def test_near_markers_stay_two_spots_until_they_run_together():
    counts = [
        len(detect(blob(blob(np.zeros((40, 40)), 20, 15, 200, 0.8), 20, 15 + apart, 200, 0.8))) for apart in (1, 4)
    ]
    assert counts == [1, 2]


def test_a_spot_in_the_corner_is_found():
    assert len(detect(blob(np.zeros((40, 40)), 0, 39, 200))) == 1


@pytest.mark.parametrize("sides", list(combinations([(2, 0), (-2, 0), (0, 2), (0, -2)], 2)), ids=str)
def test_neighbours_on_any_two_sides_do_not_hide_a_spot(sides):
    image = np.zeros((40, 40), np.uint8)
    places = [(20, 20), *((20 + down, 20 + right) for down, right in sides)]
    image[*np.transpose(places)] = 200
    assert sorted(map(tuple, detect(image).tolist())) == sorted(places)
