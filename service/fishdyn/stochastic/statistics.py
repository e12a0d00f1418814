"""Statistics of an ensemble of runs, in memory that does not grow with the number of draws.

Each chunk of draws is summarised alone, and the summaries are pooled. Counts, means and variances
pool exactly. Quantiles pool approximately, to about 1% in rank, by a method of our own.

Chan, T. F., Golub, G. H. and LeVeque, R. J. (1983). Algorithms for computing the sample variance:
analysis and recommendations. The American Statistician 37(3), 242–247.
Hyndman, R. J. and Fan, Y. (1996). Sample quantiles in statistical packages. The American
Statistician 50(4), 361–365.
Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference. Journal
of the American Statistical Association 22(158), 209–212.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fishdyn.numerics.integration.driver import Solution
from fishdyn.numerics.kernels import Array, Indices

_PROBABILITIES = np.linspace(0, 1, 41)
"""A sketch keeps the quantiles at every 2.5%. More would pool better, and take more memory."""
_REPORTED = {"q05": 2, "q25": 10, "q50": 20, "q75": 30, "q95": 38}
"""The index among those of each quantile that is reported."""
_POOLING_POINTS = 2_053
"""The size of the sample through which quantiles are pooled. It is a prime, so that equal chunks
are not all sampled at the same probabilities."""
_POOLING_ROWS = 32
"""The quantities that are pooled at a time, so that their samples stay in the processor's cache."""
_MOST_LISTED = 65_536
"""The most draws that `Casualties` lists."""
_NORMAL_97_5 = 1.959963984540054
"""The 97.5% quantile of the standard normal distribution."""


def _interpolate(matrix: Array, positions: Array) -> Array:
    """The columns of a matrix at fractional `positions` from 0, by linear interpolation."""
    last = matrix.shape[1] - 1
    positions = positions.clip(0, last)
    below = positions.astype(np.int64)
    low = matrix.take(below, axis=1)
    between: Array = matrix.take(np.minimum(below + 1, last), axis=1)
    between -= low
    between *= positions - below
    between += low
    return between


def _hazen_quantiles(rows: Array) -> Array:
    """The quantiles of each row, with the k-th smallest of n at the probability (k - 1/2)/n.

    This is definition 5 of Hyndman and Fan (1996). It sorts the rows in place.
    """
    rows.sort(axis=1)
    return _interpolate(rows, _PROBABILITIES * rows.shape[1] - 0.5)


@dataclass
class Sketch:
    """A summary of fixed size of the samples of many quantities, with a row for each quantity."""

    count: int
    """The size of each sample."""
    means: Array
    squares: Array
    """The sums of squared deviations from the means."""
    quantiles: Array
    """A column for each of the probabilities 0, 2.5%, ..., 100%."""

    @classmethod
    def of(cls, rows: Array) -> Self:
        """The sketch of samples with a column for each draw. It overwrites `rows`.

        The data are shifted by their medians, so that the sum of squares loses little to
        cancellation (Chan, Golub and LeVeque 1983).
        """
        count = rows.shape[1]
        quantiles = _hazen_quantiles(rows)
        medians = quantiles[:, _REPORTED["q50"]]
        rows -= medians[:, None]
        shifts = rows.mean(axis=1)
        squares = np.einsum("ij,ij->i", rows, rows) - count * shifts**2
        return cls(count, medians + shifts, squares.clip(0), quantiles)

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        """The sketch of the parts' samples together.

        The sum of squares is Σ S_k + Σ n_k (m_k - m)², for parts with sizes n_k, means m_k and sums
        S_k. The quantiles are those of a systematic sample: evenly spaced ranks are dealt to the
        parts laid end to end, and each is read from its part's interpolated quantile function.
        """
        if len(parts) == 1:
            return parts[0]
        counts = np.array([part.count for part in parts])
        shifts = np.array([part.means - parts[0].means for part in parts])
        shift = counts @ shifts / counts.sum()
        squares = sum(part.squares for part in parts) + counts @ (shifts - shift) ** 2
        ranks = (np.arange(_POOLING_POINTS) + 0.5) / _POOLING_POINTS * counts.sum()
        kept, positions = len(_PROBABILITIES), []
        for number, before in enumerate(counts.cumsum() - counts):
            probabilities = (ranks - before) / counts[number]
            probabilities = probabilities[(probabilities >= 0) & (probabilities < 1)]
            positions.append(number * kept + probabilities * (kept - 1))
        sampled, quantiles = np.concatenate(positions), np.empty_like(parts[0].quantiles)
        for first in range(0, len(quantiles), _POOLING_ROWS):
            rows = slice(first, first + _POOLING_ROWS)
            end_to_end = np.hstack([part.quantiles[rows] for part in parts])
            quantiles[rows] = _hazen_quantiles(_interpolate(end_to_end, sampled))
        return cls(int(counts.sum()), parts[0].means + shift, squares, quantiles)

    def figures(self) -> dict[str, Array]:
        """The mean, the sample standard deviation and the reported quantiles of each quantity."""
        moments = {"mean": self.means, "sd": np.sqrt(self.squares / max(self.count - 1, 1))}
        return moments | {name: self.quantiles[:, index] for name, index in _REPORTED.items()}


