"""The experiment that a request for strategies describes: its checks, and its defaults."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from fishdyn import limits
from fishdyn.analyses.economics import check_cost, check_prices, valuation_of
from fishdyn.analyses.strategies import intervals, schema, uncertainty
from fishdyn.analyses.strategies.schema import StrategiesRequest
from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.persistence.stocks import reported_stocks
from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.management.strategies.experiment import Experiment, Strategy, Variant
from fishdyn.management.strategies.levels import LevelSearch
from fishdyn.models.catalogue import find_entry
from fishdyn.models.resolution import check_duration, check_known, check_range, overlaid, resolve
from fishdyn.models.specification import Model
from fishdyn.models.structure import Extras
from fishdyn.models.timing.schedules import tabled_from
from fishdyn.stochastic.draws import JointSamples
from fishdyn.systems.kinds import system_of
from fishdyn.systems.model_warnings import warn_of_idle_parts
from fishdyn.systems.system import System

_DEFAULT_DRAWS = 1_000
"""With this many draws, the 95% interval of a risk of 5% is about 1.4 points to either side."""
_FLOOR_SHARE = 0.01
"""A stock without a `floor` has collapsed at this share of its initial size."""
_LEVEL_FACTOR = 1e3
"""A search without a range goes up to this many times the parameter's own or typical size."""


def design_experiment(request: StrategiesRequest, diagnostics: Diagnostics) -> Experiment:
    check_duration(request.t_start, request.t_end)
    distributions = {n: uncertainty.distribution_of(n, d) for n, d in request.uncertainty.items()}
    resolved, _ = resolve(request.model)
    parameters = [*resolved.parameters, *resolved.schedules]
    request = uncertainty.with_noise_by_state(request, resolved)
    _check_random_names(request, resolved)
    medians = {name: each.median for name, each in distributions.items()}
    medians |= {name: float(np.median(sample)) for name, sample in request.samples.items()}
    starts = {name: medians[name] for name in resolved.equations if name in medians}
    # An uncertain initial state needs no value in the model, and is given its median there.
    missing = {name: max(x, 0.0) for name, x in starts.items() if name not in resolved.initial}
    model = request.model.model_copy(update={"initial": request.model.initial | missing})
    strategies = [Strategy(each.name, overlaid(model, each)) for each in request.strategies]
    valuation = valuation_of(request.economics) if request.economics else None
    own_errors = [name for name in resolved.process_error if name not in request.noise.process]
    extras = Extras(
        shocked=(*(name for name, sigma in request.noise.process.items() if sigma), *own_errors),
        observed=tuple(name for name, sigma in request.noise.observation.items() if sigma),
        valued=valuation is not None,
        control=_control(request, parameters),
        floored=tuple(
            n
            for n in dict.fromkeys([*request.floor, *reported_stocks(resolved)])
            if n in resolved.definitions
        ),
    )

    systems = []
    for number, strategy in enumerate(strategies):
        with _pointing_into(request, number):
            system = system_of(strategy.model, diagnostics, extras)
            system.timetable(request.t_start, request.t_start, [])
        systems.append(valuation.with_discount(system, request.t_start) if valuation else system)
    first = systems[0]
    intervals.check_times(request, first)
    caught = [
        n for n in first.compiled.quantities if any(n in each.compiled.caught for each in systems)
    ]
    if request.economics:
        check_prices(first, request.economics, caught)
        for system in systems:
            if extras.control and extras.control in system.compiled.drivers:
                check_cost(system, request.economics, extras.control)
    ranged = uncertainty.with_ranges_of_draws(first, request.model, medians)
    for name, distribution in distributions.items():
        first.check_is_no_lag(name, ("uncertainty", name))
        distributions[name] = uncertainty.within_valid_values(ranged, name, distribution)
    for name, sample in request.samples.items():
        first.check_is_no_lag(name, ("samples", name))
        uncertainty.check_sample(ranged, name, sample)
    for number, system in enumerate(systems):
        _check_strategy(request, number, system, parameters)
    for number, system in enumerate(systems):
        _check_effects(request, number, system)
    series = sum(each.size + len(each.output_names) for each in systems)
    if request.num_points * series > limits.BAND_VALUES:
        most = limits.BAND_VALUES
        detail = f"Strategies times points times states and outputs may be at most {most}."
        raise InvalidInputError.at(("num_points",), detail)

    floors = _floors(request, first, medians)
    catch_period = intervals.catch_period(request, systems)
    process_noise, observation_noise = intervals.noises(request, systems, extras, medians)
    draws = _count_draws(request, extras, diagnostics)
    experiment = Experiment(
        strategies=strategies,
        extras=extras,
        diagnostics=diagnostics,
        start=request.t_start,
        end=request.t_end,
        seed=request.seed,
        draws=draws,
        distributions=distributions,
        samples=JointSamples(request.samples, draws, request.seed) if request.samples else None,
        central=medians | {name: each.median for name, each in distributions.items()},
        process_noise=process_noise,
        continuous_noise=not (request.noise.process_interval or first.time_step),
        observation_noise=observation_noise,
        times=first.output_times(request.t_start, request.t_end, request.num_points),
        floors=floors,
        given_floors=request.floor,
        controls=[request.control] if request.control in parameters else [],
        varied=_varied(request),
        caught=caught,
        catch_period=catch_period,
        valuation=valuation,
    )
    uncertainty.check_order(experiment, first)
    return experiment


