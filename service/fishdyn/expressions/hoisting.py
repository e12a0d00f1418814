"""Loop-invariant code motion: taking out of a function what stays the same from call to call."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fishdyn.expressions.factoring import substitute
from fishdyn.expressions.graph import Graph


class Hoisted(NamedTuple):
    """A function in two parts, of which the first need be evaluated only once."""

    invariants: list[int]
    """The largest sub-expressions that do not vary."""
    outputs: list[int]
    """The function's outputs, which read the invariants from the end of a longer input array."""


def hoist(graph: Graph, outputs: Sequence[int], varying: Iterable[int], first: int) -> Hoisted:
    """Split off what depends on none of the input nodes `varying`.

    The invariants take the positions from `first` on in the array of inputs.
    """
    order = graph.reachable(outputs)
    changing = graph.dependents(order, varying)
    needed = {each for node in changing.intersection(order) for each in graph.nodes[node].arguments}
    needed.update(outputs)
    invariants = [node for node in sorted(needed - changing) if graph.nodes[node].arguments]
    stand_ins = {node: graph.input_at(first + k) for k, node in enumerate(invariants)}
    return Hoisted(invariants, substitute(graph, outputs, stand_ins))
