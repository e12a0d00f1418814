"""The final refinement of a periodic orbit, and the measurements of it that an answer gives."""

from copy import copy
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.arc_length import sample_evenly
from fishdyn.numerics.kernels import Array, Indices
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.orbits import floquet
from fishdyn.systems.orbits.extremes import FINE, Extremes, extremes_of, output_ranges
from fishdyn.systems.orbits.periodicity import solve_orbit
from fishdyn.systems.orbits.search import FoundOrbit
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap, WorkBudget
from fishdyn.terms import Stability

_FINAL_TOLERANCE = 3e-13
"""An orbit is solved for once more at this tolerance, about a thirtieth of the search's."""
_FINAL_BUDGET = 3e5
"""The work allowed for that. It is apart from the search's budget, which may be spent."""
_FINAL_ITERATIONS = 4
"""The Newton steps allowed for that. Few are needed, since it starts from a solution."""
_SMALLEST_ERROR = 1e-10
"""No smaller relative error is claimed, however little the refinement moved the orbit."""
_UNREFINED_ERROR = 1e-7
"""The relative error that is claimed if the refinement fails."""
_POINTS = 257
"""The most points with which one period is drawn."""
_SMALLEST_RANGE = 1e-6
"""In spacing those points, a state's range counts as at least this share of its typical size."""


class CycleDescription(NamedTuple):
    """One periodic orbit, measured."""

    period: float
    times: Array
    """Times from 0 to the period, closer together where the orbit moves fast. Or each step's."""
    states: Array
    """The state vector at each time. The first is at the shooting map's `origin_phase`."""
    extremes: Extremes
    output_ranges: Array
    """The lows of the model's outputs, and then their highs."""
    catches: Array
    """The catch of each caught stock over one period."""
    stability: Stability
    multipliers: list[complex]
    """The Floquet multipliers that could be measured, by falling modulus, trivial ones included."""
    judged_from_runs: Indices
    """The absent stocks, if they have no multipliers and runs showed whether they can invade."""
    error: float
    """An estimate of the relative error of the period and the states."""


def describe_cycle(found: FoundOrbit) -> CycleDescription:
    """Refines an orbit that a search has found, and measures it."""
    shooting = found.shooting
    orbit, error = _refine(shooting, found.orbit)
    extremes = extremes_of(shooting, orbit, FINE)
    origin = shooting.origin_phase(orbit, extremes.peak_phase)
    times, states = _path(shooting, orbit, origin, extremes)
    within = shooting.multipliers(orbit, shooting.linearise(orbit).by_state)
    parts = floquet.transverse_subdivisions(shooting, orbit)
    transverse = floquet.transverse_multipliers(shooting, orbit, parts)
    nontrivial = np.concatenate([within, transverse])
    if shooting.system.compiled.conserved:
        within = _own_multipliers(shooting, orbit)
    genuine = within if parts is None else np.concatenate([within, transverse])
    multipliers = [*genuine[np.isfinite(genuine)], *shooting.trivial_multipliers]
    return CycleDescription(
        period=orbit.period,
        times=times,
        states=states,
        extremes=extremes,
        output_ranges=output_ranges(shooting, orbit, FINE),
        catches=_catches(shooting, orbit),
        stability=floquet.stability(nontrivial),
        multipliers=sorted(multipliers, key=abs, reverse=True),
        judged_from_runs=shooting.absent if parts is None else np.empty(0, np.int64),
        error=error,
    )


def _own_multipliers(shooting: ShootingMap, orbit: Orbit) -> Complexes:
    """The multipliers within the face, with any conserved totals left free. Each then has a 1."""
    free = copy(shooting)
    free.system = shooting.system.own_equations()
    return free.multipliers(orbit, free.linearise(orbit).by_state)


def _path(
    shooting: ShootingMap, orbit: Orbit, origin: float, extremes: Extremes
) -> tuple[Array, Array]:
    """The times from the phase `origin` at which an answer gives the orbit, and its states then."""
    if len(phases := shooting.step_phases(orbit)):
        states = np.roll(shooting.sample(orbit, phases), -round(origin * len(phases)), axis=0)
    else:
        phases, states = sample_evenly(
            lambda phases: shooting.sample(orbit, (origin + phases) % 1),
            np.linspace(0, 1, _POINTS),
            np.maximum(extremes.highs - extremes.lows, _SMALLEST_RANGE * shooting.sizes),
            _POINTS,
        )
    return shooting.system.step_times(phases * orbit.period), states


def _refine(shooting: ShootingMap, orbit: Orbit) -> tuple[Orbit, float]:
    """The orbit at a tighter tolerance, and as its error the distance by which that moved it."""
    finer = copy(shooting)
    finer.tolerance = _FINAL_TOLERANCE
    finer.budget = WorkBudget(_FINAL_BUDGET)
    refined = solve_orbit(finer, orbit, _FINAL_ITERATIONS)
    if refined is None:
        return orbit, _UNREFINED_ERROR
    moved = abs(refined.coordinates - orbit.coordinates).max()
    return refined, max(moved, abs(refined.period / orbit.period - 1), _SMALLEST_ERROR)


def _catches(shooting: ShootingMap, orbit: Orbit) -> Array:
    """The catches over one period, summed over the segments. A run gives them after its states."""
    runs = shooting.run_segments(orbit)
    totals: Array = runs.values[:, shooting.system.size :, 0].sum(axis=0)
    return totals
