"""Quotients that are 0/0 at some states but have a limit there: removable singularities.

An example is the maturation rate (v - d) / (1 - z^(1 - d/v)) of a stage-structured model, whose
steady state may lie just where v = d. Near such a state the quotient as it is written has no
correct digits, and its derivatives have fewer. There it is replaced by l'Hôpital's rule, taken to
second order so that the Jacobian is right as well:

    N / D = (N' - s N'' / 2) / (D' - s D'' / 2) + O(s²),   with s = D / D'.

The primes are derivatives by one state, and s is that state's distance from the singularity.

Whether N and D vanish together is tested at a random point, where a sum or difference in one of
them is zero. That is our own heuristic. A quotient that it misses stays as it is written.
"""

import math
import random
from collections.abc import Mapping
from functools import partial
from itertools import pairwise

from fishdyn.expressions.calculus import derivative
from fishdyn.expressions.graph import Graph, evaluate_operation

_WIDTH = 4e-6
"""The rule is used where the two terms that cancel agree to this share. It is about the cube root
of the rounding error, at which the two forms are equally accurate."""
_MOST_BEND = 1e-3
"""Even there, it is used only if the second-order terms are under this share of the first."""
_GRID = [10.0**power for power in range(-6, 10)]
"""The sizes of a state between which a zero is looked for."""
_TRIALS = 40
"""The random values of the other inputs that are tried, since few of them may allow a zero."""
_BISECTIONS = 60
_OFFSET = 1e-5
"""N and D are compared at the zero, and at one and two times this share of the state beside it."""
_BUDGET = 200_000
"""The operations that the tests of one model may evaluate, which take about a tenth of a second."""
_KEEP_SIGN = ("add", "multiply", "divide", "power", "sqrt", "select", "log1p", "tanh", "atan")
_POSITIVE = ("exp", "logistic", "cosh", "step")


class Quotients:
    """Makes the quotients of one model. `states` says which states are populations, by node."""

    def __init__(self, graph: Graph, states: Mapping[int, bool]) -> None:
        self._graph, self._states = graph, states
        self._work = 0
        self._made: dict[tuple[int, int], int] = {}
        self._varying: set[int] = set()
        """The nodes that depend on a state."""
        self._signed: set[int] = set()
        """Those of them that may change sign as the states vary."""
        self._examined = 0

    def divide(self, numerator: int, denominator: int) -> int:
        """The node of a quotient, with its limit at any removable singularity that is found."""
        if (numerator, denominator) not in self._made:
            quotient = self._graph.apply("divide", numerator, denominator)
            self._examine_new_nodes()
            if numerator in self._varying and denominator in self._signed:
                quotient = self._with_limit(quotient, numerator, denominator)
            self._made[numerator, denominator] = quotient
        return self._made[numerator, denominator]

    def _examine_new_nodes(self) -> None:
        graph = self._graph
        for index in range(self._examined, len(graph.nodes)):
            operation, arguments, _ = graph.nodes[index]
            if index in self._states or not self._varying.isdisjoint(arguments):
                self._varying.add(index)
                if operation == "input":
                    is_signed = not self._states[index]
                elif operation in _KEEP_SIGN:
                    terms = arguments[:1] if operation == "power" else arguments[-2:]
                    negative = any((graph.constant_value(each) or 0) < 0 for each in terms)
                    is_signed = negative or not self._signed.isdisjoint(terms)
                else:
                    is_signed = operation not in _POSITIVE
                if is_signed:
                    self._signed.add(index)
        self._examined = len(graph.nodes)

    def _with_limit(self, quotient: int, numerator: int, denominator: int) -> int:
        graph = self._graph
        for node in graph.reachable([numerator, denominator]):
            if node in self._signed and graph.nodes[node].operation in ("add", "subtract"):
                for state in graph.reachable([node]):
                    if self._work > _BUDGET:
                        return quotient
                    point = self._zero_of(node, state) if state in self._states else None
                    if point is None:
                        continue
                    if all(self._vanishes(each, state, point) for each in (numerator, denominator)):
                        return _by_lhopital(graph, quotient, numerator, denominator, node, state)
                    break
        return quotient

    def _value(self, order: list[int], state: int, point: dict[int, float], size: float) -> float:
        """The last node of `order`, with `state` at `size` and the other inputs as in `point`."""
        self._work += len(order)
        values = point | {state: size}
        for index in order:
            operation, arguments, value = self._graph.nodes[index]
            if arguments:
                values[index] = evaluate_operation(operation, [values[k] for k in arguments])
            elif operation == "constant":
                values[index] = value
        return values[order[-1]]

    def _zero_of(self, node: int, state: int) -> dict[int, float] | None:
        """Random inputs, with `state` chosen by bisection so that `node` is zero, if it can be."""
        graph, draws = self._graph, random.Random(0)
        order, biases = graph.reachable([node]), set(graph.switches.values())
        inputs = [graph.input_at(position) for position in range(graph.input_count)]
        grid = _GRID if self._states[state] else [*(-size for size in _GRID[::-1]), *_GRID]
        for _ in range(_TRIALS):
            point = {each: 0.0 if each in biases else draws.lognormvariate(0, 1) for each in inputs}
            value = partial(self._value, order, state, point)
            for (low, at_low), (high, at_high) in pairwise((size, value(size)) for size in grid):
                if at_low * at_high <= 0 < low * high:
                    for _ in range(_BISECTIONS):
                        middle = (low + high) / 2
                        low, high = (middle, high) if value(middle) * at_low > 0 else (low, middle)
                    return point | {state: high}
            if self._work > _BUDGET:
                break
        return None

    def _vanishes(self, node: int, state: int, point: dict[int, float]) -> bool:
        """Whether a node has a simple zero at `point`, as `state` varies."""
        value = partial(self._value, self._graph.reachable([node]), state, point)
        at, near, far = (value(point[state] * (1 + k * _OFFSET)) for k in range(3))
        return abs(at) < 1e-4 * abs(near) and math.isclose(far, 2 * near, rel_tol=0.1)


def _by_lhopital(
    graph: Graph, quotient: int, numerator: int, denominator: int, vanishing: int, state: int
) -> int:
    """The node that is the module's formula where the sum or difference `vanishing` is near zero.

    The outer condition has no derivative in it, since one may be undefined far from there.
    """
    apply = graph.apply

    def where_small(ratio: int, bound: float, inside: int) -> int:
        margin = apply("subtract", graph.constant(bound**2), apply("multiply", ratio, ratio))
        return apply("select", margin, inside, quotient)

    slopes = derivative(graph, [numerator, denominator], {state: graph.one})
    curvatures = derivative(graph, slopes, {state: graph.one})
    half_distance = apply("multiply", graph.constant(0.5), apply("divide", denominator, slopes[1]))
    bends = [apply("multiply", half_distance, each) for each in curvatures]
    limit = apply("divide", *map(partial(apply, "subtract"), slopes, bends))
    limit = where_small(apply("divide", bends[1], slopes[1]), _MOST_BEND, limit)
    operation, terms, _ = graph.nodes[vanishing]
    return where_small(apply(operation, apply("divide", *terms), graph.one), _WIDTH, limit)
