"""The general integrator, which takes runs one by one through a timetable to their output times.

`integrate` is the entry point. Its loop enters the next segment of the timetable, restarts after an
event, or takes a step, and then fills in the outputs that the run has passed by interpolation. The
package's docstring defines the terms and lists the parts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fishdyn import limits
from fishdyn.numerics import kernels
from fishdyn.numerics.integration import events, firings, floors, stepping, timetable
from fishdyn.numerics.integration.dense_output import interpolate
from fishdyn.numerics.integration.timetable import SIMULTANEOUS, TIMETABLE, Jumps, Timetable
from fishdyn.numerics.integration.workspace import RUN, Outcome, Run, value_of
from fishdyn.numerics.kernels import MATRIX, VECTOR, Array, Flags, Indices, helper, inlined, kernel
from fishdyn.numerics.vectors import LANES, maximum, read, write

NO_RANDOM = np.empty((1, 0))
NO_FLOORS = np.empty(0)
_NO_FIRINGS = np.empty((0, 3))
_OUTCOME, _TIME, _CULPRIT, _UNDERFLOW, _NEGATIVE_JUMP, _STEPS, _FIRST_BREACH = range(7)
"""The columns of `Solutions.reports`."""
_OUTCOMES = tuple(Outcome)


class Equations(NamedTuple):
    """A model as the integrator takes it: compiled functions of the inputs, and their structure."""

    layout: Indices
    """Eleven integers. The first six are addresses of compiled functions.

    0. The rates of the components.
    1. Bounds on the rounding errors of those rates.
    2. The guards, of which the switches' come first.
    3. The rates' Jacobian by rows, with a column for each state and a last one for time.
    4. The derivatives of the switches' guards along a direction, or 0 if nothing can slide.
    5. The function of `timetable.Jumps`, or 0 if there are no jumps.
    6. The number of guards.
    7. The number of switches.
    8. The index of the input that freezes the first switch.
    9. The index at which the direction begins. It has an entry for each state, and one for time.
    10. The number of jumps that have a condition.
    """
    populations: Flags
    """For each state, whether it is kept from going negative."""
    owners: Indices
    """For each component, its state. The states come first, then the catches, and perhaps the
    discounted catches. A total that belongs to no state has its own index."""
    effects: Indices
    """For each jump, its `timetable.Effect` and then its state, in one flat array."""


_EQUATIONS = kernels.INDICES, kernels.FLAGS, kernels.INDICES, kernels.INDICES
"""The numba types of the fields of `Equations`."""


class Batch(NamedTuple):
    """Initial value problems that share their equations and their timetable."""

    inputs: Array
    """A row of inputs for each run, which begins with its initial states and time."""
    times: Array
    """Ascending output times: a row for each run, or one row for all. The last ends the run."""
    tolerance: float
    """The relative error allowed in one step."""
    budget: int
    """The most steps that one run may attempt, including those that are rejected."""
    opening: bool = False
    """Whether the initial states are from before any jumps at the initial time."""
    floors: Array = NO_FLOORS
    """A level for each state whose first breach is wanted, and -inf for the others. Or empty."""
    random: Array = NO_RANDOM
    """The random numbers that `Timetable.picks` indexes: a row for each run, or one row for all."""
    lists_firings: bool = False
    """Whether to fill in `Solutions.firings`. A run fails if it has too many to list."""
    last_firing: int = 0
    """If positive, a run ends when jumps have fired at so many instants. Its later outputs all
    hold the states and totals just after that."""
    quiet_until: float = -math.inf
    """A condition that turns true before this time fires no jump."""


_BATCH = (
    *(MATRIX, MATRIX, kernels.REAL, kernels.INTEGER, kernels.FLAG, VECTOR, MATRIX),
    *(kernels.FLAG, kernels.INTEGER, kernels.REAL),
)
"""The numba types of the fields of `Batch`."""


class Solution(NamedTuple):
    """The result of one run."""

    values: Array
    """The outputs, of shape (components, times). They are NaN after a failure."""
    extinctions: Array
    """A row of state and time for each occasion on which a population reached zero."""
    outcome: Outcome
    time: float
    """The time that the run reached."""
    culprit: int = 0
    """The component to blame if the outcome is `UNBOUNDED` or `UNDEFINED`, or the jump if it is
    `ENDLESS`."""
    underflow: int = -1
    """A population that became too small to follow accurately, or -1."""
    negative_jump: int = -1
    """A jump whose amount to add came out negative and was taken as zero, or -1."""
    steps: int = 0
    """The steps attempted, including those that were rejected."""
    breaches: Sequence[float] = ()
    """The first time that each state was at or under its floor, or infinity. Empty if no floors."""
    firings: Array = _NO_FIRINGS[:, 1:]
    """A row of jump and time for each firing on a condition, if the batch `lists_firings`."""


@dataclass(slots=True)
class Solutions:
    """The results of a batch. Indexing gives the `Solution` of one run."""

    values: Array
    """The outputs, of shape (runs, components, times)."""
    extinctions: Array
    """A row of run, state and time for each occasion on which a population reached zero."""
    reports: Array
    """A row for each run: the fields of `Solution` from `outcome` to `breaches`."""
    firings: Array = field(default_factory=_NO_FIRINGS.copy)
    """A row of run, jump and time for each firing on a condition, if the batch `lists_firings`."""

    @classmethod
    def failed(cls, components: int, states: int, batch: Batch) -> "Solutions":
        """The results of runs that are `UNDEFINED` from their very start."""
        count = len(batch.inputs)
        reports = np.zeros((count, _FIRST_BREACH + len(batch.floors)))
        reports[:, _OUTCOME], reports[:, _TIME] = Outcome.UNDEFINED, batch.inputs[:, states]
        reports[:, [_UNDERFLOW, _NEGATIVE_JUMP]], reports[:, _FIRST_BREACH:] = -1, math.inf
        values = np.full((count, components, batch.times.shape[1]), math.nan)
        return cls(values, np.empty((0, 3)), reports)

    def __getitem__(self, run: int) -> Solution:
        outcome, time, culprit, underflow, negative, steps, *breaches = self.reports[run].tolist()
        extinctions, fired = self.extinctions, self.firings
        if len(self.reports) > 1:
            extinctions = extinctions[extinctions[:, 0] == run]
            fired = fired[fired[:, 0] == run]
        ending = (
            _OUTCOMES[int(outcome)],
            time,
            int(culprit),
            int(underflow),
            int(negative),
            int(steps),
        )
        return Solution(self.values[run], extinctions[:, 1:], *ending, breaches, fired[:, 1:])

    @property
    def outcomes(self) -> Array:
        return self.reports[:, _OUTCOME]

    @property
    def times(self) -> Array:
        """The time that each run reached."""
        return self.reports[:, _TIME]

    @property
    def negative_jump(self) -> int:
        """The `negative_jump` of any run that has one, or -1."""
        return int(self.reports[:, _NEGATIVE_JUMP].max())

    @property
    def steps(self) -> int:
        """The steps attempted by all the runs together."""
        return int(self.reports[:, _STEPS].sum())

    @property
    def most_steps(self) -> int:
        """The steps attempted by the run that took the most."""
        return int(self.reports[:, _STEPS].max())

    @property
    def breaches(self) -> Array:
        """The times of the first breaches, of shape (runs, floors)."""
        return self.reports[:, _FIRST_BREACH:]


def integrate(equations: Equations, segments: Timetable, batch: Batch) -> Solutions:
    """Solve each problem of a batch. A run that fails raises nothing: its outcome says so."""
    arguments = (*equations, *segments, *batch)
    return Solutions(*_integrate(np.empty(RUN.itemsize // 8), *arguments))


@helper
def _initialise(run: Run, equations: Equations, batch: Batch, inputs: Array) -> None:
    """Reset the record for the run with these inputs. Its first action will be a restart."""
    layout, populations, owners, effects = equations
    run.rates, run.rounding, run.guards, run.jacobian = layout[0], layout[1], layout[2], layout[3]
    run.guard_rates, run.guard_count, run.switches = layout[4], layout[6], layout[7]
    run.first_switch, run.first_direction = layout[8], layout[9]
    run.states, run.size = len(populations), len(owners)
    run.tolerance, run.steps_left = batch.tolerance, batch.budget
    for k in range(len(inputs)):
        run.inputs[k] = inputs[k]
    for i in range(run.size):
        run.owner[i] = owners[i]
        run.population[i] = i < run.states and populations[i]
        run.before[i] = run.current[i] = run.reference[i] = inputs[i] if i < run.states else 0.0
        run.logarithmic[i] = run.empty[i] = run.held[i] = run.vanished[i] = False
    for i in range(len(batch.floors)):
        run.floor[i], run.breach[i] = batch.floors[i], math.inf
    for k in range(run.guard_count):
        run.surface_of[k] = -1
    run.time = run.step_start = inputs[run.states]
    run.next_step = run.step_size = run.spectral_radius = 0.0
    run.stiff = False
    run.needs_restart = True
    run.needs_interpolant = run.guard_count > 0 or len(batch.floors) > 0
    run.culprit = run.votes = run.stalls = run.misses = run.surfaces = 0
    run.votes_needed = stepping.MIN_VOTES
    run.underflow = run.negative_jump = -1
    run.has_conditions, run.quiet_until = layout[10] > 0, batch.quiet_until
    run.first_time, run.last_firing = run.time, -math.inf
    run.firings = run.crowded = 0
    for number in range(len(effects) // 2):
        run.was_true[number], run.fired[number] = True, False


@helper
def _write_outputs(run: Run, segments: Timetable, times: Array, values: Array, first: int) -> int:
    """Fill the columns of `values` from `first` up to the run's time, and return the next column.

    Outputs at the time of a jump, or of a restart at which one may fire, wait until it has been
    applied. Those at the run's own time, and all that follow a restart, take the current point. The
    others are interpolated.
    """
    jump_time = timetable.jump_time(segments, run.segment)
    if run.has_conditions and run.needs_restart:
        jump_time = min(jump_time, run.time - SIMULTANEOUS * abs(run.time))
    last = first
    while last < len(times) and times[last] <= run.time and times[last] < jump_time:
        last += 1
    first_current = last if run.step_size > 0 else first
    while first_current > first and times[first_current - 1] == run.time:
        first_current -= 1
    for i in range(run.size):
        _interpolate_outputs(run, i, times, values[i], first, first_current)
        for column in range(first_current, last):
            values[i, column] = value_of(run, i, run.current[i])
    return last


@inlined
def _interpolate_outputs(
    run: Run, component: int, times: Array, values: Array, first: int, last: int
) -> None:
    """Set `values[first:last]` to one component at those `times`, in the model's units.

    It works in whole vectors while they fit in the array. What they write past `last` is
    overwritten later.
    """
    start, per_step = run.step_start, 1 / run.step_size
    least = 0.0 if run.population[component] and not run.logarithmic[component] else -math.inf
    column = first
    while column < last and column + LANES <= len(times):
        fractions = (read(times[column:]) - start) * per_step
        write(values[column:], maximum(interpolate(run, component, fractions), least))
        column += LANES
    for k in range(column, last):
        values[k] = max(interpolate(run, component, (times[k] - start) * per_step), least)
    if run.logarithmic[component]:
        for k in range(first, last):
            values[k] = value_of(run, component, values[k])


@helper
def _apply_jumps(run: Run, jumps: Jumps, segments: Timetable) -> Outcome:
    """Apply the jumps that begin the run's segment, and let those with a condition fire anew."""
    firings.load_before_jumps(run)
    culprit = timetable.apply_jumps(
        jumps, segments, run.segment, run.inputs, run.current, run.amounts
    )
    firings.take_jumped_states(run)
    for k in range(segments.first_jumps[run.segment], segments.first_jumps[run.segment + 1]):
        run.was_true[segments.jumps[k]] = False
    negative = timetable.negative_addition(jumps, segments, run.segment, run.amounts)
    run.negative_jump = max(run.negative_jump, negative)
    run.culprit = max(culprit, 0)
    return Outcome.RUNNING if culprit < 0 else Outcome.UNDEFINED


