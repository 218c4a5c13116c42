"""Dictionary files: one sequence a row, as UVDAR loads them."""

from pathlib import Path

from swarmtwin.files.source import Source
from swarmtwin.files.table import Row, read_rows, require_equal_lengths
from swarmtwin.signals.dictionary import Dictionary
from swarmtwin.signals.words import MAX_LENGTH

MAX_SEQUENCES = 50_000


def load_dictionary(path: Path | str) -> Dictionary:
    """Read a file with one sequence a row, written as `0,0,1`, `0 0 1` or `001`."""
    return read_dictionary(Source.read(path))


def read_dictionary(source: Source, allow_shifts: bool = False) -> Dictionary:
    numbers = read_rows(source, "a dictionary", max_lines=MAX_SEQUENCES)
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


def dictionary_text(dictionary: Dictionary) -> str:
    return "".join(",".join(sequence) + "\n" for sequence in dictionary.sequences)


def _bits(source: Source, row: Row) -> list[str]:
    bits = list(row.cells[0]) if len(row.cells) == 1 else [f"{float(cell):g}" for cell in row.cells]
    for bit in bits:
        if bit not in ("0", "1"):
            raise source.error(row.line, f"{bit} is not a bit. A dictionary's rows hold only 0 and 1, as in 0,0,1,1.")
    return bits
