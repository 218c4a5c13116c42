"""How brightly an LED shines in each direction."""

import math

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, dot, rotation_matrix, vector
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.scenario.hardware import Led

DIRECTIONAL, _RING, OMNI = range(3)


class Radiator(Fields):
    """At its brightest, in mw/sr."""

    kind: int
    axis: Vector3
    intensity: float


RADIATOR = dtype_of(Radiator)
Radiators = Rows[Radiator]


def radiator(led: Led, power_mw: float) -> tuple[int, FloatArray, float]:
    """Each pattern is scaled so that it sums to `power_mw` over the sphere."""
    axes = rotation_matrix(0, math.radians(led.pitch_deg), math.radians(led.yaw_deg))
    if led.kind == "directional":
        return DIRECTIONAL, axes[:, 0], power_mw / math.pi
    if led.kind == "ring":
        return _RING, axes[:, 2], power_mw / math.pi**2
    return OMNI, axes[:, 2], power_mw / (4 * math.pi)


@inlined
def radiance(led: Radiator, direction: Vector) -> tuple[float, bool]:
    """An LED's intensity in mW/sr along a unit direction of its owner's frame, and whether it faces that way."""
    cosine = dot(vector(led.axis), direction)
    if led.kind == DIRECTIONAL:
        share = max(cosine, 0.0)
    else:
        share = math.sqrt(max(1 - cosine * cosine, 0.0)) if led.kind == _RING else 1.0
    return led.intensity * share, share > 1e-9
