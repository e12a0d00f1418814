"""Direct collocation: the problem on one mesh as a nonlinear program, solved by IPOPT.

The unknowns are, in this order and all scaled: the control u_k from each edge on, a bound s_k on
the size of its change there, the states x_k after each edge, and the states at each cell's
collocation points (its *stages*). The program is

    minimise    ε Σ_k exp(-δ (t_k - t_0)) s_k - present value,
    subject to  x_k = the last stage of the cell before, after any jumps at t_k,
                the collocation defects of every cell = 0  (see `transcription`),
                |asinh u_k - asinh u_(k-1)| ≤ s_k,

with the problem's bounds on the control, and its floors at the collocation points and after jumps.
The floor of a state is a bound of the unknowns, and that of a definition is a further constraint.
A pulse that the control sets may not take more than there is, nor may a step of a map, and
u_k = u_(k-1) wherever a change would do nothing. The multipliers of the first constraints, unscaled
and divided by the discount factor, are the costates.

The first sum is a total-variation penalty, which is our own addition. It keeps a singular arc from
ringing where it joins another arc. A control that only rises or only falls pays much the same
however it does so, and so is hardly bent. The asinh makes large changes count by their ratio.
Where the cells are the system's own steps nothing rings, and the steps carry no penalty.

Wächter, A. and Biegler, L. T. (2006). On the implementation of an interior-point filter line-search
algorithm for large-scale nonlinear programming. Mathematical Programming 106(1), 25-57.
"""

from typing import Any, NamedTuple

import casadi
import numpy as np

from fishdyn.management.control.derivatives import Cells, derivatives
from fishdyn.management.control.problem import Plan, Problem
from fishdyn.management.control.symbolic import Symbol
from fishdyn.management.control.transcription import Scales, Transcription
from fishdyn.numerics.kernels import Array, Flags, Indices

