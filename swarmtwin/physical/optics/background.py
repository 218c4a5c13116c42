"""What a pixel sees apart from the lights: darkness, or the ground, the sky and the sun's glare."""

import math

from swarmtwin.foundations.arrays import Record, record
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.records import Fields, dtype_of
from swarmtwin.physical.optics.noise import Noise
from swarmtwin.scenario.hardware import Camera
from swarmtwin.scenario.surroundings import World


class Background(Fields):
    ground: float
    sky: float
    sun: float  # the glare at the sun's centre, when it is seen
    # For the frame at hand:
    glare: float
    sun_row: float
    sun_column: float


BACKGROUND = dtype_of(Background)


WHITE_RADIUS_PX = 13  # a white disc of this radius is wider than any spot
REFERENCE_EXPOSURE_US = 500.0
_HORIZON_SHARPNESS = 40.0  # the sky fades into the ground over 1/40 rad
# Veiling glare falls with the square of the angle. These estimates saturate 14 px, and add 25 levels at 45 px.
_SUN_LEVEL = 5000.0
_SUN_WIDTH_PX = 3.2


def background_of(world: World, camera: Camera) -> Record:
    if world.light == "indoor":
        return record(BACKGROUND, ground=camera.dark_level, sky=camera.dark_level)
    gain = camera.exposure_us / REFERENCE_EXPOSURE_US
    sun = _SUN_LEVEL * gain * camera.sun_glare
    return record(BACKGROUND, ground=world.ground_level * gain, sky=world.sky_level * gain, sun=sun)


@inlined
def scenery_level(background: Background, rise: float) -> float:
    """The level along a ray that rises by `rise`, the sine of its elevation."""
    sky_share = min(max(0.5 + _HORIZON_SHARPNESS * rise, 0.0), 1.0)
    return background.ground + (background.sky - background.ground) * sky_share


@inlined
def glare_level(background: Background, row: float, column: float) -> float:
    distance2 = (row - background.sun_row) ** 2 + (column - background.sun_column) ** 2
    return background.glare * _SUN_WIDTH_PX**2 / (_SUN_WIDTH_PX**2 + distance2)


@inlined
def glare_radius(background: Background, level: float) -> int:
    """Beyond this many pixels from the sun, its glare is under `level`."""
    return int(min(_SUN_WIDTH_PX * math.sqrt(background.glare / max(level, 1e-9)), 1e5)) + 2


def glare_is_spotless(background: Background, noise: Noise, threshold: int, contrast: int) -> bool:
    """Whether the sun's glare alone can pass for no spot: its white disc is too wide, and noise too weak beside it.

    A spot must stand `contrast` above its surroundings. Where the glare is steep, that would take a still brighter
    pixel right beside it, and at its rim eight standard deviations of noise.
    """
    white_radius_px = _SUN_WIDTH_PX * math.sqrt(max(background["sun"] / 255 - 1, 0.0))
    sigma = math.sqrt(noise["read_variance"] + noise["variance_per_level"] * threshold)
    return white_radius_px >= WHITE_RADIUS_PX and contrast >= 8 * sigma and background["sky"] < threshold
