from pathlib import Path

import matplotlib as mpl
from scenes import PROJECT

import swarmtwin


def test_a_figure_saved_from_python_has_truetype_fonts_and_changes_no_setting():
    figure = swarmtwin.figures.metric(swarmtwin.open_sweep(PROJECT / "tests/fixtures/v2-sweep"), "success")
    figure.savefig("a.pdf")
    figure.savefig("a.eps")
    pdf, eps = Path("a.pdf").read_bytes(), Path("a.eps").read_bytes()
    assert (b"/CIDFontType2" in pdf, b"/Type3" in pdf) == (True, False)
    assert (b"/FontType 42" in eps, b"/FontType 3" in eps) == (True, False)
    assert mpl.rcParams["pdf.fonttype"] == 3
