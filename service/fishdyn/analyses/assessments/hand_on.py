"""The model, the samples and the floor with which `/v1/strategies` gives the assessment's risks."""

from typing import NamedTuple

import numpy as np

from fishdyn.analyses.assessments.findings import Findings
from fishdyn.analyses.assessments.quantiles import thinned
from fishdyn.analyses.assessments.schema import AssessmentCheck
from fishdyn.analyses.assessments.study import SIGMA_PROCESS
from fishdyn.analyses.fits.problem import held_values
from fishdyn.analyses.fits.stepping import in_steps
from fishdyn.models.resolution import resolve
from fishdyn.models.specification import UNRELIABLE_FIT, Model
from fishdyn.presentation import wording


class HandOn(NamedTuple):
    model: Model
    samples: dict[str, list[float]]
    floor: dict[str, float]


def hand_on(found: Findings, checks: list[AssessmentCheck]) -> HandOn:
    """Bmsy differs from draw to draw, so it is a parameter, and the floor is on B over it."""
    study, problem = found.study, found.study.problem
    model, states = resolve(study.request.model)[0], problem.system.states
    taken = {*model.equations, *model.definitions, *model.parameters}
    bmsy, b_bmsy, sigma = (_unused(name, taken) for name in ("Bmsy", "b_bmsy", SIGMA_PROCESS))
    caught = [name for name, is_caught in zip(states, problem.caught, strict=True) if is_caught]
    biomass = caught[0] if len(caught) == 1 else f"({' + '.join(caught)})"

    parameters = {name: found.draws[name] for name in problem.parameters}
    parameters |= {bmsy: found.posterior.bmsy, sigma: found.draws[SIGMA_PROCESS]}
    stocks = dict(zip(states, found.projection.states.T, strict=True))
    medians = {name: float(np.median(each)) for name, each in parameters.items()}
    held = held_values(study.fit_request) | {problem.catch_parameter: 0.0}
    changes = {
        "parameters": model.parameters | held | medians,
        "initial": {name: float(np.median(each)) for name, each in stocks.items()},
        "definitions": model.definitions | {b_bmsy: f"{biomass}/{bmsy}"},
        "process_error": dict.fromkeys(states, sigma),
        "units": model.units | (dict.fromkeys(caught, study.unit) if study.unit else {}),
        "unreliable": any(check.rejects for check in checks),
        "caution": _caution(checks),
    }
    if len(caught) == 1 and not problem.system.compiled.caught:
        changes["catch"] = {caught[0]: problem.catch_parameter}
    stepped = in_steps(problem, model.model_copy(update=changes), study.span)
    count = study.request.draws
    samples = {name: thinned(each, count) for name, each in (parameters | stocks).items()}
    return HandOn(stepped, samples, {b_bmsy: study.request.limit})


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _caution(checks: list[AssessmentCheck]) -> str | None:
    """What every later answer for the model should warn of, if anything."""
    if any(check.rejects for check in checks):
        return UNRELIABLE_FIT
    failed = wording.listing(check.name for check in checks if check.passed is False)
    return f"The model comes from a fit that failed these checks: {failed}." if failed else None
