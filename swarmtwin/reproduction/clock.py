"""The statistics of the camera's frame intervals."""

from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from swarmtwin.engine.clock import Clock
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.report.style import COLOURS, panels, styled
from swarmtwin.reproduction import paper
from swarmtwin.reproduction.comparison import Claim, Section, verdict
from swarmtwin.scenario.hardware import Clock as ClockSettings

_RATE_HZ = 60
_SEGMENT = 240


def clock() -> Section:
    periods = Clock(ClockSettings(), _RATE_HZ, 1, 0, "main").periods()
    intervals = np.fromiter(islice(periods, paper.CLOCK_RECORDING_S * _RATE_HZ), float)
    noise_us = 1e6 * (intervals - intervals.mean())
    within = float(np.mean(np.abs(intervals / intervals.mean() - 1) <= paper.FRAME_INTERVAL_WITHIN))
    # Both fits have their maximum likelihood, so their mean log-likelihoods take these forms.
    laplace_lead = np.log(2 * np.pi * np.e * noise_us.var()) / 2 - np.log(2 * np.e * np.abs(noise_us).mean())
    spectrum = (np.abs(np.fft.rfft(noise_us.reshape(-1, _SEGMENT))) ** 2).mean(axis=0) * 2 / (_SEGMENT * _RATE_HZ)
    tilt = spectrum[1:21].mean() / spectrum[-20:].mean()
    lines = [
        Claim("intervals within ±0.3% of their mean", "all", f"{within:.3%}", verdict(within > 0.999)),
        Claim("better fit", "Laplace", "Laplace" if laplace_lead > 0 else "Gaussian", verdict(laplace_lead > 0)),
        Claim("spectrum, lowest 5 Hz over highest", "not flat", f"{tilt:.1f}", verdict(not 0.5 < tilt < 2)),
    ]
    note = (
        "The clock model was built from these facts, so this checks the code and not the model. "
        "The paper gives no figure for the correlation."
    )
    return Section("Clock statistics", lines, note, {"clock": _figure(noise_us, spectrum)})


@styled()
def _figure(noise_us: FloatArray, spectrum: FloatArray) -> Figure:
    figure, (density, power) = panels(1, 2, 3.0)
    heights, edges, _ = density.hist(noise_us, 81, (-40, 40), density=True, color=COLOURS[5], label="twin")
    width = np.abs(noise_us).mean()
    density.plot(edges, np.exp(-np.abs(edges) / width) / (2 * width), color="black", label="Laplace fit")
    density.set(xlabel="frame interval less its mean (µs)", ylabel="density (1/µs)", ylim=(0, 1.2 * heights.max()))
    density.legend()
    power.plot(np.fft.rfftfreq(_SEGMENT, 1 / _RATE_HZ)[1:], spectrum[1:], color=COLOURS[0])
    power.set(xlabel="frequency (Hz)", ylabel="power density (µs²/Hz)", ylim=(0, None))
    return figure
