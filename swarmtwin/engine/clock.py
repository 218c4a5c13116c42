"""A drifting clock: t_k = t_{k−1} + T_j + n_k."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np
import simpy

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import kernel
from swarmtwin.foundations.randomness import stream
from swarmtwin.scenario.hardware import Clock as ClockSettings

_DRAWS_AT_ONCE = 128


class Clock:
    def __init__(
        self, settings: ClockSettings, rate_hz: float, seed: int, uav: int, role: str, delay_s: float = 0.0
    ) -> None:
        self._settings = settings
        self.listeners: list[Callable[[float], None]] = []  # each is told the time of each edge, in this order
        self._rng = stream(seed, f"{role} clock", uav)
        # A period five spreads short would be absurd, not rare.
        self.period_s = (1 + settings.period_spread * float(np.clip(self._rng.normal(), -5, 5))) / rate_hz
        phase = self._rng.random()
        self.power_on_s = delay_s + (phase if settings.phase is None else settings.phase) * self.period_s

    def periods(self) -> Iterator[float]:
        """Each T_j + n_k in turn."""
        state = self._rng.normal(size=1)
        while True:
            noise = _correlated_laplace(self._rng.normal(size=_DRAWS_AT_ONCE), self._settings.jitter_correlation, state)
            yield from np.maximum(self.period_s + 1e-6 * self._settings.jitter_us * noise, self.period_s / 2).tolist()

    def run(self, env: simpy.Environment) -> Generator[simpy.Event, None, None]:
        """The clock's SimPy process."""
        yield env.timeout(self.power_on_s)
        for period_s in self.periods():
            for listener in self.listeners:
                listener(env.now)
            yield env.timeout(period_s)


@kernel
def _correlated_laplace(innovations: FloatArray, correlation: float, state: FloatArray) -> FloatArray:
    """A Gaussian AR(1) series, continued from `state`, mapped by quantile onto a Laplace distribution of variance 1."""
    noise = np.empty(len(innovations))
    for index in range(len(noise)):
        state[0] = correlation * state[0] + math.sqrt(1 - correlation**2) * innovations[index]
        noise[index] = math.copysign(math.log(math.erfc(abs(state[0]) / 2**0.5)), state[0]) / 2**0.5
    return noise
