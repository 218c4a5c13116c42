"""What a UWB range measures.

    range = distance + offset + swing · (cos(bearing₁ − phase₁) + cos(bearing₂ − phase₂)) + excess + noise

Each pair has its own offset, and each antenna its own phase. Real ranges show these terms, and `reproduce` sets them
beside the model. The excess behind an obstacle, and the fading that makes gaps at long range, are guesses.
"""

import math
from statistics import NormalDist

from swarmtwin.foundations.randomness import random_share, stream
from swarmtwin.scenario.missions import Uwb

_SWING = 0.75  # of `bias_m`: the real ranges swing by 0.15 m either way, about an offset of 0.2 m
_LASTING_S = 2.0  # for so long a pair keeps its slow fading, and its excess
_SLOW_FADING_DB, _FAST_FADING_DB = 3.0, 2.0
_MOST_STRETCHES = 2**16  # in one run
_NORMAL = NormalDist()


def bias_sigma_m(uwb: Uwb) -> float:
    """Return the standard deviation of the error that lasts, over pairs and bearings."""
    return uwb.bias_m * math.hypot(1, _SWING)


class UwbChannel:
    """Every draw is keyed by the pair or the slot, so both ends of a pair measure the same, in any process."""

    def __init__(self, uwb: Uwb, seed: int, uavs: int) -> None:
        self._uwb, self._uavs = uwb, uavs
        purposes = "offset", "phase", "excess", "noise", "slow fading", "fast fading"
        self._keys = dict(zip(purposes, stream(seed, "uwb").integers(2**62, size=len(purposes)).tolist(), strict=True))

    def _normal(self, purpose: str, counter: int) -> float:
        return _NORMAL.inv_cdf(random_share(self._keys[purpose], counter))

    def _stretch(self, pair: tuple[int, int], time_s: float) -> int:
        return self._number(pair) * _MOST_STRETCHES + int(time_s / _LASTING_S)

    def _number(self, pair: tuple[int, int]) -> int:
        return min(pair) * self._uavs + max(pair)

    def answers(self, pair: tuple[int, int], slot: int, time_s: float, distance_m: float) -> bool:
        """Return whether the exchange succeeds. Its signal falls with the square of the distance, and fades."""
        margin_db = 20 * math.log10(self._uwb.range_m / max(distance_m, 1e-3))
        margin_db += _SLOW_FADING_DB * self._normal("slow fading", self._stretch(pair, time_s))
        return margin_db + _FAST_FADING_DB * self._normal("fast fading", slot) > 0

    def error_m(self, pair: tuple[int, int], slot: int, bearings_rad: tuple[float, float]) -> float:
        """Return the error in open sight. Each bearing is that of the other UAV, from this one's nose."""
        swing = sum(
            math.cos(bearing - 2 * math.pi * random_share(self._keys["phase"], uav))
            for uav, bearing in zip(pair, bearings_rad, strict=True)
        )
        bias = self._normal("offset", self._number(pair)) + _SWING * swing
        return self._uwb.bias_m * bias + self._uwb.noise_m * self._normal("noise", slot)

    def excess_m(self, pair: tuple[int, int], time_s: float) -> float:
        """Return by how much longer a blocked path is. It is exponentially distributed."""
        return -self._uwb.blocked_m * math.log(random_share(self._keys["excess"], self._stretch(pair, time_s)))
