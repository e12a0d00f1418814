"""Adaptive importance sampling of the unknowns, each draw with a guided path of the stock.

In each round, points are drawn from a proposal q and weighted by w = p / q, where p is the
posterior's density. The next proposal is fitted to them. While the weights are too uneven for that,
they are raised to a power under 1, which moves the proposal only part of the way (Korba and Portier
2022, "Adaptive importance sampling meets mirror descent", AISTATS). The last proposal is then held,
and gives draws until their *effective number*, (Σw)² / Σw², is enough. Only these are kept.
"""

from typing import NamedTuple

import numpy as np

from fishdyn.assessment.state_space.mixture import Mixture, fitted_mixture
from fishdyn.assessment.state_space.model import StateSpaceModel
from fishdyn.errors import InvalidInputError
from fishdyn.numerics.kernels import Array, Indices

FEWEST_EFFECTIVE = 400
"""With fewer effective draws the sampler has failed: a risk of 5% would rest on under 20."""

_POINTS_PER_DIMENSION = 256
_LARGEST_ROUND = 8192
"""A round has that many points for each dimension, up to this."""
_LEAST_EFFICIENCY = 0.15
"""The weights are tempered until their effective number is this share of a round."""
_MOST_ROUNDS = 25
_FULL_ROUNDS = 2
"""Adaptation ends when this many rounds have needed no tempering."""
_BISECTIONS = 20
"""Of the logarithm of the tempering power, which lies between `_LEAST_POWER` and 1."""
_LEAST_POWER = 1e-12
_MOST_DRAWS_FOR_EACH = 25
"""The sampler gives up after this many draws for each effective one that is wanted."""
_MOST_PATH_VALUES = 30_000_000
"""It also gives up when the paths hold this many numbers, which bounds its memory."""


class Sample(NamedTuple):
    """Weighted draws of a posterior."""

    points: Array
    paths: Array
    """The logarithm of each state over its unfished size, with the shape (draws, edges, states)."""
    log_weights: Array
    proposal: Mixture

    @property
    def effective(self) -> float:
        return effective_number(self.log_weights)

    def resample(self, count: int, random: np.random.Generator) -> Indices:
        """The numbers of `count` equally likely draws, by systematic resampling.

        They are in the order of the last stock, so every k-th of them is a stratified sample too.
        """
        order = np.argsort(self.paths[:, -1].sum(axis=1))
        ends = normalised(self.log_weights)[order].cumsum()
        places = (np.arange(count) + random.random()) / count * ends[-1]
        chosen: Indices = order[np.searchsorted(ends, places)]
        return chosen


def normalised(log_weights: Array) -> Array:
    weights: Array = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    return weights


def effective_number(log_weights: Array) -> float:
    weights = normalised(log_weights)
    return float(1 / (weights @ weights))


def sample(
    model: StateSpaceModel, wanted: int, random: np.random.Generator, start: Mixture | None = None
) -> Sample:
    """Draws whose effective number is `wanted`, or else as many as the budget allows.

    `start` is the proposal of a posterior like this one. By default it begins at the priors.
    """
    size = min(_POINTS_PER_DIMENSION * model.dimension, _LARGEST_ROUND)
    size = min(size, _MOST_PATH_VALUES // model.path_size // 2)
    proposal = start or model.first_proposal()
    full_rounds = 0 if start is None else _FULL_ROUNDS - 1
    for _ in range(_MOST_ROUNDS):
        drawn = _draw(model, proposal, size, random)
        power = _tempering_power(drawn.log_weights)
        proposal = fitted_mixture(drawn.points, normalised(power * drawn.log_weights))
        full_rounds += power == 1
        if full_rounds == _FULL_ROUNDS:
            break

    most = min(_MOST_DRAWS_FOR_EACH * wanted, _MOST_PATH_VALUES // model.path_size)
    parts, log_weights = list[Sample](), np.empty(0)
    while not parts or (len(log_weights) < most and effective_number(log_weights) < wanted):
        parts.append(_draw(model, proposal, size, random))
        log_weights = np.append(log_weights, parts[-1].log_weights)
    points, paths = np.vstack([p.points for p in parts]), np.vstack([p.paths for p in parts])
    return Sample(points, paths, log_weights, proposal)


def _draw(
    model: StateSpaceModel, proposal: Mixture, count: int, random: np.random.Generator
) -> Sample:
    points = proposal.draw(count, random)
    paths, log_densities = model.weigh(points, random)
    if np.isfinite(log_densities).sum() <= model.dimension:
        detail = (
            "The sampler failed: hardly any values that the priors allow are in range, and give "
            "the model an unfished state and a path through the catches. Check the `priors`."
        )
        raise InvalidInputError.at(("priors",), detail)
    return Sample(points, paths, log_densities - proposal.log_density(points), proposal)


def _tempering_power(log_weights: Array) -> float:
    """The largest power, up to 1, at which the weights that are not zero are even enough."""
    log_weights = log_weights[np.isfinite(log_weights)]
    needed = _LEAST_EFFICIENCY * len(log_weights)
    if effective_number(log_weights) >= needed:
        return 1.0
    low, high = _LEAST_POWER, 1.0
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        if effective_number(middle * log_weights) >= needed:
            low = middle
        else:
            high = middle
    return low
