"""Refits with each index left out in turn, which show whether the answer hangs on one of them.

Assessments call this a *jackknife* of the indices.
"""

import numpy as np

from fishdyn.assessment.state_space.mixture import Mixture
from fishdyn.assessment.state_space.model import StateSpaceModel
from fishdyn.assessment.state_space.posterior import Posterior, posterior_of
from fishdyn.assessment.state_space.sampler import FEWEST_EFFECTIVE, sample
from fishdyn.errors import InvalidInputError

_MOST_REFITS = 10
"""More indices than this are left out a few at a time, which bounds the work."""
_EFFECTIVE = 1000
"""The effective draws of a refit, which is to show only large changes."""


def omissions(model: StateSpaceModel) -> list[list[int]]:
    """The numbers of the indices that each refit leaves out. A lone index cannot be left out."""
    count = len(model.indices)
    groups = np.array_split(model.indices, min(count, _MOST_REFITS))
    return [each.tolist() for each in groups] if count > 1 else []


def fit_without(
    full: StateSpaceModel, proposal: Mixture, indices: list[int], random: np.random.Generator
) -> tuple[StateSpaceModel, Posterior] | None:
    """The refit without these indices, from the full fit's proposal, or None if it fails."""
    kept = ~np.isin(full.problem.observations.owners, indices)
    model = StateSpaceModel(full.predictor, full.priors, full.errors, kept)
    start = proposal.marginal(full.columns_for(model.indices))
    try:
        posterior = posterior_of(
            model, sample(model, _EFFECTIVE, random, start), _EFFECTIVE, random
        )
    except InvalidInputError:
        return None
    return (model, posterior) if posterior.effective >= FEWEST_EFFECTIVE else None
