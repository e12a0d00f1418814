"""The findings of long runs, brought up to date after each round."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.persistence.long_runs.efforts import Effort
from fishdyn.dynamics.persistence.long_runs.rounds import (
    Integrator,
    Outputs,
    RunningBatch,
    Start,
)
from fishdyn.dynamics.persistence.long_runs.settling import (
    DYING_DOWN,
    VANISHED_SHARE,
    Round,
)
from fishdyn.dynamics.persistence.stocks import changing_states
from fishdyn.models.structure import Extras
from fishdyn.numerics.integration.driver import NO_FLOORS, Batch
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array, Flags, Indices
from fishdyn.systems.kinds import with_extras
from fishdyn.systems.system import System

FLOOR_SLACK = 1e-7
"""A stock is under its floor only by more than this share of it, so it may rest on the floor."""
_LEAST_AGE = 8.0
"""A run is judged only once it has lasted this many of the slowest stock's time scales."""
_DECLINE = 0.999
"""A stock is declining if its mean is under this share of that in the round before."""
_NEAR_LEVEL, _AVERAGING_SHARE = 0.2, 0.08
"""A run whose swings have a mean within the first share of a stock's level goes on until it has
used the second share of its steps."""
_APART = 1e-3
"""A sample and a mean differ if they do so by this share of the state's largest size."""
_SMALL_MODEL = 5
"""Above this many states, a step's cost grows as their square, and a decline is followed for fewer
steps. Where a stock is just being lost, it declines as 1/t and would use them all."""
_RUNAWAY = 1.5
"""A run that does not settle is growing without bound if its last round raised a mean so much."""


@dataclass
class LongRuns:
    """What some long runs showed. Each array has a row for each run, and some a column for each
    of the watched `stocks`."""

    means: Array
    """The long-run mean of each stock, or else its latest. It is 0 for one that has vanished."""
    peaks: Array
    """The largest size of each stock that was seen."""
    breached: Flags
    """Whether each stock fell under its floor. If it began there, only a settled run counts."""
    began_under: Flags
    """Whether each stock of `initial` was at or under its floor."""
    sinking: Flags
    """Whether each stock had vanished in the last two rounds, or was under its level in both and
    still declining."""
    settled: Flags
    at_rest: Flags
    """Whether a settled run stands still, or repeats with the seasons, and does not swing."""
    swings_between: Flags
    """Whether a run with no seasons has samples that are not its mean. If it seems to be at rest,
    it has a cycle that keeps step with the samples, as a map's cycle of two steps does."""
    unbounded: Flags
    negative_pulses: Indices
    """The number of a pulse that had a negative amount to add, or -1."""
    durations: Array
    late_states: Array
    """The states at the end of the last whole round, of shape (runs, times, states). Under seasons
    each is at the start of a period. They are NaN if the run failed in its first round."""

    @classmethod
    def joined(cls, parts: Sequence[tuple[Indices, "LongRuns"]]) -> "LongRuns":
        """The runs of a whole batch, from those of its parts with their rows."""
        order = np.concatenate([rows for rows, _ in parts]).argsort()
        fields = zip(*(vars(part).values() for _, part in parts), strict=True)
        return cls(*(np.concatenate(each)[order] for each in fields))


class Watch:
    """The states and definitions that long runs watch, and the system that also adds them up.

    `floors` are by the name of a stock. `levels` has a number for each of the `stocks`: the mean at
    which the caller's judgement of it changes, or 0. A run near one is followed more closely.
    """

    def __init__(
        self,
        system: System,
        stocks: Sequence[str],
        floors: Mapping[str, float],
        levels: Array | None = None,
    ) -> None:
        self.stocks = list(stocks)
        self.floors = floors
        states = dict.fromkeys(
            [*changing_states(system), *(n for n in stocks if n in system.states)]
        )
        self.watched = list(dict.fromkeys([*states, *stocks]))
        self.floored_definitions = [name for name in floors if name not in system.states]
        extras = Extras(averaged=tuple(self.watched), floored=tuple(self.floored_definitions))
        self.system = with_extras(system, extras)
        self.watched_states = [system.states.index(name) for name in states]
        self.is_unsigned = np.array([name not in system.model.signed for name in states], bool)
        self.stock_columns = [self.watched.index(name) for name in stocks]
        self.levels = np.zeros(len(stocks)) if levels is None else levels


