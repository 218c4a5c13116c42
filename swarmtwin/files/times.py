"""A table's column of times: numbers, seconds beside their fraction, dates, or times of day."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from swarmtwin.files.headers import UNITS, NamedTable
from swarmtwin.foundations.arrays import FloatArray

_DAY_S = 86_400
_TIME_OF_DAY = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)\s*([ap]m)?", re.IGNORECASE)
_FRACTIONS = {"ns": r"n(ano)?sec(ond)?s?|nanos", "us": r"usecs?|microsec(ond)?s?", "ms": r"msecs?|millisec(ond)?s?"}


def fraction_of(table: NamedTable, field: str) -> tuple[int, str] | None:
    """The place and unit of a column that is named as the fraction of a field's seconds."""
    own = table.places[field]
    for place, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
        by_name = next((unit for unit, pattern in _FRACTIONS.items() if re.fullmatch(pattern, name)), None)
        finer = unit if name == table.names[own] else by_name
        if finer in _FRACTIONS and place != own and table.units[own] in ("s", None):
            return place, str(finer)
    return None


def times_of(table: NamedTable, field: str, blank: float | None = None) -> tuple[FloatArray, str | None]:
    """The times, and their unit as far as the file says."""
    if ":" in table.texts(field)[0]:
        return _clock_times_s(table, field), "s"
    times = table.numbers(field, blank)
    if (fraction := fraction_of(table, field)) and not (times % 1).any():
        fractions_s = table.choosing({"fraction": fraction[0]}).numbers("fraction") * UNITS["time"][fraction[1]]
        # A second column that reaches a second is the whole time again, in a finer unit.
        return (times - times[0] + fractions_s if fractions_s.max() < 1 else fractions_s), "s"
    return times, table.unit(field, "time")


def refuse_thousands(table: NamedTable, field: str) -> None:
    """A time that goes from 900 to 1,000 or 1.000 has a mark between its thousands, which would be read as 1."""
    if found := re.search(r"(?m)^\d{3}\n(\d[.,]\d{3})$", "\n".join(table.texts(field))):
        raise table.error(f"the time {found[1]} has a mark between its thousands. Export the numbers without it.")


def _clock_times_s(table: NamedTable, field: str) -> FloatArray:
    """Only ISO dates are beyond doubt. Of any other the time of day is enough, since no flight lasts a day."""
    with suppress(ValueError):
        dates = [datetime.fromisoformat(text) for text in table.texts(field)]
        dates = [date.replace(tzinfo=date.tzinfo or UTC) for date in dates]
        return np.array([(date - dates[0]).total_seconds() for date in dates])
    times_s = []
    for row, text in zip(table.rows, table.texts(field), strict=True):
        if not (found := _TIME_OF_DAY.search(text)):
            raise table.source.error(row.line, f"{text[:40]!r} is not a time. Write it as 2024-01-31 12:00:00.25.")
        hours = int(found[1] or 0) if not found[4] else int(found[1] or 0) % 12 + 12 * (found[4].lower() == "pm")
        times_s.append(3600 * hours + 60 * int(found[2]) + float(found[3].replace(",", ".")))
    return np.unwrap(np.array(times_s) - times_s[0], period=_DAY_S)
