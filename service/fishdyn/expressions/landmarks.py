"""Landmarks: functions of time or of a parameter whose zeros a method must not step over.

An adaptive method can pass a narrow pulse without ever sampling it. The integrator and the
continuation therefore end a step wherever a landmark changes sign. This is our own heuristic.
"""

from collections.abc import Sequence

from fishdyn.expressions.calculus import derivative
from fishdyn.expressions.graph import Graph

_COUNTED_BITS = 8
"""The binary digits of a `floor` that are watched if its argument may suddenly speed up."""


def landmarks(
    graph: Graph, outputs: Sequence[int], variable: int, states: Sequence[int]
) -> list[int]:
    """Find nodes whose zeros are likely places for a narrow feature of `outputs` in `variable`.

    Only sub-expressions that depend on that input and on none of `states` are considered. A pulse
    such as exp(-((t - 40)/w)^2) or max(0, 1 - abs(t - 40)) lies at a zero of a sum, a logarithm or
    a condition. A periodic one such as sin(t)^100 lies at a zero of the sine or of the cosine.

    A feature can still be missed: one at `variable` = 0, one whose place depends on a state, or one
    where a sum comes near zero without changing sign.
    """
    order = graph.reachable(outputs)
    candidates = graph.dependents(order, [variable]) - graph.dependents(order, states)
    # What changes only at jumps has no zeros of its own, and each jump's argument is a landmark.
    varying = candidates & graph.varying_with(order, [variable])
    found = []
    for index in sorted(candidates):
        operation, arguments, _ = graph.nodes[index]
        if operation in ("add", "subtract", "log") and index in varying:
            found.append(index)
        elif operation in ("select", "step") and arguments[0] in varying:
            found.append(arguments[0])
        elif operation in ("sin", "cos", "tan") and index in varying:
            found += [graph.apply("sin", *arguments), graph.apply("cos", *arguments)]
        elif operation == "floor":
            found += _higher_digits(graph, arguments[0], variable)
    return list(dict.fromkeys(found))


def _higher_digits(graph: Graph, argument: int, variable: int) -> list[int]:
    """Nodes whose signs are the further binary digits of floor(argument), if they are needed.

    The switch of a `floor` is its last digit, which is the same again after two jumps. That is
    enough while they come evenly, since steps are then never much longer than the gap between them.
    In floor(max(t - 50, 0)), the first step after t = 50 may hold many.
    """
    slope = derivative(graph, [argument], {variable: graph.one})
    if variable not in graph.reachable(slope):
        return []
    scales = (graph.constant(0.5**bit) for bit in range(1, _COUNTED_BITS))
    return [graph.apply("parity", graph.apply("multiply", argument, each)) for each in scales]
