"""Tables that say what their columns are: in any order, letter case and common spelling, with units in the names."""

import csv
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import dropwhile, zip_longest

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.files.table import (
    MAX_LINES,
    Row,
    check_number,
    is_heading,
    is_nan,
    numbered_lines,
    read_rows,
    require_equal_lengths,
    without_comment,
)
from swarmtwin.foundations.arrays import BoolArray, FloatArray
from swarmtwin.foundations.errors import InputError

_LINES_SEARCHED = 200
_UNIT_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|µs|μs|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanosec(ond)?s?",
    "m": "m|meters?|metres?",
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "ft": "ft|feet",
    "rad": "rad|radians?",
    "deg": "degs?|degrees?|°",
    "px": "px|pixels?",
}
_BLANKS = {"", "na", "n/a", "null", "none"}
_MOST_SUBHEADINGS = 4
UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "length": {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048},
    "angle": {"rad": 1.0, "deg": math.pi / 180},
}
KNOWN_UNITS = {*_UNIT_SPELLINGS}


@dataclass(frozen=True)
class NamedTable:
    source: Source
    kind: str
    header: Row
    names: list[str]  # in lower case, without units, and with _ between their words
    units: list[str | None]
    places: dict[str, int]  # of the fields that were recognised
    rows: list[Row]
    rivals: dict[str, int] = field(default_factory=dict)  # another column that a field could be
    lacks: list[str] = field(default_factory=list)  # the header's last names, for which the rows have no values

    def __contains__(self, name: str) -> bool:
        return name in self.places

    def choosing(self, places: Mapping[str, int]) -> "NamedTable":
        """With these fields in these columns, whatever the header suggests."""
        rivals = {name: place for name, place in self.rivals.items() if name not in places}
        return replace(self, places=self.places | dict(places), rivals=rivals)

    @property
    def used(self) -> list[int]:
        return sorted({*self.places.values()})

    @property
    def unused(self) -> list[int]:
        return [place for place in range(len(self.names)) if place not in self.places.values()]

    @property
    def place(self) -> str:
        return f"{self.source.name}:{self.header.line}"

    def place_of(self, marked: BoolArray) -> str:
        """Return the file and the line of the first marked row."""
        return f"{self.source.name}:{self.rows[min(int(marked.argmax()), len(self.rows) - 1)].line}"

    def error(self, message: str, marked: BoolArray | None = None) -> InputError:
        """Make an error about the first marked row, or else about the header."""
        return InputError(f"{self.place if marked is None else self.place_of(marked)}: {message}")

    def name_of(self, name: str) -> str:
        return self.names[self.places[name]]

    def require_one_column(self, name: str, cure: str = "Remove or rename one.") -> None:
        if name in self.rivals:
            first, second = (self.header.cells[place] for place in (self.places[name], self.rivals[name]))
            cure = "Give the columns by their numbers, from 1." if first == second and "columns" in cure else cure
            raise self.error(f"both {first} and {second} could be the {'height' if name == 'up' else name}. {cure}")

    def cells(self, place: int) -> list[str]:
        return [row.cells[place] for row in self.rows]

    def texts(self, name: str) -> list[str]:
        self.require_one_column(name, "Name one in the path's key columns, or give its prefix as select.")
        return self.cells(self.places[name])

    def numbers(self, name: str, blank: float | None = None) -> FloatArray:
        """An empty cell or NaN is an error, unless it stands for `blank`."""
        texts = [text if "." in text else text.replace(",", ".") for text in self.texts(name)]
        if blank is not None:
            texts = ["" if is_nan(text) or text.lower() in _BLANKS else text for text in texts]
        for row, text in zip(self.rows, texts, strict=True):
            if text or blank is None:
                check_number(self.source, row.line, text, self.kind)
        return np.array([text or blank for text in texts], float)

    def unit(self, name: str, quantity: str) -> str | None:
        """The unit that the header gives a field, if it gives one."""
        unit = self.units[self.places[name]]
        if unit and unit not in UNITS[quantity]:
            title, known = self.header.cells[self.places[name]], ", ".join(UNITS[quantity])
            raise self.error(f"{title} is not in a unit of {quantity} that is known here. Use one of {known}.")
        return unit

    def measures(self, name: str, quantity: str) -> FloatArray:
        """A field in metres, seconds or radians, which it is also taken to be in where the header names no unit."""
        return self.numbers(name) * UNITS[quantity].get(self.unit(name, quantity) or "", 1.0)

    def describe(self) -> str:
        used, ignored = [self.header.cells[place] for place in self.used], len(self.unused)
        return f"by its header ({', '.join(used)}{f'; {ignored} more ignored' if ignored else ''})"


