"""The compiled corrector: Newton's method on the bordered system.

A curve G(u) = 0 has one equation fewer than coordinates, so its Jacobian G' is not square. It is
*bordered* with one more row, a direction d. One LU factorisation then gives both the Newton
correction c, which is perpendicular to d, and the tangent t (Keller 1977):

    [G'] c = [-G]        [G'] t = [0]
    [d ]     [ 0]        [d ]     [1]

Unlike the Jacobian by the states alone, the bordered matrix is regular at a fold.

The functions work on a packed node (see `callbacks`). Before a Newton step its tangent's row holds
the direction d.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.continuation import settings
from fishdyn.numerics.continuation.callbacks import (
    CALLBACK_TYPES,
    ORIENTATION,
    POINT,
    TANGENT,
    Callbacks,
    Question,
    ask,
)
from fishdyn.numerics.continuation.scaling import value_and_slope
from fishdyn.numerics.kernels import (
    FLAG,
    INDICES,
    INTEGER,
    MATRIX,
    REAL,
    VECTOR,
    Array,
    Flags,
    Indices,
    call,
    helper,
    kernel,
    outlined,
)
from fishdyn.numerics.linear import lu_factor, lu_solve

_POINT, _DIRECTION, _SLOPES = range(3)
"""The rows of `Corrector.vectors`."""


class NativeEquations(NamedTuple):
    """The equations of a curve of steady states, which a kernel can evaluate without Python.

    For a population x_i the equation is the rate per head, G_i = f_i / x_i, which stays regular as
    x_i vanishes. By the quotient rule, its derivative by log x_i has the further term -G_i. For a
    state of either sign, G_i is f_i over the state's scale.
    """

    address: int
    """Of the function that gives the augmented Jacobian of f, by all states and the parameter."""
    inputs: Array
    """That function's input array. Its entries for the curve's unknowns are overwritten."""
    indices: Indices
    """The positions in `inputs` of all the states and the parameter."""
    columns: Indices
    """Which of those are the curve's unknowns, with the parameter last."""
    scales: Array
    stretches: Array
    """The `Scaling` of the unknowns."""
    outputs: Array
    """Room for the function's outputs."""


EQUATION_TYPES = INTEGER, VECTOR, INDICES, INDICES, VECTOR, VECTOR, VECTOR
"""The types of its fields, which a kernel takes one by one."""
_NO_VALUES, _NO_INDICES = np.empty(0), np.empty(0, np.int64)
IN_PYTHON = NativeEquations(0, _NO_VALUES, _NO_INDICES, _NO_INDICES, *[_NO_VALUES] * 3)
"""What a curve has instead if its equations are not native code."""


class Corrector(NamedTuple):
    """A curve's equations, and the arrays in which they are solved."""

    equations: NativeEquations
    python: Callbacks
    augmented: Array
    """[G' | G], of shape (n, n + 2)."""
    matrix: Array
    pivots: Indices
    """The bordered matrix and the pivots of its factors."""
    vectors: Array
    """Three rows of n + 1 entries."""


@helper
def _linearise(equations: NativeEquations, point: Array, slopes: Array, augmented: Array) -> None:
    """Writes [G' | G] at the coordinates `point` into `augmented`."""
    address, inputs, indices, columns, scales, stretches, unscaled = equations
    size, width = len(columns), len(indices) + 1
    for j in range(size):
        value, slopes[j] = value_and_slope(scales[j], stretches[j], point[j])
        inputs[indices[columns[j]]] = value
    call(address, inputs, unscaled)
    for i in range(size - 1):
        row_start = columns[i] * width
        unit = slopes[i] if stretches[i] == 0 else scales[i]
        for j in range(size):
            augmented[i, j] = unscaled[row_start + columns[j]] * slopes[j] / unit
        augmented[i, size] = unscaled[row_start + width - 1] / unit
        if stretches[i] == 0:
            augmented[i, i] -= augmented[i, size]


