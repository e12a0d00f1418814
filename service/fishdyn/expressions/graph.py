"""Expressions as a graph in which equal sub-expressions are one node.

A node is an index into `Graph.nodes`, and comes after its arguments. So every pass over an
expression is a loop in index order, and no expression is too deep for Python's stack.
"""

import math
import operator
import threading
from collections.abc import Callable, Iterable
from typing import NamedTuple

OPERATIONS: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negate": operator.neg,
    "power": math.pow,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "expm1": math.expm1,
    "log": math.log,
    "log1p": math.log1p,
    "sin": math.sin,
    "cos": math.cos,
    "tanh": math.tanh,
    "logistic": lambda u: 1 / (1 + math.exp(min(-u, 700))),
    "select": lambda condition, yes, no: yes if condition >= 0 else no,
    "step": lambda argument, bias: float(argument + bias >= 0),
    # Only in error bounds. `amplify` is a product that is 0 for no error, even times infinity.
    "abs": abs,
    "amplify": operator.mul,
}

_LARGEST_UNROLLED_POWER = 8
# A cached graph gains derivatives later on, perhaps from several threads.
_LOCK = threading.Lock()


class Node(NamedTuple):
    operation: str
    """A key of `OPERATIONS`, or `constant`, or `input`."""
    arguments: tuple[int, ...] = ()
    value: float = 0.0
    """A constant's value, or an input's place in the array of inputs."""


class Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._index: dict[Node, int] = {}
        self.input_count = 0
        self.switches: dict[int, int] = {}
        """For the argument of each `step`, the input that can freeze it: +inf on, -inf off."""
        self.zero = self.constant(0.0)
        self.one = self.constant(1.0)

    def _intern(self, node: Node) -> int:
        with _LOCK:
            index = self._index.setdefault(node, len(self.nodes))
            if index == len(self.nodes):
                self.nodes.append(node)
        return index

    def constant(self, value: float) -> int:
        return self._intern(Node("constant", value=float(value)))

    def new_input(self) -> int:
        self.input_count += 1
        return self._intern(Node("input", value=self.input_count - 1))

    def step(self, argument: int) -> int:
        if self.constant_value(argument) is not None:
            return self.apply("step", argument, self.zero)
        if argument not in self.switches:
            self.switches[argument] = self.new_input()
        return self.apply("step", argument, self.switches[argument])

    def constant_value(self, index: int) -> float | None:
        node = self.nodes[index]
        return node.value if node.operation == "constant" else None

    def apply(self, operation: str, *arguments: int) -> int:
        """The node for an operation. Constants are folded, to NaN if the result is not finite."""
        values = [self.constant_value(argument) for argument in arguments]
        if None not in values:
            return self.constant(_fold(operation, values))
        simpler = self._simplify(operation, arguments, values)
        return self._intern(Node(operation, arguments)) if simpler is None else simpler

    def _simplify(
        self, operation: str, arguments: tuple[int, ...], values: list[float | None]
    ) -> int | None:
        first, last = arguments[0], arguments[-1]
        match operation, *values:
            case ("add" | "subtract", _, 0) | ("multiply" | "divide" | "power", _, 1):
                return first
            case ("add", 0, _) | ("multiply" | "amplify", 1, _):
                return last
            case ("multiply" | "divide" | "amplify", 0, _) | ("multiply" | "amplify", _, 0):
                return self.zero
            case ("subtract", 0, _) | ("multiply", -1, _):
                return self.apply("negate", last)
            case ("select", *_) if arguments[1] == last:
                return last
            case ("power", _, float(exponent)):
                return self._plain_power(first, exponent)
        return self._stable_form(operation, arguments)

    def _plain_power(self, base: int, exponent: float) -> int | None:
        if exponent == 0:
            return self.one
        if exponent == 0.5:
            return self.apply("sqrt", base)
        if exponent.is_integer() and 1 < exponent <= _LARGEST_UNROLLED_POWER:
            lower = self.apply("power", base, self.constant(exponent - 1))
            return self.apply("multiply", lower, base)
        return None

    def _stable_form(self, operation: str, arguments: tuple[int, ...]) -> int | None:
        """1 - exp(u), log(1 + u) and a/(1 + exp(u)), in forms that neither cancel nor overflow."""
        first, last = self.nodes[arguments[0]], self.nodes[arguments[-1]]
        if operation == "subtract" and arguments[0] == self.one and last.operation == "exp":
            return self.apply("negate", self.apply("expm1", *last.arguments))
        if operation == "subtract" and arguments[1] == self.one and first.operation == "exp":
            return self.apply("expm1", *first.arguments)
        if operation == "log" and first.operation == "add" and self.one in first.arguments:
            return self.apply("log1p", first.arguments[first.arguments[0] == self.one])
        if operation == "divide" and last.operation == "add" and self.one in last.arguments:
            growth = last.arguments[last.arguments[0] == self.one]
            kind, exponent, _ = self.nodes[growth]
            if kind == "exp" and arguments[0] == growth:
                return self.apply("logistic", *exponent)
            if kind == "exp":
                share = self.apply("logistic", self.apply("negate", *exponent))
                return self.apply("multiply", arguments[0], share)
        return None

    def reachable(self, outputs: Iterable[int]) -> list[int]:
        """The nodes that `outputs` need, arguments first."""
        found = set(outputs)
        pending = list(found)
        while pending:
            for argument in self.nodes[pending.pop()].arguments:
                if argument not in found:
                    found.add(argument)
                    pending.append(argument)
        return sorted(found)

    def dependents(self, order: Iterable[int], sources: Iterable[int]) -> set[int]:
        """`sources`, and those of the nodes in `order` that depend on any of them."""
        found = set(sources)
        for index in order:
            if not found.isdisjoint(self.nodes[index].arguments):
                found.add(index)
        return found


def _fold(operation: str, values: list[float | None]) -> float:
    try:
        result = OPERATIONS[operation](*values)
    except (ArithmeticError, ValueError):
        return math.nan
    return result if math.isfinite(result) else math.nan
