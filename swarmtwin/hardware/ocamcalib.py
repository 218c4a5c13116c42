"""OCamCalib's text files, read and written."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from swarmtwin.files.source import Source
from swarmtwin.files.table import Row, read_rows, require_width
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.hardware.lens import Lens, PolynomialLens

MAX_SIDE_PX = 4096
_MAX_COEFFICIENTS = 64
_CHECKED_SHARE = 0.7  # of the way to the nearer edges; in the corners, real files' polynomials part by several pixels
_MAX_DISAGREEMENT = 0.03


def read_ocamcalib(source: Source) -> Lens:
    rows = read_rows(source, "an OCamCalib calibration", max_lines=1000)
    if len(rows) != 5:
        raise source.error(
            rows[min(5, len(rows) - 1)].line,
            f"an OCamCalib calibration has 5 rows of numbers, but this file has {len(rows)}. "
            "Name the calib_results.txt that OCamCalib exports, or a YAML file of ROS or Kalibr.",
        )
    require_width(source, rows[2], [2], "the centre's row and column")
    require_width(source, rows[3], [3], "the affine parameters c, d and e")
    require_width(source, rows[4], [2], "the image's height and width")
    values = [
        _polynomial(source, rows[0]),
        _polynomial(source, rows[1]),
        *(np.array(row.cells, dtype=float) for row in rows[2:]),
    ]
    return polynomial_lens(source, values, [row.line for row in rows])


def polynomial_lens(source: Source, values: Sequence[FloatArray], lines: Sequence[int]) -> Lens:
    """From the two polynomials, the centre, the affine parameters and the size, each with its line in the file."""
    direct, inverse, centre, affine, size = values
    shape = checked_shape(source, lines[4], size)
    if np.abs(affine - [1, 0, 0]).max() > 0.5:
        raise source.error(lines[3], "the affine parameters are far from 1 0 0. Check the order of the rows.")
    if np.abs(centre - size / 2).max() > size.max():
        raise source.error(lines[2], "the centre lies far outside the image. Check the order of the rows.")
    lens = PolynomialLens(centre, affine, shape, direct, inverse)
    with np.errstate(all="ignore"):
        if not (direct[0] < 0 and lens.field > 0.05):
            raise source.error(lines[0], "these polynomials describe no lens that looks along −z. Calibrate it again.")
        radii = np.linspace(0, _CHECKED_SHARE * min(shape) / 2, 50)
        apart = np.abs(lens.radius_at(lens.angle_at(radii)) - radii).max()
    if not apart <= 1 + _MAX_DISAGREEMENT * radii[-1]:
        raise source.error(
            lines[1],
            f"the two polynomials describe different lenses: they disagree by {apart:.0f} px near the centre. "
            "The inverse must take the angle above the image plane, as OCamCalib's export does. Export it again.",
        )
    return lens


def checked_shape(source: Source, line: int, size: FloatArray) -> tuple[int, int]:
    if (size % 1).any() or size.min() < 16 or size.max() > MAX_SIDE_PX:
        raise source.error(line, f"height and width must be whole numbers from 16 to {MAX_SIDE_PX}. Correct them.")
    return int(size[0]), int(size[1])


def ocamcalib_text(lens: Lens) -> str:
    """A lens of another model gets fitted polynomials, without its tangential terms.

    UVDAR counts on each line's place.
    """
    if isinstance(lens, PolynomialLens):
        direct, inverse = lens.direct, lens.inverse
    else:
        angles = np.linspace(1e-3, lens.field, 500)
        radii = lens.radius_at(angles)
        direct = Polynomial.fit(radii, -radii / np.tan(angles), 10).convert().coef.astype(float)
        inverse = Polynomial.fit(angles - np.pi / 2, radii, 12).convert().coef.astype(float)
    parts = {
        "Direct polynomial: its length, then its coefficients": [len(direct), *direct.tolist()],
        "Inverse polynomial, likewise": [len(inverse), *inverse.tolist()],
        "Centre: row and column": lens.centre.tolist(),
        "Affine c, d and e": lens.affine.tolist(),
        "Height and width": lens.shape,
    }
    return "".join(f"# {title}\n\n{' '.join(map(repr, values))}\n\n" for title, values in parts.items())


def _polynomial(source: Source, row: Row) -> FloatArray:
    count, *coefficients = map(float, row.cells)
    if count != len(coefficients) or not 1 <= count <= _MAX_COEFFICIENTS:
        raise source.error(
            row.line,
            f"this row announces {count:g} coefficients and has {len(coefficients)}. "
            f"Start it with their number, at most {_MAX_COEFFICIENTS}.",
        )
    return np.array(coefficients)
