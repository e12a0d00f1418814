"""The iteration of a map for many runs at once, using the processor's vector instructions.

A block is `LANES` runs, and each array has a last axis of lanes. A run is abandoned as soon as
anything unusual happens to it: a population reaches zero, a value passes `HUGE` or has none, or a
jump would add a negative amount. `one_by_one` can then repeat it.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.numerics import kernels
from fishdyn.numerics.integration.driver import Batch
from fishdyn.numerics.integration.ensemble import Ensemble
from fishdyn.numerics.integration.timetable import TIMETABLE, Effect, Timetable
from fishdyn.numerics.integration.workspace import HUGE, TINY
from fishdyn.numerics.iteration.recurrence import (
    ITERATIONS_PER_STEP,
    RECURRENCE,
    Recurrence,
    has_ended,
    opening_segment,
    step_at,
)
from fishdyn.numerics.kernels import MATRIX, VECTOR, Array, Flags, Indices, call, helper, kernel
from fishdyn.numerics.vectors import LANES, absolute, any_lane, maximum, minimum, read, where, write


class _Block(NamedTuple):
    """The arrays in which a block of runs is made. The first four are as in `one_by_one`."""

    inputs: Array
    totals: Array
    after: Array
    amounts: Array
    breaches: Array
    """The first time that each state was at or under its floor, or infinity."""
    active: Array
    """1 until a lane's run is abandoned, and then 0."""
    own: Array
    random: Array
    """The block's rows of `Batch.inputs` and `Batch.random`."""


def iterate_on_lanes(recurrence: Recurrence, segments: Timetable, batch: Batch) -> Ensemble:
    """Iterate on lanes alone. The results mean nothing for a run that they did not finish.

    `recurrence` has the model's vector functions. Every run has the first row's start and output
    times, and starts before any jumps.
    """
    runs = batch.inputs, batch.times[0], batch.budget, batch.floors, batch.random
    values, breaches, finished, steps = _iterate_blocks(*recurrence, *segments, *runs)
    return Ensemble(values, breaches, finished, np.zeros(len(finished), bool), None, steps)


@helper
def _set_inputs(block: _Block, segments: Timetable, segment: int) -> None:
    """As `timetable.set_inputs`, on every lane. Spare lanes copy the last run."""
    count = len(segments.random_indices)
    for lane in range(LANES):
        row = min(lane, len(block.own) - 1)
        for k in range(len(segments.indices)):
            value, index = segments.values[segment, k], segments.indices[k]
            block.inputs[index, lane] = block.own[row, index] if math.isnan(value) else value
        row = min(lane, len(block.random) - 1)
        for k in range(count):
            number = block.random[row, segments.picks[segment * count + k]]
            block.inputs[segments.random_indices[k], lane] = number


@helper
def _set_state(block: _Block, model: Recurrence, state: int, values: Array) -> None:
    """Give a state these values, and abandon the runs for which they are unusual."""
    value = read(values)
    active = where(absolute(value) < HUGE, read(block.active), 0.0)
    if model.populations[state]:
        stays_empty = (value == 0.0) & (read(block.inputs[state]) == 0.0)
        active = where((value > TINY) | stays_empty, active, 0.0)
    write(block.active, active)
    write(block.inputs[state], value)


