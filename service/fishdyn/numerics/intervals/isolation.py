"""Every zero of a square system in a box: interval Newton (Hansen and Sengupta) with bisection.

Each part of the box is shown to hold no zero, or is narrowed to a tiny box that provably holds at
most one, or is returned as unresolved. No zero can be lost.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.expressions.tape import Tape
from fishdyn.numerics.intervals.arithmetic import TAPE, add, divide, enclose, multiply, subtract
from fishdyn.numerics.kernels import (
    INDICES,
    INTEGER,
    MATRIX,
    VECTOR,
    Array,
    Indices,
    helper,
    kernel,
)
from fishdyn.numerics.linear import factorise, substitute

_MOST_BOXES = 256
_DEPTH = 200
# Newton's method gains this much in an iteration unless rounding is all that is left.
_CONTRACTING = 0.1
# A box around a zero is widened by this share, so that a zero found otherwise falls inside it.
_INFLATION = 1e-11
# A side is not split below this share of its place. Once the proof has failed, much sooner.
_NARROWEST, _NARROWEST_AFTER_FAILURE = 1e-9, 1e-4


class Isolated(NamedTuple):
    """Each box is a (low, high) row for each unknown."""

    zeros: Array
    """Boxes that hold at most one zero each. Several may hold the same one."""
    unresolved: Array
    work: int
    """In operations on intervals."""


class _Work(NamedTuple):
    unknowns: Indices
    sizes: Array
    inputs: Array
    values: Array
    """Of the tape of the equations alone."""
    table: Array
    """Of the tape with their derivatives."""
    smears: Array
    middle: Array
    inverse: Array
    factors: Array
    pivots: Indices
    product: Array
    """The Jacobian and then the residual, times the inverse of the Jacobian's middle."""


def isolate(
    equations: Tape,
    table: Tape,
    inputs: Array,
    unknowns: Indices,
    box: Array,
    sizes: Array,
    floors: Array,
    budget: int,
) -> Isolated:
    """Solve the equations numbered `unknowns` for the inputs of those numbers.

    `table` gives a row of derivatives for each equation. A side that reaches zero is not split
    below its entry in `floors`.
    """
    return Isolated(*_isolate(*equations, *table, inputs, unknowns, box, sizes, floors, budget))


@helper
def _evaluate(tape: Tape, work: _Work, box: Array, values: Array) -> bool:
    for j in range(len(box)):
        work.inputs[work.unknowns[j], 0], work.inputs[work.unknowns[j], 1] = box[j, 0], box[j, 1]
    return enclose(tape.steps, tape.constants, work.inputs, values)


@helper
def _may_hold_zero(equations: Tape, work: _Work, box: Array) -> bool:
    _evaluate(equations, work, box, work.values)
    possible = True
    for i in work.unknowns:
        row = equations.outputs[i]
        possible &= work.values[row, 0] <= 0 <= work.values[row, 1]
    return possible


@helper
def _slope(table: Tape, work: _Work, i: int, j: int) -> tuple[float, float]:
    width = round(math.sqrt(len(table.outputs)))
    row = table.outputs[work.unknowns[i] * width + work.unknowns[j]]
    return work.table[row, 0], work.table[row, 1]


