"""Stocks and catch over time, checked against a second run."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fishdyn import limits
from fishdyn.analyses.outputs import outputs_along
from fishdyn.analyses.trajectories.schema import Event, TrajectoriesRequest, TrajectoriesResult
from fishdyn.analyses.trajectories.summary import summarise
from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.trajectories import CheckedRun, checked_run, checked_runs_together
from fishdyn.errors import FishdynError, InvalidInputError
from fishdyn.models.resolution import check_duration
from fishdyn.numerics.integration.workspace import TINY, Outcome
from fishdyn.numerics.kernels import Array
from fishdyn.presentation import wording
from fishdyn.presentation.failures import failure_of
from fishdyn.presentation.tidy import leading
from fishdyn.schemas.common import caveats
from fishdyn.systems.kinds import system_of
from fishdyn.systems.model_warnings import (
    warn_of_idle_parts,
    warn_of_negative_pulse,
    warn_of_stuck_pulses,
)
from fishdyn.systems.system import System
from fishdyn.version import VERSION


def analyse(request: TrajectoriesRequest) -> TrajectoriesResult:
    system = system_of(request.model, Diagnostics())
    times = _output_times(request, system)
    run = checked_run(system, times, request.t_start, request.rtol)
    if run.solution.outcome != Outcome.FINISHED:
        raise failure_of(system, run.solution)
    return _result(system, request.t_start, times, run)


def analyse_together(requests: Sequence[TrajectoriesRequest]) -> list[TrajectoriesResult | None]:
    """The results of a sweep's items that can run side by side. The others are left to `analyse`.

    That includes any item with an error, which `analyse` then reports. It also includes those that
    would take the values in memory together past what one trajectory may have.
    """
    results: list[TrajectoriesResult | None] = [None] * len(requests)
    by_equations: dict[object, dict[int, System]] = {}
    for number, request in enumerate(requests):
        with suppress(FishdynError):
            system = system_of(request.model, Diagnostics())
            if system.has_initial:
                by_equations.setdefault(system.compiled, {})[number] = system
    for group in by_equations.values():
        request, systems = requests[0], list(group.values())
        with suppress(FishdynError):
            times = _output_times(request, systems[0])
            room = limits.OUTPUT_VALUES // (len(times) * _series(systems[0]))
            runs = checked_runs_together(systems[:room], times, request.t_start, request.rtol)
            for (number, system), run in zip(group.items(), runs, strict=False):
                results[number] = _result(system, request.t_start, times, run) if run else None
    return results


def _series(system: System) -> int:
    return system.size + len(system.output_names) + len(system.compiled.caught)


def _output_times(request: TrajectoriesRequest, system: System) -> Array:
    start = request.t_start
    system.check_time(("t_start",), start)
    if request.t_end is None:
        times, field = np.array(request.times), "times"
        for number in np.flatnonzero(times % 1)[:1].tolist():
            system.check_time(("times", number), times[number])
        if times[0] < start:
            detail = f"The run starts at t_start = {start:g}, after this time."
            raise InvalidInputError.at(("times", 0), detail)
    else:
        check_duration(start, request.t_end)
        system.check_time(("t_end",), request.t_end)
        times, field = system.output_times(start, request.t_end, request.num_points), "num_points"
    if len(times) * _series(system) > limits.OUTPUT_VALUES:
        detail = f"Points times states, outputs and catches may be at most {limits.OUTPUT_VALUES}."
        raise InvalidInputError.at((field,), detail)
    return times


def _result(system: System, start: float, times: Array, run: CheckedRun) -> TrajectoriesResult:
    solution = run.solution
    if run.inaccurate_from is not None:
        system.diagnostics.warn(
            "accuracy_not_reached",
            f"From {wording.setting(system, 't', run.inaccurate_from)} on, runs at different "
            f"tolerances differ by more than rtol, by up to {run.error:.2g}. The run may be "
            "chaotic, very long or near a tipping point: do not rely on its values from there on.",
        )
    warn_of_idle_parts(system, start, times[-1])
    warn_of_negative_pulse(system, solution.negative_jump)
    if solution.underflow >= 0:
        system.diagnostics.warn(
            "underflow",
            f"{system.states[solution.underflow]} falls below {TINY:g} without dying out. Values "
            "that small are not accurate, and may be written as 0.",
        )
    rows = solution.values.tolist()
    states = dict(zip(system.states, rows, strict=False))
    catch = dict(zip(system.compiled.caught, rows[system.size :], strict=True))
    outputs = outputs_along(system, solution.values[: system.size].T, {"t": times})
    events = [
        Event(type="extinction", state=system.states[int(state)], time=time)
        for state, time in solution.extinctions.tolist()
    ]
    events += [
        Event(type="pulse", state=system.model.pulses[int(number)].state, time=time)
        for number, time in solution.firings.tolist()
    ]
    events.sort(key=lambda event: event.time)
    warn_of_stuck_pulses(system, solution)
    accurate = run.inaccurate_from is None
    result = TrajectoriesResult(
        summary=summarise(
            system, float(times[-1]), leading(states, outputs), catch, events, accurate
        ),
        warnings=caveats(system.diagnostics),
        version=VERSION,
        t=[],
        states={},
        outputs={},
        catch={},
        events=events,
        error_estimate=run.error,
    )
    # The series go in afterwards, since validating every number would take longer than the run.
    vars(result).update(t=times.tolist(), states=states, outputs=outputs, catch=catch)
    return result
