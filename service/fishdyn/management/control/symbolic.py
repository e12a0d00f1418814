"""Translates a model's expression graph into CasADi expressions, which CasADi can differentiate."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import casadi

from fishdyn.expressions.graph import Graph

Symbol = Any
"""A CasADi expression or function. CasADi has no type annotations."""

_OPERATIONS: dict[str, Callable[..., Symbol]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negate": operator.neg,
    "power": operator.pow,
    "logistic": lambda u: (1 + casadi.tanh(u / 2)) / 2,
    "select": lambda condition, yes, no: casadi.if_else(condition >= 0, yes, no),
    "step": lambda argument, _: argument >= 0,
    "parity": lambda u: 0.5 - casadi.floor(u) + 2 * casadi.floor(u / 2),
    "floor": lambda u, _: casadi.floor(u),
}
"""Any other operation of a graph becomes the CasADi function of the same name.

Only the sign of `parity` is right, since it serves here only as the argument of a step.
"""


def translate(graph: Graph, outputs: Sequence[int], inputs: Sequence[Symbol]) -> list[Symbol]:
    """The expressions of the nodes `outputs`, given a symbol or a number for each input."""
    symbols: dict[int, Symbol] = {}
    for index in graph.reachable(outputs):
        operation, arguments, value = graph.nodes[index]
        if arguments:
            function = _OPERATIONS.get(operation) or getattr(casadi, operation)
            symbols[index] = function(*(symbols[each] for each in arguments))
        else:
            symbols[index] = casadi.SX(inputs[int(value)] if operation == "input" else value)
    return [symbols[each] for each in outputs]