def design_search(
    experiment: Experiment, number: int, wanted: schema.LevelSearch, risk: float
) -> LevelSearch:
    """A strategy's search. It starts at the top of its range, or else at the parameter's value."""
    system, name = experiment.system(Variant(number)), wanted.parameter
    if wanted.range:
        path = "strategies", number, "search", "range"
        bounds = check_range(name, wanted.range, system.descriptions, path)
        return LevelSearch(name, risk, wanted.risk_of, bounds, first=bounds[1])
    typical = float(system.typical_sizes(name)[-1])
    first = system.parameters[name] if system.parameters[name] > 0 else typical
    bounds = [0.0, _LEVEL_FACTOR * max(first, typical)]
    if valid := system.descriptions.get(name):
        bounds = [valid.minimum or bounds[0], valid.maximum or bounds[1]]
    bounds = check_range(name, bounds, system.descriptions)
    return LevelSearch(name, risk, wanted.risk_of, bounds, first)


def acceptable_risk(request: StrategiesRequest, strategy: schema.Strategy) -> float:
    search = strategy.search
    return request.risk if search is None or search.risk is None else search.risk


def _check_random_names(request: StrategiesRequest, model: Model) -> None:
    """Refuses a random quantity that the model lacks, or whose value is given twice."""
    known = [*model.equations, *model.parameters]
    check_known(("uncertainty",), request.uncertainty, known, "a parameter or a state")
    check_known(("samples",), request.samples, known, "a parameter or a state")
    check_known(("model", "process_error"), model.process_error, model.equations, "a state")
    seen = [*model.equations, *model.definitions]
    check_known(
        ("noise", "observation"), request.noise.observation, seen, "a state or a definition"
    )
    for name in request.uncertainty:
        if name in request.samples:
            raise InvalidInputError.at(("uncertainty", name), f"{name} has `samples` already.")
    for number, strategy in enumerate(request.strategies):
        for name in (*request.uncertainty, *request.samples):
            if name in strategy.parameters or _is_searched(name, strategy):
                detail = f"{name} is uncertain, so a strategy cannot also set it."
                raise InvalidInputError.at(("strategies", number), detail)


def _is_searched(name: str, strategy: schema.Strategy) -> bool:
    return strategy.search is not None and strategy.search.parameter == name


def _varied(request: StrategiesRequest) -> list[str]:
    """The parameters that any strategy sets or searches."""
    names = {each.search.parameter for each in request.strategies if each.search}
    for each in request.strategies:
        names.update(each.parameters, each.schedules, each.rule)
    return sorted(names)


def _control(request: StrategiesRequest, parameters: list[str]) -> str | None:
    """The parameter that the cost is for. By default it is the one that the strategies vary."""
    if not (request.economics and request.economics.cost):
        return None
    candidates = set(_varied(request))
    if not candidates and request.model.id:
        candidates = set(find_entry(request.model.id).harvest_parameters)
    if request.control is None and len(candidates) != 1:
        detail = "Name the parameter, such as the effort, that `economics.cost` is for."
        raise InvalidInputError.at(("control",), detail)
    control = request.control or candidates.pop()
    if control not in parameters:
        detail = f"'{control}' is not a parameter. {suggestion(control, parameters)}"
        raise InvalidInputError.at(("control",), detail)
    return control


