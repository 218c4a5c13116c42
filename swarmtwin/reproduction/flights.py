"""Real outdoor flights beside the twin, under their own metric.

The error rates are rounded from those that the authors of MarlonRiv/uvdar_core measured and published there.
"""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.report.style import panels, series_style, styled
from swarmtwin.reproduction.comparison import Line, Section, verdict
from swarmtwin.reproduction.marker_samples import point_errors
from swarmtwin.scenario.loading import Scenario, build_scenario

THRESHOLDS = (40, 60, 80, 100, 120, 160, 200)
# At each range in metres, for each threshold: the share of the points reported near a target that lack its ID.
REAL_ERROR_RATES = {
    5.8: (0.078, 0.075, 0.073, 0.071, 0.069, 0.067, 0.063),
    7.6: (0.075, 0.074, 0.071, 0.068, 0.065, 0.058, 0.056),
    10.2: (0.078, 0.074, 0.069, 0.070, 0.097, 0.183, 0.253),
    14.1: (0.087, 0.132, 0.166, 0.225, 0.276, 0.387, 0.521),
    14.3: (0.312, 0.358, 0.436, 0.481, 0.512, 0.579, 0.665),
    28.1: (0.567, 0.613, 0.653, 0.669, 0.783, 0.961, 0.995),
}
_HEADINGS_DEG = (0, 22.5, 45)  # the targets' are not recorded, so each is tried from square on to arm first
_DURATION_S = 10.0
_LEAST_POINTS = 100
_TOLERANCE = 0.05


def _hovering(threshold: int, heading_deg: float, seed: int) -> Scenario:
    """A target at each range, 20° apart, in front of UAV 0's one camera, which has the sun behind it."""
    bearings = np.radians(np.arange(-50, 51, 20))
    blind: dict[str, Any] = {"mounts": []}
    targets = [
        {
            "position_m": [range_m * np.cos(bearing), range_m * np.sin(bearing), 5],
            "heading_deg": np.degrees(bearing) + heading_deg,
            "camera": blind,
        }
        for range_m, bearing in zip(REAL_ERROR_RATES, bearings, strict=True)
    ]
    return build_scenario(
        {
            "seed": seed,
            "duration_s": _DURATION_S,
            "swarm": {"uavs": [{"position_m": [0, 0, 5]}, *targets]},
            "camera": {"exposure_us": 1000, "mounts": [{"name": "front", "position_m": [0.1, 0, 0.1]}]},
            "clock": {"rate_hz": 59.9, "led_hz": 60.241},
            "signals": {"per_uav": 1, "dictionary": {"length": 12}},
            "receiver": {"preset": "uvdar", "threshold": threshold},
            "world": {"light": "daylight", "sun": {"azimuth_deg": 180}, "wind": {"speed_mps": 3, "gust_mps": 1}},
            "scoring": {"range_m": 30},
        }
    )


def twin_error_rates(threshold: int) -> FloatArray:
    """At each range. It is NaN where hardly any point is reported."""
    runs = (point_errors(_hovering(threshold, heading, seed), 1.0) for seed, heading in enumerate(_HEADINGS_DEG))
    points, errors = np.sum(list(runs), axis=0)[1:].T
    return np.where(points >= _LEAST_POINTS, errors / points.clip(1), np.nan)


def flights() -> Section:
    ours = np.array([twin_error_rates(threshold) for threshold in THRESHOLDS]).T
    lines = [
        Line(
            f"{range_m} m, threshold {threshold}",
            real,
            "no points" if np.isnan(twin) else f"{twin:.3f}",
            verdict(abs(twin - real) <= _TOLERANCE),
        )
        for (range_m, reals), twins in zip(REAL_ERROR_RATES.items(), ours, strict=True)
        for threshold, real, twin in zip(THRESHOLDS, reals, twins, strict=True)
    ]
    note = (
        "The share of the points reported near a hovering target that lack its ID, with the `uvdar` preset, 12 bits, "
        f"1,000 µs and the default daylight, over three runs of {_DURATION_S:g} s. Nothing is tuned. "
        f"A line agrees within {_TOLERANCE}."
    )
    return Section("Real flights", lines, note, {"flights": _figure(ours)}, ("", "real", "ours", "verdict"))


@styled()
def _figure(ours: FloatArray) -> Figure:
    figure, all_axes = panels(2, 3, 5.0, sharex=True, sharey=True)
    for axes, (range_m, real), twin in zip(all_axes, REAL_ERROR_RATES.items(), ours, strict=True):
        axes.plot(THRESHOLDS, real, label="real flights", **series_style(0))
        axes.plot(THRESHOLDS, twin, label="twin, where it reports points", **series_style(1))
        axes.set(title=f"{range_m} m", ylim=(0, 1.05))
        axes.grid(alpha=0.3)
    all_axes[4].set_xlabel("threshold (grey levels)")
    figure.supylabel("share of points without their ID", fontsize=10)
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
