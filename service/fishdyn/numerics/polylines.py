"""How near a point is to a line through given points."""

import numpy as np

from fishdyn.numerics.kernels import Array


def nearest_on_chords(points: Array, point: Array) -> tuple[Array, Array, Array]:
    """For each chord from one of `points` to the next: how far along it the nearest place to
    `point` is, as a share; the distance there; and the chord's length."""
    chords, offsets = points[1:] - points[:-1], point - points[:-1]
    squares = (chords * chords).sum(axis=-1)
    shares = ((offsets * chords).sum(axis=-1) / (squares + 1e-300)).clip(0, 1)
    misses = offsets - shares[..., None] * chords
    return shares, np.sqrt((misses * misses).sum(axis=-1)), np.sqrt(squares)


def distance_to_path(points: Array, point: Array) -> float:
    return float(nearest_on_chords(points, point)[1].min())
