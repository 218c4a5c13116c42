"""The places in a generated formation."""

from math import ceil

import numpy as np

from swarmtwin.foundations.arrays import FloatArray


def places(shape: str, size: int, spacing_m: float, rng: np.random.Generator) -> FloatArray:
    """(size, 3) places, centred on the origin as seen from above, the lowest at height 0."""
    index = np.arange(size)
    unit = np.zeros((size, 3))
    if shape == "line":
        unit[:, 1] = index
    elif shape == "grid":
        unit[:, 0], unit[:, 1] = np.divmod(index, ceil(size**0.5))
    elif shape == "lattice":
        side = ceil(size ** (1 / 3) - 1e-9)
        unit[:, 2], unit[:, 0], unit[:, 1] = np.unravel_index(index, (side, side, side))
    elif shape == "ring":
        angle, radius = 2 * np.pi * index / size, 0.5 / np.sin(np.pi / max(size, 2))
        unit[:, 0], unit[:, 1] = radius * np.cos(angle), radius * np.sin(angle)
    elif shape == "wedge":
        rank = (index + 1) // 2 * np.sqrt(0.5)
        unit[:, 0], unit[:, 1] = -rank, np.where(index % 2, rank, -rank)
    else:
        unit[:, :2] = _random_disc(size, rng)
    unit[:, :2] -= unit[:, :2].mean(axis=0)
    return unit * spacing_m


def scatter(size: int, radius_m: float, rng: np.random.Generator) -> FloatArray:
    """(size, 3) offsets, uniform in a ball. A larger swarm keeps those of a smaller one."""
    # The first three coordinates of a uniform point on the 5D sphere are uniform in the 3D ball.
    draws = rng.normal(size=(size, 5))
    return radius_m * draws[:, :3] / np.linalg.norm(draws, axis=1, keepdims=True)


def _random_disc(size: int, rng: np.random.Generator) -> FloatArray:
    """Points at least 1 apart, thrown into a disc with two units of area for each: well short of a jam at 1.44."""
    points = np.zeros((size, 2))
    placed, misses = 1, 0
    while placed < size:
        radius = np.sqrt(2 * size / np.pi * rng.random()) + 0.01 * misses
        angle = rng.uniform(0, 2 * np.pi)
        points[placed] = radius * np.cos(angle), radius * np.sin(angle)
        fits = np.square(points[:placed] - points[placed]).sum(axis=1).min() >= 1
        placed, misses = placed + fits, 0 if fits else misses + 1
    return points
