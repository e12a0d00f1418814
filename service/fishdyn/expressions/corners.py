"""Telling a corner from a jump: whether the two branches of an `if` meet where it changes over.

if(P > L, c*(P - L), 0) is max(c*(P - L), 0) in other words, and every method can do more with a
continuous function than with one that may jump. The branches meet if they become one formula when
one side of the comparison is put in place of the other.

That identity is tested at one random point, in exact arithmetic modulo a prime. Different rational
functions agree there with a chance of their degree over the prime: see Schwartz (1980), "Fast
probabilistic algorithms for verification of polynomial identities", Journal of the ACM 27, 701-717.
Any other operation counts as an unknown function, and takes a random value for each set of
arguments. So a corner may be missed, and is then treated as a jump, which is safe.
"""

import math
import random
from collections.abc import Hashable
from fractions import Fraction

from fishdyn.expressions.graph import Graph, evaluate_operation

_PRIME = 2**127 - 1


def meet(graph: Graph, argument: int, first: int, second: int) -> bool:
    """Whether the nodes `first` and `second` are sure to be equal wherever `argument` is zero."""
    operation, sides, _ = graph.nodes[argument]
    left, right = argument, graph.zero
    if operation == "subtract":
        left, right = sides
    elif operation == "negate":
        (left,) = sides
    for kept, replaced in (left, right), (right, left):
        point = _RandomPoint(graph)
        point.value(kept)
        if replaced not in point.values and graph.constant_value(replaced) is None:
            point.values[replaced] = point.values[kept]
            if point.value(first) is not None and point.values[first] == point.value(second):
                return True
    return False


def cancel(graph: Graph, first: int, second: int) -> bool:
    """Whether the sum of two nodes is sure to be zero everywhere."""
    point = _RandomPoint(graph)
    one, other = point.value(first), point.value(second)
    return one is not None and other is not None and (one + other) % _PRIME == 0


class _RandomPoint:
    """The values of nodes modulo `_PRIME`, which are None after a division by zero."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.values: dict[int, int | None] = {}
        self._random = random.Random(0)
        self._unknowns: dict[Hashable, int] = {}

    def value(self, output: int) -> int | None:
        for index in self.graph.reachable([output]):
            if index not in self.values:
                operation, arguments, number = self.graph.nodes[index]
                operands = [self.values[each] for each in arguments]
                known = [each for each in operands if each is not None]
                is_defined = known == operands and math.isfinite(number)
                self.values[index] = self._result(operation, known, number) if is_defined else None
        return self.values[output]

    def _result(self, operation: str, operands: list[int], number: float) -> int | None:
        """A constant is read as the decimal that the user wrote, so that 0.1*400 is 40."""
        match operation, operands:
            case "constant", _:
                return self._result("divide", list(Fraction(repr(number)).as_integer_ratio()), 0)
            case "divide", [dividend, divisor]:
                return dividend * pow(divisor, -1, _PRIME) % _PRIME if divisor else None
            case (("add" | "subtract" | "multiply" | "negate"), _):
                return int(evaluate_operation(operation, operands)) % _PRIME
            case "select", [condition, yes, no] if condition == 0 or yes == no:
                return yes
            case "power", [base, exponent] if base in (0, 1) and exponent:
                return base
            case _, [0 | 1] if (result := evaluate_operation(operation, operands)) in (0, 1):
                return int(result)
        key = operation, number, *operands
        return self._unknowns.setdefault(key, self._random.randrange(_PRIME))
