"""The expression graph: a directed acyclic graph in which equal sub-expressions are one node.

Nodes are hash-consed, which eliminates common sub-expressions. `Graph.apply` also folds constants,
applies identities such as x*1 = x, and rewrites a few patterns into numerically stable forms.

A node is referred to by its index in `Graph.nodes`, and comes after its arguments. Every pass over
an expression is therefore a loop in index order, and no expression is too deep for Python's stack.
"""

import math
import operator
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

LEAST_PARITY = 1e-300
"""The size of `parity` at an odd number, where it must be negative."""


def _parity(u: float) -> float:
    """The distance from u to the nearest whole number, with a minus sign if floor(u) is odd."""
    distance = abs(u - round(u))
    return -max(distance, LEAST_PARITY) if math.floor(u) % 2 else distance


def _floor(u: float, is_even: float) -> float:
    """The number that is nearest to u - 1/2 among the even ones, or else among the odd ones."""
    odd = 1 - is_even
    return 2.0 * math.floor((u - odd) / 2 + 0.25) + odd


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
    "tan": math.tan,
    "atan": math.atan,
    "sinh": math.sinh,
    "cosh": math.cosh,
    "tanh": math.tanh,
    "logistic": lambda u: 1 / (1 + math.exp(min(-u, 690))),
    "select": lambda condition, yes, no: yes if condition >= 0 else no,
    "step": lambda argument, bias: float(argument + bias >= 0),
    "parity": _parity,
    "floor": _floor,
    "overrun": lambda argument, bias: float(argument * bias < 0),
    "abs": abs,
    "amplify": operator.mul,
}
"""The value of each operation on numbers.

The language's min, max and abs become `select`. The bias of `step` is described at
`Graph.switches`, and `parity` and `floor` at `Graph.floor`. The 690 in `logistic` keeps it from
being 0. The operation `overrun` tells whether a step is held on the wrong side, and serves only the
module of that name. The operations `abs` and `amplify` occur only in error bounds.

Compiled code (`llvm_ir`) differs at the extremes. There amplify(slope, 0) is 0 even if the slope is
infinite, `exp` never underflows to 0, and `select` and `step` give NaN for a condition of NaN.
"""

_LARGEST_UNROLLED_POWER = 8
"""Whole powers from 2 to this become products, which call no pow but add a node for each factor."""

_LOCK = threading.Lock()
"""Guards the adding of nodes: a cached graph gains derivatives later, from any thread."""


class Node(NamedTuple):
    """An operation and the indices of its arguments, or a leaf."""

    operation: str
    """A key of `OPERATIONS`, or for a leaf `constant` or `input`."""
    arguments: tuple[int, ...] = ()
    value: float = 0.0
    """A constant's value, or an input's position in the array of inputs."""


