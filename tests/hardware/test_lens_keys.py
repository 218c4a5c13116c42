"""A calibration with keys is read by them, and never taken for OCamCalib's rows of numbers."""

import pytest

import swarmtwin
from swarmtwin.files.source import Source
from swarmtwin.hardware.lens_files import read_lens

MATRIX = "[[400, 0, 376], [0, 400, 240], [0, 0, 1]]"


@pytest.mark.parametrize(
    "text",
    [
        f'{{"mtx": {MATRIX}, "dist": [[-0.2, 0.05, 0, 0, 0]], "width": 752, "height": 480}}',
        f"K: {MATRIX}\nD: [-0.2, 0.05, 0, 0, 0]\nwidth: 752\nheight: 480\n",
    ],
)
def test_the_short_names_of_opencvs_tutorial_are_read(text):
    lens = read_lens(Source("f", text.encode()))
    assert (*lens.shape, 1 / lens.pixel_rad) == pytest.approx((480, 752, 400), rel=1e-3)


def test_a_refusal_lists_the_keys_that_the_file_has():
    with pytest.raises(swarmtwin.InputError, match=r"camera_matrix is missing.*keys are focal, centre"):
        read_lens(Source("f", b'{"focal": 400, "centre": [376, 240]}'))