@helper
def _jump(block: _Block, model: Recurrence, number: int) -> None:
    """Make one jump, whose amounts have been evaluated."""
    effect, state = model.effects[2 * number], model.effects[2 * number + 1]
    amount, before = read(block.amounts[number]), read(block.inputs[state])
    if effect == Effect.ADD.value:
        write(block.active, where(amount >= 0.0, read(block.active), 0.0))
        write(block.amounts[number], before + amount)
    elif effect == Effect.REMOVE.value:
        taken = maximum(amount, 0.0)
        if model.populations[state]:
            taken = minimum(taken, before)
        write(block.amounts[number], before - taken)
        for i in range(len(model.populations), len(model.owners)):
            if model.owners[i] == state:
                write(block.totals[i], read(block.totals[i]) + taken)
                taken = taken * read(block.amounts[len(model.effects) // 2])
    _set_state(block, model, state, block.amounts[number])


@helper
def _enter_segment(block: _Block, model: Recurrence, segments: Timetable, segment: int) -> None:
    """Set a segment's inputs, and make its jumps in the two passes of `timetable.apply_jumps`."""
    _set_inputs(block, segments, segment)
    if len(segments.indices):
        call(model.constants, block.inputs, block.inputs[block.own.shape[1] :])
    for setting in (True, False):
        evaluated = False
        for k in range(segments.first_jumps[segment], segments.first_jumps[segment + 1]):
            number = segments.jumps[k]
            if (model.effects[2 * number] == Effect.SET.value) == setting:
                if not evaluated:
                    call(model.amounts, block.inputs, block.amounts)
                    evaluated = True
                _jump(block, model, number)


@helper
def _step(block: _Block, model: Recurrence) -> None:
    states = len(model.populations)
    call(model.step, block.inputs, block.after)
    for i in range(states):
        _set_state(block, model, i, block.after[i])
    active = read(block.active)
    for i in range(states, len(model.owners)):
        gain = read(block.after[i])
        active = where(absolute(gain) < HUGE, active, 0.0)
        write(block.totals[i], read(block.totals[i]) + gain)
    write(block.active, active)
    write(block.inputs[states], read(block.inputs[states]) + 1.0)


@helper
def _begin(block: _Block, model: Recurrence, segments: Timetable) -> int:
    """Start a run on each lane, and return the first segment."""
    own, states = block.own, len(model.populations)
    for lane in range(LANES):
        block.active[lane] = 1.0 if lane < len(own) else 0.0
        for k in range(own.shape[1]):
            block.inputs[k, lane] = own[min(lane, len(own) - 1), k]
    for i in range(len(block.totals)):
        write(block.totals[i], 0.0)
    for i in range(states):
        write(block.breaches[i], math.inf)
    write(block.inputs[states], step_at(own[0, states]))
    segment = opening_segment(segments, own[0, states], True)
    _set_inputs(block, segments, segment)
    call(model.constants, block.inputs, block.inputs[own.shape[1] :])
    return segment


@helper
def _write_column(block: _Block, states: int, values: Array, column: int, first: int) -> None:
    """Copy the states and the totals to `values`, from the run `first` on."""
    for i in range(len(values)):
        source = block.inputs[i] if i < states else block.totals[i]
        if len(block.own) == LANES:
            write(values[i, column, first:], read(source))
        else:
            for lane in range(len(block.own)):
                values[i, column, first + lane] = source[lane]


@helper
def _run_block(
    block: _Block,
    model: Recurrence,
    segments: Timetable,
    times: Array,
    floors: Array,
    values: Array,
    first: int,
) -> int:
    """Take a block through its output times, and return the iterations that it made."""
    states = len(model.populations)
    segment = _begin(block, model, segments)
    column = iterations = 0
    while any_lane(read(block.active) > 0.0):
        now = block.inputs[states, 0]
        while has_ended(segments, segment, now):
            segment += 1
            _enter_segment(block, model, segments, segment)
        for i in range(len(floors)):
            is_under = (read(block.inputs[i]) <= floors[i]) & (read(block.active) > 0.0)
            breach = where(is_under, now, math.inf)
            write(block.breaches[i], minimum(read(block.breaches[i]), breach))
        while column < len(times) and step_at(times[column]) <= now:
            _write_column(block, states, values, column, first)
            column += 1
        if column == len(times):
            break
        _step(block, model)
        iterations += 1
    return iterations


@kernel(*RECURRENCE, *TIMETABLE, MATRIX, VECTOR, kernels.INTEGER, VECTOR, MATRIX)
def _iterate_blocks(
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
    times: Array,
    budget: int,
    floors: Array,
    random: Array,
) -> tuple[Array, Array, Flags, int]:
    """The kernel of `iterate_on_lanes`: the `values`, `breaches`, `on_lanes` and `steps`."""
    model = Recurrence(
        step, amounts, constants, constant_count, populations, owners, effects, carried_over
    )
    segments = Timetable(indices, ends, scheduled, first_jumps, jump_numbers, random_indices, picks)
    count, states, size = len(all_inputs), len(populations), len(owners)
    values = np.empty((size, len(times), count))
    breaches, finished = np.empty((count, states)), np.zeros(count, np.bool_)
    if times[-1] - all_inputs[0, states] > ITERATIONS_PER_STEP * budget:
        return values, breaches, finished, 0
    inputs = np.empty((all_inputs.shape[1] + constant_count, LANES))
    totals, after = np.empty((size, LANES)), np.empty((size, LANES))
    scratch = np.empty((2 * len(effects) + 1, LANES))
    first_breaches, active = np.empty((states, LANES)), np.empty(LANES)
    iterations = 0
    for first in range(0, count, LANES):
        own = all_inputs[first : first + LANES]
        numbers = random[first % len(random) : first + LANES]
        block = _Block(inputs, totals, after, scratch, first_breaches, active, own, numbers)
        iterations += _run_block(block, model, segments, times, floors, values, first)
        for lane in range(len(own)):
            finished[first + lane] = active[lane] > 0
            for i in range(states):
                breaches[first + lane, i] = first_breaches[i, lane]
    return values, breaches, finished, math.ceil(iterations / ITERATIONS_PER_STEP)