@inlined
def _proceed(
    run: Run,
    jumps: Jumps,
    segments: Timetable,
    own: Array,
    random: Array,
    limit: float,
    final_time: float,
) -> Outcome:
    """Enter the next segment if it is due. Then restart if that is needed, or else take a step.

    `own` and `random` are the run's rows of `Batch.inputs` and `Batch.random`. The step ends no
    later than the segment, nor than `limit` unless that is simultaneous with the next jump.
    """
    end, jump_time = segments.ends[run.segment], timetable.jump_time(segments, run.segment)
    if run.time >= end or (run.time >= jump_time and run.needs_restart):
        run.segment += 1
        run.needs_restart = True
        timetable.set_inputs(segments, run.segment, own, random, run.inputs)
        if jump_time < math.inf and _apply_jumps(run, jumps, segments) != Outcome.RUNNING:
            return Outcome.UNDEFINED
    if not run.needs_restart:
        outcome = stepping.advance(run, end if limit >= jump_time else min(end, limit))
        # Conditions are read at the very end too, so that a run which resumes there misses none.
        run.needs_restart |= run.has_conditions and run.time >= final_time
        return outcome
    outcome = events.restart(run)
    run.needs_restart = False
    run.step_size = 0.0
    if run.next_step == 0:
        stepping.choose_first_step(run, final_time - run.time)
    if run.has_conditions and outcome == Outcome.RUNNING:
        return firings.fire(run, jumps)
    return outcome


