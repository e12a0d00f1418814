"""Necessary conditions for a steady state to be where an optimal harvest settles.

To maximise ∫ exp(-δ t) π(x, u) dt, with profit π and dx/dt = f(x, u), form the current-value
Hamiltonian H = π + λ · f. The costates λ are the shadow prices of the stocks. Pontryagin's maximum
principle asks that dλ/dt = δ λ - H_x, and that u maximise H. At a steady state, with the control
inside its range, that is

    λ (f_x - δ I) + π_x = 0,
    λ f_u + π_u = 0.

These are n + 1 linear equations in n costates. So they hold only where the *condition matrix*

    | f_x - δ I   f_u |
    | π_x         π_u |

is singular, with (λ, 1) as a left null vector. For one stock that is the golden rule of resource
economics (Clark 1990). A second-order condition then rules out some that are no maximum.

A map x -> x + f(x, u) has the same equations, with exp(δ) - 1 in place of δ. Its λ is the worth of
a unit of the *next* state in the money of this step, so its shadow prices are exp(δ) λ. The
system's `ControlScheme` supplies that rate, and the second-order condition.

Clark, C. W. (1990). Mathematical Bioeconomics: The Optimal Management of Renewable Resources,
2nd edition. Wiley.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.management.economics import Valuation
from fishdyn.management.yields import Yields, unit_rows
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.intervals.arithmetic import enclose_many
from fishdyn.numerics.kernels import Array

_DIFFERENCE_STEP = 1e-7
"""The step, in the curve's coordinates, of a difference that stands in for a second derivative."""
_COSTATE_TOLERANCE = 1e-6
"""The residual, as a share of the largest term, within which costates solve their equations."""


class Costates(NamedTuple):
    """The costates of a steady state."""

    values: Array
    """λ, the weight of each state's change in the Hamiltonian."""
    shadow_prices: Array
    """The worth of one more unit of each state."""
    switching: float
    """The switching function H_u, scaled. If it is positive, a higher control would pay."""


class SteadyOptimality:
    """Pontryagin's conditions along a curve of steady states, for one valuation."""

    def __init__(self, yields: Yields, valuation: Valuation) -> None:
        self.yields, self.curve, self.system = yields, yields.curve, yields.system
        self._weights = valuation.profit_weights(yields.system)
        self._discount = valuation.discount
        self._interest = self.system.control_scheme.interest(valuation.discount)
        self._residual = self.system.own_equations().steady_residual(self.curve.parameter)

    def _condition_matrices(self, points: Array) -> Array:
        """The condition matrix at each point, with derivatives by the curve's coordinates."""
        size = self.system.size
        dynamics = self._residual.linearise(points)[..., :-1]
        profit = self._weights @ self.yields.linearise(points)[..., :-1]
        rows = [dynamics - self._interest * np.eye(size, size + 1), profit[:, None]]
        return np.concatenate(rows, axis=1) * self.curve.scaling.slopes(points)[:, None]

    def singularity_test(self, nodes: Sequence[Node]) -> Array:
        """The test function that is zero where the condition matrix is singular.

        It is the smallest singular value of that matrix with rows of length 1, times the sign of
        the determinant. It has the determinant's zeros, but does not shrink with the matrix's size.
        """
        points = self.curve.points([node.point for node in nodes])
        matrices = np.nan_to_num(unit_rows(self._condition_matrices(points)))
        smallest = np.linalg.svd(matrices, compute_uv=False)[:, -1]
        return np.asarray(np.linalg.slogdet(matrices).sign * smallest)

    def costates(self, point: Array, *, at_bound: bool) -> Costates | None:
        """The costates by least squares, or None if no finite ones solve the equations.

        With the control `at_bound`, H_u need not be zero, and that equation is left out. `point` is
        (x, u) in the model's units.
        """
        matrix = self._condition_matrices(point[None])[0]
        if not np.isfinite(matrix).all():
            return None
        equations = slice(-1 if at_bound else None)
        norms = np.linalg.norm(matrix[:-1], axis=1)
        coefficients = (matrix[:-1].T / norms)[equations]
        prices = np.linalg.lstsq(coefficients, -matrix[-1, equations])[0] / norms
        terms = np.append(prices, 1.0)[:, None] * matrix
        residuals = terms.sum(axis=0) / (abs(terms).max() or 1.0)
        solved = abs(residuals[equations]).max() < _COSTATE_TOLERANCE
        shadow_prices = prices * np.exp(self._discount * self.system.time_step)
        return Costates(prices, shadow_prices, float(residuals[-1])) if solved else None

    def meets_second_order(self, point: Array, costates: Costates) -> bool:
        """Whether the scheme's second-order condition holds. It fails if it cannot be evaluated."""
        slopes = self.curve.scaling.slopes(point)
        hessian = self._hamiltonian_hessian(point, costates.values) * np.outer(slopes, slopes)
        jacobian = self._residual.linearise(point[None])[0, :, :-1]
        jacobian = jacobian * slopes / slopes[:-1, None]
        if not (np.isfinite(hessian).all() and np.isfinite(jacobian).all()):
            return False
        return self.system.control_scheme.meets_second_order(jacobian, hessian, self._discount)

    def _hamiltonian_hessian(self, point: Array, costates: Array) -> Array:
        """The second derivatives of H by (x, u).

        They are midpoints from the interval evaluator, which saves compiling them. One that has no
        value there, as that of |x|^1.5 has none at 0, is a difference of the first derivatives.
        """
        compiled = self.system.compiled
        weights = np.concatenate([costates, self._weights])
        indices = compiled.directions.start + np.arange(weights.size)
        tape = compiled.hamiltonian_hessian(self.yields.control_index)
        inputs = self._residual.inputs(point)
        bounds = enclose_many(*tape, inputs, indices, weights[None], weights[None])
        hessian = np.mean(bounds, axis=0).reshape(len(point), len(point))
        if np.isfinite(hessian).all():
            return np.asarray(hessian)
        steps = _DIFFERENCE_STEP * self.curve.scaling.slopes(point)
        points = np.vstack([point, point + np.diag(steps)])
        terms = [self._residual.linearise(points), self.yields.linearise(points)]
        gradients = weights @ np.concatenate(terms, axis=1)[..., :-1]
        differences = (gradients[1:] - gradients[0]) / steps[:, None]
        return np.asarray(np.where(np.isfinite(hessian), hessian, differences))
