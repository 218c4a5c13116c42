"""The mean of vectors by weighted least squares. A weight is a symmetric 3×3 matrix, given by its rows."""

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Axes, Vector, add, into, inverse, scale

Opinions = tuple[Axes, Vector]  # the sum of the weights, and the weighted sum of the vectors


@inlined
def _plus(a: Axes, b: Axes, factor: float) -> Axes:
    return add(a[0], scale(b[0], factor)), add(a[1], scale(b[1], factor)), add(a[2], scale(b[2], factor))


@inlined
def _isotropic(value: float) -> Axes:
    return (value, 0.0, 0.0), (0.0, value, 0.0), (0.0, 0.0, value)


@inlined
def along_and_across(direction: Vector, along: float, across: float) -> Axes:
    """Return across · I + (along − across) · u uᵀ, for a unit vector u."""
    outer = scale(direction, direction[0]), scale(direction, direction[1]), scale(direction, direction[2])
    return _plus(_isotropic(across), outer, along - across)


@inlined
def no_opinion(sigma: float) -> Opinions:
    """Start a mean from the prior that it is 0, with this standard deviation."""
    return _isotropic(1 / sigma**2), (0.0, 0.0, 0.0)


@inlined
def counted_in(opinions: Opinions, value: Vector, weight: Axes) -> Opinions:
    weights, weighted_sum = opinions
    return _plus(weights, weight, 1.0), add(weighted_sum, into(weight, value))


@inlined
def mean_of(opinions: Opinions) -> Vector:
    weights, weighted_sum = opinions
    return into(inverse(weights), weighted_sum)
