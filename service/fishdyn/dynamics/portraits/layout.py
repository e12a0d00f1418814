"""Chooses what a portrait shows by default: its window, and its orbits' starts and duration.

All of these are our own heuristics. They decide how the picture looks, and not what is true in it.
"""

import numpy as np

from fishdyn.dynamics.equilibria.classification import ClassifiedEquilibrium
from fishdyn.dynamics.portraits.sampling import sample_run
from fishdyn.limits import SMALLEST
from fishdyn.numerics.kernels import Array
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.systems.system import System

_TYPICAL_TIMES = 20
"""The shortest duration, in units of one over the model's typical rate."""
_CYCLE_TURNS = 4
"""The periods of each cycle for which an orbit lasts at least."""
_E_FOLDINGS = 8
"""The e-foldings of each mode of an equilibrium for which it lasts: a factor of about 3,000."""
_SPIRAL_TURNS = 20
"""The turns that are enough for a mode that spirals, however slowly it grows or decays."""
_CENTRE_TURNS = 2
"""The turns that are enough for a mode that does neither."""
_MARGIN = 0.25
"""The space round what a window must show, as a share of its extent."""
_NO_EXTENT = 1e-9
"""An extent under this many typical sizes counts as none, and gets a margin of two such sizes."""
_EXCURSION = 10
"""An orbit has run away once it stays beyond this many times the largest feature or start."""
_RING_STARTS = 12
"""The default starts round the window."""
_RING_RADIUS = 0.46
"""They lie on a rectangle whose sides are this share of the window's away from the centre."""


def default_duration(
    residual: SteadyResidual,
    equilibria: list[ClassifiedEquilibrium],
    periods: list[float],
    sizes: Array,
) -> float:
    """A duration that shows the slowest mode of any equilibrium, but no endless spiralling.

    `periods` are those of the cycles, and `sizes` are the states' typical sizes.
    """
    times = [_TYPICAL_TIMES / residual.typical_rate(np.zeros(1), sizes)]
    times += [_CYCLE_TURNS * period for period in periods]
    spectra = [each.exponents for each in equilibria if each.exponents is not None]
    for value in (value for spectrum in spectra for value in spectrum if value != 0):
        turns = _CENTRE_TURNS if value.real == 0 else _SPIRAL_TURNS
        # A part that is zero makes its own time infinite, and so leaves the other.
        times.append(min(_E_FOLDINGS / abs(value.real), 2 * np.pi * turns / abs(value.imag)))
    return float(min(max(times), 1 / SMALLEST))


def default_window(
    system: System, features: list[Array], starts: Array, duration: float, sizes: Array
) -> Array:
    """A window that holds the states in `features`, the `starts`, and the first start's orbit.

    An orbit that runs away is held only until it does. A population's side begins at zero.
    """
    shown = [*features, *starts]
    if len(starts):
        reach = abs(np.array(shown)).max(axis=0)
        reach = np.where(reach > 0, reach, sizes)
        _, states = sample_run(system, starts[0], duration, reach)
        near = np.flatnonzero((abs(states) < _EXCURSION * reach).all(axis=1))
        shown += list(states[: near.max(initial=-1) + 1])
    points = np.array(shown or [0 * sizes])
    low, high = np.where(system.populations, 0.0, points.min(axis=0)), points.max(axis=0)
    margin = np.where(high - low > _NO_EXTENT * sizes, _MARGIN * (high - low), 2 * sizes)
    return np.column_stack([np.where(system.populations, 0.0, low - margin), high + margin])


def ring_of_starts(window: Array) -> Array:
    """Rows of states on a rectangle just inside the window, at equal angles from its centre."""
    angles = 2 * np.pi * (np.arange(_RING_STARTS) + 0.5) / _RING_STARTS
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    shares = 0.5 + _RING_RADIUS * directions / abs(directions).max(axis=1, keepdims=True)
    ring: Array = window[:, 0] + np.ptp(window, axis=1) * shares
    return ring


def cell_centres(window: Array, resolution: int) -> Array:
    """The centres of a square grid of cells, as rows in which the first state changes fastest."""
    shares = (np.arange(resolution) + 0.5) / resolution
    ticks = (low + (high - low) * shares for low, high in window)
    return np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 2)
