"""A starting guess for a map, by forward dynamic programming over a few values of the control.

Where a map is best fished in pulses, each rhythm of fishing and rest is a local optimum of its own,
and the optimiser stays in the one where it starts. This search compares them.

At each step, every path so far is continued with every trial control. The new paths are sorted into
bins by the worth of their stocks, at the mean shadow prices of an earlier plan, and only the most
profitable in each bin goes on. With one state that is Bellman's principle on a grid. With more it
is our own heuristic, since stocks of equal worth may differ.
"""

import numpy as np

from fishdyn.management.control.collocation import Attempt
from fishdyn.management.control.problem import Plan, Problem
from fishdyn.numerics.kernels import Array, Flags, Indices

_TRIAL_SHARES = np.linspace(0, 1, 11)
"""The trial controls, as shares of the way from the lower bound to the control's scale above it,
and to `_BEYOND_EARLIER`. The upper bound and the earlier plan's own value are tried too."""
_BEYOND_EARLIER = 1.5
"""So many times as far as the earlier plan's highest control, since the scale may be far off."""
_FEWEST_BINS, _MOST_BINS = 16, 1_000
_BINS_TIMES_STEPS_TIMES_STATES = 200_000
"""Between those two, the number of bins is set by this budget of work."""


def best_rhythm(problem: Problem, earlier: Plan, restart: Array | None = None) -> Attempt | None:
    """The best path on the mesh of an earlier plan, or None if none meets the levels.

    `restart` is as in `CollocationProgram`.
    """
    times, size = earlier.times, problem.system.size
    bins = _BINS_TIMES_STEPS_TIMES_STATES // (len(times) * size)
    bins = min(max(bins, _FEWEST_BINS), _MOST_BINS)
    prices = np.nan_to_num(abs(earlier.costates)).mean(axis=0)
    levels = _trial_controls(problem, earlier)
    arrivals, values = (problem.initial if restart is None else restart)[None], np.zeros(1)
    history, lead = [], 0.0
    for time, own, is_closed in zip(times, earlier.control, problem.is_closed(times), strict=True):
        is_restart = restart is not None and time == times[0]
        trials = np.append(levels, own)
        if is_closed or (is_restart and problem.sets_jumps_at(times[:1])[0]):
            trials = trials[-1:]
        parents = np.arange(len(values)).repeat(len(trials))
        control = np.tile(trials, len(values))
        inputs = problem.inputs_at(np.full(len(control), time), control, arrivals[parents])
        states, arrivals, profits = problem.run_one_step(inputs, opening=not is_restart)
        inputs[:, :size] = states
        values = values[parents] + profits
        allowed = np.flatnonzero(_is_allowed(problem, inputs, time) & np.isfinite(values))
        if not len(allowed):
            return None
        worth = arrivals[allowed] @ prices * (time < problem.end)
        factor = np.exp(-problem.valuation.discount * (time + 1 - problem.start))
        kept = allowed[_best_in_each_bin(worth, values[allowed] + factor * worth, bins)]
        history.append((parents[kept], control[kept], states[kept]))
        # Counting from the best value keeps the digits of profits that are heavily discounted.
        highest = values[kept].max()
        arrivals, values, lead = arrivals[kept], values[kept] - highest, lead + highest
    plan = Plan(times, np.empty(len(times)), np.empty((len(times), size)), earlier.costates)
    path = 0
    for edge, (parents, control, states) in reversed(list(enumerate(history))):
        plan.control[edge], plan.states[edge], path = control[path], states[path], parents[path]
    value = lead * np.exp(problem.valuation.discount * (times[0] - problem.start))
    return Attempt(plan, float(value), converged=False, feasible=True)


def _trial_controls(problem: Problem, earlier: Plan) -> Array:
    spans = [problem.control_scale, _BEYOND_EARLIER * (earlier.control.max() - problem.low)]
    offsets = np.outer(np.clip(spans, 0, problem.high - problem.low), _TRIAL_SHARES)
    return np.unique(np.append(problem.low + offsets, problem.high).clip(max=problem.high))


def _is_allowed(problem: Problem, inputs: Array, time: float) -> Flags:
    """Whether each row of inputs meets the levels, and takes no more than there is."""
    system, is_end = problem.system, time == problem.end
    allowed = np.ones(len(inputs), bool)
    for levels in [problem.floors, problem.finals] if is_end else [problem.floors]:
        allowed &= (system.quantities(list(levels), inputs) >= list(levels.values())).all(axis=1)
    if not is_end:
        next_states = (inputs[:, : system.size] + system.outputs(inputs)[:, : system.size]).T
        allowed &= (next_states[system.populations] >= 0).all(axis=0)
        allowed &= ~problem.overdraws(inputs).any(axis=1)
    return allowed


def _best_in_each_bin(positions: Array, merits: Array, bins: int) -> Indices:
    """The index of the highest merit in each of so many equal parts of the positions' range."""
    numbers = np.floor(bins * (positions - positions.min()) / (np.ptp(positions) or 1.0))
    best_first = np.argsort(-merits, kind="stable")
    return best_first[np.unique(numbers[best_first], return_index=True)[1]]
