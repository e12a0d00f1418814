"""The tape: an expression as a list of instructions in arrays, which a kernel can interpret.

`numerics.intervals.arithmetic` runs tapes in interval arithmetic. The values of `Code` are compiled
into those kernels, so this file is part of the key of the kernel cache.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishdyn.expressions.graph import Graph


class Code(IntEnum):
    """The operation codes, named as the graph's operations are. Some need none.

    The interpreter takes every code above POWER, other than SELECT, STEP and FLOOR, for a function
    of one argument.
    """

    CONSTANT = 0
    INPUT = 1
    ADD = 2
    SUBTRACT = 3
    MULTIPLY = 4
    DIVIDE = 5
    NEGATE = 6
    POWER = 7
    SQRT = 8
    EXP = 9
    EXPM1 = 10
    LOG = 11
    LOG1P = 12
    SIN = 13
    COS = 14
    TANH = 15
    SELECT = 16
    STEP = 17
    LOGISTIC = 18
    TAN = 19
    ATAN = 20
    SINH = 21
    COSH = 22
    PARITY = 23
    FLOOR = 24


class Tape(NamedTuple):
    """A straight-line program with one instruction for each node, after those of its arguments."""

    steps: NDArray[np.int64]
    """The instructions, of shape (nodes, 4): a `Code`, then up to three operands padded with 0.

    An operand is the row of an argument, or for INPUT a position in the array of inputs.
    """
    constants: NDArray[np.float64]
    """The value of each CONSTANT instruction, by row."""
    outputs: NDArray[np.int64]
    """The rows that are results."""


def record(graph: Graph, outputs: Sequence[int]) -> Tape:
    """Write the tape that computes the nodes `outputs`."""
    rows = {index: row for row, index in enumerate(graph.reachable(outputs))}
    steps, constants = [], []
    for index in rows:
        operation, arguments, value = graph.nodes[index]
        operands = [int(value)] if operation == "input" else [rows[each] for each in arguments]
        steps.append([Code[operation.upper()], *operands, 0, 0, 0][:4])
        constants.append(value)
    return Tape(
        np.array(steps, np.int64).reshape(-1, 4),
        np.array(constants, np.float64),
        np.array([rows[each] for each in outputs], np.int64),
    )
