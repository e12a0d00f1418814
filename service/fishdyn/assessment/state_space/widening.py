"""A second fit with wider priors, which shows what they decide and tests the sampler.

It adapts from its own start, with its own random numbers. Weighted back to the true priors, its
draws are thus an independent estimate of the first fit's posterior.
"""

from typing import NamedTuple

import numpy as np

from fishdyn.assessment.state_space.model import StateSpaceModel
from fishdyn.assessment.state_space.posterior import Posterior, posterior_of
from fishdyn.assessment.state_space.sampler import effective_number, normalised, sample
from fishdyn.numerics.kernels import Array

WIDENING = 2.0
"""The factor on the priors' sigmas."""


class WiderFit(NamedTuple):
    posterior: Posterior
    means: Array
    """The mean point under the true priors."""
    effective: float
    """The effective number of draws behind that mean."""


def widened(model: StateSpaceModel) -> StateSpaceModel:
    return StateSpaceModel(model.predictor, model.priors.widened(WIDENING), model.errors)


def wider_fit(model: StateSpaceModel, wanted: int, random: np.random.Generator) -> WiderFit:
    wider = widened(model)
    draws = sample(wider, wanted, random)
    log_weights = draws.log_weights + model.log_prior(draws.points) - wider.log_prior(draws.points)
    means = normalised(log_weights) @ draws.points
    return WiderFit(
        posterior_of(wider, draws, wanted, random), means, effective_number(log_weights)
    )
