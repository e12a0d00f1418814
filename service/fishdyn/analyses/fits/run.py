"""A model fitted to catches and indices, with intervals, checks and bootstrap samples."""

import numpy as np

from fishdyn.analyses.fits.checks import DECISIVE, checks_of
from fishdyn.analyses.fits.problem import held_values, problem_of
from fishdyn.analyses.fits.schema import Estimate, FitsRequest, FitsResult, History, IndexFit
from fishdyn.analyses.fits.stepping import map_of
from fishdyn.analyses.fits.summary import model_caution, summary
from fishdyn.assessment.bootstrap import bootstrap
from fishdyn.assessment.fit import Fit
from fishdyn.assessment.profiles import Intervals, profile
from fishdyn.assessment.retrospective import mohns_rho
from fishdyn.diagnostics import Diagnostics, Severity
from fishdyn.models.specification import Model
from fishdyn.schemas.common import caveats

_LARGEST_FIRST_CATCH = 0.5
"""A new fishery seldom begins with more than this share of MSY."""
_LIGHTLY_FISHED = 0.8
"""A given depletion under this says by itself that the stock was fished before."""
_DOUBTFUL_PERCENT = 1
"""The percentage of the bootstrap's refits that may be doubtful without a warning."""


@np.errstate(all="ignore")
def analyse(request: FitsRequest) -> FitsResult:
    diagnostics = Diagnostics()
    problem = problem_of(request, diagnostics)
    fit = Fit(problem)
    intervals = profile(fit)
    rho = mohns_rho(fit)
    samples = _samples(fit, request.draws, request.seed) if request.draws else {}
    *unknowns, msy, b_bmsy, f_fmsy = _estimates(fit, intervals)
    estimates = {name: e for name, e in zip(problem.unknowns.names, unknowns, strict=True) if e}
    checks = checks_of(fit, intervals, rho)

    for check in checks:
        if check.passed is False:
            severity: Severity = "danger" if check.name in DECISIVE else "caution"
            diagnostics.warn("check_failed", f"{check.name}: {check.detail}", severity)
    if msy is None:
        detail = "The steady catch has no peak with every stock present, so there is no MSY."
        diagnostics.warn("no_reference_point", detail)
    doubts = []
    if fished_before := _sign_of_earlier_fishing(fit, msy):
        diagnostics.warn("fished_before", fished_before)
        doubts.append(fished_before)
    if any(index.se and any(index.se) for index in request.data.indices):
        detail = "This fit weighs all the values of an index the same, and does not use `se`."
        diagnostics.warn("se_not_used", detail)
    if problem.discrete and not problem.system.time_step:
        diagnostics.warn(
            "continuous_form",
            "The fit is in discrete time, but other routes run the returned `model` in continuous "
            "time. The steady states and MSY are the same. Paths and risks differ somewhat. "
            "If the periods are equally long, `map_model` takes the fit's own steps.",
        )
    if intervals.cut_by_bounds:
        detail = "Your `bounds`, and not the data, end some of the intervals."
        diagnostics.warn("interval_cut", detail)
        doubts.append(detail)

    history = _history(fit, has_msy=msy is not None)
    result = FitsResult(
        summary="",
        warnings=caveats(diagnostics),
        reliable=all(check.passed for check in checks if check.name in DECISIVE),
        checks=checks,
        estimates=estimates,
        msy=msy,
        b_bmsy=b_bmsy,
        f_fmsy=f_fmsy,
        nll=fit.cost - fit.likelihood.prior_cost(fit.point),
        mohns_rho=rho,
        history=history,
        indices=_index_fits(fit),
        samples=samples,
        model=_fitted_model(request, fit, estimates, history),
    )
    caution = model_caution(result, fished_before=bool(fished_before))
    model = result.model.model_copy(update={"caution": caution, "unreliable": not result.reliable})
    models = {"model": model, "map_model": map_of(problem, model)}
    return result.model_copy(update={"summary": summary(problem, result, doubts), **models})


