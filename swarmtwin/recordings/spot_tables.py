"""A table of spots as a recording: a row for each spot, and one without a position for a frame that has none."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from swarmtwin.files.headers import UNITS, NamedTable, epoch_unit, read_named, unread_header
from swarmtwin.files.source import Source
from swarmtwin.files.table import MAX_LINES
from swarmtwin.files.times import times_of
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.recordings.recording import Footage, Warn
from swarmtwin.recordings.timeline import FASTEST_HZ, SLOWEST_HZ

_KIND = "a table of spots"
_SPELLINGS = {
    "frame": r"frame(_?(index|number|no|id))?|seq",
    "slice": r"slice",  # ImageJ's word for a frame of a stack
    "time": r"t|(date_?)?time|(time_?)?stamp|secs?",
    "row": r"row|(pos(ition)?_|centroid_)?y|v",
    "column": r"col|column|(pos(ition)?_|centroid_)?x|u",
}
_TICKS_S = (0.1, 0.01, 0.001)  # to which times may be rounded
_SURE_TICKS, _FINE_TICKS = 2, 8  # to a frame: with fewer, several rates fit, and with more, rounding does no harm
_TRACKS = r"particle|track(_?(id|n|no|index))?|trajectory|id|serial"
_CAMERAS = r"cam(era)?(_?(id|name|index))?"


def table_footage(source: Source, warn: Warn = lambda _: None, rate_hz: float | None = None) -> Footage:
    table = _in_order(_table_of(source))
    spots = np.column_stack([table.numbers("row", np.nan), table.numbers("column", np.nan)])
    keys = _frame_keys(table)
    halves, backward = np.isnan(spots).sum(axis=1) == 1, np.diff(keys, prepend=keys[0]) < 0
    if halves.any():
        raise source.error(table.rows[halves.argmax()].line, "this spot has only a row or only a column. Give it both.")
    if backward.any():
        raise source.error(table.rows[backward.argmax()].line, "the frames go back here. Sort them, one camera a file.")
    starts = np.flatnonzero(np.diff(keys, prepend=-np.inf))
    frames = [part[~np.isnan(part[:, 0])] for part in np.split(spots, starts[1:])]
    stamps_s = {"its times": _seconds(table, starts, warn)} if "time" in table else {}
    numbers = keys[starts]
    if "frame" not in table:
        numbers, stamps_s["its times"] = _frames_of_times(source, stamps_s["its times"], rate_hz, warn)
    if not np.isnan(spots).any() and (np.diff(numbers) > 1).any():
        return _with_empty_frames(source, frames, numbers, stamps_s)
    return Footage(partial(iter, frames), stamps_s, numbers, False)


def _table_of(source: Source) -> NamedTable:
    table = read_named(source, _KIND, _SPELLINGS, lambda found: found > {"row", "column"}, lenient=True)
    if table is None:
        header = unread_header(source, _KIND, _SPELLINGS)
        cure = f"Rename its columns, which are {', '.join(header.cells)}." if header else "Add that header."
        raise source.error(1, f"this is not {_KIND}, whose header has frame, time_s, row and column. {cure}")
    for name in table.rivals:
        table.require_one_column(name)
    for place in (table.places[name] for name in ("row", "column")):
        if table.units[place] not in (None, "px"):
            raise source.error(table.header.line, f"the spots are in {table.units[place]}. Export them in pixels.")
    for place, name in enumerate(table.names):
        if re.fullmatch(_CAMERAS, name) and len({row.cells[place] for row in table.rows} - {""}) > 1:
            raise source.error(table.header.line, f"the column {name} holds several cameras. Make a file for each.")
    if "slice" in table and ("frame" not in table or not np.ptp(table.numbers("frame"))):
        return table.choosing({"frame": table.places["slice"]})
    return table


def _frame_keys(table: NamedTable) -> FloatArray:
    return table.numbers("frame") if "frame" in table else times_of(table, "time")[0]


def _in_order(table: NamedTable) -> NamedTable:
    """A tracker lists its spots track by track. In any other table, frames that go back are a mistake."""
    if not any(re.fullmatch(_TRACKS, name) for name in table.names):
        return table
    return replace(table, rows=[table.rows[row] for row in np.argsort(_frame_keys(table), kind="stable")])


def _seconds(table: NamedTable, starts: np.ndarray, warn: Warn) -> FloatArray:
    times, unit = times_of(table, "time")
    times, unit = times[starts], unit or epoch_unit(times[0])
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    if not unit and step > 1 / SLOWEST_HZ:
        fitting = (unit for unit, seconds in UNITS["time"].items() if 1 / FASTEST_HZ <= step * seconds <= 0.5)
        if unit := next(fitting, None):
            warn(
                f"{table.source.name}: times {step:g} apart give no frame rate as seconds, so they are read as {unit}. "
                f"Call the column time_{unit}, or give --rate-hz."
            )
    return times * UNITS["time"][unit or "s"]


def _frames_of_times(
    source: Source, times_s: FloatArray, rate_hz: float | None, warn: Warn
) -> tuple[FloatArray, FloatArray]:
    """Return each frame's number and time. Rounded times get the slowest usual rate that gives just those times."""
    since_s = times_s - times_s[0]
    tick_s = next((tick for tick in _TICKS_S if np.abs(since_s / tick - np.rint(since_s / tick)).max() < 0.01), 0)
    ticks = round(np.diff(times_s).min() / tick_s) if tick_s and len(times_s) > 2 else 0
    if not 0 < ticks <= _FINE_TICKS:
        return _frame_numbers(times_s), times_s
    whole = np.arange(max(int(1 / tick_s / (ticks + 1)), 1), round(1 / tick_s / max(ticks - 1, 1)) + 1)
    # The rates of television, such as 59.94 Hz, are the whole ones divided by 1.001. Multiples of 5 come first.
    rates_hz = np.outer(whole, [1, 1 / 1.001]).ravel().tolist()
    rates_hz.sort(key=lambda each_hz: round(each_hz) % 5 > 0)
    for each_hz in [rate_hz] if rate_hz else rates_hz:
        phase = np.angle(np.exp(2j * np.pi * since_s * each_hz).sum()) / (2 * np.pi)
        numbers = np.rint(since_s * each_hz - phase)
        if np.ptp(since_s - numbers / each_hz) < 0.999 * tick_s and np.diff(numbers).all():
            if ticks < _SURE_TICKS and not rate_hz:
                warn(
                    f"{source.name}: times in steps of {tick_s:g} s are too coarse to be sure of the frame rate. They "
                    f"fit {each_hz:.4g} Hz. Give --rate-hz, or add a column frame."
                )
            return numbers - numbers[0], numbers / each_hz
    return _frame_numbers(times_s), times_s


