"""The problem of optimal harvest, a plan that answers it, and runs of the model under a plan.

The problem is to choose the path of one parameter u, the *control*, so as to

    maximise    ∫ exp(-δ (t - start)) profit(x, u, t) dt,  from `start` to `end`,
    subject to  dx/dt = f(x, u, t),  x(start) = initial,
                low ≤ u ≤ high,  q(x, u, t) ≥ floors,  q(x, u, t) ≥ finals at `end`.

The *quantities* q are states and definitions. The states may also jump at set times, as in a pulse,
whose catch then adds to the profit. In a closed season the control is zero.

In a map the integral is a sum over the steps from `start` to `end` - 1, and x(t + 1) = x + f.

A *mesh* is an increasing array of times, its *edges*. A *cell* is the interval between two
neighbouring edges. Every jump and every change of a schedule is at an edge. A map's cells are its
steps.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fishdyn import limits
from fishdyn.management.economics import Valuation
from fishdyn.models.maps.escapement import escapements_in
from fishdyn.models.specification import TableSchedule
from fishdyn.numerics.integration.driver import Batch, Solution
from fishdyn.numerics.integration.timetable import SIMULTANEOUS, Timetable
from fishdyn.numerics.kernels import Array, Flags, Indices
from fishdyn.systems.control_schemes import ControlScheme
from fishdyn.systems.system import System

_RUN_TOLERANCE = 1e-10
"""The relative error of a step. Runs measure the error of collocation, so theirs must be less."""
_RUN_STEPS = limits.STEPS // 4
"""The budget of steps for a run from start to end, of which one request makes about a dozen."""
_CELL_STEPS = _RUN_STEPS // 100
"""The budget of steps for a run across one cell."""


class Plan(NamedTuple):
    """A control that is constant in each cell of a mesh, with the path that is expected of it."""

    times: Array
    """The edges of the mesh."""
    control: Array
    """The control from each edge on. The last value only sets a pulse at the very end."""
    states: Array
    """The states after any jump, with shape (edges, states)."""
    costates: Array
    """The worth of one more unit of each state, in money of that time. NaN where it is unknown."""

    def control_at(self, times: Array) -> Array:
        return self.control[np.searchsorted(self.times, times, "right") - 1]


@dataclass(frozen=True, eq=False)
class Problem:
    """A problem of optimal harvest, in the terms of this module's docstring."""

    system: System
    """It is built with `Extras.valued` for this control, and discounts to `start`."""
    valuation: Valuation
    control: str
    low: float
    high: float
    control_scale: float
    """A typical size of the control, in multiples of which the optimiser works."""
    start: float
    end: float
    initial: Array
    floors: Mapping[str, float]
    """The lowest value at any time, by the name of a state or a definition."""
    finals: Mapping[str, float]
    """The lowest value at the end, by the same kinds of name."""

    @property
    def bounded(self) -> list[str]:
        """The states and definitions that have a floor or a final level."""
        return list({**self.floors, **self.finals})

    @property
    def scheme(self) -> ControlScheme:
        return self.system.control_scheme

    @property
    def control_index(self) -> int:
        return self.system.compiled.input_index[self.control]

    @cached_property
    def acts_between_pulses(self) -> bool:
        """Whether a rate or a catch uses the control. If not, it only sets pulses."""
        return self.system.compiled.acts_between_pulses(self.control)

    def is_set_by_control(self, name: str) -> bool:
        """Whether a quantity changes at once with the control, as a rate of catch does."""
        compiled = self.system.compiled
        nodes = compiled.graph.reachable([compiled.quantities[name]])
        return compiled.input_node(self.control) in nodes

    @cached_property
    def escapements(self) -> dict[str, int]:
        """By stock, the node of what a step's catch leaves, which may not be negative."""
        return escapements_in(self.system.compiled)

    def overdraws(self, inputs: Array) -> Flags:
        """Whether each of the `escapements` is negative, with a row for each row of `inputs`."""
        if not self.escapements:
            return np.zeros((len(inputs), 0), bool)
        return self.system.values_of(list(self.escapements.values()), inputs) < 0

    def overdraft(self, plan: Plan) -> tuple[str, float] | None:
        """The first stock of which a plan's step takes more than there is, with the time."""
        inputs = self.inputs_at(plan.times, plan.control, plan.states)[:-1]
        for step, number in np.argwhere(self.overdraws(inputs)):
            return list(self.escapements)[number], float(plan.times[step])
        return None

    @cached_property
    def timetable(self) -> Timetable:
        """The model's own schedules and jumps, before any plan is imposed."""
        return self.system.timetable(self.start, self.end, self.system.recurring_events)

    def _segment_at(self, times: Array) -> Indices:
        """The segment of the timetable that holds from each time on, allowing for rounding."""
        return np.searchsorted(self.timetable.ends, times + 2 * SIMULTANEOUS * abs(times), "right")

    def is_closed(self, times: Array) -> Flags:
        """Whether the control's season is closed from each time on."""
        columns = self.timetable.values[:, self.timetable.indices == self.control_index]
        closed: Flags = (columns == 0).any(axis=1)[self._segment_at(times)]
        return closed

    def scheduled(self, times: Array) -> Array:
        """The scheduled parameters from each time on, with shape (parameters, times)."""
        values = self.timetable.values[self._segment_at(times)]
        return np.where(np.isnan(values), self.system.inputs[self.timetable.indices], values).T

    def jumps_at(self, edges: Array, *, opening: bool) -> Array:
        """A matrix of shape (jumps, edges) that is 1 where a jump happens, and elsewhere 0.

        Jumps at the first edge count only in an `opening` mesh, which begins before them.
        """
        timetable, entered = self.timetable, self._segment_at(edges)
        happens = np.zeros((len(self.system.compiled.jumps), len(edges)))
        for edge in np.flatnonzero(np.diff(entered, prepend=0 if opening else entered[0])):
            first, last = timetable.first_jumps[entered[edge] :][:2]
            happens[timetable.jumps[first:last], edge] = 1.0
        return happens

    def sets_jumps_at(self, edges: Array) -> Flags:
        """Whether each edge has a jump, if the control goes into any jump's amount or cost."""
        compiled = self.system.compiled
        uses = compiled.input_node(self.control) in compiled.graph.reachable(compiled.amounts)
        return np.asarray(self.jumps_at(edges, opening=True).any(axis=0) & uses)

    def _timetable_under(self, edges: Array, control: Array) -> Timetable:
        schedule = TableSchedule.model_construct(
            type="table", times=edges.tolist(), values=control.tolist()
        )
        system = self.system.with_schedule(self.control, schedule)
        return system.timetable(self.start, self.end, system.recurring_events)

    def run(self, edges: Array, control: Array, times: Array) -> Solution:
        """The run from `initial` with this control from each edge on, and output at `times`."""
        inputs = self.system.initial_inputs(self.start)[None]
        batch = Batch(inputs, times[None], _RUN_TOLERANCE, _RUN_STEPS, opening=True)
        return self.system.run_batch(self._timetable_under(edges, control), batch)[0]

    def inputs_at(self, times: Array, control: Array, states: Array) -> Array:
        """A row of the model's inputs for each time, with its control, states and schedules."""
        inputs = np.tile(self.system.inputs, (len(times), 1))
        inputs[:, : self.system.size + 1] = np.column_stack([states, times])
        inputs[:, self.timetable.indices] = self.scheduled(times).T
        inputs[:, self.control_index] = control
        return inputs

    def paths(self, plan: Plan) -> dict[str, Array]:
        """The values of each quantity in `bounded` at the edges of a plan."""
        inputs = self.inputs_at(plan.times, plan.control, plan.states)
        return dict(zip(self.bounded, self.system.quantities(self.bounded, inputs).T, strict=True))

    def sizes(self, plan: Plan) -> dict[str, float]:
        """How large each quantity in `bounded` gets on a plan, or any one state's part in it.

        The parts count because a difference of two stocks may stay near zero. A state's part is
        twice what halving that state takes from the quantity.
        """
        paths = self.paths(plan)
        sizes = {name: abs(path) for name, path in paths.items()}
        for factors in 1 - np.eye(self.system.size) / 2:
            for name, path in self.paths(plan._replace(states=plan.states * factors)).items():
                sizes[name] = np.fmax(sizes[name], 2 * abs(paths[name] - path))
        return {name: float(np.fmax.reduce(each, initial=0)) or 1.0 for name, each in sizes.items()}

    def shortfalls(self, plan: Plan) -> tuple[dict[str, float], dict[str, float]]:
        """How far a plan is under each floor at its lowest edge, and under each final level.

        A shortfall is negative where there is room to spare, and NaN where there is no value.
        """
        paths = self.paths(plan)
        return (
            {name: float(floor - paths[name].min()) for name, floor in self.floors.items()},
            {name: float(final - paths[name][-1]) for name, final in self.finals.items()},
        )

    def run_across_cells(self, plan: Plan) -> Array:
        """The states, of shape (cells, states), that a run across each cell of a plan ends with."""
        inputs = np.tile(self.system.inputs, (len(plan.times) - 1, 1))
        inputs[:, : self.system.size + 1] = np.column_stack([plan.states, plan.times])[:-1]
        batch = Batch(inputs, plan.times[1:, None].copy(), _RUN_TOLERANCE, _CELL_STEPS)
        timetable = self._timetable_under(plan.times, plan.control)
        return self.system.run_batch(timetable, batch).values[:, : self.system.size, 0]

    def run_one_step(self, inputs: Array, *, opening: bool) -> tuple[Array, Array, Array]:
        """Makes the jumps at one time, if `opening`, and then a time step unless that is the end.

        For each row of `inputs` it returns the states after the jumps, those after the step but
        before any further jumps, and the present value of both. That of a failed run is NaN.
        """
        system, ends = self.system, self.timetable.ends
        time = inputs[0, system.size]
        times = np.array([[time, min(time + system.time_step, self.end)]])
        is_later = ends > time + system.time_step / 2
        timetable = self.timetable._replace(ends=np.where(is_later, np.inf, ends))
        batch = Batch(inputs, times, _RUN_TOLERANCE, _CELL_STEPS, opening=opening)
        values = system.run_batch(timetable, batch).values
        profits = self.valuation.present_value(system, values[..., 1].T)
        return values[:, : system.size, 0], values[:, : system.size, 1], profits

    def present_value(self, run: Solution) -> float:
        return float(self.valuation.present_value(self.system, run.values[:, -1]))

    def gross_revenue(self, run: Solution) -> float:
        """The present value with no cost and every price positive: a scale for profits."""
        prices = {name: abs(price) for name, price in self.valuation.prices.items()}
        gross = self.valuation._replace(prices=prices, cost=0.0)
        return float(gross.present_value(self.system, abs(run.values[:, -1])))
