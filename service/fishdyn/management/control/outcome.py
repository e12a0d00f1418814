"""Whether the stocks last under a plan, by the rule for a run that ends at a set time.

The rule is in `fishdyn.dynamics.persistence.loss`. This module measures the plan's run for it. An
optimal path often ends on a critical level, or rides a floor, and meets it only as closely as the
optimiser works. So a floor is judged with the verification's tolerance, and an end that is within
that tolerance of another outcome has no margin.
"""

import numpy as np

from fishdyn.dynamics.persistence.long_runs.efforts import THOROUGH
from fishdyn.dynamics.persistence.long_runs.rounds import Start
from fishdyn.dynamics.persistence.long_runs.runner import LongRunner
from fishdyn.dynamics.persistence.loss import EndOfRuns, Finding, LossRule
from fishdyn.management.control.problem import Plan, Problem
from fishdyn.management.control.verification import TOLERANCE, Verification
from fishdyn.numerics.kernels import Array, Flags
from fishdyn.systems.model_warnings import warn_of_negative_pulse
from fishdyn.systems.system import System

_SAMPLES = 256
"""The mean over a period is that of the stock at the middles of so many equal parts, or at each of
its steps if they are fewer."""


def loss_rule(problem: Problem, system: System) -> LossRule:
    """The rule for a problem. `system` is its model without the sums of money.

    A floor on something that the control sets at once, such as the rate of catch, protects no
    stock, and so does not take the place of the tenth.
    """
    floors = {n: x for n, x in problem.floors.items() if not problem.is_set_by_control(n)}
    return LossRule(system, floors, controls=[problem.control], start=Start(problem.start))


def judge_plan(rule: LossRule, problem: Problem, plan: Plan, checked: Verification) -> Finding:
    """The finding for a plan. Its `means` are the stocks' sizes at the very end."""
    if not rule.stocks:
        return Finding("unknown", "no_stocks")
    if checked.run.negative_jump >= 0:
        warn_of_negative_pulse(rule.system, checked.run.negative_jump)
        return Finding("unknown", "negative_pulse")
    paths = checked.run.values[: problem.system.size]
    # What a last batch leaves by the optimiser's error alone is nothing to recover from.
    is_emptied = problem.system.populations & (paths[:, -1] < TOLERANCE * paths.max(axis=1))
    last_states = np.where(is_emptied, 0.0, paths[:, -1])
    times = np.array([problem.start, problem.end])
    first, last = _sizes(rule, problem, plan, times, np.array([problem.initial, paths[:, -1]]))
    first_means, last_means = _period_means(rule, problem, plan) or (first, last)
    breached = np.array([name in checked.under_floor for name in rule.stocks])

    factors = 1 + TOLERANCE * np.array([[0.0], [-1.0], [1.0]])
    shape = len(factors), len(rule.stocks)
    ends = EndOfRuns(
        time=problem.end,
        states=dict(zip(problem.system.states, (factors * last_states).T, strict=True)),
        first_sizes=np.broadcast_to(first, shape),
        first_means=factors * first_means,
        last_means=factors * last_means,
        last_lows=np.broadcast_to(np.where(breached, -np.inf, np.inf), shape),
        breached=np.broadcast_to(breached, shape),
    )
    losses = rule.losses_at_end(ends, {}, THOROUGH)
    was_there = np.fmax(first, last_means) > 0
    losses["dies_out"] = losses["dies_out"] | (
        was_there & _doomed(rule, problem, plan, last_states)
    )
    loss, *beside = (
        rule.first_loss({kind: flags[row] for kind, flags in losses.items()})
        for row in range(len(factors))
    )
    if any((each is None) != (loss is None) for each in beside):
        finding = Finding("unknown", "no_margin")
    elif loss is None and np.isnan(rule.yardstick.means).any():
        finding = Finding("unknown", "undecided")
    else:
        finding = loss or Finding("persists", "no_loss")
    return rule.qualified(finding._replace(means=dict(zip(rule.stocks, last, strict=True))))


def _doomed(rule: LossRule, problem: Problem, plan: Plan, last_states: Array) -> Flags:
    """Which stocks are absent when unfished, and die out after the end whatever the control is.

    Neither the tenth nor recovery applies to such a stock. It may be a stocked pond, which lasts,
    but it may also have begun under its Allee level. The controls tried are the ends of the range
    and the plan's mean.
    """
    is_absent: Flags = rule.yardstick.means == 0
    if not is_absent.any():
        return is_absent
    mean = np.average(plan.control[:-1], weights=np.diff(plan.times))
    controls = {problem.control: np.array([problem.low, mean, problem.high])}
    runs = LongRunner(rule.system, rule.stocks, {}).run(
        {**rule.system.named(last_states), **controls},
        Start(problem.end, before_jumps=False),
        THOROUGH,
    )
    can_die = [name not in rule.system.model.signed for name in rule.stocks]
    doomed: Flags = is_absent & can_die & (runs.means == 0).all(axis=0)
    return doomed


def _period_means(rule: LossRule, problem: Problem, plan: Plan) -> tuple[Array, Array] | None:
    """The stocks' means over the first period and over the last, or None if there are no seasons.

    A run that is shorter than a period counts as one. In whole steps, the first period includes the
    start, and the last the end.
    """
    if not (period := problem.system.forcing_period):
        return None
    period = min(period, problem.end - problem.start)
    count = len(problem.system.output_times(0.0, period, _SAMPLES + 1)) - 1
    middles = period * (np.arange(count) + 0.5) / count
    offsets = np.array([problem.system.whole_steps(each) for each in middles])
    first = problem.start + offsets - problem.system.time_step
    wanted = np.concatenate([first, problem.end - period + offsets])
    times, order = np.unique(wanted, return_inverse=True)
    states = problem.run(plan.times, plan.control, times).values[: problem.system.size].T
    sizes = _sizes(rule, problem, plan, times, states)[order]
    return sizes[:count].mean(axis=0), sizes[count:].mean(axis=0)


def _sizes(rule: LossRule, problem: Problem, plan: Plan, times: Array, states: Array) -> Array:
    """The stocks at these times and states, with a row for each time."""
    inputs = problem.inputs_at(times, plan.control_at(times), states)
    return problem.system.quantities(rule.stocks, inputs)
