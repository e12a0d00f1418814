"""The choice of an orbit's mesh points for multiple shooting.

A mesh starts out even in time, and a segment is halved while it magnifies a disturbance too much.
The rule is our own heuristic. It keeps Newton's method well conditioned on long, slow-fast and
strongly unstable orbits.
"""

import numpy as np

from fishdyn.numerics.kernels import Array
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap

FEWEST_MESH_POINTS = 10
"""The size of the even mesh. More points make each segment more nearly linear, and cost runs."""
CANDIDATES_PER_SEGMENT = 16
"""The candidates for new mesh points in each segment, which let it be halved four times."""
_MOST_UNKNOWNS = 320
"""Halving stops at this many coordinates in all, since a Newton step solves a dense system."""
_MOST_MAGNIFICATION = 20.0
"""A segment is halved while an entry of its Jacobian is larger than this."""

_EVEN_PHASES = np.arange(FEWEST_MESH_POINTS) / FEWEST_MESH_POINTS


def choose_mesh(shooting: ShootingMap, dense: Orbit) -> Orbit:
    """The orbit on a subset of the many mesh points of `dense`. The worst segments split first."""
    count, size = dense.coordinates.shape
    even = np.searchsorted(dense.phases, _EVEN_PHASES - 1e-9)  # Less a margin for rounding.
    chosen = np.unique(even.clip(max=count - 1))
    while True:
        orbit = dense._replace(phases=dense.phases[chosen], coordinates=dense.coordinates[chosen])
        jacobians = shooting.linearise(orbit).by_state
        magnification = np.nan_to_num(abs(jacobians).max(axis=(1, 2)), nan=np.inf)
        middles = (chosen + np.append(chosen[1:], count)) // 2
        most_cuts = max(_MOST_UNKNOWNS // size - len(chosen), 0)
        worst = np.argsort(-magnification, kind="stable")[:most_cuts]
        refined = np.union1d(chosen, middles[worst[magnification[worst] > _MOST_MAGNIFICATION]])
        if len(refined) == len(chosen) or shooting.budget.spent:
            return orbit
        chosen = refined


def remesh(shooting: ShootingMap, orbit: Orbit) -> Orbit:
    """The same orbit on a mesh that is chosen anew, or unchanged if it cannot be sampled.

    Where time moves in steps, the mesh is the shooting map's own, and stays.
    """
    if shooting.system.time_step:
        return orbit
    dense = shooting.subdivided(orbit, CANDIDATES_PER_SEGMENT)
    return choose_mesh(shooting, dense) if np.isfinite(dense.coordinates).all() else orbit


def ellipse(
    centre: Array, eigenvector: Complexes, radius: float, frequency: float, value: float = 0.0
) -> Orbit:
    """A guess at a small cycle round a focus, on the even mesh.

    It is centre + radius Re(v exp(i frequency t)), where v is the eigenvector of the eigenvalue
    with imaginary part `frequency`, scaled to a largest modulus of 1. All are in coordinates.
    """
    offsets = np.outer(np.exp(2j * np.pi * _EVEN_PHASES), eigenvector / abs(eigenvector).max()).real
    return Orbit(_EVEN_PHASES, centre + radius * offsets, 2 * np.pi / frequency, value)
