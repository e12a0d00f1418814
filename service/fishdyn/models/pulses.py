"""The formulas of a pulse: its amount, weight and cost, and its condition or its times."""

from collections.abc import Collection
from typing import NamedTuple

from fishdyn.errors import InvalidInputError
from fishdyn.expressions.calculus import derivative
from fishdyn.expressions.functions import truth
from fishdyn.expressions.graph import Graph
from fishdyn.models.harvesting import Pulse
from fishdyn.models.scope import Path, Scope


class PulseFormulas(NamedTuple):
    """The nodes of one pulse."""

    amount: int
    weight: int
    """The catch for each unit that is removed. It is zero for a pulse that adds."""
    cost: int
    condition: int | None


def parse_pulse(
    scope: Scope, number: int, pulse: Pulse, varying: Collection[int], populations: Collection[int]
) -> PulseFormulas:
    """`varying` are the nodes of the states and time, and `populations` are some of those."""
    graph = scope.graph

    def field(name: str, default: str) -> int:
        node = scope.parse(("pulses", number, name), getattr(pulse, name) or default)
        if (graph.constant_value(node) or 0) < 0:
            raise InvalidInputError.at(
                ("model", "pulses", number, name), "This cannot be negative."
            )
        return node

    amount, condition = scope.amount(number, pulse), None
    if pulse.when is not None:
        condition = scope.parse(("pulses", number, "when"), pulse.when)
        _check_condition(
            graph, ("model", "pulses", number, "when"), condition, varying, populations
        )
    weight = graph.zero if pulse.remove is None else field("weight", "1")
    return PulseFormulas(amount, weight, field("cost", "0"), condition)


def levels_in(graph: Graph, condition: int) -> list[int]:
    """The argument of each `step` in a condition, whose change of sign may change it."""
    nodes = (graph.nodes[each] for each in graph.reachable([condition]))
    return [node.arguments[0] for node in nodes if node.operation == "step"]


def _check_condition(
    graph: Graph, path: Path, condition: int, varying: Collection[int], populations: Collection[int]
) -> None:
    """Refuses a number in place of a condition, and an equality that a run would only pass through.

    A population can stay at zero, so it may be compared with that.
    """
    if truth(graph, condition) != condition:
        detail = "This must be a comparison, such as W >= 500, or several joined by `and` or `or`."
        raise InvalidInputError.at(path, detail)
    levels = levels_in(graph, condition)
    for level in levels:
        operation, arguments, _ = graph.nodes[level]
        mirror = graph.apply("negate", level)
        if operation == "subtract":
            mirror = graph.apply("subtract", *reversed(arguments))
        moves = derivative(graph, [level], {each: each for each in varying}) != [graph.zero]
        if mirror in levels and moves and level not in populations:
            detail = "Two things that move are equal for no length of time. Compare with >= or <=."
            raise InvalidInputError.at(path, detail)


def parse_time(scope: Scope, path: Path, text: str, varying: Collection[int]) -> int:
    """The node of a start or a period that is given as an expression in the parameters."""
    node = scope.parse(path, text)
    if not set(varying).isdisjoint(scope.graph.reachable([node])):
        detail = (
            "A start or a period may use only parameters that stay constant. For a pulse that "
            "depends on the stocks, give `when`."
        )
        raise InvalidInputError.at(("model", *path), detail)
    return node
