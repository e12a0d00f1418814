"""Finds where a map's equations compute an *escapement*: what is left when the catch is taken.

A plan may not make one negative, and next states that are not negative do not ensure that.
Beverton and Holt's a S / (1 + b S) is positive again for S < -1 / b, and max(B - C, 0.001) lets any
quota C be landed from an empty sea. An optimiser would find both.

A difference `x - catch` counts as an escapement in two cases, and only if it is not merely a term
of a next state, as in x - catch + growth, where the growth may be caught too:

- x is the stock itself, or a multiple of it, such as its survivors;
- the difference is held above a constant by `max` or `if`.
"""

from fishdyn.expressions.calculus import derivative
from fishdyn.models.formulas import Formulas


def escapements_in(formulas: Formulas) -> dict[str, int]:
    """The node of each caught population's escapement, if it has one. A flow has none."""
    graph, found = formulas.graph, {}
    order = graph.reachable(formulas.next_states)
    varying = graph.dependents(order, formulas.inputs[: formulas.size])
    selections = [graph.nodes[n] for n in order if graph.nodes[n].operation == "select"]
    branches = [set(each.arguments[1:]) for each in selections]
    clamped = set().union(*(each for each in branches if not each <= varying))

    def is_multiple(node: int, stock: int) -> bool:
        operation, factors, _ = graph.nodes[node]
        is_product = operation == "multiply" and [n for n in factors if n in varying] == [stock]
        return node == stock or is_product

    for name, catch in zip(formulas.caught, formulas.catch, strict=True):
        if not formulas.populations[formulas.input_index[name]]:
            continue
        for node in order:
            operation, arguments, _ = graph.nodes[node]
            if operation != "subtract" or arguments[1] != catch:
                continue
            if node in clamped or is_multiple(arguments[0], formulas.input_node(name)):
                slopes = derivative(graph, formulas.next_states, {node: graph.one})
                if not set(slopes) <= {graph.zero, graph.one}:
                    found[name] = node
    return found
