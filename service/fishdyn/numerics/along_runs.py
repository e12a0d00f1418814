"""Evaluates a function of a model's inputs all along many finished runs, on vector lanes.

What depends on the parameters alone is computed once for each run, and again only where a schedule
changes. These *constants* are kept after the model's inputs, as in `iteration.recurrence`.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.kernels import (
    INDICES,
    INTEGER,
    MATRIX,
    VECTOR,
    Array,
    Indices,
    call,
    helper,
    kernel,
)
from fishdyn.numerics.vectors import LANES, read, write


class HoistedFunction(NamedTuple):
    """A compiled function for all the lanes at once, in two parts."""

    address: int
    output_count: int
    constants: int
    """The address of the function that gives the constants."""
    constant_count: int


class Moments(NamedTuple):
    """The output times of the runs, and the inputs that are set at each."""

    times: Array
    indices: Indices
    """The inputs that follow a schedule."""
    scheduled: Array
    """Their values, of shape (times, indices). NaN stands for the run's own value."""
    random_indices: Indices
    """The inputs that take random numbers."""
    picks: Indices
    """Which of a run's numbers those are, flattened from the shape (times, random indices)."""


def evaluate_along(
    function: HoistedFunction, moments: Moments, inputs: Array, random: Array, states: Array
) -> Array:
    """The function's values, of shape (outputs, times, runs).

    `inputs` and `random` are as in a `Batch`, and `states` has the shape (states, times, runs).
    """
    rows = np.ascontiguousarray(states).reshape(-1, len(inputs))
    arguments = *function, *moments, inputs, random, rows
    return _evaluate_along(*arguments)


@helper
def _copy(source: Array, target: Array, count: int) -> None:
    """Copy the first `count` numbers, which are at most a vector."""
    if count == LANES:
        write(target, read(source))
    else:
        for lane in range(count):
            target[lane] = source[lane]


@helper
def _set_scheduled(block: Array, own: Array, moments: Moments, column: int) -> bool:
    """Set the scheduled inputs of one time, and return whether that changed any."""
    changed = False
    for k, index in enumerate(moments.indices):
        scheduled = moments.scheduled[column, k]
        for lane in range(len(own)):
            value = own[lane, index] if math.isnan(scheduled) else scheduled
            changed |= value != block[index, lane]
            block[index, lane] = value
    return changed


@kernel(*[INTEGER] * 4, VECTOR, INDICES, MATRIX, INDICES, INDICES, MATRIX, MATRIX, MATRIX)
def _evaluate_along(
    address: int,
    count: int,
    constants: int,
    constant_count: int,
    times: Array,
    indices: Indices,
    scheduled: Array,
    random_indices: Indices,
    picks: Indices,
    inputs: Array,
    random: Array,
    rows: Array,
) -> Array:
    moments = Moments(times, indices, scheduled, random_indices, picks)
    runs, width = inputs.shape
    states = rows.reshape(-1, len(times), runs)
    values = np.empty((count, len(times), runs))
    block, outputs = np.ones((width + constant_count, LANES)), np.empty((count, LANES))
    for first in range(0, runs, LANES):
        own = inputs[first : first + LANES]
        for lane in range(len(own)):
            for k in range(width):
                block[k, lane] = own[lane, k]
        for column in range(len(times)):
            if _set_scheduled(block, own, moments, column) or column == 0:
                call(constants, block, block[width:])
            for k, index in enumerate(random_indices):
                pick = picks[column * len(random_indices) + k]
                for lane in range(len(own)):
                    block[index, lane] = random[first + lane, pick]
            for i in range(len(states)):
                _copy(states[i, column, first:], block[i], len(own))
            write(block[len(states)], times[column])
            call(address, block, outputs)
            for i in range(count):
                _copy(outputs[i], values[i, column, first:], len(own))
    return values