def _frame_numbers(times_s: FloatArray) -> FloatArray:
    """The shortest usual step is one frame. Times that keep no such beat are only counted."""
    steps_s = np.diff(times_s)
    if len(steps_s):
        periods = steps_s / np.median(steps_s[steps_s < 1.5 * np.quantile(steps_s, 0.1)])
        if (np.abs(periods - np.rint(periods)) < 0.25).all() and periods.min() > 0.5:
            return np.append(0, np.rint(periods).cumsum())
    return np.arange(len(times_s), dtype=float)


def _with_empty_frames(
    source: Source, frames: list[FloatArray], numbers: FloatArray, stamps_s: dict[str, FloatArray]
) -> Footage:
    """A table that never lists an empty frame leaves them out: those frames are dark, and not dropped."""
    if numbers[-1] - numbers[0] > MAX_LINES or (numbers % 1).any():
        raise source.error(1, "its frame numbers are no count of frames. Number them 0, 1, 2 and so on.")
    every, listed = np.arange(numbers[0], numbers[-1] + 1), dict(zip(numbers.tolist(), frames, strict=True))
    filled = [listed.get(number, np.empty((0, 2))) for number in every.tolist()]
    return Footage(
        partial(iter, filled),
        {label: np.interp(every, numbers, times) for label, times in stamps_s.items()},
        every,
        False,
    )
