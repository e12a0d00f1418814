"""Traces the separatrices of a saddle: the branches of its stable and unstable manifolds.

At the saddle each manifold is tangent to an eigenvector. A branch is the run from a point just off
the saddle along that eigenvector: forwards in time for the unstable manifold, and backwards for the
stable one. Either way, near the saddle other runs close in on it, so its start's error shrinks.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from fishdyn.dynamics.equilibria.classification import ClassifiedEquilibrium
from fishdyn.dynamics.portraits.sampling import sample_run
from fishdyn.numerics.kernels import Array
from fishdyn.numerics.spectra import eigenvectors
from fishdyn.systems.steady.residual import scaled
from fishdyn.systems.system import System

_OFF_SADDLE = 1e-6
"""How far from its saddle a branch starts, as a share of the window. The start is off the manifold
by about the square of this."""
_ROUNDING_COMPONENT = 1e-12
"""A smaller component of an eigenvector is set to zero, so that a branch on an axis stays there."""
_SURROUNDINGS = 2
"""How many windows beyond each edge a branch is followed, since it may come back."""


def separatrices(
    system: System, saddle: ClassifiedEquilibrium, window: Array, duration: float
) -> Iterator[tuple[Literal["stable", "unstable"], Array]]:
    """Yields for each branch which manifold it is of, and its states from the saddle outwards.

    A branch is followed for `duration`, plus the time in which its offset would grow to a window's
    size at the eigenvalue's rate. It ends sooner if it leaves the window's surroundings or loses a
    stock. One that would start with a negative population is left out. Nothing is yielded for an
    equilibrium that is not a saddle.
    """
    if saddle.type != "saddle" or saddle.jacobian is None or saddle.exponents is None:
        return
    units = np.ptp(window, axis=1)
    surroundings = window + np.outer(units, [-_SURROUNDINGS, _SURROUNDINGS])
    # Adding 0.0 turns -0.0 into 0.0. The sign of a zero could decide that of an eigenvector.
    centre, matrix = saddle.point[:-1] + 0.0, scaled(saddle.jacobian + 0.0, units)
    for eigenvalue in saddle.exponents.real.tolist():
        outwards = system.reversed() if eigenvalue < 0 else system
        direction = eigenvectors(matrix, eigenvalue)[1].real
        direction[abs(direction) < _ROUNDING_COMPONENT] = 0.0
        length = duration - np.log(_OFF_SADDLE) / abs(eigenvalue)
        for start in centre + _OFF_SADDLE * units * np.array([direction, -direction]):
            if (start[system.populations] >= 0).all():
                _, states = sample_run(outwards, start, length, units, surroundings)
                yield "stable" if eigenvalue < 0 else "unstable", np.vstack([centre, states])
