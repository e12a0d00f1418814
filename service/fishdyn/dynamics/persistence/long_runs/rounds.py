"""Integrates the rounds of long runs with as few steps as it can, and counts them.

Every pulse ends a step, so weekly landings from a slow stock take some 100,000 steps a round. Two
things make that cheaper. Runs go side by side in SIMD lanes until a stock of theirs is gone. And
a costly round is made in parts, so that a run which has stopped changing, as one that has lost all
its fish, is integrated no further.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.integration.driver import Batch
from fishdyn.numerics.integration.timetable import SIMULTANEOUS, Timetable
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array, Flags, Indices
from fishdyn.numerics.vectors import LANES
from fishdyn.systems.system import System

_LANE_WORK = 2
"""A step of a block of lanes costs about as much as this many steps of one run."""
_WORTH_LANES = 5_000
"""Lanes need code of their own, which is compiled only for a round of at least this many steps."""
_STEPS_PER_PART = 2_500
"""A round is cut into parts of at least this many steps, beside which a new batch costs little."""
SAMPLES_PER_PART = 4
"""A part has at least this many of a round's intervals."""
_STILL = 1e-13
"""A state has stopped changing if its range over a part is under this share of its size."""


class Start(NamedTuple):
    """When runs begin, and what has happened by then."""

    time: float = 0.0
    before_jumps: bool = True
    """Whether the pulses and reviews at that time are still to come, as they are at `initial`."""
    in_regime: bool = False
    """Whether the states are beside a lasting regime. Every pulse has then always been repeating,
    and a floor applies only once the run has settled."""


AT_INITIAL = Start()
IN_REGIME = Start(before_jumps=False, in_regime=True)


class Outputs(NamedTuple):
    """What some runs gave over a stretch of time. Each array has a row for each run."""

    values: Array
    """The states, and then the totals since the stretch began, as (runs, components, times)."""
    breached: Flags
    """Whether each state was at or under its floor at any time."""
    outcomes: Array


class Integrator:
    """What all the batches of one system share: its timetables, and the count of their work."""

    def __init__(self, system: System, watched_states: list[int]) -> None:
        self.system, self.watched_states = system, watched_states
        self.work = 0
        """The steps of all the runs so far, each counted at its system's `step_cost`."""
        self._timetables: dict[tuple[float, float, Start], Timetable] = {}

    def timetable(self, begin: float, end: float, start: Start) -> Timetable:
        """The timetable of a stretch. It leaves out the jumps at `begin` that have been made."""
        key = begin, end, start
        if key not in self._timetables:
            system, events = self.system, self.system.recurring_events
            if start.in_regime:
                events = [each._replace(endless=True) for each in events]
            if begin > start.time or not start.before_jumps:
                # States that are only beside a regime may be past a condition that has not fired.
                is_new = start.in_regime and begin == start.time
                events = [each._replace(at_start=each.on_condition and is_new) for each in events]
                begin += 8 * SIMULTANEOUS * max(abs(begin), abs(end))
            self._timetables[key] = system.timetable(begin, end, events)
        return self._timetables[key]


