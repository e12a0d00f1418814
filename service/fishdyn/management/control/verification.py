"""Two checks of a plan that do not rely on the optimiser's own test of convergence.

The first is an ordinary run with the plan's control. It must reproduce the plan's states and value,
and keep above the floors between the edges too.

The second is Pontryagin's maximum principle. At each time an optimal control maximises the
current-value Hamiltonian

    H(u) = profit(x, u, t) + λ · f(x, u, t)

over its whole range, where λ are the costates. The optimiser only makes it a local maximum. Where
a distant control has a higher H, short bursts of that control add profit, and ever faster switching
(*chattering*) may add more still. The check is a necessary condition only. It tries a grid of
controls at the start of each cell, and says nothing of the control's effect on pulses. Nor
does it apply to a map, which has no bursts shorter than a step.
"""

from typing import NamedTuple

import numpy as np

from fishdyn.management.control import meshes
from fishdyn.management.control.collocation import Attempt
from fishdyn.management.control.problem import Plan, Problem
from fishdyn.numerics.integration.driver import Solution
from fishdyn.numerics.kernels import Array

TOLERANCE = 1e-4
"""The largest relative error, and the largest relative gain from bursts, in a plan that passes."""
_FLOOR_TOLERANCE = 0.01
"""The largest share of a positive floor by which a run may miss it. It matters for a floor so far
under the stock's size that `TOLERANCE` would let the stock be lost."""
_CHECKS_PER_CELL = 8
"""At how many times in each cell the run is compared with the floors."""
_TRIAL_CONTROLS = np.linspace(0, 1, 17)
"""The controls at which the Hamiltonian is evaluated, as shares of the way across the range."""
_DIFFERENCE_STEP = 1e-4
"""The share of the way to a trial control over which the Hamiltonian's slope is measured."""


class Verification(NamedTuple):
    """What the checks of a plan showed. If the run failed, the other fields mean nothing."""

    run: Solution
    """The run with the plan's control, with `_CHECKS_PER_CELL` outputs in a divisible cell."""
    at_edges: Array
    """The run's rows at the plan's own times."""
    error: float
    """The largest relative gap between run and plan, in a state or the value, or under a floor."""
    strays_from: float | None
    """The first time at which a state's gap is too large, or the start if only the value or a floor
    is missed. It is None if `error` is within the tolerance."""
    under_floor: list[str]
    """The states and definitions that the run takes under their floor, by more than the tolerance
    that lets a path ride it."""
    chattering: bool
    """Whether bursts of a distant control would add profit to a plan that has converged."""
    passed: bool
    """Whether the optimiser converged, and both checks agree with it."""


def verify(problem: Problem, found: Attempt, money_scale: float) -> Verification:
    """Applies both checks. Sums of money are measured against `money_scale`."""
    plan, size = found.plan, problem.system.size
    checks = _CHECKS_PER_CELL if problem.scheme.is_divisible else 1
    times = meshes.divided(plan.times, checks)
    run = problem.run(plan.times, plan.control, times)
    at_edges = run.values[:, ::checks]
    sizes = abs(plan.states).max(axis=0).clip(1e-300)
    state_gaps = (abs(at_edges[:size].T - plan.states) / sizes).max(axis=1)
    value_gap = abs(problem.present_value(run) - found.value) / max(money_scale, abs(found.value))
    as_run = plan._replace(times=times, control=plan.control_at(times), states=run.values[:size].T)
    shortfall, under_floor = _check_levels(problem, as_run, problem.sizes(plan))
    error = float(max(state_gaps.max(), value_gap, shortfall))
    strays_from = plan.times[(state_gaps > TOLERANCE).argmax()] if error > TOLERANCE else None
    may_chatter = found.converged and problem.scheme.is_divisible
    chattering = may_chatter and _gain_from_bursts(problem, plan) > TOLERANCE * money_scale
    passed = found.converged and error <= TOLERANCE and not chattering
    return Verification(run, at_edges, error, strays_from, under_floor, chattering, passed)


def _check_levels(
    problem: Problem, as_run: Plan, sizes: dict[str, float]
) -> tuple[float, list[str]]:
    """A run's largest shortfall as a share of `sizes`, and the names that it takes under a floor.

    A definition that has no value somewhere on the run counts as under its floor.
    """
    of_floors, of_finals = problem.shortfalls(as_run)
    shares = [gap / sizes[name] for gaps in (of_floors, of_finals) for name, gap in gaps.items()]
    under_floor = []
    for name, floor in problem.floors.items():
        allowed = min(TOLERANCE * sizes[name], _FLOOR_TOLERANCE * floor if floor > 0 else np.inf)
        if not of_floors[name] <= allowed:
            under_floor.append(name)
    return float(np.nan_to_num(shares, nan=np.inf).max(initial=0)), under_floor


def _gain_from_bursts(problem: Problem, plan: Plan) -> float:
    """The present value that bursts of a distant control would add, to first order.

    With u the plan's control, it is the discounted integral over the open seasons of

        max over trial controls v of  min(H(v) - H(u),  H(v) - H(u) - H'(u) (v - u)),  or 0.

    The second term, which is Weierstrass's excess function, counts only what is due to H bending
    upwards. So the gain is zero where H is linear or concave in the control, whatever the error of
    the costates.
    """
    times, control = plan.times[:-1], plan.control[:-1]
    planned = _hamiltonian(problem, plan, control)
    gains = np.zeros(len(times))
    for trial in problem.low + (problem.high - problem.low) * _TRIAL_CONTROLS:
        rise = _hamiltonian(problem, plan, np.full_like(control, trial)) - planned
        nudged = _hamiltonian(problem, plan, control + _DIFFERENCE_STEP * (trial - control))
        linear_rise = (nudged - planned) / _DIFFERENCE_STEP
        gains = np.fmax(gains, np.minimum(rise, rise - linear_rise))
    weights = np.diff(plan.times) * np.exp(-problem.valuation.discount * (times - times[0]))
    return float(gains @ np.where(problem.is_closed(times), 0.0, weights))


def _hamiltonian(problem: Problem, plan: Plan, control: Array) -> Array:
    """H at the start of each cell, with the plan's states and costates but this control."""
    system, size = problem.system, problem.system.size
    outputs = system.outputs(problem.inputs_at(plan.times[:-1], control, plan.states[:-1]))
    prices = problem.valuation.catch_prices(system)
    growth: Array = np.nansum(outputs[:, :size] * plan.costates[:-1], axis=1)
    revenue: Array = outputs[:, size : size + len(prices)] @ prices
    return growth + revenue - problem.valuation.cost * control
