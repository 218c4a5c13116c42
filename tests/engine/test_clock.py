from itertools import islice

import numpy as np
import pytest
from scipy import stats

from swarmtwin.engine.clock import Clock
from swarmtwin.scenario.hardware import Clock as ClockSettings

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


def test_clock_jitter_is_laplace_and_correlated():
    clock = Clock(ClockSettings(), 60, 1, 0, "main")
    noise = (np.fromiter(islice(clock.periods(), 60_000), float) - clock.period_s) * 1e6
    assert noise.std() == pytest.approx(7, rel=0.03)
    assert stats.kstest(noise[::10], stats.laplace(scale=7 / np.sqrt(2)).cdf).pvalue > 0.01
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] == pytest.approx(0.5, abs=0.03)


def test_clock_periods_spread_and_power_on_at_random():
    clocks = [Clock(ClockSettings(period_spread=1e-3), 60, 1, uav, "main") for uav in range(1000)]
    assert np.std([60 * clock.period_s for clock in clocks]) == pytest.approx(1e-3, rel=0.07)
    assert stats.kstest([clock.power_on_s / clock.period_s for clock in clocks], "uniform").pvalue > 0.01
