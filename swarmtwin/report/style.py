"""The look of every figure: readable in print, and to the colour-blind."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from swarmtwin.files.output import new_files

# Okabe and Ito's palette. Lines also differ in marker and dashes, so that they survive grey print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vPX*"
_DASHES = ("-", "--", "-.", ":")

# Geometry is grey, and identification pale so that failures stand out. The others were spread as far apart as they go
# under all three kinds of colour blindness.
CAUSE_COLOURS = {
    "identified": "#CDE8F6",
    "out_of_range": "#FFFFFF",
    "out_of_view": "#CCCCCC",
    "occluded": "#777777",
    "too_dim": "#332288",
    "merged": "#AA4499",
    "glare": "#EECC00",
    "acquiring": "#44AA99",
    "clock_slip": "#D55E00",
    "bit_error": "#999933",
    "track_lost": "#117733",
    "overloaded": "#882255",
    "led_off": "#000000",
    "saturated": "#FFEE99",
    "no_frame": "#444444",
    "undetected": "#6699FF",
    "misread": "#FF99AA",
}

_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "text.parse_math": False,  # a user's value may hold dollar signs
    "savefig.dpi": 150,
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Figures are built and saved inside this. It also serves as a decorator."""
    with mpl.rc_context(_STYLE):
        yield


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Any]]:
    """A figure 9 inches wide and its axes, row by row."""
    figure = Figure(figsize=(9, height))
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def series_style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


@styled()
def rendered(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format)
    return buffer.getvalue()


def save_figures(figures: Mapping[str, Figure], folder: Path, file_format: str, force: bool) -> None:
    with new_files(folder, force) as draft:
        for name, figure in figures.items():
            (draft / f"{name}.{file_format}").write_bytes(rendered(figure, file_format))
