"""Harvest control rules as formulas of the stocks.

An expression rule gives the value directly. The others scale the parameter's own value u by a share
from 0 to 1. With S the stock that they watch:

- a hockey stick gives u clip((S - limit) / (trigger - limit), 0, 1). If its trigger is not above
  its limit, it is an on/off rule: u from the trigger up, and else 0;
- constant escapement gives u when S is over the escapement E, and else 0. With reviews, or
  in a map, it gives u clip((S - E - c0) / (c1 - c0), 0, 1), which aims to take just the surplus by
  the next review or step. There c0 and c1 are the catches that would be taken by then with the
  parameter at 0 and at u.

The graph's select(c, a, b) is a if c >= 0, and else b.
"""

from fishdyn.errors import InvalidInputError
from fishdyn.expressions.calculus import derivative
from fishdyn.expressions.factoring import substitute
from fishdyn.expressions.functions import call
from fishdyn.expressions.graph import Graph
from fishdyn.models.harvesting import EscapementRule, ExpressionRule, Rule
from fishdyn.models.scope import Scope
from fishdyn.models.structure import Structure

_NARROWEST_RAMP = 1e-12
"""A trigger within this share of its limit equals it, as 0.07*K and 7*K/100 do but for rounding."""


def wanted_value(scope: Scope, structure: Structure, name: str, rule: Rule) -> int:
    """The formula for what the rule makes of the parameter `name`, before any cap on change."""
    graph = scope.graph

    def field(key: str) -> int:
        return scope.parse(("rule", name, key), getattr(rule, key))

    if isinstance(rule, ExpressionRule):
        return field("value")
    stock = field("stock")
    needed = set(graph.reachable([stock]))
    if needed.isdisjoint(scope[state] for state, _ in structure.equations):
        detail = "This must name a state, or be an expression in some."
        raise InvalidInputError.at(("model", "rule", name, "stock"), detail)
    if not isinstance(rule, EscapementRule):
        limit, trigger = field("limit"), field("trigger")
        low, high = graph.constant_value(limit), graph.constant_value(trigger)
        if low is not None and high is not None and low - high > _NARROWEST_RAMP * abs(high):
            detail = "The trigger, where the cut begins, cannot be under the limit."
            raise InvalidInputError.at(("model", "rule", name, "trigger"), detail)
        varying = {scope["t"], *(scope[state] for state, _ in structure.equations)}
        has_fixed_levels = varying.isdisjoint(graph.reachable([limit, trigger]))
        share = (_hockey_stick if has_fixed_levels else _ramp)(graph, stock, limit, trigger)
    else:
        c0 = c1 = graph.zero
        is_population = {scope[state] for state in structure.signed}.isdisjoint(needed)
        if is_population and (graph.constant_value(field("escapement")) or 0) < 0:
            detail = "The stock to leave cannot be negative."
            raise InvalidInputError.at(("model", "rule", name, "escapement"), detail)
        if rule.review or structure.is_map:
            c0, c1 = _planned_catch(scope, structure, name, rule.review or 1.0, stock)
        share = _ramp(graph, graph.apply("subtract", stock, field("escapement")), c0, c1)
    return graph.apply("multiply", scope[name], share)


def capped(graph: Graph, wanted: int, held: int, most_change: float | None) -> int:
    """`wanted`, kept within the share `most_change` of the value `held` since the last review.

    No cap holds after a value of 0 or less, or a closed fishery could never open again.
    """
    if most_change is None:
        return wanted
    apply = graph.apply
    low, high = (apply("multiply", held, graph.constant(1 + s * most_change)) for s in (-1, 1))
    raised = apply("select", apply("subtract", wanted, low), wanted, low)
    within = apply("select", apply("subtract", raised, high), high, raised)
    return apply("select", apply("negate", held), wanted, within)


def _hockey_stick(graph: Graph, stock: int, limit: int, trigger: int) -> int:
    """A ramp or, for values of the parameters that leave it no width, a switch at the trigger.

    While there is a ramp the switch's argument is the constant 1, so that a run meets no event.
    """
    apply = graph.apply
    size = apply("select", trigger, trigger, apply("negate", trigger))
    rounding = apply("multiply", size, graph.constant(_NARROWEST_RAMP))
    overlap = apply("add", apply("subtract", limit, trigger), rounding)
    known, over = graph.constant_value(overlap), apply("subtract", stock, trigger)
    if limit == trigger or (known is not None and known >= 0):
        return graph.step(over)
    ramp = _ramp(graph, stock, limit, trigger)
    if known is not None:
        return ramp
    return apply("select", overlap, graph.step(apply("select", overlap, over, graph.one)), ramp)


def _ramp(graph: Graph, value: int, low: int, high: int) -> int:
    """The formula that is 0 up to `low`, 1 from `high`, and a line between."""
    apply = graph.apply
    over = apply("subtract", value, low)
    if low == high:
        return graph.step(over)
    rising = apply("select", over, apply("divide", over, apply("subtract", high, low)), graph.zero)
    return apply("select", apply("subtract", value, high), graph.one, rising)


def _planned_catch(
    scope: Scope, structure: Structure, name: str, review: float, stock: int
) -> tuple[int, int]:
    """The catches c0 and c1 of the module's formula, if the stocks stay as they are at the review.

    Each state's catch and pulses are weighted by how much that state counts in `stock`. A pulse at
    set times counts review / period times and at least once, whether or not it is due. In a map, a
    `stock` that is not linear in a state, such as the run that spawners give rise to, is taken to
    be what that state's catch comes out of.
    """
    graph = scope.graph
    open_time = review * dict(structure.open_shares).get(name, 1.0)
    parts = [
        (state, scope.parse(("catch", state), text), graph.constant(open_time))
        for state, text in structure.catch
    ]
    for number, pulse in enumerate(structure.pulses):
        if pulse.remove is not None and pulse.when is None:
            period = scope.parse(("pulses", number, "period"), str(pulse.period or review))
            repeats = graph.apply("divide", graph.constant(review), period)
            times = call(graph, "max", [repeats, graph.one])
            parts.append((pulse.state, scope.amount(number, pulse), times))
    c1 = graph.zero
    for state, node, times in parts:
        amount = graph.apply("multiply", node, times)
        (weight,) = derivative(graph, [stock], {scope[state]: graph.one})
        if structure.is_map and scope[state] in graph.reachable([weight]):
            weight = graph.one
        c1 = graph.apply("add", c1, graph.apply("multiply", weight, amount))
    (c0,) = substitute(graph, [c1], {scope[name]: graph.zero})
    if c0 == c1:
        detail = (
            f"To turn a surplus into a value of {name}, the stock needs a `catch` or a pulse that "
            f"depends on {name}."
        )
        raise InvalidInputError.at(("model", "rule", name), detail)
    slope = derivative(graph, [c1], {scope[name]: graph.one})
    if scope[name] in graph.reachable(slope) or scope["t"] in graph.reachable([c1]):
        detail = (
            f"To turn a surplus into a value of {name}, the catch must be in proportion to {name}, "
            "and not use t. Give the value that you want as an `expression` rule."
        )
        raise InvalidInputError.at(("model", "rule", name), detail)
    return c0, c1
