"""The default priors. The method is our own, and `checks/calibration` measures what it gives.

A model's parameters may have any meaning, but every production model has three *traits*: its Fmsy,
its MSY, and its shape, which is Bmsy over the unfished biomass. The medians are the values nearest
to the model's own at which Fmsy is that of a typical stock, MSY is in keeping with the catches, and
the shape is unchanged. Each sigma is the largest at which that parameter alone keeps Fmsy, the
unfished biomass and the shape within their own sigmas. For Schaefer's model, that makes one prior
for r and one for K.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fishdyn.assessment.prediction import Predictor
from fishdyn.assessment.problem import DIFFERENCE_STEP, Prior
from fishdyn.assessment.series import Catches
from fishdyn.errors import InvalidInputError
from fishdyn.numerics.kernels import Array

RESILIENCE = {
    "high": (0.6, 1.5),
    "medium": (0.2, 0.8),
    "low": (0.05, 0.5),
    "very_low": (0.015, 0.1),
}
"""The range of Schaefer's yearly r in each class, which is read as two sigmas to either side. From
Froese and others (2017), "Estimating fisheries reference points from catch and resilience", Fish
and Fisheries 18, 506-526."""

_FMSY = Prior(0.14, 0.6)
"""For a year. Schaefer's r is twice this, so that it is from 0.09 to 0.9 at 95%."""
_MSY_SHARE = 0.5
"""The median MSY over the largest catch rate."""
_SIZE_SIGMA = 0.5
"""Of the unfished biomass. The data seldom bound it from above, so a wider prior is less safe."""
_SHAPE_SIGMA = 0.12
_WIDEST_SIGMA = 0.7
"""Of a parameter that hardly changes any trait."""
_PROCESS = Prior(0.18, 0.35)
"""For a year. A short series says little about it, and it decides the risk. It is on the high side,
to make up for catches that follow the stock, under which the posterior is too hopeful."""
_INDEX = Prior(0.2, 0.5)
_NEW_FISHERY, _OLD_FISHERY = Prior(1.0, 0.05), Prior(0.45, 0.4)
"""The first depletion if the first catches are none, and if they are the largest of the series."""
_FIRST_YEARS = 3
"""The years whose catches count as the first."""

_PRECEDENCE = np.array([30.0, 1.0, 900.0])
"""The weights of the traits. If given priors leave too few parameters, MSY is missed first."""
_MOST_STEPS, _FIRST_STEP, _SHORTEST_STEP = 200, 1.0, 1e-9
"""The limits of the Gauss-Newton iteration for the medians, in the parameters' logarithms."""
_REACHED = 0.05
"""A resilience class has had its effect if log Fmsy is this close to that of the class."""
_NEGLIGIBLE_SLOPE = 1e-4
"""A slope or a singular value under this is taken for the noise of differencing."""


class Priors(NamedTuple):
    unknowns: list[Prior]
    """Of the problem's unknowns, in their order."""
    process: Prior
    """Of the sigma of the shock in a typical period."""
    observation: Prior
    """Of each index's sigma."""

    def widened(self, factor: float) -> "Priors":
        """With larger sigmas for all that bears on the stock."""
        *unknowns, process = (Prior(m, factor * s) for m, s in (*self.unknowns, self.process))
        return Priors(unknowns, process, self.observation)


def typical_span(catches: Catches) -> float:
    """The length of the period for which the process error and the advice are given."""
    return float(np.median(catches.spans))


def complete_priors(
    predictor: Predictor, given: Mapping[str, Prior], resilience: str | None, year: float
) -> Priors:
    """The priors that are `given`, by name, and defaults for the rest. `year` is its length."""
    problem = predictor.problem
    fmsy = _FMSY
    if resilience:
        low, high = RESILIENCE[resilience]
        fmsy = Prior(np.sqrt(low * high) / 2, np.log(high / low) / 4)
    msy = _MSY_SHARE * _largest_yearly_rate(problem.catches, year)
    fmsy = Prior(fmsy.median / year, fmsy.sigma)
    unknowns, reached = _parameter_priors(predictor, given, fmsy, msy)
    if resilience and abs(np.log(reached / fmsy.median)) > _REACHED:
        detail = (
            f"This class means an Fmsy of about {fmsy.median:.2g}, but the given priors and fixed "
            f"values hold it at {reached:.2g}. Give the one or the other."
        )
        raise InvalidInputError.at(("resilience",), detail)
    if problem.depletion is None:
        unknowns.append(given.get("depletion") or _depletion_prior(problem.catches, year))
    process = Prior(_PROCESS.median * np.sqrt(typical_span(problem.catches) / year), _PROCESS.sigma)
    return Priors(unknowns, given.get("sigma_process", process), given.get("sigma_index", _INDEX))


