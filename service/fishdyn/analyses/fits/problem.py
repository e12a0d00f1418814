"""A request, checked and completed with its defaults, as the problem that the engine fits."""

import numpy as np

from fishdyn import limits
from fishdyn.analyses.fits.data import catches_of, observations_of
from fishdyn.analyses.fits.schema import FitsRequest
from fishdyn.assessment.problem import FitProblem, Prior, Unknowns
from fishdyn.diagnostics import Diagnostics
from fishdyn.errors import InvalidInputError, TimeVaryingModelError
from fishdyn.models.catalogue import find_entry
from fishdyn.models.resolution import check_known, check_value
from fishdyn.systems.kinds import system_of
from fishdyn.systems.sampling import scatter
from fishdyn.systems.system import System

_DEPLETION = "depletion"
"""The name under which the depletion is estimated, bounded or given a prior."""
_DEPLETION_GUESS = 0.7
"""A nominal value for an estimated depletion. The search chooses its own starts for it."""
_PROBES = 4
"""The number of scattered states at which a parameter is tested for being the catch."""
_PROBE_TOLERANCE = 1e-6
"""The relative error allowed in that test, for rounding in the equations."""


def problem_of(request: FitsRequest, diagnostics: Diagnostics) -> FitProblem:
    """Checks the model, what is to be estimated and then the data, and refuses the first fault."""
    system = system_of(request.model, diagnostics)
    _check_model(system)
    check_known(("fixed",), request.fixed, system.parameters, "a parameter")
    for name, value in request.fixed.items():
        check_value(("fixed", name), name, value, system.descriptions)
    held = held_values(request)
    catch_parameter = _catch_parameter(request, system.with_parameters(held))
    if catch_parameter in request.fixed:
        detail = f"{catch_parameter} is the catch, which the data set."
        raise InvalidInputError.at(("fixed", catch_parameter), detail)
    held[catch_parameter] = 0.0
    system = system.with_parameters(held)

    parameters = _estimated_parameters(request, system, catch_parameter, held)
    guesses = {name: system.parameters[name] for name in parameters}
    if request.estimate_depletion:
        guesses[_DEPLETION] = _DEPLETION_GUESS
    if not 0 < len(guesses) <= limits.ESTIMATED + 1:
        detail = f"From 1 to {limits.ESTIMATED} parameters must be left to estimate."
        raise InvalidInputError.at(("estimate",), detail)
    check_known(("bounds",), request.bounds, guesses, "an estimated parameter")
    check_known(("priors",), request.priors, guesses, "an estimated parameter")

    catches = catches_of(request.data, diagnostics)
    if system.time_step and not np.allclose(catches.spans, system.time_step, rtol=1e-9, atol=0):
        detail = (
            "The model takes one step for each catch, so their times must be 1 apart. Number the "
            "periods 0, 1, 2 and so on, or give rates of change with `dynamics` as `discrete`."
        )
        raise InvalidInputError.at(("data", "time"), detail)
    observations = observations_of(request.data, catches, diagnostics)
    return FitProblem(
        system=system,
        catch_parameter=catch_parameter,
        caught=system.compiled.driven_by(catch_parameter),
        unknowns=_unknowns(request, guesses),
        start_at_guess=any(name in request.model.parameters for name in parameters),
        depletion=None if request.estimate_depletion else request.depletion,
        discrete=request.dynamics == "discrete" or system.time_step > 0,
        catches=catches,
        observations=observations,
        observed_states=_observed_states(request, system.states, observations.names),
    )


def held_values(request: FitsRequest) -> dict[str, float]:
    """The `fixed` values, and zero for each harvest parameter to which the request gives none."""
    stated = request.model.parameters | request.fixed
    return {name: 0.0 for name in _harvests(request) if name not in stated} | request.fixed


def _harvests(request: FitsRequest) -> list[str]:
    """The harvest parameters of a catalogue model. A user's equations declare none."""
    return find_entry(request.model.id).harvest_parameters if request.model.id else []


def _check_model(system: System) -> None:
    if system.compiled.lagged:
        detail = (
            "A fit hands on its last states as `initial`, which cannot hold a lag's earlier "
            'values. Write each step of a lag as a state, such as `"B1": "B"` for lag(B, 1).'
        )
        raise InvalidInputError.at(("model", "equations"), detail)
    if not system.has_steady_states:
        detail = "A fit starts from a steady state, so the model must not vary in time."
        raise TimeVaryingModelError.at(("model",), detail + " Add seasons or pulses after the fit.")
    for field in ("signed", "rule"):
        if getattr(system.model, field):
            detail = "A fit takes populations alone, and a catch that the data set."
            raise InvalidInputError.at(("model", field), detail)


