"""The fixed points of a map x -> F(x), as the zeros of g(x) = F(x) - x, and their stability.

The *multipliers* m are the eigenvalues of dF/dx = I + dg/dx. A disturbance varies as m^t, so the
growth exponents are log m. Their real part is log |m|, and their imaginary part is the angle by
which the disturbance turns in a step: π for a negative multiplier, which changes its sign.
"""

import math
from collections.abc import Sequence

import numpy as np

from fishdyn.numerics.kernels import Array, Indices
from fishdyn.numerics.normal_forms import Lyapunov, MultilinearForm
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.maps.normal_forms import flip_coefficient, torus_coefficient
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.terms import Cause

_LEAST_TESTED = math.log(1e-2)
"""Along a branch, exponents are cut off at this real part. That of a multiplier which passes
through zero would dip to minus infinity, and be searched in vain for crossings."""
_HALF_TURN_SLACK = 1e-6
"""An angle within this of π is that of a real multiplier. Rounding can split a double one."""
_SMALL_MULTIPLIER = 0.5
"""Under this size a multiplier's error is not made relative. That it decays is clear already."""


class MapResidual(SteadyResidual):
    """The residual of a map. The compiled model's rates are F(x) - x already."""

    can_overshoot = True

    def growth_exponents(self, points: Array, blocks: Sequence[Indices]) -> Complexes:
        exponents = _logarithms(super().growth_exponents(points, blocks))
        exponents.real = np.maximum(exponents.real, _LEAST_TESTED)
        first = 0
        for block in blocks:
            columns = slice(first, first + len(block))
            exponents[:, columns] = -np.sort(-exponents[:, columns])
            first = columns.stop
        return exponents

    def bounded_exponents(
        self, points: Array, jacobians: Array, errors: Array, block: Indices
    ) -> tuple[Complexes, Array]:
        """An error e of a multiplier m is one of e / |m| in its logarithm, to first order."""
        changes, bounds = super().bounded_exponents(points, jacobians, errors, block)
        changes.imag[abs(changes.imag) <= bounds] = 0.0
        changes[abs(1 + changes) + bounds <= np.minimum(2 * bounds, _SMALL_MULTIPLIER)] = -1.0
        exponents = _logarithms(changes)
        bounds = bounds / np.maximum(abs(1 + changes), _SMALL_MULTIPLIER)
        order = np.lexsort((-exponents.imag, -exponents.real))
        return np.take_along_axis(exponents, order, -1), np.take_along_axis(bounds, order, -1)

    def equation_jacobian(self, jacobian: Array) -> Array:
        return jacobian + np.eye(len(jacobian))

    def eigenvalues(self, exponents: Complexes) -> Complexes:
        """The multipliers."""
        sizes, angles = np.exp(exponents.real), exponents.imag
        sines = np.where(abs(angles) == math.pi, 0.0, np.sin(angles))
        multipliers: Complexes = sizes * (np.cos(angles) + 1j * sines)
        return multipliers

    def oscillatory_cause(self, frequency: float) -> Cause:
        """A period doubling at the multiplier -1, and else a torus (Neimark-Sacker) point."""
        return "period_doubling" if _is_half_turn(frequency) else "torus"

    def _normal_form(self, jacobian: Array, frequency: float, form: MultilinearForm) -> Lyapunov:
        matrix = self.equation_jacobian(jacobian)
        if _is_half_turn(frequency):
            return flip_coefficient(matrix, form)
        return torus_coefficient(matrix, frequency, form)


def _is_half_turn(angle: float) -> bool:
    return math.pi - angle < _HALF_TURN_SLACK


def _logarithms(changes: Complexes) -> Complexes:
    """log(1 + z) for the eigenvalues z of dg/dx, with all the digits of a small one.

    |1 + z|² is 1 + x (2 + x) + y², where z = x + iy.
    """
    x, y = changes.real, changes.imag + 0.0  # Adding 0.0 turns -0.0 into 0.0, whose angle is +π.
    logarithms = np.empty_like(changes)
    with np.errstate(all="ignore"):
        near_one = np.log1p(x * (2 + x) + y * y) / 2
        logarithms.real = np.where(abs(changes) < 0.5, near_one, np.log(abs(1 + changes)))
    logarithms.imag = np.arctan2(y, 1 + x)
    return logarithms
