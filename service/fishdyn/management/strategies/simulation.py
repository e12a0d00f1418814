"""The runs of one strategy on some of an experiment's draws, and what is measured of them."""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.persistence.recovery import SafeZone
from fishdyn.management.strategies.experiment import Experiment, Variant
from fishdyn.management.strategies.losses import LossCounter
from fishdyn.management.strategies.runs import RandomRuns
from fishdyn.numerics.comparison import compare
from fishdyn.numerics.integration.driver import Batch
from fishdyn.numerics.integration.timetable import SIMULTANEOUS
from fishdyn.numerics.kernels import Array
from fishdyn.numerics.vectors import LANES
from fishdyn.stochastic.draws import Draws
from fishdyn.stochastic.statistics import Casualties, EnsembleStatistics, Sketch
from fishdyn.systems.system import System

_CHECKED_DRAWS = 2
"""How many draws the pilot runs again at a finer tolerance. Each is run alone, which is slow."""
_FINER_TOLERANCE = 1e-10
"""The tolerance of those runs, whose own error is then negligible beside the difference."""
_ALLOWED_DIFFERENCE = 1e-3
"""The difference between the two runs of a draw, as a share of each output's largest size, above
which they disagree."""
_WORK_PER_SEGMENT = 0.1
"""The cost of a segment, in steps of a model with two states."""
_WORK_PER_NUMBER = 0.02
"""The cost of drawing or keeping a number, in the same unit."""
MOST_NUMBERS = 4_000_000
"""The most numbers in the draws that are run together, unless a single draw has more. Measuring
them takes a few copies."""


class Pilot(NamedTuple):
    """What the first few draws show about the rest."""

    work: float
    """The cost of a draw, in steps of a model with two states."""
    numbers: int
    """How many numbers a draw holds in memory."""
    sketch_rows: int
    """About how many rows the sketch of any draws has."""
    accurate: bool
    """Whether runs at a finer tolerance agree. Draws that fail at either are not compared."""
    zone: SafeZone | None


class SketchRows:
    """Which row of a simulation's sketch holds which quantity."""

    def __init__(self, experiment: Experiment, system: System) -> None:
        times, names = len(experiment.times), [*system.output_names, *system.states]
        series = {name: slice(k * times, (k + 1) * times) for k, name in enumerate(names)}
        self.outputs = {name: series[name] for name in system.output_names}
        self.states = {name: series[name] for name in system.states}
        self.always_defined = slice(len(self.outputs) * times, None)
        """All but the outputs, which may have no value."""
        first = len(names) * times
        self.total_catch = {name: first + 2 * k for k, name in enumerate(experiment.caught)}
        self.catch_variability = {name: row + 1 for name, row in self.total_catch.items()}
        self.present_value = -1


