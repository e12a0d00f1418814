"""Where runs lead over the segments of a period, and how that depends on where they start."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishdyn.models.system import System
from fishdyn.numerics.continuation.chart import Chart
from fishdyn.numerics.integration.driver import Batch, Solutions, integrate
from fishdyn.numerics.integration.timetable import STEADY
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array, Indices

_STEPS_PER_RUN = 100_000
# Central differences start at this width, and narrow while the map bends too much across them.
_WIDTHS = (5e-5, 1e-6, 3e-8, 1e-9)
_MOST_BEND = 2e-3
# What a call and a run cost beyond their steps, in steps.
_CALL_COST, _RUN_COST = 300, 3


@dataclass
class Budget:
    """Work left, in integration steps of a two-state model, and so alike on any machine."""

    left: float

    @property
    def spent(self) -> bool:
        return self.left <= 0


class Orbit(NamedTuple):
    """Nodes around one period, which need not join up yet."""

    phases: Array
    """Of the nodes, from 0 and under 1."""
    coordinates: Array
    """A row for each node."""
    period: float
    value: float = 0.0
    """Of the flow's parameter."""

    @property
    def ends(self) -> Array:
        """The phase at which each segment ends."""
        return np.append(self.phases[1:], 1.0)


class Linearised(NamedTuple):
    """The first axis is the segment. All are in coordinates, and NaN where a run failed."""

    images: Array
    by_state: Array
    by_parameter: Array


