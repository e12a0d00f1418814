"""A Bayesian state-space assessment, with its checks and its advice.

The work is three rounds of fits, which a pool may spread: the posterior with the given priors and
with wider ones, then the peels, and then the jackknife. The refits start from the first fit.
"""

from functools import partial
from typing import Any

import numpy as np

from fishdyn.analyses.assessments.advice import advice_of, projections_of, wider_priors_of
from fishdyn.analyses.assessments.checks import checks_of
from fishdyn.analyses.assessments.findings import Findings
from fishdyn.analyses.assessments.hand_on import hand_on
from fishdyn.analyses.assessments.quantiles import band, credible, thinned
from fishdyn.analyses.assessments.schema import (
    AssessedHistory,
    AssessedIndex,
    AssessmentsRequest,
    AssessmentsResult,
    Kobe,
    PeeledFit,
    Retrospective,
    StatedPrior,
)
from fishdyn.analyses.assessments.study import SIGMA_INDEX, Outlook, Study, fit, leave_out, refit
from fishdyn.analyses.assessments.summary import status_of, summary
from fishdyn.analyses.outputs import with_nulls
from fishdyn.assessment.state_space.jackknife import omissions
from fishdyn.assessment.state_space.peels import Peel, peel_lengths
from fishdyn.assessment.state_space.posterior import Posterior
from fishdyn.assessment.state_space.widening import WiderFit
from fishdyn.diagnostics import Severity
from fishdyn.parallel import ParallelStep, share_done
from fishdyn.schemas.common import caveats

_FITTED, _REFITTED = 0.6, 0.85
"""The shares of the work that are done after the first round, and after the last."""
_KOBE_DRAWS = 400
_NARROWED, _SHIFTED = 0.8, 0.5
"""The data taught something if the posterior's spread is under that share of the prior's sigma, or
its median is over this many sigmas from the prior's."""


@np.errstate(all="ignore")
def analyse(request: AssessmentsRequest) -> ParallelStep[AssessmentsResult]:
    model = Study(request).model
    then = partial(_peel, request, peel_lengths(model), omissions(model))
    return ParallelStep(partial(fit, request), ["given", "wider"], then, (0.0, _FITTED))


def _peel(
    request: AssessmentsRequest, lengths: list[int], left_out: list[list[int]], fits: list[Any]
) -> ParallelStep[AssessmentsResult] | AssessmentsResult:
    """The peels and the jackknife share their part of the progress by their numbers of refits."""
    posterior, wider = fits
    if not lengths:
        return _jackknife(request, left_out, _FITTED, posterior, wider, [])
    done = share_done((_FITTED, _REFITTED), len(lengths), len(lengths) + len(left_out))
    then = partial(_jackknife, request, left_out, done, posterior, wider)
    return ParallelStep(partial(refit, request, posterior.proposal), lengths, then, (_FITTED, done))


def _jackknife(
    request: AssessmentsRequest,
    left_out: list[list[int]],
    done: float,
    posterior: Posterior,
    wider: WiderFit,
    peels: list[Peel | None],
) -> ParallelStep[AssessmentsResult] | AssessmentsResult:
    then = partial(_result, request, posterior, wider, peels)
    if not left_out:
        return then([])
    work = partial(leave_out, request, posterior.proposal)
    return ParallelStep(work, left_out, then, (done, _REFITTED))


@np.errstate(all="ignore")
def _result(
    request: AssessmentsRequest,
    posterior: Posterior,
    wider: WiderFit,
    peels: list[Peel | None],
    jackknife: list[Outlook | None],
) -> AssessmentsResult:
    study = Study(request)
    found = Findings(study, posterior, wider, peels, jackknife)
    checks = checks_of(found)
    reliable = not any(check.rejects for check in checks)
    for check in checks:
        if check.passed is False:
            severity: Severity = "danger" if check.rejects else "caution"
            study.diagnostics.warn("check_failed", f"{check.name}: {check.detail}", severity)

    b_bmsy, f_fmsy = posterior.b_bmsy[:, -1], posterior.f_fmsy[:, -1]
    probabilities = found.outlook.probabilities
    advice = advice_of(found, reliable=reliable)
    result = AssessmentsResult(
        summary="",
        warnings=caveats(study.diagnostics),
        reliable=reliable,
        stock_status=status_of(probabilities, reliable=reliable),
        probabilities=probabilities,
        advice=advice,
        msy=credible(posterior.msy),
        b_bmsy=credible(b_bmsy),
        f_fmsy=credible(f_fmsy),
        estimates={name: credible(each) for name, each in found.draws.items()},
        priors=_stated_priors(found),
        wider_priors=wider_priors_of(found, reliable=reliable),
        checks=checks,
        effective_draws=int(posterior.effective),
        projections=projections_of(found, advice),
        history=_history(found),
        indices=_indices(found),
        retrospective=_retrospective(found),
        kobe=Kobe(b_bmsy=thinned(b_bmsy, _KOBE_DRAWS), f_fmsy=thinned(f_fmsy, _KOBE_DRAWS)),
        **hand_on(found, checks)._asdict(),
    )
    return result.model_copy(update={"summary": summary(study, result, found.influences)})


def _stated_priors(found: Findings) -> dict[str, StatedPrior]:
    draws = {name: each[:, None] for name, each in found.draws.items()}
    draws[SIGMA_INDEX] = found.index_sigmas
    stated = {}
    for name, (median, sigma) in found.priors.items():
        standard = np.log(draws[name] / median) / sigma
        moved = (standard.std(axis=0) < _NARROWED) | (abs(np.median(standard, axis=0)) > _SHIFTED)
        default = name not in found.study.request.priors
        stated[name] = StatedPrior(median=median, sigma=sigma, default=default, learned=moved.any())
    return stated


def _history(found: Findings) -> AssessedHistory:
    posterior, problem = found.posterior, found.study.problem
    catches = problem.catches
    return AssessedHistory(
        time=(catches.start + catches.edges).tolist(),
        states={
            name: band(np.exp(posterior.paths[..., k]) * posterior.inputs[:, k, None])
            for k, name in enumerate(problem.system.states)
        },
        biomass=band(posterior.biomass),
        b_bmsy=band(posterior.b_bmsy),
        f_fmsy=band(posterior.f_fmsy),
        catch=(catches.rates * catches.spans).tolist(),
    )


def _indices(found: Findings) -> list[AssessedIndex]:
    model, problem = found.study.model, found.study.problem
    observations, log_states = problem.observations, found.posterior.log_states(model)
    indices = []
    for k, name in enumerate(observations.names):
        own, when_unfished = observations.owners == k, np.exp(model.levels[k] + found.offsets[:, k])
        index = AssessedIndex(
            name=name,
            q=credible(when_unfished / found.posterior.inputs[:, problem.observed_states[k]]),
            sigma=credible(found.index_sigmas[:, k]),
            time=observations.dates[own].tolist(),
            observed=observations.values[own].tolist(),
            fitted=band(when_unfished[:, None] * np.exp(log_states[:, own])),
            residuals=with_nulls(found.residuals[own]),
        )
        indices.append(index)
    return indices


def _retrospective(found: Findings) -> Retrospective:
    return Retrospective(
        peels=[PeeledFit(b_bmsy=p.b_bmsy.tolist(), f_fmsy=p.f_fmsy.tolist()) for p in found.peels],
        rho_b_bmsy=found.rho_b_bmsy,
        rho_f_fmsy=found.rho_f_fmsy,
        mase=found.mase,
    )
