"""Which draws of a strategy lose a stock, and whether the stocks last under it.

`fishdyn.dynamics.persistence.loss` defines a loss. This module measures what that needs of each
draw: the stocks' means over the first and the last period, and their states at the end.
"""

import math
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np

from fishdyn.dynamics.persistence.long_runs.efforts import ROUGH
from fishdyn.dynamics.persistence.long_runs.record import lowered
from fishdyn.dynamics.persistence.loss import EndOfRuns, Finding, LossRule
from fishdyn.dynamics.persistence.recovery import SafeZone
from fishdyn.errors import InvalidInputError
from fishdyn.management.strategies.experiment import Experiment, Variant
from fishdyn.management.strategies.runs import RandomRuns, just_after
from fishdyn.numerics.integration.driver import Batch
from fishdyn.numerics.integration.ensemble import Ensemble
from fishdyn.numerics.kernels import Array, Flags
from fishdyn.stochastic.draws import Draws
from fishdyn.stochastic.statistics import EnsembleStatistics, LossCounts
from fishdyn.systems.model_warnings import warn_of_negative_pulse
from fishdyn.terms import Loss

_CYCLE_SAMPLES = 1_024
"""The times at which the central run is examined for a cycle."""
_CYCLE_TOLERANCE, _CYCLE_STEPS = 1e-6, 100_000
"""The tolerance and the budget of that run. A cycle's length is needed only to a few percent."""
_DEEP_TROUGH = 0.5
"""Swings count as a cycle if they go under this share of their mean. In shallower ones the size at
any instant serves as the mean."""
_WORTH_PROBES = 500
"""With fewer draws than this, each has a closure run and no safe zone is sought."""
_MOST_PROBED = 500
"""The same holds with more uncertain quantities than this, since each needs two probes."""
_ORDINARY_PROBES = 8
"""The probes of a safe zone that are extreme in nothing."""
_BLOCK = 10_000
"""The draws whose values are in memory together while the extreme ones are sought."""


