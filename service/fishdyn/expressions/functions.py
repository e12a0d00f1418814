"""The functions and conditions of the language, written in the operations of the graph.

A *condition* is a node that is 1 where it holds and 0 elsewhere. Each comparison is made of
`Graph.step`, so whatever locates the jump of a step locates the change of a condition. Any other
number counts as true where it is not zero, as in R and MATLAB.

`if`, `and` and `or` become `select`, so the branch that is not taken may have no value.
"""

import math
from functools import reduce

from fishdyn.expressions import corners
from fishdyn.expressions.graph import Graph

RESERVED = ("sqrt", "exp", "log", "ln", "log10", "sin", "cos", "tanh", "abs", "min", "max", "step")
"""The functions whose names a model may not use for anything else. This list never grows."""

FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(RESERVED, 1),
    **dict.fromkeys(("min", "max"), None),
    **dict.fromkeys(("tan", "atan", "sinh", "cosh", "sign", "floor", "ceil", "ceiling"), 1),
    **dict.fromkeys(("pow", "mod"), 2),
    **dict.fromkeys(("if", "ifelse"), 3),
}
"""The number of arguments of each function, or None for two or more.

`log` is natural, and step(u) is 1 where u >= 0, or else 0.
"""

_DEEPEST_SPLIT = 5
"""How many levels of `and`, `or` and `not` an `if` looks through for a corner. Each level can
triple the work."""


def call(graph: Graph, function: str, arguments: list[int]) -> int:
    """The node for a call of one of `FUNCTIONS`."""
    apply, first = graph.apply, arguments[0]
    match function:
        case "min":
            return reduce(lambda a, b: apply("select", excess(graph, a, b), b, a), arguments)
        case "max":
            return reduce(lambda a, b: apply("select", excess(graph, a, b), a, b), arguments)
        case "abs":
            return apply("select", first, first, apply("negate", first))
        case "step":
            return graph.step(first)
        case "sign":
            return apply("subtract", graph.step(first), graph.step(apply("negate", first)))
        case "if" | "ifelse":
            return _branch(graph, truth(graph, first), arguments[1], arguments[2], _DEEPEST_SPLIT)
        case "floor":
            return graph.floor(first)
        case "ceil" | "ceiling":
            return apply("negate", graph.floor(apply("negate", first)))
        case "mod":
            return _remainder(graph, *arguments)
        case "pow":
            return apply("power", *arguments)
        case "ln":
            return apply("log", first)
        case "log10":
            return apply("divide", apply("log", first), graph.constant(math.log(10)))
    return apply(function, first)


def _remainder(graph: Graph, a: int, b: int) -> int:
    """a - b floor(a/b), exact for whole numbers. It is 0 if rounding gives the wrong sign."""
    apply = graph.apply
    rest = apply("subtract", a, apply("multiply", b, graph.floor(apply("divide", a, b))))
    return apply("select", apply("select", b, rest, apply("negate", rest)), rest, graph.zero)


def _branch(graph: Graph, condition: int, yes: int, no: int, depth: int) -> int:
    """The same as `choose`, but with no switch at a comparison where the two branches meet.

    A compound condition is split first: if(p and q, a, b) is if(p, if(q, a, b), b).
    """
    operation, arguments, _ = graph.nodes[condition]
    if operation == "step" and corners.meet(graph, arguments[0], yes, no):
        return graph.apply("select", arguments[0], yes, no)
    if operation == "select" and depth:
        negated_test, if_false, if_true = arguments
        (test,) = graph.nodes[negated_test].arguments
        where_true = _branch(graph, if_true, yes, no, depth - 1)
        where_false = _branch(graph, if_false, yes, no, depth - 1)
        return _branch(graph, test, where_true, where_false, depth - 1)
    return choose(graph, condition, yes, no)


def compare(graph: Graph, left: int, relation: str, right: int) -> int:
    """The condition `left relation right`, for one of < <= > >= == !=. It is exact at equality."""
    match relation:
        case ">=":
            return graph.step(excess(graph, left, right))
        case "<=":
            return graph.step(excess(graph, right, left))
        case "==":
            return both(graph, compare(graph, left, ">=", right), compare(graph, left, "<=", right))
    contrary = {"<": ">=", ">": "<=", "!=": "=="}[relation]
    return opposite(graph, compare(graph, left, contrary, right))


def choose(graph: Graph, condition: int, yes: int, no: int) -> int:
    """`yes` where the condition holds, and `no` elsewhere."""
    return graph.apply("select", graph.apply("negate", truth(graph, condition)), no, yes)


def both(graph: Graph, first: int, second: int) -> int:
    return _as_condition(graph, choose(graph, first, truth(graph, second), graph.zero))


def either(graph: Graph, first: int, second: int) -> int:
    return _as_condition(graph, choose(graph, first, graph.one, truth(graph, second)))


def opposite(graph: Graph, condition: int) -> int:
    return _as_condition(graph, choose(graph, condition, graph.zero, graph.one))


def truth(graph: Graph, node: int) -> int:
    """The condition that a node is not zero, which is the node itself if it is a condition."""
    operation, _, value = graph.nodes[node]
    if node in graph.conditions or operation == "step" or math.isnan(value):
        return node
    return compare(graph, node, "!=", graph.zero)


def _as_condition(graph: Graph, node: int) -> int:
    graph.conditions.add(node)
    return node


def excess(graph: Graph, left: int, right: int) -> int:
    """A node that is at least 0 where left >= right, and negative elsewhere.

    It is their difference, except for two constants, whose difference could overflow.
    """
    left_value, right_value = graph.constant_value(left), graph.constant_value(right)
    if left_value is None or right_value is None:
        return graph.apply("subtract", left, right)
    if math.isnan(left_value) or math.isnan(right_value):
        return graph.constant(math.nan)
    return graph.constant(1 if left_value >= right_value else -1)
