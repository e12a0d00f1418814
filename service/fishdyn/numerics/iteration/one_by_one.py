"""The general iteration of a map, which takes runs one by one through a timetable.

A population that would go negative becomes zero, and its catch in that step is cut by the
shortfall, so that no more is landed than there was. Nothing is approximated, so a batch's tolerance
plays no part.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.numerics import kernels
from fishdyn.numerics.integration import timetable
from fishdyn.numerics.integration.driver import Batch, Solutions
from fishdyn.numerics.integration.timetable import TIMETABLE, Jumps, Timetable
from fishdyn.numerics.integration.workspace import HUGE, TINY, UNDERFLOW, Outcome
from fishdyn.numerics.iteration.recurrence import (
    ITERATIONS_PER_STEP,
    RECURRENCE,
    Recurrence,
    has_ended,
    opening_segment,
    step_at,
)
from fishdyn.numerics.kernels import MATRIX, VECTOR, Array, Flags, Indices, call, helper, kernel

_OUTCOME, _TIME, _CULPRIT, _UNDERFLOW, _NEGATIVE_JUMP, _STEPS, _FIRST_BREACH = range(7)
"""The columns of `Solutions.reports`."""
_NEGLIGIBLE = math.sqrt(TINY)
"""What a step makes of a population of `TINY` counts as zero if it is smaller than this."""
_MAY_UNDERFLOW = 1e-30
"""A population that goes from under this to exactly zero has not died out. A power of it, as in an
Allee effect, was too small for a double."""


class _Run(NamedTuple):
    """The arrays in which one run is made."""

    inputs: Array
    """The model's inputs, which begin with the present states and time, and then the constants."""
    totals: Array
    """The totals so far, by component. The entries of the states are not used."""
    after: Array
    """The outputs of a step."""
    amounts: Array
    was_present: Flags
    """Whether each population was above zero before the last step or jump, and has died out if
    it is zero now."""
    report: Array
    """The run's row of `Solutions.reports`."""


def iterate(recurrence: Recurrence, segments: Timetable, batch: Batch) -> Solutions:
    """Make each run of a batch. One that fails raises nothing: its outcome says so."""
    runs = batch.inputs, batch.times, batch.budget, batch.opening, batch.floors, batch.random
    return Solutions(*_iterate(*recurrence, *segments, *runs))


@helper
def _fail(run: _Run, outcome: Outcome, culprit: int) -> None:
    run.report[_OUTCOME], run.report[_CULPRIT] = outcome.value, culprit


@helper
def _enter_segment(
    run: _Run, model: Recurrence, segments: Timetable, segment: int, own: Array, random: Array
) -> None:
    """Set a segment's inputs and make its jumps. `own` and `random` are the run's rows of those."""
    timetable.set_inputs(segments, segment, own, random, run.inputs)
    if len(segments.indices):
        call(model.constants, run.inputs, run.inputs[len(own) :])
    jumps = Jumps(model.amounts, model.effects, model.owners, model.populations)
    culprit = timetable.apply_jumps(jumps, segments, segment, run.inputs, run.totals, run.amounts)
    negative = timetable.negative_addition(jumps, segments, segment, run.amounts)
    run.report[_NEGATIVE_JUMP] = max(run.report[_NEGATIVE_JUMP], negative)
    if culprit >= 0:
        _fail(run, Outcome.UNDEFINED, culprit)


@helper
def _evaluate_as_limit(run: _Run, model: Recurrence) -> None:
    """Evaluate a step beside zero, for a formula such as B log(K/B) that has only a limit there."""
    for i in range(len(model.populations)):
        if model.populations[i] and run.inputs[i] == 0:
            run.inputs[i] = TINY
    call(model.step, run.inputs, run.after)
    for i in range(len(run.after)):
        if abs(run.after[i]) < _NEGLIGIBLE:
            run.after[i] = 0.0


@helper
def _cut_catch(run: _Run, model: Recurrence, state: int) -> None:
    """Cut a state's catch, and its discounted catch alike, by how far the state is under 0."""
    share = math.nan
    for i in range(len(model.populations), len(model.owners)):
        if model.owners[i] == state and run.after[i] > 0:
            if math.isnan(share):
                share = max(run.after[i] + run.after[state], 0.0) / run.after[i]
            run.after[i] *= share


@helper
def _step(run: _Run, model: Recurrence) -> None:
    """Replace the states with the next ones, and add to the totals."""
    states, after = len(model.populations), run.after
    call(model.step, run.inputs, after)
    for i in range(len(after)):
        if math.isnan(after[i]):
            _evaluate_as_limit(run, model)
            break
    for i in range(len(after)):
        is_population = i < states and model.populations[i]
        if is_population and -math.inf < after[i] < UNDERFLOW:
            if after[i] < 0:
                _cut_catch(run, model, i)
            elif run.inputs[i] > 0 and (after[i] > 0 or run.inputs[i] < _MAY_UNDERFLOW):
                run.report[_UNDERFLOW], run.was_present[i] = i, False
            elif not model.carried_over[i]:
                run.was_present[i] = False
            after[i] = 0.0
        if not abs(after[i]) < HUGE:
            _fail(run, Outcome.UNDEFINED if math.isnan(after[i]) else Outcome.UNBOUNDED, i)
            return
    for i in range(states):
        run.inputs[i] = after[i]
    for i in range(states, len(after)):
        run.totals[i] += after[i]
    run.inputs[states] += 1


