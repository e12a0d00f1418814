"""One attempted step on every lane, by DOP853 or by a cheap method of order 3.

The formulas of DOP853 are those of `dop853`. The cheap method is for a segment that is far shorter
than DOP853's step, as between the daily landings of a slow stock. It takes 3 evaluations of the
rates in place of 12. Both leave the step's end in `block.after` and its slope in stage `END`.

Bogacki, P. and Shampine, L. F. (1989). A 3(2) pair of Runge-Kutta formulas. Applied Mathematics
Letters 2(4), 321-325.
"""

import numpy as np
from scipy.integrate import RK23

from fishdyn.numerics.integration import dop853
from fishdyn.numerics.integration.dop853 import END
from fishdyn.numerics.integration.lanes.block import Block, Vector
from fishdyn.numerics.integration.lanes.switches import evaluate
from fishdyn.numerics.integration.workspace import TINY, UNDERFLOW
from fishdyn.numerics.kernels import Array, helper, inlined, unrolled
from fishdyn.numerics.vectors import absolute, broadcast, maximum, read, sqrt, write

CHEAP_STAGES = 1, 2, END
"""The stages that the cheap method evaluates."""


def _by_stage(values: Array) -> Array:
    """The cheap method's four values along the first axis, each in the place of its stage."""
    spread = np.zeros((END + 1, *values.shape[1:]))
    spread[[0, *CHEAP_STAGES]] = values
    return spread


_CHEAP_NODES = _by_stage(np.append(RK23.C, 1.0))
_CHEAP_A = np.pad(_by_stage(np.vstack([RK23.A, RK23.B])), ((0, 0), (0, END - len(RK23.B))))
_CHEAP_ERROR = _by_stage(RK23.E)
"""Weights of the stages in the difference from the embedded solution of order 2."""
_MIDPOINT_ERROR = _by_stage(np.append(RK23.B - [0, 1, 0], 0.0) / 8)
"""The same for the midpoint rule, scaled to agree with that for short steps of y' = ky. The pair's
own estimate is zero at kh = -1, and this one is not."""


@inlined
def _stage_sum(block: Block, component: int, weights: Array, count: int) -> Vector:
    """A weighted sum of the first `count` stages."""
    total = broadcast(-0.0)
    for stage in range(count):
        if weights[stage] != 0:
            total = total + weights[stage] * read(block.stages[stage, component])
    return total


@inlined
def _take_stage(block: Block, step: Vector, stage: int, weights: Array, node: float) -> None:
    """Evaluate a stage. The totals affect no rate, so they are computed only at the step's end."""
    for i in range(block.size if stage == END else block.states):
        point = read(block.current[i]) + step * _stage_sum(block, i, weights, stage)
        if stage == END:
            write(block.after[i], point)
        if i < block.states:
            write(block.inputs[i], point)
    write(block.inputs[block.states], read(block.time) + node * step)
    evaluate(block, stage)


@inlined
def _take_dop853_stage(block: Block, step: Vector, stage: int) -> None:
    _take_stage(block, step, stage, dop853.A[stage], dop853.NODES[stage])


@inlined
def _take_cheap_stage(block: Block, step: Vector, stage: int) -> None:
    _take_stage(block, step, stage, _CHEAP_A[stage], _CHEAP_NODES[stage])


_take_dop853_stages = unrolled(_take_dop853_stage, range(1, END + 1))
_take_cheap_stages = unrolled(_take_cheap_stage, CHEAP_STAGES)


@inlined
def _weight(block: Block, component: int, step: Vector) -> Vector:
    """The step over the error that it is allowed, with no allowance for rounding in the rates."""
    size = maximum(absolute(read(block.current[component])), absolute(read(block.after[component])))
    return step / (block.tolerance * size + UNDERFLOW)


@helper
def attempt_dop853(block: Block, step: Vector) -> Vector:
    """Take the stages, and return the error in units of the tolerance as `dop853.attempt` does."""
    _take_dop853_stages(block, step)
    fifth = third = broadcast(0.0)
    for i in range(block.size):
        weight = _weight(block, i, step)
        fine = weight * _stage_sum(block, i, dop853.FIFTH_ORDER_ERROR, END)
        coarse = weight * _stage_sum(block, i, dop853.THIRD_ORDER_ERROR, END)
        fifth, third = fifth + fine * fine, third + coarse * coarse
    return fifth / sqrt(fifth + dop853.THIRD_ORDER_SHARE * third + TINY)


@helper
def attempt_cheaply(block: Block, step: Vector) -> Vector:
    """The same for the cheap method, with the Euclidean norm of both its estimates."""
    _take_cheap_stages(block, step)
    squares = broadcast(0.0)
    for i in range(block.size):
        weight = _weight(block, i, step)
        embedded = weight * _stage_sum(block, i, _CHEAP_ERROR, END + 1)
        midpoint = weight * _stage_sum(block, i, _MIDPOINT_ERROR, END + 1)
        squares = squares + embedded * embedded + midpoint * midpoint
    return sqrt(squares)
