"""A whole run: through the segments of a schedule, to each output time."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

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
    """Inputs that change in time: row k of `values` goes to `places` until `ends[k]`.

    NaN there stands for the input's own value.
    """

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


@dataclass(slots=True)
class Solutions:
    """Many runs. The first axis of `values` and `reports` is the run."""

    values: Array
    extinctions: Array
    """Rows of run, state and time."""
    reports: Array
    """Rows of the outcome, the time reached, the culprit, the underflow and the steps taken."""

    def __getitem__(self, run: int) -> Solution:
        outcome, time, culprit, underflow, _ = self.reports[run].tolist()
        own = self.extinctions
        own = own[own[:, 0] == run] if len(self.reports) > 1 else own
        return Solution(
            self.values[run], own[:, 1:], Outcome(outcome), time, int(culprit), int(underflow)
        )

    @property
    def outcomes(self) -> Array:
        return self.reports[:, 0]

    @property
    def steps(self) -> int:
        return int(self.reports[:, -1].sum())


def integrate(
    equations: Equations,
    inputs: Array,
    segments: Segments,
    times: Array,
    tolerance: float,
    budget: int,
) -> Solutions:
    """A run from the states and time in each row of `inputs`, to that row of `times` or its only.

    `tolerance` is the relative error allowed in a step, and `budget` the steps of one run.
    """
    layout = equations.layout, equations.populations, equations.owners
    workspace = np.empty(RUN.itemsize // 8)
    return Solutions(*_integrate(workspace, *layout, inputs, *segments, times, tolerance, budget))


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
    run.segment = run.culprit = run.evidence = run.chatter = 0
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


@helper
def _proceed(run: Run, inputs: Array, segments: Segments, limit: float, last: float) -> Outcome:
    """Restart if anything has changed, and else take a step."""
    while run.time >= segments.ends[run.segment]:
        run.segment, run.switched = run.segment + 1, True
    if not run.switched:
        return stepping.advance(run, min(segments.ends[run.segment], limit))
    for k in range(len(segments.places)):
        value, place = segments.values[run.segment, k], segments.places[k]
        run.inputs[place] = inputs[place] if math.isnan(value) else value
    outcome, run.switched = events.restart(run), False
    if run.proposal == 0:
        stepping.choose_first_step(run, last - run.time)
    return outcome


@helper
def _report(
    run: Run, outcome: Outcome, budget: int, values: Array, reached: int, row: Array
) -> None:
    for i in range(run.size):
        for column in range(reached, values.shape[1]):
            values[i, column] = math.nan
    row[0] = (Outcome.FINISHED if outcome == Outcome.RUNNING else outcome).value
    row[1], row[2], row[3], row[4] = run.time, run.culprit, run.underflow, budget - run.budget


@kernel(VECTOR, INDICES, FLAGS, INDICES, MATRIX, INDICES, VECTOR, MATRIX, MATRIX, REAL, INTEGER)
def _integrate(
    workspace: Array,
    layout: Indices,
    populations: Flags,
    owners: Indices,
    inputs: Array,
    places: Indices,
    ends: Array,
    scheduled: Array,
    all_times: Array,
    tolerance: float,
    budget: int,
) -> tuple[Array, Array, Array]:
    run, segments = workspace.view(RUN)[0], Segments(places, ends, scheduled)
    values = np.empty((len(inputs), len(owners), all_times.shape[1]))
    reports, extinctions, count = np.empty((len(inputs), 5)), np.empty((len(owners), 3)), 0
    for number in range(len(inputs)):
        own, times, output = inputs[number], all_times[number % len(all_times)], values[number]
        _begin(run, layout, populations, owners, own)
        run.tolerance, run.budget = tolerance, budget
        column, outcome = _write_outputs(run, times, output, 0), Outcome.RUNNING
        while column < len(times) and outcome == Outcome.RUNNING:
            # The stiff method's interpolant is poor, so its steps end at the output times.
            outcome = _proceed(run, own, segments, times[column if run.stiff else -1], times[-1])
            if outcome == Outcome.RUNNING:
                column = _write_outputs(run, times, output, column)
            for i in range(run.states):
                if run.vanished[i]:
                    if count == len(extinctions):
                        extinctions = np.concatenate((extinctions, extinctions))
                    row, count, run.vanished[i] = extinctions[count], count + 1, False
                    row[0], row[1], row[2] = number, i, run.time
        _report(run, outcome, budget, output, column, reports[number])
    return values, extinctions[:count], reports
