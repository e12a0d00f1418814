"""A whole run: through the segments of a schedule, to each output time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishdyn import limits
from fishdyn.numerics.integration import events, stepping
from fishdyn.numerics.integration.workspace import RUN, Outcome, Run, interpolate, size_of
from fishdyn.numerics.kernels import (
    FLAGS,
    INDICES,
    INTEGER,
    MATRIX,
    REAL,
    VECTOR,
    Array,
    Flags,
    Indices,
    helper,
    kernel,
)


@dataclass(frozen=True)
class Equations:
    """Compiled functions of an array that holds the states, then time, then whatever else."""

    layout: Indices
    """The addresses of the rates, their rounding errors, the guards and the Jacobian (with a column
    for time); then the number of guards, how many are switches, and the first's input."""
    populations: Flags
    """For each state, whether it is kept from going negative."""
    owners: Indices
    """For each rate, its state: first the states themselves, then those that have a catch."""


class Segments(NamedTuple):
    """Inputs that change in time: row k of `values` goes to `places` until `ends[k]`."""

    places: Indices
    ends: Array
    values: Array


STEADY = Segments(np.empty(0, np.int64), np.array([np.inf]), np.empty((1, 0)))


class Solution(NamedTuple):
    values: Array
    """A row for each rate and a column for each output time. NaN after a failure."""
    extinctions: Array
    """Rows of state and time."""
    outcome: Outcome
    time: float
    """Where the run ended."""
    culprit: int
    """The row that a failure is due to."""
    underflow: int
    """A population that became too small to follow accurately, or -1."""


def integrate(
    equations: Equations,
    inputs: Array,
    segments: Segments,
    times: Array,
    tolerance: float,
    budget: int = limits.STEPS,
) -> Solution:
    """Run from the states and time in `inputs`, with this relative error allowed in each step."""
    values, extinctions, outcome, time, culprit, underflow = _integrate(
        np.empty(RUN.itemsize // 8),
        equations.layout,
        equations.populations,
        equations.owners,
        inputs,
        *segments,
        times,
        tolerance,
        budget,
    )
    return Solution(values, extinctions, Outcome(outcome), time, culprit, underflow)


@helper
def _begin(run: Run, layout: Indices, populations: Flags, owners: Indices, inputs: Array) -> None:
    run.rates, run.rounding, run.guards, run.jacobian = layout[0], layout[1], layout[2], layout[3]
    run.guard_count, run.switches, run.first_switch = layout[4], layout[5], layout[6]
    run.states, run.size = len(populations), len(owners)
    for k in range(len(inputs)):
        run.inputs[k] = inputs[k]
    for i in range(run.size):
        run.owner[i] = owners[i]
        run.population[i] = i < run.states and populations[i]
        run.current[i] = run.base[i] = inputs[i] if i < run.states else 0.0
        run.logarithmic[i] = run.empty[i] = run.resting[i] = run.vanished[i] = False
    run.time = run.start = inputs[run.states]
    run.proposal = run.span = run.stiffness = 0.0
    run.stiff, run.switched = False, True
    run.culprit = run.evidence = run.chatter = 0
    run.patience, run.underflow = stepping.PATIENCE, -1


@helper
def _write_outputs(run: Run, times: Array, values: Array, first: int) -> int:
    """Fill the columns that the run has reached, and return the next."""
    last = first
    while last < len(times) and times[last] <= run.time:
        last += 1
    for i in range(run.size):
        for column in range(first, last):
            coordinate = run.current[i]
            if times[column] < run.time:
                coordinate = interpolate(run, i, (times[column] - run.start) / run.span)
            values[i, column] = size_of(run, i, coordinate)
    return last


@kernel(VECTOR, INDICES, FLAGS, INDICES, VECTOR, INDICES, VECTOR, MATRIX, VECTOR, REAL, INTEGER)
def _integrate(
    workspace: Array,
    layout: Indices,
    populations: Flags,
    owners: Indices,
    inputs: Array,
    places: Indices,
    ends: Array,
    scheduled: Array,
    times: Array,
    tolerance: float,
    budget: int,
) -> tuple[Array, Array, int, float, int, int]:
    run = workspace.view(RUN)[0]
    _begin(run, layout, populations, owners, inputs)
    run.tolerance, run.budget = tolerance, budget
    values = np.full((run.size, len(times)), np.nan)
    extinctions, count = np.empty((run.states, 2)), 0
    segment, column, outcome = 0, _write_outputs(run, times, values, 0), Outcome.RUNNING
    while column < len(times) and outcome == Outcome.RUNNING:
        while run.time >= ends[segment]:
            segment, run.switched = segment + 1, True
        if run.switched:
            for k in range(len(places)):
                run.inputs[places[k]] = scheduled[segment, k]
            outcome, run.switched = events.restart(run), False
            if run.proposal == 0:
                stepping.choose_first_step(run, times[-1] - run.time)
            continue
        # The stiff method's interpolant is poor, so its steps end at the output times.
        outcome = stepping.advance(run, min(ends[segment], times[column if run.stiff else -1]))
        if outcome == Outcome.RUNNING:
            column = _write_outputs(run, times, values, column)
        for i in range(run.states):
            if run.vanished[i]:
                if count == len(extinctions):
                    extinctions = np.concatenate((extinctions, extinctions))
                extinctions[count, 0], extinctions[count, 1] = i, run.time
                run.vanished[i], count = False, count + 1
    outcome = Outcome.FINISHED if outcome == Outcome.RUNNING else outcome
    return values, extinctions[:count], outcome.value, run.time, run.culprit, run.underflow
