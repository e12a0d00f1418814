"""What the theory of optimal control needs to know of a system's time: flowing, or in steps.

The states x change at the rate f(x, u) under a control u. In a map, f is the change in one step.
H = profit + λ · f is the current-value Hamiltonian, and δ is the continuous rate of discount.

Bittanti, S., Fronza, G. and Guardabassi, G. (1973). Periodic control: a frequency domain approach.
IEEE Transactions on Automatic Control 18(1), 33-38.
Kelley, H. J. (1964). A second variation test for singular extremals. AIAA Journal 2(8), 1380-1382.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from fishdyn.numerics.kernels import Array

_NEGLIGIBLE = 1e-7
"""A second-order quantity under this share of its terms' size is zero, and decides nothing."""
_ANGLES = np.linspace(0, math.pi, 129)
"""The frequencies, in radians a step, at which a swinging control is tried on a map."""
_BESIDE_POLE = 1e-6
"""Added to each frequency, since at that of a multiplier the response may be infinite."""


class ControlScheme(ABC):
    """How a path is cut into cells, and the conditions that an optimal steady state meets.

    The states have a value at each *node* of a cell: its start, and then its `points`. The
    polynomial through those values has the slope f at the `rate_nodes`.
    """

    points: ClassVar[tuple[float, ...]]
    """Where a cell has unknown states, as shares of its length. The last is its end."""
    rate_nodes: ClassVar[tuple[int, ...]]
    """The numbers of the nodes at which the equations and the profit are evaluated."""
    weights: ClassVar[tuple[float, ...]]
    """The share of the cell for which the profit at each of those counts."""
    is_divisible: ClassVar[bool]
    """Whether a cell can be split. If not, the cells are the system's own steps, nothing is
    approximated, and the stocks exist only at the edges, after any jumps."""

    @abstractmethod
    def interest(self, discount: float) -> float:
        """The return, for each unit of time, that a stock must yield to be worth keeping."""

    @abstractmethod
    def meets_second_order(self, jacobian: Array, hessian: Array, discount: float) -> bool:
        """Whether a steady state that meets the first-order conditions can be a maximum.

        `jacobian` is [f_x, f_u], and `hessian` has the second derivatives of H by (x, u).
        """


class ContinuousControl(ControlScheme):
    """A control that can change at any time. The cells are those of Radau IIA, of order 5."""

    points = ((4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1.0)
    rate_nodes = (1, 2, 3)
    weights = ((16 - math.sqrt(6)) / 36, (16 + math.sqrt(6)) / 36, 1 / 9)
    is_divisible = True

    def interest(self, discount: float) -> float:
        return discount

    def meets_second_order(self, jacobian: Array, hessian: Array, discount: float) -> bool:
        """The Legendre-Clebsch condition H_uu < 0, or Kelley's if H_uu is zero."""
        if abs(hessian[-1, -1]) > _NEGLIGIBLE * abs(hessian).max():
            return bool(hessian[-1, -1] < 0)
        return _meets_kelley(jacobian, hessian, discount)


class StepwiseControl(ControlScheme):
    """A control with one value for each step of a map, which is an explicit Euler step of 1."""

    points = (1.0,)
    rate_nodes = (0,)
    weights = (1.0,)
    is_divisible = False

    def interest(self, discount: float) -> float:
        return float(np.expm1(discount))

    def meets_second_order(self, jacobian: Array, hessian: Array, discount: float) -> bool:
        """Whether no small swing of the control adds profit, at any frequency.

        This is the Π test (Bittanti et al. 1973) in discrete time, with discounting. The second
        variation of the present value is Σ exp(-δ t) v_t' H'' v_t, where v is the deviation of
        (x, u). A deviation z^t of u moves the states by (z I - I - f_x)^-1 f_u z^t. By Parseval's
        theorem the sum is never positive exactly if

            Π(z) = v* H'' v ≤ 0,  with v = ((z I - I - f_x)^-1 f_u, 1),

        on the whole circle |z| = exp(δ / 2). Where Π is positive, pulse fishing with that frequency
        pays more. Π is tested on a grid, and at the angle of each multiplier, where it may peak.
        """
        identity = np.eye(len(jacobian))
        transition, f_u = identity + jacobian[:, :-1], jacobian[:, -1:]
        angles = np.append(_ANGLES, abs(np.angle(np.linalg.eigvals(transition)))) + _BESIDE_POLE
        circle = np.exp(discount / 2 + 1j * angles)
        responses = np.linalg.solve(circle[:, None, None] * identity - transition, f_u)[..., 0]
        deviations = np.column_stack([responses, np.ones(len(angles))])
        gains = (deviations.conj() @ hessian * deviations).sum(axis=1).real
        sizes = (abs(deviations) @ abs(hessian) * abs(deviations)).sum(axis=1)
        return bool((gains <= _NEGLIGIBLE * sizes).all())


def _meets_kelley(jacobian: Array, hessian: Array, discount: float) -> bool:
    """Whether a singular steady state, where H is linear in u, meets Kelley's condition.

    The control first appears in a time derivative of the switching function H_u of some even order
    2q. For a maximum, the generalised Legendre-Clebsch condition (Kelley 1964, for q = 1) is

        (-1)^q ∂/∂u [d^(2q)/dt^(2q) H_u] ≤ 0.

    To first order, deviations z of (x, λ) and v of u obey dz/dt = M z + b v, and H_u = c · z:

        M = | f_x    0           |     b = | f_u   |     c = | H_xu |
            | -H_xx  δ I - f_x^T |         | -H_xu |         | f_u  |

    So the derivative in the condition is c · M^(2q-1) b. The first q for which that is not
    negligible beside |c| · |M|^(2q-1) |b|, entry by entry, decides. If there is none, the
    condition holds.
    """
    size = len(jacobian)
    f_x, f_u = jacobian[:, :-1], jacobian[:, -1]
    h_xx, h_xu = hessian[:-1, :-1], hessian[:-1, -1]
    motion = np.block([[f_x, np.zeros((size, size))], [-h_xx, discount * np.eye(size) - f_x.T]])
    switching_gradient = np.append(h_xu, f_u)
    response = np.append(f_u, -h_xu)
    magnitude = abs(response)
    for q in range(1, size + 1):
        response, magnitude = motion @ response, abs(motion) @ magnitude
        if abs(switching_gradient @ response) > _NEGLIGIBLE * abs(switching_gradient) @ magnitude:
            return bool((-1) ** q * (switching_gradient @ response) < 0)
        response, magnitude = motion @ response, abs(motion) @ magnitude
    return True
