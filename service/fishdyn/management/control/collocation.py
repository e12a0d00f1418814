"""The problem on one mesh as a nonlinear program: Radau collocation of order 5.

A tiny charge on every change of the control keeps a singular arc from ringing where it joins
another. A path that rises or falls steadily pays the same however it does so, and is not bent.
"""

from typing import NamedTuple

import casadi
import numpy as np

from fishdyn.management.control.problem import Plan, Problem
from fishdyn.management.control.symbolic import Symbol
from fishdyn.management.control.transcription import DEGREE, NODES, Scales, Transcription
from fishdyn.numerics.kernels import Array, Flags

# An interior-point method needs room on both sides of a stock that is held at zero.
_LOWEST_STOCK = -1e-10
_FEASIBLE, _AT_BOUND = 1e-7, 1e-5
_CHANGE_CHARGE = 2e-6
# The objective is magnified, since IPOPT's tolerances are absolute and a cell holds little of it.
_MAGNIFICATION = 1e3
_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "option_file_name": "",
        "tol": 1e-9,
        "acceptable_tol": 1e-6,
        "acceptable_constr_viol_tol": 1e-8,
        "max_iter": 300,
        "mu_strategy": "adaptive",
        "bound_relax_factor": 0.0,
        "bound_push": 1e-4,
        "bound_frac": 1e-4,
    },
}


class Attempt(NamedTuple):
    plan: Plan
    value: float
    """Discounted to the plan's first time."""
    converged: bool
    feasible: bool


class Program:
    """The unknowns are the states after each edge and at each cell's nodes, the control from each
    edge on, and the size of its change there.
    """

    def __init__(self, problem: Problem, scales: Scales, times: Array, start: Array | None) -> None:
        """With a `start`, the run is taken up there, after any pulse."""
        self.problem, self.scales, self.times = problem, scales, times
        pieces = Transcription(problem, scales, times[0])
        self._live, size, count = pieces.live, len(pieces.live), len(times)
        self._units = scales.states[self._live]
        self._weights = np.exp(-problem.economics.discount * (times - times[0]))
        firings = problem.firings(times, opening=start is None)
        self._jumps: Flags = firings.sum(axis=0) > 0
        edges, nodes = (
            casadi.MX.sym("edges", size, count),
            casadi.MX.sym("nodes", DEGREE * size, count - 1),
        )
        control, changes = casadi.MX.sym("control", 1, count), casadi.MX.sym("changes", 1, count)
        setting = [casadi.DM(times).T, control, casadi.DM(problem.scheduled(times))]
        defects, profits = pieces.cell().map(count - 1)(
            *(each[:, :-1] for each in (edges, *setting)), nodes, np.diff(times)[None]
        )
        opening = (problem.initial if start is None else start)[self._live] / self._units
        arrivals, profit, left = casadi.horzcat(opening, nodes[-size:, :]), casadi.sum2(profits), []
        if jumping := np.flatnonzero(self._jumps).tolist():
            arrivals[:, jumping], profits, rests = pieces.edge().map(len(jumping))(
                *(each[:, jumping] for each in (arrivals, *setting)), firings[:, jumping]
            )
            profit, left = profit + casadi.sum2(profits), [rests]
        level = casadi.asinh(control)
        rises = level - casadi.horzcat(level[0], level)[:, :-1]
        held = self._held()
        free = np.flatnonzero(~held).tolist()
        equal = casadi.veccat(edges - arrivals, defects, rises[:, np.flatnonzero(held).tolist()])
        above = casadi.veccat((changes - rises)[:, free], (changes + rises)[:, free], *left)
        self._charges = _CHANGE_CHARGE * self._weights
        program = {
            "x": casadi.veccat(control, changes, edges, nodes),
            "f": _MAGNIFICATION * (changes @ self._charges - profit),
            "g": casadi.veccat(equal, above),
        }
        self._ceilings = np.repeat([0.0, np.inf], [equal.numel(), above.numel()])
        self._bounds = self._limits(held)
        self._solver: Symbol = casadi.nlpsol("harvest", "ipopt", program, _OPTIONS)

    def _held(self) -> Flags:
        """The edges at which a change of the control would do nothing, and so is not allowed."""
        held = np.full(len(self.times), not self.problem.acts_between_pulses)
        held[-1] = True
        closed = self._closed()
        held &= ~self._jumps & ~closed & ~np.roll(closed, 1)
        held[0] = False
        return held

    def _closed(self) -> Flags:
        """An end with no pulse has no season of its own."""
        closed = self.problem.is_closed(self.times)
        closed[-1] = closed[-1 if self._jumps[-1] else -2]
        return closed

    def _limits(self, held: Flags) -> tuple[Array, Array]:
        problem, live, count = self.problem, self._live, len(self.times)
        low, high = np.outer([problem.low, problem.high], ~self._closed()) / problem.unit
        floors = problem.floors[live] / self._units
        edges = np.where(self._jumps[:, None], floors, -np.inf)
        edges[-1] = np.maximum(edges[-1], problem.finals[live] / self._units)
        floors = np.maximum(
            floors, np.where(problem.system.populations[live], _LOWEST_STOCK, -np.inf)
        )
        states = np.append(edges, np.tile(floors, DEGREE * (count - 1)))
        changes = np.where(held, 0.0, np.inf)
        return np.r_[low, -changes, states], np.r_[high, changes, np.full(len(states), np.inf)]

    def _unknowns(self, guess: Plan) -> Array:
        times = self.times
        inside = (times[:-1, None] + np.diff(times)[:, None] * NODES).ravel()
        columns = guess.states.T[self._live] / self._units[:, None]
        states = [np.interp(np.append(times, inside), guess.times, each) for each in columns]
        control = guess.control_at(times) / self.problem.unit
        changes = abs(np.diff(np.arcsinh(control), prepend=np.arcsinh(control[0])))
        unknowns: Array = np.r_[control, changes, np.transpose(states).ravel()]
        return unknowns

    def solve(self, guess: Plan) -> Attempt:
        problem, count, (low, high) = self.problem, len(self.times), self._bounds
        found = self._solver(
            x0=self._unknowns(guess).clip(low, high), lbx=low, ubx=high, lbg=0, ubg=self._ceilings
        )
        unknowns, residuals, multipliers = (
            found[key].full().ravel() for key in ("x", "g", "lam_g")
        )
        control, changes, rest = np.split(unknowns, [count, 2 * count])
        pressures = abs(found["lam_x"].full().ravel()[:count]) / _MAGNIFICATION
        for bound in (low[:count], high[:count]):
            pressed = abs(control - bound) < np.minimum(_AT_BOUND, pressures)
            control = np.where(pressed, bound, control)
        states, costates = np.zeros((2, count, problem.system.size))
        costates[:] = np.nan
        shape = count, len(self._live)
        states[:, self._live] = rest[: np.prod(shape)].reshape(shape) * self._units
        money = self.scales.money / _MAGNIFICATION / self._weights[:, None]
        costates[:, self._live] = multipliers[: np.prod(shape)].reshape(shape) * money / self._units
        states[:, problem.system.populations] = states[:, problem.system.populations].clip(0)
        value = (self._charges @ changes - float(found["f"]) / _MAGNIFICATION) * self.scales.money
        misses = np.maximum(-residuals, residuals - self._ceilings)
        return Attempt(
            Plan(self.times, problem.unscaled(control), states, costates),
            value,
            self._solver.stats()["success"],
            bool(misses.max() < _FEASIBLE and np.isfinite(value)),
        )
