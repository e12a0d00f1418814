"""Finds the path of a control with the highest present value, and checks it by a run.

The method is in `fishdyn.management.control`. The states, catches and value in the answer are those
of the run, and only the control and the shadow prices are the optimiser's.
"""

from itertools import compress

import numpy as np

from fishdyn.analyses.optimal_harvest.checks import problem_of
from fishdyn.analyses.optimal_harvest.schema import Arc, OptimalHarvestRequest, OptimalHarvestResult
from fishdyn.analyses.optimal_harvest.summary import summarise, verdict_sentence
from fishdyn.analyses.outputs import outputs_along
from fishdyn.analyses.verdicts import verdict_of
from fishdyn.diagnostics import Diagnostics
from fishdyn.errors import InfeasibleError
from fishdyn.management.control.arcs import arcs_of
from fishdyn.management.control.collocation import Attempt
from fishdyn.management.control.outcome import judge_plan, loss_rule
from fishdyn.management.control.problem import Problem
from fishdyn.management.control.search import (
    ConstantRun,
    PlanSearch,
    constant_runs,
    with_effective_scale,
)
from fishdyn.management.control.verification import Verification, verify
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.presentation import wording
from fishdyn.presentation.failures import failure_of
from fishdyn.schemas.common import caveats
from fishdyn.systems.kinds import system_of

_DEPLETED = 0.01
"""A stock that ends under this share of its largest size gets a warning."""


@np.errstate(all="ignore")
def analyse(request: OptimalHarvestRequest) -> OptimalHarvestResult:
    problem = with_effective_scale(problem_of(request, Diagnostics()))
    system = problem.system
    runs = constant_runs(problem)
    guesses = [each for each in runs if each.run.outcome == Outcome.FINISHED]
    if not guesses:
        raise failure_of(system, runs[0].run)
    search = PlanSearch(problem, guesses)
    found = search.best()
    if not found.feasible:
        raise _infeasible(problem, guesses)
    checked = verify(problem, found, search.scales.money)
    if checked.run.outcome != Outcome.FINISHED:
        raise failure_of(system, checked.run)
    _warn(problem, found, checked)
    rule = loss_rule(problem, system_of(request.model, system.diagnostics))
    finding = judge_plan(rule, problem, found.plan, checked)
    sentence = verdict_sentence(rule, finding, problem)
    value = problem.present_value(checked.run)
    arcs = [Arc(**vars(each)) for each in arcs_of(problem, found.plan)]
    rows = (checked.at_edges + 0.0).tolist()  # Adding 0.0 turns -0.0 into 0.0.
    in_force = {"t": found.plan.times, problem.control: found.plan.control}
    costates = zip(system.model.equations, found.plan.costates.T, strict=False)
    return OptimalHarvestResult(
        summary=f"{sentence} {summarise(problem, value, arcs, checked.passed)}",
        verdict=verdict_of(rule, finding, sentence),
        warnings=caveats(system.diagnostics),
        t=found.plan.times.tolist(),
        control=(found.plan.control + 0.0).tolist(),
        states=dict(zip(system.states, rows, strict=False)),
        outputs=outputs_along(system, checked.at_edges[: system.size].T, in_force),
        catch=dict(zip(system.compiled.caught, rows[system.size :], strict=False)),
        shadow_prices={name: each.tolist() for name, each in costates if np.isfinite(each).all()},
        present_value=value,
        arcs=arcs,
        converged=checked.passed,
        error_estimate=min(checked.error, 1e300),  # JSON has no infinity.
    )


def _infeasible(problem: Problem, guesses: list[ConstantRun]) -> InfeasibleError:
    """The error that names the floor or final level which the constant controls miss by most."""
    system, misses, lowest = problem.system, [], guesses[0]
    if lowest.overdraft:
        name, time = lowest.overdraft
        detail = (
            f"Even {wording.setting(system, problem.control, lowest.level)} takes more of {name} "
            f"than there is at {wording.setting(system, 't', time)}, and no path within the range "
            "was found that does not. Allow a lower value."
        )
        return InfeasibleError.at(("range",), detail)
    guesses = [each for each in guesses if not each.overdraft]
    for field, targets in (("floor", problem.floors), ("final", problem.finals)):
        for name, target in targets.items():
            paths = [(problem.paths(each.attempt.plan)[name], each.level) for each in guesses]
            size, level = max((x.min() if field == "floor" else x[-1], u) for x, u in paths)
            misses.append(((target - size) / (abs(target) or 1), field, name, size, level))
    miss, field, name, size, level = max(misses)
    reach = "never falls under" if field == "floor" else "ends at"
    detail = (
        f"No path of {problem.control} within its range was found that meets every `floor` and "
        f"`final`. Of the constant values tried, {wording.setting(system, problem.control, level)} "
        f"does most for {name}, which then {reach} {wording.amount(system, name, size)}"
    )
    detail += "." if miss > 0 else ", but another condition fails."
    return InfeasibleError.at((field, name), detail + " Ask for less, or allow more time.")


def _warn(problem: Problem, found: Attempt, checked: Verification) -> None:
    system, control = problem.system, problem.control
    if checked.strays_from is not None:
        since = wording.setting(system, "t", checked.strays_from)
        detail = (
            f"From {since} on, a run with this control strays from the optimiser's path, by up to "
            f"{checked.error:.2g} of a stock's size or of the value. The states and the value "
            "shown are the run's, and may miss `floor` or `final`. The path may be unstable, so "
            "that only a control rule can hold it: try a shorter `t_end`."
        )
        system.diagnostics.warn("not_borne_out", detail)
    if not found.converged:
        detail = (
            "The optimiser did not converge, or lost to a simpler control, as one under which a "
            "stock dies out. This is the best path that was seen, and better ones are likely."
        )
        system.diagnostics.warn("not_converged", detail)
    if checked.chattering:
        detail = (
            f"It pays to switch {control} up and down in bursts. Shorter ones may pay more still, "
            "so that no path is the best, and their length here is only the optimiser's mesh."
        )
        system.diagnostics.warn("chattering", detail)
    paths = checked.run.values[: system.size]
    is_depleted = system.populations & (paths[:, -1] < _DEPLETED * paths.max(axis=1))
    if names := list(compress(system.model.equations, is_depleted)):
        subject = f"Each of {wording.listing(names)}" if len(names) > 1 else names[0]
        detail = (
            f"{subject} ends under {_DEPLETED:.0%} of its largest size. What is left at t_end "
            "counts for nothing here: to keep a stock, give it a `final` or a `floor`."
        )
        system.diagnostics.warn("depleted", detail)
