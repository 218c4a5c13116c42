"""Text and tables for the terminal. Users' text always goes in as `Text`, never as markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from swarmtwin.foundations.errors import printable


def plain(text: object, style: str = "") -> Text:
    return Text(printable(text), style)


def table(headers: Sequence[str], rows: Iterable[Iterable[object]], left: Sequence[int] = (0,)) -> Table:
    """The columns numbered in `left` hold words, and the others numbers."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), header_style="bold")
    for index, header in enumerate(headers):
        result.add_column(plain(header), justify="left" if index in left else "right", overflow="fold")
    for row in rows:
        result.add_row(*map(plain, row))
    return result


def facts(pairs: Iterable[tuple[str, object]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold")
    grid.add_column(overflow="fold")
    for label, value in pairs:
        grid.add_row(plain(label), plain(value))
    return grid
