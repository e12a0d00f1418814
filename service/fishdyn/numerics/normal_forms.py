"""What decides stability when an eigenvalue does not: the flow on the centre manifold."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from fishdyn.numerics.kernels import Array
from fishdyn.numerics.spectra import Complexes, eigenvectors

Form = Callable[..., Complexes]
"""The second derivative along two directions, or the third along three."""
Linearised = Callable[[Array], tuple[Array, Array, Array]]
"""From an offset to the rates, their Jacobian and their rounding errors there."""

# A Hopf point is located to about 1e-13, and the coefficient inherits that many times over.
_CANCELLATION = 1e-9
_OFFSETS = 4.0 ** np.arange(-15, 0)
_SIGNIFICANT, _CLEAR = 32.0, 1e5


class Lyapunov(NamedTuple):
    coefficient: float
    """Exactly 0 when it is zero within rounding."""
    eigenvector: Complexes
    """Of length 1. The coefficient grows with the square of its length."""


def first_lyapunov(jacobian: Array, frequency: float, form: Form) -> Lyapunov:
    """Kuznetsov's invariant formula at a Hopf point (Elements of Applied Bifurcation Theory)."""
    left, q = eigenvectors(jacobian, 1j * frequency)
    resonance = 2j * frequency * np.eye(len(q)) - jacobian
    try:
        mean = np.linalg.solve(jacobian, form(q, q.conj()))
        harmonic = np.linalg.solve(resonance, form(q, q))
    except np.linalg.LinAlgError:
        return Lyapunov(0.0, q)
    terms = np.array([form(q, q, q.conj()), -2 * form(q, mean), form(q.conj(), harmonic)])
    total, gross = float((terms @ left).sum().real), float((abs(terms) @ abs(left)).sum())
    certain = abs(total) > _CANCELLATION * (gross + 1e-4 * frequency) and math.isfinite(gross)
    return Lyapunov(total / (2 * frequency) if certain else 0.0, q)


class CentreLine:
    """The flow along the one direction of a zero eigenvalue, by Lyapunov-Schmidt reduction.

    At distance s along it, the other directions are relaxed until the rates are `speed` times the
    eigenvector. No Taylor series is cut off, so a root of any multiplicity is handled alike.
    """

    def __init__(self, linearised: Linearised, jacobian: Array, eigenvalue: float) -> None:
        self._linearised = linearised
        left, right = eigenvectors(jacobian, eigenvalue)
        self._left, self.direction = left.real, right.real

    def _at(self, distance: float) -> tuple[Array, float]:
        """The offset of the line, and the speed there in units of its rounding error."""
        offset, size = distance * self.direction, len(self.direction)
        bordered = np.zeros((size + 1, size + 1))
        bordered[:size, size], bordered[size, :size] = -self.direction, self._left
        for _ in range(6):
            rates, bordered[:size, :size], noise = self._linearised(offset)
            try:
                solution = np.linalg.solve(bordered, np.append(-rates, 0.0))
            except np.linalg.LinAlgError:
                return offset, math.nan
            offset = offset + solution[:size]
        return offset, float(solution[size]) / (float(abs(self._left) @ noise) + 1e-300)

    def _first_past(self, side: int, level: float) -> float | None:
        distances = (side * float(distance) for distance in _OFFSETS)
        return next((each for each in distances if abs(self._at(each)[1]) > level), None)

    def attracts(self, side: int) -> bool | None:
        """Whether the flow on this side (1 or -1) is inward. None if there is no flow."""
        distance = self._first_past(side, _SIGNIFICANT)
        return None if distance is None else self._at(distance)[1] * side < 0

    def middle(self) -> Array:
        """The offset of a multiple root: halfway between where the flow gets clear of rounding."""
        edges = []
        for side in (-1, 1):
            outer = self._first_past(side, _CLEAR)
            if outer is None or not abs(self._at(0.0)[1]) < _CLEAR:
                return 0 * self.direction
            edges.append(brentq(lambda s: abs(self._at(s)[1]) - _CLEAR, 0, outer, xtol=1e-14))
        offset, speed = self._at(sum(edges) / 2)
        return offset if abs(speed) <= _SIGNIFICANT else 0 * offset
