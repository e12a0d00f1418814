"""The reference points that come from one recruit's lifetime yield Y(F) and spawning S(F).

    Fmax     The fishing mortality at which Y is highest
    F0.1     The lowest at which the slope of Y is a tenth of its slope at F = 0
    F40%     That at which S is 40% of S(0)
    Fcrash   That at which S falls to the least with which a stock of any size replaces itself

Each is bracketed on a logarithmic grid of F, and located by Brent's method.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from fishdyn.models.specification import PerRecruitNames
from fishdyn.numerics.kernels import Array, evaluate_many
from fishdyn.systems.system import System

_GRID = np.append(0.0, np.logspace(-6, 9, 301))
"""The mortalities that are tried, for a unit of time. Neighbours differ by 12%."""
_SLOPE_SHARE, _SPAWNER_SHARE = 0.1, 0.4
"""The shares that define F0.1 and F40%."""
_LEAST_PEAK = 1e-9
"""A peak must be this share higher than the yield at the end of the grid, or it is rounding."""
_DEPLETIONS = np.append(1e-100, np.logspace(-6, 0, 601))
"""The shares of the unfished stock that are tried. Without depensation the first needs least."""
_NOTHING = 1e-50
"""A need under this share of the largest tends to zero with the stock, as at a steepness of 1."""


class PerRecruitPoints(NamedTuple):
    """Each is None if there is none."""

    f_01: float | None
    f_max: float | None
    f_40: float | None
    f_crash: float | None


class Lifetime(NamedTuple):
    """What one recruit comes to, at each of some mortalities."""

    landings: Array
    spawners: Array
    landings_slope: Array


def lifetime(system: System, names: PerRecruitNames, mortalities: Array) -> Lifetime:
    """The curves per recruit, with every parameter constant whatever its rule or schedule."""
    compiled = system.compiled
    definitions = names.landings, names.spawners
    address = compiled.slopes_address(definitions, names.fishing)
    index, points = np.array([compiled.input_index[names.fishing]]), mortalities[:, None].copy()
    columns = evaluate_many(address, system.inputs, index, points, 2 * len(definitions)).T
    return Lifetime(*columns[: len(Lifetime._fields)])


def spawners_needed(system: System, names: PerRecruitNames, least_share: float = 0.0) -> float:
    """The least spawners per recruit that hold the stock at this share of unfished, or above it.

    It comes from the model's own recruitment, so it follows any override of that.
    """
    shares = np.maximum(_DEPLETIONS, least_share)
    definitions = names.replacement, names.depletion
    inputs = np.tile(system.inputs, (len(shares), 1))
    inputs[:, : system.size] = 1.0
    depletion = system.quantities(definitions, inputs[:1])[0, 1]
    inputs[:, : system.size] = shares[:, None] / depletion
    needed = system.quantities(definitions, inputs)[:, 0]
    least = float(np.fmin.reduce(needed))
    return 0.0 if least < _NOTHING * needed[-1] else least


def per_recruit_points(system: System, names: PerRecruitNames) -> PerRecruitPoints:
    on_grid, needed = lifetime(system, names, _GRID), spawners_needed(system, names)

    def at(mortality: float) -> Lifetime:
        return lifetime(system, names, np.array([mortality]))

    def falls_to_zero(excess: Callable[[Lifetime], Array]) -> list[float]:
        """Each mortality at which a function goes from above zero to below it."""
        signs = np.sign(np.nan_to_num(excess(on_grid)))
        grid, signs = _GRID[signs != 0], signs[signs != 0]
        return [
            brentq(
                lambda f: excess(at(f))[0],
                grid[k],
                grid[k + 1],
                xtol=1e-300,
                rtol=1e-14,
                maxiter=200,
            )
            for k in np.flatnonzero(signs[:-1] > signs[1:])
        ]

    def first(excess: Callable[[Lifetime], Array]) -> float | None:
        return min(falls_to_zero(excess), default=None)

    peaks = {at(f).landings[0]: f for f in falls_to_zero(lambda each: each.landings_slope)}
    highest = max(peaks, default=-np.inf)
    return PerRecruitPoints(
        f_01=first(lambda each: each.landings_slope - _SLOPE_SHARE * on_grid.landings_slope[0]),
        f_max=peaks[highest] if highest > (1 + _LEAST_PEAK) * on_grid.landings[-1] else None,
        f_40=first(lambda each: each.spawners - _SPAWNER_SHARE * on_grid.spawners[0]),
        f_crash=first(lambda each: each.spawners - needed),
    )
