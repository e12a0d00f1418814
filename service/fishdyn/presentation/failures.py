"""Why a run could not be finished, as the error that says so."""

from fishdyn.errors import (
    Fault,
    FishdynError,
    StepBudgetError,
    UnboundedGrowthError,
    UndefinedRateError,
    json_pointer,
)
from fishdyn.numerics.integration.driver import Solution
from fishdyn.numerics.integration.workspace import HUGE, Outcome
from fishdyn.presentation import wording
from fishdyn.systems.system import System


def failure_of(system: System, solution: Solution) -> FishdynError:
    when = wording.setting(system, "t", solution.time)
    if solution.outcome == Outcome.ENDLESS:
        return _endless_pulse(system, solution.culprit, when)
    names = [*system.states, *(f"the catch of {name}" for name in system.compiled.caught)]
    name = names[solution.culprit] if solution.culprit < len(names) else "the profit"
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


def _endless_pulse(system: System, number: int, when: str) -> FishdynError:
    pulse = system.model.pulses[number]
    detail = (
        f"The pulse of {pulse.state} when {pulse.when} fires without end, or too often to list, by "
        f"{when}. It must move the stocks well clear of its condition, and of any other pulse's "
        "that undoes it. For a steady harvest above a level, use a `rule`."
    )
    return StepBudgetError(detail, [Fault(json_pointer(("model", "pulses", number)), detail)])
