"""The advice of an answer, and its table of catch against risk."""

import numpy as np

from fishdyn.analyses.assessments.findings import Findings
from fishdyn.analyses.assessments.quantiles import band, credible
from fishdyn.analyses.assessments.schema import (
    Advice,
    AdvisedCatches,
    ProjectedCatch,
    Projections,
    Rebuilding,
    WiderPriors,
)
from fishdyn.assessment.state_space import projection

_SHARES_OF_MSY = (0.25, 0.5, 0.75, 1.0, 1.25)
"""The catches of the table, besides none, the present one and those advised."""


def advice_of(found: Findings, *, reliable: bool) -> Advice:
    study, advised = found.study, found.advice
    request, catches = study.request, study.problem.catches
    rebuilding = None
    if reliable and not advised.at_risk:
        rebuilding = Rebuilding(
            **found.projection.rebuilding(request.risk, request.limit)._asdict()
        )
    use = "fractile_rule" if advised.fractile_rule < advised.at_risk else "at_risk"
    interim = 0.0 if request.interim_catch is None else study.span
    return Advice(
        **_offered(advised, reliable=reliable).model_dump(),
        use=use if reliable else None,
        time=catches.start + catches.edges[-1] + interim,
        period=study.span,
        risk=request.risk,
        horizon=request.horizon,
        limit=request.limit,
        unit=study.unit,
        rebuilding=rebuilding,
    )


def wider_priors_of(found: Findings, *, reliable: bool) -> WiderPriors | None:
    if found.wider_advice is None:
        return None
    posterior = found.wider.posterior
    return WiderPriors(
        msy=credible(posterior.msy),
        b_bmsy=credible(posterior.b_bmsy[:, -1]),
        advice=_offered(found.wider_advice, reliable=reliable),
    )


def _offered(advised: projection.Advice, *, reliable: bool) -> AdvisedCatches:
    """A program that reads one number must not get it from a fit that is not reliable."""
    return AdvisedCatches(**(advised._asdict() if reliable else dict.fromkeys(advised._fields)))


def projections_of(found: Findings, advice: Advice) -> Projections:
    study, msy = found.study, float(np.median(found.posterior.msy))
    catches = {"none": 0.0, "present": _present_catch(found)}
    catches |= {f"{share:.0%} of MSY": share * msy for share in _SHARES_OF_MSY}
    catches |= found.advice._asdict() if advice.use else {}
    table = []
    for name, catch in sorted(catches.items(), key=lambda pair: pair[1]):
        b_bmsy = found.projection.b_bmsy(catch)
        risk = np.logical_or.accumulate(b_bmsy <= advice.limit).mean(axis=1).tolist()
        under = (b_bmsy < 1).mean(axis=1).tolist()
        table.append(
            ProjectedCatch(
                name=name, catch=catch, risk=risk, under_bmsy=under, b_bmsy=band(b_bmsy.T)
            )
        )
    times = advice.time + study.span * np.arange(advice.horizon + 1)
    return Projections(time=times.tolist(), catches=table)


def _present_catch(found: Findings) -> float:
    """The last period's catch or, where periods are shorter than a year, the last year's mean."""
    study = found.study
    catches, count = study.problem.catches, max(round(study.year / study.span), 1)
    return study.span * float(np.average(catches.rates[-count:], weights=catches.spans[-count:]))
