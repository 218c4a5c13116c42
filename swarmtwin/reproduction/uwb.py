"""The UWB model beside real ranges between two flying UAVs.

One UAV circled the other at 10 m in about 80 s, at four relative headings. The author of vitpetrik/UWB-thesis measured
the ranges with DW1000 radios beside RTK. The figures below are rounded statistics of those four flights.
"""

import math

import numpy as np
from matplotlib.figure import Figure

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.physical.uwb_channel import UwbChannel
from swarmtwin.report.style import panels, series_style, styled
from swarmtwin.reproduction.comparison import Claim, Section, verdict
from swarmtwin.scenario.missions import Uwb

# By the relative heading in degrees: the mean error in metres in each 30° of bearing, from −180° on.
REAL_ERRORS_M = {
    0: (-0.21, -0.14, -0.14, -0.17, -0.23, -0.36, -0.44, -0.45, -0.43, -0.39, -0.36, -0.30),
    90: (-0.26, -0.18, -0.16, -0.20, -0.30, -0.38, -0.44, -0.47, -0.46, -0.41, -0.39, -0.33),
    180: (0.01, 0.05, 0.06, 0.03, -0.03, -0.13, -0.22, -0.27, -0.23, -0.15, -0.12, -0.09),
    270: (-0.06, -0.01, 0.01, -0.04, -0.12, -0.22, -0.25, -0.23, -0.22, -0.26, -0.21, -0.16),
}
# The least and the greatest of the four flights.
REAL_STATISTICS = {
    "standard deviation within a flight (m)": (0.10, 0.12),
    "white noise (m)": (0.017, 0.023),
    "autocorrelation after 3 s": (0.82, 0.90),
}
_LAP_S, _RATE_HZ = 81, 20
_PAIRS = 20
_TOLERANCE = 0.1  # of a real figure


def circling_errors_m(seed: int) -> FloatArray:
    """Return the model's errors (headings, samples) over one lap at each heading, for the pair of one seed."""
    channel, bearings = UwbChannel(Uwb(), seed, 2), np.linspace(-math.pi, math.pi, _LAP_S * _RATE_HZ, endpoint=False)
    laps = enumerate(np.radians(list(REAL_ERRORS_M)))
    return np.array(
        [
            [channel.error_m((0, 1), lap * len(bearings) + slot, (at, heading)) for slot, at in enumerate(bearings)]
            for lap, heading in laps
        ]
    )


def statistics_of(errors_m: FloatArray) -> list[float]:
    """Return the figures of REAL_STATISTICS for one flight that is sampled at _RATE_HZ."""
    lag = 3 * _RATE_HZ
    return [errors_m.std(), np.diff(errors_m).std() / math.sqrt(2), np.corrcoef(errors_m[lag:], errors_m[:-lag])[0, 1]]


def uwb() -> Section:
    pairs = np.array([circling_errors_m(seed) for seed in range(1, _PAIRS + 1)])
    ours = np.mean([statistics_of(lap) for lap in pairs.reshape(-1, pairs.shape[2])], axis=0)
    lines = [
        Claim(name, f"{low:g} to {high:g}", f"{own:.3g}", verdict(_is_near(own, low, high)))
        for (name, (low, high)), own in zip(REAL_STATISTICS.items(), ours, strict=True)
    ]
    real_m, binned_m = np.array(list(REAL_ERRORS_M.values())), pairs.reshape(_PAIRS, 4, 12, -1).mean(axis=3)
    for name, real, own in (
        ("swing with the bearing (m)", np.ptp(real_m, axis=1).mean(), np.ptp(binned_m, axis=2).mean()),
        ("swing with the heading (m)", np.ptp(real_m.mean(axis=1)), np.ptp(binned_m.mean(axis=2), axis=1).mean()),
    ):
        lines.append(Claim(name, f"{real:.2f}", f"{own:.2f}", verdict(_is_near(own, real, real))))
    offsets_m = np.sort(pairs.mean(axis=(1, 2)))
    spread = f"{offsets_m[0]:.2f} to {offsets_m[-1]:.2f}"
    lines.append(Claim("the pair's offset (m)", f"{real_m.mean():.2f}", spread, verdict(offsets_m[0] < real_m.mean())))
    note = (
        f"Ours are means over {_PAIRS} simulated pairs. The noise, the swing and the size of the offset were fitted to "
        "these flights, which are of one pair of radios, so only the autocorrelation and the swing with the heading "
        "check the model's form. The gaps at long range and the excess behind obstacles are guesses."
    )
    figures = {"uwb": _figure(real_m, binned_m[0])}
    return Section("UWB ranges of two flying UAVs", lines, note, figures, ("", "real", "ours", "verdict"))


def _is_near(own: float, low: float, high: float) -> bool:
    return (1 - _TOLERANCE) * low <= own <= (1 + _TOLERANCE) * high


@styled()
def _figure(real_m: FloatArray, ours_m: FloatArray) -> Figure:
    figure, both = panels(1, 2, 3.2, sharey=True)
    titles = "Real", "One simulated pair, with its own offset and phases"
    for axes, errors_m, title in zip(both, (real_m, ours_m), titles, strict=True):
        for index, heading in enumerate(REAL_ERRORS_M):
            axes.plot(np.arange(-165, 180, 30), errors_m[index], label=f"{heading}°", **series_style(index))
        axes.set(title=title, xlabel="bearing (°)", xticks=range(-180, 181, 90))
    both[0].set_ylabel("range error (m)")
    figure.legend(*both[0].get_legend_handles_labels(), title="heading", loc="outside right center")
    return figure
