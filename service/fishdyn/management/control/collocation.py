"""The problem on one mesh as a nonlinear program: Radau collocation of order 5.

A tiny charge on every change of the control keeps a singular arc from ringing where it joins
another. A path that rises or falls steadily pays the same however it does so, and is not bent.
"""

from typing import NamedTuple

import casadi
import numpy as np

from fishdyn.management.control.problem import Plan, Problem
from fishdyn.management.control.symbolic import Symbol, translate
from fishdyn.management.economics import prices_of
from fishdyn.models.structure import PRESENT
from fishdyn.numerics.kernels import Array, Flags

_DEGREE = 3
_NODES = np.array(casadi.collocation_points(_DEGREE, "radau"))
_SLOPES, _, _WEIGHTS = (np.array(each) for each in casadi.collocation_coeff(_NODES.tolist()))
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


class Scales(NamedTuple):
    states: Array
    money: float
    absent: Flags
    """The stocks that are always zero, where a rate may have no derivative."""


class Attempt(NamedTuple):
    plan: Plan
    value: float
    """Discounted to the plan's first time."""
    converged: bool
    feasible: bool


class Program:
    """For each cell the unknowns are its control, the size of that control's change, and the
    states at its nodes and after its end. First come the states at the start.
    """

    def __init__(self, problem: Problem, scales: Scales, times: Array, start: Array | None) -> None:
        """With a `start`, the run is taken up there, after any pulse."""
        self.problem, self.scales, self.times, self._start = problem, scales, times, start
        self._live = np.flatnonzero(~scales.absent)
        self._size, self._cells = len(self._live), len(times) - 1
        self._segments = problem.segment_at(times)
        first = casadi.MX.sym("first", self._size)
        cells = casadi.MX.sym("cells", 2 + (_DEGREE + 1) * self._size, self._cells)
        control, changes, nodes, ends = (
            cells[0, :],
            cells[1, :],
            cells[2 : -self._size, :],
            cells[-self._size :, :],
        )
        scheduled = self._scheduled()
        defects, profits = self._cell().map(self._cells)(
            casadi.horzcat(first, ends)[:, :-1],
            nodes,
            control,
            np.array([times[:-1], np.diff(times)]),
            scheduled[:, :-1],
        )
        opening = (problem.initial if start is None else start)[self._live] / scales.states[
            self._live
        ]
        arrivals = self._jumped(
            casadi.horzcat(opening, nodes[-self._size :, :]), control, scheduled
        )
        level = casadi.asinh(control)
        rises = level - casadi.horzcat(level[0], level)[:, :-1]
        weights = np.exp(-problem.economics.discount * (times[:-1] - times[0]))
        self._charges = _CHANGE_CHARGE * weights
        joins = casadi.horzcat(first, ends) - arrivals
        program = {
            "x": casadi.veccat(first, cells),
            "f": _MAGNIFICATION * (changes @ self._charges - casadi.sum2(profits)),
            "g": casadi.veccat(joins, defects, changes - rises, changes + rises),
        }
        self._solver = casadi.nlpsol("harvest", "ipopt", program, _OPTIONS)

    def _scheduled(self) -> Array:
        """A column of the scheduled parameters for each edge."""
        segments = self.problem.segments
        values = segments.values[self._segments]
        return np.where(np.isnan(values), self.problem.system.inputs[segments.places], values).T

    def _inputs(
        self, states: Symbol, time: Symbol, control: Symbol, scheduled: Symbol
    ) -> list[Symbol]:
        problem, system = self.problem, self.problem.system
        inputs = system.at({PRESENT: self.times[0]}).inputs.tolist()
        inputs[: system.size] = (1e-100 * self.scales.states).tolist()
        for row, state in enumerate(self._live):
            inputs[state] = states[row] * self.scales.states[state]
        for row, place in enumerate(problem.segments.places):
            inputs[place] = scheduled[row]
        inputs[system.size], inputs[problem.place] = time, control * problem.unit
        return inputs

    def _cell(self) -> Symbol:
        """From a cell's unknowns, start, length and scheduled values to its defects and profit."""
        problem, compiled = self.problem, self.problem.system.compiled
        start, nodes = (
            casadi.SX.sym("start", self._size),
            casadi.SX.sym("nodes", self._size, _DEGREE),
        )
        control, clock = casadi.SX.sym("control"), casadi.SX.sym("clock", 2)
        scheduled = casadi.SX.sym("scheduled", len(problem.segments.places))
        worth = np.append(prices_of(problem.system, problem.economics), -problem.economics.cost)
        rates, profit = [], 0
        for k, node in enumerate(_NODES):
            inputs = self._inputs(nodes[:, k], clock[0] + node * clock[1], control, scheduled)
            outputs = translate(compiled.graph, compiled.outputs, inputs)
            rates.append(casadi.vertcat(*(outputs[i] / self.scales.states[i] for i in self._live)))
            profit += _WEIGHTS[k, 0] * casadi.dot(worth, casadi.vertcat(*outputs[-len(worth) :]))
        defects = casadi.horzcat(start, nodes) @ _SLOPES - clock[1] * casadi.horzcat(*rates)
        arguments = [start, casadi.vec(nodes), control, clock, scheduled]
        return casadi.Function(
            "cell", arguments, [casadi.vec(defects), profit * clock[1] / self.scales.money]
        )

    def _firings(self) -> Array:
        """For each jump and each edge, 1 if it happens there."""
        segments, count = self.problem.segments, len(self.problem.system.compiled.effects)
        firings = np.zeros((count, len(self.times)))
        entered = (
            np.diff(self._segments, prepend=0 if self._start is None else self._segments[0]) > 0
        )
        for edge in np.flatnonzero(entered):
            first, last = segments.first_jumps[self._segments[edge] :][:2]
            firings[segments.jumps[first:last], edge] = 1.0
        return firings
