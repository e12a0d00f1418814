"""The difference between solutions at two tolerances, which estimates the coarser one's error."""

from fishdyn.numerics.integration.workspace import TINY
from fishdyn.numerics.kernels import FLAGS, MATRIX, REAL, Array, Flags, kernel


@kernel(MATRIX, MATRIX, FLAGS, REAL)
def compare(coarse: Array, fine: Array, populations: Flags, allowed: float) -> tuple[float, int]:
    """The largest relative difference, and the first column where one is over `allowed`, or -1.

    Both solutions have the shape (components, times), and `populations` flags the leading rows. A
    population's difference is relative to the larger of its two values. Any other component may
    pass through zero, so its scale is at least its largest size in `fine`. Finite values thus
    differ by at most 2. Where one is not finite, the difference is over any allowance and counts as
    1 towards the largest.
    """
    rows, columns = fine.shape
    largest = 0.0
    first_over = columns
    for i in range(rows):
        least_scale = TINY
        if i >= len(populations) or not populations[i]:
            for column in range(columns):
                least_scale = max(least_scale, abs(fine[i, column]))
        for column in range(columns):
            a, b = coarse[i, column], fine[i, column]
            difference = abs(a - b) / max(abs(a), abs(b), least_scale)
            if not difference <= allowed:
                first_over = min(first_over, column)
            largest = max(largest, difference if difference <= 2 else 1.0)
    return largest, first_over if first_over < columns else -1