def _check_strategy(
    request: StrategiesRequest, number: int, system: System, parameters: list[str]
) -> None:
    """Refuses a strategy that names an unknown parameter, or has no timetable for the whole run."""
    unknown = [name for name in system.compiled.unmentioned if name not in parameters]
    check_known(("strategies", number, "parameters"), unknown, parameters, "a parameter")
    for name in request.strategies[number].parameters:
        system.check_is_no_lag(name, ("strategies", number, "parameters", name))
    if search := request.strategies[number].search:
        system.check_parameter(search.parameter, ("strategies", number, "search", "parameter"))
    with _pointing_into(request, number):
        system.timetable(request.t_start, request.t_end, system.recurring_events)


def _check_effects(request: StrategiesRequest, number: int, system: System) -> None:
    """Refuses or warns of a value that a strategy sets, or that is drawn, and cannot matter."""
    strategy, warn = request.strategies[number], system.diagnostics.warn
    warn_of_idle_parts(system, request.t_start, request.t_end)
    for name in tabled_from(system.model.schedules, request.t_start):
        cause = f"A table in `schedules` sets {name} for all of the run"
        if _is_searched(name, strategy) or name in strategy.parameters.keys() - strategy.schedules:
            detail = f"{cause}, so a level of it would do nothing."
            raise InvalidInputError.at(("strategies", number), detail)
        if name in request.uncertainty or name in request.samples:
            warn("no_effect", f"{cause} of '{strategy.name}', in place of its draws.")
    for name in strategy.parameters:
        if name not in (*system.compiled.drivers, *system.model.process_error.values()):
            warn("no_effect", f"No equation depends on the value of {name} in '{strategy.name}'.")


def _floors(
    request: StrategiesRequest, system: System, central: dict[str, float]
) -> dict[str, float]:
    system.check_levels("floor", request.floor)
    model, reported = system.model, reported_stocks(system.model)
    inputs = system.inputs_with(system.initial_inputs(request.t_start), central, 1)
    names = [*reported, *model.equations]
    starts = dict(zip(names, system.quantities(names, inputs)[0].tolist(), strict=True))
    floors = {name: request.floor[name] for name in request.floor if name not in system.states}
    covered = {state for name in (*floors, *reported) for state in system.compiled.states_in(name)}
    for name in names:
        is_population = name not in model.signed
        if name in request.floor:
            floors[name] = request.floor[name]
        elif name in covered:
            continue
        elif is_population and starts[name] > 0:
            floors[name] = _FLOOR_SHARE * starts[name]
        elif is_population:
            detail = f"{name} starts at 0, so it has no floor, and its loss is no collapse."
            system.diagnostics.warn("no_floor", detail)
    return floors


def _count_draws(request: StrategiesRequest, extras: Extras, diagnostics: Diagnostics) -> int:
    """The number of draws. It is never more than can differ from one another."""
    samples = max(map(len, request.samples.values()), default=0)
    if not extras.shocked and (request.uncertainty or samples or extras.observed):
        diagnostics.warn(
            "no_process_noise",
            "The risks were worked out with no process noise, so they leave out bad years and are "
            "likely to be too low. Give `noise.process`.",
        )
    if request.uncertainty or extras.shocked or extras.observed:
        return request.draws or max(_DEFAULT_DRAWS, samples)
    if samples:
        return min(request.draws or samples, samples)
    diagnostics.warn(
        "no_uncertainty",
        "Nothing is uncertain and there is no process noise, so each strategy was run once, and "
        "its risk is 0 or 1. That is no measure of a real risk: give `uncertainty`, `samples` or "
        "`noise`.",
    )
    return 1


@contextmanager
def _pointing_into(request: StrategiesRequest, number: int) -> Iterator[None]:
    """Points an error at a strategy, if it is in a part of the model that the strategy gave."""
    try:
        yield
    except InvalidInputError as error:
        fault = error.errors[0]
        field, key = [*fault.pointer.split("/")[2:], "", ""][:2]  # From /model/field/key.
        given = getattr(request.strategies[number], field, ()) if field != "name" else ()
        keys = map(str, range(len(given))) if isinstance(given, list) else given
        if key not in keys:
            raise
        pointer = fault.pointer.replace("/model", f"/strategies/{number}", 1)
        raise type(error).of([replace(fault, pointer=pointer)]) from None
