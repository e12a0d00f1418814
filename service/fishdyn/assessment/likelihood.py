"""The likelihood, with each index's q and sigma at their best, for many problems at once."""

from typing import NamedTuple

import numpy as np

from fishdyn.assessment.stock import Stock
from fishdyn.numerics.kernels import Array, Flags, Indices

SMALLEST_VARIANCE = 1e-14
_WIDTH = 1e-5
_NUMBERS_AT_ONCE = 2_000_000


class Problems(NamedTuple):
    """A row for each. One may have other values than the data, end early, or be pulled aside."""

    logs: Array
    used: Flags
    """Which values count."""
    ends: Indices
    """The edge that the stock must live to."""
    medians: Array
    """Of the priors, as coordinates."""
    quantity: Indices
    """What is pulled: a coordinate, or one of `DERIVED` after those."""
    target: Array
    pull: Array
    """The reciprocal of the standard deviation of the pull. 0 is none."""

    def rows(self, chosen: Indices) -> "Problems":
        return Problems(*(each[chosen] for each in self))  # type: ignore[arg-type]


class Terms(NamedTuple):
    """A row for each problem. `costs` are infinite where the stock does not last."""

    costs: Array
    """The negative log-likelihood with the priors, and without the pull."""
    totals: Array
    """With the pull too."""
    residuals: Array
    """Of the values, of the priors and of the pull."""
    weights: Array
    """The reciprocals of the residuals' standard deviations."""
    quantities: Array


class Likelihood:
    def __init__(self, stock: Stock) -> None:
        self.stock, self.series = stock, stock.series
        priors = [stock.setup.request.priors.get(name) for name in stock.setup.names]
        self._medians = np.log([prior.median if prior else 1.0 for prior in priors])
        self.firmness = np.array([1 / prior.sigma if prior else 0.0 for prior in priors])
        numbers = (2 * len(self.series.edges) + len(self.series.logs)) * (stock.system.size + 4)
        self.most_at_once = max(_NUMBERS_AT_ONCE // numbers // (2 * len(priors)), 1)

    def problems(self, count: int) -> Problems:
        """All of them the fit itself."""
        logs, ends = np.tile(self.series.logs, (count, 1)), np.full(count, len(self.series.spans))
        medians = np.tile(self._medians, (count, 1))
        return Problems(logs, np.isfinite(logs), ends, medians, 0 * ends, *np.zeros((2, count)))

    def terms(self, points: Array, problems: Problems) -> Terms:
        stock, series, rows = self.stock, self.series, np.arange(len(points))
        course = stock.course(points, peaks=bool((problems.quantity >= points.shape[1]).any()))
        counts = series.sums(problems.used.astype(float))
        gaps = np.where(problems.used, problems.logs - stock.seen(course), 0.0)
        gaps = (gaps - (series.sums(gaps) / counts.clip(1))[:, series.owners]) * problems.used
        variances = (series.sums(gaps**2) / counts.clip(1)).clip(SMALLEST_VARIANCE)
        costs = (counts / 2 * (np.log(2 * np.pi * variances) + 1)).sum(axis=1)
        priors = (points - problems.medians) * self.firmness
        costs += (priors**2).sum(axis=1) / 2
        quantities = np.hstack([points, stock.derived(course)])[rows, problems.quantity]
        pulls = np.where(problems.pull > 0, (quantities - problems.target) * problems.pull, 0.0)
        lasts = np.isfinite(stock.biomass(course)[problems.ends, rows] + costs + pulls)
        costs = np.where(lasts, costs, np.inf)
        residuals = np.where(lasts[:, None], np.column_stack([gaps, priors, pulls]), np.nan)
        weights = np.ones_like(residuals)
        weights[:, : gaps.shape[1]] = (variances**-0.5)[:, series.owners]
        return Terms(costs, costs + np.nan_to_num(pulls) ** 2 / 2, residuals, weights, quantities)

    def slopes(self, points: Array, problems: Problems, here: Terms) -> Array:
        """Of the weighted residuals, by problem, coordinate and residual."""
        count, size = points.shape
        beside = points[:, None] + _WIDTH * np.vstack([np.eye(size), -np.eye(size)])
        copies = problems.rows(np.repeat(np.arange(count), 2 * size))
        moved = self.terms(beside.reshape(-1, size), copies).residuals.reshape(count, 2 * size, -1)
        ahead, behind = np.split(moved - here.residuals[:, None], 2, axis=1)
        both = np.where(np.isnan(behind), ahead, (ahead - behind) / 2)
        changes: Array = np.nan_to_num(np.where(np.isnan(ahead), -behind, both))
        return changes / _WIDTH * here.weights[:, None]

    def of_data(self, point: Array, cost: float) -> float:
        return cost - float((((point - self._medians) * self.firmness) ** 2).sum()) / 2
