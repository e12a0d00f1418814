"""The values of time, or of a parameter, that must not be stepped over."""

from collections.abc import Sequence

from fishdyn.expressions.graph import Graph


def landmarks(graph: Graph, outputs: Sequence[int], time: int, states: Sequence[int]) -> list[int]:
    """Nodes that change sign wherever a term in the input `time` may have a narrow feature.

    A pulse such as exp(-((t - 40)/w)^2) or max(0, 1 - abs(t - 40)) sits where a difference changes
    sign, and a periodic one such as sin(t)^100 at a quarter of the period.
    """
    order = graph.reachable(outputs)
    timed = graph.dependents(order, [time]) - graph.dependents(order, states)
    found = []
    for index in sorted(timed):
        operation, arguments, _ = graph.nodes[index]
        if operation in ("add", "subtract", "log"):
            found.append(index)
        elif operation in ("select", "step") and arguments[0] in timed:
            found.append(arguments[0])
        elif operation in ("sin", "cos"):
            found += [graph.apply("sin", *arguments), graph.apply("cos", *arguments)]
    return list(dict.fromkeys(found))
