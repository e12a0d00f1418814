"""Finds where a map's equations compute an *escapement*: what is left when the catch is taken.

None can be negative, and next states that are not negative do not ensure that. Beverton and Holt's
a S / (1 + b S) is positive again for S < -1 / b, and max(B - C, 0.001) lets any quota C be landed
from an empty sea. So a run cuts the catch to what there is, and an optimal plan may not ask more.

A difference `x - catch` counts as an escapement in two cases, and only if it is not merely a term
of a next state, as in x - catch + growth, where the growth may be caught too:

- x is the stock itself, or a multiple of it, such as its survivors;
- the difference is held above a constant by `max` or `if`.
"""

from fishdyn.expressions.calculus import derivative
from fishdyn.expressions.factoring import substitute
from fishdyn.expressions.functions import call
from fishdyn.expressions.graph import Graph
from fishdyn.models.formulas import Formulas

_MOST_TERMS = 32
"""A longer sum counts as one term. Definitions that double a sum could make it endless."""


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
        if name not in formulas.states or not formulas.populations[formulas.input_index[name]]:
            continue
        for node in order:
            before = _before_catch(graph, node, catch)
            if before is None:
                continue
            if node in clamped or is_multiple(before, formulas.input_node(name)):
                slopes = derivative(graph, formulas.next_states, {node: graph.one})
                if not set(slopes) <= {graph.zero, graph.one}:
                    found[name] = node
    return found


def _before_catch(graph: Graph, node: int, catch: int) -> int | None:
    """The x of a node that is x less the catch, whether that is taken whole or term by term."""
    wanted = sorted(_terms(graph, catch))
    taken: list[int] = []
    while graph.nodes[node].operation == "subtract" and len(taken) < len(wanted):
        node, part = graph.nodes[node].arguments
        taken += _terms(graph, part)
    return node if sorted(taken) == wanted else None


def _terms(graph: Graph, node: int) -> list[int]:
    """The nodes that a sum adds up. Any other node is its own one term."""
    terms: list[int] = []
    pending = [node]
    while pending and len(terms) + len(pending) <= _MOST_TERMS:
        each = pending.pop()
        if graph.nodes[each].operation == "add":
            pending += graph.nodes[each].arguments
        else:
            terms.append(each)
    return [node] if pending else terms


def step_within_stocks(formulas: Formulas) -> list[int]:
    """A map's next states and then its totals' gains, with no more landed than there is.

    A population's next value is the lower of what its equation gives as written, and what it gives
    with no escapement under zero. So taking more than there is never helps a stock.
    """
    graph, size = formulas.graph, formulas.size
    catches = dict(zip(formulas.caught, formulas.catch, strict=True))
    left, landed = {}, {}
    for name, node in escapements_in(formulas).items():
        before = _before_catch(graph, node, catches[name])
        assert before is not None
        available = call(graph, "max", [before, graph.zero])
        left[node] = call(graph, "max", [node, graph.zero])
        taken = call(graph, "min", [catches[name], available])
        landed[formulas.input_index[name]] = {catches[name]: taken}
    step = list(formulas.next_states)
    for state, held in enumerate(substitute(graph, step, left)):
        if formulas.populations[state] and held != step[state]:
            step[state] = call(graph, "max", [call(graph, "min", [step[state], held]), graph.zero])
    for total, owner in zip(formulas.outputs[size:], formulas.owners[size:], strict=True):
        step += substitute(graph, [total], landed.get(owner, {}))
    return step
