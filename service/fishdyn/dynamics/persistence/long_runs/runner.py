"""Divides long runs into rounds.

The first round lasts several of the stocks' own time scales, and each later one is longer. A run
ends when it has settled (see `settling`), breaches a floor, fails, or has used its steps. Work is
counted in steps and not in seconds, so that no answer depends on the machine.
"""

import math
from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from fishdyn import limits
from fishdyn.dynamics.persistence.long_runs.efforts import Effort
from fishdyn.dynamics.persistence.long_runs.record import LongRuns, Record, Watch, lowered
from fishdyn.dynamics.persistence.long_runs.rounds import (
    AT_INITIAL,
    SAMPLES_PER_PART,
    Integrator,
    Start,
)
from fishdyn.errors import InvalidInputError
from fishdyn.models.structure import FLOOR
from fishdyn.numerics.integration.timetable import SIMULTANEOUS
from fishdyn.numerics.kernels import Array, Indices
from fishdyn.numerics.vectors import LANES
from fishdyn.systems.own_times import by_timing
from fishdyn.systems.system import System

Values = Mapping[str, Array | float]
"""States and parameters by name, each with a value for every run or one for all."""

_FIRST_ROUND = 16.0
"""The length of the first round, in the slowest of the stocks' own time scales."""
_GROWTH_IF_CHEAP, _GROWTH = 16, 2
"""The factor by which the next round is longer after a cheap round, and after any other."""
_LONGEST = 1e13
"""A run ends after this many time scales, however cheap it is."""
_DISTURBANCE = 1e-4
"""A population that starts at rest is lowered by about this share, so that even a slow instability
shows within a round."""
_AT_REST = 1e-5
"""It is at rest if its rate is under this share of the rate that it has once it is lowered."""
_PAYING_BATCH = 6
"""A batch pays if it takes at most this many times the steps of its costliest run."""
_CHEAP_BATCH = 1_000
"""Starting a batch costs about as much as this many steps."""
_MOST_EDGES = limits.SCHEDULE_EDGES // 2
"""A part of a round has at most about this many pulses, reviews and changes of season."""
_SCALE_SPREAD = 30.0
"""Runs whose time scales differ by less than this factor can share their rounds."""


