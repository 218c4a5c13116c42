import io
import json
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

from swarmtwin import InputError
from swarmtwin.files.images import read_mask
from swarmtwin.files.source import Source
from swarmtwin.hardware.lens_files import read_lens
from swarmtwin.hardware.markers import read_leds

ANGLE = 0.5
PINHOLE = np.tan(ANGLE)
SIZE = "image_width: 752\nimage_height: 480\n"
MATRIX = "400. 0. 370. 0. 400. 235. 0. 0. 1."
OPENCV = f"""%YAML:1.0\n---\n{SIZE}camera_matrix: !!opencv-matrix\n  data: [{MATRIX.replace(" ", ", ")}]
distortion_coefficients: !!opencv-matrix\n  data: [0.1, 0, 0, 0, 0]\n"""
XML = f"""<opencv_storage><image_width>752</image_width><image_height>480</image_height>
<camera_matrix><data>{MATRIX}</data></camera_matrix>
<distortion_coefficients><data>0.1 0 0 0 0</data></distortion_coefficients></opencv_storage>"""
UVDAR = f"{SIZE}intrinsics: [400, 400, 370, 235]\ndistortion: [0.1]\ncalibration_model: "
VINS = f"""%YAML:1.0\nmodel_type: KANNALA_BRANDT\n{SIZE}
projection_parameters: {{k2: 0.1, k3: 0, k4: 0, k5: 0, mu: 400, mv: 400, u0: 370, v0: 235}}"""
EUROC = """resolution: [752, 480]\ncamera_model: pinhole\nintrinsics: [400, 400, 370, 235]
distortion_model: radial-tangential\ndistortion_coefficients: [0.1, 0, 0, 0]"""
KB4 = {
    "camera_type": "kb4",
    "intrinsics": {"fx": 400, "fy": 400, "cx": 370, "cy": 235, "k1": 0.1, "k2": 0, "k3": 0, "k4": 0},
}
FILES = {
    "opencv": (OPENCV, PINHOLE),
    "xml": (XML, PINHOLE),
    "euroc": (EUROC, PINHOLE),
    "colmap": ("# cameras\n1 SIMPLE_RADIAL 752 480 400 370.5 235.5 0.1\n", PINHOLE),
    "vins": (VINS, ANGLE),
    "basalt": (json.dumps({"value0": {"intrinsics": [KB4], "resolution": [[752, 480]]}}), ANGLE),
    "pinhole": (f"{UVDAR}pinhole", PINHOLE),
    "equidistant": (f"{UVDAR}fisheye_equidistant", ANGLE),
    "equisolid": (f"{UVDAR}fisheye_equisolid", 2 * np.sin(ANGLE / 2)),
    "stereographic": (f"{UVDAR}stereographic", 2 * np.tan(ANGLE / 2)),
    "orthographic": (f"{UVDAR}fisheye_orthographic", np.sin(ANGLE)),
}


def lens_of(text):
    return read_lens(Source("lens", text.encode()))


@pytest.mark.parametrize("name", FILES)
def test_a_ray_lands_where_the_files_model_puts_it(name):
    text, ideal = FILES[name]
    lens = lens_of(text)
    pixel = np.array([235, 370 + 400 * ideal * (1 + 0.1 * ideal**2)])
    assert lens.shape == (480, 752)
    assert lens.back_project(pixel) == pytest.approx([np.sin(ANGLE), 0, np.cos(ANGLE)], abs=1e-5)


def test_a_binned_region_looks_where_the_sensors_pixels_do():
    part = lens_of(f"{OPENCV}binning_x: 2\nbinning_y: 2\nroi: {{x_offset: 100, y_offset: 40, width: 600, height: 400}}")
    assert part.shape == (200, 300)
    assert part.back_project(np.array([10, 20])) == pytest.approx(
        lens_of(OPENCV).back_project(np.array([60.5, 140.5])), abs=1e-5
    )


def test_four_coefficients_without_a_model_are_not_guessed_at():
    with pytest.raises(InputError, match="Add distortion_model"):
        lens_of(OPENCV.replace("0.1, 0,", "0.1,"))


def test_a_jpeg_mask_hides_what_was_drawn():
    drawn, file = np.hypot(*np.indices((64, 64)) - 30) > 20, io.BytesIO()
    PIL.Image.fromarray(drawn * np.uint8(255)).save(file, "JPEG")
    assert (read_mask(Source("m.jpg", file.getvalue())) == drawn).all()


@pytest.mark.parametrize("header", ["a,b,c,d,e,f,g", "x,y,z,art,pitch,yaw,signal"])
def test_a_layouts_header_is_not_guessed_past(header):
    with pytest.raises(InputError, match=header.replace(",", ", ")):
        read_leds(Source("leds.csv", f"{header}\n0,0,0,0,0,0,0".encode()))


@pytest.mark.parametrize(
    ("matrix", "size", "words"),
    [
        ([400, 0, 0, 0, 400, 0, 320, 240, 1], {"image_width": 640, "image_height": 480}, "transpose it"),
        ([400, 0, 320, 0, 400, 240, 0, 0, 1], {}, "image_height is missing"),
        (
            [400, 0, 960, 0, 400, 540, 0, 0, 1],
            {"image_width": 640, "image_height": 480},
            "column 960, row 540, outside",
        ),
    ],
)
def test_a_matrix_that_does_not_fit_its_image_is_not_passed_in_silence(command, matrix, size, words):
    Path("lens.yaml").write_text(json.dumps({"camera_matrix": matrix, "distortion_coefficients": [0] * 5} | size))
    assert words in command("check indoor_pair --set camera.calibration=lens.yaml").err
