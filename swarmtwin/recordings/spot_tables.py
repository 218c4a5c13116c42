"""A table of spots as a recording: a row for each spot, and one without a position for a frame that has none."""

from functools import partial

import numpy as np

from swarmtwin.files.headers import UNITS, epoch_unit, read_named
from swarmtwin.files.source import Source
from swarmtwin.files.table import MAX_LINES
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.recordings.recording import Footage

_SPELLINGS = {
    "frame": r"frame(_?(index|number|no|id))?|seq",
    "time": r"t|time|(time_?)?stamp",
    "row": r"row|y|v",
    "column": r"col|column|x|u",
}


def table_footage(source: Source) -> Footage:
    kind = "a table of spots"
    table = read_named(source, kind, _SPELLINGS, lambda found: found > {"row", "column"})
    if table is None:
        raise source.error(1, f"this is not {kind}, whose header has frame, time_s, row and column. Add that header.")
    spots = np.column_stack([table.numbers("row", np.nan), table.numbers("column", np.nan)])
    keys = table.numbers("frame" if "frame" in table else "time")
    halves, backward = np.isnan(spots).sum(axis=1) == 1, np.diff(keys, prepend=keys[0]) < 0
    if halves.any():
        raise source.error(table.rows[halves.argmax()].line, "this spot has only a row or only a column. Give it both.")
    if backward.any():
        raise source.error(table.rows[backward.argmax()].line, "the frames go back here. Sort them, one camera a file.")
    starts = np.flatnonzero(np.diff(keys, prepend=-np.inf))
    frames = [part[~np.isnan(part[:, 0])] for part in np.split(spots, starts[1:])]
    stamps_s = {}
    if "time" in table:
        times = table.numbers("time")[starts]
        stamps_s["its times"] = times * UNITS["time"][table.unit("time", "time") or epoch_unit(times[0]) or "s"]
    if "frame" in table and not np.isnan(spots).any() and (np.diff(keys[starts]) > 1).any():
        return _with_empty_frames(source, frames, keys[starts], stamps_s)
    return Footage(partial(iter, frames), stamps_s, keys[starts], False)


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
