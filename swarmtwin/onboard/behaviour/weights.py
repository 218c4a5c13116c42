"""Symmetric 3×3 matrices by their rows, as covariances and as weights."""

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Axes, Vector, add, scale


@inlined
def isotropic(value: float) -> Axes:
    return (value, 0.0, 0.0), (0.0, value, 0.0), (0.0, 0.0, value)


@inlined
def plus(a: Axes, b: Axes, factor: float) -> Axes:
    return add(a[0], scale(b[0], factor)), add(a[1], scale(b[1], factor)), add(a[2], scale(b[2], factor))


@inlined
def along_and_across(direction: Vector, along: float, across: float) -> Axes:
    """across · I + (along − across) · u uᵀ, for a unit vector u."""
    outer = scale(direction, direction[0]), scale(direction, direction[1]), scale(direction, direction[2])
    return plus(isotropic(across), outer, along - across)
