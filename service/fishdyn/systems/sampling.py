"""Repeatable points spread over many decades, at which to start a search or probe a function."""

from functools import lru_cache

import numpy as np

from fishdyn.numerics.kernels import Array, Flags

GENERIC_SHARE = 0.382
"""A share of an interval that is no round number, so a special value is unlikely to lie there."""

_SPREADS = (0.3, 0.6, 1.0, 0.5, 2.0, 1.0, 4.0, 1.5)
"""The standard deviation of each point in turn, in decades. Near and far points alternate, so that
even a few points hold both."""


def scatter(count: int, sizes: Array, positive: Flags) -> Array:
    """`count` rows of values around `sizes`, the same on every call.

    Each value is its size times 10^d, where d is normal. Half of the variance of d is shared by a
    row, so that some points are large or small in every coordinate at once. A coordinate that need
    not be `positive` gets a random sign.
    """
    return sizes * _factors(count, positive.tobytes())


@lru_cache(maxsize=512)
def _factors(count: int, flags: bytes) -> Array:
    """The factors 10^d with their signs. `flags` has the bytes of `positive`."""
    positive, dimension = np.frombuffer(flags, bool), len(flags)
    random = np.random.default_rng(dimension)
    own = random.normal(size=(count, dimension))
    shared = random.normal(size=(count, 1))
    decades = (own + shared) / np.sqrt(2) * np.resize(_SPREADS, count)[:, None]
    signs = random.choice([-1.0, 1.0], (count, dimension))
    factors: Array = 10**decades * np.where(positive, 1.0, signs)
    return factors
