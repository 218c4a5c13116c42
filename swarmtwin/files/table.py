"""Rows of numbers in a text file, as people and spreadsheets write them."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import FloatArray

MAX_LINES = 1_000_000
MAX_ROW_CHARACTERS = 10_000

_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE | re.ASCII)
# A spreadsheet's #VALUE! is a broken cell, and taken for a comment it would drop a row unseen. So would 50%.
_COMMENT = re.compile(r"#(?!N/A|NAME\?|DIV/0!|[A-Z]+!)|//|(?<!\d)%")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": " ", "\u200b": ""})


class Row(NamedTuple):
    line: int
    cells: list[str]


def numbered_lines(source: Source, kind: str, max_lines: int) -> list[tuple[int, str]]:
    """The lines that are not blank."""
    text = source.text(kind).translate(_LOOKALIKES)
    if text.count("\n") > max_lines:
        raise source.error(max_lines, f"{kind} may have up to {max_lines:,} lines. Shorten or thin it.")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    for number, line in lines:
        if len(line) > MAX_ROW_CHARACTERS:
            raise source.error(number, f"this line is too long for {kind}. Write one row on each line.")
    return lines


def without_comment(line: str) -> str:
    return _COMMENT.split(line, maxsplit=1)[0]


def read_rows(source: Source, kind: str, max_lines: int = MAX_LINES, allow_nan: bool = False) -> list[Row]:
    """The rows of numbers, still as text. Comments, blank lines and titles or headers above them are dropped."""
    lines: list[tuple[int, str]] = []
    for number, whole in numbered_lines(source, kind, max_lines):
        line = without_comment(whole.replace('"', "").replace("'", "")).strip().rstrip(",;| \t")
        if line and (lines or not is_heading(line)):
            lines.append((number, line))
    if not lines:
        raise source.error(1, f"there are no rows of numbers here, so this is not {kind}. Check the file's name.")
    rows = [Row(number, _split(line)) for number, line in lines]
    for row in rows:
        for cell in row.cells:
            if not (allow_nan and is_nan(cell)):
                check_number(source, row.line, cell, kind)
    return rows


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and math.isfinite(float(cell.replace(",", ".")))


def is_nan(cell: str) -> bool:
    return cell.lower() in ("nan", "-nan", "+nan")


def as_matrix(source: Source, rows: list[Row]) -> FloatArray:
    """The rows as one array, which they fill only if they are equally long."""
    require_equal_lengths(source, rows)
    return np.array([row.cells for row in rows], dtype=float)


def require_equal_lengths(source: Source, rows: list[Row]) -> None:
    first = rows[0]
    for row in rows:
        if len(row.cells) != len(first.cells):
            raise source.error(
                row.line,
                f"this row has {len(row.cells)} values, but line {first.line} has {len(first.cells)}. "
                "Give every row the same number.",
            )


def require_width(source: Source, row: Row, widths: Collection[int], expected: str) -> None:
    if len(row.cells) not in widths:
        raise source.error(row.line, f"this row has {len(row.cells)} values. Write {expected}.")


def is_heading(line: str) -> bool:
    """A title or header starts with a word or is mostly words. A row with one mistyped number is neither."""
    words = [word for word in re.split(r"[\s,;|]+", line) if word]
    numeric = sum(bool(_NUMBER.fullmatch(word)) for word in words)
    if len(words) == 1:
        letters = sum(not character.isdigit() for character in line)
        return not numeric and line[0] != "#" and (letters >= 3 or 2 * letters >= len(line))
    return numeric <= len(words) / 2 or (
        len(words[0]) > 2 and words[0].rstrip(":").isalpha() and numeric < len(words) - 1
    )


def _split(line: str) -> list[str]:
    """Cut a row into cells. A comma is a decimal comma only where something else separates the values."""
    if ";" in line or "|" in line:
        cells = re.split(r"\s*[;|]\s*", line)
    else:
        cells = line.split()
        if len(cells) == 1 or not all(_NUMBER.fullmatch(cell) and "," not in (cell[0], cell[-1]) for cell in cells):
            return re.split(r"\s*,\s*|\s+", line)
    # Beside decimal points, a comma must be something else. It stays, and is refused.
    return cells if "." in line else [cell.replace(",", ".") for cell in cells]


def check_number(source: Source, line: int, cell: str, kind: str) -> None:
    if not cell:
        raise source.error(line, "a value is missing between two separators. Fill it in.")
    if "," in cell or not _NUMBER.fullmatch(cell):
        raise source.error(
            line, f"{cell[:40]!r} is not a number, as {kind} needs. Correct it, or make its line a # comment."
        )
    if not math.isfinite(float(cell)):
        raise source.error(line, f"{cell[:40]} is not a finite number. Correct it or delete the row.")
