"""The equations of one cell and of one edge of a mesh, as CasADi functions.

In a cell of length h the states are a cubic polynomial. It passes through the states x_0 at the
cell's start and x_1, x_2, x_3 at the three Radau collocation points τ_k, of which the last is the
cell's end. Collocation asks that it meet the differential equations at those points:

    defect_k = Σ_j D_jk x_j - h f(x_k, u, t + τ_k h) = 0,

where D_jk is the slope at τ_k of the j-th Lagrange polynomial. This is the Radau IIA method, of
order 5. The cell's profit is the Radau quadrature h Σ_k w_k (discounted profit at τ_k).

That is a flow's `ControlScheme`. A map's has the one point τ = 1, and reads f and the profit at the
cell's start, so that its defect is x_1 - x_0 - f(x_0, u, t).

Biegler, L. T. (2010). Nonlinear Programming: Concepts, Algorithms, and Applications to Chemical
Processes. SIAM. Chapter 10.
"""

from collections.abc import Sequence
from typing import NamedTuple

import casadi
import numpy as np

from fishdyn.management.control.problem import Problem
from fishdyn.management.control.symbolic import Symbol, translate
from fishdyn.models.structure import PRESENT
from fishdyn.numerics.integration.timetable import Effect
from fishdyn.numerics.kernels import Array, Flags

_ABSENT_SHARE = 1e-100
"""An absent stock is held at this share of its scale, since at zero a rate may be singular."""
_BEFORE_END = 1e-9
"""Equations that jump in time are read this share of a cell before its end."""


class Scales(NamedTuple):
    """The sizes by which states and profits are divided, so that the optimiser's are near 1."""

    states: Array
    quantities: dict[str, float]
    """The size of each state and definition that has a floor or a final level."""
    money: float
    absent: Flags
    """The stocks that stay at zero under every constant control tried. They are not unknowns."""


