"""The look of every figure: readable in print, and to the colour-blind."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import FuncNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from swarmtwin.files.output import new_files

# Okabe and Ito's palette. Lines also differ in marker and dashes, so that they survive grey print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vPX*"
_DASHES = ("-", "--", "-.", ":")

# Geometry is grey, and identification pale so that failures stand out. The others were spread as far apart as they go
# under all three kinds of colour blindness.
CAUSE_COLOURS = {
    "identified": "#A9D6F0",
    "out_of_range": "#FFFFFF",
    "out_of_view": "#CCCCCC",
    "occluded": "#777777",
    "too_dim": "#2F1989",
    "merged": "#9A43B4",
    "glare": "#DDB100",
    "acquiring": "#6B89AA",
    "clock_slip": "#E24D07",
    "bit_error": "#ADA54E",
    "track_lost": "#106A33",
    "overloaded": "#7E1D6C",
    "led_off": "#000000",
    "saturated": "#F0DE6E",
    "no_frame": "#444340",
    "undetected": "#65A1FF",
    "misread": "#F79189",
    "flicker": "#8018F0",
}

COLUMN_IN, COLUMN_TEXT_PT, COLUMN_DPI = 3.5, 8, 300  # of a figure for a paper
SUCCESS_TICKS = (0, 0.5, 0.8, 0.9, 0.95, 0.98, 1)
HALO = [withStroke(linewidth=3, foreground="white")]  # keeps a name legible on lines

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
}
_TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}  # publishers refuse Matplotlib's default, Type 3


@contextmanager
def styled() -> Iterator[None]:
    """Figures are built and saved inside this. It also serves as a decorator."""
    with mpl.rc_context(_STYLE):
        yield


class _PortableFigure(Figure):
    """A figure that a notebook shows and that is saved with TrueType fonts, however Matplotlib has been set up."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages embeds its fonts when it is closed, and the text of each page must be of the type in force then.
        with mpl.rc_context({} if isinstance(fname, PdfPages) else _TRUETYPE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def blank_figure(height: float, width: float = 9) -> Figure:
    return _PortableFigure(figsize=(width, height))


def success_scale() -> FuncNorm:
    """Most links lie above 85%, so the scale is stretched there."""
    return FuncNorm((lambda share: -np.log(1.03 - np.minimum(share, 1.02)), lambda at: 1.03 - np.exp(-at)), 0, 1)


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Any]]:
    """A figure 9 inches wide and its axes, row by row."""
    figure = blank_figure(height)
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
    figure.savefig(
        buffer, format=file_format, dpi=max(figure.dpi, _STYLE["savefig.dpi"]), bbox_inches="tight", pad_inches=0.05
    )
    return buffer.getvalue()


def save_figures(figures: Mapping[str, Figure], folder: Path, file_format: str, force: bool) -> None:
    with new_files(folder, force) as draft:
        for name, figure in figures.items():
            (draft / f"{name}.{file_format}").write_bytes(rendered(figure, file_format))
