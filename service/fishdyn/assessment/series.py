"""The data of a fit as arrays, with times counted from the start of the first catch."""

from collections.abc import Mapping

import numpy as np

from fishdyn.numerics.kernels import Array, Indices

FEWEST_VALUES = 3
"""The fewest values in a series. An index spends two of them on its own q and sigma."""


class Catches:
    """The catches of consecutive periods, each taken at a constant rate within its period."""

    def __init__(self, starts: Array, amounts: Array, last_span: float) -> None:
        """`starts` has the rising dates at which the periods begin, and `amounts` their catches.

        Each period lasts until the next begins, and the last one for `last_span`.
        """
        self.start = float(starts[0])
        self.spans: Array = np.append(np.diff(starts), last_span)
        """The length of each period."""
        self.edges: Array = np.append(starts, starts[-1] + self.spans[-1]) - self.start
        """The time at which each period begins, and then the time at which the last one ends."""
        self.rates: Array = amounts / self.spans


class Observations:
    """The values of all the indices in one array, each index's together and in order of time."""

    def __init__(self, indices: Mapping[str, Array], catches: Catches) -> None:
        """Each index has rows of a date within the periods of the catches and a positive value."""
        self.names = list(indices)
        self.dates, self.values = np.vstack(list(indices.values())).T
        self.times: Array = (self.dates - catches.start).clip(0, catches.edges[-1])
        self.logs: Array = np.log(self.values)
        self.counts: Indices = np.array([len(rows) for rows in indices.values()])
        """The number of observations in each index."""
        self.owners: Indices = np.repeat(np.arange(len(indices)), self.counts)
        """The number of the index to which each observation belongs."""
        self.firsts: Indices = self.counts.cumsum() - self.counts
        """The position of each index's first observation."""

    def sum_by_index(self, values: Array) -> Array:
        """Sums an array of shape (..., observations) into one of shape (..., indices)."""
        sums: Array = np.add.reduceat(values, self.firsts, axis=-1)
        return sums
