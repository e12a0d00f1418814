"""Integration of many runs with the same output times, on vector lanes where that is possible.

`lanes` is fast but abandons a run that reaches zero or needs many steps. `completed` repeats
those runs with a general method, such as the integrator in `driver`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.integration.driver import Batch, Equations, Solution, Solutions
from fishdyn.numerics.integration.lanes.runs import MEMORY_SIZE, run_lanes
from fishdyn.numerics.integration.timetable import Timetable
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array, Flags


class Ensemble(NamedTuple):
    """The results of many runs."""

    values: Array
    """The outputs, of shape (components, times, runs). They are NaN after a failure."""
    breaches: Array
    """When each state first met its floor, or infinity, of shape (runs, states). On lanes this is
    the end of the step in which it did, which is no later than the next output time. A breach that
    the lanes saw before they abandoned a run is a true one."""
    on_lanes: Flags
    """For each run, whether the lanes finished it."""
    failed: Flags
    """For each run, whether the general integrator tried it and could not finish it."""
    first_failure: Solution | None
    """The solution of the first of the `failed` runs, which says why it failed."""
    steps: int
    """The steps attempted. A step of a whole block of lanes counts as one."""
    negative_jump: int = -1
    """The `negative_jump` of any run that has one, or -1."""


def integrate_on_lanes(
    functions: Sequence[int], equations: Equations, segments: Timetable, batch: Batch
) -> Ensemble:
    """Integrate on lanes alone. The results mean nothing for a run that they did not finish.

    `functions` are the addresses of the model's two vector functions (see `run_lanes`). Every run
    has the first row of output times and starts before any jumps. No budget applies.
    """
    rates, amounts = functions
    guard_count, switches, first_switch = equations.layout[6:9].tolist()
    guards = guard_count, switches, first_switch
    model = rates, amounts, *guards, equations.populations, equations.owners, equations.effects
    runs = batch.inputs, batch.times[0], batch.tolerance, batch.floors, batch.random
    arguments = (*model, *segments, *runs)
    values, breaches, finished, steps = run_lanes(np.empty(MEMORY_SIZE), *arguments)
    return Ensemble(values, breaches, finished, np.zeros(len(finished), bool), None, steps)


def completed(ensemble: Ensemble, batch: Batch, run: Callable[[Batch], Solutions]) -> Ensemble:
    """What the lanes made of a batch, with the runs that they abandoned made by `run`.

    The batch must be `opening`, and have floors and a single row of output times.
    """
    rest = np.flatnonzero(~ensemble.on_lanes)
    if not len(rest):
        return ensemble
    random = batch.random[rest % len(batch.random)]
    runs = run(batch._replace(inputs=batch.inputs[rest], random=random))
    failed = runs.outcomes != Outcome.FINISHED
    ensemble.values[..., rest] = runs.values.transpose(1, 2, 0)
    ensemble.breaches[rest] = runs.breaches
    ensemble.failed[rest] = failed
    failure = runs[int(failed.argmax())] if failed.any() else None
    steps = ensemble.steps + runs.steps
    return ensemble._replace(first_failure=failure, steps=steps, negative_jump=runs.negative_jump)
