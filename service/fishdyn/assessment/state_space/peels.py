"""Refits without the last observations, for the retrospective and for the hindcast.

A *peel* hides the observations of the last few periods, and keeps every catch. A catch with no
later observation says nothing about the time before it, so one refit serves both purposes.

- The *retrospective* compares each peel's estimate for its own last period with the full fit's.
  Mohn's rho is the mean of (peel - full) / full (Mohn 1999, ICES Journal of Marine Science 56).
- The *hindcast* has each peel predict the next value of each index. The mean absolute scaled error,
  MASE, is the mean absolute error of those logarithms over that of repeating the last value (Kell,
  Kimoto and Kitakado 2016, Fisheries Research 183, 119-127).
"""

from typing import NamedTuple

import numpy as np

from fishdyn.assessment.series import FEWEST_VALUES
from fishdyn.assessment.state_space.mixture import Mixture
from fishdyn.assessment.state_space.model import StateSpaceModel
from fishdyn.assessment.state_space.posterior import posterior_of
from fishdyn.assessment.state_space.sampler import FEWEST_EFFECTIVE, sample
from fishdyn.numerics.kernels import Array, Flags, Indices

_PEELS = 5
"""As in SPiCT."""
_PERIODS_FOR_A_STRIDE = 60
"""Each peel hides one more period than the last for every so many in the series, and at least one.
So the peels of a monthly series still remove enough to matter."""
_FEWEST_KEPT = 6
"""A peel must keep this many observations."""
_EFFECTIVE = 1000
"""The effective draws of a peel, of which only medians are taken."""


class Prediction(NamedTuple):
    """A peel's prediction of the first hidden value of an index."""

    observation: int
    """Its number in the problem."""
    error: float
    naive_error: float
    """The logarithm of the value over the prediction, and over the last value that was kept."""


class Peel(NamedTuple):
    periods: int
    """How many periods keep their observations."""
    b_bmsy: Array
    f_fmsy: Array
    """The medians at the start of each of those periods, and in it."""
    predictions: list[Prediction]


def peel_lengths(model: StateSpaceModel) -> list[int]:
    """The periods that each peel keeps, counting back from the last one with an observation."""
    count = len(model.problem.catches.spans)
    last, stride = min(_periods_of(model).max() + 1, count), max(count // _PERIODS_FOR_A_STRIDE, 1)
    lengths = [int(last) - stride * number for number in range(1, _PEELS + 1)]
    return [each for each in lengths if _kept(model, each).sum() >= _FEWEST_KEPT]


def peel(
    full: StateSpaceModel, proposal: Mixture, periods: int, random: np.random.Generator
) -> Peel | None:
    """The refit that keeps so many periods, or None if its sampler fails."""
    kept = _kept(full, periods)
    model = StateSpaceModel(full.predictor, full.priors, full.errors, kept)
    draws = sample(model, _EFFECTIVE, random, proposal.marginal(full.columns_for(model.indices)))
    if draws.effective < FEWEST_EFFECTIVE:
        return None
    posterior = posterior_of(model, draws, _EFFECTIVE, random)
    *_, offsets = model.split(posterior.points)
    observations, log_states = full.problem.observations, posterior.log_states(model)
    predictions = []
    for column, index in enumerate(model.indices):
        hidden = np.flatnonzero((observations.owners == index) & ~kept)
        if len(hidden):
            first, logs = int(hidden[0]), observations.logs
            predicted = model.levels[index] + np.median(offsets[:, column] + log_states[:, first])
            errors = logs[first] - predicted, logs[first] - logs[first - 1]
            predictions.append(Prediction(first, *map(float, errors)))
    b_bmsy = np.median(posterior.b_bmsy[:, :periods], axis=0)
    return Peel(periods, b_bmsy, np.median(posterior.f_fmsy[:, :periods], axis=0), predictions)


def mohns_rho(peeled: list[Array], full: Array) -> float | None:
    """From each peel's series and the full fit's. It needs two values that are not 0."""
    changes = [each[-1] / full[len(each) - 1] - 1 for each in peeled if full[len(each) - 1]]
    return float(np.mean(changes)) if len(changes) > 1 else None


def mase(peels: list[Peel], least_naive_error: float = 0.0) -> float | None:
    """Over all the indices. A value counts once, as the peel that is nearest to it predicts it."""
    nearest = {each.observation: each for peel in reversed(peels) for each in peel.predictions}
    naive = sum(max(abs(each.naive_error), least_naive_error) for each in nearest.values())
    if len(nearest) < 2 or not naive:
        return None
    return sum(abs(each.error) for each in nearest.values()) / naive


def _periods_of(model: StateSpaceModel) -> Indices:
    """The number of the period in which each observation lies."""
    periods: Indices = model.nodes - (model.shares < 1)
    return periods


def _kept(model: StateSpaceModel, periods: int) -> Flags:
    """The observations in so many periods, less any index that would have too few."""
    observations, early = model.problem.observations, _periods_of(model) < periods
    long_enough = observations.sum_by_index(early.astype(float)) >= FEWEST_VALUES
    kept: Flags = early & long_enough[observations.owners]
    return kept
