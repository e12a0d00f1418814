"""Judges stability from runs that start near an equilibrium, where linearisation cannot.

That is so if it has no Jacobian, or several zero eigenvalues. The method is our own heuristic: it
tries a few directions for a limited time, and proves nothing. Distances are in the states' natural
units, and by the state that is furthest off.
"""

import numpy as np

from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array
from fishdyn.systems.sampling import scatter
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.terms import Stability

_PERTURBATION = 1e-6
"""The distance at which a run starts. It is well above the tolerance of the runs."""
_ESCAPED = 1e-2
"""The distance at which a run has left the equilibrium."""
_TINY_PERTURBATION = 1e-110
"""The distance at which a run starts from a state of zero, in a second test. Beside zero there is
no rounding, so this can be nearer than any other equilibrium that the search finds. A cubic rate
underflows there, and shows no motion."""
_SCATTERED_DIRECTIONS = 16
"""The directions that are tried besides the axes. Each costs a run."""
_TIMES = np.geomspace(1e-3, 1e15, 145)
"""The output times, in units of one over the model's typical rate. A rate that is cubic in the
distance needs 1e12 of them to act at `_PERTURBATION`."""
_TOLERANCE = 1e-10
"""The relative tolerance of a run."""
_STEP_BUDGET = 5_000
"""The most steps of a run. One that uses them up is judged by how far it got."""


def stability_from_runs(residual: SteadyResidual, point: Array, units: Array) -> Stability:
    """Judges the stability of `point`, which is the states and then the parameter.

    It is unstable if a run escapes, or if a tiny absent stock grows tenfold. Otherwise it is stable
    if all runs end ten times nearer, and else undetermined.
    """
    if residual.size == 1 and not residual.can_overshoot:
        return _stability_of_one_state(residual, point, float(units[0]))
    system = residual.system.with_parameters({residual.parameter: point[-1]})
    state, ones, axes = point[:-1], np.ones(system.size), np.eye(system.size)
    absent = system.populations & (state == 0)
    times = _TIMES / residual.typical_rate(point, units)

    def distances(offset: Array) -> Array:
        """Each state's distance from the equilibrium, in a row for each time that the run reached.

        A run that grows without bound gets a last row of ones, which counts as an escape.
        """
        run = system.run(state + units * offset, times, _TOLERANCE, _STEP_BUDGET)
        gaps = abs(run.values[: system.size].T - state) / units
        reached = np.vstack([abs(offset), gaps[np.isfinite(gaps).all(axis=1)]])
        return np.vstack([reached, ones]) if run.outcome == Outcome.UNBOUNDED else reached

    all_return = True
    for direction in (*axes, *-axes[~absent], *scatter(_SCATTERED_DIRECTIONS, ones, absent)):
        gaps = distances(_PERTURBATION * direction / abs(direction).max())
        if gaps.max() > _ESCAPED:
            return "unstable"
        all_return &= gaps[-1].max() < _PERTURBATION / 10
    # Those runs may have come to another equilibrium, with stocks that are tiny but not zero.
    for axis in axes[absent]:
        if distances(_TINY_PERTURBATION * axis)[-1, absent].max() > 10 * _TINY_PERTURBATION:
            return "unstable"
    return "stable" if all_return else "undetermined"


def stability_from_sides(attracts: set[bool | None]) -> Stability:
    """The stability of a point on a line, from whether it attracts on each side that counts.

    None stands for a side on which no motion could be seen.
    """
    if not attracts or None in attracts:
        return "undetermined"
    if len(attracts) == 2:
        return "semi_stable"
    return "stable" if True in attracts else "unstable"


def _stability_of_one_state(residual: SteadyResidual, point: Array, unit: float) -> Stability:
    """Judges by the sign of the rate on each side, since a single state just moves that way."""
    sides = np.array([1.0] if point[0] == 0 and residual.system.populations[0] else [1.0, -1.0])
    distance = _TINY_PERTURBATION if point[0] == 0 else _PERTURBATION
    beside = point + np.outer(sides * unit * distance, [1, 0])
    outward = sides * residual.linearise(beside)[:, 0, -1]  # The last column is the rate.
    defined = outward[~np.isnan(outward)].tolist()
    return stability_from_sides({None if rate == 0 else rate < 0 for rate in defined})
