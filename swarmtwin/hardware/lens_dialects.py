"""Other programs' calibrations, put in the keys of ROS or of Kalibr."""

import re
from typing import Any
from xml.etree import ElementTree

from swarmtwin.files.source import Source
from swarmtwin.foundations.errors import suggest

Values = dict[str, Any]

_PINHOLE = ["fx", "fy", "cx", "cy"]
_RADTAN = ["k1", "k2", "p1", "p2"]
_RADIAL = ["k1", "k2", "k3", "k4"]
# Each model's projection and distortion in Kalibr's words, and its own names for the intrinsics and coefficients.
_BASALT = {
    "pinhole": ("pinhole", "none", _PINHOLE, []),
    "kb4": ("pinhole", "equidistant", _PINHOLE, _RADIAL),
    "ds": ("ds", "none", ["xi", "alpha", *_PINHOLE], []),
    "eucm": ("eucm", "none", ["alpha", "beta", *_PINHOLE], []),
}
_VINS = {
    "pinhole": ("pinhole", "radtan", _PINHOLE, _RADTAN),
    "mei": ("omni", "radtan", ["xi", "gamma1", "gamma2", "u0", "v0"], _RADTAN),
    "kannala_brandt": ("pinhole", "equidistant", ["mu", "mv", "u0", "v0"], ["k2", "k3", "k4", "k5"]),
}
# Each model's distortion, and its parameters in their order.
_COLMAP = {
    "simple_pinhole": ("none", "f cx cy"),
    "pinhole": ("none", "fx fy cx cy"),
    "simple_radial": ("radtan", "f cx cy k1"),
    "radial": ("radtan", "f cx cy k1 k2"),
    "opencv": ("radtan", "fx fy cx cy k1 k2 p1 p2"),
    "full_opencv": ("rational_polynomial", "fx fy cx cy k1 k2 p1 p2 k3 k4 k5 k6"),
    "opencv_fisheye": ("equidistant", "fx fy cx cy k1 k2 k3 k4"),
}
_COEFFICIENTS = {
    "none": [],
    "radtan": _RADTAN,
    "equidistant": _RADIAL,
    "rational_polynomial": [*_RADTAN, "k3", "k4", "k5", "k6"],
}
_COLMAP_ROW = re.compile(r"(?m)^\s*(\d+)\s+([A-Z_]{3,})\s+(\d+)\s+(\d+)((?:[ \t]+[-+.\deE]+)+)[ \t]*$")


def of_opencv_xml(source: Source, text: str) -> Values:
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise source.error(error.position[0], "this is not valid XML. Export the calibration again.") from None
    texts = {element.tag: (element.findtext("data") or element.text or "").split() for element in root}
    return {name: words[0] if len(words) == 1 else words for name, words in texts.items()}


def of_colmap(source: Source, text: str) -> Values:
    """A camchain, which is empty if the text is no `cameras.txt`."""
    cameras = {}
    for number, model, width, height, rest in _COLMAP_ROW.findall(text):
        distortion, names = _COLMAP[_known(source, "COLMAP", model, _COLMAP)]
        try:
            given = dict(zip(names.split(), map(float, rest.split()), strict=True))
        except ValueError:
            raise source.error(1, f"COLMAP's {model} has the numbers {names}. Export it again.") from None
        focal = [given.get(name, given.get("f")) for name in ("fx", "fy")]
        # COLMAP counts from the first pixel's corner, and all the others from its centre.
        intrinsics = [*focal, given["cx"] - 0.5, given["cy"] - 0.5]
        coefficients = [given.get(name, 0) for name in _COEFFICIENTS[distortion]]
        cameras[number] = _kalibr("pinhole", distortion, intrinsics, coefficients, [width, height])
    return cameras


def in_usual_keys(source: Source, values: Values) -> Values:
    """Basalt's and VINS's files become Kalibr's. All others are returned as they are."""
    try:
        if "value0" in values:
            pairs = zip(values["value0"]["intrinsics"], values["value0"]["resolution"], strict=True)
            return {
                f"cam{index}": _named(source, "Basalt", each["camera_type"], _BASALT, each["intrinsics"], size)
                for index, (each, size) in enumerate(pairs)
            }
        if "model_type" in values:
            groups = [group for name, group in values.items() if name.endswith("_parameters")]
            numbers = {name: number for group in groups for name, number in group.items()}
            size = [values["image_width"], values["image_height"]]
            return _named(source, "VINS", values["model_type"], _VINS, numbers, size)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise source.error(1, f"this file of Basalt or VINS is incomplete ({error}). Export it again.") from None
    return values


def _known(source: Source, program: str, model: object, models: Values) -> str:
    if (word := str(model).lower()) not in models:
        raise source.error(1, f"{program}'s model {model} is not supported. {suggest(word, models)}")
    return word


def _named(source: Source, program: str, model: object, models: Values, numbers: Values, size: Any) -> Values:
    projection, distortion, *groups = models[_known(source, program, model, models)]
    intrinsics, coefficients = ([numbers[name] for name in names] for names in groups)
    return _kalibr(projection, distortion, intrinsics, coefficients, size)


def _kalibr(projection: str, distortion: str, intrinsics: list[Any], coefficients: list[Any], size: Any) -> Values:
    return {
        "camera_model": projection,
        "distortion_model": distortion,
        "intrinsics": intrinsics,
        "distortion_coeffs": coefficients,
        "resolution": size,
    }