def averaging_period(experiment: Experiment, variant: Variant) -> float:
    """The period over which a stock's mean is taken, so that a trough is no loss. It may be 0.

    It is the longest cycle that a population shows in a run at the central values, or else the
    period of the seasons. That run is twice as long as the others, and a cycle is the time between
    the last two rises of a population through its mean.
    """
    system = experiment.plain_system(variant)
    period, duration = system.forcing_period or 0.0, experiment.end - experiment.start
    spacing = system.whole_steps(2 * duration / _CYCLE_SAMPLES)
    if period:
        spacing = period * math.ceil(spacing / period)
    times = experiment.start + spacing * np.arange(math.ceil(2 * duration / spacing) + 1)
    inputs = system.inputs_with(system.initial_inputs(experiment.start), experiment.central, 1)
    try:
        timetable = system.timetable(times[0], times[-1], system.recurring_events)
    except InvalidInputError:  # No timetable can hold so long a run.
        return min(period, duration)
    batch = Batch(inputs, times[None], _CYCLE_TOLERANCE, _CYCLE_STEPS, opening=True)
    for sizes in system.run_batch(timetable, batch)[0].values[: system.size][system.populations]:
        is_high = sizes > sizes[len(sizes) // 2 :].mean()
        rises = np.flatnonzero(is_high[1:] & ~is_high[:-1])
        if len(rises) >= 2 and rises[-1] >= len(sizes) // 2:
            cycle = sizes[rises[-2] : rises[-1]]
            if cycle.min() < _DEEP_TROUGH * cycle.mean():
                period = max(period, spacing * len(cycle))
    return min(period, duration)


class LossCounter:
    """Counts the losses in some draws of a variant that has a yardstick."""

    def __init__(self, experiment: Experiment, variant: Variant, runner: RandomRuns) -> None:
        self._experiment, self._variant, self._runner = experiment, variant, runner
        self._rule = experiment.loss_rule(variant)
        floors = {name: lowered(floor) for name, floor in experiment.given_floors.items()}
        self._strict = replace(experiment, floors=floors)
        """The experiment with floors that a stock meets only by falling under the given ones."""

    def count(self, draws: Draws, batch: Batch, runs: Ensemble, last_period: int) -> LossCounts:
        flags = self.losses(draws, batch, runs, last_period)
        is_lost = flags.any(axis=2)
        is_first = is_lost & (is_lost.cumsum(axis=0) == 1)
        return LossCounts(int(is_first.sum()), (flags & is_first[..., None]).sum(axis=1))

    def losses(self, draws: Draws, batch: Batch, runs: Ensemble, last_period: int) -> Flags:
        """Whether a stock is lost, by kind of loss, run that did not fail, and stock.

        `runs` are those of `batch`. The last period begins at their output `last_period`.
        """
        finished = ~runs.failed
        if not (finished.any() and self._rule.stocks):
            return np.zeros((len(get_args(Loss)), finished.sum(), len(self._rule.stocks)), bool)
        ends = self._ends(draws, batch, runs, last_period)
        index = self._runner.system.compiled.input_index
        drawn = {name: batch.inputs[:, index[name]][finished] for name in self._experiment.central}
        losses = self._rule.losses_at_end(ends, drawn, ROUGH, self._variant.zone)
        return np.array([losses[loss] for loss in get_args(Loss)])

    def safe_zone(
        self, draws: Draws, batch: Batch, runs: Ensemble, last_period: int
    ) -> SafeZone | None:
        """The safe zone round the ends of a few runs, if there are enough draws to repay it."""
        experiment = self._experiment
        pays = experiment.draws >= _WORTH_PROBES and len(experiment.central) <= _MOST_PROBED
        if not (pays and self._rule.stocks):
            return None
        ends = self._ends(draws, batch, runs, last_period)
        return self._rule.safe_zone(ends, _extreme_draws(experiment), ROUGH)

    def _ends(self, draws: Draws, batch: Batch, runs: Ensemble, last_period: int) -> EndOfRuns:
        """The ends of the runs that did not fail."""
        runner, stocks, end = self._runner, self._rule.stocks, self._experiment.end
        states = runs.values[: runner.system.size]
        first_sizes = runner.system.quantities(stocks, batch.inputs)
        last_sizes = runner.sizes(stocks, batch, states[:, -1].T, end)
        means = first_sizes, last_sizes, last_sizes
        if self._variant.period:
            means = self._means(draws, batch, states[:, last_period].T, first_sizes)
        final = dict(zip(runner.system.states, states[:, -1], strict=True))
        breached = self._fell_under(draws, batch, runs, last_sizes)
        ends = EndOfRuns(end, final, first_sizes, *means, breached)
        return ends.of(~runs.failed) if runs.failed.any() else ends

    def _means(
        self, draws: Draws, batch: Batch, states: Array, first_sizes: Array
    ) -> tuple[Array, Array, Array]:
        """The `first_means`, `last_means` and `last_lows` of `EndOfRuns`.

        Both periods are run again with the same noise, the last from `states`, by a system that
        adds up the stocks. If the run is a single period, its sizes at the start stand for the
        first means. A low is known only as under its floor or not.
        """
        experiment, period, stocks = self._experiment, self._variant.period, self._rule.stocks
        runner = RandomRuns(self._strict, experiment.system(self._variant, averaged=stocks))
        size = runner.system.size
        floored = len(experiment.extras.floored)

        def means_in(runs: Ensemble) -> Array:
            totals = runs.values[: len(runs.values) - floored, -1]
            return np.nan_to_num(totals[-len(stocks) :].T / period)

        first_means = first_sizes
        if period < experiment.end - experiment.start:
            times = experiment.start + np.array([0, period])
            first_means = means_in(runner.run(runner.batch(draws, batch.random, times)))
        times = np.array([just_after(experiment.end - period, experiment.end), experiment.end])
        last = runner.batch(draws, batch.random, times)
        last.inputs[:, :size], last.inputs[:, size] = np.nan_to_num(states), times[0]
        runs = runner.run(last)
        last_means = means_in(runs)
        lows = np.where(self._breached(runner, last, runs), -np.inf, last_means)
        return first_means, last_means, lows

    def _fell_under(self, draws: Draws, batch: Batch, runs: Ensemble, last_sizes: Array) -> Flags:
        """Whether each stock was ever under a given floor, and did not only rest on it.

        The runs show where a floor was met. Under process noise that is the same. Without it, those
        that met a floor and end under none are run again.
        """
        breached = self._breached(self._runner, batch, runs)
        floors = [self._strict.floors.get(name, -math.inf) for name in self._rule.stocks]
        in_doubt = breached.any(axis=1) & (last_sizes > floors).all(axis=1)
        if in_doubt.any() and not self._experiment.process_noise:
            runner = RandomRuns(self._strict, self._runner.system)
            noise = batch.random[np.flatnonzero(in_doubt) % len(batch.random)]
            again = runner.batch(draws, noise, batch.times[0])
            again = again._replace(inputs=again.inputs[in_doubt])
            breached[in_doubt] = self._breached(runner, again, runner.run(again))
        return breached

    def _breached(self, runner: RandomRuns, batch: Batch, runs: Ensemble) -> Flags:
        """Whether each stock met a floor that the request gives, with a row for each run."""
        stocks, floors = self._rule.stocks, self._rule.floors
        breached = np.zeros((len(batch.inputs), len(stocks)), bool)
        breaches = runner.breaches(batch, runs, runner.definitions(batch, runs)) if floors else {}
        for name in floors:
            breached[:, stocks.index(name)] = np.isfinite(breaches[name])
        return breached


def _extreme_draws(experiment: Experiment) -> dict[str, Array]:
    """The values of the draws that are lowest or highest in some quantity, and of the first few."""
    kept = experiment.drawn(range(_ORDINARY_PROBES))
    if not kept:
        return kept
    for first in range(0, experiment.draws, _BLOCK):
        block = experiment.drawn(range(first, min(first + _BLOCK, experiment.draws)))
        table = np.array([np.append(kept[name], block[name]) for name in kept])
        extremes = [*table.argmin(axis=1), *table.argmax(axis=1)]
        kept = dict(zip(kept, table[:, np.union1d(range(_ORDINARY_PROBES), extremes)], strict=True))
    return kept


class Judgement(NamedTuple):
    """Whether the stocks last under a strategy, and the two things on which that rests."""

    finding: Finding
    kept_on: Finding
    """That of the strategy when it is kept on for good, with no noise at the central values."""
    in_draws: Finding | None
    """The commonest loss in the draws, if there is any."""


def judge(rule: LossRule, statistics: EnsembleStatistics, risk: float) -> Judgement:
    """The stocks last if at most `risk` of the draws lose one, and none is lost in the long run."""
    assert statistics.losses is not None
    kept_on = rule.judge_with_margin({}, rule.yardstick.harvest.parameters)
    in_draws = None
    if statistics.losses.draws:
        counts = statistics.losses.by_kind
        kind = int(counts.max(axis=1).argmax())
        in_draws = rule.first_loss({get_args(Loss)[kind]: counts[kind] > 0})
    finding = kept_on
    if kept_on.outcome != "collapses":
        if in_draws and statistics.losses.draws / statistics.draws > risk:
            finding = in_draws._replace(reason="risk")
        elif statistics.loss_share > risk:
            finding = Finding("unknown", "failed_draws")
    if statistics.negative_pulse >= 0:
        warn_of_negative_pulse(rule.system, statistics.negative_pulse)
        finding = Finding("unknown", "negative_pulse")
    return Judgement(rule.qualified(finding), kept_on, in_draws)
