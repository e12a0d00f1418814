"""Dense linear algebra for small systems, where a call of LAPACK would cost more than the work."""

import math

from fishdyn.numerics.kernels import Array, Indices, helper


@helper
def factorise(matrix: Array, pivots: Indices, size: int) -> float:
    """LU decomposition in place, with partial pivoting. Returns the sign of the determinant."""
    sign = 1.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivots[k] = best
        if best != k:
            sign = -sign
            for j in range(size):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        if matrix[k, k] < 0:
            sign = -sign
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                matrix[i, k] /= matrix[k, k]
                for j in range(k + 1, size):
                    matrix[i, j] -= matrix[i, k] * matrix[k, j]
    return sign


@helper
def substitute(factors: Array, pivots: Indices, size: int, vector: Array) -> None:
    """Solve in place with the result of `factorise`. A singular matrix gives NaN or infinity."""
    for k in range(size):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
    for i in range(size):
        for j in range(i):
            vector[i] -= factors[i, j] * vector[j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= factors[i, j] * vector[j]
        vector[i] /= factors[i, i]


@helper
def absorb_row(triangle: Array, row: Array, size: int) -> None:
    """Add one equation to a least-squares problem held as an upper triangle (Givens rotations).

    Column `size` of both is the right-hand side.
    """
    for k in range(size):
        if row[k] != 0:
            length = math.sqrt(triangle[k, k] ** 2 + row[k] ** 2)
            cosine, sine = triangle[k, k] / length, row[k] / length
            for j in range(k, size + 1):
                upper = triangle[k, j]
                triangle[k, j] = cosine * upper + sine * row[j]
                row[j] = cosine * row[j] - sine * upper


@helper
def solve_triangle(triangle: Array, size: int, solution: Array) -> None:
    """The solution of the least-squares problem that `absorb_row` built."""
    for i in range(size - 1, -1, -1):
        total = triangle[i, size]
        for j in range(i + 1, size):
            total -= triangle[i, j] * solution[j]
        solution[i] = total / triangle[i, i]
