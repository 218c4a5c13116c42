"""Real outdoor flights beside the twin, with its defaults and with the fitted rig, under their own metric."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.report.style import panels, series_style, styled
from swarmtwin.reproduction.comparison import Claim, Section, verdict
from swarmtwin.reproduction.hovering import RATE_TOLERANCE, REAL, TRACK_TOLERANCE, Measured, RigValues, fly
from swarmtwin.reproduction.real_flights import REAL_ERROR_RATES, THRESHOLDS

FITTED = RigValues(gain=3.6, flicker=0.6, marker_radius_m=0.28, resolution_px=(960, 600))
SEEDS = (1, 2, 3, 4)  # benchmarks/real_flights.py fits with others


def twin_error_rates(threshold: int) -> FloatArray:
    """At each range, with the default rig. It is NaN where hardly any point is reported."""
    return fly(RigValues(), SEEDS, [threshold]).error_rates[:, 0]


def flights() -> Section:
    rigs = {"defaults": fly(RigValues(), SEEDS), "fitted rig": fly(FITTED, SEEDS)}
    lines = [line for name, ours in rigs.items() for line in (*_rate_lines(name, ours), *_track_lines(name, ours))]
    matches = " ".join(
        f"With the {name}, {match.agreeing} of {match.points} rates agree, their mean error is {match.rate_error:.3f}, "
        f"and that of the tracks {match.track_error:.2f}."
        for name, match in ((name, ours.match()) for name, ours in rigs.items())
    )
    note = (
        "The share of the points reported near a hovering target that lack its ID, and how many there are in a frame, "
        f"in the recorded geometry with the `uvdar` preset. A rate agrees within {RATE_TOLERANCE}, and no points count "
        f"as a rate of 1. Tracks agree within {TRACK_TOLERANCE}. The fitted rig has a gain of {FITTED.gain:g}, "
        f"flicker of {FITTED.flicker:g}, markers {FITTED.marker_radius_m:g} m out and a camera of "
        f"{FITTED.resolution_px[0]}×{FITTED.resolution_px[1]}, all chosen on these same flights. {matches}"
    )
    return Section("Real flights", lines, note, {"flights": _figure(rigs)}, ("", "real", "ours", "verdict"))


def _rate_lines(name: str, ours: Measured) -> list[Claim]:
    return [
        Claim(
            f"{name}: {range_m} m, threshold {threshold}",
            real,
            "no points" if np.isnan(twin) else f"{twin:.3f}",
            verdict(abs(np.nan_to_num(twin, nan=1.0) - real) <= RATE_TOLERANCE),
        )
        for (range_m, reals), twins in zip(REAL_ERROR_RATES.items(), ours.error_rates, strict=True)
        for threshold, real, twin in zip(THRESHOLDS, reals, twins, strict=True)
    ]


def _track_lines(name: str, ours: Measured) -> list[Claim]:
    return [
        Claim(
            f"{name}: {range_m} m, tracks over all thresholds",
            round(float(real), 2),
            f"{twin:.2f}",
            verdict(abs(twin - real) <= TRACK_TOLERANCE),
        )
        for range_m, real, twin in zip(REAL_ERROR_RATES, REAL.tracks.mean(1), ours.tracks.mean(1), strict=True)
    ]


@styled()
def _figure(rigs: Mapping[str, Measured]) -> Figure:
    figure, all_axes = panels(2, 3, 5.0, sharex=True, sharey=True)
    series = {"real flights": REAL} | {f"twin, {name}": ours for name, ours in rigs.items()}
    for row, (axes, range_m) in enumerate(zip(all_axes, REAL_ERROR_RATES, strict=True)):
        for index, (label, measured) in enumerate(series.items()):
            axes.plot(THRESHOLDS, measured.error_rates[row], label=label, **series_style(index))
        axes.set(title=f"{range_m} m", ylim=(0, 1.05))
        axes.grid(alpha=0.3)
    all_axes[4].set_xlabel("threshold (grey levels)")
    figure.supylabel("share of points without their ID", fontsize=10)
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