@helper
def _solve_bordered(
    augmented: Array, node: Array, matrix: Array, pivots: Indices, correction: Array
) -> float:
    """Corrects a node once, gives it its tangent and orientation, and returns how far it moved.

    The rows are equilibrated: each is divided by its largest derivative. The tangent is that at the
    point before the correction, and has a positive product with the direction. The length is NaN
    if the matrix is singular or the equations are undefined.
    """
    size, tangent = len(matrix), node[TANGENT]
    for i in range(size - 1):
        largest = 1e-300
        for j in range(size):
            largest = max(largest, abs(augmented[i, j]))
        for j in range(size):
            matrix[i, j] = augmented[i, j] / largest
        correction[i] = -augmented[i, size] / largest
    for j in range(size):
        matrix[size - 1, j] = tangent[j]
        tangent[j] = 0.0
    correction[size - 1] = 0.0
    tangent[size - 1] = 1.0
    node[ORIENTATION, 0] = lu_factor(matrix, pivots, size)
    lu_solve(matrix, pivots, size, correction)
    lu_solve(matrix, pivots, size, tangent)
    correction_square = tangent_square = 0.0
    for j in range(size):
        correction_square += correction[j] ** 2
        tangent_square += tangent[j] ** 2
    for j in range(size):
        node[POINT, j] += correction[j]
        tangent[j] /= math.sqrt(tangent_square)
    return math.sqrt(correction_square) if tangent_square < math.inf else math.nan


@outlined
def newton_step(corrector: Corrector, node: Array) -> float:
    """One iteration of the corrector, in place. Returns the length of the correction."""
    if corrector.python.is_answered[Question.NEWTON_STEP.value]:
        return ask(corrector.python, Question.NEWTON_STEP, node, 0.0)
    scratch = corrector.vectors[_SLOPES]
    _linearise(corrector.equations, node[POINT], scratch, corrector.augmented)
    return _solve_bordered(corrector.augmented, node, corrector.matrix, corrector.pivots, scratch)


@outlined
def iterate(corrector: Corrector, node: Array, damped: bool, tolerance: float) -> bool:
    """Moves a node onto the curve, and says whether that worked. See `Curve.correct`."""
    point, direction = corrector.vectors[_POINT], corrector.vectors[_DIRECTION]
    for j in range(len(point)):
        point[j], direction[j] = node[POINT, j], node[TANGENT, j]
    previous = math.inf
    for _ in range(settings.MAX_DAMPED_ITERATIONS if damped else settings.MAX_ITERATIONS):
        length = newton_step(corrector, node)
        slow = not length <= settings.MAX_CONTRACTION * previous
        attainable = settings.NOISE_TOLERANCE if slow else settings.NEWTON_TOLERANCE
        if length < min(tolerance, attainable):
            return True
        if math.isnan(length) or (slow and not damped):
            return False
        for j in range(len(point)):
            if length >= 1:
                node[POINT, j] = point[j] + (node[POINT, j] - point[j]) / length
            point[j], node[TANGENT, j] = node[POINT, j], direction[j]
        previous = length
    return False


@kernel(*EQUATION_TYPES, VECTOR)
def linearise_native(
    address: int,
    inputs: Array,
    indices: Indices,
    columns: Indices,
    scales: Array,
    stretches: Array,
    outputs: Array,
    point: Array,
) -> Array:
    """The augmented Jacobian [G' | G] of `NativeEquations` at the coordinates `point`."""
    equations = NativeEquations(address, inputs, indices, columns, scales, stretches, outputs)
    augmented = np.empty((len(point) - 1, len(point) + 1))
    _linearise(equations, point, np.empty(len(point)), augmented)
    return augmented


@kernel(MATRIX, MATRIX)
def bordered_newton_step(augmented: Array, node: Array) -> float:
    """As `newton_step`, where Python has worked out `augmented` at the node's point."""
    size = node.shape[1]
    matrix, pivots = np.empty((size, size)), np.empty(size, np.int64)
    return _solve_bordered(augmented, node, matrix, pivots, np.empty(size))


@kernel(MATRIX, FLAG, REAL, *EQUATION_TYPES, *CALLBACK_TYPES)
def correct(
    node: Array,
    damped: bool,
    tolerance: float,
    address: int,
    inputs: Array,
    indices: Indices,
    columns: Indices,
    scales: Array,
    stretches: Array,
    outputs: Array,
    callback: int,
    is_answered: Flags,
    message: Array,
    numbers: Array,
) -> bool:
    """The kernel of `iterate`."""
    size = node.shape[1]
    corrector = Corrector(
        NativeEquations(address, inputs, indices, columns, scales, stretches, outputs),
        Callbacks(callback, is_answered, message, numbers),
        np.empty((size - 1, size + 1)),
        np.empty((size, size)),
        np.empty(size, np.int64),
        np.empty((3, size)),
    )
    return iterate(corrector, node, damped, tolerance)
