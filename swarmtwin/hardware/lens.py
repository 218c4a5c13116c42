"""Lenses: where a ray lands, and back. The optical frame is right, down, forward, and pixels are (row, column).

Every model is a radius for each angle off axis, perhaps with tangential terms, and then an affine map to pixels.
Kernels read the first two from a table, so all models cost the same.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from numpy.polynomial.polynomial import polyval

from swarmtwin.foundations.arrays import BoolArray, FloatArray, Record, record
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector
from swarmtwin.foundations.records import Fields, Vector3, dtype_of

# The table is over the tangent of half the angle off axis, which needs no trigonometry. Interpolating in it costs
# under a thousandth of a pixel.
_TABLE_STEPS = 2048
_UNDISTORTION_STEPS = 12


class Projection(Fields):
    radii: Annotated[
        FloatArray, "f8", (_TABLE_STEPS + 2, 2)
    ]  # the radius, and the length that the tangential terms scale with
    steps_per_tangent: float
    tangential: Annotated[FloatArray, "f8", 2]
    affine: Vector3
    centre: Annotated[FloatArray, "f8", 2]
    rows: int
    columns: int
    min_cosine: float  # of the angle off axis


LENS = dtype_of(Projection)


@dataclass(frozen=True, eq=False)
class Lens(ABC):
    centre: FloatArray  # row, column
    affine: FloatArray  # c, d, e: a row is c·down + d·right, and a column e·down + right
    shape: tuple[int, int]  # rows, columns
    _: KW_ONLY
    rim_rad: float = math.pi  # the angle off axis at which the image circle ends

    @property
    @abstractmethod
    def field(self) -> float:
        """The largest angle off axis, in radians: that of the farthest corner, or less if the model turns back."""

    @abstractmethod
    def radius_at(self, angle: FloatArray) -> FloatArray:
        """In pixels."""

    @abstractmethod
    def back_project(self, pixels: FloatArray) -> FloatArray:
        """(..., 2) rows and columns to (..., 3) unit directions in the optical frame."""

    @abstractmethod
    def _zoomed(self, zoom: float) -> Self: ...

    def _tangential_at(self, angle: FloatArray) -> tuple[tuple[float, float], FloatArray]:
        """OpenCV's p₁ and p₂, and the length in pixels that they scale with."""
        return (0.0, 0.0), np.zeros_like(angle)

    @cached_property
    def packed(self) -> Record:
        steps_per_tangent = _TABLE_STEPS / math.tan(self.field / 2)
        angles = 2 * np.arctan(np.arange(_TABLE_STEPS + 2) / steps_per_tangent)
        tangential, lengths = self._tangential_at(angles)
        return record(
            LENS,
            radii=np.column_stack([self.radius_at(angles), lengths]),
            steps_per_tangent=steps_per_tangent,
            tangential=tangential,
            affine=self.affine,
            centre=self.centre,
            rows=self.shape[0],
            columns=self.shape[1],
            min_cosine=math.cos(min(self.field, self.rim_rad)),
        )

    @cached_property
    def pixel_rad(self) -> float:
        """The angle that a pixel on the optical axis spans."""
        return float(np.linalg.norm(np.diff(self.back_project(self.centre + np.array([[0, 0], [0, 1]])), axis=0)))

    @cached_property
    def rays(self) -> FloatArray:
        """(rows, columns, 3): the direction that each pixel looks in."""
        return self.back_project(np.moveaxis(np.indices(self.shape, float), 0, -1)).astype(np.float32)

    @cached_property
    def in_circle(self) -> BoolArray:
        """(rows, columns): whether each pixel lies within the image circle."""
        return self.rays[..., 2] >= math.cos(self.rim_rad)

    @cached_property
    def corner_px(self) -> float:
        """The radius of the farthest corner."""
        corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * self.shape - 0.5
        return float(np.linalg.norm(self._on_sensor(corners), axis=1).max())

    def resized(self, columns: int, rows: int) -> Self:
        """The same lens on a sensor as wide, with other pixels. A different height crops or extends the image."""
        zoom = columns / self.shape[1]
        centre = (self.centre - (np.array(self.shape) - 1) / 2) * zoom + (np.array([rows, columns]) - 1) / 2
        return replace(self._zoomed(zoom), centre=centre, shape=(rows, columns))

    def _on_sensor(self, pixels: FloatArray) -> FloatArray:
        c, d, e = self.affine
        return (pixels - self.centre) @ np.linalg.inv([[c, d], [e, 1]]).T