@helper
def _begin(
    run: _Run, model: Recurrence, segments: Timetable, own: Array, random: Array, opening: bool
) -> int:
    """Reset the arrays for the run with these inputs, and return its first segment."""
    states = len(model.populations)
    for k in range(len(own)):
        run.inputs[k] = own[k]
    for i in range(len(run.totals)):
        run.totals[i] = 0.0
    for i in range(states):
        run.was_present[i] = model.populations[i] and own[i] > 0
    for k in range(len(run.report)):
        run.report[k] = 0.0 if k < _FIRST_BREACH else math.inf
    run.report[_OUTCOME] = Outcome.FINISHED.value
    run.report[_UNDERFLOW] = run.report[_NEGATIVE_JUMP] = -1
    run.inputs[states] = step_at(own[states])
    segment = opening_segment(segments, own[states], opening)
    timetable.set_inputs(segments, segment, own, random, run.inputs)
    call(model.constants, run.inputs, run.inputs[len(own) :])
    return segment


@helper
def _record(run: _Run, states: int, floors: Array, times: Array, values: Array, column: int) -> int:
    """Test the floors, fill the present step's columns of `values`, and return the next column."""
    now = run.inputs[states]
    for i in range(len(floors)):
        if run.inputs[i] <= floors[i]:
            run.report[_FIRST_BREACH + i] = min(run.report[_FIRST_BREACH + i], now)
    while column < len(times) and step_at(times[column]) <= now:
        for i in range(len(values)):
            values[i, column] = run.inputs[i] if i < states else run.totals[i]
        column += 1
    return column


@kernel(*RECURRENCE, *TIMETABLE, MATRIX, MATRIX, kernels.INTEGER, kernels.FLAG, VECTOR, MATRIX)
def _iterate(
    step: int,
    amounts: int,
    constants: int,
    constant_count: int,
    populations: Flags,
    owners: Indices,
    effects: Indices,
    carried_over: Flags,
    indices: Indices,
    ends: Array,
    scheduled: Array,
    first_jumps: Indices,
    jump_numbers: Indices,
    random_indices: Indices,
    picks: Indices,
    all_inputs: Array,
    all_times: Array,
    budget: int,
    opening: bool,
    floors: Array,
    all_random: Array,
) -> tuple[Array, Array, Array]:
    """The kernel of `iterate`, which returns the fields of `Solutions`."""
    model = Recurrence(
        step, amounts, constants, constant_count, populations, owners, effects, carried_over
    )
    segments = Timetable(indices, ends, scheduled, first_jumps, jump_numbers, random_indices, picks)
    states, size = len(populations), len(owners)
    values = np.full((len(all_inputs), size, all_times.shape[1]), np.nan)
    reports = np.empty((len(all_inputs), _FIRST_BREACH + len(floors)))
    inputs = np.empty(all_inputs.shape[1] + constant_count)
    totals, after, scratch = np.empty(size), np.empty(size), np.zeros(2 * len(effects) + 1)
    was_present = np.empty(states, np.bool_)
    extinctions, count = np.empty((states, 3)), 0
    for number in range(len(all_inputs)):
        own, report, output = all_inputs[number], reports[number], values[number]
        times, random = all_times[number % len(all_times)], all_random[number % len(all_random)]
        run = _Run(inputs, totals, after, scratch, was_present, report)
        segment = _begin(run, model, segments, own, random, opening)
        column = iterations = 0
        while report[_OUTCOME] == Outcome.FINISHED.value:
            while has_ended(segments, segment, inputs[states]):
                segment += 1
                _enter_segment(run, model, segments, segment, own, random)
            if report[_OUTCOME] != Outcome.FINISHED.value:
                break
            for i in range(states):
                if was_present[i] and inputs[i] == 0:
                    if count == len(extinctions):
                        extinctions = np.concatenate((extinctions, extinctions))
                    row = extinctions[count]
                    row[0], row[1], row[2] = number, i, inputs[states]
                    count += 1
                was_present[i] = populations[i] and inputs[i] > 0
            column = _record(run, states, floors, times, output, column)
            if column == len(times):
                break
            if iterations >= ITERATIONS_PER_STEP * budget:
                _fail(run, Outcome.BUDGET, 0)
                break
            _step(run, model)
            iterations += 1
        report[_TIME], report[_STEPS] = inputs[states], math.ceil(iterations / ITERATIONS_PER_STEP)
    return values, extinctions[:count], reports
