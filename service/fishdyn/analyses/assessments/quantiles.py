"""Equally likely draws as an answer gives them."""

import numpy as np

from fishdyn.analyses.assessments.schema import Credible, CredibleBand
from fishdyn.numerics.kernels import Array

_LEVELS = np.array([0.5, 0.025, 0.975])


def credible(draws: Array) -> Credible:
    value, low, high = np.quantile(draws, _LEVELS).tolist()
    return Credible(value=value, low=low, high=high)


def band(draws: Array) -> CredibleBand:
    """From an array with the shape (draws, times)."""
    value, low, high = np.quantile(np.sort(draws.T), _LEVELS, axis=1).tolist()
    return CredibleBand(value=value, low=low, high=high)


def thinned(draws: Array, count: int) -> list[float]:
    """So many of them, evenly spaced in their order."""
    values: list[float] = draws[
        ((np.arange(count) + 0.5) * len(draws) / count).astype(int)
    ].tolist()
    return values