class Transcription:
    """Builds the functions of a cell, an edge and a definition. Profit is discounted to `origin`.

    The first four arguments of each are the states that are not absent, the time, the control and
    the scheduled parameters. The states are those at the cell's start, or before the edge's jumps.
    The control and the parameters are those that hold from that time on. States, control and profit
    are all scaled.
    """

    def __init__(self, problem: Problem, scales: Scales, origin: float) -> None:
        self.problem, self.scales = problem, scales
        self.present: list[int] = np.flatnonzero(~scales.absent).tolist()
        """The indices of the states that are not absent."""
        self._fixed_inputs = problem.system.with_parameters({PRESENT: origin}).inputs
        self._fixed_inputs[: problem.system.size] = _ABSENT_SHARE * scales.states
        self._start = casadi.SX.sym("start", len(self.present))
        self._time = casadi.SX.sym("time")
        self._control = casadi.SX.sym("control")
        self._scheduled = casadi.SX.sym("scheduled", len(problem.timetable.indices))

    def _inputs(self, states: Symbol, time: Symbol) -> list[Symbol]:
        """The model's inputs in its own units, from scaled states."""
        problem = self.problem
        inputs: list[Symbol] = self._fixed_inputs.tolist()
        for row, state in enumerate(self.present):
            inputs[state] = states[row] * self.scales.states[state]
        for row, index in enumerate(problem.timetable.indices):
            inputs[index] = self._scheduled[row]
        inputs[problem.system.size] = time
        inputs[problem.control_index] = self._control * problem.control_scale
        return inputs

    def _scaled(self, values: Sequence[Symbol]) -> Symbol:
        return casadi.vertcat(*(values[i] / self.scales.states[i] for i in self.present))

    def _function(self, name: str, more: Sequence[Symbol], outputs: Sequence[Symbol]) -> Symbol:
        arguments = [self._start, self._time, self._control, self._scheduled, *more]
        return casadi.Function(name, arguments, [casadi.SX(each) for each in outputs])

    def cell(self) -> Symbol:
        """The function that gives a cell's collocation defects and its profit.

        Its further arguments are the states at the collocation points, and the cell's length.
        """
        system, scheme = self.problem.system, self.problem.scheme
        stages = casadi.SX.sym("stages", len(self.present), len(scheme.points))
        length = casadi.SX.sym("length")
        nodes, shares = casadi.horzcat(self._start, stages), (0.0, *scheme.points)
        worth = self.problem.valuation.total_weights(system) / self.scales.money
        rates, profit = [], 0
        # The last point is the cell's end, where the equations may have jumped already.
        last = 1 - _BEFORE_END if system.compiled.time_switches else 1.0
        for k, weight in zip(scheme.rate_nodes, scheme.weights, strict=True):
            inputs = self._inputs(nodes[:, k], self._time + min(shares[k], last) * length)
            outputs = translate(system.compiled.graph, system.compiled.outputs, inputs)
            rates.append(self._scaled(outputs))
            profit += weight * casadi.dot(worth, casadi.vertcat(*outputs[-len(worth) :]))
        slopes, _, _ = casadi.collocation_coeff(list(scheme.points))
        defects = nodes @ slopes - length * casadi.horzcat(*rates)
        outputs = [casadi.vec(defects), profit * length]
        return self._function("cell", [casadi.vec(stages), length], outputs)

    def definition(self, name: str) -> Symbol:
        """The function that gives a definition's value, scaled. It has no further argument."""
        compiled, inputs = self.problem.system.compiled, self._inputs(self._start, self._time)
        (value,) = translate(compiled.graph, [compiled.quantities[name]], inputs)
        return self._function("definition", [], [value / self.scales.quantities[name]])

    def escapements(self) -> Symbol:
        """The function that gives `Problem.escapements`, scaled. It has no further argument."""
        system, nodes = self.problem.system, self.problem.escapements
        inputs = self._inputs(self._start, self._time)
        values = translate(system.compiled.graph, list(nodes.values()), inputs)
        scales = self.scales.states[[system.states.index(name) for name in nodes]]
        return self._function("escapements", [], [casadi.vertcat(*values) / scales])

    def edge(self) -> Symbol:
        """The function that gives the states after an edge's jumps, their profit, and remainders.

        Its further argument is a column of `Problem.jumps_at`. As in a run, the jumps that set a
        value go first, and the amounts of the others are computed after them.

        A run cuts a removal down to the stock that there is. For a removal that the control sets,
        that cut would leave the optimiser no slope. What it leaves of the stock is returned as a
        *remainder* instead, which the program keeps from being negative. At an edge without that
        removal, the remainder is the constant 1.
        """
        system, compiled = self.problem.system, self.problem.system.compiled
        happens = casadi.SX.sym("happens", len(compiled.jumps))
        scaled_prices = self.problem.valuation.catch_prices(system) / self.scales.money
        prices = dict(zip(compiled.caught, scaled_prices, strict=True))
        values = self._inputs(self._start, self._time)
        profit, remainders = 0, []
        for setting in (True, False):
            amounts, count = (
                translate(compiled.graph, compiled.amounts, values),
                len(compiled.jumps),
            )
            discount_factor, weights, costs = (
                amounts[count],
                amounts[count + 1 :],
                amounts[2 * count + 1 :],
            )
            for k, (effect, state) in enumerate(compiled.jumps):
                if (effect == Effect.SET) != setting:
                    continue
                before = values[state]
                profit -= casadi.if_else(happens[k], costs[k] / self.scales.money, 0)
                if effect == Effect.SET:
                    after = amounts[k]
                elif effect == Effect.ADD:
                    after = before + casadi.fmax(amounts[k], 0)
                else:
                    taken = casadi.fmax(amounts[k], 0)
                    if compiled.populations[state] and casadi.depends_on(taken, self._control):
                        remainder = (before - taken) / self.scales.states[state]
                        remainders.append(casadi.if_else(happens[k], remainder, 1))
                    elif compiled.populations[state]:
                        taken = casadi.fmin(taken, before)
                    after = before - taken
                    landed = taken * weights[k]
                    revenue = discount_factor * prices.get(compiled.states[state], 0) * landed
                    profit += casadi.if_else(happens[k], revenue, 0)
                values[state] = casadi.if_else(happens[k], after, before)
        outputs = [self._scaled(values), profit, casadi.vertcat(casadi.SX(0, 1), *remainders)]
        return self._function("edge", [happens], outputs)