_VARIATION_PENALTY = 2e-6
"""ε, as a share of the scale of money. A larger one damps more ringing, and costs more profit."""
_LOWEST_STOCK = -1e-10
"""A scaled stock's lower bound. It is under zero so that a stock can be zero, since IPOPT stays
strictly inside its bounds."""
_FEASIBILITY_TOLERANCE = 1e-7
"""The largest violation of a scaled constraint in a plan that counts as feasible."""
_SNAP_DISTANCE = 1e-5
"""How far inside an active bound IPOPT's barrier may be taken to have left the scaled control."""
_MAGNIFICATION = 1e3
"""A factor on the objective. IPOPT's tolerances are absolute, and one cell holds little profit."""
_SOLVER_OPTIONS: dict[str, Any] = {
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
"""IPOPT prints nothing, reads no options file, never relaxes a bound, and starts near its guess."""
_BANDED = {
    "mumps_pivot_order": 0,
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
"""Options for a large mesh, whose linear systems are nearly banded and are scaled already. MUMPS
orders them by approximate minimum degree, and refines a solution only if its residual is large."""
_LARGE_MESH = 400
"""From this many collocation points on, the program gets those options and its `derivatives`. A
smaller one is quick either way, and CasADi's and IPOPT's defaults are the more careful."""
_CLOSE_START = {"mu_strategy": "monotone", "mu_init": 1e-6, "bound_mult_init_method": "mu-based"}
"""Options for a guess that is near an optimum. A strong barrier would first push the control far
from its bounds, and so erase the guess's pulses."""


class Attempt(NamedTuple):
    """A plan, with what is known of its worth."""

    plan: Plan
    value: float
    """The profit, discounted to the plan's first time."""
    converged: bool
    """Whether IPOPT reported a local optimum, to its `tol` or at least its `acceptable_tol`."""
    feasible: bool


class CollocationProgram:
    """The nonlinear program of a mesh, built once and solved from any number of guesses.

    It begins at the problem's `initial`, before any jumps. If `restart` is given, it begins at
    those states instead, after any jumps at the first edge. A control that has set one of those
    stays as the guess has it.
    """

    def __init__(
        self, problem: Problem, scales: Scales, times: Array, restart: Array | None = None
    ) -> None:
        self.problem, self.scales, self.times = problem, scales, times
        transcription = Transcription(problem, scales, times[0])
        self._present = transcription.present
        self._state_scales = scales.states[self._present]
        self._discount_factors = np.exp(-problem.valuation.discount * (times - times[0]))
        self._penalties = _VARIATION_PENALTY * self._discount_factors
        jumps = problem.jumps_at(times, opening=restart is None)
        self._has_jump: Flags = jumps.sum(axis=0) > 0
        self._sets_jump = problem.sets_jumps_at(times)
        self._keeps_first_control = restart is not None and self._sets_jump[0]
        self._closed = problem.is_closed(times)
        if not self._sets_jump[-1]:  # Without a pulse, the very end has no season of its own.
            self._closed[-1] = self._closed[-2]
        self._tied = self._tied_edges()
        self._penalised = ~self._tied & problem.scheme.is_divisible
        # A last value that drives nothing would otherwise be anywhere in the range.
        self._penalised[-1] |= not (self._tied[-1] or self._sets_jump[-1] or self._closed[-1])
        self._bounds = self._bounds_of_unknowns()
        first = (problem.initial if restart is None else restart)[self._present]
        scaled = first / self._state_scales
        self._program, self._options, self._ceilings = self._formulate(transcription, scaled, jumps)
        self._solver: Symbol = casadi.nlpsol("harvest", "ipopt", self._program, self._options)

    def _tied_edges(self) -> Flags:
        """The edges at which a change of the control would do nothing, so that none is allowed.

        The control of a last step says nothing of the stocks after it. So a definition that the
        control sets, such as the escapement, meets its levels at the end with a value of its own.
        """
        problem = self.problem
        tied = np.full(len(self.times), not problem.acts_between_pulses)
        tied[-1] = problem.scheme.is_divisible or not any(
            map(problem.is_set_by_control, problem.bounded)
        )
        tied &= ~self._sets_jump & ~self._closed & ~np.roll(self._closed, 1)
        tied[0] = False
        return tied

    def _formulate(
        self, transcription: Transcription, first: Array, jumps: Array
    ) -> tuple[dict[str, Symbol], dict[str, Any], Array]:
        """The program in CasADi's form, the solver's options, and the constraints' ceilings."""
        times = self.times
        size, count = len(self._present), len(times)
        control, changes = casadi.MX.sym("control", 1, count), casadi.MX.sym("changes", 1, count)
        states = casadi.MX.sym("states", size, count)
        stages = casadi.MX.sym("stages", len(self.problem.scheme.points) * size, count - 1)
        inputs = [casadi.DM(times).T, control, casadi.DM(self.problem.scheduled(times))]
        at_starts = [each[:, :-1] for each in (states, *inputs)]
        cell, cell_arguments = transcription.cell(), [*at_starts, stages, np.diff(times)[None]]
        defects, cell_profits = cell.map(count - 1)(*cell_arguments)
        objective = changes @ self._penalties
        arrivals = casadi.horzcat(first, stages[-size:, :])
        level = casadi.asinh(control)
        rises = level - casadi.horzcat(level[0], level)[:, :-1]
        tied, free = np.flatnonzero(self._tied).tolist(), np.flatnonzero(self._penalised).tolist()
        slacks = [(changes - rises)[:, free], (changes + rises)[:, free]]
        if jumping := np.flatnonzero(self._has_jump).tolist():
            arrivals[:, jumping], jump_profits, remainders = transcription.edge().map(len(jumping))(
                *(each[:, jumping] for each in (arrivals, *inputs)), jumps[:, jumping]
            )
            objective -= casadi.sum2(jump_profits)
            slacks.append(remainders)
        if self.problem.escapements:
            slacks.append(transcription.escapements().map(count - 1)(*at_starts) - _LOWEST_STOCK)
        slacks += self._room_over_levels(transcription, states, stages, inputs)
        gaps, ties, inequalities = states - arrivals, rises[:, tied], casadi.veccat(*slacks)
        rest = {
            "f": _MAGNIFICATION * objective,
            "g": casadi.veccat(gaps, casadi.MX(*defects.shape), ties, inequalities),
        }
        program = {
            "x": casadi.veccat(control, changes, states, stages),
            "f": _MAGNIFICATION * (objective - casadi.sum2(cell_profits)),
            "g": casadi.veccat(gaps, defects, ties, inequalities),
        }
        options = _SOLVER_OPTIONS
        if len(self._stage_times()) >= _LARGE_MESH:
            cells = Cells(cell, cell_arguments, self._positions(), gaps.numel(), -_MAGNIFICATION)
            options = options | {"ipopt": options["ipopt"] | _BANDED}
            options |= derivatives(program, rest, cells)
        sizes = [program["g"].numel() - inequalities.numel(), inequalities.numel()]
        return program, options, np.repeat([0.0, np.inf], sizes)

    def _positions(self) -> Indices:
        """Where each cell's first states, control and stages are among the unknowns, as a row."""
        size, count = len(self._present), len(self.times)
        cells, stages = np.arange(count - 1)[:, None], len(self.problem.scheme.points) * size
        of_states = 2 * count + size * cells + np.arange(size)
        of_stages = (2 + size) * count + stages * cells + np.arange(stages)
        return np.hstack([of_states, cells, of_stages])

    def _room_over_levels(
        self, transcription: Transcription, states: Symbol, stages: Symbol, inputs: list[Symbol]
    ) -> list[Symbol]:
        """How far the definitions are over their floors and their final levels, scaled.

        `inputs` are the time, the control and the scheduled parameters at each edge. A floor is
        needed at an edge only where the definition may differ from the last stage before it.
        """
        problem, rooms = self.problem, []
        compiled, last = problem.system.compiled, len(self.times) - 1
        cells = np.arange(last).repeat(len(problem.scheme.points)).tolist()
        at_edges = [states, *inputs]
        at_stages = [stages.reshape((states.size1(), -1)), casadi.DM(self._stage_times()).T]
        at_stages += [each[:, cells] for each in inputs[1:]]
        scheduled = problem.scheduled(self.times)
        changed = self._has_jump | np.diff(scheduled, prepend=scheduled[:, :1]).any(axis=0)

        def room(name: str, level: float, arguments: list[Symbol]) -> Symbol:
            values = transcription.definition(name).map(arguments[0].size2())(*arguments)
            return values - level / self.scales.quantities[name]

        for name, floor in problem.floors.items():
            if name not in compiled.states:
                differs = changed | problem.is_set_by_control(name)
                for arguments, needed in (
                    (at_stages, self._real_stages(differs)),
                    (at_edges, differs),
                ):
                    if columns := np.flatnonzero(needed).tolist():
                        rooms.append(room(name, floor, [each[:, columns] for each in arguments]))
        for name, final in problem.finals.items():
            if name not in compiled.states:
                rooms.append(room(name, final, [each[:, last] for each in at_edges]))
        return rooms

    def _real_stages(self, differs: Flags) -> Flags:
        """The stages at which a floor applies to a quantity that `differs` after these edges.

        The end of a step is no moment of a run: only what follows the edge is.
        """
        scheme = self.problem.scheme
        return (~differs[1:] | scheme.is_divisible).repeat(len(scheme.points))

    def _stage_times(self) -> Array:
        shares = self.problem.scheme.points
        times: Array = self.times[:-1, None] + np.diff(self.times)[:, None] * shares
        return times.ravel()

    def _bounds_of_unknowns(self) -> tuple[Array, Array]:
        """The lower and the upper bounds.

        An edge without a jump needs no floor, since its states are the last stage before it.
        """
        problem, present = self.problem, self._present
        ends = [[problem.low], [problem.high]]
        low, high = np.where(self._closed, 0.0, ends) / problem.control_scale
        names = [problem.system.states[state] for state in present]
        floors, finals = (
            np.array([levels.get(name, -np.inf) for name in names]) / self._state_scales
            for levels in (problem.floors, problem.finals)
        )
        at_edges = np.where(self._has_jump[:, None], floors, -np.inf)
        at_edges[-1] = np.maximum(at_edges[-1], finals)
        lowest = np.where(problem.system.populations[present], _LOWEST_STOCK, -np.inf)
        at_stages = np.where(self._real_stages(self._has_jump)[:, None], floors, -np.inf).clip(
            lowest
        )
        states = np.append(at_edges, at_stages)
        changes = np.where(self._penalised, np.inf, 0.0)
        return np.r_[low, -changes, states], np.r_[high, changes, np.full(len(states), np.inf)]

    def _unknowns_of(self, guess: Plan) -> Array:
        """A plan on any mesh as a vector of unknowns, with its states interpolated linearly."""
        times, stage_times = self.times, self._stage_times()
        paths = guess.states.T[self._present] / self._state_scales[:, None]
        states = [np.interp(np.append(times, stage_times), guess.times, each) for each in paths]
        control = guess.control_at(times) / self.problem.control_scale
        changes = abs(np.diff(np.arcsinh(control), prepend=np.arcsinh(control[0])))
        return np.concatenate([control, changes, np.transpose(states).ravel()])

    def solve(self, guess: Plan) -> Attempt:
        """The plan at which IPOPT stops when it starts from `guess`, converged or not."""
        return self._solve_with(self._solver, guess)

    def polish(self, guess: Plan) -> Attempt:
        """As `solve`, for the optimum that is nearest to a good guess."""
        options = self._options | {"ipopt": self._options["ipopt"] | _CLOSE_START}
        return self._solve_with(casadi.nlpsol("polish", "ipopt", self._program, options), guess)

    def _solve_with(self, solver: Symbol, guess: Plan) -> Attempt:
        count = len(self.times)
        low, high = (each.copy() for each in self._bounds)
        start = self._unknowns_of(guess).clip(low, high)
        if self._keeps_first_control:
            low[0] = high[0] = start[0]
        output = solver(x0=start, lbx=low, ubx=high, lbg=0, ubg=self._ceilings)
        found = {key: each.full().ravel() for key, each in output.items()}
        control, changes, states = np.split(found["x"], [count, 2 * count])
        control = self._unscaled_control(control, found["lam_x"][:count])
        plan = Plan(self.times, control, *self._states_and_costates(states, found["lam_g"]))
        value = (self._penalties @ changes - found["f"][0] / _MAGNIFICATION) * self.scales.money
        violation = np.maximum(-found["g"], found["g"] - self._ceilings).max()
        feasible = bool(violation < _FEASIBILITY_TOLERANCE and np.isfinite(value))
        return Attempt(plan, value, solver.stats()["success"], feasible)

    def _unscaled_control(self, control: Array, multipliers: Array) -> Array:
        """The control in its own units, and exactly on each bound that is active.

        A bound is taken as active if the distance to it is less than both `_SNAP_DISTANCE` and the
        size of its multiplier without the `_MAGNIFICATION`.
        """
        reach = np.minimum(_SNAP_DISTANCE, abs(multipliers) / _MAGNIFICATION)
        for bounds in self._bounds:
            bound = bounds[: len(control)]
            control = np.where(abs(control - bound) < reach, bound, control)
        ends, scale = [self.problem.low, self.problem.high], self.problem.control_scale
        return np.select([control == end / scale for end in ends], ends, control * scale)

    def _states_and_costates(self, unknowns: Array, multipliers: Array) -> tuple[Array, Array]:
        """Both at the edges and unscaled. The entries for the edges come first in each argument."""
        system, count = self.problem.system, len(self.times)
        length = count * len(self._present)
        states = np.zeros((count, system.size))
        states[:, self._present] = unknowns[:length].reshape(count, -1) * self._state_scales
        states[:, system.populations] = states[:, system.populations].clip(0)
        money = self.scales.money / _MAGNIFICATION / self._discount_factors[:, None]
        costates = np.full_like(states, np.nan)
        worth = multipliers[:length].reshape(count, -1) * money
        costates[:, self._present] = worth / self._state_scales
        return states, costates