class LongRunner(Watch):
    """Makes long runs of one system. The arguments are those of `Watch`."""

    def __init__(
        self,
        system: System,
        stocks: Sequence[str],
        floors: Mapping[str, float],
        levels: Array | None = None,
    ) -> None:
        super().__init__(system, stocks, floors, levels)
        self.batches_pay = True
        """Whether the last batch of several runs cost little more than its costliest run."""
        self.integrator = Integrator(self.system, self.watched_states)

    @property
    def work(self) -> int:
        """The steps of all the runs so far, each counted at its system's `step_cost`."""
        return self.integrator.work

    def run(self, values: Values, start: Start, effort: Effort) -> LongRuns:
        """A run for each row of `values`. A state that they do not name begins at `initial`."""
        inputs = self._inputs(values, start.time)
        if values.keys().isdisjoint(self.system.compiled.timing_parameters):
            runs = [(rows, self._run(inputs[rows], start, effort)) for rows in self._alike(inputs)]
            return runs[0][1] if len(runs) == 1 else LongRuns.joined(runs)
        # Each run is sampled at whole multiples of its own period.
        parts, self.batches_pay = [], False
        for rows, timing in by_timing(self.system, inputs):
            runner = copy(self)
            runner.system = self.system.with_parameters(timing)
            runner.integrator = Integrator(runner.system, self.watched_states)
            parts.append((rows, runner._run(inputs[rows], start, effort)))
            self.integrator.work += runner.work
        return LongRuns.joined(parts)

    def _alike(self, inputs: Array) -> list[Indices]:
        """The rows in groups that can share their rounds.

        Rounds are as long as the slowest run needs. Where stocks never come to rest, a far faster
        run would use all its steps in the first of them.
        """
        system, every = self.system, np.arange(len(inputs))
        if system.has_steady_states or len(inputs) == 1:
            return [every]
        first = system.slowest_time_scale(inputs[:1])
        if system.slowest_time_scale(_some_rows(inputs)) < _SCALE_SPREAD * first:
            return [every]
        ratios = [max(system.slowest_time_scale(row[None]) / first, 1.0) for row in inputs]
        groups = np.log(ratios) // math.log(_SCALE_SPREAD)
        return [every[groups == each] for each in np.unique(groups)]

    def _run(self, inputs: Array, start: Start, effort: Effort) -> LongRuns:
        work_before = self.work
        effort = effort.at_cost(self.system.step_cost)
        record = Record(self, self.integrator, inputs, start, effort)
        self._make_rounds(record, inputs)
        record.found.peaks = record.peaks[:, self.stock_columns]
        if len(inputs) > _PAYING_BATCH:
            work = (self.work - work_before) / self.system.step_cost
            self.batches_pay = work <= _PAYING_BATCH * max(record.running.steps, _CHEAP_BATCH)
        return record.found

    def _make_rounds(self, record: Record, inputs: Array) -> None:
        """Takes the runs through rounds of growing length, until each is done or out of steps."""
        system, start, effort = self.system, record.start, record.effort
        samples = effort.samples
        rows = _some_rows(inputs)
        begin = start.time
        active, running, edges_per_time = np.arange(len(inputs)), record.running, 0.0
        try:
            scale, period = system.slowest_time_scale(rows), system.forcing_period
            origin = begin if start.in_regime else max(begin, system.forcing_repeats_from)
            spacing, widest = system.whole_steps(_FIRST_ROUND * scale / samples), math.inf
            if period:
                origin = period * math.ceil(origin / period - SIMULTANEOUS)
                one_period = self.integrator.timetable(origin, origin + period, AT_INITIAL)
                edges = len(one_period.ends)
                edges_per_time = max(edges - 1, 1) / period
                widest = period * max(_MOST_EDGES // (SAMPLES_PER_PART * edges), 1)
                spacing = period * math.ceil(min(spacing, widest) / period)
            first_origin = origin = system.whole_steps(max(origin, begin))
            while len(active) and running.steps < effort.steps:
                times = origin + spacing * np.arange(samples + 1.0)
                age, steps_before = (times[-1] - first_origin) / scale, running.steps
                fewest_steps = round(edges_per_time * spacing * samples)
                budget = effort.steps - running.steps // 2
                if not age < _LONGEST or fewest_steps > budget:
                    break
                outputs = running.advance(active, times, fewest_steps, budget)
                active = record.add_round(active, outputs, times, age)
                origin = times[-1]
                is_cheap = effort.is_cheap(running.steps - steps_before) and not period
                spacing = min(spacing * (_GROWTH_IF_CHEAP if is_cheap else _GROWTH), widest)
        except InvalidInputError:
            pass  # No timetable can hold so long a run, or such times, so the rest stay unsettled.

    def _inputs(self, values: Values, time: float) -> Array:
        system, index = self.system, self.system.compiled.input_index
        row = system.initial_inputs(time) if system.has_initial else system.inputs.copy()
        row[system.size] = time
        for name in self.floored_definitions:
            row[index[FLOOR.format(name)]] = lowered(self.floors[name])
        inputs = system.inputs_with(row, values, max(map(np.size, values.values()), default=1))
        return self._off_steady_states(inputs)

    def _off_steady_states(self, inputs: Array) -> Array:
        """The inputs with each population that starts at rest moved a little lower.

        A run that starts exactly on an unstable steady state, such as the carrying capacity of a
        chaotic stock, would never leave it. No population is moved under its floor.
        """
        system, size = self.system, self.system.size
        lower = inputs.copy()
        lower[:, :size] *= 1 - _DISTURBANCE * (2 + np.cos(np.arange(size))) * system.populations
        own_rates, lower_rates = (abs(system.outputs(each)[:, :size]) for each in (inputs, lower))
        floors = [self.floors.get(name, -math.inf) for name in system.states]
        moves = (own_rates < _AT_REST * lower_rates) & (lower[:, :size] > floors)
        inputs[:, :size] = np.where(moves, lower[:, :size], inputs[:, :size])
        return inputs


def _some_rows(inputs: Array) -> Array:
    """Enough rows to show a batch's time scale."""
    return inputs[:: math.ceil(len(inputs) / LANES)]
