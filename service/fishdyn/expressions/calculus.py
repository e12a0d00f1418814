"""Exact derivatives and bounds on rounding error, built as further nodes of the same graph.

Derivatives are by the forward mode of algorithmic differentiation (Griewank and Walther 2008,
"Evaluating Derivatives", 2nd edition, SIAM). The bounds are by running error analysis (Higham 2002,
"Accuracy and Stability of Numerical Algorithms", 2nd edition, SIAM). Both take the partial
derivatives of each operation from `_partial`.
"""

import sys
from collections.abc import Mapping, Sequence

from fishdyn.expressions.graph import Graph

_UNIT_ROUNDOFF = sys.float_info.epsilon / 2
_STEPWISE = ("step", "floor", "overrun")
"""The operations whose values are whole numbers."""


def derivative(graph: Graph, outputs: Sequence[int], direction: Mapping[int, int]) -> list[int]:
    """The directional derivative of each of `outputs`.

    `direction` maps an input node to the node of its tangent. Other inputs are held constant.
    """
    return _forward_mode(graph, graph.reachable(outputs), outputs, direction)


def jacobian(graph: Graph, outputs: Sequence[int], inputs: Sequence[int]) -> list[int]:
    """The Jacobian of `outputs` with respect to `inputs`, as a flat list in row-major order."""
    order = graph.reachable(outputs)
    columns = [_forward_mode(graph, order, outputs, {node: graph.one}) for node in inputs]
    return [entry for row in zip(*columns, strict=True) for entry in row]


def _forward_mode(
    graph: Graph, order: Sequence[int], outputs: Sequence[int], direction: Mapping[int, int]
) -> list[int]:
    """Propagate tangents by the chain rule through `order`, the nodes that `outputs` need.

    A `select` has the tangent of the branch that it takes, and a `step` or a `floor` has none.
    """
    tangents = dict(direction)
    for index in order:
        operation, arguments, _ = graph.nodes[index]
        if tangents.keys().isdisjoint(arguments):
            continue
        incoming = [tangents.get(argument, graph.zero) for argument in arguments]
        tangent = graph.zero
        if operation == "select":
            tangent = graph.apply("select", arguments[0], *incoming[1:])
        else:
            for position, argument_tangent in enumerate(incoming):
                if argument_tangent != graph.zero:
                    partial = _partial(graph, index, position)
                    term = graph.apply("multiply", partial, argument_tangent)
                    tangent = graph.apply("add", tangent, term)
        if tangent != graph.zero:
            tangents[index] = tangent
    return [tangents.get(output, graph.zero) for output in outputs]


def error_bound(graph: Graph, outputs: Sequence[int]) -> list[int]:
    """First-order bounds on the absolute rounding errors of `outputs`.

    In units of the unit roundoff, a node v with arguments a has the error

        e(v) = |v| + sum over a of |dv/da| * e(a).

    So every input and every operation counts as rounded once, except that whole constants and steps
    are exact, and a `select` passes on the error of its branch.

    A root or a power can have an infinite slope. `amplify` makes its term 0, not NaN, if e(a) is 0.
    """
    apply = graph.apply
    errors: dict[int, int] = {}
    for index in graph.reachable(outputs):
        operation, arguments, value = graph.nodes[index]
        inherited = [errors[argument] for argument in arguments]
        if operation in _STEPWISE or (operation == "constant" and value.is_integer()):
            errors[index] = graph.zero
        elif operation == "select":
            errors[index] = apply("select", arguments[0], *inherited[1:])
        else:
            total = apply("abs", index)
            for position, error in enumerate(inherited):
                slope = apply("abs", _partial(graph, index, position))
                product = "amplify" if operation in ("sqrt", "power") else "multiply"
                total = apply("add", total, apply(product, slope, error))
            errors[index] = total
    return [apply("multiply", errors[each], graph.constant(_UNIT_ROUNDOFF)) for each in outputs]


def _partial(graph: Graph, index: int, position: int) -> int:
    """The partial derivative of the node `index` with respect to its argument at `position`."""
    operation, arguments, _ = graph.nodes[index]
    first, last = arguments[0], arguments[-1]
    apply, one = graph.apply, graph.one
    match operation, position:
        case ("add", _) | ("subtract", 0):
            return one
        case ("subtract", 1) | ("negate", _):
            return graph.constant(-1)
        case "multiply", _:
            return arguments[1 - position]
        case ("divide", 0) | ("log", _):
            return apply("divide", one, last)
        case "divide", 1:
            return apply("negate", apply("divide", index, last))
        case "power", 0:
            return apply("multiply", last, apply("power", first, apply("subtract", last, one)))
        case "power", 1:
            return apply("multiply", index, apply("log", _positive_magnitude(graph, first)))
        case "sqrt", _:
            return apply("divide", graph.constant(0.5), index)
        case "exp" | "expm1", _:
            return apply("exp", first)
        case "log1p", _:
            return apply("divide", one, apply("add", one, first))
        case "sin", _:
            return apply("cos", first)
        case "cos", _:
            return apply("negate", apply("sin", first))
        case "tan", _:
            return apply("add", one, apply("multiply", index, index))
        case "atan", _:
            return apply("divide", one, apply("add", one, apply("multiply", first, first)))
        case "sinh", _:
            return apply("cosh", first)
        case "cosh", _:
            return apply("sinh", first)
        case "tanh", _:
            return apply("subtract", one, apply("multiply", index, index))
        case "logistic", _:
            return apply("multiply", index, apply("logistic", apply("negate", first)))
        case "parity", _:  # It rises where the nearest whole number is even.
            nearest_is_even = apply("parity", apply("add", first, graph.constant(0.5)))
            return apply("select", nearest_is_even, one, graph.constant(-1))
        case _ if operation in _STEPWISE:
            return graph.zero
    raise ValueError(f"{operation} has no derivative")


def _positive_magnitude(graph: Graph, base: int) -> int:
    """The node for |base| plus the smallest normal number, whose logarithm is finite.

    The derivative of b^p by p is b^p * log(b). At b = 0 with p > 0 this makes it 0, and not NaN.
    """
    size = graph.apply("select", base, base, graph.apply("negate", base))
    return graph.apply("add", size, graph.constant(sys.float_info.min))
