"""Exact derivatives, and bounds on rounding error, as more nodes of the same graph."""

import sys
from collections.abc import Mapping, Sequence

from fishdyn.expressions.graph import Graph

_UNIT_ROUNDOFF = sys.float_info.epsilon / 2


def derivative(graph: Graph, outputs: Sequence[int], direction: Mapping[int, int]) -> list[int]:
    """How `outputs` change when each input in `direction` changes at the rate given."""
    return _forward(graph, graph.reachable(outputs), outputs, direction)


def jacobian(graph: Graph, outputs: Sequence[int], inputs: Sequence[int]) -> list[int]:
    """The derivative of each output by each input, row by row."""
    order = graph.reachable(outputs)
    columns = [_forward(graph, order, outputs, {node: graph.one}) for node in inputs]
    return [entry for row in zip(*columns, strict=True) for entry in row]


def _forward(
    graph: Graph, order: Sequence[int], outputs: Sequence[int], direction: Mapping[int, int]
) -> list[int]:
    rates = dict(direction)
    for index in order:
        operation, arguments, _ = graph.nodes[index]
        if rates.keys().isdisjoint(arguments):
            continue
        changes = [rates.get(argument, graph.zero) for argument in arguments]
        if operation == "select":
            rate = graph.apply("select", arguments[0], *changes[1:])
        else:
            rate = _chain_rule(graph, index, changes)
        if rate != graph.zero:
            rates[index] = rate
    return [rates.get(output, graph.zero) for output in outputs]


def error_bound(graph: Graph, outputs: Sequence[int]) -> list[int]:
    """First-order bounds on the errors of `outputs` (Wilkinson's running error analysis).

    Every input and every operation is taken to be rounded once.
    """
    apply = graph.apply
    errors: dict[int, int] = {}  # In units of the roundoff.
    for index in graph.reachable(outputs):
        operation, arguments, value = graph.nodes[index]
        inherited = [errors[argument] for argument in arguments]
        if operation == "step" or (operation == "constant" and value.is_integer()):
            errors[index] = graph.zero
        elif operation == "select":
            errors[index] = apply("select", arguments[0], *inherited[1:])
        else:
            total = apply("abs", index)
            for place, error in enumerate(inherited):
                slope = apply("abs", _partial(graph, index, place))
                product = "amplify" if operation in ("sqrt", "power") else "multiply"
                total = apply("add", total, apply(product, slope, error))
            errors[index] = total
    return [apply("multiply", errors[each], graph.constant(_UNIT_ROUNDOFF)) for each in outputs]


def _chain_rule(graph: Graph, index: int, changes: Sequence[int]) -> int:
    total = graph.zero
    for place, change in enumerate(changes):
        if change != graph.zero:
            term = graph.apply("multiply", _partial(graph, index, place), change)
            total = graph.apply("add", total, term)
    return total


def _partial(graph: Graph, index: int, place: int) -> int:
    """The derivative of a node by its argument at `place`."""
    operation, arguments, _ = graph.nodes[index]
    apply, one, first, last = graph.apply, graph.one, arguments[0], arguments[-1]
    match operation, place:
        case ("add", _) | ("subtract", 0):
            return one
        case ("subtract", 1) | ("negate", _):
            return graph.constant(-1)
        case "multiply", _:
            return arguments[1 - place]
        case ("divide", 0) | ("log", _):
            return apply("divide", one, last)
        case "divide", 1:
            return apply("negate", apply("divide", index, last))
        case "power", 0:
            return apply("multiply", last, apply("power", first, apply("subtract", last, one)))
        case "power", 1:
            return apply("multiply", index, apply("log", _away_from_zero(graph, first)))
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
        case "tanh", _:
            return apply("subtract", one, apply("multiply", index, index))
        case "logistic", _:
            return apply("multiply", index, apply("logistic", apply("negate", first)))
        case "step", _:
            return graph.zero
    raise ValueError(f"{operation} has no derivative")


def _away_from_zero(graph: Graph, base: int) -> int:
    """|base|, a hair above zero: 0^p does not change with p, though log(0) is infinite."""
    size = graph.apply("select", base, base, graph.apply("negate", base))
    return graph.apply("add", size, graph.constant(sys.float_info.min))