@helper
def _hold_outputs(run: Run, values: Array, first: int) -> int:
    """Fill the columns of `values` from `first` on with the current point, and count them all."""
    for i in range(run.size):
        for column in range(first, values.shape[1]):
            values[i, column] = value_of(run, i, run.current[i])
    return int(values.shape[1])


@helper
def _report(run: Run, outcome: Outcome, batch: Batch, values: Array, end: int, row: Array) -> None:
    """Fill a run's `row` of the reports, and put NaN in its outputs from the column `end` on."""
    for i in range(run.size):
        for column in range(end, values.shape[1]):
            values[i, column] = math.nan
    row[_OUTCOME] = (Outcome.FINISHED if outcome == Outcome.RUNNING else outcome).value
    row[_TIME], row[_CULPRIT], row[_UNDERFLOW] = run.time, run.culprit, run.underflow
    row[_NEGATIVE_JUMP] = run.negative_jump
    row[_STEPS] = batch.budget - run.steps_left
    for i in range(len(batch.floors)):
        row[_FIRST_BREACH + i] = run.breach[i]


@kernel(VECTOR, *_EQUATIONS, *TIMETABLE, *_BATCH)
def _integrate(
    memory: Array,
    layout: Indices,
    populations: Flags,
    owners: Indices,
    effects: Indices,
    indices: Indices,
    ends: Array,
    scheduled: Array,
    first_jumps: Indices,
    jump_numbers: Indices,
    random_indices: Indices,
    picks: Indices,
    inputs: Array,
    all_times: Array,
    tolerance: float,
    budget: int,
    opening: bool,
    levels: Array,
    all_random: Array,
    lists_firings: bool,
    last_firing: int,
    quiet_until: float,
) -> tuple[Array, Array, Array, Array]:
    """The kernel of `integrate`, which returns the fields of `Solutions`.

    It takes the memory for a `RUN` record, then the fields of `Equations`, `Timetable` and `Batch`.
    """
    run = memory.view(RUN)[0]
    equations = Equations(layout, populations, owners, effects)
    segments = Timetable(indices, ends, scheduled, first_jumps, jump_numbers, random_indices, picks)
    problems = inputs, all_times, tolerance, budget, opening, levels, all_random
    batch = Batch(*problems, lists_firings, last_firing, quiet_until)
    jumps = Jumps(layout[5], effects, owners, populations)
    values = np.empty((len(inputs), len(owners), all_times.shape[1]))
    reports = np.empty((len(inputs), _FIRST_BREACH + len(levels)))
    extinctions, count = np.empty((len(owners), 3)), 0
    fired, listed = np.empty((1, 3)), 0
    for number in range(len(inputs)):
        own, output = inputs[number], values[number]
        times, random = all_times[number % len(all_times)], all_random[number % len(all_random)]
        _initialise(run, equations, batch, own)
        run.segment = timetable.first_segment(segments, run.time, opening)
        timetable.set_inputs(segments, run.segment, own, random, run.inputs)
        column = _write_outputs(run, segments, times, output, 0)
        outcome, most_listed = Outcome.RUNNING, listed + limits.SCHEDULE_EDGES
        while column < len(times) and outcome == Outcome.RUNNING:
            # The stiff method's interpolant may be rough, so its steps end at the output times.
            limit = times[column] if run.stiff else times[-1]
            outcome = _proceed(run, jumps, segments, own, random, limit, times[-1])
            if outcome == Outcome.RUNNING:
                column = _write_outputs(run, segments, times, output, column)
                if len(levels):
                    floors.record_breaches(run)
                if 0 < last_firing <= run.firings and not run.needs_restart:
                    column = _hold_outputs(run, output, column)
            for jump in range(len(effects) // 2 if lists_firings and run.has_conditions else 0):
                if run.fired[jump]:
                    if listed == len(fired):
                        fired = np.concatenate((fired, fired))
                    fired[listed, 0], fired[listed, 1], fired[listed, 2] = number, jump, run.time
                    listed += 1
                    if listed > most_listed:
                        outcome, run.culprit = Outcome.ENDLESS, jump
            for i in range(run.states):
                if run.vanished[i]:
                    run.vanished[i] = False
                    if count == len(extinctions):
                        extinctions = np.concatenate((extinctions, extinctions))
                    row = extinctions[count]
                    row[0], row[1], row[2] = number, i, run.time
                    count += 1
        _report(run, outcome, batch, output, column, reports[number])
    return values, extinctions[:count], reports, fired[:listed]