def _catch_parameter(request: FitsRequest, system: System) -> str:
    """The parameter that the request names as the catch, or else the only one that acts as such."""
    name = request.catch_parameter
    if name is None:
        names = [
            each for each in _harvests(request) or system.parameters if _is_catch(system, each)
        ]
        if len(names) != 1:
            detail = (
                "Name the parameter that is the catch per unit of time, as C is in "
                "r*B*(1 - B/K) - C. It must be subtracted last, also in a map. A model with only "
                "an effort cannot be fitted to catches."
            )
            raise InvalidInputError.at(("catch_parameter",), detail)
        return names[0]
    system.check_parameter(name, ("catch_parameter",))
    if not _is_catch(system, name):
        detail = f"{name} must be the catch itself: the equations must subtract it once in all."
        raise InvalidInputError.at(("catch_parameter",), detail)
    return name


def _is_catch(system: System, name: str) -> bool:
    """Whether raising a parameter from zero lowers the sum of the rates by just that amount.

    The amount is as large as the rates themselves, so that rounding does not hide it, and never 0.
    """
    size, parameter = system.size, system.compiled.input_index[name]
    inputs = np.tile(system.inputs, (_PROBES, 1))
    inputs[:, :size] = scatter(_PROBES, system.typical_sizes(), system.populations)
    inputs[:, parameter] = 0.0
    unfished = system.outputs(inputs)[:, :size]
    inputs[:, parameter] = amounts = abs(unfished).sum(axis=1) + 1e-100
    losses = (unfished - system.outputs(inputs)[:, :size]).sum(axis=1)
    return bool(np.allclose(losses / amounts, 1, rtol=_PROBE_TOLERANCE))


def _estimated_parameters(
    request: FitsRequest, system: System, catch_parameter: str, held: dict[str, float]
) -> list[str]:
    """The parameters in `estimate`, or by default all of a catalogue model's that are not held."""
    if request.estimate is not None:
        for number, name in enumerate(request.estimate):
            system.check_parameter(name, ("estimate", number))
            if name in held or (name == _DEPLETION and request.estimate_depletion):
                detail = f"{name} is the catch, or is fixed or taken, so it cannot be estimated."
                raise InvalidInputError.at(("estimate", number), detail)
        return list(dict.fromkeys(request.estimate))
    if not request.model.id:
        others = ", ".join(name for name in system.parameters if name != catch_parameter)
        detail = f"List the parameters to estimate. The model has {others[:300]}."
        raise InvalidInputError.at(("estimate",), detail)
    names = [name for name in system.parameters if name not in [*held, *_harvests(request)]]
    for name in request.model.parameters.keys() & set(names):
        detail = f"{name} is estimated, and its value only a guess. To hold it, use `fixed`."
        system.diagnostics.warn("value_estimated", detail)
    return names


def _unknowns(request: FitsRequest, guesses: dict[str, float]) -> Unknowns:
    """The unknowns with their bounds and priors. Refuses one for which there is no scaling."""
    bounds, priors = [], []
    for name, guess in guesses.items():
        low, high = request.bounds.get(name, (np.nan, np.nan))
        if low == 0 and guess > 0:
            low = np.nan  # The search is then in the logarithm, which keeps above 0 anyway.
        if guess <= 0 and np.isnan(low):
            detail = f"{name} is not positive, so it has no scale. Give its `bounds`, or a guess."
            raise InvalidInputError.at(("bounds", name), detail)
        prior = request.priors.get(name)
        if prior and low <= 0:
            detail = f"A lognormal prior needs a lower bound above 0 for {name}, or none."
            raise InvalidInputError.at(("priors", name), detail)
        bounds.append((low, high))
        priors.append(Prior(prior.median, prior.sigma) if prior else None)
    return Unknowns(list(guesses), np.array(list(guesses.values())), np.array(bounds).T, priors)


def _observed_states(request: FitsRequest, states: list[str], indices: list[str]) -> list[int]:
    """The number of the state that each of these indices follows."""
    observes = request.observes
    check_known(("observes",), observes, [each.name for each in request.data.indices], "an index")
    for index in indices:
        if index in observes and observes[index] not in states:
            detail = f"'{observes[index]}' is not a state. Choose from {', '.join(states)}."
            raise InvalidInputError.at(("observes", index), detail)
        if index not in observes and len(states) > 1:
            detail = f"Say which of {', '.join(states)} the index '{index}' follows."
            raise InvalidInputError.at(("observes",), detail)
    return [states.index(observes.get(index, states[0])) for index in indices]
