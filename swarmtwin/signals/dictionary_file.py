"""Dictionary files: one sequence a row, as UVDAR loads them."""

import re
from pathlib import Path

import numpy as np

from swarmtwin.files.headers import NamedTable, read_named
from swarmtwin.files.source import Source
from swarmtwin.files.table import Row, check_number, read_rows, require_equal_lengths
from swarmtwin.signals.dictionary import Dictionary
from swarmtwin.signals.packed_bits import MAX_LENGTH

MAX_SEQUENCES = 50_000
_KIND = "a dictionary"
_SPELLINGS = {
    "id": r"((signal|sequence|seq|led|marker)_?)?id|index|idx|row|no|nr|number",
    "sequence": r"sequence|seq|bits|code|pattern|signal|word",
    **{str(bit): rf"(b|bit|s|f|frame|c)?_?0?{bit}" for bit in range(MAX_LENGTH + 1)},
}


def load_dictionary(path: Path | str) -> Dictionary:
    """Read a file with one sequence a row, written as `0,0,1`, `0 0 1` or `001`."""
    return read_dictionary(Source.read(path))


def read_dictionary(source: Source, allow_shifts: bool = False) -> Dictionary:
    table = dictionary_table(source)
    numbers = _rows_by_header(table) if table else read_rows(source, _KIND, max_lines=MAX_SEQUENCES)
    rows = [Row(row.line, _bits(source, row)) for row in numbers]
    require_equal_lengths(source, rows)
    if not 2 <= len(rows[0].cells) <= MAX_LENGTH:
        raise source.error(
            rows[0].line, f"this sequence has {len(rows[0].cells)} bits. Write from 2 to {MAX_LENGTH} on each row."
        )
    dictionary = Dictionary.of("".join(row.cells) for row in rows)
    if not allow_shifts and (pairs := dictionary.shifted_pairs()):
        earlier, later = pairs[0]
        raise source.error(
            rows[later].line,
            f"sequence {later} is a shift of sequence {earlier} on line {rows[earlier].line}, "
            "so no receiver can tell them apart. Remove one of them.",
        )
    return dictionary


def dictionary_table(source: Source) -> NamedTable | None:
    """The file by its header, if that names a column of IDs or of whole sequences, or numbers the bits."""
    return read_named(source, _KIND, _SPELLINGS, _is_header, MAX_SEQUENCES)


def _is_header(found: set[str]) -> bool:
    return "id" in found or "sequence" in found or found >= {"1", "2"}


def _rows_by_header(table: NamedTable) -> list[Row]:
    """In the order of their IDs, which must be the rows' numbers since that is what UVDAR goes by."""
    bits = [table.places[name] for name in sorted(filter(str.isdecimal, table.places), key=int)]
    others = [place for place in range(len(table.names)) if place != table.places.get("id") and table.names[place]]
    if "sequence" in table:
        rows = [Row(row.line, [re.sub(r"[\s,;\[\]]", "", row.cells[table.places["sequence"]])]) for row in table.rows]
    else:
        rows = [
            Row(row.line, [row.cells[place] for place in (bits if len(bits) > 1 else others)]) for row in table.rows
        ]
    for row in rows:
        for cell in row.cells:
            check_number(table.source, row.line, cell, _KIND)
    if "id" not in table:
        return rows
    ids = table.numbers("id")
    for expected, index in enumerate(np.argsort(ids, kind="stable")):
        if ids[index] != expected:
            raise table.source.error(
                rows[index].line,
                f"this row has ID {ids[index]:g}, but {expected} is next. Number them 0, 1, 2 and so on.",
            )
    return [rows[index] for index in np.argsort(ids)]


def dictionary_text(dictionary: Dictionary) -> str:
    return "".join(",".join(sequence) + "\n" for sequence in dictionary.sequences)


def _bits(source: Source, row: Row) -> list[str]:
    bits = list(row.cells[0]) if len(row.cells) == 1 else [f"{float(cell):g}" for cell in row.cells]
    for bit in bits:
        if bit not in ("0", "1"):
            raise source.error(row.line, f"{bit} is not a bit. A dictionary's rows hold only 0 and 1, as in 0,0,1,1.")
    return bits
