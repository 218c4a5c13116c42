"""Tables as a notebook shows them."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

_MOST_ROWS = 60


def html_table(caption: str, columns: Mapping[str, Sequence[Any]]) -> str:
    rows = list(zip(*columns.values(), strict=True))
    caption += f" (the first {_MOST_ROWS} of {len(rows):,} rows)" if len(rows) > _MOST_ROWS else ""
    head = "".join(f"<th>{escape(name)}</th>" for name in columns)
    body = "".join(f"<tr>{''.join(f'<td>{_cell(value)}</td>' for value in row)}</tr>" for row in rows[:_MOST_ROWS])
    return f"<table><caption>{escape(caption)}</caption><tr>{head}</tr>{body}</table>"


def _cell(value: Any) -> str:
    return "–" if value is None else f"{value:.4g}" if isinstance(value, float) else escape(str(value))
