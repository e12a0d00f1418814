"""Stability by experiment, for an equilibrium about which its Jacobian says nothing."""

import numpy as np

from fishdyn.dynamics.faces import scatter
from fishdyn.dynamics.field import Field, scaled
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array
from fishdyn.schemas.common import Stability

# In shares of each state's size: runs start this near, and have escaped when they are this far.
_START, _ESCAPED = 1e-6, 1e-2
# In units of the model's time scale. A cubic rate needs 1e12 to act at the starting distance.
_TIMES = np.geomspace(1e-3, 1e15, 145)
_BUDGET = 5_000
_TOLERANCE = 1e-10


def typical_rate(field: Field, point: Array, units: Array) -> float:
    """How fast things happen at states of about these sizes."""
    states = scatter(8, units, field.system.populations)[[0, 1, 3]]
    tables = field.tables(np.column_stack([states, np.full(len(states), point[-1])]))
    rates = abs(scaled(tables[..., : field.size], units)).max(axis=(1, 2))
    rates = rates[np.isfinite(rates) & (rates > 0)]
    return float(np.median(rates)) if len(rates) else 1.0


def stability_from_runs(field: Field, point: Array, units: Array) -> Stability:
    """Unstable if a run from nearby leaves, and stable if they all come nearer."""
    system, state = field.system, point[:-1]
    one_sided = system.populations & (state == 0)
    directions = np.vstack([np.eye(field.size), -np.eye(field.size)[~one_sided]])
    if field.size > 1:
        directions = np.vstack([directions, scatter(16, np.ones(field.size), one_sided)])
    times, inputs = _TIMES / typical_rate(field, point, units), field.inputs(point)
    verdicts: set[Stability] = set()
    for direction in directions:
        start = state + _START * units * direction / abs(direction).max()
        run = system.run(start, times, _TOLERANCE, inputs=inputs, budget=_BUDGET)
        distances = (abs(run.values[: field.size].T - state) / units).max(axis=1)
        distances = distances[np.isfinite(distances)]
        if run.outcome == Outcome.UNBOUNDED or (distances > _ESCAPED).any():
            if field.size > 1:
                return "unstable"
            verdicts.add("unstable")
        elif len(distances) and distances[-1] < _START / 10:
            verdicts.add("stable")
        else:
            verdicts.add("undetermined")
    if verdicts == {"stable", "unstable"}:
        return "semi_stable"
    return verdicts.pop() if len(verdicts) == 1 else "undetermined"
