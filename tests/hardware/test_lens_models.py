"""Each lens model against its published formula, written out plainly here."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from scenes import PROJECT, pair

import swarmtwin
from swarmtwin.files.source import Source
from swarmtwin.hardware.lens import project
from swarmtwin.hardware.lens_files import read_lens

FX, FY, CX, CY = 300.0, 310.0, 380.0, 235.0


def distorted(x, y, k1=0, k2=0, p1=0, p2=0, k3=0, k4=0, k5=0, k6=0):
    r2 = x * x + y * y
    radial = (1 + k1 * r2 + k2 * r2**2 + k3 * r2**3) / (1 + k4 * r2 + k5 * r2**2 + k6 * r2**3)
    return x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x), y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y


def equidistant(x, y, z, k):
    angle = np.arctan2(np.hypot(x, y), z)
    radius = angle * (1 + k[0] * angle**2 + k[1] * angle**4 + k[2] * angle**6 + k[3] * angle**8)
    return x * radius / np.hypot(x, y), y * radius / np.hypot(x, y)


def double_sphere(x, y, z, xi, alpha):
    depth = alpha * np.sqrt(x * x + y * y + (xi + z) ** 2) + (1 - alpha) * (xi + z)
    return x / depth, y / depth


def extended_unified(x, y, z, alpha, beta):
    depth = alpha * np.sqrt(beta * (x * x + y * y) + z * z) + (1 - alpha) * z
    return x / depth, y / depth


def ros(model, coefficients):
    matrix = {"rows": 3, "cols": 3, "data": [FX, 0, CX, 0, FY, CY, 0, 0, 1]}
    distortion = {"rows": 1, "cols": len(coefficients), "data": coefficients}
    size = {"image_width": 752, "image_height": 480}
    return size | {"camera_matrix": matrix, "distortion_model": model, "distortion_coefficients": distortion}


def kalibr(model, own, distortion="none", coefficients=(), pinhole=(FX, FY, CX, CY)):
    camera = {"camera_model": model, "intrinsics": [*own, *pinhole], "resolution": [752, 480]}
    return {"cam0": camera | {"distortion_model": distortion, "distortion_coeffs": list(coefficients)}}


def pixels_of(lens, rays):
    return np.array([project(lens.packed, tuple(ray)) for ray in rays])


BROWN, RATIONAL = [-0.12, 0.02, 0.004, -0.003, 0.001], [0.3, 0.02, 0.002, -0.004, 0.001, 0.55, 0.06, 0.002]
FISHEYE = [0.02, -0.01, 0.004, -0.0005]
MODELS = {
    "plumb_bob": (ros("plumb_bob", BROWN), lambda x, y, z: distorted(x / z, y / z, *BROWN)),
    "rational": (ros("rational_polynomial", RATIONAL), lambda x, y, z: distorted(x / z, y / z, *RATIONAL)),
    "equidistant": (ros("equidistant", FISHEYE), lambda x, y, z: equidistant(x, y, z, FISHEYE)),
    "radtan": (kalibr("pinhole", [], "radtan", BROWN[:4]), lambda x, y, z: distorted(x / z, y / z, *BROWN[:4])),
    "equi": (kalibr("pinhole", [], "equidistant", FISHEYE), lambda x, y, z: equidistant(x, y, z, FISHEYE)),
    "omni": (
        kalibr("omni", [1.2], "radtan", BROWN[:4]),
        lambda x, y, z: distorted(x / (z + 1.2), y / (z + 1.2), *BROWN[:4]),
    ),
    "ds": (kalibr("ds", [-0.2, 0.6]), lambda x, y, z: double_sphere(x, y, z, -0.2, 0.6)),
    "eucm": (kalibr("eucm", [0.63, 1.04]), lambda x, y, z: extended_unified(x, y, z, 0.63, 1.04)),
}


@pytest.mark.parametrize("model", MODELS)
def test_a_model_follows_its_formula_to_a_tenth_of_a_pixel_both_ways(model):
    keys, formula = MODELS[model]
    lens = read_lens(Source("lens.yaml", yaml.dump(keys).encode()))
    rays = np.random.default_rng(0).normal(size=(3000, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    rays = rays[rays[:, 2] > (0.55 if model in ("plumb_bob", "rational", "radtan") else 0.05)]
    x, y = formula(*rays.T)
    expected = np.column_stack([FY * y + CY, FX * x + CX])
    inside = ((expected > 0) & (expected < [479, 751])).all(axis=1)
    assert inside.sum() > 300
    assert np.abs(pixels_of(lens, rays[inside]) - expected[inside]).max() < 0.1
    assert np.abs(lens.back_project(expected[inside]) - rays[inside]).max() < 0.1 / FX


def test_three_published_fits_of_one_real_lens_agree(real):
    rays = [(np.sin(angle), 0, np.cos(angle)) for angle in np.radians([0, 30, 60, 90])]
    columns = pixels_of(read_lens(Source.read(real / "lenses/kalibr_pinhole_equi_tumvi.yaml"), "cam0"), rays)[:, 1]
    assert columns[1:] - columns[0] == pytest.approx([100.09, 200.45, 296.88], abs=0.02)
    for model, own, focal in (("ds", [-0.172131, 0.593118], 158.286), ("eucm", [0.629106, 1.041807], 191.148)):
        lens = read_lens(Source("k.yaml", yaml.dump(kalibr(model, own, pinhole=(focal, focal, CX, CY))).encode()))
        assert pixels_of(lens, rays)[:, 1] - CX == pytest.approx(columns - columns[0], abs=0.85)  # 0.8, as rounded


def test_uvdars_yaml_is_the_same_lens_as_its_text(real):
    text, ros2 = (read_lens(Source.read(file)) for file in sorted((real / "lenses").glob("*25003661*")))
    rays = [(0.5, 0.2, 1), (-1, 0.4, 0.3)]
    assert pixels_of(text, rays) == pytest.approx(pixels_of(ros2, rays), abs=0.01)


def test_every_real_lens_identifies_a_neighbour(real):
    for file in (real / "lenses").iterdir():
        scenario = pair(duration_s=0.5, camera__calibration=str(file), camera__mounts=[{"name": "a", "yaw_deg": 90}])
        assert swarmtwin.run(scenario).link(0, 1).success > 0.5, file


def test_polynomials_that_describe_different_lenses_are_refused():
    rows = [row for row in (PROJECT / "assets/lens.txt").read_text().splitlines() if row and row[0] != "#"]
    count, *inverse = rows[1].split()
    rows[1] = " ".join([count, *(str(float(value) * (-1) ** power) for power, value in enumerate(inverse))])
    Path("lens.txt").write_text("\n".join(rows))
    with pytest.raises(swarmtwin.InputError, match=r"lens.txt:2: the two polynomials describe different lenses"):
        swarmtwin.check(pair(camera__calibration="lens.txt"))


def test_numbers_in_quotes_are_read():
    text = (
        'image_width: "752"\nimage_height: "480"\ndistortion_model: plumb_bob\n'
        'camera_matrix: {data: ["400", 0, 376, 0, "400", 240, 0, 0, 1]}\n'
        "distortion_coefficients: {data: [0, 0, 0, 0]}\n"
    )
    lens = read_lens(Source("camera.yaml", text.encode()))
    assert lens.back_project(np.array([[240.0, 576.0]]))[0] == pytest.approx(np.array([1, 0, 2]) / 5**0.5, abs=1e-4)
