"""The end of a branch of limit cycles at which the period becomes infinite.

Near such an end the cycles linger at an equilibrium, and the parameter p converges as the period T
grows (Kuznetsov 2004). For an orbit homoclinic to a saddle, p converges exponentially in T. If a
fold of equilibria appears on the cycle (a saddle-node on an invariant circle), the distance from p
to the fold is proportional to 1 / T^2. The homoclinic orbit is not solved for: our own heuristic
recognises the end from these laws.

Kuznetsov, Y. A. (2004). Elements of Applied Bifurcation Theory, 3rd edition. Springer.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.equilibria.classification import ClassifiedEquilibrium
from fishdyn.dynamics.equilibria.search import find_equilibria
from fishdyn.numerics.kernels import Array, Indices
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap

CONVERGED = 1e-8
"""The parameter has converged if it changes by under this share of its size while the period grows
by `_PERIOD_GROWTH`."""
NEARLY_CONVERGED = 1e-3
"""A looser share, for a fold, whose value is known, and for a branch that can go no further."""
_PERIOD_GROWTH = 1.15
"""The factor in the period over which the parameter's change is measured."""
_FOLD_LAW_TOLERANCE = 0.1
"""The relative error within which the approach to a fold must follow 1 / T^2."""
_PASSING_DISTANCE = 0.02
"""An orbit passes an equilibrium if it comes within this share of its own range in every state."""
_SMALLEST_RANGE = 1e-9
"""That range counts as at least this share of a state's typical size, as for an absent stock."""
_SAMPLES_PER_SEGMENT = 32
"""The points of each segment at which that distance is measured."""
_NO_SADDLE = ("focus", "node", "degenerate_node")


class LocatedEquilibrium(NamedTuple):
    """An equilibrium at which a branch of cycles ends, or a fold at which one may."""

    point: Array
    """The state vector, and then the parameter's value."""
    precision: float
    """The error of the parameter's value."""


def locate_end(
    shooting: ShootingMap,
    orbits: Sequence[Orbit],
    folds: Sequence[LocatedEquilibrium],
    unit: float,
    within: float,
) -> LocatedEquilibrium | None:
    """The equilibrium at which a branch ends, if the last of its `orbits` are near such an end.

    The parameter must have converged `within` this share of its size `unit`. For one of the known
    `folds`, `NEARLY_CONVERGED` is enough. A branch whose period does not grow has no such end.
    The last orbit must also pass that fold, or else an equilibrium that is neither node nor focus.
    In the second case the cycles tend to a loop of such saddles, and a part of that loop with every
    stock present must end at one of them. The error claimed is then three times the parameter's
    recent change, and at least `CONVERGED` times `unit`.
    """
    last = orbits[-1]
    shorter = [k for k, each in enumerate(orbits) if _PERIOD_GROWTH * each.period < last.period]
    if not (shorter and shooting.system.has_steady_states):
        return None
    recent = orbits[shorter[-1] :]
    change = float(np.ptp([each.value for each in recent]))
    approached = [fold for fold in folds if _obeys_fold_law(recent[0], last, fold.point[-1])]
    if not change < (NEARLY_CONVERGED if approached else within) * unit:
        return None
    states = shooting.sample_segments(last, _SAMPLES_PER_SEGMENT)[1]
    ranges = np.maximum(np.ptp(states, axis=0), _SMALLEST_RANGE * shooting.sizes)

    def is_passed(point: Array) -> bool:
        return bool((abs(states - point[:-1]) < _PASSING_DISTANCE * ranges).all(axis=1).any())

    for fold in approached:
        if is_passed(fold.point):
            return fold
    if not change < within * unit:
        return None
    assert shooting.parameter is not None
    system = shooting.system.with_parameters({shooting.parameter: last.value})
    residual = system.steady_residual(shooting.parameter)
    equilibria = find_equilibria(residual, shooting.sizes, {}, prove=False).equilibria
    # In a canard explosion the parameter all but stops too, while the cycles grow past a focus or
    # past saddles that they can never reach.
    saddles = [each for each in equilibria if each.type not in _NO_SADDLE and is_passed(each.point)]
    stocks = shooting.present[system.populations[shooting.present]]
    is_scarce = states[:, stocks] < _PASSING_DISTANCE * ranges[stocks]
    hugs_boundary = is_scarce.any(axis=1).all()
    if saddles and (hugs_boundary or any(_can_be_reached(each, stocks) for each in saddles)):
        return LocatedEquilibrium(saddles[0].point, max(3 * change, CONVERGED * unit))
    return None


def _can_be_reached(saddle: ClassifiedEquilibrium, stocks: Indices) -> bool:
    """Whether an orbit on which all these stocks are present can tend to a saddle.

    It cannot if those that are absent there grow when they are rare, as prey do at the origin.
    """
    absent = stocks[saddle.point[stocks] == 0]
    if saddle.jacobian is None or not len(absent):
        return True
    return bool(np.linalg.eigvals(saddle.jacobian[np.ix_(absent, absent)]).real.max() <= 0)


def _obeys_fold_law(earlier: Orbit, later: Orbit, fold_value: float) -> bool:
    """Whether (p - fold_value) T^2 is about the same for both orbits."""
    expected = (later.period / earlier.period) ** 2 * (later.value - fold_value)
    return math.isclose(earlier.value - fold_value, expected, rel_tol=_FOLD_LAW_TOLERANCE)
