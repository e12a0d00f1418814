"""Nodes of a graph as native functions `void f(const double *inputs, double *outputs)`.

The code is made from operations and numbers alone: no text of a client's reaches it.
"""

import math
import struct
import threading
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count
from typing import Any

import llvmlite.binding as llvm

from fishdyn.expressions.graph import Graph

_INSTRUCTIONS = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_CALLS = {
    "power": "llvm.pow.f64",
    "sqrt": "llvm.sqrt.f64",
    "abs": "llvm.fabs.f64",
    "exp": "llvm.exp.f64",
    "log": "llvm.log.f64",
    "sin": "llvm.sin.f64",
    "cos": "llvm.cos.f64",
    "tanh": "tanh",
    "expm1": "expm1",
    "log1p": "log1p",
}
_DECLARATIONS = "\n".join(
    f"declare double @{name}({'double, double' if operation == 'power' else 'double'}) nounwind"
    for operation, name in _CALLS.items()
)

# exp(-800) would underflow to exactly 0, and pass for a root of whatever it multiplies.
_LOWEST_EXPONENT = -690.0
# A JIT keeps a little memory for every library it ever held, until the JIT itself is dropped.
_LIBRARIES_PER_JIT = 64

_lock = threading.Lock()
_library_numbers = count()
_jits: list[Any] = []


class Library:
    """One function for each list of outputs. The addresses are valid while this object lives."""

    def __init__(self, graph: Graph, *functions: Sequence[int]) -> None:
        source = _DECLARATIONS + "".join(
            f"\ndefine void @f{number}(ptr noalias %in, ptr noalias %out) nounwind {{\n"
            + "\n".join(_body(graph, outputs))
            + "\nret void\n}"
            for number, outputs in enumerate(functions)
        )
        with _lock:
            with llvm.parse_assembly(source, llvm.create_context()) as module:
                builder = llvm.JITLibraryBuilder().add_object_img(_machine().emit_object(module))
            for number in range(len(functions)):
                builder.export_symbol(f"f{number}")
            serial = next(_library_numbers)
            if serial % _LIBRARIES_PER_JIT == 0:
                _jits[:] = [llvm.create_lljit_compiler(suppress_errors=True)]
            self._jit = _jits[0]
            self._tracker = builder.add_current_process().link(self._jit, f"model{serial}")
        self.addresses: list[int] = [self._tracker[f"f{n}"] for n in range(len(functions))]

    def __del__(self) -> None:
        # The code has to be unloaded before the JIT that holds it can go.
        if hasattr(self, "_tracker"):
            self._tracker.close()


@cache
def _machine() -> Any:
    """The graph is simplified already, so optimising would double the wait for little gain."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple().create_target_machine(
        opt=0, reloc="pic", codemodel="small", jit=True
    )


def _literal(value: float) -> str:
    return "0x" + struct.pack(">d", value).hex()


def _body(graph: Graph, outputs: Sequence[int]) -> Iterator[str]:
    operands = {}
    for index in graph.reachable(outputs):
        operation, arguments, value = graph.nodes[index]
        if operation == "constant":
            operands[index] = _literal(value)
            continue
        name = operands[index] = f"%v{index}"
        if operation == "input":
            yield f"{name}.at = getelementptr double, ptr %in, i64 {int(value)}"
            yield f"{name} = load double, ptr {name}.at"
        else:
            yield from _instructions(name, operation, [operands[each] for each in arguments])
    for place, output in enumerate(outputs):
        yield f"%o{place} = getelementptr double, ptr %out, i64 {place}"
        yield f"store double {operands[output]}, ptr %o{place}"


def _instructions(name: str, operation: str, operands: list[str]) -> Iterator[str]:
    first, last = operands[0], operands[-1]
    match operation:
        case "negate":
            yield f"{name} = fneg double {first}"
        case "select":
            yield from _select(name, *operands)
        case "step":
            yield f"{name}.biased = fadd double {first}, {last}"
            yield from _select(name, f"{name}.biased", "1.0", "0.0")
        case "amplify":
            yield f"{name}.product = fmul double {first}, {last}"
            yield f"{name}.none = fcmp oeq double {last}, 0.0"
            yield f"{name} = select i1 {name}.none, double 0.0, double {name}.product"
        case "exp":
            lowest = _literal(_LOWEST_EXPONENT)
            yield f"{name}.low = fcmp olt double {first}, {lowest}"
            yield f"{name}.held = select i1 {name}.low, double {lowest}, double {first}"
            yield f"{name} = call double @{_CALLS[operation]}(double {name}.held)"
        case "logistic":
            yield f"{name}.minus = fneg double {first}"
            yield f"{name}.exp = call double @{_CALLS['exp']}(double {name}.minus)"
            yield f"{name}.sum = fadd double 1.0, {name}.exp"
            yield f"{name} = fdiv double 1.0, {name}.sum"
        case _ if operation in _INSTRUCTIONS:
            yield f"{name} = {_INSTRUCTIONS[operation]} double {first}, {last}"
        case _:
            arguments = ", ".join(f"double {operand}" for operand in operands)
            yield f"{name} = call double @{_CALLS[operation]}({arguments})"


def _select(name: str, condition: str, yes: str, no: str) -> Iterator[str]:
    """Unlike C's fmin and fmax, this lets a NaN through, so that it is reported."""
    yield f"{name}.yes = fcmp oge double {condition}, 0.0"
    yield f"{name}.chosen = select i1 {name}.yes, double {yes}, double {no}"
    yield f"{name}.nan = fcmp uno double {condition}, 0.0"
    yield f"{name} = select i1 {name}.nan, double {_literal(math.nan)}, double {name}.chosen"