def read_named(
    source: Source,
    kind: str,
    spellings: Mapping[str, str],
    suffices: Callable[[set[str]], bool],
    max_lines: int = MAX_LINES,
    lenient: bool = False,
) -> NamedTable | None:
    """None unless a line names enough fields. `spellings` are patterns for each field.

    A `lenient` table may have two columns for a field until that is read, and rows that lack its last, unknown columns.
    """
    lines = numbered_lines(source, kind, max_lines)
    for index, (number, line) in enumerate(lines[:_LINES_SEARCHED]):
        cells = _header_cells(line)
        if _is_data(cells) or len(cells) < 2:
            continue
        names, units = map(list, zip(*map(name_and_unit, cells), strict=True))
        found = _fields_among(names, spellings)
        is_prose = bool(re.match(r"\s*(#|%|//)[^,;|\t]*$", line)) and 2 * len({*dict(found)}) <= len(cells)
        if is_prose or not suffices({name for name, _ in found}):
            continue
        below, units = _under_subheadings(lines[index + 1 :], units, spellings)
        rows = _rows_under(below, cells, separator_of(_bare(line)))
        if not rows:
            continue
        width = len(rows[0].cells)
        if width != len(cells):
            if not lenient or separator_of(_bare(line)) == " " or not any(map(_starts_as_number, rows[0].cells)):
                continue
            if width > len(cells) or max(place for _, place in found) >= width:
                raise source.error(
                    number,
                    f"the header has {len(cells)} names ({', '.join(cells)}), but line {rows[0].line} has {width} "
                    "values. Give each column one name.",
                )
        # Seconds and nanoseconds of one name are one time.
        in_seconds = {name for name, unit in zip(names, units, strict=True) if unit == "s" and lenient}
        found = [each for each in found if names[each[1]] not in in_seconds or units[each[1]] in ("s", None)]
        places = dict(reversed(found))
        rivals = {name: place for name, place in found if place != places[name]}
        header = Row(number, cells[:width])
        table = NamedTable(source, kind, header, names[:width], units[:width], places, rows, rivals, cells[width:])
        for name in () if lenient else rivals:
            table.require_one_column(name)
        require_equal_lengths(source, rows)
        return table
    return None


def read_any(source: Source, kind: str, spellings: Mapping[str, str]) -> NamedTable:
    """Read a table whatever its header says, or without one. Its cells may hold text, and no field has a place yet."""
    header = unread_header(source, kind, spellings)
    if header and (table := read_named(source, kind, {"any": ".*"}, bool, lenient=True)):
        return table
    lines = list(dropwhile(lambda line: not _is_row(line[1]), numbered_lines(source, kind, MAX_LINES)))
    first = without_comment(lines[0][1]) if lines else ""
    rows = _rows_under(lines, [""] * len(cells_of(first)), separator_of(first)) or read_rows(source, kind)
    require_equal_lengths(source, rows)
    return numbered_table(source, kind, rows)


def numbered_table(source: Source, kind: str, rows: list[Row]) -> NamedTable:
    titles = [f"column {place + 1}" for place in range(len(rows[0].cells))]
    return NamedTable(source, kind, Row(rows[0].line, titles), titles, [None] * len(titles), {}, rows)


def unread_header(source: Source, kind: str, spellings: Mapping[str, str]) -> Row | None:
    """The line that names the columns, for a table that `read_named` did not understand.

    A title or a comment is told from it by its count of words, its separators, and the fields that it names.
    """
    lines = numbered_lines(source, kind, MAX_LINES)[:_LINES_SEARCHED]
    rows = [without_comment(line).strip() for _, line in lines]
    if (first := next((index for index, row in enumerate(rows) if _is_row(row)), None)) is None:
        return None
    width, headers = len(cells_of(rows[first])), []
    for (number, line), uncommented in zip(lines[:first], rows, strict=False):
        cells = _header_cells(line)
        known = len(dict(_fields_among([name_and_unit(cell)[0] for cell in cells], spellings)))
        is_delimited = separator_of(_bare(line)) != " "
        if len(cells) == width > 1 and not _is_data(cells):
            is_header = bool(uncommented) or is_delimited or 2 * known >= width
        else:
            is_header = known >= 3 and 2 * known > len(cells)
        headers += [Row(number, cells)] if is_header else []
    return headers[0] if headers else None


def _is_row(line: str) -> bool:
    row = without_comment(line).strip()
    has_numbers = sum(map(_starts_as_number, cells_of(row))) >= 3 and separator_of(row) != " "
    return bool(row) and (has_numbers or not is_heading(row))


def _starts_as_number(cell: str) -> bool:
    return bool(re.match(r"[-+\[]?[.,]?\d", cell)) or is_nan(cell)


def _bare(line: str) -> str:
    return re.sub(r" +(?=[\[(])", "", re.sub(r"^\s*(#+|%+|//)", "", line))


