"""Calibration files: OCamCalib's text, UVDAR's YAML, ROS `camera_info`, OpenCV's storage, and Kalibr's camchains."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.files.yaml_text import KeyPath, read_yaml
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.errors import suggest
from swarmtwin.hardware.lens import Lens, ModelLens
from swarmtwin.hardware.lens_dialects import in_usual_keys, of_colmap, of_opencv_xml
from swarmtwin.hardware.ocamcalib import checked_shape, polynomial_lens, read_ocamcalib

_KIND = "a calibration"
_YAML_KEYS = re.compile(
    r"(?m)\b(intrinsics|camera_?[mM]atrix|direct_polynomial|distortion_model|model_type)['\"]?\s*:|^%YAML"
)
_KEY_LINE = re.compile(r"""(?m)^\s*\{|^\s*["']?\w+["']?:(\s|$)""")
_SPELLED = {
    **dict.fromkeys(["k", "cameramatrix", "mtx"], "camera_matrix"),
    **dict.fromkeys(["d", "distcoeffs", "dist_coeffs", "dist_coeff", "dist"], "distortion_coefficients"),
    **dict.fromkeys(["width", "imagewidth"], "image_width"),
    **dict.fromkeys(["height", "imageheight"], "image_height"),
}
_POLYNOMIAL_KEYS = {
    "direct_polynomial": range(1, 65),
    "inverse_polynomial": range(1, 65),
    "center": [2],
    "affine": [3],
    "image_size": [2],
}
_DISTORTIONS = {"radtan": [4, 5], "plumb_bob": [4, 5], "rational_polynomial": [8], "equidistant": [4], "none": [0]}
_ALIASES = {"equi": "equidistant", "fisheye": "equidistant", "radial-tangential": "radtan"}


def _unified(angle: FloatArray, xi: float) -> FloatArray:
    return np.sin(angle) / (np.cos(angle) + xi)


def _double_sphere(angle: FloatArray, xi: float, alpha: float) -> FloatArray:
    shifted = xi + np.cos(angle)
    return np.sin(angle) / (alpha * np.hypot(np.sin(angle), shifted) + (1 - alpha) * shifted)


def _extended_unified(angle: FloatArray, alpha: float, beta: float) -> FloatArray:
    return np.sin(angle) / (
        alpha * np.sqrt(beta * np.sin(angle) ** 2 + np.cos(angle) ** 2) + (1 - alpha) * np.cos(angle)
    )


def _equisolid(angle: FloatArray) -> FloatArray:
    return 2 * np.sin(angle / 2)


def _stereographic(angle: FloatArray) -> FloatArray:
    return 2 * np.tan(angle / 2)


# UVDAR's `calibration_model`, with or without `fisheye_` before it.
_UVDAR_PROJECTIONS: dict[str, Any] = {
    "pinhole": np.tan,
    "equidistant": np.positive,
    "equisolid": _equisolid,
    "equisolid_angle": _equisolid,
    "stereographic": _stereographic,
    "orthographic": np.sin,
}
# Kalibr's projections, each with the names of the intrinsics that come before fx, fy, cx and cy.
_PROJECTIONS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "pinhole": (np.tan, ()),
    "omni": (_unified, ("xi",)),
    "ds": (_double_sphere, ("xi", "alpha")),
    "eucm": (_extended_unified, ("alpha", "beta")),
}


class _Keys(NamedTuple):
    """One mapping of a YAML file."""

    source: Source
    values: dict[str, Any]
    lines: dict[KeyPath, int]
    path: KeyPath = ()

    def line(self, name: str) -> int:
        return self.lines.get((*self.path, name)) or self.lines.get(self.path, 1)

    def numbers(self, name: str, counts: Collection[int]) -> FloatArray:
        value = self.values.get(name)
        value = value.get("data") if isinstance(value, dict) else value
        value = value if isinstance(value, list) else [] if value is None else [value]
        value = [each for row in value for each in (row if isinstance(row, list) else [row])]
        with suppress(TypeError, ValueError, OverflowError):
            numbers = np.array([float(each) for each in value])  # some programs put them in quotes
            if len(numbers) in counts and (np.abs(numbers) < 1e100).all():
                return numbers
        wanted = "a number" if max(counts) == 1 else f"{min(counts)} numbers"
        if name not in self.values:
            found = ", ".join(map(str, list(self.values)[:20])) or "none"
            raise self.source.error(self.line(name), f"{name} is missing. Add it, as {wanted}. The keys are {found}.")
        raise self.source.error(self.line(name), f"{name} must be {wanted} here. Correct it, or export the file again.")

    def choice(self, name: str, choices: Collection[str]) -> str:
        word = str(self.values.get(name)).lower().removeprefix("fisheye_")
        if _ALIASES.get(word, word) not in choices:
            raise self.source.error(self.line(name), f"{name} cannot be {word}. {suggest(word, choices)}")
        return _ALIASES.get(word, word)


def read_lens(source: Source, camera: str | None = None) -> Lens:
    """`camera` chooses among those of a camchain. By default it is the first."""
    text = source.text(_KIND)
    keys = _keys_of(source, text)
    cameras = (
        [name for name, value in keys.values.items() if isinstance(value, dict) and "intrinsics" in value]
        if keys
        else []
    )
    if camera is not None and camera not in cameras:
        cure = suggest(camera, cameras) if cameras else "It holds only one, so remove calibration_camera."
        raise source.error(1, f"there is no camera called {camera} here. {cure}")
    if keys is None:
        return read_ocamcalib(source)
    if cameras:
        name = camera or cameras[0]
        return _kalibr_lens(keys._replace(values=keys.values[name], path=(name,)))
    if "direct_polynomial" in keys.values:
        values = [keys.numbers(name, counts) for name, counts in _POLYNOMIAL_KEYS.items()]
        return polynomial_lens(source, values, [keys.line(name) for name in _POLYNOMIAL_KEYS])
    if "calibration_model" in keys.values:
        return _uvdar_lens(keys)
    return _kalibr_lens(keys) if "intrinsics" in keys.values else _ros_lens(keys)


def _keys_of(source: Source, text: str) -> _Keys | None:
    """None for OCamCalib's text."""
    if "<opencv_storage" in text:
        values, lines = of_opencv_xml(source, text), dict[KeyPath, int]()
    elif _YAML_KEYS.search(text) or _is_mapping(text):
        values, lines = _read_mapping(source, text)
    else:
        return _Keys(source, cameras, {}) if (cameras := of_colmap(source, text)) else None
    # `rostopic echo` spells the keys as the message does, and OpenCV's users as they like.
    spelled = {
        _SPELLED.get(name.lower(), name.lower() if re.match("(?i)camera_m|distortion_c|image_", name) else name): value
        for name, value in values.items()
    }
    return _Keys(source, in_usual_keys(source, spelled), lines)


def _is_mapping(text: str) -> bool:
    """Whether it has keys, and not the bare rows of numbers that OCamCalib and COLMAP write under a title."""
    has_bare_rows = re.search(r"(?m)^[ \t]*[-+]?\d[^:\[\]\n]*\w[ \t]*$", text) and not text.lstrip().startswith("{")
    return bool(_KEY_LINE.search(text)) and not has_bare_rows


def _read_mapping(source: Source, text: str) -> tuple[dict[str, Any], dict[KeyPath, int]]:
    """OpenCV's first line and tags are no YAML that others read."""
    values, lines = read_yaml(Source(source.name, re.sub(r"(?m)^%YAML.*$|!!opencv-\w+", "", text).encode()), _KIND)
    if not isinstance(values, dict):
        raise source.error(1, f"this is not {_KIND}, which has lines of `key: value`. Export it again.")
    return values, lines


def _uvdar_lens(keys: _Keys) -> Lens:
    name = keys.choice("calibration_model", _UVDAR_PROJECTIONS)
    model, most = ("radtan", 5) if name == "pinhole" else ("radial", 4)
    coefficients = [*keys.numbers("distortion", range(most + 1)).tolist(), *[0.0] * most][:most]
    matrix = (*keys.numbers("intrinsics", [4]), 0.0)
    ideal = _UVDAR_PROJECTIONS[name]
    return _model_lens(keys, "intrinsics", f"UVDAR {name}", ideal, model, coefficients, matrix, _shape_of(keys))


def _shape_of(keys: _Keys) -> tuple[int, int]:
    size = np.concatenate([keys.numbers("image_height", [1]), keys.numbers("image_width", [1])])
    return checked_shape(keys.source, keys.line("image_height"), size)


def _distortion_of(keys: _Keys) -> str:
    """OpenCV names no model. Its count of coefficients tells, but for four."""
    for name in (name for name in ("distortion_model", "camera_model") if name in keys.values):
        return keys.choice(name, _DISTORTIONS)
    count = len(keys.numbers("distortion_coefficients", range(4, 15)))
    if "fisheye_model" in keys.values and keys.numbers("fisheye_model", [1]).any():
        return "equidistant"
    if count == 4 and "fisheye_model" not in keys.values:
        raise keys.source.error(
            keys.line("distortion_coefficients"),
            "four coefficients may be of either of OpenCV's models. Add distortion_model: equidistant for "
            "cv::fisheye, or else distortion_model: plumb_bob.",
        )
    return "plumb_bob" if count <= 5 else "rational_polynomial"


def _as_delivered(keys: _Keys, matrix: Sequence[float]) -> tuple[Sequence[float], tuple[int, int]]:
    """ROS calibrates the whole sensor, of which a camera may deliver a region, with its pixels binned."""
    size, start = np.array([_shape_of(keys)[::-1], (0, 0)], float)
    if isinstance(keys.values.get("roi"), dict):
        roi = keys._replace(values=keys.values["roi"], path=("roi",))
        region = np.concatenate([roi.numbers(name, [1]) for name in ("x_offset", "y_offset", "width", "height")])
        start, size = (region[:2], region[2:]) if region[2:].all() else (start, size)
    binning = [keys.numbers(name, [0, 1]).max(initial=1) for name in ("binning_x", "binning_y")]
    fx, fy, cx, cy, skew = matrix
    if binning != [1, 1] or start.any():
        cx, cy = (np.array([cx, cy]) - start + 0.5) / binning - 0.5
    shape = checked_shape(keys.source, keys.line("roi"), (size // binning)[::-1])
    return (fx / binning[0], fy / binning[1], cx, cy, skew / binning[0]), shape


def _ros_lens(keys: _Keys) -> Lens:
    fx, skew, cx, _, fy, cy, *last_row = keys.numbers("camera_matrix", [9])
    if any(last_row[:2]):
        raise keys.source.error(
            keys.line("camera_matrix"), "camera_matrix does not end in 0, 0, 1. If it is MATLAB's, transpose it."
        )
    model = _distortion_of(keys)
    coefficients = keys.numbers("distortion_coefficients", range(min(_DISTORTIONS[model]), 15))
    if coefficients[max(_DISTORTIONS[model]) :].any():
        raise keys.source.error(
            keys.line("distortion_coefficients"),
            f"{model} has up to {max(_DISTORTIONS[model])} coefficients. Calibrate without the rest.",
        )
    matrix, shape = _as_delivered(keys, (fx, fy, cx, cy, skew))
    return _model_lens(keys, "camera_matrix", f"ROS {model}", np.tan, model, coefficients.tolist(), matrix, shape)


def _kalibr_lens(keys: _Keys) -> Lens:
    projection, model = keys.choice("camera_model", _PROJECTIONS), keys.choice("distortion_model", _DISTORTIONS)
    ideal, names = _PROJECTIONS[projection]
    *own, fx, fy, cx, cy = keys.numbers("intrinsics", [4 + len(names)]).tolist()
    if model == "equidistant" and projection != "pinhole":
        raise keys.source.error(
            keys.line("distortion_model"), f"equidistant goes with pinhole, not {projection}. Check the file."
        )
    name = "distortion_coefficients" if "distortion_coefficients" in keys.values else "distortion_coeffs"  # EuRoC's
    coefficients = keys.numbers(name, _DISTORTIONS[model]).tolist()
    shape = checked_shape(keys.source, keys.line("resolution"), keys.numbers("resolution", [2])[::-1])
    label = " ".join(map(str, ["Kalibr", *keys.path, f"{projection}-{model}"]))
    ideal = partial(ideal, **dict(zip(names, own, strict=True)))
    return _model_lens(keys, "intrinsics", label, ideal, model, coefficients, (fx, fy, cx, cy, 0.0), shape)


def _model_lens(
    keys: _Keys,
    key: str,
    label: str,
    ideal: Any,
    model: str,
    coefficients: list[float],
    matrix: Sequence[float],
    shape: tuple[int, int],
) -> Lens:
    fx, fy, cx, cy, skew = matrix
    if not (fx > 1 and 0.5 < fy / fx < 2 and -shape[1] < cx < 2 * shape[1] and -shape[0] < cy < 2 * shape[0]):
        raise keys.source.error(keys.line(key), f"{key} describes no camera of this image's size. Calibrate it again.")
    lens = ModelLens(np.array([cy, cx]), np.array([fy / fx, 0, skew / fx]), shape, label, fx, ideal)
    if model in ("equidistant", "radial"):
        lens = replace(lens, ideal=np.positive if model == "equidistant" else ideal, numerator=coefficients)
    elif coefficients:
        k1, k2, p1, p2, *more = coefficients[:8]
        lens = replace(lens, numerator=[k1, k2, *more[:1]], denominator=more[1:], tangential=(p1, p2))
    if lens.field < 0.05:
        raise keys.source.error(
            keys.line(key), "this lens folds back on itself right at its centre. Calibrate it again."
        )
    return lens
