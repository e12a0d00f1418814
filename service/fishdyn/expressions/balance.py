"""Typical sizes of the unknowns, estimated by balancing the terms of the equations.

The terms of each sum are assumed to be alike in size, and the argument of each transcendental
function to be near 1. For example, r*x*(1 - x/K) gives 1 ~ x/K, so the size of x is K. In the
logarithms of the sizes these conditions are linear, and they are solved by least squares. Where
they fix a size, a change of units changes it by exactly that factor, so a method that works in
multiples of the sizes does not depend on the units.

The idea is that of the scaling of polynomial systems in Meintjes and Morgan (1987), "A methodology
for solving chemical equilibrium systems", Applied Mathematics and Computation 22, 333-361. The
rules for nested sums and for functions are our own heuristics.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fishdyn.expressions.graph import Graph, evaluate_operation

LogSize = NDArray[np.float64]
"""The logarithm of the size of a monomial c * x_1^p_1 * ... * x_n^p_n, as (p_1, ..., p_n, log|c|).

It is an affine function of the logarithms of the unknowns' sizes.
"""

_RANK_TOLERANCE = 1e-9
"""Relative singular value under which the conditions leave a direction to the guesses."""
_LARGEST_LOG_SIZE = math.log(1e100)
"""Sizes are kept between 1e-100 and 1e100, so that a product of three cannot overflow."""


def typical_sizes(
    graph: Graph,
    outputs: Sequence[int],
    inputs: Sequence[float],
    unknowns: Sequence[int],
    guesses: Sequence[float],
) -> NDArray[np.float64]:
    """Estimate a positive size for each of the input nodes `unknowns` from the nodes `outputs`.

    `inputs` has a value for each of the graph's inputs, and the unknowns' are ignored. Of all the
    least-squares solutions, the result is the one whose logarithms are nearest to those of
    `guesses`, which must be positive.
    """
    conditions = _conditions(graph, outputs, inputs, unknowns)
    log_sizes = np.log(guesses)
    if len(conditions):
        matrix, constants = conditions[:, :-1], conditions[:, -1]
        residuals = -constants - matrix @ log_sizes
        log_sizes += np.linalg.lstsq(matrix, residuals, rcond=_RANK_TOLERANCE)[0]
    sizes: NDArray[np.float64] = np.exp(log_sizes.clip(-_LARGEST_LOG_SIZE, _LARGEST_LOG_SIZE))
    return sizes


def least_size(
    graph: Graph, outputs: Sequence[int], inputs: Sequence[float], unknown: int, guess: float
) -> float:
    """The smallest size at which one unknown meets any condition, or `guess` if it is in none.

    Of the sums M + F*s with many different s, the largest s decides where F begins to matter. Least
    squares would be led far astray by an s that is next to zero.
    """
    powers, constants = _conditions(graph, outputs, inputs, [unknown]).T
    is_in = abs(powers) > _RANK_TOLERANCE
    log_size = min(-constants[is_in] / powers[is_in], default=math.log(guess))
    return math.exp(np.clip(log_size, -_LARGEST_LOG_SIZE, _LARGEST_LOG_SIZE))


def _conditions(
    graph: Graph, outputs: Sequence[int], inputs: Sequence[float], unknowns: Sequence[int]
) -> NDArray[np.float64]:
    """A row for each `LogSize` that should be zero."""
    balance = _Balance(graph, inputs, unknowns)
    for index in graph.reachable(outputs):
        balance.visit(index)
    for index in outputs:
        balance.balance_terms(index)
    return np.array(balance.conditions).reshape(-1, len(unknowns) + 1)


class _Balance:
    """One pass over a graph, which collects the linear conditions on the logarithms of sizes."""

    def __init__(self, graph: Graph, inputs: Sequence[float], unknowns: Sequence[int]) -> None:
        self.graph = graph
        self.inputs = inputs
        basis = np.eye(len(unknowns) + 1)
        self.constant_part: LogSize = basis[-1]
        """Times log|c|, this is the size of a constant c."""
        self.order_one: LogSize = 0 * self.constant_part
        """The size of a dimensionless quantity near 1."""
        self.values: dict[int, float] = {}
        """The value of each node that depends on no unknown."""
        self.terms = {node: [size] for node, size in zip(unknowns, basis, strict=False)}
        """The sizes of the terms of each node, seen as a sum. A zero, NaN or infinity has none."""
        self.conditions: list[LogSize] = []
        """The logarithms that should be zero."""

    def visit(self, index: int) -> None:
        """Find the terms of a node whose arguments have been visited.

        A `select` counts as the sum of its two branches, so min(a, b) gives a ~ b.
        """
        if index in self.terms:
            return
        operation, arguments, value = self.graph.nodes[index]
        if all(argument in self.values for argument in arguments):
            if operation == "input":
                value = self.inputs[int(value)]
            elif operation != "constant":
                value = evaluate_operation(operation, [self.values[each] for each in arguments])
            self.values[index] = value
            has_size = value != 0 and math.isfinite(value)
            self.terms[index] = [math.log(abs(value)) * self.constant_part] if has_size else []
        elif operation in ("add", "subtract", "negate", "select"):
            # The slice leaves out the condition of a select.
            terms = [term for each in arguments[-2:] for term in self.terms[each]]
            self.terms[index] = _merge_like_terms(terms)
        else:
            size = self._size_of_result(operation, arguments)
            self.terms[index] = [] if size is None else [size]

    def balance_terms(self, index: int) -> LogSize | None:
        """Require a node's terms to be alike in size, and return its size, or None for zero.

        The term of lowest degree then stands for the sum. If x^0.01 stood for 1 - (x/K)^0.01, a
        small mismatch in a later condition could move x by hundreds of decades.
        """
        terms = self.terms[index]
        if len(terms) > 1:
            mean = sum(terms[1:], terms[0]) / len(terms)
            self.conditions += [term - mean for term in terms]
            terms = self.terms[index] = [min(terms, key=_degree)]
        return terms[0] if terms else None

    def _size_of_result(self, operation: str, arguments: tuple[int, ...]) -> LogSize | None:
        """The size of a product, a quotient, a power or a function's value, or None for zero."""
        first, last = self.balance_terms(arguments[0]), self.balance_terms(arguments[-1])
        if operation in ("step", "parity"):
            return self.order_one
        if operation == "floor":
            return first
        if operation == "power" and first is not None:
            exponent = self.values.get(arguments[1])
            if exponent is not None and math.isfinite(exponent):
                return exponent * first
            if last is not None:
                self.conditions.append(last)
            return self.order_one
        if first is None or last is None:
            return self.order_one if operation in ("exp", "cos", "cosh", "logistic") else None
        match operation:
            case "multiply":
                return first + last
            case "divide":
                return first - last
            case "sqrt":
                return first / 2
        self.conditions.append(first)
        return self.order_one


def _degree(term: LogSize) -> float:
    return float(sum(map(abs, term.tolist()[:-1])))


def _merge_like_terms(terms: list[LogSize]) -> list[LogSize]:
    """Keep only the largest of the terms that have the same powers of the unknowns."""
    largest: dict[bytes, LogSize] = {}
    for term in terms:
        powers = (term[:-1] + 0.0).tobytes()  # Adding 0.0 turns -0.0 into 0.0.
        if powers not in largest or term[-1] > largest[powers][-1]:
            largest[powers] = term
    return list(largest.values())