def _depletion_prior(catches: Catches, year: float) -> Prior:
    """The larger the first catches are, the likelier it is that the stock was fished before."""
    first = catches.rates[catches.edges[:-1] < (_FIRST_YEARS - 0.5) * year].mean()
    share = first / _largest_yearly_rate(catches, year)
    median, sigma = np.array(_NEW_FISHERY) + min(share, 1) * np.subtract(_OLD_FISHERY, _NEW_FISHERY)
    return Prior(float(median), float(sigma))


def _largest_yearly_rate(catches: Catches, year: float) -> float:
    """The largest mean catch rate over a year, so that a busy month does not set it."""
    count = int(np.clip(round(year / typical_span(catches)), 1, len(catches.spans)))
    amounts, spans = (
        np.convolve(each, np.ones(count), "valid")
        for each in (catches.rates * catches.spans, catches.spans)
    )
    return float((amounts / spans).max())


def _traits(predictor: Predictor, point: Array) -> tuple[Array, Array]:
    """The logarithms of Fmsy, MSY and the shape at a point, and their Jacobian there."""
    shifts = DIFFERENCE_STEP * np.eye(len(point))
    points = np.vstack([point, point + shifts, point - shifts])
    unfished, bmsy, msy = np.log(predictor.production(points)).T
    traits = np.array([msy - bmsy, msy, bmsy - unfished])
    above, below = np.split(traits[:, 1:], 2, axis=1)
    slopes = np.nan_to_num((above - below) / (2 * DIFFERENCE_STEP))
    return traits[:, 0], np.where(abs(slopes) < _NEGLIGIBLE_SLOPE, 0.0, slopes)


def _parameter_priors(
    predictor: Predictor, given: Mapping[str, Prior], fmsy: Prior, msy: float
) -> tuple[list[Prior], float]:
    """The parameters' priors, and the Fmsy at their medians.

    Each Gauss-Newton step is the shortest that would meet the traits. Its allowed length grows,
    unless it ends where there is no MSY.
    """
    problem = predictor.problem
    point, free = problem.unknowns.guess.copy(), np.zeros(len(problem.unknowns.names), bool)
    for k, name in enumerate(problem.parameters):
        free[k] = name not in given
        if name in given:
            point[k] = np.log(given[name].median)
    traits, slopes = _traits(predictor, point)
    if not np.isfinite(traits).all():
        detail = (
            "With these values the model has no unfished steady state with every stock, or its "
            "steady catch has no peak. An assessment needs both, for Bmsy and Fmsy. Give the model "
            "a limit to its growth, or other values."
        )
        raise InvalidInputError.at(("model",), detail)
    wanted = np.array([np.log(fmsy.median), np.log(msy), traits[2]])
    length = _FIRST_STEP
    for _ in range(_MOST_STEPS):
        inverse = np.linalg.pinv(_PRECEDENCE[:, None] * slopes * free, _NEGLIGIBLE_SLOPE)
        step = inverse @ (_PRECEDENCE * (wanted - traits))
        step *= length / max(abs(step).max(), length)
        if abs(step).max() < _SHORTEST_STEP:
            break
        reached, slopes_there = _traits(predictor, point + step)
        if np.isfinite(reached).all():
            point, traits, slopes = point + step, reached, slopes_there
            length *= 2
        else:
            length = abs(step).max() / 4

    by_fmsy, by_msy, by_shape = slopes
    by_size = by_msy - by_fmsy - by_shape
    effects = abs(np.array([by_fmsy / fmsy.sigma, by_size / _SIZE_SIGMA, by_shape / _SHAPE_SIGMA]))
    sigmas = 1 / np.maximum(effects.max(axis=0), 1 / _WIDEST_SIGMA)
    priors = [
        given.get(name) or Prior(float(np.exp(point[k])), round(float(sigmas[k]), 4))
        for k, name in enumerate(problem.parameters)
    ]
    return priors, float(np.exp(traits[0]))
