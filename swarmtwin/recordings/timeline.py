"""When a recording's frames were taken, from stamps that may be zero, stuck, backward or bunched."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray

DEFAULT_RATE_HZ = 60.0
SLOWEST_HZ, FASTEST_HZ = 1, 2000  # as for a scenario's clock


class Timeline(NamedTuple):
    times_s: FloatArray  # from the first frame
    slots: IntArray  # each frame's number, counting those that were dropped
    rate_hz: float
    stamped: bool  # the times are measured, and not just spaced evenly

    @property
    def dropped(self) -> int:
        return int(self.slots[-1]) + 1 - len(self.slots)


def timeline_of(
    name: str,
    stamps_s: Mapping[str, FloatArray],
    counter: FloatArray,
    rate_hz: float | None,
    warn: Callable[[str], None],
) -> Timeline:
    """Time the frames by the first sound one of `stamps_s`. Without any, `counter` numbers them. `rate_hz` wins."""
    faults, sound = [], None
    for label, stamps in stamps_s.items():
        if fault := _fault_of(stamps):
            faults.append(f"{label} {fault}")
        else:
            sound = label
            break
    times_s = stamps_s[sound] if sound else counter if not _fault_of(counter) else np.arange(len(counter), dtype=float)
    times_s, slots = times_s - times_s[0], _slots(times_s)
    if sound and not rate_hz and len(slots) > 1:
        timeline = Timeline(times_s, slots, slots[-1] / times_s[-1], True)
    else:
        spans_s = [stamps[-1] - stamps[0] for stamps in stamps_s.values() if (np.diff(stamps) >= 0).all()]
        mean_hz = next(((len(slots) - 1) / span_s for span_s in spans_s[::-1] if span_s > 0), DEFAULT_RATE_HZ)
        timeline = Timeline(slots / (rate_hz or mean_hz), slots, rate_hz or mean_hz, False)
    if faults and not rate_hz:
        cure = f"by {sound}" if sound else f"evenly, at {timeline.rate_hz:.4g} Hz"
        warn(f"{name}: {', and '.join(faults)}. The frames are timed {cure}; give --rate-hz if that is wrong.")
    if not rate_hz and not SLOWEST_HZ <= round(timeline.rate_hz, 3) <= FASTEST_HZ:
        warn(f"{name}: {timeline.rate_hz:.3g} Hz is no frame rate, so the times have another unit. Give --rate-hz.")
    if timeline.dropped:
        warn(
            f"{name}: {timeline.dropped} of {slots[-1] + 1} frames are missing, the first after "
            f"{timeline.times_s[np.argmax(np.diff(slots) > 1)]:.3f} s. Each gap spoils a sequence's worth of IDs."
        )
    return timeline


def _slots(stamps: FloatArray) -> IntArray:
    steps = np.diff(stamps)
    return np.append(0, np.rint(steps / np.median(steps)).cumsum()).astype(int) if len(steps) else np.zeros(1, int)


def _fault_of(stamps: FloatArray) -> str | None:
    steps = np.diff(stamps)
    if not len(steps):
        return None
    if (steps < 0).any():
        return f"go back at frame {np.argmax(steps < 0) + 1}"
    if (steps == 0).any():
        return f"are stuck at frame {np.argmax(steps == 0) + 1}" if stamps.any() else "are zero"
    periods = steps / np.median(steps)
    gaps = periods[periods > 1.5]
    in_bursts = len(gaps) >= 3 and gaps.sum() > periods.sum() / 2 and np.median(gaps) > 4
    uneven = (np.abs(periods - np.rint(periods)) > 0.25).mean() > 0.1
    return "are bunched" if in_bursts or uneven or (periods <= 0.5).any() else None
