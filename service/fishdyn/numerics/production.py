"""A stock's unfished state, its largest steady catch, and its yearly map, for many inputs at once.

`address` is of a linearisation by the catch rate, which is the input at `place`.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.kernels import (
    FLAG,
    FLAGS,
    INTEGER,
    MATRIX,
    VECTOR,
    Array,
    Flags,
    Indices,
    call,
    helper,
    kernel,
)
from fishdyn.numerics.linear import factorise, substitute

_ITERATIONS, _LONGEST_STEP, _CONVERGED = 60, 1.5, 1e-9
_GUESS_FACTORS = np.array([3.0, 1.0, 100.0, 0.1, 1e4])
_SHARES = np.array([0.97, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.12, 0.06, 0.02, 0.005])


class _Work(NamedTuple):
    address: int
    place: int
    caught: Flags
    inputs: Array
    table: Array
    matrix: Array
    pivots: Indices
    step: Array


@helper
def _biomass(work: _Work) -> float:
    total = 0.0
    for i in range(len(work.caught)):
        total += work.inputs[i] * work.caught[i]
    return total


@helper
def _settle(work: _Work, biomass: float) -> float:
    """Move to the steady state with this biomass, or with no catch if that is 0.

    Returns the slope of the catch by the logarithm of the biomass, or NaN if there is none.
    """
    size, inputs, matrix, step = len(work.caught), work.inputs, work.matrix, work.step
    length = previous = math.inf
    for _ in range(_ITERATIONS):
        call(work.address, inputs, work.table)
        total = _biomass(work)
        for i in range(size):
            row = i * (size + 2)
            step[i] = -work.table[row + size + 1] / inputs[i]
            for j in range(size):
                matrix[i, j] = work.table[row + j] * inputs[j] / inputs[i]
            matrix[i, i] += step[i]
            matrix[i, size] = work.table[row + size] / inputs[i] * total
            matrix[size, i] = inputs[i] * work.caught[i] / total if biomass else 0.0
        matrix[size, size] = 0.0 if biomass else 1.0
        step[size] = math.log(biomass / total) if biomass else -inputs[work.place] / total
        factorise(matrix, work.pivots, size + 1)
        substitute(matrix, work.pivots, size + 1, step)
        length, previous = 0.0, length
        for i in range(size):
            length = max(length, abs(step[i])) if math.isfinite(step[i]) else math.inf
        if length == math.inf:
            return math.nan
        share = _LONGEST_STEP / max(length, _LONGEST_STEP)
        for i in range(size):
            inputs[i] *= math.exp(share * step[i])
        inputs[work.place] += share * step[size] * total
        if length < _CONVERGED and previous < 1e-3:
            for i in range(size + 1):
                step[i] = i == size
            substitute(matrix, work.pivots, size + 1, step)
            return float(step[size] * total)
    return math.nan


@helper
def _unfished(work: _Work, guess: Array) -> bool:
    """The steady state from which a little fishing lowers the stock, unlike an Allee threshold."""
    for factor in _GUESS_FACTORS:
        for i in range(len(guess)):
            work.inputs[i] = factor * guess[i]
        work.inputs[work.place] = 0.0
        if math.isfinite(_settle(work, 0.0)) and _settle(work, _biomass(work)) < 0:
            return True
    return False


@helper
def _peak(work: _Work, peak: Array) -> None:
    """From the unfished state down. The biomass and the catch of the highest peak go to `peak`."""
    whole = high = _biomass(work)
    falling = _settle(work, whole)
    for share in _SHARES:
        low = whole * share
        rising = _settle(work, low)
        if math.isnan(rising):
            return
        if falling < 0 <= rising:
            # The Illinois method, on the slope by the biomass itself, which is nearly a line.
            a, b, slope_a, slope_b = low, high, rising / low, falling / high
            for _ in range(_ITERATIONS):
                middle = b - slope_b * (b - a) / (slope_b - slope_a)
                slope, moved = _settle(work, middle) / middle, abs(middle / b - 1)
                a, slope_a = (b, slope_b) if slope * slope_b < 0 else (a, slope_a / 2)
                b, slope_b = middle, slope
                if not (moved > 1e-12 and slope != 0):
                    break
            if math.isfinite(slope_b) and not work.inputs[work.place] <= peak[1]:
                peak[0], peak[1] = b, work.inputs[work.place]
        high, falling = low, rising


@kernel(INTEGER, INTEGER, FLAGS, MATRIX, FLAG)
def steady_points(
    address: int, place: int, caught: Flags, rows: Array, peaks: bool
) -> tuple[Array, Array]:
    """The unfished states, and if asked the biomass and catch at the peak. NaN where there is none.

    The states in `rows` are guesses.
    """
    size = len(caught)
    work = _Work(
        address,
        place,
        caught,
        np.empty(rows.shape[1]),
        np.empty(size * (size + 2)),
        np.empty((size + 1, size + 1)),
        np.empty(size + 1, np.int64),
        np.empty(size + 1),
    )
    states, found = np.full((len(rows), size), np.nan), np.full((len(rows), 2), np.nan)
    for k in range(len(rows)):
        for column in range(rows.shape[1]):
            work.inputs[column] = rows[k, column]
        if _unfished(work, rows[k, :size]):
            for i in range(size):
                states[k, i] = work.inputs[i]
            if peaks:
                _peak(work, found[k])
    return states, found


@kernel(INTEGER, INTEGER, INTEGER, MATRIX, VECTOR, VECTOR)
def stepped(address: int, place: int, size: int, rows: Array, rates: Array, spans: Array) -> Array:
    """One step of Euler's method for each period. By state, edge and row; NaN once one is gone."""
    values = np.full((size, len(spans) + 1, len(rows)), np.nan)
    table, inputs = np.empty(size * (size + 2)), np.empty(rows.shape[1])
    for k in range(len(rows)):
        for column in range(rows.shape[1]):
            inputs[column] = rows[k, column]
        for period in range(len(spans) + 1):
            alive = True
            for i in range(size):
                alive &= 0 < inputs[i] < math.inf
            if not alive:
                break
            for i in range(size):
                values[i, period, k] = inputs[i]
            if period < len(spans):
                inputs[place] = rates[period]
                call(address, inputs, table)
                for i in range(size):
                    inputs[i] += spans[period] * table[i * (size + 2) + size + 1]
    return values