@helper
def _precondition(equations: Tape, table: Tape, work: _Work, box: Array) -> float:
    """Fill `product`. Returns a norm of its distance from the identity, or NaN if that fails.

    Under 1, every matrix in the Jacobian is regular, so the box holds at most one zero.
    """
    count = len(box)
    continuous = _evaluate(table, work, box, work.table)
    for j in range(count):
        work.middle[j, 0] = work.middle[j, 1] = box[j, 0] + (box[j, 1] - box[j, 0]) / 2
    _evaluate(equations, work, work.middle, work.values)
    for i in range(count):
        for j in range(count):
            low, high = _slope(table, work, i, j)
            work.factors[i, j], work.inverse[i, j] = (low + high) / 2, i == j
    factorise(work.factors, work.pivots, count)
    for k in range(count):
        substitute(work.factors, work.pivots, count, work.inverse[k])  # Its k-th column.
    by_size = by_place = total = 0.0
    for i in range(count):
        sum_by_size = sum_by_place = 0.0
        for j in range(count + 1):
            entry = (0.0, 0.0)
            for k in range(count):
                row = equations.outputs[work.unknowns[k]]
                term = (
                    _slope(table, work, k, j)
                    if j < count
                    else (work.values[row, 0], work.values[row, 1])
                )
                total += term[0] + term[1] + work.inverse[k, i]
                entry = add(entry, multiply((work.inverse[k, i], work.inverse[k, i]), term))
            work.product[i, j, 0], work.product[i, j, 1] = entry
            if j < count:
                off = max(abs(entry[0] - (i == j)), abs(entry[1] - (i == j)))
                sum_by_size += off * work.sizes[j]
                sum_by_place += off * _place(box, j)
        by_size = max(by_size, sum_by_size / work.sizes[i])
        by_place = max(by_place, sum_by_place / _place(box, i))
    return min(by_size, by_place) if continuous and math.isfinite(total) else math.nan


@helper
def _place(box: Array, side: int) -> float:
    return float(max(abs(box[side, 0]), abs(box[side, 1]), 1e-300))


@helper
def _contract(work: _Work, box: Array) -> float:
    """One Gauss-Seidel sweep. Returns the share of the box that is left, or -1 for none."""
    count, before, after = len(box), 0.0, 0.0
    for i in range(count):
        rest = (work.product[i, count, 0], work.product[i, count, 1])
        for j in range(count):
            if j != i:
                offset = subtract((box[j, 0], box[j, 1]), (work.middle[j, 0], work.middle[j, 1]))
                rest = add(rest, multiply((work.product[i, j, 0], work.product[i, j, 1]), offset))
        pivot, middle = (work.product[i, i, 0], work.product[i, i, 1]), work.middle[i, 0]
        whole = add(rest, multiply(pivot, subtract((box[i, 0], box[i, 1]), (middle, middle))))
        if whole[0] > 0 or whole[1] < 0:
            return -1.0
        unit = _place(box, i) + 1e-6 * work.sizes[i]
        before += (box[i, 1] - box[i, 0]) / unit
        if pivot[0] > 0 or pivot[1] < 0:
            low, high = subtract((middle, middle), divide(rest, pivot))
            box[i, 0], box[i, 1] = max(box[i, 0], low), min(box[i, 1], high)
        if box[i, 0] > box[i, 1]:
            return -1.0
        after += (box[i, 1] - box[i, 0]) / unit
    return after / before if before > 1e-30 else 1.0


@helper
def _side_to_split(table: Tape, work: _Work, box: Array, floors: Array, narrowest: float) -> int:
    """The one that widens the equations most (Kearfott's smear), or -1 if all are too narrow."""
    count, best, choice = len(box), -1.0, -1
    for i in range(count):
        work.smears[i] = 0.0
        for j in range(count):
            low, high = _slope(table, work, i, j)
            work.factors[i, j] = min(max(abs(low), abs(high)), 1e200) * (box[j, 1] - box[j, 0])
            work.smears[i] += work.factors[i, j]
    for j in range(count):
        width = box[j, 1] - box[j, 0]
        score = width / (_place(box, j) + work.sizes[j])
        for i in range(count):
            score += work.factors[i, j] / work.smears[i] if 0 < work.smears[i] < 1e100 else 0.0
        if width > max(narrowest * _place(box, j), floors[j]) and score > best:
            best, choice = score, j
    return choice


