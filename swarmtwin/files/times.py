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


def fraction_beside(names: list[str], units: list[str | None], place: int) -> str | None:
    """The unit of the column after `place`, if it is named as the fraction of that one's seconds."""
    if place + 1 == len(names) or units[place] not in ("s", None):
        return None
    if names[place + 1] == names[place] and units[place + 1] in _FRACTIONS:
        return units[place + 1]
    return next((unit for unit, pattern in _FRACTIONS.items() if re.fullmatch(pattern, names[place + 1])), None)


def times_of(table: NamedTable, field: str) -> tuple[FloatArray, str | None]:
    """The times, and their unit as far as the file says."""
    if ":" in table.texts(field)[0]:
        return _clock_times_s(table, field), "s"
    times, place = table.numbers(field), table.places[field]
    if (unit := fraction_beside(table.names, table.units, place)) and not (times % 1).any():
        fractions_s = table.choosing({"fraction": place + 1}).numbers("fraction") * UNITS["time"][unit]
        # A second column that reaches a second is the whole time again, in a finer unit.
        return (times - times[0] + fractions_s if fractions_s.max() < 1 else fractions_s), "s"
    return times, table.unit(field, "time")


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