class Flow:
    """The runs on one invariant face. Populations are in logarithms, unless they may touch zero."""

    def __init__(
        self,
        system: System,
        present: Indices,
        sizes: Array,
        *,
        period: float | None,
        parameter: str | None = None,
        tolerance: float = 1e-11,
        budget: Budget | None = None,
        touches_zero: bool = False,
    ) -> None:
        self.system, self.present, self.sizes = system, present, sizes
        self.period = period
        """Of the seasons, or None for a model that does not vary in time."""
        self.parameter, self.tolerance = parameter, tolerance
        self.budget = budget or Budget(np.inf)
        self.touches_zero = touches_zero
        self.absent = np.setdiff1d(np.arange(system.size), present)
        self.chart = Chart.of_states(
            sizes[present], system.populations[present] & (not touches_zero)
        )
        self.segments = STEADY if period is None else system.segments(0.0, period)
        self.motion = 1.0 if period is None else min(period * self._fastest_rate(period), 1.0)
        """About how much the states change in a period, up to 1."""

    def _fastest_rate(self, period: float) -> float:
        states = np.outer([0.3, 0.7, 1.3, 3.0], self.sizes)
        inputs = np.tile(self.system.inputs, (len(states), 1))
        inputs[:, : self.system.size + 1] = np.column_stack([states, period * np.arange(4) / 4.3])
        rates = abs(self.system.outputs(inputs)[:, : self.system.size] / states)
        return float(rates[np.isfinite(rates)].max(initial=0)) or 1 / period

    def states(self, coordinates: Array) -> Array:
        """All the states, for the coordinates along the last axis."""
        states = np.zeros((*coordinates.shape[:-1], self.system.size))
        states[..., self.present] = self.chart.values(coordinates)
        return np.where(self.system.populations, np.maximum(states, 0), states)

    def inputs(self, states: Array, times: Array | float, values: Array | float) -> Array:
        system = self.system
        inputs = np.empty((len(states), len(system.inputs)))
        inputs[:] = system.inputs
        inputs[:, : system.size], inputs[:, system.size] = states, times
        if self.parameter is not None:
            inputs[:, system.compiled.place[self.parameter]] = values
        return inputs

    def run(self, states: Array, starts: Array, times: Array, values: Array | float) -> Solutions:
        """Each row of `states` from its start to its row of `times`."""
        if self.period is None:  # Time from zero has the most digits.
            starts, times = 0 * starts, times - starts[:, None]
        inputs, times = self.inputs(states, starts, values), np.ascontiguousarray(times)
        equations = self.system.compiled.equations
        runs = integrate(
            equations, self.segments, Batch(inputs, times, self.tolerance, _STEPS_PER_RUN)
        )
        steps = runs.steps + _RUN_COST * len(states)
        self.budget.left -= _CALL_COST + steps * (len(equations.owners) + 2) / 4
        return runs

    def _images(self, orbit: Orbit, coordinates: Array, values: Array) -> Array:
        """For a stack of copies of the nodes, each with its value of the parameter."""
        copies, count, size = coordinates.shape
        starts, ends = (np.tile(each, copies) * orbit.period for each in (orbit.phases, orbit.ends))
        states = self.states(coordinates.reshape(-1, size))
        runs = self.run(states, starts, ends[:, None], np.repeat(values, count))
        images = self.chart.coordinates(runs.values[:, self.present, 0])
        images[runs.outcomes != Outcome.FINISHED] = np.nan
        if not self.touches_zero:
            images[runs.extinctions[:, 0].astype(int)] = np.nan
        return images.reshape(coordinates.shape)

    def linearise(self, orbit: Orbit, parameter_unit: float = 0.0) -> Linearised:
        """By differences, which unlike variational equations also hold across switches.

        The derivative by the parameter is for a change of `parameter_unit`, if that is given.
        """
        count, size = orbit.coordinates.shape
        axes = np.eye(size + 1)[: size + bool(parameter_unit)]
        images = self._images(orbit, orbit.coordinates[None], np.array([orbit.value]))[0]
        slopes = np.full((size + 1, count, size), np.nan)
        pending = np.arange(len(axes)) if np.isfinite(images).any() else np.arange(0)
        for attempt, width in enumerate(_WIDTHS):
            if not len(pending):
                break
            width /= max(self.motion, 1e-5) ** (1 / 3)
            shifts = width * np.vstack([axes[pending], -axes[pending]])
            moved = orbit.coordinates + shifts[:, None, :size]
            beside = self._images(orbit, moved, orbit.value + shifts[:, size] * parameter_unit)
            ahead, behind = np.split((beside - images) / width, 2)
            mean = np.where(
                np.isnan(behind), ahead, np.where(np.isnan(ahead), -behind, (ahead - behind) / 2)
            )
            slopes[pending] = mean
            bend, steepness = abs(ahead + behind).max(axis=2), abs(mean).max(axis=2)
            smooth = (bend <= _MOST_BEND * np.maximum(steepness, 1)) | np.isnan(images).any(axis=1)
            # At the edge of the parameter's domain, or at zero, one side has to do.
            one_sided = (
                np.isnan(bend).all(axis=1) & np.isfinite(mean).all(axis=(1, 2)) & (attempt > 0)
            )
            pending = pending[~(smooth.all(axis=1) | one_sided)]
        return Linearised(images, slopes[:size].transpose(1, 2, 0), slopes[size])

    def velocities(self, coordinates: Array, value: float) -> Array:
        """The rates of the coordinates, for a model that does not vary in time."""
        states = self.states(coordinates)
        rates = self.system.outputs(self.inputs(states, 0.0, value))[:, self.present]
        return rates / self.chart.slopes(states[:, self.present])

    def sample(self, orbit: Orbit, phases: Array) -> Array:
        """The states at any phases from 0 to 1, by a run from each node that has some after it."""
        order = np.argsort(phases)
        segments = np.searchsorted(orbit.phases, phases[order], "right") - 1
        nodes, firsts, rows, counts = np.unique(segments, True, True, True)
        # Runs with fewer times than others repeat their last.
        places = firsts[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1)
        starts, times = orbit.phases[nodes] * orbit.period, phases[order][places] * orbit.period
        runs = self.run(self.states(orbit.coordinates[nodes]), starts, times, orbit.value)
        states = np.empty((len(phases), self.system.size))
        states[order] = runs.values[rows, : self.system.size, np.arange(len(phases)) - firsts[rows]]
        return states

    def trace(self, orbit: Orbit, each: int) -> tuple[Array, Array]:
        """Phases and states at `each` even steps along every segment."""
        phases = orbit.phases[:, None] + np.outer(orbit.ends - orbit.phases, np.arange(each) / each)
        return phases.ravel(), self.sample(orbit, phases.ravel())

    def across(self, orbit: Orbit, depth: float) -> Array:
        """For each segment, how absent stocks grow from this share of their sizes."""
        absent, count = self.absent, len(orbit.phases)
        states = np.tile(self.states(orbit.coordinates), (len(absent), 1, 1))
        states[np.arange(len(absent)), :, absent] = depth * self.sizes[absent, None]
        starts, ends = (
            np.tile(each, len(absent)) * orbit.period for each in (orbit.phases, orbit.ends)
        )
        runs = self.run(states.reshape(-1, self.system.size), starts, ends[:, None], orbit.value)
        grown = runs.values[:, absent, 0] / (depth * self.sizes[absent])
        return grown.reshape(len(absent), count, len(absent)).transpose(1, 2, 0)