class RunningBatch:
    """Runs that go through their rounds together. `batch` holds each one's present inputs."""

    def __init__(self, integrator: Integrator, batch: Batch, start: Start) -> None:
        self._integrator, self._batch, self._start = integrator, batch, start
        self._system = integrator.system
        self._left_lanes = np.zeros(len(batch.inputs), bool)
        self.time = start.time
        self.steps = 0
        """The steps so far of the costliest run."""
        self.touched_zero = np.zeros((len(batch.inputs), self._system.size), bool)
        """Whether each state of each run has ever been driven to zero."""
        self.negative_pulses = np.full(len(batch.inputs), -1)
        """For each run, the number of a pulse that had a negative amount to add, or -1."""

    def advance(self, active: Indices, times: Array, fewest_steps: int, budget: int) -> Outputs:
        """Takes the `active` runs on through `times`, each with at most `budget` more steps.

        `fewest_steps` is a lower bound on what a run needs, from the timetable.
        """
        intervals, size = len(times) - 1, self._system.size
        parts = min(max(fewest_steps // _STEPS_PER_PART, 1), intervals // SAMPLES_PER_PART)
        if parts == 1:
            return self._integrate(active, times, budget)
        cuts = np.linspace(0, intervals, parts + 1).round().astype(int).tolist()
        last_step = self.steps + budget
        whole = self._integrate(active, times[: cuts[1] + 1], budget)
        values = np.full((*whole.values.shape[:2], len(times)), np.nan)
        values[..., : cuts[1] + 1] = whole.values
        whole = whole._replace(values=values)
        rows = np.arange(len(active))
        for before, first, last in zip(cuts, cuts[1:], cuts[2:], strict=False):
            rows = rows[whole.outcomes[rows] == Outcome.FINISHED]
            is_still = self._is_still(values[rows, :, before : first + 1])
            values[rows[is_still], :, first:] = self._continued(
                values[rows[is_still], :, first - 1 : first + 1], len(times) - first
            )
            rows = rows[~is_still]
            if not len(rows):
                break
            left = max(last_step - self.steps, 1)
            part = self._integrate(active[rows], times[first : last + 1], left)
            part.values[:, size:] += values[rows, size:, first, None]
            values[rows, :, first + 1 : last + 1] = part.values[..., 1:]
            whole.breached[rows] |= part.breached
            whole.outcomes[rows] = part.outcomes
        self.time = self._batch.inputs[active, size] = times[-1]
        return whole

    def set_states(self, run: int, states: Array) -> None:
        self._batch.inputs[run, : self._system.size] = states

    def _is_still(self, values: Array) -> Flags:
        """For each run, whether it repeats exactly, or has had no fish at any time of a part."""
        watched, size = self._integrator.watched_states, self._system.size
        states = values[:, watched]
        repeats = np.ptp(states, axis=-1) <= _STILL * abs(states[..., -1])
        is_empty = np.ptp(values[:, size : size + len(watched)], axis=-1) == 0
        is_empty &= states[..., -1] == 0
        populations = self._system.populations[watched]
        still: Flags = repeats.all(axis=1) | (
            is_empty[:, populations].all(axis=1) & populations.any()
        )
        return still

    def _continued(self, last_two: Array, count: int) -> Array:
        """`count` samples from the last on, with the states fixed and the totals adding up."""
        gains = np.diff(last_two)
        gains[:, : self._system.size] = 0.0
        continued: Array = last_two[..., 1:] + gains * np.arange(count)
        return continued

    def _integrate(self, active: Indices, times: Array, budget: int) -> Outputs:
        """Lanes are tried first where they pay, for the runs that they have always finished."""
        system, integrator, count = self._system, self._integrator, len(active)
        timetable = integrator.timetable(self.time, times[-1], self._start)
        batch = self._batch._replace(
            inputs=self._batch.inputs[active], times=times[None], budget=budget
        )
        values = np.empty((count, len(system.compiled.outputs), len(times)))
        breaches = np.full((count, system.size), np.inf)
        outcomes = np.full(count, float(Outcome.FINISHED))
        alone, most_steps = np.ones(count, bool), 0
        together = np.flatnonzero(~self._left_lanes[active])
        fewest_steps = system.fewest_steps(times[-1] - self.time)
        expected_steps = max(len(timetable.ends), len(times), self.steps, fewest_steps)
        if len(together) > _LANE_WORK and len(together) * expected_steps >= _WORTH_LANES:
            lanes = system.run_on_lanes(timetable, batch._replace(inputs=batch.inputs[together]))
            values[together], breaches[together] = lanes.values.transpose(2, 0, 1), lanes.breaches
            alone[together] = self._left_lanes[active[together]] = ~lanes.on_lanes
            most_steps = lanes.steps // math.ceil(len(together) / LANES)
            integrator.work += round(system.step_cost * _LANE_WORK * lanes.steps)
        if alone.any():
            runs = system.run_batch(timetable, batch._replace(inputs=batch.inputs[alone]))
            values[alone], outcomes[alone] = runs.values, runs.outcomes
            breaches[alone] = runs.breaches if len(batch.floors) else np.inf
            rows, states = runs.extinctions[:, :2].astype(int).T
            self.touched_zero[active[alone][rows], states] = True
            most_steps = max(most_steps, runs.most_steps)
            integrator.work += round(system.step_cost * runs.steps)
            if runs.negative_jump >= 0:
                pulses = [runs[k].negative_jump for k in range(len(runs.values))]
                np.maximum.at(self.negative_pulses, active[alone], pulses)
        self.steps += most_steps
        self._batch.inputs[active, : system.size] = values[:, : system.size, -1]
        self.time = self._batch.inputs[active, system.size] = times[-1]
        return Outputs(values, np.isfinite(breaches), outcomes)
