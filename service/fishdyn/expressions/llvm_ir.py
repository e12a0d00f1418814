"""Translation of a graph's nodes into LLVM's intermediate representation (IR), as text.

`native` compiles the result. It is made from operations and numbers alone, so no text of a client's
reaches the compiler. No fast-math flags are set: each operation is rounded as the graph has it.
"""

import math
import struct
from collections.abc import Iterator, Mapping, Sequence

from fishdyn.expressions.graph import LEAST_PARITY, Graph

_VECTOR_WIDTH = 8
"""The most numbers in one SIMD vector. Further lanes, in multiples of this, take a loop."""
_LOWEST_EXPONENT = -690.0
"""The argument of exp is held at or above this, which gives about 1e-300.

exp(-800) would underflow to exactly 0, and pass for a root of whatever it multiplies. That of
`logistic` is held likewise.
"""

_ALL_BUT_SIGN_BIT = 2**63 - 1
_INSTRUCTIONS = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_LIBRARY_FUNCTIONS = {
    "power": "llvm.pow.f64",
    "exp": "llvm.exp.f64",
    "log": "llvm.log.f64",
    "sin": "llvm.sin.f64",
    "cos": "llvm.cos.f64",
    **{name: name for name in ("tan", "atan", "sinh", "cosh", "tanh", "expm1", "log1p")},
}
"""The operations that are left to the C library, which takes one number at a time."""


