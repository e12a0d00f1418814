"""Finds the steady states that runs settle at, on whichever face they lie.

A web of n species has up to 2^n faces, and its stable states are on few of them. A run finds such a
face by itself: the stocks that keep falling are taken to be absent, and Gauss-Newton solves for the
others from where the run ended. This is our own heuristic.
"""

import numpy as np

from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array
from fishdyn.systems.sampling import scatter
from fishdyn.systems.steady.faces import Faces
from fishdyn.systems.steady.residual import INFINITESIMAL, natural_units
from fishdyn.systems.steady.roots import Root, roots_from, true_face

_FIRST_ROUND = 40.0
"""The length of a run's first round, in the system's slowest time scales."""
_ROUND_GROWTH = 6.0
"""Each further round is this many times as long as the one before."""
_MOST_ROUNDS = 7
"""Enough to see a stock die out that does so a million times slower than the slowest time scale."""
_SAMPLES = 33
"""The output times of a round."""
_TOLERANCE = 1e-6
"""The relative tolerance of a run, which only has to come near the root."""
_STEPS = 4_000
"""The most steps of a round. A run that keeps swinging uses them up, and is then given up."""
_FALLING = 0.7
"""A stock is dying out if its peak in a round's last quarter is under this share of that in the
quarter before."""
_SETTLED = 0.02
"""A run has settled once each stock that stays is this near a stable root, in natural units."""


def starting_states(faces: Faces, sizes: Array, scattered: int) -> Array:
    """Rows of states to run from: `initial`, or else the typical sizes, and some around that."""
    system = faces.residual.system
    first = system.initial_state() if system.has_initial else sizes
    centre = np.where(first == 0, sizes, abs(first))
    return np.vstack([first, scatter(scattered, centre, system.populations)])


def settled_roots(faces: Faces, value: float, sizes: Array, starts: Array) -> list[Root]:
    """The roots at which runs from the rows of `starts` settle, at one value of the parameter.

    A run that keeps swinging gives the root that its mean leads to, if any. Roots may repeat.
    """
    roots = (_settled_root(faces, value, sizes, start) for start in starts)
    return [root for root in roots if root is not None]


def _settled_root(faces: Faces, value: float, sizes: Array, state: Array) -> Root | None:
    residual = faces.residual
    system = residual.system.with_parameters({residual.parameter: value})
    inputs = residual.inputs(np.append(state, value))
    duration = _FIRST_ROUND * system.slowest_time_scale(inputs[None])
    root = None
    for _ in range(_MOST_ROUNDS):
        times = system.output_times(0.0, system.whole_steps(duration), _SAMPLES)
        run = system.run(state, times, _TOLERANCE, _STEPS)
        states = run.values[: system.size].T
        states = states[np.isfinite(states).all(axis=1)]
        if len(states) < 4:
            break
        state = states[-1]
        root = _root_ahead(faces, value, sizes, states[len(states) // 2 :]) or root
        if run.outcome != Outcome.FINISHED or (root and _has_settled(root, state, sizes)):
            break
        duration *= _ROUND_GROWTH
    return root


def _root_ahead(faces: Faces, value: float, sizes: Array, late: Array) -> Root | None:
    """The root that a run seems to be heading for, from the states in its second half."""
    populations = faces.residual.system.populations
    earlier, later = np.array_split(late, 2)
    least = np.where(populations, INFINITESIMAL * sizes, -np.inf)
    falling = later.max(axis=0) < np.maximum(_FALLING * earlier.max(axis=0), least)
    face = faces.closure(np.flatnonzero(~(populations & falling)).tolist())
    start = np.maximum(later.mean(axis=0), least)
    roots = roots_from(face, face.problem(value, sizes), start[None, face.present])
    return next((root for root in roots if true_face(faces, root, sizes) is face), None)


def _has_settled(root: Root, state: Array, sizes: Array) -> bool:
    face, residual = root.face, root.face.residual
    units = natural_units(root.point[:-1], sizes, residual.system.populations)
    if (abs(state - root.point[:-1]) > _SETTLED * units)[face.present].any():
        return False
    point = root.point + face.base_point
    return not (residual.growth_exponents(point[None], [np.arange(residual.size)]).real > 0).any()
