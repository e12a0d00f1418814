"""Eigenvalues with bounds on their errors, so that a sign is believed only when it is certain.

LAPACK's `dgeev` computes the eigenvalues. Kernels call it by its address, since for a small matrix
numpy's checks cost more than the work.

The bound for an eigenvalue z, with the right eigenvector x and the left eigenvector y scaled so
that y x = 1, is from first-order perturbation theory:

    error = |y| (E |x| + |A x - z x|).

Magnitudes are taken entry by entry. E bounds the errors of the entries of A, and the residual
accounts for LAPACK's own error. Since no norm is taken, a slow rate beside a fast one keeps its
accuracy.

The bound blows up at a defective eigenvalue. It is therefore capped at e + sqrt(e a), where e and a
are the sums of the entries of E and |A|. That cap is our own estimate, from the way in which a
Jordan block of order 2 splits. Neither is rigorous.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from numpy.typing import NDArray

from fishdyn.numerics.kernels import EPSILON, INDICES, INTEGER, REAL, Array, Indices, helper, kernel

Complexes = NDArray[np.complex128]

_SAFETY_FACTOR = 4.0
"""Multiplies each bound, which is only of first order. A larger one leaves more signs undecided."""
_DGEEV = get_cython_function_address("scipy.linalg.cython_lapack", "dgeev")
_WORK_PER_ROW = 64
"""The size of LAPACK's work array, which lets it use its blocked algorithms."""
_NO, _YES = b"NV"
"""How LAPACK is told whether to compute eigenvectors."""
_STACK = REAL[:, :, ::1]


class Spectrum(NamedTuple):
    """Eigenvalues by decreasing real part along the last axis, and a bound on the error of each."""

    values: Complexes
    errors: Array


def eigenvalues(matrices: Array, block: Indices | None = None) -> Complexes:
    """The eigenvalues of matrices of shape (count, n, n), by decreasing real part: (count, n).

    With a `block`, they are those of just these rows and columns. They are NaN for a matrix that is
    not finite, except that a 1 by 1 matrix gives its entry.
    """
    block = np.arange(matrices.shape[1]) if block is None else block
    return _eigenvalues(_DGEEV, np.ascontiguousarray(matrices), block)


def spectrum(matrices: Array, uncertainties: Array, block: Indices) -> Spectrum:
    """The eigenvalues and their errors, for matrices whose entries are off by `uncertainties`.

    Both have the shape (..., n, n), of which only the rows and columns in `block` count. Where
    either is not finite, the eigenvalues are NaN and the errors infinite.
    """
    *outer, _, size = matrices.shape
    values, errors = _spectra(
        _DGEEV,
        np.ascontiguousarray(matrices).reshape(-1, size, size),
        np.ascontiguousarray(uncertainties).reshape(-1, size, size),
        block,
    )
    return Spectrum(values.reshape(*outer, len(block)), errors.reshape(*outer, len(block)))


@intrinsic  # type: ignore[untyped-decorator]
def _call_fortran(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call a routine that takes a pointer to each of a tuple's arrays and numbers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else cgutils.alloca_once_value(builder, value)
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), pointers)
        return context.get_dummy_value()

    return types.void(address, arguments), generate


@helper
def _decompose(
    dgeev: int, matrix: Array, block: Indices, job: int, work: Array, status: NDArray[np.int32]
) -> bool:
    """Runs `dgeev` on a block, and says whether that is finite and the iteration converged.

    With n states in the block, `work` has rows of n entries. The first two get the real and the
    imaginary parts of the eigenvalues, and the next n the right eigenvectors, if `job` asks.
    `status` has room for LAPACK's one error code.
    """
    size = len(block)
    real, imaginary, vectors = work[0], work[1], work[2 : size + 2]
    columns, scratch = work[size + 2 : 2 * size + 2], work[2 * size + 2 :]
    is_finite = True
    for i in range(size):
        for j in range(size):
            columns[j, i] = matrix[block[i], block[j]]
            is_finite &= math.isfinite(columns[j, i])
    if not is_finite:
        return False
    n, length = np.int32(size), np.int32(scratch.size)
    inputs = np.uint8(_NO), np.uint8(job), n, columns, n
    outputs = real, imaginary, vectors, n, vectors, n, scratch, length, status
    _call_fortran(dgeev, inputs + outputs)
    return bool(status[0] == 0)


@helper
def _insert(values: Complexes, count: int, value: complex) -> int:
    """Puts a value among the first `count`, by falling real and then imaginary part. Says where."""
    slot = count
    while slot > 0 and _is_less(values[slot - 1], value):
        values[slot] = values[slot - 1]
        slot -= 1
    values[slot] = value
    return slot


