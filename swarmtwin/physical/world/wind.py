"""Wind: a mean, and gusts that are a smooth random field carried along by it."""

import math
from typing import Annotated

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records, boxed, record
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, add, dot, scale, vector
from swarmtwin.foundations.records import Fields, Vector3, dtype_of
from swarmtwin.scenario.surroundings import Wind

_WAVES = 24


class WindField(Fields):
    mean: Vector3
    amplitude: Annotated[FloatArray, "f8", (_WAVES, 3)]
    wave_vector: Annotated[FloatArray, "f8", (_WAVES, 3)]
    frequency: Annotated[FloatArray, "f8", _WAVES]
    phase: Annotated[FloatArray, "f8", _WAVES]
    waves: int


_FIELD = dtype_of(WindField)


def wind_field(wind: Wind, origin_m: FloatArray, rng: np.random.Generator) -> Records:
    """Waves whose lengths and strengths follow Kolmogorov's law, from 8 gust sizes down to a tenth of one."""
    towards = np.radians(wind.towards_deg)
    mean = wind.speed_mps * np.array([np.cos(towards), np.sin(towards), 0.0])
    lengths = wind.gust_size_m * np.geomspace(8, 0.1, _WAVES)
    directions = rng.normal(size=(_WAVES, 3))
    wave_vector = 2 * np.pi * directions / (np.linalg.norm(directions, axis=1) * lengths)[:, None]
    amplitude = rng.normal(size=(_WAVES, 3)) * np.cbrt(lengths)[:, None]
    amplitude *= wind.gust_mps * np.array([1, 1, 0.5]) / np.sqrt(np.square(amplitude).sum(axis=0) / 2)
    # Eddies also turn over by themselves, so there are gusts in still air too.
    frequency = wave_vector @ mean + rng.choice([-2, 2], _WAVES) * np.pi * wind.gust_mps / lengths
    phase = rng.uniform(0, 2 * np.pi, _WAVES) - wave_vector @ origin_m
    waves = _WAVES if wind.gust_mps else 0
    return boxed(
        record(
            _FIELD,
            mean=mean,
            amplitude=amplitude,
            wave_vector=wave_vector,
            frequency=frequency,
            phase=phase,
            waves=waves,
        )
    )


@inlined
def wind_at(field: WindField, position: Vector, time_s: float) -> Vector:
    velocity = vector(field.mean)
    for wave in range(field.waves):
        angle = dot(vector(field.wave_vector[wave]), position) - field.frequency[wave] * time_s + field.phase[wave]
        velocity = add(velocity, scale(vector(field.amplitude[wave]), math.sin(angle)))
    return velocity
