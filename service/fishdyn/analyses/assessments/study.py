"""A request as the model that the engine samples, and the fits that workers make of it."""

from typing import Literal, NamedTuple

import numpy as np

from fishdyn.analyses.assessments.schema import AssessmentsRequest, Probabilities
from fishdyn.analyses.fits.problem import problem_of
from fishdyn.analyses.fits.schema import FitsRequest
from fishdyn.assessment.prediction import Predictor
from fishdyn.assessment.problem import FitProblem, Prior
from fishdyn.assessment.state_space.jackknife import fit_without
from fishdyn.assessment.state_space.mixture import Mixture
from fishdyn.assessment.state_space.model import StateSpaceModel
from fishdyn.assessment.state_space.peels import Peel, peel
from fishdyn.assessment.state_space.posterior import Posterior, posterior_of
from fishdyn.assessment.state_space.priors import complete_priors, typical_span
from fishdyn.assessment.state_space.projection import Advice, Projection
from fishdyn.assessment.state_space.sampler import sample
from fishdyn.assessment.state_space.widening import WiderFit, wider_fit
from fishdyn.diagnostics import Diagnostics
from fishdyn.errors import InvalidInputError
from fishdyn.models.resolution import check_known, check_value, resolve
from fishdyn.numerics.kernels import Array
from fishdyn.stochastic.draws import generator

SIGMA_PROCESS, SIGMA_INDEX, DEPLETION = "sigma_process", "sigma_index", "depletion"

_EFFECTIVE_FOR_A_SAMPLE, _LEAST_EFFECTIVE = 5, 2500
"""The effective draws that are sought for each of `draws`, and in all. The fit with wider priors
seeks half as many."""
_CALENDAR_YEARS = (1500, 2500)
"""A series that lies between these times is taken to be in calendar years."""
_IN_A_YEAR = {"year": 1.0, "quarter": 4.0, "month": 12.0, "week": 365.25 / 7, "day": 365.25}
"""By the word in the model's `units` for t."""
_PAST_ZERO = "A lognormal prior is for a value above 0."
_HIGH = 0.9
"""The quantile over which a fit makes a B/Bmsy unlikely."""


class Outlook(NamedTuple):
    """The status and the advice of a fit, in brief."""

    probabilities: Probabilities
    catch: float
    """The one to use."""
    msy: float
    b_bmsy: float
    high_b_bmsy: float
    """The medians, and a high quantile of the last B/Bmsy."""


class Study:
    """Building it checks the request. That is quick, so each worker builds its own."""

    def __init__(self, request: AssessmentsRequest) -> None:
        self.request, self.diagnostics = request, Diagnostics()
        self.fit_request = FitsRequest(
            model=request.model,
            data=request.data,
            dynamics="discrete",
            depletion=request.depletion or 1.0,
            estimate_depletion=request.depletion is None,
            estimate=request.estimate,
            fixed=request.fixed,
            catch_parameter=request.catch_parameter,
            observes=request.observes,
        )
        """The same question to `/v1/fits`, whose reading of the model and the data is shared."""
        _check_estimated(request)
        self.problem = problem = problem_of(self.fit_request, self.diagnostics)
        _check_priors(request, problem)
        self.span = typical_span(problem.catches)
        self.year = self._length_of_a_year()
        given = {name: Prior(each.median, each.sigma) for name, each in request.priors.items()}
        predictor = Predictor(problem)
        priors = complete_priors(predictor, given, request.resilience, self.year)
        self.model = StateSpaceModel(predictor, priors, _standard_errors(request, problem))
        self.wanted = max(_EFFECTIVE_FOR_A_SAMPLE * request.draws, _LEAST_EFFECTIVE)
        """The effective number of draws that is sought."""

    def _length_of_a_year(self) -> float:
        """In the data's unit of time. The default priors are for years."""
        catches, (earliest, latest) = self.problem.catches, _CALENDAR_YEARS
        word = self.problem.system.model.units.get("t", "").lower().removesuffix("s")
        if word in _IN_A_YEAR:
            return _IN_A_YEAR[word]
        if earliest <= catches.start <= latest - catches.edges[-1]:
            return 1.0
        self.diagnostics.warn(
            "assumed",
            "The times are not calendar years, so the default priors take each period to be a "
            'year. If it is not, give the model `units` such as {"t": "months"}.',
        )
        return self.span

    @property
    def unit(self) -> str | None:
        """Of the catch."""
        system = self.problem.system
        stock = system.states[self.problem.caught.argmax()]
        return self.request.unit or system.model.units.get(stock)

    def random(self, purpose: str) -> np.random.Generator:
        return generator(self.request.seed, purpose)

    def posterior(self) -> Posterior:
        random = self.random("posterior")
        return posterior_of(
            self.model, sample(self.model, self.wanted, random), self.wanted, random
        )

    def projection(self, model: StateSpaceModel, posterior: Posterior) -> Projection:
        horizon, interim = self.request.horizon, self.request.interim_catch
        return Projection(model, posterior, horizon, interim, self.random("projection"))

    def outlook(self, posterior: Posterior, advice: Advice) -> Outlook:
        b_bmsy = posterior.b_bmsy[:, -1]
        probabilities = Probabilities(
            under_bmsy=(b_bmsy < 1).mean(),
            under_limit=(b_bmsy <= self.request.limit).mean(),
            overfishing=(posterior.f_fmsy[:, -1] > 1).mean(),
        )
        catch, msy = min(advice.at_risk, advice.fractile_rule), float(np.median(posterior.msy))
        return Outlook(probabilities, catch, msy, *np.quantile(b_bmsy, [0.5, _HIGH]).tolist())


