"""What a terminal shows: summaries, tables and the live view."""

from swarmtwin.report.terminal.layout import facts, plain, table
from swarmtwin.report.terminal.summaries import (
    dictionary_summary,
    links_table,
    reception_summary,
    run_summary,
    sweep_summary,
    sweep_table,
)

__all__ = [
    "dictionary_summary",
    "facts",
    "links_table",
    "plain",
    "reception_summary",
    "run_summary",
    "sweep_summary",
    "sweep_table",
    "table",
]
