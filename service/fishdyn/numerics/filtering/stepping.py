"""One period's step of many draws side by side, and projections made of such steps."""

from typing import NamedTuple

import numpy as np

from fishdyn.numerics.kernels import INTEGER, MATRIX, REAL, VECTOR, Array, call, helper, kernel
from fishdyn.numerics.vectors import LANES, maximum, read, write

FLOOR = 1e-3
"""No step leaves less than this share of an unfished state, so that its logarithm has a value."""


class Stepper(NamedTuple):
    """The model of a block of `LANES` draws. Each array has a last axis of lanes."""

    address: int
    catch_index: int
    inputs: Array
    outputs: Array
    unfished: Array
    after: Array
    """The states after the step, as yet without the floor."""


@helper
def load(lanes: Array, rows: Array, first: int) -> None:
    """Put each row from `first` on into a lane. Spare lanes copy the last row."""
    for lane in range(LANES):
        row = min(first + lane, len(rows) - 1)
        for k in range(len(lanes)):
            lanes[k, lane] = rows[row, k]


@helper
def step(model: Stepper, rate: float, span: float) -> None:
    """Step from the states in `model.inputs`, under a catch rate, to `model.after`."""
    size = len(model.after)
    write(model.inputs[model.catch_index], rate)
    call(model.address, model.inputs, model.outputs)
    for i in range(size):
        change = read(model.outputs[i * (size + 2) + size + 1])
        write(model.after[i], read(model.inputs[i]) + span * change)


@kernel(INTEGER, INTEGER, MATRIX, MATRIX, REAL, REAL, MATRIX, VECTOR)
def project(
    address: int,
    catch_index: int,
    rows: Array,
    states: Array,
    rate: float,
    span: float,
    shocks: Array,
    weights: Array,
) -> tuple[Array, Array]:
    """Run each draw on from its row of `states`, under a constant catch rate.

    `shocks` has a row of factors for each period and state, and a column for each draw. The columns
    must fill whole blocks of `LANES`. Returns the sum of the states times their `weights` at the
    start and after each period, with the shape (periods + 1, draws), and the last states, with the
    shape (states, draws).
    """
    count, size = states.shape
    periods = len(shocks) // size
    model = Stepper(
        address,
        catch_index,
        inputs=np.empty((rows.shape[1], LANES)),
        outputs=np.empty((size * (size + 2), LANES)),
        unfished=np.empty((size, LANES)),
        after=np.empty((size, LANES)),
    )
    sums, last = np.zeros((periods + 1, shocks.shape[1])), np.empty((size, shocks.shape[1]))
    for first in range(0, count, LANES):
        load(model.inputs, rows, first)
        load(model.unfished, rows, first)
        load(model.inputs[:size], states, first)
        for period in range(periods + 1):
            if period:
                step(model, rate, span)
                for i in range(size):
                    kept = maximum(read(model.after[i]), FLOOR * read(model.unfished[i]))
                    write(model.inputs[i], kept * read(shocks[(period - 1) * size + i, first:]))
            total = sums[period, first:]
            for i in range(size):
                write(total, read(total) + weights[i] * read(model.inputs[i]))
        for i in range(size):
            write(last[i, first:], read(model.inputs[i]))
    return sums[:, :count], last[:, :count]