class Simulation:
    """A variant of a strategy, compiled and ready to be run on any draws."""

    def __init__(self, experiment: Experiment, variant: Variant) -> None:
        self._experiment = experiment
        self._system = experiment.system(variant)
        self._runner = RandomRuns(experiment, self._system)
        self._counter = (
            LossCounter(experiment, variant, self._runner) if variant.yardstick else None
        )
        period_ends = np.empty(0)
        if experiment.caught:
            periods = math.floor(
                (experiment.end - experiment.start) / experiment.catch_period + 1e-9
            )
            period_ends = experiment.start + experiment.catch_period * np.arange(periods + 1)
            period_ends = np.minimum(period_ends, experiment.end)
        last_period = max(experiment.end - variant.period, experiment.start)
        times = np.union1d(experiment.times, [*period_ends, last_period])
        self._times = times[np.diff(times, append=np.inf) > SIMULTANEOUS * abs(times)]
        """The output times of a run: those that are reported, the ends of the catch periods, and
        the start of the last period of the seasons. Of simultaneous times the last is kept, which a
        search then finds for each."""
        self._reported = np.searchsorted(self._times, experiment.times)
        self._period_ends = np.searchsorted(self._times, period_ends)
        self._last_period = int(np.searchsorted(self._times, last_period))

    def pilot(self) -> Pilot:
        """Runs one block of lanes. Its cost is counted and not timed, so that it is repeatable.

        A step is taken to cost its outputs plus 2, on a scale where one with two outputs costs 1.
        """
        experiment, system = self._experiment, self._system
        outputs = len(system.compiled.outputs)
        series = outputs + len({*system.output_names, *experiment.extras.floored})
        numbers = series * len(self._times) + self._runner.random_count + len(system.inputs)
        draws = range(min(LANES, experiment.draws, max(MOST_NUMBERS // numbers, 1)))
        batch = self._batch(draws)
        runs, timetable = self._runner.run(batch), self._runner.timetable
        work = runs.steps / len(batch.inputs) * (outputs + 2) / 4
        work += _WORK_PER_SEGMENT * len(timetable.ends) + _WORK_PER_NUMBER * numbers
        finer = batch._replace(inputs=batch.inputs[:_CHECKED_DRAWS], tolerance=_FINER_TOLERANCE)
        accurate, measured = True, outputs - len(self._experiment.extras.floored)
        for draw, fine in enumerate(self._system.run_batch(timetable, finer).values[:, :measured]):
            coarse = np.ascontiguousarray(runs.values[:measured, :, draw])
            if np.isfinite(coarse + fine).all():
                _, first_time_apart = compare(coarse, fine, np.empty(0, bool), _ALLOWED_DIFFERENCE)
                accurate &= first_time_apart < 0
        counter = self._counter
        zone = counter.safe_zone(draws, batch, runs, self._last_period) if counter else None
        rows = len(experiment.times) * (system.size + len(system.output_names))
        return Pilot(work, numbers, rows, accurate, zone)

    def run(self, draws: Draws) -> EnsembleStatistics:
        experiment, batch = self._experiment, self._batch(draws)
        runs = self._runner.run(batch)
        times = experiment.times[:, None]
        definitions = self._runner.definitions(batch, runs)
        by_floor = self._runner.breaches(batch, runs, definitions)
        breaches = np.array([by_floor[name] for name in experiment.floors]).reshape(-1, len(draws))
        first_breach = breaches.min(axis=0, initial=np.inf)
        collapsed = first_breach <= times + SIMULTANEOUS * abs(times)
        has_failed = np.isnan(runs.values[0, self._reported])
        counter = self._counter
        losses = counter.count(draws, batch, runs, self._last_period) if counter else None
        kept = ~runs.failed if runs.failed.any() else slice(None)
        sketch = None
        if not runs.failed.all():
            outputs = [
                definitions[name][self._reported][:, kept] for name in self._system.output_names
            ]
            sketch = Sketch.of(self._measure(runs.values[..., kept], outputs))
        return EnsembleStatistics(
            draws=len(draws),
            collapses=np.count_nonzero(collapsed | has_failed, axis=1),
            collapses_by_floor=np.count_nonzero(np.isfinite(breaches), axis=1),
            losses=losses,
            failed=int(runs.failed.sum()),
            failed_before_collapse=int((runs.failed & np.isinf(first_breach)).sum()),
            first_failure=runs.first_failure,
            negative_pulse=runs.negative_jump,
            sketch=sketch,
        )

    def casualties(self, draws: Draws) -> Casualties:
        """The draws that fail or lose a stock or, if losses are not counted, fail or collapse."""
        batch = self._batch(draws)
        if self._counter:
            runs = self._runner.run(batch)
            losses = self._counter.losses(draws, batch, runs, self._last_period)
            went_wrong = runs.failed.copy()
            went_wrong[~runs.failed] = losses.any(axis=(0, 2))
        else:
            went_wrong = self._runner.collapses(batch)
        return Casualties(int(went_wrong.sum()), np.asarray(draws)[went_wrong])

    def _batch(self, draws: Draws) -> Batch:
        return self._runner.batch(draws, self._runner.noise(draws), self._times)

    def _measure(self, values: Array, outputs: list[Array]) -> Array:
        """The quantities of `SketchRows` by draw, from runs' values by output, time and draw.

        With C_k the catch in period k, its variability is mean |C_k - C_(k-1)| / mean C_k. That is
        taken to be 0 where the mean catch is not positive.
        """
        system, count = self._system, values.shape[-1]
        states = values[: system.size]
        if len(self._reported) != len(self._times):
            states = states[:, self._reported]
        rows = [*outputs, states.reshape(-1, count)]
        catches = dict(zip(system.compiled.caught, values[system.size :], strict=False))
        for name in self._experiment.caught:
            cumulative = catches.get(name, np.zeros_like(values[0]))
            by_period = np.diff(cumulative[self._period_ends], axis=0)
            change = abs(np.diff(by_period, axis=0)).mean(axis=0)
            mean = by_period.mean(axis=0)
            rows += [cumulative[-1], np.divide(change, mean, np.zeros(count), where=mean > 0)]
        if valuation := self._experiment.valuation:
            totals = values[: len(values) - len(self._experiment.extras.floored), -1]
            rows.append(valuation.present_value(system, totals))
        return np.vstack(rows) if len(rows) > 1 else rows[0]