class Graph:
    """A growing set of expressions over one array of inputs. Nodes are never changed or removed."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._index: dict[Node, int] = {}
        self.input_count = 0
        self.switches: dict[int, int] = {}
        """Maps the argument of each `step` to its bias, an input that is added to the argument.

        A bias of 0 leaves the step as it is. The integrator holds a step on with +inf or off with
        -inf, so that the equations stay smooth until it has located the switch.
        """
        self.zero = self.constant(0.0)
        self.one = self.constant(1.0)
        self.conditions = {self.zero, self.one}
        """Nodes other than steps that are known to be 1 or 0, as `functions` makes them."""
        self.equalities: set[int] = set()
        """The difference of the two sides of each == and != that a text has."""

    def _intern(self, node: Node) -> int:
        """Return the index of a node, and add the node if it is new."""
        with _LOCK:
            index = self._index.setdefault(node, len(self.nodes))
            if index == len(self.nodes):
                self.nodes.append(node)
        return index

    def constant(self, value: float) -> int:
        return self._intern(Node("constant", value=float(value)))

    def new_input(self) -> int:
        """Add a node that reads the next free position in the array of inputs."""
        self.input_count += 1
        return self.input_at(self.input_count - 1)

    def input_at(self, position: int) -> int:
        """The node that reads this position in the array of inputs."""
        return self._intern(Node("input", value=position))

    def step(self, argument: int) -> int:
        """The Heaviside step of a node, which is 1 where that is at least 0."""
        if self.constant_value(argument) is not None:
            return self.apply("step", argument, self.zero)
        if argument not in self.switches:
            self.switches[argument] = self.new_input()
        return self.apply("step", argument, self.switches[argument])

    def floor(self, argument: int) -> int:
        """The largest whole number that is not above a node.

        All its jumps are those of one `step`, which is on where the result is even. The step's
        argument is the triangle wave `parity`. While the step is held, the result keeps its value
        for half a unit past each jump.
        """
        return self.apply("floor", argument, self.step(self.apply("parity", argument)))

    def constant_value(self, index: int) -> float | None:
        """The value of a node if it is a constant, and otherwise None."""
        node = self.nodes[index]
        return node.value if node.operation == "constant" else None

    def value(self, index: int, inputs: Mapping[int, float]) -> float:
        """The value of a node, slowly and with no compiled code.

        It is NaN if it needs an input that is not given. A branch that is not taken needs none.
        """
        values: dict[int, float] = {}
        for each in self.reachable([index]):
            operation, arguments, value = self.nodes[each]
            if operation == "input":
                value = inputs.get(each, math.nan)
            elif arguments:
                value = _value_if_known(operation, [values[k] for k in arguments])
            values[each] = value
        return values[index]

    def apply(self, operation: str, *arguments: int) -> int:
        """The simplified node for an operation on the nodes `arguments`.

        An operation on constants is folded into a constant, which is NaN if it is not finite.
        """
        values = [self.constant_value(argument) for argument in arguments]
        if None not in values:
            result = _value_if_known(operation, [self.nodes[each].value for each in arguments])
            return self.constant(result if math.isfinite(result) else math.nan)
        simpler = self._simplify(operation, arguments, values)
        return self._intern(Node(operation, arguments)) if simpler is None else simpler

    def _simplify(
        self, operation: str, arguments: tuple[int, ...], values: list[float | None]
    ) -> int | None:
        """A simpler node, or None. `values` has None for a non-constant argument.

        It is equivalent where the original is defined: 0*x and 0/x become 0 whatever x is.
        """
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
            case ("select", float(condition), _, _):
                if math.isnan(condition):
                    return first
                return arguments[1] if condition >= 0 else last
            case ("power", _, float(exponent)):
                return self._simplify_power(first, exponent)
        return self._stable_form(operation, arguments)

    def _simplify_power(self, base: int, exponent: float) -> int | None:
        if exponent == 0:
            return self.one
        if exponent == 0.5:
            return self.apply("sqrt", base)
        if exponent.is_integer() and 1 < exponent <= _LARGEST_UNROLLED_POWER:
            lower = self.apply("power", base, self.constant(exponent - 1))
            return self.apply("multiply", lower, base)
        return None

    def _stable_form(self, operation: str, arguments: tuple[int, ...]) -> int | None:
        """An equivalent node that neither cancels nor overflows, or None if no rule applies.

        1 - exp(u)            becomes  -expm1(u)
        exp(u) - 1            becomes  expm1(u)
        log(1 + u)            becomes  log1p(u)
        exp(u)/(1 + exp(u))   becomes  logistic(u)
        a/(1 + exp(u))        becomes  a*logistic(-u)
        """
        first, last = self.nodes[arguments[0]], self.nodes[arguments[-1]]
        if operation == "subtract" and arguments[0] == self.one and last.operation == "exp":
            return self.apply("negate", self.apply("expm1", *last.arguments))
        if operation == "subtract" and arguments[1] == self.one and first.operation == "exp":
            return self.apply("expm1", *first.arguments)
        is_one_plus = last.operation == "add" and self.one in last.arguments
        if is_one_plus and operation in ("log", "divide"):
            left, right = last.arguments
            addend = right if left == self.one else left
            if operation == "log":
                return self.apply("log1p", addend)
            function, exponent, _ = self.nodes[addend]
            if function == "exp" and arguments[0] == addend:
                return self.apply("logistic", *exponent)
            if function == "exp":
                reciprocal = self.apply("logistic", self.apply("negate", *exponent))
                return self.apply("multiply", arguments[0], reciprocal)
        return None

    def reachable(self, outputs: Iterable[int]) -> list[int]:
        """List `outputs` and all that they depend on, with each node after its arguments."""
        found = set(outputs)
        pending = list(found)
        while pending:
            for argument in self.nodes[pending.pop()].arguments:
                if argument not in found:
                    found.add(argument)
                    pending.append(argument)
        return sorted(found)

    def dependents(self, order: Iterable[int], sources: Iterable[int]) -> set[int]:
        """Find `sources` and the nodes that depend on them, among the sorted nodes `order`."""
        found = set(sources)
        for index in order:
            if not found.isdisjoint(self.nodes[index].arguments):
                found.add(index)
        return found

    def varying_with(self, order: Iterable[int], sources: Iterable[int]) -> set[int]:
        """Those of the `dependents` that may change between jumps, and not only at them."""
        found = set(sources)
        for index in order:
            operation, arguments, _ = self.nodes[index]
            passed_on = arguments[1:] if operation == "select" else arguments
            if operation not in ("step", "floor") and not found.isdisjoint(passed_on):
                found.add(index)
        return found


def _value_if_known(operation: str, operands: list[float]) -> float:
    """The value of an operation, or NaN if it needs an operand that is NaN."""
    needed = operands[:1] if operation == "select" else operands
    return math.nan if any(map(math.isnan, needed)) else evaluate_operation(operation, operands)


def evaluate_operation(operation: str, values: Iterable[float]) -> float:
    """The value of an operation on numbers, or NaN where Python would raise an error."""
    try:
        return OPERATIONS[operation](*values)
    except (ArithmeticError, ValueError):
        return math.nan