def lowered(floor: float) -> float:
    """The level at or under which a stock has fallen under this floor."""
    return floor - max(FLOOR_SLACK * abs(floor), 1e-300)


class _Course(NamedTuple):
    """How some runs behaved in a round. Each array has a row for each run."""

    vanished: Flags
    """For each watched quantity."""
    at_rest: Flags
    settled: Flags
    """Whether every state is at rest, has vanished or swings steadily."""
    dying_down: Flags
    """Whether a state that is not at rest swings much less than in the round before."""
    has_rough_mean: Flags
    """Whether a run swings about a mean near a stock's level, and is too short to say which side of
    it that mean is on."""
    is_old: bool
    """Whether the runs have lasted long enough to be judged at all."""


class Record:
    """What some runs have shown so far, and which are done. Each array has a row for each run."""

    def __init__(
        self, watch: Watch, integrator: Integrator, inputs: Array, start: Start, effort: Effort
    ) -> None:
        self.watch, self.start, self.effort = watch, start, effort
        self.system = system = watch.system
        count, stocks = len(inputs), watch.stocks
        first = system.quantities(watch.watched, inputs)
        self.peaks = np.nan_to_num(abs(first))
        floors = np.array([watch.floors.get(name, -math.inf) for name in stocks])
        self.began_under = (first[:, watch.stock_columns] <= floors) | start.in_regime
        state_floors = NO_FLOORS
        if not watch.floors.keys().isdisjoint(system.states):
            levels = [watch.floors.get(name, -math.inf) for name in system.states]
            state_floors = np.array([lowered(level) for level in levels])
        batch = Batch(inputs, np.empty((1, 0)), effort.tolerances.step, 0, True, state_floors)
        self.running = RunningBatch(integrator, batch, start)
        self.levels = np.maximum(watch.levels, floors)
        self.means = np.full_like(first, np.nan)
        self.ranges = np.full((count, len(watch.watched_states)), np.nan)
        self.was_emptied = np.zeros(count, bool)
        self.settled_rounds = np.zeros(count, int)
        by_stock = count, len(stocks)
        self.found = LongRuns(
            means=np.full(by_stock, np.nan),
            peaks=np.zeros(by_stock),
            breached=np.zeros(by_stock, bool),
            began_under=self.began_under & (not start.in_regime),
            sinking=np.zeros(by_stock, bool),
            settled=np.zeros(count, bool),
            at_rest=np.zeros(count, bool),
            swings_between=np.zeros(count, bool),
            unbounded=np.zeros(count, bool),
            negative_pulses=self.running.negative_pulses,
            durations=np.zeros(count),
            late_states=np.full((count, effort.samples // 4, system.size), np.nan),
        )

    def add_round(self, active: Indices, outputs: Outputs, times: Array, age: float) -> Indices:
        """Records a round of the `active` runs, and returns those that are not done.

        `age` is how many time scales the runs have lasted by then.
        """
        watch, found, size = self.watch, self.found, self.system.size
        values, breached, outcomes = outputs
        finished = outcomes == Outcome.FINISHED
        late = values[finished, :size, -found.late_states.shape[1] :]
        found.late_states[active[finished]] = late.swapaxes(1, 2)
        found.durations[active[finished]] = times[-1] - self.start.time
        under = self._under_floors(values, breached)
        found.breached[active] = under & ~self.began_under[active]
        if not finished.all():
            self._record_failures(active[~finished], outcomes[~finished])
            active, values, under = active[finished], values[finished], under[finished]
        totals = values[:, size : size + len(watch.watched)]
        latest = Round(values[:, watch.watched_states], np.diff(totals) / (times[1] - times[0]))
        emptied = self._empty_remnants(active, latest, values)
        done = self._judge(active, latest, under & self.began_under[active], age) & ~emptied
        found.settled[active[emptied]] = found.at_rest[active[emptied]] = False
        return active[~done & ~found.breached[active].any(axis=1)]

    def _empty_remnants(self, active: Indices, latest: Round, values: Array) -> Flags:
        """Takes back a recovery from next to nothing, and says in which runs it did.

        In the equations a stock can fall to a millionth of one fish and grow again. Such a run goes
        on from the states at its lowest, with that stock at zero. It then comes back only if fish
        arrive from elsewhere. That is tried once in a run.
        """
        watched = np.array(self.watch.watched_states)
        shares = latest.shares_of_peak(self.peaks[active])
        is_gone = (shares <= VANISHED_SHARE) & self.system.populations[watched][:, None]
        is_remnant = is_gone & (latest.samples[..., 1:] > 0) & ~is_gone[..., -1:]
        emptied: Flags = is_remnant.any(axis=(1, 2)) & ~self.was_emptied[active]
        for row in np.flatnonzero(emptied):
            lowest = np.where(is_remnant[row], shares[row], np.inf).min(axis=0).argmin()
            states = values[row, : self.system.size, lowest + 1].copy()
            states[watched[is_gone[row, :, lowest]]] = 0.0
            self.running.set_states(active[row], states)
        self.was_emptied[active] |= emptied
        return emptied

    def _under_floors(self, values: Array, breached: Flags) -> Flags:
        """Whether each stock was under its floor at any time of a round."""
        watch, states = self.watch, self.system.states
        under = np.zeros((len(values), len(watch.stocks)), bool)
        first_total = self.system.size + len(watch.watched)
        for name in watch.floors:
            column = watch.stocks.index(name)
            if name in states:
                under[:, column] = breached[:, states.index(name)]
            else:
                time_under = values[:, first_total + watch.floored_definitions.index(name)]
                under[:, column] = (time_under > 0).any(axis=1)
        return under

    def _judge(self, active: Indices, latest: Round, still_under: Flags, age: float) -> Flags:
        """Records what a round showed of the `active` runs, and says which of them are done.

        `still_under` marks the stocks that began under their floors, and were under in this round.
        """
        found, stocks = self.found, self.watch.stock_columns
        highest = abs(latest.interval_means).max(axis=-1)
        self.peaks[active] = np.fmax(self.peaks[active], highest)
        course = self._course(active, latest, age)
        rounds = self.settled_rounds[active] = (self.settled_rounds[active] + 1) * course.settled
        # A dip under a floor may belong to the transient, until a whole round has been settled.
        in_doubt = still_under.any(axis=1) & ((rounds < 2) | course.dying_down)
        settled = course.settled & ~in_doubt
        is_at_peak = abs(latest.interval_means[..., -1]) >= self.peaks[active]
        runs_away = is_at_peak & (latest.mean > _RUNAWAY * abs(self.means[active]))
        means = np.where(course.at_rest[:, None], latest.interval_means[..., -1], latest.mean)

        found.sinking[active] = self._sinking(active, latest, course)
        found.means[active] = np.where(course.vanished, 0.0, means)[:, stocks]
        found.settled[active] = settled
        found.at_rest[active] = course.at_rest & settled
        if not self.system.forcing_period:
            last = latest.samples[..., -1]
            gaps = abs(last - latest.interval_means[:, : last.shape[1], -1])
            is_apart = gaps > _APART * self.peaks[active, : last.shape[1]]
            found.swings_between[active] = is_apart.any(axis=1)
        found.unbounded[active] = ~course.settled & runs_away.any(axis=1)
        found.breached[active] |= still_under & settled[:, None]
        self.means[active], self.ranges[active] = latest.mean, latest.late_range
        return self._is_done(active, course)

    def _course(self, active: Indices, latest: Round, age: float) -> _Course:
        """Applies the tests of `settling` to a round, beside the round before it."""
        watch = self.watch
        tolerances = self.effort.tolerances_after(self.running.steps, age)
        stocks, count = watch.stock_columns, len(watch.watched_states)
        peaks, ranges_before = self.peaks[active], self.ranges[active]
        vanished = latest.has_vanished(peaks)
        # A signed state can be near zero by chance, so it is measured against its largest size.
        sizes = np.where(watch.is_unsigned, latest.mean[:, :count], peaks[:, :count])
        # A stock that is dying out moves little beside its earlier sizes, but not beside its last.
        late_sizes = np.minimum(sizes, latest.late_mean[:, :count])
        late_sizes = np.where(watch.is_unsigned, late_sizes, sizes)
        distances = abs(latest.late_mean[:, stocks] / self.levels - 1)
        clearance = np.fmin.reduce(distances, axis=1, initial=1.0)
        resting = latest.is_at_rest(late_sizes, clearance, tolerances) | vanished[:, :count]
        swinging = latest.is_swinging(self.means[active], ranges_before, sizes, tolerances)
        shrinking = latest.late_range < DYING_DOWN * ranges_before

        is_near = (abs(latest.mean[:, stocks] / self.levels - 1) < _NEAR_LEVEL).any(axis=1)
        swings = (latest.goes_up_and_down & ~resting).any(axis=1)
        is_short = self.running.steps < _AVERAGING_SHARE * self.effort.steps
        is_old = age >= _LEAST_AGE
        return _Course(
            vanished=vanished,
            at_rest=np.asarray(resting.all(axis=1)) & is_old,
            settled=np.asarray((resting | swinging).all(axis=1)) & is_old,
            dying_down=np.asarray((shrinking & ~resting).any(axis=1)),
            has_rough_mean=np.asarray(is_near & swings & is_short),
            is_old=is_old,
        )

    def _sinking(self, active: Indices, latest: Round, course: _Course) -> Flags:
        """`LongRuns.sinking` after a round, which must not have been recorded yet."""
        stocks = self.watch.stock_columns
        before = self.means[active][:, stocks]
        is_low = np.maximum(before, latest.mean[:, stocks]) < self.levels
        declines = latest.late_mean[:, stocks] < _DECLINE * before
        is_sure = ~course.has_rough_mean[:, None] & course.is_old
        had_vanished = (self.found.means[active] == 0) & (self.peaks[active][:, stocks] > 0)
        sinking: Flags = (is_low & declines & is_sure) | (had_vanished & course.vanished[:, stocks])
        return sinking

    def _is_done(self, active: Indices, course: _Course) -> Flags:
        """Whether each run has shown what its effort asks for, once a round is recorded."""
        found, effort, steps = self.found, self.effort, self.running.steps
        is_costly = effort.is_costly(steps)
        confirmed = (self.settled_rounds[active] > effort.confirmations) | is_costly
        confirmed |= course.at_rest & (not effort.is_cheap(steps))
        has_swung = (found.durations[active] >= effort.swing_time) & (steps >= effort.swing_steps)
        is_shown = confirmed & (course.at_rest | has_swung) & ~course.has_rough_mean
        step_cost = max(self.system.size / _SMALL_MODEL, 1.0) ** 2
        follows_decline = effort.follows_decline and not effort.is_costly(round(steps * step_cost))
        has_sunk = found.sinking[active].any(axis=1) & (not follows_decline)
        done: Flags = (found.settled[active] & is_shown) | has_sunk
        return done

    def _record_failures(self, failed: Indices, outcomes: Array) -> None:
        """A run that is out of steps stands as its last whole round left it, and any other is void.

        But one that breaks down after a stock has vanished, as by dividing by it, has lost it.
        """
        found, states = self.found, self.system.states
        found.unbounded[failed] = outcomes == Outcome.UNBOUNDED
        broken = failed[outcomes != Outcome.BUDGET]
        found.settled[broken] = found.at_rest[broken] = False
        had_vanished = (found.means[broken] == 0) & (
            self.peaks[broken][:, self.watch.stock_columns] > 0
        )
        found.sinking[broken] = had_vanished
        found.means[broken] = np.where(had_vanished, 0.0, np.nan)
        undefined = failed[outcomes == Outcome.UNDEFINED]
        for column, name in enumerate(self.watch.stocks):
            if name in states:
                lost = undefined[self.running.touched_zero[undefined, states.index(name)]]
                found.means[lost, column], found.sinking[lost, column] = 0.0, True
