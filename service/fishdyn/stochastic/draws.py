"""Random numbers that are the same for a draw, however the draws are divided and ordered.

A *draw* is one realisation of everything that is random in a run. Each named quantity has its own
PCG64 stream, from the seed and the name. If a draw takes m of its numbers, draw k takes those from
position k m on. So draws can be made in chunks on any worker, and strategies that are compared see
the same ones (common random numbers). A longer run has a larger m, and so gets other noise.
"""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from fishdyn.numerics.kernels import EPSILON, Array, Indices

Draws = range | Indices
"""The numbers of some draws, in ascending order."""


def generator(seed: int, name: str) -> np.random.Generator:
    """The whole stream of a name, for work that is not divided by draws."""
    return np.random.Generator(_bits(seed, name))


def _bits(seed: int, name: str) -> np.random.PCG64:
    return np.random.PCG64([seed, int.from_bytes(hashlib.sha256(name.encode()).digest()[:16])])


def uniforms(seed: int, name: str, draws: Draws, per_draw: int = 1) -> Array:
    """Uniform numbers strictly between 0 and 1, with a row for each draw."""
    bits = _bits(seed, name)
    stream, numbers = np.random.Generator(bits), np.empty((len(draws), per_draw))
    next_draw = 0
    for first, end in _consecutive_stretches(draws):
        bits.advance((int(draws[first]) - next_draw) * per_draw)
        stream.random(out=numbers[first:end])
        next_draw = int(draws[end - 1]) + 1
    return numbers.clip(EPSILON, 1 - EPSILON, out=numbers)


def _consecutive_stretches(draws: Draws) -> Iterable[tuple[int, int]]:
    """Where in `draws` each stretch of consecutive numbers begins and ends."""
    gaps = [] if isinstance(draws, range) else (np.flatnonzero(np.diff(draws) > 1) + 1).tolist()
    return pairwise([0, *gaps, len(draws)]) if len(draws) else []


def lognormal_factors(seed: int, name: str, draws: Draws, per_draw: int, sigma: float) -> Array:
    """Factors exp(sigma Z - sigma²/2) for a standard normal Z. Their mean is 1.

    The shape is that of `uniforms`, from which Z comes by the inverse of its distribution function.
    """
    factors: Array = np.exp(sigma * ndtri(uniforms(seed, name, draws, per_draw)) - sigma**2 / 2)
    return factors


def median_factors(seed: int, name: str, draws: Draws, per_draw: int, sigmas: Array) -> Array:
    """Factors exp(sigma Z), with a sigma for each draw. Their median is 1."""
    factors: Array = np.exp(sigmas[:, None] * ndtri(uniforms(seed, name, draws, per_draw)))
    return factors


class JointSamples:
    """Equally likely rows of values, dealt to `draws` draws so that their order does not matter.

    The rows are sorted, and the draws pass through all of them as often as they can. The m draws
    left over are a stratified sample: each takes a random row from its own m-th of the sorted rows.
    So every row has the same expected weight. Both parts are shuffled, so that the first few draws
    are typical of the rest.
    """

    def __init__(self, columns: Mapping[str, Sequence[float]], draws: int, seed: int) -> None:
        self._names = sorted(columns)
        table = np.array([columns[name] for name in self._names], float)
        self._table = table[:, np.lexsort(table[::-1])]
        self.count = count = table.shape[1]
        left_over = draws % count
        self._in_whole_passes = draws - left_over
        # These names have a space, so no quantity of a model shares their random numbers.
        strata = uniforms(seed, "sample strata", range(left_over))[:, 0].argsort()
        places = strata + uniforms(seed, "sample places", range(left_over))[:, 0]
        rest = np.minimum(places * count / max(left_over, 1), count - 1).astype(int)
        one_pass = uniforms(seed, "sample order", range(count))[:, 0].argsort()
        self._rows = np.append(one_pass, rest)

    def of(self, draws: Draws) -> dict[str, Array]:
        """The values of these draws, by name."""
        numbers = np.arange(draws.start, draws.stop) if isinstance(draws, range) else draws
        past = numbers - self._in_whole_passes
        rows = self._rows[np.where(past < 0, numbers % self.count, self.count + past)]
        return dict(zip(self._names, self._table[:, rows], strict=True))