def _header_cells(line: str) -> list[str]:
    return cells_of(_bare(line))


def _fields_among(names: list[str], spellings: Mapping[str, str]) -> list[tuple[str, int]]:
    return [
        (field, place)
        for place, name in enumerate(names)
        for field, pattern in spellings.items()
        if re.fullmatch(pattern, name)
    ]


def _under_subheadings(
    lines: list[tuple[int, str]], units: list[str | None], spellings: Mapping[str, str]
) -> tuple[list[tuple[int, str]], list[str | None]]:
    """The lines after any that give the columns' units or more names for them, and the units with those."""
    for index, (_, line) in enumerate(lines[:_MOST_SUBHEADINGS]):
        cells = [cell.strip("[]() ").lower() for cell in cells_of(re.sub(r"^\s*(#+|%+|//)", "", line))]
        if any(map(_starts_as_number, cells)):
            return lines[index:], units
        known, words = [_unit_of(cell) for cell in cells], [cell for cell in cells if cell.strip("-")]
        fits = len(cells) == len(units) or (len(cells) < len(units) and separator_of(line.lstrip("#% ")) != " ")
        if fits and any(known) and 2 * sum(map(bool, known)) >= len(words):
            stated = [unit or cell.strip("-") or None for unit, cell in zip(known, cells, strict=True)]
            units = [own or below for own, below in zip_longest(units, stated)]
        elif without_comment(line).strip() and len(_fields_among(cells, spellings)) < 2:
            return lines[index:], units
    return lines[_MOST_SUBHEADINGS:], units


def _is_data(cells: list[str]) -> bool:
    """Numbers alone are a header only if they count its columns, as pandas writes them."""
    numbers = [cell for cell in cells if cell]
    counts = len(numbers) > 2 and numbers == [str(count) for count in range(len(numbers))]
    return not counts and not re.search(r"[^\d\s.,eE+-]", "".join(numbers))


def epoch_unit(stamp: float) -> str | None:
    """The unit in which a stamp would be a date from 2001 to 2096, counted from 1970."""
    return next((unit for unit, seconds in UNITS["time"].items() if 1e9 <= stamp * seconds < 4e9), None)


def _unit_of(word: str) -> str | None:
    return next((unit for unit, pattern in _UNIT_SPELLINGS.items() if re.fullmatch(pattern, word)), None)


def name_and_unit(cell: str) -> tuple[str, str | None]:
    cell = re.sub(r"(?i)\b(time|timestamp)([mun]s)$", r"\1_\2", cell)
    bracketed = re.fullmatch(r"(.*?)\s*[\[(]\s*([^\d\s\])][^\])]*)[\])]", cell.lower())
    words = re.findall(r"[^\W_]+|°", bracketed[1] if bracketed else cell.lower())
    last = bracketed[2].strip() if bracketed else words[-1] if len(words) > 1 else ""
    unit = _unit_of(last) if bracketed or last != "px" else None  # without brackets, px may be a position
    return (
        ("_".join(words), unit or last.strip("-") or None)
        if bracketed
        else ("_".join(words[:-1] if unit else words), unit)
    )


def separator_of(line: str) -> str:
    """A comma separates only where nothing else does."""
    unquoted = re.sub(r'"[^"]*"', "x", line).strip()
    spaced = " " in unquoted and not re.search(r",\s|\s,|,,|^,|,$|,[^\s]*,|[^\d\s],|,\D", unquoted)
    return next((each for each in ";|\t" if each in unquoted), " " if spaced or "," not in unquoted else ",")


def cells_of(line: str, separator: str | None = None) -> list[str]:
    """Empty cells at the end are dropped."""
    line, separator = line.strip(" "), separator or separator_of(line)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split() if separator == " " else line.split(separator)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows_under(lines: list[tuple[int, str]], header: list[str], separator: str) -> list[Row]:
    """The rows, without comments and repeats of the header. Where a row has separators for them, cells may be empty."""
    rows = []
    for number, line in lines:
        line = without_comment(line)
        # The header's separator holds for every row that has it, whatever else a cell of text may hold.
        cells = cells_of(line, separator if _splits(line, separator, len(header)) else None)
        if len(cells) < len(header) <= len(re.findall(r"[,;|\t]", line)) + 1:
            cells += [""] * (len(header) - len(cells))
        if any(cell.strip("-=") for cell in cells) and cells != header:
            rows.append(Row(number, cells))
    return rows


def _splits(line: str, separator: str, columns: int) -> bool:
    """Under a header with commas, a row with as many semicolons or tabs has decimal commas."""
    if separator == " ":
        return len(line.split()) == columns and not re.search(r"[,;|](\s|$)|\s[,;|]", line)
    return separator in line and (separator != "," or max(map(line.count, ";\t")) < columns - 1)
