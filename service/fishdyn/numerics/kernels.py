"""How the inner loops are compiled by numba, and how they call a model's compiled functions.

A *kernel* is a compiled function that Python calls. It is compiled on import for one signature, is
cached on disk, and releases the GIL. A *helper* is a compiled function that only kernels and other
helpers call. It cannot allocate, so a kernel makes the arrays and passes them in, often as a named
tuple. In both, a division by zero gives an infinity or NaN and raises nothing.

A model is not compiled into the kernels. They get the address of its machine code (see
`expressions.native`) and run it with `call`, so one set of kernels serves every model.

Each kernel adds to the time of the first start, so they are kept few. This module uses parts of
numba that are not public.
"""

import pickle
import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from llvmlite.binding import Linkage
from numba.core import caching, codegen, compiler, serialize
from numba.extending import intrinsic
from numpy.typing import NDArray

from fishdyn.numerics import kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])
Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

EPSILON = sys.float_info.epsilon
LEAST_DIVISOR = 1e-300
"""Keeps a divisor from being zero, and is too small to change an ordinary one."""

INTEGER, REAL, COMPLEX, FLAG = numba.int64, numba.float64, numba.complex128, numba.boolean
VECTOR, MATRIX, INDICES, FLAGS = REAL[::1], REAL[:, ::1], INTEGER[::1], FLAG[::1]
"""The types for the signature of a `kernel`. Arrays must be C-contiguous."""

_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


class _UnoptimisedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of a helper, which is left unoptimised until it is linked into a kernel.

    The kernel is optimised as a whole. By default numba would also optimise each helper with all
    that it calls, which doubles the time of the first start.
    """

    def _optimize_final_module(self) -> None:
        pass


class _OutlinedLibrary(_UnoptimisedLibrary):
    """The code of a helper that LLVM is forbidden to inline."""

    def _optimize_functions(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                function.add_function_attribute("noinline")
        super()._optimize_functions(module)


class _SelfContainedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of a kernel, which calls only its own copies of the helpers.

    numba lets the linker swap such a copy for any earlier one of the same name. In a process that
    has just compiled the kernel, that is the unoptimised one, which is slower and rounds otherwise.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal


class _KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    """numba's compiler pipeline, made to put a function's code into a `library` of our kind."""

    library: type[codegen.JITCodeLibrary] = _SelfContainedLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _HelperCompiler(_KernelCompiler):
    library = _UnoptimisedLibrary


class _OutlinedCompiler(_KernelCompiler):
    library = _OutlinedLibrary


class _KernelFile(caching.NullCache):  # type: ignore[misc]
    """numba's interface to the cache of one function, kept by `kernel_cache`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        content = kernel_cache.load(self._name)
        if content is None:
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address, which no other process could use.")
        kernel_cache.save(self._name, serialize.dumps(compiled._reduce()))


def _compile_helper(function: Function, **overrides: Any) -> Function:
    """Wrap a function for numba, without reference counting or an entry point for Python.

    `forceinline` and `fastmath` are always stated, since numba would otherwise inherit them from
    whichever function calls this one first.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}
    options |= {"forceinline": False, "fastmath": False}
    return cast(Function, numba.njit(**options | _OPTIONS | overrides)(function))


def helper(function: Function) -> Function:
    """Mark a function that only compiled code calls. It must not allocate."""
    return _compile_helper(function)


def inlined(function: Function) -> Function:
    """Mark a helper that is always inlined, and that may use fused multiply-adds."""
    return _compile_helper(function, forceinline=True, fastmath={"contract"})


def outlined(function: Function) -> Function:
    """Mark a helper that is never inlined, because it has too many callers for that to pay."""
    return _compile_helper(function, pipeline_class=_OutlinedCompiler)


def unrolled(take: Callable[[Any, Any, int], None], stages: Sequence[int]) -> Any:
    """Make a helper `f(record, step)` that calls `take(record, step, stage)` for each of `stages`.

    The loop is unrolled, and `take` must be `inlined`. Each stage is then a constant, so for a
    Runge-Kutta method the compiler folds the stage's coefficients and drops those that are zero.
    """

    def call_each(typing_context: Any, record: Any, step: Any) -> Any:
        callee = numba.typeof(take)
        stage_signature = typing_context.resolve_function_type(callee, (record, step, INTEGER), {})

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            for stage in stages:
                constant = context.get_constant(INTEGER, stage)
                context.get_function(callee, stage_signature)(builder, [*arguments, constant])
            return context.get_dummy_value()

        return numba.types.void(record, step), generate

    return intrinsic(call_each)


def kernel(*arguments: Any) -> Callable[[Function], Function]:
    """Mark a function that Python calls, and compile it on import for these argument types only."""

    def decorate(function: Function) -> Function:
        compiled = numba.njit(pipeline_class=_KernelCompiler, **_OPTIONS)(function)
        compiled._cache = _KernelFile(function)
        compiled.compile(arguments)
        compiled.disable_compile()
        return cast(Function, compiled)

    return decorate


@intrinsic  # type: ignore[untyped-decorator]
def call(typing_context: Any, address: Any, inputs: Any, outputs: Any) -> Any:
    """Run a model's compiled function from a kernel, as `call(address, inputs, outputs)`.

    The arrays must be contiguous and long enough. Nothing checks that.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[1:], arguments[1:], strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), pointers)
        return context.get_dummy_value()

    return numba.types.void(address, inputs, outputs), generate


@kernel(INTEGER, VECTOR, INTEGER)
def evaluate(address: int, inputs: Array, size: int) -> Array:
    """Run a model's compiled function from Python, and return its `size` outputs."""
    outputs = np.empty(size)
    call(address, inputs, outputs)
    return outputs


@kernel(INTEGER, VECTOR, INDICES, MATRIX, INTEGER)
def evaluate_many(address: int, inputs: Array, indices: Indices, points: Array, size: int) -> Array:
    """Run a model's compiled function at many points, and return the shape (points, size).

    Each row of `points` replaces the entries of `inputs` at the positions `indices`.
    """
    scratch = inputs.copy()
    outputs = np.empty((len(points), size))
    for row in range(len(points)):
        for column in range(len(indices)):
            scratch[indices[column]] = points[row, column]
        call(address, scratch, outputs[row])
    return outputs
