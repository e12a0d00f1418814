"""Checks a request for an optimal harvest, and states it as a problem for the engine."""

import numpy as np

from fishdyn import limits
from fishdyn.analyses.economics import check_cost, check_prices, valuation_of
from fishdyn.analyses.optimal_harvest.schema import OptimalHarvestRequest
from fishdyn.diagnostics import Diagnostics
from fishdyn.errors import InfeasibleError, InvalidInputError
from fishdyn.management.control.meshes import most_steps
from fishdyn.management.control.problem import Problem
from fishdyn.models.resolution import check_duration, check_range
from fishdyn.models.specification import TableSchedule
from fishdyn.models.structure import Extras
from fishdyn.systems.kinds import system_of
from fishdyn.systems.model_warnings import warn_of_idle_parts


def problem_of(request: OptimalHarvestRequest, diagnostics: Diagnostics) -> Problem:
    """The problem that a request poses. It refuses one that the optimiser cannot take."""
    control, valuation = request.control, valuation_of(request.economics)
    plain = system_of(request.model, diagnostics)
    plain.check_time(("t_start",), request.t_start)
    plain.check_time(("t_end",), request.t_end)
    plain.check_parameter(control, ("control",))
    plain.require_set_times(control)
    check_prices(plain, request.economics, plain.compiled.caught)
    check_cost(plain, request.economics, control)
    system = system_of(request.model, diagnostics, Extras(valued=True, control=control))
    low, high = check_range(control, request.range, system.descriptions)
    problem = Problem(
        valuation.with_discount(system, request.t_start),
        valuation,
        control,
        low,
        high,
        control_scale=min(high - low, max(float(plain.typical_sizes(control)[-1]), low)),
        start=request.t_start,
        end=request.t_end,
        initial=system.initial_state(),
        floors=request.floor,
        finals=request.final,
    )
    system.check_levels("floor", request.floor)
    system.check_levels("final", request.final)
    _check_solvable(problem)
    warn_of_idle_parts(problem.system, problem.start, problem.end)
    if len(problem.timetable.ends) > limits.CONTROL_EDGES:
        detail = f"The run may hold at most {limits.CONTROL_EDGES} pulses and changes of season."
        raise InvalidInputError.at(("t_end",), detail)
    return problem


def _check_solvable(problem: Problem) -> None:
    system, model, control = problem.system, problem.system.model, problem.control
    check_duration(problem.start, problem.end)
    if problem.valuation.discount * (problem.end - problem.start) > limits.DISCOUNTING:
        detail = (
            f"Discount times duration may be at most {limits.DISCOUNTING}, after which profit "
            "counts for nothing. Check that both are in the model's unit of time."
        )
        raise InvalidInputError.at(("t_end",), detail)
    if not problem.scheme.is_divisible and problem.end - problem.start > most_steps(problem):
        detail = (
            f"The control has a value for each step, and this model may have {most_steps(problem)} "
            "at most. For the long run, use /v1/reference-points."
        )
        raise InvalidInputError.at(("t_end",), detail)
    if control in model.rule or isinstance(model.schedules.get(control), TableSchedule):
        field = "rule" if control in model.rule else "schedules"
        detail = f"{control} is the control, so it cannot also be set here."
        raise InvalidInputError.at(("model", field, control), detail)
    if system.has_state_switch:
        detail = (
            "A step() or other jump at some level of a state, or an on/off rule, has no slope for "
            "an optimiser to follow. Replace it with a ramp, or use `floor`."
        )
        raise InvalidInputError.at(("model",), detail)
    inputs = problem.inputs_at(np.array([problem.start]), np.zeros(1), problem.initial[None])
    starts = system.quantities(list(problem.floors), inputs)[0]
    for (name, floor), start in zip(problem.floors.items(), starts, strict=True):
        if start < floor and not problem.is_set_by_control(name):
            detail = f"{name} starts at {start:g}, under this floor. To rebuild it, use `final`."
            raise InfeasibleError.at(("floor", name), detail)
