"""Just-in-time compilation of a graph's nodes to machine code, with llvmlite.

Each function has the C signature `void f(const double *inputs, double *outputs)`. Kernels call it
by its address, through `numerics.kernels.call`, so they are compiled once for all models.
"""

import threading
import weakref
from collections.abc import Sequence
from functools import cache
from itertools import count
from typing import Any

import llvmlite.binding as llvm

from fishdyn.expressions.graph import Graph
from fishdyn.expressions.llvm_ir import ModuleWriter

_LIBRARIES_PER_JIT = 64
"""How many libraries are linked before a new JIT is started.

A JIT keeps a little memory for every library that it ever held, until the JIT itself is dropped.
"""

_lock = threading.Lock()
_library_numbers = count()
_current_jit: Any = None


class Library:
    """Compiled functions, one for each list of output nodes in `functions`.

    Their `addresses` are valid only while this object lives. With `lanes` above 1 a call evaluates
    that many points, and the arrays have the shapes (inputs, lanes) and (outputs, lanes). More
    lanes than `llvm_ir` puts in one vector must be a multiple of that number.
    """

    def __init__(self, graph: Graph, *functions: Sequence[int], lanes: int = 1) -> None:
        global _current_jit
        named = {f"f{number}": outputs for number, outputs in enumerate(functions)}
        source = "\n".join(ModuleWriter(lanes).module(graph, named))
        with _lock:
            with llvm.parse_assembly(source, llvm.create_context()) as module:
                code = _target_machine().emit_object(module)
            builder = llvm.JITLibraryBuilder().add_object_img(code)
            for name in named:
                builder.export_symbol(name)
            serial = next(_library_numbers)
            if serial % _LIBRARIES_PER_JIT == 0:
                _current_jit = llvm.create_lljit_compiler(_target_machine(), suppress_errors=True)
            tracker = builder.add_current_process().link(_current_jit, f"model{serial}")
            # Nothing is unloaded as the process exits, when llvmlite may be gone already.
            weakref.finalize(self, _unload, tracker, _current_jit).atexit = False
        self.addresses: list[int] = [tracker[name] for name in named]


def _unload(tracker: Any, jit: Any) -> None:
    """Unload a library's code. Its JIT is an argument so that it stays alive until then."""
    tracker.close()


def host_cpu_features() -> str:
    """LLVM's list of the instruction sets of this CPU, which is empty if the system won't say."""
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


@cache
def _target_machine() -> Any:
    """LLVM's code generator for this CPU, with optimisation off.

    Optimising would delay the first use of each model, and the graph is simplified already.

    The code model is llvmlite's default for a JIT, which is the large one. The linker maps code and
    constants separately, and with the small model it aborts the process if they land over 2 GB
    apart, as they can after a large allocation.
    """
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple().create_target_machine(
        features=host_cpu_features(), opt=0, codemodel="jitdefault", jit=True
    )
