"""A term that holds conserved totals at given values, so that regimes are isolated.

If the equations conserve the totals W x, every regime is one of a family, with a member for each
value T of the totals. Baumgarte's stabilisation picks out one member. It adds to the rates

    -k D Wᵀ (W D Wᵀ)⁻¹ (W x - T).

That is zero where W x = T, so runs and regimes there are the model's own. Elsewhere W x - T decays
at the rate k. The diagonal matrix D is in proportion to each positive state, so one at zero
stays there. No inverse is needed once the rows of W are orthogonal in D, which Gram-Schmidt
makes them.

Baumgarte, J. (1972). Stabilization of constraints and integrals of motion in dynamical systems.
Computer Methods in Applied Mechanics and Engineering 1(1), 1-16.
"""

from collections.abc import Iterable, Sequence
from functools import partial, reduce

import numpy as np

from fishdyn.expressions.graph import Graph


def restoring_terms(
    graph: Graph,
    weights: Sequence[Sequence[float]],
    states: Sequence[int],
    positive: Iterable[bool],
    totals: Sequence[int],
    rate: int,
) -> list[int]:
    """The term of each state. `states`, `totals` and `rate` are the nodes of x, T and k."""
    times, minus, over = (partial(graph.apply, op) for op in ("multiply", "subtract", "divide"))

    def dot(first: Iterable[int], second: Iterable[int]) -> int:
        return reduce(partial(graph.apply, "add"), map(times, first, second))

    # Dividing by its largest weight makes a state's part independent of its unit.
    metric = [
        over(state if is_positive else graph.one, graph.constant(weight or 1.0))
        for state, is_positive, weight in zip(
            states, positive, np.abs(weights).max(axis=0), strict=True
        )
    ]
    terms = [graph.zero] * len(states)
    earlier: list[tuple[list[int], list[int], int]] = []
    for numbers, total in zip(weights, totals, strict=True):
        row = [graph.constant(each) for each in numbers]
        excess = minus(dot(row, states), total)
        for other_row, other_direction, other_excess in earlier:
            overlap = dot(row, other_direction)
            row = [
                minus(own, times(overlap, other)) for own, other in zip(row, other_row, strict=True)
            ]
            excess = minus(excess, times(overlap, other_excess))
        direction = list(map(times, metric, row))
        length = dot(row, direction)
        direction = [over(each, length) for each in direction]
        earlier.append((row, direction, excess))
        pull = times(rate, excess)
        terms = [
            minus(term, times(pull, each)) for term, each in zip(terms, direction, strict=True)
        ]
    return terms
