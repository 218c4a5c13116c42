"""The twin in the real flights' recorded geometry, as a function of the rig."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.hardware.markers import marker_layout
from swarmtwin.reproduction.marker_samples import point_errors
from swarmtwin.reproduction.real_flights import FLIGHTS, REAL_ERROR_RATES, REAL_TRACKS, SEQUENCES, TARGETS, THRESHOLDS
from swarmtwin.scenario.hardware import Leds
from swarmtwin.scenario.loading import Scenario, build_scenario

RATE_TOLERANCE = 0.05
TRACK_TOLERANCE = 0.3
# The lowest threshold lies under the sky, so every pixel must be developed, which takes fifty times as long.
QUICK_THRESHOLDS = THRESHOLDS[1:]
_CAMERA_HZ, _LED_HZ = 59.9, 60.241  # as that lab sets them
_HEIGHT_M = 5
_CAMERA_YAWS_DEG = (70, 90, 110)  # which way the observer looked is not known, so three cameras about north are pooled
_WARM_UP_S = 0.5
_LEAST_TRACKS = 0.05  # with fewer in a frame, the twin is taken to report no points


class RigValues(NamedTuple):
    """What may be fitted. The defaults are the twin's."""

    gain: float = 1.0
    flicker: float = 0.0
    marker_radius_m: float = 0.245
    resolution_px: tuple[int, int] = (752, 480)

    def changes(self) -> dict[str, Any]:
        """As scenario keys. The markers are the default ones, moved along their arms."""
        layout = [led.model_dump() for marker in marker_layout(Leds.model_validate({}), {}) for led in marker]
        for led in layout:
            scale = self.marker_radius_m / math.hypot(*led["position_m"])
            led["position_m"] = [round(scale * part, 6) for part in led["position_m"]]
        return {
            "camera.gain": self.gain,
            "camera.resolution_px": list(self.resolution_px),
            "leds.flicker": self.flicker,
            "leds.layout": layout,
        }


class Match(NamedTuple):
    """How near the twin comes. Where it reports no points, its error rate counts as 1."""

    points: int
    agreeing: int  # within RATE_TOLERANCE
    rate_error: float  # the mean absolute difference
    track_error: float  # likewise

    @property
    def misfit(self) -> float:
        """Both errors, each in units of its tolerance."""
        return self.rate_error / RATE_TOLERANCE + self.track_error / TRACK_TOLERANCE


class Measured(NamedTuple):
    """The arrays are (targets, thresholds), in the order of TARGETS."""

    error_rates: FloatArray  # NaN where hardly any point is reported
    tracks: FloatArray
    thresholds: Sequence[int] = THRESHOLDS

    def match(self, flights: Collection[int] = FLIGHTS) -> Match:
        chosen = [target.flight in flights for target in TARGETS.values()]
        columns = [THRESHOLDS.index(threshold) for threshold in self.thresholds]
        rate_errors = np.abs(np.nan_to_num(self.error_rates, nan=1.0) - REAL.error_rates[:, columns])[chosen]
        track_error = float(np.abs(self.tracks - REAL.tracks[:, columns])[chosen].mean())
        return Match(
            rate_errors.size, int((rate_errors <= RATE_TOLERANCE).sum()), float(rate_errors.mean()), track_error
        )


REAL = Measured(np.array(list(REAL_ERROR_RATES.values())), np.array(list(REAL_TRACKS.values())))


def hovering(flight: int, rig: RigValues, threshold: int, seed: int, scored_s: float) -> Scenario:
    """UAV 0 observes, and each target's number is its ID. The exposure, daylight and wind are guesses."""
    targets = [
        {
            "position_m": [target.east_m, target.north_m, _HEIGHT_M],
            "heading_deg": math.degrees(target.heading_rad),
            "ids": [target.id],
            "camera": {"mounts": []},
        }
        for target in TARGETS.values()
        if target.flight == flight
    ]
    mounts = [{"name": f"at{yaw}", "position_m": [0.03, 0.10, 0.06], "yaw_deg": yaw} for yaw in _CAMERA_YAWS_DEG]
    values = {
        "seed": len(FLIGHTS) * seed + flight,
        "duration_s": _WARM_UP_S + scored_s,
        "swarm": {"uavs": [{"position_m": [0, 0, _HEIGHT_M], "ids": [0]}, *targets]},
        "camera": {"exposure_us": 1000, "mounts": mounts},
        "clock": {"rate_hz": _CAMERA_HZ, "led_hz": _LED_HZ},
        "signals": {"dictionary": {"sequences": list(SEQUENCES)}},
        "receiver": {"preset": "uvdar", "threshold": threshold},
        "world": {"light": "daylight", "sun": {"azimuth_deg": -90}, "wind": {"speed_mps": 3, "gust_mps": 1}},
        "scoring": {"range_m": 30},
    }
    return build_scenario(values).changed(rig.changes())


def fly(rig: RigValues, seeds: Collection[int] = (0,), thresholds: Sequence[int] = THRESHOLDS) -> Measured:
    error_rates, tracks = zip(*(_fly_at(threshold, rig, seeds) for threshold in thresholds), strict=True)
    return Measured(np.column_stack(error_rates), np.column_stack(tracks), thresholds)


def best_fit(flown: Mapping[RigValues, Measured], flights: Collection[int]) -> RigValues:
    """The rig that comes nearest on these flights alone."""
    return min(flown, key=lambda rig: flown[rig].match(flights).misfit)


def _fly_at(threshold: int, rig: RigValues, seeds: Collection[int]) -> tuple[FloatArray, FloatArray]:
    """A run lasts three of the clocks' slips, of 2.9 s, or one if it is slow, so that none is counted in part."""
    scored_s = (3 if threshold in QUICK_THRESHOLDS else 1) / (_LED_HZ - _CAMERA_HZ)
    cameras = range(len(_CAMERA_YAWS_DEG))

    def counts_in(flight: int) -> FloatArray:
        scenarios = (hovering(flight, rig, threshold, seed, scored_s) for seed in seeds)
        return np.sum([point_errors(scenario, _WARM_UP_S, cameras) for scenario in scenarios], axis=0)

    counts = {flight: counts_in(flight) for flight in FLIGHTS}
    points, errors = np.array([counts[target.flight][target.id] for target in TARGETS.values()]).T
    tracks = points / (scored_s * _CAMERA_HZ * len(cameras) * len(seeds))
    return np.where(tracks >= _LEAST_TRACKS, errors / points.clip(1), np.nan), tracks
