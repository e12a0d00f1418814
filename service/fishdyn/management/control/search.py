"""The search for the best plan: several starting guesses, and then ever finer meshes.

1. Runs with constant controls give the starting guesses and the scales of the unknowns.
2. The program of the first mesh is solved from up to three of them, and the best answer is kept.
   A map's is solved once more, from the guess of `rhythms`.
3. The mesh is refined and solved again from that answer, until no cell needs splitting or the
   budget of rounds or of cells is spent.
4. Discounting makes the far future too faint for the optimiser's tolerances. So the early part of
   the plan is kept, and the rest is solved again with profit discounted to where that part ends.
   By Bellman's principle of optimality, the tail of an optimal plan is optimal by itself.

The optimum is a local one. The choice of guesses is our own heuristic.
"""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from fishdyn.errors import InvalidInputError
from fishdyn.limits import SMALLEST
from fishdyn.management.control import meshes
from fishdyn.management.control.collocation import Attempt, CollocationProgram
from fishdyn.management.control.problem import Plan, Problem
from fishdyn.management.control.rhythms import best_rhythm
from fishdyn.management.control.transcription import Scales
from fishdyn.numerics.integration.driver import Solution
from fishdyn.numerics.kernels import Array

_CONSTANT_LEVELS = np.array([0, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1])
"""The constant controls to try, in units of the control's scale above its lower bound."""
_NO_EFFECT = 0.05
"""A control that changes no state by this share is too small to serve as the control's scale."""
_RETRY_PARTS = 4
"""If the best answer on the first mesh has not converged, its cells are split into this many."""
_REFINEMENTS = 6
"""The most rounds of mesh refinement, each of which costs a solve."""
_SMALLEST_RESCALING = 1e-3
"""The scale of money becomes the first plan's revenue, but at least this share of the old one."""
_CLEARLY_WORSE = 1e-4
"""A plan loses to a guess if it earns less by this share of the scale of money."""
_SAME_VALUE = 1e-7
"""Two answers whose values are within this share of the scale of money are the same optimum."""
_VISIBLE_DISCOUNTING = 5.0
"""Profit whose discount factor is under exp(-this) is too faint for the optimiser."""
_KEPT_DISCOUNTING = 3.0
"""A plan with such faint profit is kept only until its discount factor is about exp(-this)."""
_NEGLIGIBLE_STATE = 1e-6
"""A tail that begins with every state under this share of its scale is not worth refining."""


class ConstantRun(NamedTuple):
    """A run with one level of the control in every open season, and the same as a plan."""

    level: float
    run: Solution
    attempt: Attempt
    overdraft: tuple[str, float] | None
    """The stock of which it first takes more than there is, and when: see `Problem.overdraft`."""


def with_effective_scale(problem: Problem) -> Problem:
    """The problem with the scale of a stepwise control raised until it moves some stock.

    The scale comes from the sizes of the equations' terms. A small constant, as in the
    max(B - C, 0.001) of many maps, can make it far too small.
    """
    if problem.scheme.is_divisible:
        return problem
    times, scale = meshes.first_mesh(problem), problem.control_scale

    def states_at(level: float) -> Array:
        control = np.where(problem.is_closed(times), 0.0, level)
        return problem.run(times, control, times).values[: problem.system.size]

    lowest, span = states_at(problem.low), problem.high - problem.low
    while 0 < scale < span and np.allclose(states_at(problem.low + scale), lowest, _NO_EFFECT, 0):
        scale = min(10 * scale, span)
    return replace(problem, control_scale=scale)


def constant_runs(problem: Problem) -> list[ConstantRun]:
    """Runs at increasing levels from the control's lower bound to its upper. Some may fail."""
    times = meshes.first_mesh(problem)
    levels = problem.low + problem.control_scale * _CONSTANT_LEVELS
    runs = []
    for level in np.unique([*levels, problem.high]):
        control = np.where(problem.is_closed(times), 0.0, min(level, problem.high))
        run = problem.run(times, control, times)
        states = run.values[: problem.system.size].T
        plan = Plan(times, control, states, costates=np.full_like(states, np.nan))
        overdraft = problem.overdraft(plan)
        meets_levels = all(gap <= 0 for gaps in problem.shortfalls(plan) for gap in gaps.values())
        feasible = meets_levels and not overdraft
        attempt = Attempt(plan, problem.present_value(run), converged=False, feasible=feasible)
        runs.append(ConstantRun(float(level), run, attempt, overdraft))
    return runs


