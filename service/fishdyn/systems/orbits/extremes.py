"""The lowest and highest value of each state, or of a definition, on a periodic orbit.

They are found by a grid search with successive refinement. That needs no derivative, so it also
finds an extreme at a corner or a jump.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.kernels import Array
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap

FINE = 3
"""The rounds of refinement for a cycle that is reported or compared with others."""
COARSE = 1
"""The rounds of refinement for each of the many orbits of a branch."""
_GRID_POINTS = 384
"""About the size of the first grid. A peak that is narrower than its spacing may be missed."""
_FEWEST_PER_SEGMENT = 4
"""The first grid has at least this many points in every segment."""
_REFINEMENT = 64
"""Each round divides the spacing by this, and so the error of a smooth extreme by about 4,000."""

_OFFSETS = np.linspace(-1, 1, 2 * _REFINEMENT + 1)


class Extremes(NamedTuple):
    """The range of every state over one period. It is zero for an absent stock."""

    lows: Array
    highs: Array
    peak_phase: float
    """About the phase at which the first present state is highest."""


def extremes_of(shooting: ShootingMap, orbit: Orbit, rounds: int) -> Extremes:
    """The range of every state, sought as the maxima of minus each state and then of each."""
    present = shooting.present
    columns = np.concatenate((present, present))
    signs = np.array([-1.0, 1.0]).repeat(len(present))
    best, phases = _maxima(shooting, orbit, rounds, lambda _, states: signs * states[:, columns])
    lows, highs = np.zeros((2, shooting.system.size))
    lows[present], highs[present] = (signs * best).reshape(2, -1)
    return Extremes(lows, highs, float(phases[len(present)]))


def lows_of(shooting: ShootingMap, orbit: Orbit, names: Sequence[str]) -> Array:
    """The lowest value of these states and definitions, with the seasons' values at each time."""

    def depths(phases: Array, states: Array) -> Array:
        return -shooting.system.quantities(names, shooting.inputs_along(orbit, phases, states))

    return -_maxima(shooting, orbit, FINE, depths)[0]


def output_ranges(shooting: ShootingMap, orbit: Orbit, rounds: int) -> Array:
    """The lowest and the highest value of each of the model's outputs: shape (2, outputs)."""
    names = shooting.system.output_names
    if not names:
        return np.empty((2, 0))

    def depths_and_heights(phases: Array, states: Array) -> Array:
        values = shooting.system.quantities(names, shooting.inputs_along(orbit, phases, states))
        return np.hstack([-values, values])

    best, _ = _maxima(shooting, orbit, rounds, depths_and_heights)
    return best.reshape(2, -1) * [[-1], [1]]


def _maxima(
    shooting: ShootingMap, orbit: Orbit, rounds: int, measure: Callable[[Array, Array], Array]
) -> tuple[Array, Array]:
    """The maximum of each column of `measure(phases, states)` round an orbit, and its phase.

    It searches a grid that includes the orbit's corners, and refines it round each maximum. NaN
    never wins.
    """
    if len(steps := shooting.step_phases(orbit)):  # They are all that there is to search.
        heights = np.fmax(measure(steps, shooting.sample(orbit, steps)), -np.inf)
        return heights.max(axis=0), steps[heights.argmax(axis=0)]
    parts = max(_GRID_POINTS // len(orbit.phases), _FEWEST_PER_SEGMENT)
    phases, states = shooting.sample_segments(orbit, parts)
    edges = shooting.corner_phases(orbit)
    if len(edges):
        phases, order = np.unique(np.concatenate([phases, edges]), return_index=True)
        states = np.vstack([states, shooting.sample(orbit, edges)])[order]
    heights = np.fmax(measure(phases, states), -np.inf)
    searches = np.arange(heights.shape[1])
    best = heights.max(axis=0)
    at_best = heights.argmax(axis=0)
    gaps = np.concatenate((phases[1:], [1.0])) - phases
    centres = phases[at_best]
    radii = np.maximum(gaps[at_best], gaps[at_best - 1])
    for _ in range(rounds):
        grids = centres[:, None] + radii[:, None] * _OFFSETS
        phases = grids.ravel() % 1
        measured = measure(phases, shooting.sample(orbit, phases)).reshape(*grids.shape, -1)
        heights = np.fmax(measured[searches, :, searches], -np.inf)
        best = np.maximum(best, heights.max(axis=1))
        centres = grids[searches, heights.argmax(axis=1)]
        radii /= _REFINEMENT
    return best, centres % 1


def signature_of(shooting: ShootingMap, orbit: Orbit, extremes: Extremes) -> Array:
    """A vector by which to compare orbits, whatever their meshes and their starting phases.

    It holds the coordinates of the lows and of the highs, and then the logarithm of the period.
    """
    coordinates = shooting.coordinates(np.array([extremes.lows, extremes.highs]))
    return np.append(coordinates.ravel(), np.log(orbit.period))
