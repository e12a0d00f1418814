"""The cost that a fit minimises: the negative log-likelihood of the indices, with the priors.

Observation i of index j is lognormal around a multiple of the state B that the index follows:

    log I_ij = log q_j + log B(t_ij) + e_ij,    e_ij ~ Normal(0, sigma_j^2), independent.

The catchability q_j and sigma_j are concentrated out, since their best values have closed forms:
log q_j is the mean of log I_ij - log B(t_ij), and sigma_j^2 is the mean of e_ij^2 over the index's
n_j observations. At the point x that leaves

    cost(x) = sum_j (n_j / 2) (log(2 pi sigma_j^2) + 1) + sum_k ((x_k - m_k) / s_k)^2 / 2,

where the second sum is over the unknowns that have a prior, with log median m_k and sigma s_k.
A profile adds the penalty (w (g(x) - target))^2 / 2, which draws one quantity g towards a target.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.assessment.prediction import Predictor
from fishdyn.assessment.problem import DIFFERENCE_STEP
from fishdyn.numerics.kernels import Array, Flags, Indices

_SMALLEST_VARIANCE = 1e-14
"""The floor under sigma^2, which keeps the cost finite where an index is fitted exactly."""
_NUMBERS_AT_ONCE = 2_000_000
"""About how many numbers the runs for one batch of Jacobians may hold, which bounds the memory."""
_LARGEST_CHANGE = 3e-3
"""The most that a difference step may move a residual, for the change to be nearly linear."""
_SHORTENING = 30
"""The factor by which a step that is too long is shortened."""
_MOST_SHORTENINGS = 3
"""How often that is done. A shorter step still would be lost in rounding."""


class Variants(NamedTuple):
    """Variants of the cost, one to a row, so that many fits can be made in one batch.

    The bootstrap changes the observations and the priors' medians, a retrospective fit leaves off
    the last periods, and a profile adds a penalty.
    """

    logs: Array
    """The logarithms of the observations, with shape (variants, observations)."""
    used: Flags
    """Whether each of those observations counts."""
    last_edge: Indices
    """The index in `Catches.edges` of the time up to which the stock must last."""
    prior_means: Array
    """The logarithms of the priors' medians, with shape (variants, unknowns)."""
    penalised: Indices
    """The number of the penalised quantity. The coordinates come first, and then `DERIVED`."""
    penalty_target: Array
    penalty_weight: Array
    """The factor w of the penalty, or 0 for none."""

    def rows(self, chosen: Indices) -> "Variants":
        return Variants(*(each[chosen] for each in self))  # type: ignore[arg-type]


class Evaluation(NamedTuple):
    """The cost and its parts, with a row for each point and its variant."""

    costs: Array
    """The cost without the penalty. It is infinite where the stock does not last, or where a
    penalised quantity has no value."""
    penalised_costs: Array
    residuals: Array
    """Each e_ij, then (x_k - m_k) / s_k for each unknown (0 with no prior), and then
    w (g - target). They are NaN where the cost is infinite."""
    weights: Array
    """The factor that standardises each residual: 1 / sigma_j for an observation, and else 1."""
    quantities: Array
    """The value of the penalised quantity g."""


