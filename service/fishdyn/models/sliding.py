"""Rates whose zeros include the states that are held at rest on a switch.

Where the rates on both sides of a switch point towards it, a run slides along it with a mixture of
the two (Filippov 1988). An on/off rule holds a stock at its limit in this way. Such a state of rest
is no zero of the model's own rates, so these are rewritten. With h the argument of the `step`, f0
and f1 the rates with it off and on, and h0 and h1 the rates of h under each, the new rates are

    f0 + s (f1 - f0),   where   s = clip((h0 + k h) / (h0 - h1), 0, 1),   wherever h1 < h0.

Here k is any positive rate. The zeros of the new rates are exactly the states of rest. If s is
between 0 and 1 then dh/dt = -k h, so a zero has h = 0 and s is Filippov's share. A zero with s = 1
has h1 = 0, and so h >= 0, and one with s = 0 has h <= 0. On the switch the eigenvalues are those of
the sliding motion, and -k. The new rates are continuous, so a branch has only a corner where it
leaves the switch. They say nothing of how a run gets there.

Filippov, A. F. (1988). Differential Equations with Discontinuous Righthand Sides. Kluwer.
"""

from fishdyn.expressions.calculus import derivative
from fishdyn.expressions.corners import cancel
from fishdyn.expressions.factoring import substitute
from fishdyn.expressions.graph import Graph

_MOST_SWITCHES = 4
"""No more switches than this are rewritten. Each can double the size of the rates."""


def mixed_at_switches(
    graph: Graph, formulas: list[int], states: list[int], attraction: int
) -> tuple[list[int], list[int]]:
    """The new formulas, and the share s before it is clipped for each switch that was rewritten.

    `formulas` are the states' rates, and then any others that are to be mixed alike. `attraction`
    is the node of k. The method holds for one switch at a time. So a switch is left as it is if
    another that is left also acts on its argument, as with two tiers of one quota.
    """
    order = graph.reachable(formulas[: len(states)])
    varying = graph.varying_with(order, states)  # Any other step only follows these.
    steps = (node for node in order if graph.nodes[node].operation == "step")
    pending = {step for step in steps if graph.nodes[step].arguments[0] in varying}
    shares: list[int] = []
    while len(shares) < _MOST_SWITCHES:
        for step in sorted(pending):
            argument = graph.nodes[step].arguments[0]
            (speed,) = derivative(graph, [argument], dict(zip(states, formulas, strict=False)))
            opposites = {each for each in pending if _is_opposite(graph, each, step)}
            acting = pending.intersection(graph.reachable([argument, speed]))
            if acting and acting <= {step, *opposites}:
                break
        else:
            break
        pending -= {step, *opposites}
        formulas, share = _mixed(graph, formulas, step, opposites, speed, attraction)
        shares.append(share)
    return formulas, shares


def _is_opposite(graph: Graph, first: int, second: int) -> bool:
    """Whether two steps have the arguments u and -u, as in sign(u), or in x > L and x < L."""
    one, other = (graph.nodes[step].arguments[0] for step in (first, second))
    return first != second and cancel(graph, one, other)


def _mixed(
    graph: Graph, formulas: list[int], step: int, opposites: set[int], speed: int, attraction: int
) -> tuple[list[int], int]:
    """The module's formula for one `step`, whose argument has the rate `speed`.

    Its `opposites` are on where it is off.
    """
    apply, argument = graph.apply, graph.nodes[step].arguments[0]
    turned_off = {step: graph.zero} | dict.fromkeys(opposites, graph.one)
    turned_on = {step: graph.one} | dict.fromkeys(opposites, graph.zero)
    h0, *off = substitute(graph, [speed, *formulas], turned_off)
    h1, *on = substitute(graph, [speed, *formulas], turned_on)
    wanted = apply("add", h0, apply("multiply", attraction, argument))
    share = apply("divide", wanted, apply("subtract", h0, h1))
    share = apply("select", apply("subtract", h1, h0), step, share)
    is_on, is_off = apply("subtract", share, graph.one), apply("negate", share)
    mixed = []
    for f0, f1 in zip(off, on, strict=True):
        between = apply("add", f0, apply("multiply", share, apply("subtract", f1, f0)))
        rate = apply("select", is_on, f1, apply("select", is_off, f0, between))
        mixed.append(f0 if f0 == f1 else rate)
    return mixed, share
