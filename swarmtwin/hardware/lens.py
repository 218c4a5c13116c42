"""OCamCalib's fisheye model. Its files order pixels (row, column) and look along −z; here z is forward."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval

from swarmtwin.arrays import FloatArray, Record, layout, record
from swarmtwin.compiled import inlined
from swarmtwin.files.source import Source
from swarmtwin.files.table import Row, read_rows, require_width
from swarmtwin.geometry import Vector

_MAX_COEFFICIENTS = 64
_MAX_SIDE_PX = 4096

# Projection reads the inverse polynomial from a table over the tangent of half the angle off axis, which needs no
# trigonometry. Interpolating in it costs under a thousandth of a pixel.
_TABLE_STEPS = 2048

LENS = layout(
    radii=("f8", _TABLE_STEPS + 2),
    steps_per_tangent="f8",
    affine=("f8", 3),
    centre=("f8", 2),
    rows="i8",
    columns="i8",
    min_cosine="f8",  # of the angle off axis
)


@dataclass(frozen=True, eq=False)
class Lens:
    direct: FloatArray  # radius in pixels to the ray's −z
    inverse: FloatArray  # angle off axis, less 90°, to radius in pixels
    centre: FloatArray  # row, column
    affine: FloatArray  # c, d, e
    shape: tuple[int, int]  # rows, columns

    @cached_property
    def field(self) -> float:
        """The largest angle off axis, in radians, at which the polynomials mean anything.

        That is the angle of the farthest corner, or less where either polynomial turns back first.
        """
        corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * self.shape - 0.5
        radii = np.linspace(0, np.linalg.norm(self._on_sensor(corners), axis=1).max(), 2000)
        angles = np.arctan2(radii, -polyval(radii, self.direct))
        rising = (np.diff(angles) > 0) & (np.diff(polyval(angles - np.pi / 2, self.inverse)) > 0)
        # A fitted inverse of high degree may wobble right at the centre, which is harmless.
        rising[:20] = True
        return float(angles[-1 if rising.all() else rising.argmin()])

    @cached_property
    def packed(self) -> Record:
        steps_per_tangent = _TABLE_STEPS / math.tan(self.field / 2)
        angles = 2 * np.arctan(np.arange(_TABLE_STEPS + 2) / steps_per_tangent)
        return record(
            LENS,
            radii=polyval(angles - np.pi / 2, self.inverse),
            steps_per_tangent=steps_per_tangent,
            affine=self.affine,
            centre=self.centre,
            rows=self.shape[0],
            columns=self.shape[1],
            min_cosine=math.cos(self.field),
        )

    @cached_property
    def pixel_rad(self) -> float:
        """The angle that a pixel on the optical axis spans."""
        return float(np.linalg.norm(np.diff(self.back_project(self.centre + np.array([[0, 0], [0, 1]])), axis=0)))

    @cached_property
    def rays(self) -> FloatArray:
        """(rows, columns, 3): the direction that each pixel looks in."""
        return self.back_project(np.moveaxis(np.indices(self.shape, float), 0, -1)).astype(np.float32)

    def back_project(self, pixels: FloatArray) -> FloatArray:
        """(..., 2) rows and columns to (..., 3) unit directions in the optical frame."""
        down, right = np.moveaxis(self._on_sensor(pixels), -1, 0)
        rays = np.stack([right, down, -polyval(np.hypot(down, right), self.direct)], axis=-1)
        return rays / np.linalg.norm(rays, axis=-1, keepdims=True)

    def resized(self, columns: int, rows: int) -> "Lens":
        """The same lens on a sensor as wide, with other pixels. A different height crops or extends the image."""
        zoom = columns / self.shape[1]
        centre = (self.centre - (np.array(self.shape) - 1) / 2) * zoom + (np.array([rows, columns]) - 1) / 2
        direct = self.direct * zoom ** (1.0 - np.arange(len(self.direct)))
        return replace(self, direct=direct, inverse=self.inverse * zoom, centre=centre, shape=(rows, columns))

    def _on_sensor(self, pixels: FloatArray) -> FloatArray:
        c, d, e = self.affine
        return (pixels - self.centre) @ np.linalg.inv([[c, d], [e, 1]]).T


@inlined
def project(lens: Record, point: Vector) -> tuple[float, float]:
    """The row and column of a point in the optical frame, in or beside the image; NaN outside the lens's field."""
    right, down, forward = point
    off_axis2 = right * right + down * down
    distance = math.sqrt(off_axis2 + forward * forward)
    if not forward > lens.min_cosine * distance:
        return math.nan, math.nan
    off_axis = max(math.sqrt(off_axis2), 1e-300)
    place = off_axis / (distance + forward) * lens.steps_per_tangent
    step = np.uint32(place)
    stretch = (lens.radii[step] + (place - step) * (lens.radii[step + 1] - lens.radii[step])) / off_axis
    down, right = down * stretch, right * stretch
    c, d, e = lens.affine[0], lens.affine[1], lens.affine[2]
    return c * down + d * right + lens.centre[0], e * down + right + lens.centre[1]


@inlined
def in_image(lens: Record, row: float, column: float) -> bool:
    return -0.5 <= row < lens.rows - 0.5 and -0.5 <= column < lens.columns - 0.5


def read_lens(source: Source) -> Lens:
    rows = read_rows(source, "an OCamCalib calibration", max_lines=1000)
    if len(rows) != 5:
        raise source.error(
            rows[min(5, len(rows) - 1)].line,
            f"an OCamCalib calibration has 5 rows of numbers, but this file has {len(rows)}. "
            "Name the calib_results.txt that OCamCalib exports.",
        )
    require_width(source, rows[2], [2], "the centre's row and column")
    require_width(source, rows[3], [3], "the affine parameters c, d and e")
    require_width(source, rows[4], [2], "the image's height and width")
    centre, affine, size = (np.array(row.cells, dtype=float) for row in rows[2:])
    if (size % 1).any() or size.min() < 16 or size.max() > _MAX_SIDE_PX:
        raise source.error(
            rows[4].line, f"height and width must be whole numbers from 16 to {_MAX_SIDE_PX}. Correct them."
        )
    if np.abs(affine - [1, 0, 0]).max() > 0.5:
        raise source.error(rows[3].line, "the affine parameters are far from 1 0 0. Check the order of the rows.")
    if np.abs(centre - size / 2).max() > size.max():
        raise source.error(rows[2].line, "the centre lies far outside the image. Check the order of the rows.")
    lens = Lens(
        _polynomial(source, rows[0]), _polynomial(source, rows[1]), centre, affine, (int(size[0]), int(size[1]))
    )
    with np.errstate(all="ignore"):
        if not (lens.direct[0] < 0 and lens.field > 0.05):
            raise source.error(
                rows[0].line, "these polynomials describe no lens that looks along −z. Calibrate it again."
            )
    return lens


def _polynomial(source: Source, row: Row) -> FloatArray:
    count, *coefficients = map(float, row.cells)
    if count != len(coefficients) or not 1 <= count <= _MAX_COEFFICIENTS:
        raise source.error(
            row.line,
            f"this row announces {count:g} coefficients and has {len(coefficients)}. "
            f"Start it with their number, at most {_MAX_COEFFICIENTS}.",
        )
    return np.array(coefficients)
