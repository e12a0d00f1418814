"""The equations of a periodic orbit on a mesh, and their solution by a damped Gauss-Newton method.

With mesh points x_0 ... x_(m-1) and the shooting map F_k over segment k, the *matching conditions*
are F_k(x_k) - x_(k+1) = 0, where x_m is x_0. If the period is an unknown, the kind of system adds a
phase condition to them. See `shooting_map` for the terms and the source.
"""

import math
from functools import lru_cache

import numpy as np

from fishdyn.numerics.kernels import Array, Indices
from fishdyn.systems.orbits.shooting_map import Linearisation, Orbit, ShootingMap

SMALLEST_AMPLITUDE = 1e-5
"""A limit cycle with a smaller amplitude, in coordinates, is taken to be an equilibrium."""
_ITERATIONS = 30
"""The default limit on Newton steps. Damping makes a poor guess need many."""
_RANK_CUTOFF = 1e-9
"""Singular values under this share of the largest are dropped from a step, so that it stays short
where orbits are not isolated."""
_LONGEST_PERIOD_STEP = 0.3
"""The most by which one step changes the logarithm of the period."""
_CONVERGED_STEP = 1e-7
"""The iteration ends with a step that moves no unknown by this much."""
_CONVERGED_RESIDUAL = 10
"""It also ends when no residual reaches this many times the tolerance of the runs."""
_ACCEPTED_RESIDUAL = 1e-8
"""Least squares may come to rest where there is no solution. The residual before the last step must
be under this, plus `_RESIDUAL_PER_STEP` times that step's length."""
_RESIDUAL_PER_STEP = 100
"""The largest residual that a step of length 1, in the maximum norm, is credited with removing."""
_RELATIVE_MISMATCH = 1e-5
"""The *mismatch* is the residual of a matching condition that the linearisation predicts after the
last step. It may be this share of the state's own size."""
_ABSOLUTE_MISMATCH = 1e-14
"""A mismatch in coordinates that is put down to rounding, however small the state."""


def matching_conditions(orbit: Orbit, linear: Linearisation, spare: int = 0) -> Array:
    """The augmented Jacobian of the matching conditions.

    For n coordinates in all, its shape is (n + spare, n + spare + 2). The columns are the mesh
    points' coordinates, `spare` more unknowns, the parameter and the residual. The spare rows and
    columns are zero, for the caller to fill in.
    """
    unknowns = orbit.coordinates.size
    rows = np.zeros((unknowns + spare, unknowns + spare + 2))
    own, following, block_rows, block_columns = _layout(*orbit.coordinates.shape)
    rows[block_rows, block_columns] = linear.by_state.ravel()
    rows[own, following] -= 1
    rows[:unknowns, -2] = linear.by_parameter.ravel()
    rows[:unknowns, -1] = linear.images.ravel() - orbit.coordinates.ravel()[following]
    return rows


@lru_cache
def _layout(count: int, size: int) -> tuple[Indices, Indices, Indices, Indices]:
    """Where the matching conditions have their entries, on `count` mesh points of `size` states.

    It gives each coordinate, the same one at the next mesh point, and the row and the column of
    each entry of the segments' Jacobians.
    """
    own = np.arange(count * size)
    blocks = own.reshape(count, size)
    return own, np.roll(own, -size), own.repeat(size), blocks.repeat(size, axis=0).ravel()


def solve_orbit(shooting: ShootingMap, orbit: Orbit, iterations: int = _ITERATIONS) -> Orbit | None:
    """The periodic orbit near the guess `orbit`, on the same mesh and at the same parameter value.

    Each step is the least-squares solution of least norm, so the method also converges to one of a
    continuous family of orbits. It is damped so that no unknown changes by more than 1, and its
    change in log(period) is then clipped. A step after which a run fails is halved, up to
    `shooting.most_backtracks` times in all. The result is None if the iteration fails, shrinks to
    an equilibrium, or spends the budget.
    """
    previous = orbit
    backtracks = 0
    size = orbit.coordinates.size
    for _ in range(iterations):
        rows = shooting.periodicity_equations(orbit)(orbit, shooting.linearise(orbit))
        jacobian, residuals = rows[:, :-2], rows[:, -1]
        if shooting.budget.spent:
            return None
        if not (np.isfinite(jacobian).all() and np.isfinite(residuals).all()):
            if previous is orbit or backtracks == shooting.most_backtracks:
                return None
            backtracks += 1
            orbit = orbit._replace(coordinates=(orbit.coordinates + previous.coordinates) / 2)
            continue
        previous = orbit
        step = np.linalg.lstsq(jacobian, -residuals, rcond=_RANK_CUTOFF)[0].astype(float)
        length = float(abs(step).max())
        step /= max(length, 1.0)
        period_steps = step[size:].clip(-_LONGEST_PERIOD_STEP, _LONGEST_PERIOD_STEP)
        orbit = orbit._replace(
            coordinates=orbit.coordinates + step[:size].reshape(orbit.coordinates.shape),
            period=shooting.period_from([orbit.period * math.exp(each) for each in period_steps]),
        )
        orbit = shooting.timed(orbit)
        if shooting.distance_to_equilibrium(orbit) < SMALLEST_AMPLITUDE:
            return None
        residual = abs(residuals).max()
        if length < _CONVERGED_STEP or residual < _CONVERGED_RESIDUAL * shooting.tolerance:
            is_solution = residual < _ACCEPTED_RESIDUAL + _RESIDUAL_PER_STEP * length
            mismatch = abs(jacobian @ step + residuals)[:size]
            return orbit if is_solution and _is_negligible(mismatch, shooting, orbit) else None
    return None


def _is_negligible(mismatch: Array, shooting: ShootingMap, orbit: Orbit) -> bool:
    """Whether the mismatch of each coordinate is small beside the size of its own state.

    A signed state may be far under its typical size, and then any path of it would seem to close.
    """
    populations = shooting.system.populations[shooting.present]
    sizes = np.where(populations, 1, abs(orbit.coordinates).max(axis=0))
    allowed = _RELATIVE_MISMATCH * sizes + _ABSOLUTE_MISMATCH
    return bool((mismatch.reshape(orbit.coordinates.shape) <= allowed).all())