def _estimates(fit: Fit, intervals: Intervals) -> list[Estimate | None]:
    """The unknowns and then `DERIVED` in their own units, with None for one that is undefined.

    A last catch of zero gives log F = -inf, so F/Fmsy and both its ends are exactly 0.
    """
    size = len(fit.point)
    rows = np.column_stack([intervals.centres, intervals.ends])
    values = np.vstack([fit.problem.unknowns.values_of(rows[:size].T).T, np.exp(rows[size:])])
    values[:, 1:][~np.isfinite(intervals.ends)] = np.nan
    values[intervals.centres == -np.inf] = 0.0
    return [
        None if value is None else Estimate(value=value, low=low, high=high)
        for value, low, high in np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]
    ]


def _samples(fit: Fit, draws: int, seed: int) -> dict[str, list[float]]:
    """The bootstrap's draws of each estimated parameter and of each last state, by name."""
    system = fit.problem.system
    samples = bootstrap(fit, draws, seed)
    if 100 * samples.doubtful > _DOUBTFUL_PERCENT * draws:
        system.diagnostics.warn(
            "doubtful_samples",
            f"{samples.doubtful} of the {draws} samples stopped at a bound of the search, or short "
            "of an optimum. They are kept, but the far tail of the samples is not to be trusted.",
        )
    parameters = dict(zip(fit.problem.parameters, samples.values.T.tolist(), strict=False))
    return parameters | system.columns(samples.last_states)


def _sign_of_earlier_fishing(fit: Fit, msy: Estimate | None) -> str | None:
    """A warning if the stock is taken to start about unfished, despite a large first catch.

    A depletion d under 1 already allows for some earlier catch. By Schaefer's curve that is
    4 d (1 - d) of MSY, so the warning fades as d falls, and does not vanish just under 1.
    """
    first, depletion = fit.problem.catches.rates[0], fit.problem.depletion
    if msy is None or depletion is None or depletion < _LIGHTLY_FISHED:
        return None
    allowed_for = max(4 * depletion * (1 - depletion), 0)
    if first > (_LARGEST_FIRST_CATCH + allowed_for) * msy.value:
        return (
            f"The first catch is already {first / msy.value:.0%} of MSY. If the stock was fished "
            "before, the estimates and their intervals are wrong: use `estimate_depletion`."
        )
    return None


def _history(fit: Fit, *, has_msy: bool) -> History:
    predictor, prediction, catches = fit.predictor, fit.prediction, fit.problem.catches
    bmsy, msy = prediction.reference_points[:, 0]
    biomass = predictor.biomass(prediction)[:, 0]
    mortality = predictor.fishing_mortality(prediction)[:, 0]
    return History(
        time=(catches.start + catches.edges).tolist(),
        states=fit.problem.system.columns(predictor.edge_states(prediction)[..., 0].T),
        biomass=biomass.tolist(),
        b_bmsy=(biomass / bmsy).tolist() if has_msy else None,
        f_fmsy=(mortality * bmsy / msy).tolist() if has_msy else None,
    )


def _index_fits(fit: Fit) -> list[IndexFit]:
    observations, catchabilities = fit.problem.observations, fit.catchabilities()
    columns = [observations.dates, observations.values, np.exp(observations.logs - fit.residuals)]
    fits = []
    for k, name in enumerate(observations.names):
        time, observed, fitted = (column[observations.owners == k].tolist() for column in columns)
        q, sigma = catchabilities[k], fit.sigmas[k]
        fits.append(
            IndexFit(name=name, q=q, sigma=sigma, time=time, observed=observed, fitted=fitted)
        )
    return fits


def _fitted_model(
    request: FitsRequest, fit: Fit, estimates: dict[str, Estimate], history: History
) -> Model:
    """The request's model with the estimates, no catch, and the last states as `initial`.

    If it reports no catch and only one state is caught, the catch parameter becomes its `catch`.
    """
    problem, system = fit.problem, fit.problem.system
    parameters = request.model.parameters | held_values(request) | {problem.catch_parameter: 0.0}
    parameters |= {name: estimates[name].value for name in problem.parameters}
    initial = {name: values[-1] for name, values in history.states.items()}
    changes: dict[str, object] = {"parameters": parameters, "initial": initial}
    if problem.caught.sum() == 1 and not system.compiled.caught:
        changes["catch"] = {system.states[problem.caught.argmax()]: problem.catch_parameter}
    return request.model.model_copy(update=changes)