class Casualties(NamedTuple):
    """The draws that went wrong, which is all that the search for a level needs of its runs."""

    total: int
    listed: Indices | None
    """Their numbers in ascending order, unless they are too many to keep."""

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        """The parts must be in the order of their draws."""
        total = sum(part.total for part in parts)
        lists = [part.listed for part in parts if part.listed is not None]
        return cls(total, np.concatenate(lists) if total <= _MOST_LISTED else None)


class LossCounts(NamedTuple):
    """The losses of stocks in the runs that did not fail."""

    draws: int
    """How many runs lost any stock."""
    by_kind: Indices
    """How many lost each stock (a column) in each way (a row). A run counts in one row only."""

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        return cls(sum(part.draws for part in parts), np.sum([p.by_kind for p in parts], axis=0))


@dataclass
class EnsembleStatistics:
    """What is kept of the runs on some draws.

    A run *collapses* when a stock meets its floor, and *fails* if it cannot be run to the end.
    """

    draws: int
    collapses: Indices
    """How many runs have collapsed or failed by each output time."""
    collapses_by_floor: Indices
    """In how many runs each floor was met."""
    losses: LossCounts | None
    """None if they were not counted."""
    failed: int
    failed_before_collapse: int
    """How many of the failed runs had not collapsed, so that it is unknown whether they would."""
    first_failure: Solution | None
    negative_pulse: int
    """The number of a pulse that had a negative amount to add in any run, or -1."""
    sketch: Sketch | None
    """The outputs of the runs that did not fail, if there are any."""

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        sketches = [part.sketch for part in parts if part.sketch]
        losses = [part.losses for part in parts if part.losses]
        return cls(
            sum(part.draws for part in parts),
            np.sum([part.collapses for part in parts], axis=0),
            np.sum([part.collapses_by_floor for part in parts], axis=0),
            LossCounts.pooled(losses) if losses else None,
            sum(part.failed for part in parts),
            sum(part.failed_before_collapse for part in parts),
            next((part.first_failure for part in parts if part.first_failure), None),
            max(part.negative_pulse for part in parts),
            Sketch.pooled(sketches) if sketches else None,
        )

    @property
    def collapse_share(self) -> float:
        """The share of the runs that collapsed or failed."""
        return float(self.collapses[-1] / self.draws)

    @property
    def loss_share(self) -> float:
        """The share of the runs that lost a stock or failed."""
        assert self.losses is not None
        return (self.losses.draws + self.failed) / self.draws

    def collapse_interval(self, independent_draws: int) -> list[float]:
        return self._interval(self.collapse_share, self.failed_before_collapse, independent_draws)

    def loss_interval(self, independent_draws: int) -> list[float]:
        return self._interval(self.loss_share, self.failed, independent_draws)

    def _interval(self, share: float, doubtful: int, independent_draws: int) -> list[float]:
        """A share's 95% interval. Its lower end leaves out the runs that count only as failures."""
        low, _ = wilson_interval(share - doubtful / self.draws, independent_draws)
        _, high = wilson_interval(share, independent_draws)
        return [low, high]


def wilson_interval(share: float, count: int) -> tuple[float, float]:
    """The 95% score interval of a share p of n independent draws (Wilson 1927).

    With w = 1.96²/n, it is (p + w/2 ± √(w p (1 - p) + w²/4)) / (1 + w).
    """
    weight = _NORMAL_97_5**2 / count
    middle = (share + weight / 2) / (1 + weight)
    radius = math.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return (middle - radius if share > 0 else 0.0), (middle + radius if share < 1 else 1.0)
