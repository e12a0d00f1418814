"""A request's distributions, samples and noise, checked against what each name can take."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fishdyn.analyses.strategies import schema
from fishdyn.errors import InvalidInputError
from fishdyn.management.strategies.experiment import Experiment
from fishdyn.models.catalogue import find_entry
from fishdyn.models.resolution import check_known, check_value
from fishdyn.models.specification import Model, ParameterDescription
from fishdyn.stochastic.distributions import Distribution, Lognormal, Normal, Truncated, Uniform
from fishdyn.systems.system import System

_LEAST_MASS = 1e-9
"""Bounds that keep less of a distribution than this are refused, as a likely mistake."""
_MOST_INVALID = 1e-3
"""The largest share of a distribution that may be invalid and is cut off. Any normal distribution
has such a tail, but cutting off more would change what the user asked for."""
_NOTABLE_INVALID = 1e-6
"""A share that is cut off is worth a warning above this."""


def distribution_of(name: str, given: schema.Distribution) -> Truncated:
    whole: Distribution
    if isinstance(given, schema.Uniform):
        whole = Uniform(given.low, given.high)
    elif isinstance(given, schema.Normal):
        whole = Normal(given.mean, given.sd)
    else:
        whole = Lognormal(given.median, given.sigma)
    truncated = Truncated.between(whole, given.low, given.high)
    if truncated.mass < _LEAST_MASS:
        detail = "The distribution has next to nothing between `low` and `high`."
        raise InvalidInputError.at(("uncertainty", name), detail)
    return truncated


def within_valid_values(system: System, name: str, given: Truncated) -> Truncated:
    """The distribution without a thin tail of invalid values. More than that is refused."""
    valid, whole = _valid_values(system, name), given.distribution
    if valid is None:
        negative = (whole.cdf(0.0) - given.lowest) / given.mass
        if negative > _MOST_INVALID and system.parameters.get(name, 0) > 0:
            system.diagnostics.warn(
                "sign_change",
                f"{name} is negative in {min(negative, 1):.1%} of its draws. If it cannot be, give "
                "its distribution a `low`.",
            )
        return given
    allowed = Truncated.between(whole, valid.minimum, valid.maximum)
    under = max(allowed.lowest - given.lowest, 0)
    over = max(given.highest - allowed.highest, 0)
    if under >= over:
        side = f"under {valid.minimum:g}" if valid.minimum else "negative"
    else:
        side = f"over {valid.maximum or 0:g}"
    invalid = min((under + over) / given.mass, 1)
    if invalid > _MOST_INVALID or (invalid and isinstance(whole, Uniform)):
        detail = (
            f"This makes {name} ({valid.meaning}) {side} in {invalid:.1%} of the draws, which it "
            "cannot be. Narrow the distribution, give it a `low` or `high`, or use a lognormal."
        )
        raise InvalidInputError.at(("uncertainty", name), detail)
    if invalid > _NOTABLE_INVALID:
        detail = f"The {invalid:.2g} of {name}'s distribution that is {side} was cut off."
        system.diagnostics.warn("distribution_truncated", detail)
    return Truncated(whole, given.lowest + under, given.highest - over)


def with_noise_by_state(
    request: schema.StrategiesRequest, model: Model
) -> schema.StrategiesRequest:
    """The request with its process noise by state, where it names one by a definition of it."""
    states = {name: name for name in model.equations}
    aliases = {n: text.strip() for n, text in model.definitions.items() if text.strip() in states}
    process: dict[str, float] = {}
    for name, sigma in request.noise.process.items():
        path, state = ("noise", "process", name), (aliases | states).get(name)
        if state is None and name in model.definitions:
            detail = f"Noise acts on a state, and {name} is not one. Name a state"
            raise InvalidInputError.at(
                path, f"{detail}, or {' or '.join(aliases)}." if aliases else f"{detail}."
            )
        check_known(path[:-1], [name], [*aliases, *states], "a state")
        assert state is not None
        if state in process:
            raise InvalidInputError.at(path, f"{state} has noise already, under its other name.")
        process[state] = sigma
    return request.model_copy(
        update={"noise": request.noise.model_copy(update={"process": process})}
    )


def _ordered_pairs(system: System, drawn: Collection[str]) -> list[tuple[str, str]]:
    """The drawn parameters that must be under another drawn one, each with that one."""
    pairs = [(each.above, name) for name, each in system.descriptions.items() if each.above]
    return [(lower, upper) for lower, upper in pairs if lower in drawn and upper in drawn]


def with_ranges_of_draws(system: System, model: Model, drawn: Collection[str]) -> System:
    """The system in which two drawn parameters do not bound each other by their model's values.

    `check_order` compares their draws instead. `model` is the request's.
    """
    own = find_entry(model.id).parameters if model.id else {}
    freed = {name for pair in _ordered_pairs(system, drawn) for name in pair}
    descriptions = {
        n: own.get(n) if n in freed else each for n, each in system.descriptions.items()
    }
    return replace(system, descriptions={name: each for name, each in descriptions.items() if each})


def check_order(experiment: Experiment, system: System) -> None:
    """Refuses draws in which a parameter is not above one that it must exceed."""
    for lower, upper in _ordered_pairs(system, experiment.central):
        drawn = experiment.drawn(range(experiment.draws))
        if wrong := np.count_nonzero(drawn[upper] <= drawn[lower]):
            detail = (
                f"{upper} must be above {lower}, and is not in {wrong} of the {experiment.draws} "
                "draws. Keep their distributions apart, or give the two as joint `samples`."
            )
            field = "uncertainty" if upper in experiment.distributions else "samples"
            raise InvalidInputError.at((field, upper), detail)


def check_sample(system: System, name: str, sample: list[float]) -> None:
    """Refuses a sample whose lowest or highest value is invalid."""
    if valid := _valid_values(system, name):
        for row in (int(np.argmin(sample)), int(np.argmax(sample))):
            check_value(("samples", name, row), name, sample[row], {name: valid})


def _valid_values(system: System, name: str) -> ParameterDescription | None:
    """The catalogue's range for a name, or else that of a population or of a positive divisor."""
    valid = system.descriptions.get(name)
    if valid and (valid.minimum is not None or valid.maximum is not None):
        return valid
    compiled = system.compiled
    if name in system.states:
        is_population = system.populations[compiled.input_index[name]]
        return ParameterDescription(meaning="a population", minimum=0) if is_population else None
    node = compiled.inputs[compiled.input_index[name]]
    terms = (compiled.graph.nodes[each] for each in compiled.graph.reachable(compiled.rates))
    if system.parameters[name] > 0 and any(
        each.operation == "divide" and each.arguments[1] == node for each in terms
    ):
        return ParameterDescription(meaning="a divisor", minimum=0, exclusive_minimum=True)
    return None
