"""The values that nobody has measured on the user's rig, each with a plausible range and a way to measure it.

The ranges are guesses too. docs/search.md lists them.
"""

from collections.abc import Callable
from typing import NamedTuple

from swarmtwin.scenario.ranges import field_at
from swarmtwin.scenario.schema import Settings


class Guess(NamedTuple):
    low: float
    high: float
    how: str  # to measure it
    applies: Callable[[Settings], bool] = lambda _: True
    relative: bool = True  # the ends are factors on the scenario's value


def _in_daylight(settings: Settings) -> bool:
    return settings.world.light == "daylight"


def _in_sunshine(settings: Settings) -> bool:
    return _in_daylight(settings) and settings.world.sun.elevation_deg >= 0


def _flown(settings: Settings) -> bool:
    return settings.flight.model == "physics"


def _in_gusts(settings: Settings) -> bool:
    return _flown(settings) and settings.world.wind.gust_mps > 0


def _estimating(settings: Settings) -> bool:
    return settings.estimator is not None


_FIT = "Record a blinking UAV, and give the recording to `swarmtwin fit`."
_STEP = "Command a small step in {}, and take 4 over the time that it needs to come within 10%."
_TRUTH = "Compare {} with motion capture or RTK over a flight, and take the standard deviation."

GUESSES = {
    "camera.gain": Guess(0.5, 4, "Record a blinking UAV at a known distance, and run `swarmtwin fit --distance-m`."),
    "camera.spot_sigma_px": Guess(0.5, 2.2, _FIT),
    "leds.flicker": Guess(
        0, 0.6, "Record a steady marker in flight, and take the deviation of its spot's log brightness.", relative=False
    ),
    "camera.read_noise": Guess(0.5, 3, "Give `swarmtwin fit` a frame that was saved without JPEG's loss."),
    "camera.electrons_per_level": Guess(
        0.25, 4, "Film an evenly lit wall, and divide a pixel's mean level by its variance over time."
    ),
    "clock.jitter_correlation": Guess(
        0, 0.9, "Time the LED's edges with a logic analyser, and correlate each period with the next.", relative=False
    ),
    "world.sky_level": Guess(0.4, 3, "Read the sky's grey level in a frame of 500 µs, where you fly.", _in_daylight),
    "world.ground_level": Guess(0.4, 3, "Read the ground's grey level in a frame of 500 µs.", _in_daylight),
    "camera.sun_glare": Guess(
        0.25, 4, "Film the sun at 500 µs, and take (the saturated disc's radius ÷ 14 px)².", _in_sunshine
    ),
    "airframe.mass_kg": Guess(0.75, 1.25, "Weigh the UAV with its battery.", _flown),
    "airframe.thrust_to_weight": Guess(0.7, 1.5, "Divide full thrust on a stand by the weight.", _flown),
    "airframe.drag_per_m": Guess(0.5, 3, "Fly level at a steady speed v, and take g tan(tilt) ÷ v².", _flown),
    "airframe.position_loop_rps": Guess(0.6, 1.5, _STEP.format("position"), _flown),
    "airframe.tilt_loop_rps": Guess(0.6, 1.7, _STEP.format("tilt"), _flown),
    "airframe.yaw_loop_rps": Guess(0.5, 2, _STEP.format("heading"), _flown),
    "world.wind.gust_size_m": Guess(
        0.25, 4, "Log an anemometer, and multiply the mean wind by how long a gust lasts.", _in_gusts
    ),
    "estimation.errors.led_mm": Guess(0.4, 3, "Measure the markers' places against the layout.", _estimating),
    "estimation.errors.mount_deg": Guess(
        0.3, 5, "Calibrate each camera against the IMU twice, and compare.", _estimating
    ),
    "estimation.errors.lens_px": Guess(0.3, 5, "Calibrate the lens twice, and compare the centres.", _estimating),
    "estimation.errors.attitude_deg": Guess(0.4, 4, _TRUTH.format("the logged roll and pitch"), _estimating),
    "estimation.errors.velocity_mps": Guess(0.3, 3, _TRUTH.format("the logged velocity"), _estimating),
    "estimation.errors.heading_deg": Guess(0, 10, "Line the UAVs up, and compare their headings.", _estimating, False),
    "estimation.errors.gyro_dps": Guess(0, 1, "Log the turn rate of a UAV at rest.", _estimating, False),
    "estimation.errors.height_m": Guess(0, 0.5, _TRUTH.format("the logged height"), _estimating, False),
}
_OTHER = Guess(0.5, 2, "")


def plausible_ends(name: str, value: float) -> list[float]:
    """Within the key's limits. A key that is no known guess is halved and doubled."""
    guess, field = GUESSES.get(name, _OTHER), field_at(name)
    ends = [float(f"{end * value:.3g}") if guess.relative else end for end in (guess.low, guess.high)]
    for limit in field.metadata if field else ():
        ends = [min(max(end, getattr(limit, "ge", end)), getattr(limit, "le", end)) for end in ends]
    return [round(end) if isinstance(value, int) or end == round(end) else end for end in ends]