class PlanSearch:
    """Searches for the best plan from `guesses`, which are the `constant_runs` that finished."""

    def __init__(self, problem: Problem, guesses: list[ConstantRun]) -> None:
        guesses = [each for each in guesses if not each.overdraft] or guesses[:1]
        self.problem, self._guesses = problem, guesses
        self._best_constant = max((each.attempt for each in guesses), key=_merit)
        paths = [each.attempt.plan.states for each in guesses]
        absent = problem.system.populations & ~np.any(paths, axis=(0, 1))
        sizes = abs(self._best_constant.plan.states).max(axis=0)
        sizes = np.where(sizes > 0, sizes, abs(np.array(paths)).max(axis=(0, 1)))
        money = max(problem.gross_revenue(each.run) for each in guesses)
        if any(0 < each < SMALLEST**2 for each in (*sizes, money)):
            detail = "A stock or the revenue stays too small to work with. Use smaller units."
            raise InvalidInputError.at(("model",), detail)
        quantities = problem.sizes(self._best_constant.plan)
        self.scales = Scales(np.where(sizes > 0, sizes, 1.0), quantities, money or 1.0, absent)
        """`best` revises the scale of money once it has a feasible plan."""
        self._tries_rhythms = not problem.scheme.is_divisible
        """Whether `best_rhythm` gives a guess. It stops once that has been of no use."""

    def best(self) -> Attempt:
        """The best plan found. It is infeasible if none met the floors and the final levels.

        It may be a constant control. The optimiser never takes more of a stock than there is, but
        a run can fish on after one stock has died out, and may earn more that way.
        """
        problem, constant = self.problem, self._best_constant
        absent = compress(problem.system.states, self.scales.absent)
        needs_absent_stock = any(problem.finals.get(name, 0) > 0 for name in absent)
        if needs_absent_stock or self.scales.absent.all():
            return constant
        times = constant.plan.times
        found = self._solve_from_guesses(times)
        has_room = _RETRY_PARTS * len(times) < meshes.most_cells(problem)
        if not found.converged and problem.scheme.is_divisible and has_room:
            finer = self._solve_from_guesses(meshes.divided(times, _RETRY_PARTS))
            found = max(finer, found, key=_merit)
        if not found.feasible:
            return constant
        run = problem.run(found.plan.times, found.plan.control, found.plan.times[-1:])
        money = np.fmax(problem.gross_revenue(run), _SMALLEST_RESCALING * self.scales.money)
        self.scales = self.scales._replace(money=float(money))
        found = self._solve_tails(self._refine(found))
        if constant.feasible and found.value < constant.value - _CLEARLY_WORSE * self.scales.money:
            return constant
        return found

    def _solve_from_guesses(self, times: Array) -> Attempt:
        """The best answer from three constant controls: the best, the lowest and the highest.

        They are chosen among those that kill no stock, if there are any such. A guess of the
        best rhythm takes the place of the highest, from which the optimiser is slowest.
        """
        program = CollocationProgram(self.problem, self.scales, times)
        safe = [each for each in self._guesses if not len(each.run.extinctions)] or self._guesses
        best = max(safe, key=lambda each: _merit(each.attempt))
        starts = [best, safe[0]] if self._tries_rhythms else [best, safe[0], safe[-1]]
        plans = {each.level: each.attempt.plan for each in starts}
        return self._in_best_rhythm(program, max(map(program.solve, plans.values()), key=_merit))

    def _in_best_rhythm(
        self, program: CollocationProgram, found: Attempt, restart: Array | None = None
    ) -> Attempt:
        """The best of an answer, the guess of `best_rhythm`, and the answers from that guess.

        The optimiser may fail at a kink, as where min(quota, stock) takes all. The guess itself
        then wins over a local optimum that is clearly worse.
        """
        if not (self._tries_rhythms and (guess := best_rhythm(self.problem, found.plan, restart))):
            return found
        least = guess.value - _CLEARLY_WORSE * self.scales.money
        attempts = [found, program.polish(guess.plan)]
        if not any(each.converged and each.feasible and each.value > least for each in attempts):
            attempts.append(program.solve(guess.plan))
        best = max((each for each in [*attempts, guess] if each.value >= least), key=_merit)
        if restart is None:
            self._tries_rhythms = best.value > found.value + _SAME_VALUE * self.scales.money
        return best

    def _refine(self, found: Attempt, restart: Array | None = None) -> Attempt:
        """Solves on finer meshes for as long as that loses neither feasibility nor convergence."""
        for _ in range(_REFINEMENTS):
            times = meshes.refined(self.problem, found.plan, self.scales.states)
            if len(times) == len(found.plan.times):
                break
            finer = CollocationProgram(self.problem, self.scales, times, restart).solve(found.plan)
            if not finer.feasible or (found.converged and not finer.converged):
                break
            found = finer
        return found

    def _solve_tails(self, found: Attempt) -> Attempt:
        """Solves ever later tails of a converged plan again. It keeps the value as first found.

        If a tail fails, the plan so far is returned as not converged.
        """
        problem, plan = self.problem, found.plan
        edge = 0
        while found.converged and (edge := self._next_restart(plan.times, edge)):
            run = problem.run(plan.times, plan.control, plan.times[edge : edge + 1])
            restart = run.values[: problem.system.size, 0]
            program = CollocationProgram(problem, self.scales, plan.times[edge:], restart)
            tail = self._in_best_rhythm(program, program.solve(plan), restart)
            if not (tail.converged and tail.feasible):
                return found._replace(plan=plan, converged=False)
            if not (abs(restart) < _NEGLIGIBLE_STATE * self.scales.states).all():
                tail = self._refine(tail, restart)
            fields = zip(plan, tail.plan, strict=True)
            plan = Plan(*(np.concatenate([old[:edge], new]) for old, new in fields))
        return found._replace(plan=plan)

    def _next_restart(self, times: Array, previous: int) -> int:
        """The edge at which the next tail begins, or 0 if the last solve saw to the end.

        It is 0 too if no cell is left. An edge without a jump is preferred, since the control from
        an edge on also sets any pulse there, and so could not be chosen again.
        """
        discounting = self.problem.valuation.discount * (times - times[previous])
        if discounting[-1] <= _VISIBLE_DISCOUNTING:
            return 0
        first = max(int(np.searchsorted(discounting, _KEPT_DISCOUNTING)) - 1, previous + 1)
        jumps = self.problem.jumps_at(times, opening=True)
        edges = range(first, min(first + 2, len(times) - 1))
        return min(edges, key=lambda edge: bool(jumps[:, edge].any()), default=0)


def _merit(attempt: Attempt) -> tuple[bool, bool, float]:
    """The key by which attempts are ranked: feasibility, then convergence, then value."""
    return attempt.feasible, attempt.converged, attempt.value if attempt.feasible else 0.0
