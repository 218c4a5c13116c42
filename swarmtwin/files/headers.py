"""Tables that say what their columns are: in any order, letter case and common spelling, with units in the names."""

import csv
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.files.table import MAX_LINES, Row, check_number, numbered_lines, require_equal_lengths, without_comment
from swarmtwin.foundations.arrays import FloatArray

_LINES_SEARCHED = 200
_UNIT_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|µs|μs|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "m": "m|meters?|metres?",
    "cm": "cm",
    "mm": "mm",
    "ft": "ft|feet",
    "rad": "rad|radians?",
    "deg": "degs?|degrees?|°",
}
UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "length": {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048},
    "angle": {"rad": 1.0, "deg": math.pi / 180},
}


@dataclass(frozen=True)
class NamedTable:
    source: Source
    kind: str
    header: Row
    names: list[str]  # in lower case, without units, and with _ between their words
    units: list[str | None]
    places: dict[str, int]  # of the fields that were recognised
    rows: list[Row]

    def __contains__(self, name: str) -> bool:
        return name in self.places

    def texts(self, name: str) -> list[str]:
        return [row.cells[self.places[name]] for row in self.rows]

    def numbers(self, name: str, blank: float | None = None) -> FloatArray:
        """An empty cell is an error, unless it stands for `blank`."""
        texts = [text if "." in text else text.replace(",", ".") for text in self.texts(name)]
        for row, text in zip(self.rows, texts, strict=True):
            if text or blank is None:
                check_number(self.source, row.line, text, self.kind)
        return np.array([text or blank for text in texts], float)

    def unit(self, name: str, quantity: str) -> str | None:
        """The unit that the header gives a field, if it gives one."""
        unit = self.units[self.places[name]]
        if unit and unit not in UNITS[quantity]:
            raise self.source.error(
                self.header.line,
                f"{self.header.cells[self.places[name]]} is not in a unit of {quantity} that is known here. "
                f"Use one of {', '.join(UNITS[quantity])}.",
            )
        return unit

    def measures(self, name: str, quantity: str) -> FloatArray:
        """A field in metres, seconds or radians, which it is also taken to be in where the header names no unit."""
        return self.numbers(name) * UNITS[quantity].get(self.unit(name, quantity) or "", 1.0)

    def describe(self) -> str:
        used = [self.header.cells[place] for place in sorted(self.places.values())]
        ignored = len(self.names) - len(used)
        return f"by its header ({', '.join(used)}{f'; {ignored} more ignored' if ignored else ''})"


def read_named(
    source: Source,
    kind: str,
    spellings: Mapping[str, str],
    suffices: Callable[[set[str]], bool],
    max_lines: int = MAX_LINES,
) -> NamedTable | None:
    """None unless a line names enough fields and fits the rows under it. `spellings` are patterns for each field."""
    lines = numbered_lines(source, kind, max_lines)
    for index, (number, line) in enumerate(lines[:_LINES_SEARCHED]):
        cells = _cells(re.sub(r"\s+(?=[\[(])", "", re.sub(r"^\s*(#+|%+|//)", "", line)))
        if _is_data(cells):
            continue
        names, units = zip(*map(_name_and_unit, cells), strict=True)
        found = [
            (field, place)
            for place, name in enumerate(names)
            for field, pattern in spellings.items()
            if re.fullmatch(pattern, name)
        ]
        is_prose = bool(re.match(r"\s*(#|%|//)[^,;|\t]*$", line)) and 2 * len({*dict(found)}) <= len(cells)
        if is_prose or len(cells) < 2 or not suffices({field for field, _ in found}):
            continue
        rows = _rows_under(lines[index + 1 :], cells)
        if not rows or len(rows[0].cells) != len(cells):
            continue
        places = dict(found)
        for field, place in found:
            if place != places[field]:
                raise source.error(
                    number,
                    f"both {cells[place]} and {cells[places[field]]} could be the {field}. Remove or rename one.",
                )
        require_equal_lengths(source, rows)
        return NamedTable(source, kind, Row(number, cells), list(names), list(units), places, rows)
    return None


def _is_data(cells: list[str]) -> bool:
    """Numbers alone are a header only if they count its columns, as pandas writes them."""
    numbers = [cell for cell in cells if cell]
    counts = len(numbers) > 2 and numbers == [str(count) for count in range(len(numbers))]
    return not counts and not re.search(r"[^\d\s.,eE+-]", "".join(numbers))


def epoch_unit(stamp: float) -> str | None:
    """The unit in which a stamp would be a date from 2001 to 2096, counted from 1970."""
    return next((unit for unit, seconds in UNITS["time"].items() if 1e9 <= stamp * seconds < 4e9), None)


def _name_and_unit(cell: str) -> tuple[str, str | None]:
    bracketed = re.fullmatch(r"(.*?)\s*[\[(]\s*([^\d\s\])][^\])]*)[\])]", cell.lower())
    words = re.findall(r"[^\W_]+|°", bracketed[1] if bracketed else cell.lower())
    last = bracketed[2].strip() if bracketed else words[-1] if len(words) > 1 else ""
    unit = next((unit for unit, pattern in _UNIT_SPELLINGS.items() if re.fullmatch(pattern, last)), None)
    return (
        ("_".join(words), unit or last.strip("-") or None)
        if bracketed
        else ("_".join(words[:-1] if unit else words), unit)
    )


def _cells(line: str) -> list[str]:
    """A comma separates only where nothing else does. Empty cells at the end are dropped."""
    line = line.strip(" ")
    unquoted = re.sub(r'"[^"]*"', "x", line).strip()
    spaced = " " in unquoted and not re.search(r",\s|\s,|,,|^,|,$|,[^\s]*,|[^\d\s],|,\D", unquoted)
    separator = next((each for each in ";|\t" if each in unquoted), " " if spaced or "," not in unquoted else ",")
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split() if separator == " " else line.split(separator)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows_under(lines: list[tuple[int, str]], header: list[str]) -> list[Row]:
    """The rows, without comments and repeats of the header. Where a row has separators for them, cells may be empty."""
    rows = []
    for number, line in lines:
        line = without_comment(line)
        cells = _cells(line)
        if len(cells) < len(header) <= len(re.findall(r"[,;|\t]", line)) + 1:
            cells += [""] * (len(header) - len(cells))
        if any(cell.strip("-=") for cell in cells) and cells != header:
            rows.append(Row(number, cells))
    return rows
