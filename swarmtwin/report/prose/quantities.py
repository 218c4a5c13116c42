"""Numbers with their units."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from swarmtwin.study.metrics import METRICS, SHARES_OF_RUNS

_UNITS = {"%": (100, 1, "%"), "s": (1, 3, " s"), "m": (1, 2, " m"), "°": (1, 2, "°"), "": (1, 1, "")}


def percent(share: float | None, digits: int = 1) -> str:
    if share is None:
        return "–"
    text = f"{100 * share:.{digits}f}"
    # Rounding must not turn nearly all into all, or a little into none.
    if 0 < share < 1 and float(text) in (0, 100):
        return f">{100 - 10**-digits:.{digits}f}%" if share > 0.5 else f"<{10**-digits:.{digits}f}%"
    return f"{text}%"


def seconds(time_s: float | None) -> str:
    return "–" if time_s is None else f"{time_s:.3f} s"


def times_real(speed: float) -> str:
    return f"{speed:.{1 if speed >= 1 else 2}f}× real time"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def quantity(value: float | None, unit: str, margin: float | None = None) -> str:
    """A figure in one of the metrics' units, perhaps with a margin."""
    if value is None or (unit == "%" and margin is None):
        return percent(value)
    factor, digits, suffix = _UNITS[unit]
    return "±".join(f"{factor * each:.{digits}f}" for each in (value, margin) if each is not None) + suffix


def metric_text(point: Mapping[str, Any], metric: str) -> str:
    """A sweep point's metric, with half the width of its interval."""
    value, interval, unit = point[metric], point[f"{metric}_interval"], METRICS[metric].unit
    if value is None or not interval:
        return quantity(value, unit)
    if metric in SHARES_OF_RUNS:
        return f"{percent(value, 0)} ({100 * interval[0]:.0f}–{100 * interval[1]:.0f})"
    if interval[0] == interval[1]:  # every seed gave the same, which does not show that the next would
        return quantity(value, unit)
    if math.isclose(value - interval[0], interval[1] - value, abs_tol=1e-9):
        return quantity(value, unit, interval[1] - value)
    factor, digits, _ = _UNITS[unit]  # it was cut off at 0 or 100%
    return f"{quantity(value, unit)} ({factor * interval[0]:.{digits}f}–{factor * interval[1]:.{digits}f})"


def difference_text(difference: Mapping[str, Any]) -> str:
    """A point against the best, with its interval. Shares differ by points."""
    if not difference["interval"]:
        return "too few shared seeds"
    factor, digits, suffix = _UNITS[METRICS[difference["metric"]].unit]
    value, low, high = (
        f"{factor * each:+z.{digits + 1}f}" for each in (difference["difference"], *difference["interval"])
    )
    return f"{value}{suffix.replace('%', ' points')} ({low} to {high})"


def interval_text(value: float, interval: Sequence[float], unit: str) -> str:
    """A difference with its interval. Shares differ by points."""
    factor, digits, suffix = _UNITS[unit]
    middle, low, high = (f"{factor * each:z.{digits}f}" for each in (value, *interval))
    return f"{middle}{suffix.replace('%', ' points')} ({low} to {high})"


def place_text(position_m: Sequence[float]) -> str:
    return f"({', '.join(f'{value:z.1f}' for value in position_m)}) m"


def direction_text(offset_m: Iterable[float]) -> str:
    """Of a place that is given as forward, left and up."""
    x, y, z = offset_m
    bearing, elevation = math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))
    return (
        f"{math.hypot(x, y, z):.1f} m away, {abs(bearing):.0f}° to the {'left' if bearing >= 0 else 'right'} "
        f"and {abs(elevation):.0f}° {'up' if elevation > -0.5 else 'down'}"
    )
