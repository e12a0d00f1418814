"""Equally likely draws of a posterior, with the quantities that an assessment reports."""

from dataclasses import dataclass

import numpy as np

from fishdyn.assessment.state_space.mixture import Mixture
from fishdyn.assessment.state_space.model import StateSpaceModel
from fishdyn.assessment.state_space.priors import typical_span
from fishdyn.assessment.state_space.sampler import Sample
from fishdyn.errors import InvalidInputError
from fishdyn.numerics.kernels import Array

_MOST_PATH_VALUES = 5_000_000
"""A very long series gets fewer draws, so that their paths hold no more numbers than this."""


@dataclass(frozen=True)
class Posterior:
    """Each array has a first axis of draws. It holds nothing compiled, so it can be pickled."""

    points: Array
    inputs: Array
    """The model's inputs, which begin with the unfished states."""
    paths: Array
    """As in `Sample`."""
    biomass: Array
    """The sum of the caught states at each edge of a period."""
    unfished: Array
    bmsy: Array
    msy: Array
    """The unfished biomass, Bmsy, and MSY as the catch of a typical period."""
    f_fmsy: Array
    """For each period. F is its catch rate over the biomass at its start."""
    effective: float
    """The effective number of the weighted draws from which these were taken."""
    without_msy: float
    """The share of the posterior that was left out because the model has no MSY there."""
    proposal: Mixture

    @property
    def b_bmsy(self) -> Array:
        ratios: Array = self.biomass / self.bmsy[:, None]
        return ratios

    @property
    def last_states(self) -> Array:
        states: Array = np.exp(self.paths[:, -1]) * self.inputs[:, : self.paths.shape[2]]
        return states

    def log_states(self, model: StateSpaceModel) -> Array:
        """The path at each of the problem's observations, with the shape (draws, observations)."""
        before = self.paths[:, np.maximum(model.nodes - 1, 0), model.states]
        logs: Array = before + model.shares * (self.paths[:, model.nodes, model.states] - before)
        return logs


def posterior_of(
    model: StateSpaceModel, sample: Sample, count: int, random: np.random.Generator
) -> Posterior:
    """About `count` equally likely draws from a weighted sample, in the order of the last stock."""
    problem = model.problem
    count = min(count, _MOST_PATH_VALUES // model.path_size)
    distinct, chosen = np.unique(sample.resample(count, random), return_inverse=True)
    logs, *_ = model.split(sample.points[distinct])
    inputs, reference_points = model.predictor.unfished(logs, with_msy=True)
    chosen = chosen[np.isfinite(reference_points[chosen]).all(axis=1)]
    if not len(chosen):
        detail = "Where the model fits these data, its steady catch has no peak, so it has no MSY."
        raise InvalidInputError.at(("model",), detail)
    inputs, (bmsy, msy) = inputs[chosen], reference_points[chosen].T
    paths = sample.paths[distinct[chosen]]
    caught = inputs[:, : problem.system.size] * problem.caught
    biomass = np.einsum("nts,ns->nt", np.exp(paths), caught)
    return Posterior(
        points=sample.points[distinct[chosen]],
        inputs=inputs,
        paths=paths,
        biomass=biomass,
        unfished=caught.sum(axis=1),
        bmsy=bmsy,
        msy=msy * typical_span(problem.catches),
        f_fmsy=problem.catches.rates / biomass[:, :-1] * (bmsy / msy)[:, None],
        effective=sample.effective,
        without_msy=1 - len(chosen) / count,
        proposal=sample.proposal,
    )