class Likelihood:
    """Evaluates the cost and the Jacobian of its residuals, for many points at once."""

    def __init__(self, predictor: Predictor) -> None:
        self.predictor, self.problem = predictor, predictor.problem
        priors = self.problem.unknowns.priors
        self._prior_means = np.log([prior.median if prior else 1.0 for prior in priors])
        self.prior_weights = np.array([1 / prior.sigma if prior else 0.0 for prior in priors])
        """Each 1 / s_k, which is the square root of the prior precision, or 0 with no prior."""

    def batches(self, count: int) -> list[Indices]:
        """Splits the numbers of `count` rows into batches whose Jacobians fit in memory."""
        problem = self.problem
        times = 2 * len(problem.catches.edges) + len(problem.observations.logs)
        numbers_per_row = times * (problem.system.size + 4) * 2 * len(problem.unknowns.names)
        most_rows = max(_NUMBERS_AT_ONCE // numbers_per_row, 1)
        return np.array_split(np.arange(count), math.ceil(count / most_rows))

    def variants(self, count: int) -> Variants:
        """Makes `count` copies of the problem's own cost, for the caller to alter in place."""
        logs = np.tile(self.problem.observations.logs, (count, 1))
        return Variants(
            logs=logs,
            used=np.isfinite(logs),
            last_edge=np.full(count, len(self.problem.catches.spans)),
            prior_means=np.tile(self._prior_means, (count, 1)),
            penalised=np.zeros(count, int),
            penalty_target=np.zeros(count),
            penalty_weight=np.zeros(count),
        )

    def evaluate(self, points: Array, variants: Variants) -> Evaluation:
        """Evaluates each row of `points` under the same row of `variants`."""
        predictor, rows = self.predictor, np.arange(len(points))
        owners, sums = self.problem.observations.owners, self.problem.observations.sum_by_index
        penalises_derived = bool((variants.penalised >= points.shape[1]).any())
        prediction = predictor.predict(points, with_msy=penalises_derived)

        counts = sums(variants.used.astype(float))
        log_ratios = variants.logs - predictor.log_observed_states(prediction)
        log_ratios = np.where(variants.used, log_ratios, 0.0)
        log_catchabilities = sums(log_ratios) / counts.clip(1)
        errors = (log_ratios - log_catchabilities[:, owners]) * variants.used
        variances = (sums(errors**2) / counts.clip(1)).clip(_SMALLEST_VARIANCE)
        costs = (counts / 2 * (np.log(2 * np.pi * variances) + 1)).sum(axis=1)
        priors = (points - variants.prior_means) * self.prior_weights
        costs += (priors**2).sum(axis=1) / 2

        every_quantity = np.hstack([points, predictor.log_derived(prediction)])
        quantities = every_quantity[rows, variants.penalised]
        weight = variants.penalty_weight
        misses = np.where(weight > 0, (quantities - variants.penalty_target) * weight, 0.0)

        last_biomass = predictor.biomass(prediction)[variants.last_edge, rows]
        lasts = np.isfinite(last_biomass + costs + misses)
        costs = np.where(lasts, costs, np.inf)
        residuals = np.where(lasts[:, None], np.column_stack([errors, priors, misses]), np.nan)
        weights = np.ones_like(residuals)
        weights[:, : len(owners)] = (variances**-0.5)[:, owners]
        penalised_costs = costs + np.nan_to_num(misses) ** 2 / 2
        return Evaluation(costs, penalised_costs, residuals, weights, quantities)

    def jacobians(self, points: Array, variants: Variants, here: Evaluation) -> Array:
        """The derivatives of the weighted residuals, with shape (points, unknowns, residuals).

        `here` is the evaluation at `points`, whose weights are held constant. The differences are
        central. They are one-sided where the cost is infinite on one side, and 0 where on both.

        A stock that is long under Bmsy magnifies any change of its parameters, a millionfold in a
        long series. Where a step moves a residual by over `_LARGEST_CHANGE`, or ends the stock, the
        differences are therefore taken again with a shorter one.
        """
        steps = np.full(len(points), DIFFERENCE_STEP)
        changes = self._changes(points, variants, here.residuals, steps)
        observed = len(self.problem.observations.logs)
        for _ in range(_MOST_SHORTENINGS):
            largest = abs(changes[..., :observed]).max(axis=(1, 2))
            rows = np.flatnonzero(~(largest <= _LARGEST_CHANGE))
            if not len(rows):
                break
            steps[rows] /= _SHORTENING
            changes[rows] = self._changes(
                points[rows], variants.rows(rows), here.residuals[rows], steps[rows]
            )
        ahead, behind = np.split(changes, 2, axis=1)
        central = np.where(np.isnan(behind), ahead, (ahead - behind) / 2)
        differences: Array = np.nan_to_num(np.where(np.isnan(ahead), -behind, central))
        jacobians: Array = differences / steps[:, None, None] * here.weights[:, None]
        return jacobians

    def _changes(self, points: Array, variants: Variants, residuals: Array, steps: Array) -> Array:
        """How each point's residuals change with a step up in each coordinate, and then down."""
        count, size = points.shape
        shifted = points[:, None] + steps[:, None, None] * np.vstack([np.eye(size), -np.eye(size)])
        copies = variants.rows(np.repeat(np.arange(count), 2 * size))
        moved = self.evaluate(shifted.reshape(-1, size), copies).residuals
        changes: Array = moved.reshape(count, 2 * size, -1) - residuals[:, None]
        return changes

    def prior_cost(self, point: Array) -> float:
        """The part of the cost at a point that comes from the priors."""
        return float((((point - self._prior_means) * self.prior_weights) ** 2).sum()) / 2
