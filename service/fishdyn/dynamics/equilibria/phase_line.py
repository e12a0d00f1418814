"""The phase line of a model with one state: the intervals on which the state rises or falls.

The direction can change at an equilibrium, and also at a pole, a jump or an edge of the equation's
domain. The equilibria are given. The other changes are found from the sign of the rate on a
logarithmic grid and located by bisection, so two that lie between neighbouring points are missed.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.kernels import Array, Indices
from fishdyn.numerics.roots import WITHIN_ROUNDING
from fishdyn.systems.steady.residual import SteadyResidual, with_value
from fishdyn.terms import Trend

_GRID = np.unique(np.concatenate([np.geomspace(1e-12, 1e12, 193), np.geomspace(1e-2, 1e2, 257)]))
"""The states at which the sign is taken, in typical sizes: 8 to a decade, and 64 within two decades
of that size. The direction at the ends of the grid is taken to hold beyond them."""
_BISECTIONS = 60
"""Enough halvings to locate a change to the last digit."""
_SHORTEST_INTERVAL = 1e-14
"""An interval whose ends agree to this share is an effect of rounding, and is left out."""
_CLEAR_SIGN = 1e6
"""A smooth rate that is this many times its first-order rounding error needs no strict bound."""

_TRENDS: dict[int, Trend] = {-1: "decreasing", 0: "stationary", 1: "increasing", 2: "undefined"}
"""The trend for each value of `_signs`."""


class TrendInterval(NamedTuple):
    """An interval on which the state moves one way. Either end may be infinite."""

    low: float
    high: float
    trend: Trend


def phase_line(
    residual: SteadyResidual, size: float, roots: list[float], *, has_continuum: bool
) -> Iterator[TrendInterval]:
    """Yields the intervals in rising order.

    `size` is the state's typical size, and `roots` are the isolated equilibria. `has_continuum`
    says that the model has a whole interval of equilibria. Without one, a state whose rate is zero
    within rounding is skipped, unless that is so of all those between two roots.
    """
    is_population = residual.system.populations[0]
    between_roots = list(pairwise(sorted({0.0 if is_population else -math.inf, *roots, math.inf})))
    grid = size * (_GRID if is_population else np.concatenate([-_GRID, _GRID]))
    extra = [state for ends in between_roots for state in _inside(*ends, size)] if roots else []
    grid = np.sort(np.concatenate([grid, extra]), kind="stable")  # It is quick on a sorted run.
    all_signs = _signs(residual, grid)
    for low, high in between_roots:
        within = slice(grid.searchsorted(low, "right"), grid.searchsorted(high))
        states, signs = grid[within], all_signs[within]
        if not has_continuum and 0 < np.count_nonzero(signs) < len(signs):
            states, signs = states[signs != 0], signs[signs != 0]
        changes = (signs[1:] != signs[:-1]).nonzero()[0].tolist()
        ends = [low, *(_locate_change(residual, states[k], states[k + 1]) for k in changes), high]
        trends = [*signs[:1].tolist(), *(signs.item(k + 1) for k in changes)]
        for (start, end), sign in zip(pairwise(ends), trends, strict=False):
            if not math.isclose(start, end, rel_tol=_SHORTEST_INTERVAL):
                yield TrendInterval(start, end, _TRENDS[sign])


def _inside(low: float, high: float, size: float) -> list[float]:
    """A few states between neighbouring roots, or beyond the last, where the grid may have none."""
    if math.isfinite(high - low):
        return [low + (high - low) * share for share in (0.25, 0.5, 0.75)]
    return list(filter(math.isfinite, [low + abs(low) + size, high - abs(high) - size]))


def _signs(residual: SteadyResidual, states: Array) -> Indices:
    """The sign of the rate at each state, with 0 for zero within rounding and 2 for no value."""
    points = with_value(states[:, None], residual.value)
    rates = residual.linearise(points)[:, 0, -1]
    signs = np.where(np.isfinite(rates), np.sign(rates), 2).astype(int)
    doubtful = signs != 2
    if residual.system.compiled.is_smooth:
        doubtful &= ~(abs(rates) > _CLEAR_SIGN * residual.roundings(points)[:, 0])
    if doubtful.any():
        errors = residual.error_bounds(points[doubtful], 0.0)[:, 0, -1]
        signs[doubtful] *= ~(abs(rates[doubtful]) <= WITHIN_ROUNDING * errors)
    return signs


def _locate_change(residual: SteadyResidual, low: float, high: float) -> float:
    """Bisects for where the sign at `low` ends. If zero lies between, the change is put there."""
    if low < 0 < high:
        return 0.0
    sign = _signs(residual, np.array([low]))[0]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_before = _signs(residual, np.array([middle]))[0] == sign
        low, high = (middle, high) if is_before else (low, middle)
    return float(high)
