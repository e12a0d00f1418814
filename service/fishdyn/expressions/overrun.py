"""Formulas that still have a value a little past a switch that is being held.

The integrator holds each switch on one side, and steps across it before it knows where it is (see
`Graph.switches`). In if(P > L, H + sqrt(P - L), 0) the held branch has no value there, so no step
could reach the switch. While any switch is held on the wrong side, a root, a logarithm or a
fractional power therefore takes the magnitude of its argument. That continues the branch without a
jump. Everywhere else the formulas are unchanged, so a value that is truly missing is still noticed.
"""

from collections.abc import Sequence

from fishdyn.expressions.graph import Graph

_PARTIAL = ("sqrt", "log", "power")
"""The operations that may have no value for a negative first argument."""


def continued_past_switches(graph: Graph, outputs: Sequence[int]) -> list[int]:
    """The nodes `outputs`, rewritten as the module describes."""
    apply, order = graph.apply, graph.reachable(outputs)
    steps = [graph.nodes[each] for each in order if graph.nodes[each].operation == "step"]
    if not steps:
        return list(outputs)
    all_true = graph.zero  # It is negative while any switch is held on the wrong side.
    for step in steps:
        all_true = apply("subtract", all_true, apply("overrun", *step.arguments))
    rebuilt: dict[int, int] = {}
    for index in order:
        operation, arguments, _ = graph.nodes[index]
        operands = [rebuilt.get(each, each) for each in arguments]
        if operation in _PARTIAL:
            base = operands[0]
            magnitude = apply("select", base, base, apply("negate", base))
            if operation == "power":
                magnitude = apply("select", _at_most_whole(graph, operands[1]), base, magnitude)
            operands[0] = apply("select", all_true, base, magnitude)
        if tuple(operands) != arguments:
            rebuilt[index] = apply(operation, *operands)
    return [rebuilt.get(each, each) for each in outputs]


def _at_most_whole(graph: Graph, node: int) -> int:
    """floor(node) - node, with no switch of its own. It is negative unless the node is whole."""
    is_even = graph.apply("step", graph.apply("parity", node), graph.zero)
    return graph.apply("subtract", graph.apply("floor", node, is_even), node)