@np.errstate(all="ignore")
def fit(request: AssessmentsRequest, priors: Literal["given", "wider"]) -> Posterior | WiderFit:
    study = Study(request)
    if priors == "given":
        return study.posterior()
    return wider_fit(
        study.model, max(study.wanted // 2, _LEAST_EFFECTIVE), study.random("wider priors")
    )


@np.errstate(all="ignore")
def refit(request: AssessmentsRequest, proposal: Mixture, periods: int) -> Peel | None:
    study = Study(request)
    return peel(study.model, proposal, periods, study.random(f"peel {periods}"))


@np.errstate(all="ignore")
def leave_out(request: AssessmentsRequest, proposal: Mixture, indices: list[int]) -> Outlook | None:
    study = Study(request)
    fitted = fit_without(study.model, proposal, indices, study.random(f"without {indices[0]}"))
    if fitted is None:
        return None
    model, posterior = fitted
    advice = study.projection(model, posterior).advice(request.risk, request.limit)
    return study.outlook(posterior, advice)


def _check_estimated(request: AssessmentsRequest) -> None:
    """Refuses an estimated parameter that no lognormal prior suits, or whose name is taken."""
    parameters = resolve(request.model)[0].parameters
    for number, name in enumerate(request.estimate or ()):
        if name in (SIGMA_PROCESS, SIGMA_INDEX, DEPLETION):
            detail = f"An assessment has its own {name}. Give the parameter another name."
            raise InvalidInputError.at(("estimate", number), detail)
        if parameters.get(name, 1.0) <= 0:
            detail = f"{name} is {parameters[name]:g} in the model. {_PAST_ZERO}"
            raise InvalidInputError.at(("estimate", number), detail)


def _check_priors(request: AssessmentsRequest, problem: FitProblem) -> None:
    known = [*problem.unknowns.names, SIGMA_PROCESS, SIGMA_INDEX]
    check_known(("priors",), request.priors, known, "a sigma or an estimated parameter")
    for name, prior in request.priors.items():
        check_value(("priors", name, "median"), name, prior.median, problem.system.descriptions)


def _standard_errors(request: AssessmentsRequest, problem: FitProblem) -> Array:
    """That of each observation, or 0 where none is given."""
    observations, errors = problem.observations, []
    indices = {each.name: each for each in request.data.indices}
    for number, name in enumerate(observations.names):
        index, own = indices[name], observations.owners == number
        kept = set(zip(observations.dates[own], observations.values[own], strict=True))
        given = index.se or [None] * len(index.time)
        rows = zip(index.time, index.values, given, strict=True)
        errors += [
            se for *_, se in sorted((t, v, se or 0.0) for t, v, se in rows if (t, v) in kept)
        ]
    return np.array(errors)
