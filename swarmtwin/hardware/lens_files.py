"""Calibration files: OCamCalib's text, UVDAR's YAML of the same, ROS `camera_info`, and Kalibr's camchains."""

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
from swarmtwin.hardware.ocamcalib import checked_shape, polynomial_lens, read_ocamcalib

_KIND = "a calibration"
_YAML_KEYS = re.compile(r"\b(intrinsics|camera_matrix|direct_polynomial|distortion_model)['\"]?\s*:")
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
        with suppress(TypeError, ValueError, OverflowError):
            numbers = np.array([float(each) for each in value])  # some programs put them in quotes
            if len(numbers) in counts and (np.abs(numbers) < 1e100).all():
                return numbers
        wanted = "a number" if max(counts) == 1 else f"{min(counts)} numbers"
        raise self.source.error(self.line(name), f"{name} must be {wanted} here. Correct it, or export the file again.")

    def choice(self, name: str, choices: Collection[str]) -> str:
        word = str(self.values.get(name)).lower()
        if _ALIASES.get(word, word) not in choices:
            raise self.source.error(self.line(name), f"{name} cannot be {word}. {suggest(word, choices)}")
        return _ALIASES.get(word, word)


def read_lens(source: Source, camera: str | None = None) -> Lens:
    """`camera` chooses among those of a camchain. By default it is the first."""
    text = source.text(_KIND)
    keys = _yaml_keys(source, text) if _YAML_KEYS.search(text) else None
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
    return _kalibr_lens(keys) if "intrinsics" in keys.values else _ros_lens(keys)


def _yaml_keys(source: Source, text: str) -> _Keys:
    """OpenCV's first line and tags are no YAML that others read.

    `rostopic echo` spells the keys as the message does.
    """
    values, lines = read_yaml(Source(source.name, re.sub(r"(?m)^%YAML.*$|!!opencv-\w+", "", text).encode()), _KIND)
    if not isinstance(values, dict):
        raise source.error(1, f"this is not {_KIND}, which has lines of `key: value`. Export it again.")
    spelled = {"k": "camera_matrix", "d": "distortion_coefficients", "width": "image_width", "height": "image_height"}
    return _Keys(source, {str(spelled.get(name.lower(), name)): value for name, value in values.items()}, lines)


def _ros_lens(keys: _Keys) -> Lens:
    model = keys.choice(
        "camera_model"
        if "distortion_model" not in keys.values and "camera_model" in keys.values
        else "distortion_model",
        _DISTORTIONS,
    )
    size = np.concatenate([keys.numbers("image_height", [1]), keys.numbers("image_width", [1])])
    fx, skew, cx, _, fy, cy, *_ = keys.numbers("camera_matrix", [9])
    coefficients = keys.numbers("distortion_coefficients", range(min(_DISTORTIONS[model]), 15))
    if coefficients[max(_DISTORTIONS[model]) :].any():
        raise keys.source.error(
            keys.line("distortion_coefficients"),
            f"{model} has up to {max(_DISTORTIONS[model])} coefficients. Calibrate without the rest.",
        )
    shape = checked_shape(keys.source, keys.line("image_height"), size)
    return _model_lens(
        keys, "camera_matrix", f"ROS {model}", np.tan, model, coefficients.tolist(), (fx, fy, cx, cy, skew), shape
    )


def _kalibr_lens(keys: _Keys) -> Lens:
    projection, model = keys.choice("camera_model", _PROJECTIONS), keys.choice("distortion_model", _DISTORTIONS)
    ideal, names = _PROJECTIONS[projection]
    *own, fx, fy, cx, cy = keys.numbers("intrinsics", [4 + len(names)]).tolist()
    if model == "equidistant" and projection != "pinhole":
        raise keys.source.error(
            keys.line("distortion_model"), f"equidistant goes with pinhole, not {projection}. Check the file."
        )
    coefficients = keys.numbers("distortion_coeffs", _DISTORTIONS[model]).tolist()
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
    if model == "equidistant":
        lens = replace(lens, ideal=np.positive, numerator=coefficients)
    elif coefficients:
        k1, k2, p1, p2, *more = coefficients[:8]
        lens = replace(lens, numerator=[k1, k2, *more[:1]], denominator=more[1:], tangential=(p1, p2))
    if lens.field < 0.05:
        raise keys.source.error(
            keys.line(key), "this lens folds back on itself right at its centre. Calibrate it again."
        )
    return lens
