"""Which points of a line are needed to draw it. Each costs a page time whenever it redraws."""

from collections.abc import Sequence

import numpy as np

_STRETCHES = 500
"""More than a panel has pixels across."""
_FEW, _MOST_ROUNDS = 150, 20
_UNSEEN = 3e-4
"""A share of an axis: under a sixth of a pixel."""


def thinned(x: Sequence[float], y: Sequence[float | None]) -> list[int]:
    """The places of the points to keep: of a long line, each stretch's ends and extremes."""
    if len(x) <= 4 * _STRETCHES:
        return list(range(len(x)))
    length = -(-len(x) // _STRETCHES)
    places = np.arange(-(-len(x) // length) * length).clip(max=len(x) - 1).reshape(-1, length)
    points = np.array([x, y], float)[:, places]
    extremes = places[np.arange(len(places)), [*points.argmin(axis=2), *points.argmax(axis=2)]]
    kept: list[int] = np.union1d(extremes, places[:, [0, -1]]).tolist()
    return kept


def simplified(x: Sequence[float], y: Sequence[float], spans: Sequence[float]) -> list[int]:
    """The same without those that straight lines pass through, by Douglas and Peucker's method.

    `spans` are the axes' lengths, or infinity for one that will fit the data.
    """
    places = thinned(x, y)
    points = np.array([x, y], float)[:, places]
    if len(places) <= _FEW or not np.isfinite(points).all():
        return places
    allowed = _UNSEEN * np.minimum(np.ptp(points, axis=1), spans)
    along, points = (
        np.array(places),
        (points - points[:, :1]) / np.where(allowed, allowed, 1)[:, None],
    )
    kept = np.isin(along, along[[0, -1]])
    for _ in range(_MOST_ROUNDS):
        misses = np.max([abs(np.interp(along, along[kept], row[kept]) - row) for row in points], 0)
        if misses.max() <= 1:
            return [places[k] for k in np.flatnonzero(kept)]
        worst = np.maximum.reduceat(misses, np.flatnonzero(kept))[kept.cumsum() - 1]
        kept |= (misses == worst) & (misses > 1)
    return places
