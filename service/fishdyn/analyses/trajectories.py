"""Stocks and catch over time, checked against a second run."""

from functools import partial
from typing import NoReturn

import numpy as np

from fishdyn import limits
from fishdyn.analyses import wording
from fishdyn.errors import (
    InvalidInputError,
    StepBudgetError,
    UnboundedGrowthError,
    UndefinedRateError,
)
from fishdyn.models.system import System
from fishdyn.numerics.integration.comparison import compare
from fishdyn.numerics.integration.driver import Solution
from fishdyn.numerics.integration.workspace import HUGE, TINY, Outcome
from fishdyn.numerics.kernels import Array
from fishdyn.schemas.trajectories import Event, TrajectoriesRequest, TrajectoriesResult

# The first run allows each step this share of `rtol`, and each further one is this much tighter.
_FIRST_SHARE, _REFINEMENT = 0.5, 50.0
# Of that gain in accuracy, only this much is relied on.
_TRUSTED_GAIN = 3.0
_POLE_TOLERANCE, _POLE_BUDGET = 1e-13, 100_000
_LOOSEST, _TIGHTEST = 1e-5, 1e-15


def analyse(request: TrajectoriesRequest) -> TrajectoriesResult:
    system = System(request.model)
    times = _output_times(request, system)
    solution, error = _checked_run(system, request, times)
    if solution.underflow >= 0:
        system.warn(
            "underflow",
            f"{system.states[solution.underflow]} falls below {TINY:g} without dying out. Values "
            "that small are not accurate, and may be written as 0.",
        )
    rows = solution.values.tolist()
    states = dict(zip(system.states, rows, strict=False))
    catch = dict(zip(system.compiled.caught, rows[system.size :], strict=True))
    events = [
        Event(type="extinction", state=system.states[int(state)], time=time)
        for state, time in solution.extinctions.tolist()
    ]
    return TrajectoriesResult.model_construct(
        summary=_summary(system, float(times[-1]), states, catch, events),
        warnings=system.warnings,
        t=times.tolist(),
        states=states,
        catch=catch,
        events=events,
        error_estimate=error,
    )


def _output_times(request: TrajectoriesRequest, system: System) -> Array:
    start = request.t_start
    if request.t_end is None:
        times, field = np.array(request.times), "times"
        if times[0] < start:
            detail = f"The run starts at t_start = {start:g}, after this time."
            raise InvalidInputError.at(("times", 0), detail)
    else:
        if request.t_end <= start:
            raise InvalidInputError.at(("t_end",), f"This must be after t_start = {start:g}.")
        intervals, field = request.num_points - 1, "num_points"
        times = start + np.arange(intervals + 1.0) * (request.t_end - start) / intervals
        times[-1] = request.t_end
    if len(times) * (system.size + len(system.compiled.caught)) > limits.OUTPUT_VALUES:
        detail = f"Points times states and catches may be at most {limits.OUTPUT_VALUES}."
        raise InvalidInputError.at((field,), detail)
    return times


def _checked_run(
    system: System, request: TrajectoriesRequest, times: Array
) -> tuple[Solution, float]:
    """Tighten the tolerance until two runs agree, and return the finer with its error."""
    run = partial(system.run, system.initial_state(), times, start=request.t_start)
    tolerance = min(max(request.rtol * _FIRST_SHARE, _REFINEMENT * _TIGHTEST), _LOOSEST)
    best, error, first_bad = run(tolerance), 1.0, 0
    while tolerance >= _REFINEMENT * _TIGHTEST and best.outcome != Outcome.BUDGET:
        tolerance /= _REFINEMENT
        finer = run(tolerance)
        if finer.outcome == Outcome.BUDGET and best.outcome == Outcome.FINISHED:
            break
        allowed = _TRUSTED_GAIN * request.rtol
        error, first_bad = compare(best.values, finer.values, system.populations, allowed)
        agree = best.outcome == finer.outcome and _same_extinctions(best, finer, request)
        best = finer
        if agree and (first_bad < 0 or best.outcome != Outcome.FINISHED):
            break
    if best.outcome == Outcome.BUDGET:
        # Loose steps can hop to and fro across a pole for ever. Tight ones stop at it.
        tight = run(_POLE_TOLERANCE, _POLE_BUDGET)
        best = tight if tight.outcome == Outcome.UNDEFINED else best
    if best.outcome != Outcome.FINISHED:
        _fail(system, best)
    if first_bad >= 0:
        system.warn(
            "accuracy_not_reached",
            f"From {wording.setting(system, 't', times[first_bad])} on, runs at different "
            f"tolerances differ by more than rtol, by up to {error:.2g}. The run may be chaotic, "
            "very long or near a tipping point: do not rely on its values from there on.",
        )
    return best, error if first_bad >= 0 else error / _TRUSTED_GAIN


def _same_extinctions(first: Solution, second: Solution, request: TrajectoriesRequest) -> bool:
    if len(first.extinctions) != len(second.extinctions) or not len(first.extinctions):
        return len(first.extinctions) == len(second.extinctions)
    pairs = zip(first.extinctions.tolist(), second.extinctions.tolist(), strict=True)
    return all(abs(a - b) <= request.rtol * (b - request.t_start) for (_, a), (_, b) in pairs)


def _fail(system: System, solution: Solution) -> NoReturn:
    names = [*system.states, *(f"the catch of {name}" for name in system.compiled.caught)]
    name, when = names[solution.culprit], wording.setting(system, "t", solution.time)
    if solution.outcome == Outcome.UNBOUNDED:
        raise UnboundedGrowthError(
            f"{name} grows without bound, or past {HUGE:g}, by {when}. Check the signs in its "
            "equation, give it a limiting term, or end the run earlier."
        )
    if solution.outcome == Outcome.UNDEFINED:
        raise UndefinedRateError(
            f"The rate of {name} has no finite value at or just after {when}. Look for a division "
            "by zero, an overflow, or a root, power or logarithm of a negative number."
        )
    if solution.outcome == Outcome.CHATTER:
        raise StepBudgetError(
            f"At {when} a step() switches on and off without end, because each side drives the "
            "state to the other. Replace it with a steep ramp, such as min(1, max(0, u/width))."
        )
    raise StepBudgetError(
        f"After {limits.STEPS} steps the run had only reached {when}. Shorten it or loosen `rtol`, "
        "and check for very fast oscillations."
    )


def _summary(
    system: System,
    end: float,
    states: dict[str, list[float]],
    catch: dict[str, list[float]],
    events: list[Event],
) -> str:
    final = wording.settings(system, {name: values[-1] for name, values in states.items()})
    text = f"At {wording.setting(system, 't', end)}, {final}"
    if catch:
        totals = (f"{wording.amount(system, name, c[-1])} of {name}" for name, c in catch.items())
        text += f", after a catch of {wording.listing(totals)}"
    if events:
        deaths = (f"{e.state} dies out at {wording.setting(system, 't', e.time)}" for e in events)
        text = f"{wording.listing(deaths, most=3)}. {text}"
    doubtful = any(warning.code == "accuracy_not_reached" for warning in system.warnings)
    return text + (". These figures are not accurate: see the warnings." if doubtful else ".")