@helper
def _invert_in_place(augmented: Complexes) -> None:
    """Turn the matrix [X | I] into [I | X^-1], by Gauss-Jordan elimination with partial pivoting.

    A singular X leaves NaN.
    """
    size = len(augmented)
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(augmented[i, k]) > abs(augmented[pivot, k]):
                pivot = i
        factor = 1 / augmented[pivot, k] if augmented[pivot, k] != 0 else complex(math.nan)
        for j in range(k, 2 * size):
            augmented[pivot, j], augmented[k, j] = augmented[k, j], augmented[pivot, j] * factor
        for i in range(size):
            if i != k:
                multiple = augmented[i, k]
                for j in range(k, 2 * size):
                    augmented[i, j] -= multiple * augmented[k, j]


@helper
def _is_less(first: complex, second: complex) -> bool:
    """Compare by the real parts, and by the imaginary parts if those are equal."""
    return first.real < second.real or (first.real == second.real and first.imag < second.imag)


@helper
def _unpack_eigenvectors(work: Array, right: Complexes) -> None:
    """Makes columns of complex numbers of the eigenvectors from `_decompose`.

    LAPACK gives a conjugate pair as two rows: the real part, and the first one's imaginary part.
    """
    imaginary, vectors = work[1], work[2:]
    for k in range(len(right)):
        for i in range(len(right)):
            if imaginary[k] == 0:
                right[i, k] = vectors[k, i]
            elif imaginary[k] > 0:
                right[i, k] = complex(vectors[k, i], vectors[k + 1, i])
            else:
                right[i, k] = complex(vectors[k - 1, i], -vectors[k, i])


@kernel(INTEGER, _STACK, INDICES)
def _eigenvalues(dgeev: int, matrices: Array, block: Indices) -> Complexes:
    size = len(block)
    values = np.empty((len(matrices), size), np.complex128)
    work, status = np.empty((2 * size + 2 + _WORK_PER_ROW, size)), np.empty(1, np.int32)
    for m in range(len(matrices)):
        if size < 2:
            for k in range(size):
                values[m, k] = matrices[m, block[k], block[k]]
            continue
        is_solved = _decompose(dgeev, matrices[m], block, _NO, work, status)
        for k in range(size):
            _insert(values[m], k, complex(work[0, k], work[1, k]) if is_solved else math.nan)
    return values


@kernel(INTEGER, _STACK, _STACK, INDICES)
def _spectra(
    dgeev: int, matrices: Array, uncertainties: Array, block: Indices
) -> tuple[Complexes, Array]:
    """The kernel of `spectrum`. The rounding of the matrices' entries adds to their uncertainties.

    The columns of `right` are the eigenvectors, so the rows of its inverse are the left ones.
    """
    count, size = len(matrices), len(block)
    values, errors = np.empty((count, size), np.complex128), np.empty((count, size))
    work, status = np.empty((2 * size + 2 + _WORK_PER_ROW, size)), np.empty(1, np.int32)
    entry_errors = np.empty((size, size))
    right = np.empty((size, size), np.complex128)
    augmented = np.empty((size, 2 * size), np.complex128)
    for m in range(count if size else 0):
        matrix = matrices[m]
        total_uncertainty = norm = 0.0
        for i in range(size):
            for j in range(size):
                magnitude = abs(matrix[block[i], block[j]])
                entry_errors[i, j] = uncertainties[m, block[i], block[j]] + EPSILON * magnitude
                total_uncertainty += entry_errors[i, j]
                norm += magnitude
        if not (
            math.isfinite(total_uncertainty)
            and _decompose(dgeev, matrix, block, _YES, work, status)
        ):
            for k in range(size):
                values[m, k], errors[m, k] = math.nan, math.inf
            continue
        _unpack_eigenvectors(work, right)
        for i in range(size):
            for j in range(size):
                augmented[i, j] = right[i, j]
                augmented[i, size + j] = 1.0 if i == j else 0.0
        _invert_in_place(augmented)
        cap = total_uncertainty + math.sqrt(total_uncertainty * norm)
        for k in range(size):
            value, error = complex(work[0, k], work[1, k]), 0.0
            for i in range(size):
                image, image_error = 0j, 0.0
                for j in range(size):
                    image += matrix[block[i], block[j]] * right[j, k]
                    image_error += entry_errors[i, j] * abs(right[j, k])
                residual = abs(image - value * right[i, k])
                error += abs(augmented[k, size + i]) * (image_error + residual)
            slot = _insert(values[m], k, value)
            for later in range(k, slot, -1):
                errors[m, later] = errors[m, later - 1]
            errors[m, slot] = _SAFETY_FACTOR * (error if error < cap else cap)
    return values, errors


def eigenvectors(matrix: Array, value: complex) -> tuple[Complexes, Complexes]:
    """The left and right eigenvectors of a simple eigenvalue, with |right| = 1 = left @ right.

    They are the singular vectors of A - value * I for its smallest singular value.
    """
    left, _, right = np.linalg.svd(matrix - value * np.eye(len(matrix)))
    row, column = left[:, -1].conj(), right[-1].conj()
    return row / (row @ column), column
