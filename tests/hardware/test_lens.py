import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarmtwin.files.source import Source
from swarmtwin.foundations.places import shipped
from swarmtwin.hardware.lens import in_image, project
from swarmtwin.hardware.lens_files import read_lens

DEFAULT_LENS = read_lens(Source.read(shipped("assets") / "lens.txt"))


@pytest.mark.parametrize(("degrees", "pixels"), [(30, 134.8), (60, 267.1), (90, 388.6)])
def test_the_default_lens_has_the_stock_lens_radii(degrees, pixels):
    row, column = project(DEFAULT_LENS.packed, (np.sin(np.radians(degrees)), 0.0, np.cos(np.radians(degrees))))
    assert (row, column - 375.5) == pytest.approx((239.5, pixels), abs=0.05)


@given(st.floats(0, 479), st.floats(0, 751), st.floats(0.1, 100))
def test_projection_round_trips(row, column, distance_m):
    point = tuple(distance_m * DEFAULT_LENS.back_project(np.array([row, column])))
    assert project(DEFAULT_LENS.packed, point) == pytest.approx((row, column), abs=0.2)


@pytest.mark.parametrize("name", ["bf_uv_fe", "bf_uv_25003689", "bs_uv_40494086"])
def test_real_lenses_round_trip_over_the_whole_image(real, name):
    lens = read_lens(Source.read(real / f"calibration/calib_results_{name}.txt"))
    pixels = np.stack(np.meshgrid(*(np.linspace(0, side - 1, 41) for side in lens.shape)), axis=-1).reshape(-1, 2)
    again = np.array([project(lens.packed, tuple(ray)) for ray in lens.back_project(pixels)])
    assert np.linalg.norm(again - pixels, axis=1).max() < 0.1


def test_no_direction_outside_a_real_lens_field_lands_in_the_image(real):
    directions = np.random.default_rng(0).normal(size=(4000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for file in (real / "calibration").iterdir():
        lens = read_lens(Source.read(file))
        pixels = np.array([project(lens.packed, tuple(direction)) for direction in directions])
        landed = np.array([in_image(lens.packed, *pixel) for pixel in pixels])
        # Whatever lands must be what that pixel looks at, by the other polynomial.
        cosines = (lens.back_project(pixels[landed]) * directions[landed]).sum(axis=1)
        assert landed.mean() > 0.3
        assert np.degrees(np.arccos(cosines.min())) < 3, file