class ModuleWriter:
    """Writes functions that evaluate `lanes` points in a call: on scalars if that is 1.

    Input i of point p is at i * lanes + p, and the outputs likewise.

    Each method yields lines of IR. One that takes a `name` leaves its result in that register, and
    names its temporary registers by adding suffixes to it.
    """

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.width = min(lanes, _VECTOR_WIDTH)
        self.real, self.boolean, self.integer = (
            f"<{self.width} x {kind}>" if lanes > 1 else kind for kind in ("double", "i1", "i64")
        )
        suffix = f"v{self.width}f64" if lanes > 1 else "f64"
        self.sqrt, self.floor = f"llvm.sqrt.{suffix}", f"llvm.floor.{suffix}"

    def module(self, graph: Graph, functions: Mapping[str, Sequence[int]]) -> Iterator[str]:
        """Write a module with a function for each name and list of output nodes."""
        for operation, name in _LIBRARY_FUNCTIONS.items():
            arguments = "double, double" if operation == "power" else "double"
            yield f"declare double @{name}({arguments}) nounwind"
        for name in self.sqrt, self.floor:
            yield f"declare {self.real} @{name}({self.real}) nounwind"
        for name, outputs in functions.items():
            if self.lanes == 1:
                yield f"define void @{name}(ptr noalias %in, ptr noalias %out) nounwind {{"
                yield from self._body(graph, outputs)
            else:
                yield f"define void @{name}(ptr noalias %inputs, ptr noalias %outputs) nounwind {{"
                yield from self._loop_over_lanes(self._body(graph, outputs))
            yield "ret void\n}"

    def _loop_over_lanes(self, body: Iterator[str]) -> Iterator[str]:
        """Run `body` for each vector of lanes, with %in and %out pointing at its first lane."""
        yield "entry:\nbr label %loop\nloop:"
        yield "%lane = phi i64 [0, %entry], [%next, %loop]"
        yield "%in = getelementptr double, ptr %inputs, i64 %lane"
        yield "%out = getelementptr double, ptr %outputs, i64 %lane"
        yield from body
        yield f"%next = add i64 %lane, {self.width}\n%more = icmp ult i64 %next, {self.lanes}"
        yield "br i1 %more, label %loop, label %exit\nexit:"

    def _literal(self, value: float) -> str:
        """A constant as its bits in hexadecimal, which is exact."""
        number = "0x" + struct.pack(">d", value).hex()
        return number if self.lanes == 1 else f"splat (double {number})"

    def _body(self, graph: Graph, outputs: Sequence[int]) -> Iterator[str]:
        """Load the inputs from %in, compute the nodes, and store the outputs to %out."""
        operands = {}
        for index in graph.reachable(outputs):
            operation, arguments, value = graph.nodes[index]
            if operation == "constant":
                operands[index] = self._literal(value)
                continue
            name = operands[index] = f"%v{index}"
            if operation == "input":
                yield f"{name}.at = getelementptr double, ptr %in, i64 {int(value) * self.lanes}"
                yield f"{name} = load {self.real}, ptr {name}.at, align 8"
            else:
                yield from self._operation(name, operation, [operands[each] for each in arguments])
        for position, output in enumerate(outputs):
            yield f"%o{position} = getelementptr double, ptr %out, i64 {position * self.lanes}"
            yield f"store {self.real} {operands[output]}, ptr %o{position}, align 8"

    def _operation(self, name: str, operation: str, operands: list[str]) -> Iterator[str]:
        """Compute one of `graph.OPERATIONS`.

        `abs` masks the sign bit, since each use of LLVM's fabs makes its code generator fall back
        from the fast instruction selector to the slow one.
        """
        real = self.real
        first, last = operands[0], operands[-1]
        zero, one = self._literal(0.0), self._literal(1.0)
        match operation:
            case "negate":
                yield f"{name} = fneg {real} {first}"
            case "sqrt":
                yield f"{name} = call {real} @{self.sqrt}({real} {first})"
            case "abs":
                mask = _ALL_BUT_SIGN_BIT if self.lanes == 1 else f"splat (i64 {_ALL_BUT_SIGN_BIT})"
                yield f"{name}.bits = bitcast {real} {first} to {self.integer}"
                yield f"{name}.size = and {self.integer} {name}.bits, {mask}"
                yield f"{name} = bitcast {self.integer} {name}.size to {real}"
            case "select":
                yield from self._select(name, *operands)
            case "step":
                yield f"{name}.biased = fadd {real} {first}, {last}"
                yield from self._select(name, f"{name}.biased", one, zero)
            case "parity":
                yield from self._parity(name, first)
            case "floor":
                yield f"{name}.odd = fsub {real} {one}, {last}"
                yield f"{name}.shifted = fsub {real} {first}, {name}.odd"
                yield from self._even_floor(f"{name}.even", f"{name}.shifted", 0.25)
                yield f"{name} = fadd {real} {name}.even, {name}.odd"
            case "overrun":
                yield f"{name}.product = fmul {real} {first}, {last}"
                yield from self._where(name, f"olt {real} {name}.product, {zero}", one, zero)
            case "amplify":
                yield f"{name}.product = fmul {real} {first}, {last}"
                yield from self._where(name, f"oeq {real} {last}, {zero}", zero, f"{name}.product")
            case "exp":
                yield from self._at_least(f"{name}.held", first, _LOWEST_EXPONENT)
                yield from self._call(name, operation, [f"{name}.held"])
            case "logistic":
                yield from self._at_least(f"{name}.held", first, _LOWEST_EXPONENT)
                yield f"{name}.minus = fneg {real} {name}.held"
                yield from self._call(f"{name}.exp", "exp", [f"{name}.minus"])
                yield f"{name}.sum = fadd {real} {one}, {name}.exp"
                yield f"{name} = fdiv {real} {one}, {name}.sum"
            case _ if operation in _INSTRUCTIONS:
                yield f"{name} = {_INSTRUCTIONS[operation]} {real} {first}, {last}"
            case _:
                yield from self._call(name, operation, operands)

    def _at_least(self, name: str, operand: str, least: float) -> Iterator[str]:
        """The larger of an operand and a number. NaN stays NaN."""
        limit = self._literal(least)
        yield from self._where(name, f"olt {self.real} {operand}, {limit}", limit, operand)

    def _even_floor(self, name: str, operand: str, shift: float) -> Iterator[str]:
        """2 floor(operand/2 + shift)."""
        real = self.real
        yield f"{name}.half = fmul {real} {operand}, {self._literal(0.5)}"
        yield f"{name}.shifted = fadd {real} {name}.half, {self._literal(shift)}"
        yield f"{name}.pairs = call {real} @{self.floor}({real} {name}.shifted)"
        yield f"{name} = fadd {real} {name}.pairs, {name}.pairs"

    def _parity(self, name: str, operand: str) -> Iterator[str]:
        """The triangle wave of `graph.OPERATIONS`, from the distances to the numbers beside it."""
        real = self.real
        below, above = f"{name}.below", f"{name}.above"
        yield f"{name}.whole = call {real} @{self.floor}({real} {operand})"
        yield f"{name}.next = fadd {real} {name}.whole, {self._literal(1.0)}"
        yield f"{below} = fsub {real} {operand}, {name}.whole"
        yield f"{above} = fsub {real} {name}.next, {operand}"
        yield from self._where(f"{name}.distance", f"olt {real} {above}, {below}", above, below)
        yield from self._at_least(f"{name}.size", f"{name}.distance", LEAST_PARITY)
        yield f"{name}.negative = fneg {real} {name}.size"
        yield from self._even_floor(f"{name}.even", f"{name}.whole", 0.0)
        is_even = f"oeq {real} {name}.even, {name}.whole"
        yield from self._where(name, is_even, f"{name}.distance", f"{name}.negative")

    def _call(self, name: str, operation: str, operands: list[str]) -> Iterator[str]:
        """Call a function of the C library, once for each element if the operands are vectors."""
        function = _LIBRARY_FUNCTIONS[operation]
        if self.lanes == 1:
            yield f"{name} = call double @{function}(double {', double '.join(operands)})"
            return
        vector = "poison"
        for lane in range(self.width):
            scalars = [f"{name}.{lane}.{position}" for position in range(len(operands))]
            for scalar, operand in zip(scalars, operands, strict=True):
                yield f"{scalar} = extractelement {self.real} {operand}, i32 {lane}"
            yield f"{name}.{lane} = call double @{function}(double {', double '.join(scalars)})"
            filled = name if lane == self.width - 1 else f"{name}.to{lane}"
            yield f"{filled} = insertelement {self.real} {vector}, double {name}.{lane}, i32 {lane}"
            vector = filled

    def _where(self, name: str, comparison: str, yes: str, no: str) -> Iterator[str]:
        """Take `yes` where `comparison`, the operands of an fcmp, holds, and `no` elsewhere."""
        yield f"{name}.if = fcmp {comparison}"
        yield f"{name} = select {self.boolean} {name}.if, {self.real} {yes}, {self.real} {no}"

    def _select(self, name: str, condition: str, yes: str, no: str) -> Iterator[str]:
        """Take `yes` where condition >= 0, `no` where it is negative, and NaN where it is NaN.

        min and max are built from this, since C's fmin and fmax would drop a NaN, and the undefined
        value would go unreported.
        """
        against_zero = f"{self.real} {condition}, {self._literal(0.0)}"
        nan = self._literal(math.nan)
        yield from self._where(f"{name}.chosen", f"oge {against_zero}", yes, no)
        yield from self._where(name, f"uno {against_zero}", nan, f"{name}.chosen")
