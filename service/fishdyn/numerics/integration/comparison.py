"""The difference between two runs, which estimates the error of the coarser."""

from fishdyn.numerics.integration.workspace import TINY
from fishdyn.numerics.kernels import FLAGS, MATRIX, REAL, Array, Flags, kernel


@kernel(MATRIX, MATRIX, FLAGS, REAL)
def compare(coarse: Array, fine: Array, populations: Flags, allowed: float) -> tuple[float, int]:
    """The largest relative difference, and the first column where it is over `allowed`, or -1.

    A population is measured against itself. What may pass through zero is measured against the
    largest size that it reaches.
    """
    rows, columns = fine.shape
    largest, first = 0.0, columns
    for i in range(rows):
        least = TINY
        if i >= len(populations) or not populations[i]:
            for column in range(columns):
                least = max(least, abs(fine[i, column]))
        for column in range(columns):
            a, b = coarse[i, column], fine[i, column]
            difference = abs(a - b) / max(abs(a), abs(b), least)
            if not difference <= allowed:
                first = min(first, column)
            largest = max(largest, difference if difference <= 2 else 1.0)
    return largest, first if first < columns else -1
