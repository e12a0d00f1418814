"""Why a run could not be finished, as the error that says so."""

import numpy as np

from fishdyn.errors import (
    Fault,
    FishdynError,
    StepBudgetError,
    UnboundedGrowthError,
    UndefinedRateError,
    json_pointer,
)
from fishdyn.expressions.factoring import divisors_at_zero
from fishdyn.numerics.integration.driver import Solution
from fishdyn.numerics.integration.workspace import HUGE, Outcome
from fishdyn.presentation import wording
from fishdyn.systems.system import System

_SAME_MOMENT = 1e-9
"""A stock died out as the run failed if the two times agree to this share."""


def failure_of(system: System, solution: Solution) -> FishdynError:
    when = wording.setting(system, "t", solution.time)
    if solution.outcome == Outcome.ENDLESS:
        return _endless_pulse(system, solution.culprit, when)
    names = [*system.states, *(f"the catch of {name}" for name in system.compiled.caught)]
    name = names[solution.culprit] if solution.culprit < len(names) else "the profit"
    is_the_rates_fault = solution.outcome in (Outcome.UNBOUNDED, Outcome.UNDEFINED)
    if is_the_rates_fault and (lost := _lost_divisors(system, solution)):
        return _division_by_lost(system, name, lost)
    if solution.outcome == Outcome.UNBOUNDED:
        return UnboundedGrowthError(
            f"{name} grows without bound, or past {HUGE:g}, by {when}. Check the signs in its "
            "equation, give it a limiting term, or end the run earlier."
        )
    if solution.outcome == Outcome.UNDEFINED:
        what = (
            "The equation of {}, or a pulse or rule for it,"
            if system.recurring_events
            else "The equation of {}"
        )
        return UndefinedRateError(
            f"{what.format(name)} has no finite value at or just after {when}. Look for a division "
            "by zero, an overflow, or a root, power or logarithm of a negative number."
        )
    if solution.outcome == Outcome.CHATTER:
        return StepBudgetError(
            f"At {when} several step() or conditions switch on and off without end, and together "
            "they define no one motion. Replace one with a steep ramp, such as "
            "min(1, max(0, u/width))."
        )
    return StepBudgetError(
        f"With all the steps that it may take, {solution.steps}, the run only reached {when}. "
        "Shorten it, and check for very fast oscillations"
        + (", or a pulse that fires very often." if system.compiled.conditions else ".")
    )


def _lost_divisors(system: System, solution: Solution) -> dict[int, float]:
    """The stocks whose dying out left the culprit's rate with no value, and when each died out."""
    compiled = system.compiled
    finite = np.isfinite(solution.values[: system.size]).all(axis=0)
    last_seen = solution.values[: system.size, finite][:, -1:]
    just_now = solution.time - system.time_step - _SAME_MOMENT * abs(solution.time)
    lost = {
        int(state): time
        for state, time in solution.extinctions.tolist()
        if time >= just_now or (last_seen[int(state)] == 0).any()
    }
    nodes = {compiled.inputs[state]: state for state in lost}
    divisors = divisors_at_zero(compiled.graph, compiled.outputs[solution.culprit], nodes)
    return {nodes[node]: lost[nodes[node]] for node in divisors}


def _division_by_lost(system: System, name: str, lost: dict[int, float]) -> FishdynError:
    stocks = [system.states[state] for state in lost]
    deaths = wording.listing(
        f"{stock} dies out at {wording.setting(system, 't', time)}"
        for stock, time in zip(stocks, lost.values(), strict=True)
    )
    return UndefinedRateError(
        f"{deaths}. The equation of {name} then has no finite value, since it divides by "
        f"{wording.listing(stocks)} or takes a logarithm or a negative power of zero. End the run "
        f"earlier, or write a term that holds with no {stocks[-1]}, such as 1/({stocks[-1]} + c)."
    )


def _endless_pulse(system: System, number: int, when: str) -> FishdynError:
    pulse = system.model.pulses[number]
    detail = (
        f"The pulse of {pulse.state} when {pulse.when} fires without end, or too often to list, by "
        f"{when}. It must move the stocks well clear of its condition, and of any other pulse's "
        "that undoes it. For a steady harvest above a level, use a `rule`."
    )
    return StepBudgetError(detail, [Fault(json_pointer(("model", "pulses", number)), detail)])
