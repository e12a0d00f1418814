"""The model of a discrete fit as a map, so that other routes take the very steps that it took."""

import numpy as np
from pydantic import ValidationError

from fishdyn.assessment.problem import FitProblem
from fishdyn.errors import InvalidInputError
from fishdyn.expressions.tokens import renamed
from fishdyn.models.instantiation import instantiate
from fishdyn.models.resolution import resolve
from fishdyn.models.specification import Model

_SAME_LENGTH = 1e-9
"""Periods whose lengths agree to this share differ only by the rounding of their dates."""


def map_of(problem: FitProblem, fitted: Model) -> Model | None:
    """The map x -> x + h f(x) of a fitted model dx/dt = f(x), where h is the periods' length.

    Its catch parameter is the catch of one step, and every other keeps its meaning. It is None for
    a continuous fit, for periods of unequal length, and if it would pass the limits of a model.
    """
    length = problem.catches.spans.mean()
    if not (problem.discrete and np.allclose(problem.catches.spans, length, _SAME_LENGTH, 0)):
        return None
    try:
        return in_steps(problem, fitted, length)
    except InvalidInputError:
        return None


def in_steps(problem: FitProblem, fitted: Model, length: float) -> Model:
    """The same for steps of a given length. Refuses a map that would pass the limits of a model."""
    if problem.system.time_step:
        return fitted
    model, length = resolve(fitted)[0], float(f"{length:.12g}")
    if length != 1:
        model = _in_periods(model, problem.catch_parameter, length)
    equations = {state: f"{state} + ({rate})" for state, rate in model.equations.items()}
    try:
        stepped = Model.model_validate(vars(model) | {"kind": "map", "equations": equations})
    except ValidationError:
        detail = "Written as a map, the model would pass the limits of a model. Shorten it."
        raise InvalidInputError.at(("model",), detail) from None
    instantiate(stepped)
    return stepped


def _in_periods(model: Model, catch: str, length: float) -> Model:
    """The same flow with a period of this length as the unit of its time and its catch."""
    rate = {catch: f"({catch}/{length!r})"}

    def for_a_period(rates: dict[str, str]) -> dict[str, str]:
        return {name: f"{length!r}*({renamed(text, rate)})" for name, text in rates.items()}

    changes = {
        "equations": for_a_period(model.equations),
        "catch": for_a_period(model.catch),
        "definitions": {name: renamed(text, rate) for name, text in model.definitions.items()},
        "units": {name: unit for name, unit in model.units.items() if name not in ("t", catch)},
    }
    return model.model_copy(update=changes)
