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

    def _at(self, distance: float, unit: float = 0.0) -> tuple[Array, float]:
        """The offset of the line, and the speed there: in `unit`s, or in rounding errors."""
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
        return offset, float(solution[size]) / (unit or float(abs(self._left) @ noise) + 1e-300)

    def attracts(self, side: int) -> bool | None:
        """Whether the flow on this side (1 or -1) is inward. None if there is no flow."""
        speeds = (self._at(side * distance)[1] for distance in _OFFSETS)
        return next((speed * side < 0 for speed in speeds if abs(speed) > _SIGNIFICANT), None)

    def middle(self) -> Array:
        """The offset of a multiple root: halfway between where the flow gets clear of rounding."""
        unit = float(abs(self._left) @ self._linearised(0 * self.direction)[2])

        def excess(distance: float) -> float:
            return abs(self._at(distance, unit)[1]) - _CLEAR

        edges = []
        for side in (-1, 1):
            outer = next((each for each in side * _OFFSETS if excess(each) > 0), None)
            if outer is None or not (unit > 0 and excess(0.0) < 0):
                return 0 * self.direction
            edges.append(brentq(excess, 0, outer, xtol=1e-14, disp=False))
        offset, speed = self._at(sum(edges) / 2)
        return offset if abs(speed) <= _SIGNIFICANT else 0 * offset
