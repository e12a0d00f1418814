"""The runs of one system on an experiment's draws: their inputs, their noise and their floors.

`fishdyn.stochastic.noise` says how noise enters a run.
"""

import math
from functools import partial

import numpy as np

from fishdyn import limits
from fishdyn.management.strategies.experiment import Experiment
from fishdyn.models.structure import ERROR, FLOOR, SHOCK
from fishdyn.models.timing.timetable import NoiseStream, RecurringEvent
from fishdyn.numerics.along_runs import Moments, evaluate_along
from fishdyn.numerics.integration.driver import NO_RANDOM, Batch
from fishdyn.numerics.integration.ensemble import Ensemble, completed
from fishdyn.numerics.integration.timetable import SIMULTANEOUS, Timetable
from fishdyn.numerics.kernels import Array, Flags
from fishdyn.stochastic.draws import Draws, lognormal_factors, median_factors
from fishdyn.stochastic.noise import Noise, corrected_floor
from fishdyn.systems.system import System

_TOLERANCE = 1e-7
"""The relative error allowed in a step. It is far below the sampling error of any statistic."""
_STEP_BUDGET = limits.STEPS // 10
"""The steps that one run may take. It is less than a lone trajectory's, since there are many."""
_STEPS_PER_SEGMENT = 10
"""What each segment of the timetable adds to that budget, since it restarts the integrator."""
_DIFFERENCE = 1e-4
"""The relative change of a state by which its share in a definition's noise is measured."""


