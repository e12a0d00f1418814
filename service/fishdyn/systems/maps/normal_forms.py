"""Whether a fixed point attracts when a multiplier -1, or a complex pair, is on the unit circle.

The cubic term of the normal form decides (Kuznetsov 2004, chapter 5). A is the map's Jacobian, and
B and C are its second and third derivatives. q is the critical eigenvector, and p is the left one,
scaled so that p q = 1. Each coefficient has the sign of a first Lyapunov coefficient: it is
negative if the point attracts, and what is born there is then stable.

Kuznetsov, Y. A. (2004). Elements of Applied Bifurcation Theory, 3rd edition. Springer.
"""

import math

import numpy as np

from fishdyn.numerics.kernels import Array
from fishdyn.numerics.normal_forms import Lyapunov, MultilinearForm
from fishdyn.numerics.spectra import Complexes, eigenvectors

_CANCELLATION = 1e-9
"""A coefficient counts as zero if its terms cancel to this share of their sizes."""
_LEAST_TERM_SIZE = 1e-4
"""Added to those sizes, in case the terms are all rounding error."""
_STRONG_RESONANCES = (2 * math.pi / 3, math.pi / 2)
"""At these angles the normal form has further terms, and the coefficient decides nothing."""
_RESONANCE_WIDTH = 1e-6
"""An angle within this of one of them is taken to be it."""


def flip_coefficient(jacobian: Array, form: MultilinearForm) -> Lyapunov:
    """At the multiplier -1: -c, where c = p [C(q, q, q) + 3 B(q, (I - A)^-1 B(q, q))] / 6."""
    p, q = eigenvectors(jacobian, -1.0)
    mean = _solve(np.eye(len(q)) - jacobian, form(q, q))
    return Lyapunov(_certain_sum(-p / 6, [form(q, q, q), 3 * form(q, mean)]), q)


def torus_coefficient(jacobian: Array, angle: float, form: MultilinearForm) -> Lyapunov:
    """At the multiplier m = exp(i `angle`), with q* the conjugate of q:

    d = Re p [C(q, q, q*) + 2 B(q, (I - A)^-1 B(q, q*)) + B(q*, (m² I - A)^-1 B(q, q))] / (2m).
    """
    multiplier, identity = np.exp(1j * angle), np.eye(len(jacobian))
    p, q = eigenvectors(jacobian, multiplier)
    if any(abs(angle - each) < _RESONANCE_WIDTH for each in _STRONG_RESONANCES):
        return Lyapunov(0.0, q)
    mean = _solve(identity - jacobian, form(q, q.conj()))
    harmonic = _solve(multiplier**2 * identity - jacobian, form(q, q))
    terms = [form(q, q, q.conj()), 2 * form(q, mean), form(q.conj(), harmonic)]
    return Lyapunov(_certain_sum(p / (2 * multiplier), terms), q)


def _solve(matrix: Array | Complexes, vector: Complexes) -> Complexes:
    """The solution of a linear system, or NaN if it is singular."""
    try:
        return np.linalg.solve(matrix, vector).astype(complex)
    except np.linalg.LinAlgError:
        return np.full(len(vector), np.nan, complex)


def _certain_sum(weights: Complexes, terms: list[Complexes]) -> float:
    """The real part of the sum of `weights` times each term, or 0 if its sign is in doubt."""
    total = float((np.array(terms) @ weights).sum().real)
    sizes = float((abs(np.array(terms)) @ abs(weights)).sum()) + _LEAST_TERM_SIZE
    return total if abs(total) > _CANCELLATION * sizes else 0.0