@dataclass(frozen=True, eq=False)
class PolynomialLens(Lens):
    """OCamCalib's model, which looks along −z."""

    direct: FloatArray  # radius in pixels to the ray's −z
    inverse: FloatArray  # angle off axis, less 90°, to radius in pixels

    @cached_property
    def field(self) -> float:
        angles = self.angle_at(np.linspace(0, self.corner_px, 2000))
        rising = (np.diff(angles) > 0) & (np.diff(self.radius_at(angles)) > 0)
        # A fitted inverse of high degree may wobble right at the centre, which is harmless.
        rising[:20] = True
        return float(angles[-1 if rising.all() else rising.argmin()])

    def angle_at(self, radius: FloatArray) -> FloatArray:
        return np.arctan2(radius, -polyval(radius, self.direct))

    def radius_at(self, angle: FloatArray) -> FloatArray:
        return polyval(angle - np.pi / 2, self.inverse)

    def back_project(self, pixels: FloatArray) -> FloatArray:
        down, right = np.moveaxis(self._on_sensor(pixels), -1, 0)
        rays = np.stack([right, down, -polyval(np.hypot(down, right), self.direct)], axis=-1)
        return rays / np.linalg.norm(rays, axis=-1, keepdims=True)

    def _zoomed(self, zoom: float) -> Self:
        return replace(
            self, direct=self.direct * zoom ** (1.0 - np.arange(len(self.direct))), inverse=self.inverse * zoom
        )


@dataclass(frozen=True, eq=False)
class ModelLens(Lens):
    """The models of OpenCV and Kalibr: an ideal projection, and then a distortion of its radius m."""

    model: str
    focal_px: float  # along a row
    ideal: Callable[[FloatArray], FloatArray]  # from the angle off axis to m
    numerator: Sequence[float] = ()  # m is multiplied by 1 + these times m², m⁴, …
    denominator: Sequence[float] = ()  # and divided likewise
    tangential: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def field(self) -> float:
        angles = np.linspace(0, 0.98 * np.pi, 8000)
        with np.errstate(all="ignore"):
            radii = self.radius_at(angles)
            usable = (np.diff(radii) > 0) & (radii[:-1] < 1.03 * self.corner_px)  # tangential terms reach a little out
        return float(angles[-1 if usable.all() else max(int(usable.argmin()) - 1, 0)])

    def radius_at(self, angle: FloatArray) -> FloatArray:
        m = self.ideal(angle)
        return self.focal_px * m * polyval(m * m, [1, *self.numerator]) / polyval(m * m, [1, *self.denominator])

    def back_project(self, pixels: FloatArray) -> FloatArray:
        """A pixel beyond the field gets the ray at its rim."""
        angles = np.linspace(0, self.field, 8000)
        radii, (p1, p2) = self.radius_at(angles), self.tangential
        seen = self._on_sensor(pixels) @ [1j, 1]  # right + i·down
        point = seen
        for _ in range(_UNDISTORTION_STEPS if p1 or p2 else 0):
            length = self._tangential_at(np.interp(np.abs(point), radii, angles))[1]
            point = seen - length * (
                2 * (p2 + 1j * p1) + (p2 - 1j * p1) * point**2 / np.maximum(np.abs(point), 1e-9) ** 2
            )
        angle, around = np.interp(np.abs(point), radii, angles), np.angle(point)
        return np.stack([np.sin(angle) * np.cos(around), np.sin(angle) * np.sin(around), np.cos(angle)], axis=-1)

    def _tangential_at(self, angle: FloatArray) -> tuple[tuple[float, float], FloatArray]:
        return self.tangential, self.focal_px * self.ideal(angle) ** 2

    def _zoomed(self, zoom: float) -> Self:
        return replace(self, focal_px=self.focal_px * zoom)


@inlined
def project(lens: Projection, point: Vector) -> tuple[float, float]:
    """The row and column of a point in the optical frame, in or beside the image; NaN outside the lens's field."""
    right, down, forward = point
    off_axis2 = right * right + down * down
    distance = math.sqrt(off_axis2 + forward * forward)
    if not forward > lens.min_cosine * distance:
        return math.nan, math.nan
    off_axis = max(math.sqrt(off_axis2), 1e-150)
    place = off_axis / (distance + forward) * lens.steps_per_tangent
    step, radii, p1, p2 = np.uint32(place), lens.radii, lens.tangential[0], lens.tangential[1]
    stretch = (radii[step, 0] + (place - step) * (radii[step + 1, 0] - radii[step, 0])) / off_axis
    shear = (radii[step, 1] + (place - step) * (radii[step + 1, 1] - radii[step, 1])) / off_axis**2
    stretch += 2 * shear * (p1 * down + p2 * right)
    down, right = down * stretch + p1 * shear * off_axis2, right * stretch + p2 * shear * off_axis2
    c, d, e = lens.affine[0], lens.affine[1], lens.affine[2]
    return c * down + d * right + lens.centre[0], e * down + right + lens.centre[1]


@inlined
def in_image(lens: Projection, row: float, column: float) -> bool:
    return -0.5 <= row < lens.rows - 0.5 and -0.5 <= column < lens.columns - 0.5