@helper
def _cut(low: float, high: float, size: float) -> float:
    """A side that spans decades is cut in its logarithm. Others off centre, to miss round zeros."""
    if low < 0 < high:
        return 0.0
    sign, near, far = (1.0, low, high) if high > 0 else (-1.0, -high, -low)
    if near == 0:
        return sign * min(far / 7, math.sqrt(far * size))
    return sign * (
        math.sqrt(near) * math.sqrt(far) if far > 4 * near else near + 0.493 * (far - near)
    )


@helper
def _inflate(box: Array, within: Array) -> None:
    for j in range(len(box)):
        margin = 8 * (box[j, 1] - box[j, 0]) + _INFLATION * _place(box, j)
        box[j, 0] = max(box[j, 0] - margin, within[j, 0])
        box[j, 1] = min(box[j, 1] + margin, within[j, 1])


@helper
def _copy(source: Array, target: Array) -> None:
    for j in range(len(source)):
        target[j, 0], target[j, 1] = source[j, 0], source[j, 1]


@helper
def _join(boxes: Array, count: int, box: Array) -> int:
    """Add a box to a list. If that is full, the last one grows to hold it."""
    if count < len(boxes):
        _copy(box, boxes[count])
        return count + 1
    for j in range(len(box)):
        boxes[-1, j, 0], boxes[-1, j, 1] = (
            min(boxes[-1, j, 0], box[j, 0]),
            max(boxes[-1, j, 1], box[j, 1]),
        )
    return count


@kernel(*TAPE, *TAPE, VECTOR, INDICES, MATRIX, VECTOR, VECTOR, INTEGER)
def _isolate(
    steps: Indices,
    constants: Array,
    outputs: Indices,
    table_steps: Indices,
    table_constants: Array,
    table_outputs: Indices,
    inputs: Array,
    unknowns: Indices,
    whole: Array,
    sizes: Array,
    floors: Array,
    budget: int,
) -> tuple[Array, Array, int]:
    equations = Tape(steps, constants, outputs)
    table = Tape(table_steps, table_constants, table_outputs)
    count = len(unknowns)
    work = _Work(
        unknowns,
        sizes,
        np.empty((len(inputs), 2)),
        np.empty((len(steps), 2)),
        np.empty((len(table_steps), 2)),
        np.empty(count),
        np.empty((count, 2)),
        np.empty((count, count)),
        np.empty((count, count)),
        np.empty(count, np.int64),
        np.empty((count, count + 1, 2)),
    )
    for k in range(len(inputs)):
        work.inputs[k, 0] = work.inputs[k, 1] = inputs[k]
    stack = np.empty((_DEPTH * count + 1, count, 2))
    zeros, unresolved = np.empty((_MOST_BOXES, count, 2)), np.empty((_MOST_BOXES, count, 2))
    _copy(whole, stack[0])
    top = found = failed = spent = 0
    while top >= 0:
        box, top, spent = stack[top], top - 1, spent + len(steps)
        if not _may_hold_zero(equations, work, box):
            continue
        side = -1
        if spent < budget:
            spent += len(steps) + len(table_steps) + 2 * count**3
            distance = _precondition(equations, table, work, box)
            left = 1.0 if math.isnan(distance) else _contract(work, box)
            if left < 0.7:
                top += left >= 0
                continue
            if distance < _CONTRACTING:
                _inflate(box, whole)
                if _precondition(equations, table, work, box) < 0.99 and found < _MOST_BOXES:
                    found = _join(zeros, found, box)
                    continue
            elif top + 2 < len(stack):
                narrowest = _NARROWEST_AFTER_FAILURE if failed else _NARROWEST
                side = _side_to_split(table, work, box, floors, narrowest)
        if side < 0:
            failed = _join(unresolved, failed, box)
            continue
        _copy(box, stack[top + 2])
        # The half nearer to zero goes first, so that the far reaches cannot use up the budget.
        end = 1 if box[side, 1] > 0 else 0
        cut = _cut(box[side, 0], box[side, 1], sizes[side])
        box[side, 1 - end] = stack[top + 2, side, end] = cut
        top += 2
    return zeros[:found], unresolved[:failed], spent