class RandomRuns:
    """Makes runs of a system that was compiled with the experiment's `extras`."""

    def __init__(self, experiment: Experiment, system: System) -> None:
        self._experiment, self.system = experiment, system
        self.timetable, self._factors = self._plan_noise()
        self.random_count = sum(count for _, count, _ in self._factors)
        """How many random factors a run takes."""
        self._floors = dict(experiment.floors)
        if (noise := experiment.process_noise) and experiment.continuous_noise:
            for name, floor in experiment.floors.items():
                sigma = self._sigma_of(name, noise)
                self._floors[name] = corrected_floor(floor, sigma, noise.interval)

    def _plan_noise(self) -> tuple[Timetable, list[tuple[str, int, float]]]:
        """The model's timetable with the noise in it, and the random factors that it takes.

        For each random input, in the timetable's order, those are its name, how many values a run
        needs, and the standard deviation of their logarithms.
        """
        experiment, system = self._experiment, self.system
        events = system.recurring_events
        streams: list[NoiseStream] = []
        factors: list[tuple[str, int, float]] = []

        def add_stream(noise: Noise, name_format: str, scale: float, *, interrupts: bool) -> None:
            count = noise.count(experiment.end - experiment.start)
            sigmas = {name_format.format(state): sigma for state, sigma in noise.sigmas.items()}
            indices = [system.compiled.input_index[name] for name in sigmas]
            streams.append(NoiseStream(indices, noise.interval, count, interrupts))
            factors.extend((name, count, sigma * scale) for name, sigma in sigmas.items())

        if noise := experiment.process_noise:
            first = experiment.start + noise.interval / 2
            events += [RecurringEvent(("noise",), first, noise.interval) for _ in noise.sigmas]
            add_stream(noise, SHOCK, math.sqrt(noise.interval), interrupts=False)
        if noise := experiment.observation_noise:
            # A rule without reviews observes all the time, so a new error changes the rates.
            continuous = any(not rule.review for rule in system.model.rule.values())
            add_stream(noise, ERROR, 1.0, interrupts=continuous)
        return system.timetable(experiment.start, experiment.end, events, streams), factors

    def _sigma_of(self, name: str, noise: Noise) -> float:
        """The sigma of a state, or that of a definition D at the start of a run.

        By Itô's lemma that is √Σ (sigma_i ∂ln D/∂ln x_i)². Where D is 0, it is the largest sigma.
        """
        system = self.system
        if name in system.states:
            return noise.sigmas.get(name, 0.0)
        inputs = np.tile(system.initial_inputs(self._experiment.start), (len(noise.sigmas) + 1, 1))
        for row, state in enumerate(noise.sigmas):
            inputs[row, system.states.index(state)] *= 1 + _DIFFERENCE
        values = system.quantities([name], inputs)[:, 0]
        elasticities = (values[:-1] / values[-1] - 1) / _DIFFERENCE
        sigma = math.hypot(*(elasticities * list(noise.sigmas.values())))
        return sigma if math.isfinite(sigma) else max(noise.sigmas.values())

    def noise(self, draws: Draws) -> Array:
        """The random factors of these draws, with a row for each, or an empty row for all."""
        seed, own = self._experiment.seed, self._own_sigmas(draws)
        factors = [
            median_factors(seed, name, draws, count, own[name])
            if name in own
            else lognormal_factors(seed, name, draws, count, sigma)
            for name, count, sigma in self._factors
        ]
        return np.hstack(factors) if factors else NO_RANDOM

    def _own_sigmas(self, draws: Draws) -> dict[str, Array]:
        """By random input, each draw's sigma for one shock, where a parameter gives that."""
        noise = self._experiment.process_noise
        if not (noise and noise.parameters):
            return {}
        values = {**self.system.parameters, **self._experiment.drawn(draws)}
        return {
            SHOCK.format(state): np.full(len(draws), math.sqrt(noise.interval)) * values[name]
            for state, name in noise.parameters.items()
        }

    def batch(self, draws: Draws, noise: Array, times: Array) -> Batch:
        """The runs of these draws from the start, with their own parameters and initial states."""
        experiment, system = self._experiment, self.system
        index = system.compiled.input_index
        row = system.initial_inputs(experiment.start)
        for name in experiment.extras.floored:
            row[index[FLOOR.format(name)]] = self._floors.get(name, -math.inf)
        inputs = system.inputs_with(row, experiment.drawn(draws), len(draws))
        floors = np.array([self._floors.get(name, -math.inf) for name in system.states])
        budget = _STEP_BUDGET + _STEPS_PER_SEGMENT * len(self.timetable.ends)
        batch = Batch(inputs, times[None], _TOLERANCE, budget)
        return batch._replace(opening=True, floors=floors, random=noise)

    def run(self, batch: Batch) -> Ensemble:
        return self.system.run_ensemble(self.timetable, batch)

    def collapses(self, batch: Batch) -> Flags:
        """Whether each run meets a floor or fails.

        A run that met a state's floor on the lanes is not repeated if they then abandon it.
        """
        runs = self.system.run_on_lanes(self.timetable, batch)
        is_known = runs.on_lanes | np.isfinite(runs.breaches).any(axis=1)
        run_alone = partial(self.system.run_batch, self.timetable)
        runs = completed(runs._replace(on_lanes=is_known), batch, run_alone)
        along = self.definitions(batch, runs) if self._experiment.extras.floored else {}
        breaches = self.breaches(batch, runs, along).values()
        collapsed: Flags = np.any([runs.failed, *map(np.isfinite, breaches)], axis=0)
        return collapsed

    def sizes(self, names: list[str], batch: Batch, states: Array, time: float) -> Array:
        """These states and definitions by run, where the runs have these states at this time."""
        inputs = batch.inputs.copy()
        inputs[:, : self.system.size] = states
        inputs[:, self.system.size] = time
        return self.system.quantities(names, inputs)

    def definitions(self, batch: Batch, runs: Ensemble) -> dict[str, Array]:
        """The model's outputs and the definitions that have floors, each by time and run.

        Each has its run's own parameters, and the schedules and errors of observation in force.
        """
        system, timetable, times = self.system, self.timetable, batch.times[0]
        names = tuple(dict.fromkeys([*system.output_names, *self._experiment.extras.floored]))
        if not names:
            return {}
        scheduled = system.scheduled_at(times)
        segments = timetable.ends.searchsorted(times + 2 * SIMULTANEOUS * abs(times), "right")
        moments = Moments(
            times,
            np.array([system.compiled.input_index[name] for name in scheduled], np.int64),
            np.column_stack([np.empty((len(times), 0)), *scheduled.values()]),
            timetable.random_indices,
            timetable.picks.reshape(len(timetable.ends), len(self._factors))[segments].ravel(),
        )
        function, states = system.compiled.quantities_on_lanes(names), runs.values[: system.size]
        values = evaluate_along(function, moments, batch.inputs, batch.random, states)
        return dict(zip(names, values, strict=True))

    def breaches(self, batch: Batch, runs: Ensemble, along: dict[str, Array]) -> dict[str, Array]:
        """For each floor, by when each run had met it, or infinity.

        For a definition that is the first output time by which it has spent any time there, or at
        which it is there. `along` is from `definitions`.
        """
        system, definitions = self.system, list(self._experiment.extras.floored)
        states = [name for name in self._floors if name not in definitions]
        breaches = {name: runs.breaches[:, system.states.index(name)] for name in states}
        if definitions:
            times = batch.times[0]
            floors = [self._floors.get(name, -math.inf) for name in definitions]
            under: Flags = runs.values[-len(definitions) :] > 0
            under |= [along[name] <= floor for name, floor in zip(definitions, floors, strict=True)]
            if system.model.pulses:  # The first output time is after any pulse then.
                under[:, 0] |= (system.quantities(definitions, batch.inputs) <= floors).T
            firsts = np.where(under, times[:, None], np.inf).min(axis=1)
            breaches |= dict(zip(definitions, firsts, strict=True))
        return breaches


def just_after(time: float, end: float) -> float:
    """The time at which a run resumes, so that it does not repeat the jumps made at `time`."""
    return time + 8 * SIMULTANEOUS * max(abs(time), abs(end))
