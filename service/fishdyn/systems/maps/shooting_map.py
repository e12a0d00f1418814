"""Multiple shooting for the cycles of a map, whose period is a whole number of steps.

The *base period* is the time after which the map itself repeats: 1, unless it varies in time. A
cycle lasts one or more base periods. Its period is given, so no multiplier is trivial.

A population may be *empty*, exactly zero, at some steps of a cycle and not at others, as a stage is
when all but one of the year classes are missing. It has no logarithm there, so its coordinate
stands still at `EMPTY`. A missing year class has a multiplier too, which says whether it can
invade. That is measured by introducing it, as an absent stock's is (see `orbits.floquet`).
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array, Flags, evaluate_many
from fishdyn.numerics.spectra import Complexes, eigenvectors
from fishdyn.systems.orbits.floquet import product_eigenvalues
from fishdyn.systems.orbits.mesh import FEWEST_MESH_POINTS
from fishdyn.systems.orbits.shooting_map import Linearisation, Orbit, ShootingMap, WorkBudget
from fishdyn.systems.periodic.shooting_map import FixedPeriodMap
from fishdyn.systems.system import System

EMPTY = -225.0
"""The coordinate of an empty population. It is just within the bounds of continuation."""
_SMALLEST = EMPTY + 1
"""A population that is not empty can be followed down to this coordinate, about 1e-97."""
_INTRODUCED = 1e-60
"""The share of its typical size at which an empty population is introduced."""
_NO_VALUE = 1e-13
"""A reviewed value under this share of its typical size is 0. After exactly 0 no cap holds."""
LONGEST_FOLLOWED = 16
"""The most base periods of a cycle that is followed in a parameter. Each doubling comes about 4.7
times sooner than the last, so a diagram could not show more of them."""
MOST_UNKNOWNS = 640
"""The most coordinates of a long cycle, since a Newton step solves a dense system."""
_RUN_SHARE = 0.25
"""A map's runs are mostly short, and cost this share of what the integrator's would."""
_SOLVE_COST = 1 / 400
"""The work of that solution, for each cube of the number of unknowns."""


def mesh_steps(base_period: float) -> Array:
    """The steps of one base period that have a mesh point: each of them, unless they are many."""
    count = min(round(base_period), FEWEST_MESH_POINTS)
    return np.floor(np.arange(count) * base_period / count)


@dataclass(eq=False)
class StepMap(FixedPeriodMap):
    """The shooting map of the cycles that last `period` steps. Every base period has the same mesh.

    Its derivatives are differences of runs, which hold across pulses and reviews.
    """

    base_period: float = field(kw_only=True)

    birth = "period_doubling"
    birth_amplitude = 1e-3

    def __post_init__(self) -> None:
        super().__post_init__()
        self.repeats = round(self.period / self.base_period)
        """The number of base periods in the period."""
        starts = self.base_period * np.arange(self.repeats)
        self.steps = np.add.outer(starts, mesh_steps(self.base_period)).ravel()
        """The time of each mesh point."""
        # A reviewed value has a linear coordinate, and is often in proportion to the parameter.
        if self.system.has_steady_states or len(self.system.reviewed_states):
            self.linear_scale_factor = 1.0
        self._populations = self.system.populations[self.present]

    def orbit_from(self, state: Array, value: float = 0.0) -> Orbit:
        """The guess whose mesh points are on the run from this state vector at t = 0."""
        run = self.run(state[None], np.zeros(1), self.steps[None], value)
        coordinates = self.coordinates(run.values[0, : self.system.size].T)
        return Orbit(self.steps / self.period, coordinates, self.period, value)

    def cost(self, steps: float) -> float:
        return super().cost(_RUN_SHARE * steps)

    # Coordinates

    def coordinates(self, states: Array) -> Array:
        coordinates = super().coordinates(states)
        coordinates[self._populations & (states[..., self.present] == 0)] = EMPTY
        return coordinates

    def states(self, coordinates: Array) -> Array:
        values = self.scaling.values(coordinates)
        values[self.is_empty(coordinates)] = 0.0
        states = np.zeros((*coordinates.shape[:-1], self.system.size))
        states[..., self.present] = values
        reviewed = self.system.reviewed_states
        held = states[..., reviewed]
        states[..., reviewed] = np.where(abs(held) < _NO_VALUE * self.sizes[reviewed], 0.0, held)
        return states

    def is_empty(self, coordinates: Array) -> Flags:
        is_empty: Flags = self._populations & (coordinates < _SMALLEST)
        return is_empty

    def _end_states(self, states: Array, starts: Array, ends: Array, values: Array) -> Array:
        """An empty population has the size of `EMPTY` here. One that is all but empty is NaN."""
        runs = self.run(states, starts, ends[:, None], values)
        end_states = runs.values[:, self.present, 0]
        end_states[runs.outcomes != Outcome.FINISHED] = np.nan
        sizes = self.sizes[self.present]
        is_small = self._populations & (end_states < math.exp(_SMALLEST) * sizes)
        stand_ins = np.where(end_states == 0, math.exp(EMPTY) * sizes, np.nan)
        return np.where(is_small, stand_ins, end_states)

    def images(self, coordinates: Array) -> Array:
        """The coordinates one whole period after each row of these, at the parameters' values."""
        starts = np.zeros(len(coordinates))
        ends = self._end_states(self.states(coordinates), starts, starts + self.period, starts)
        return self.scaling.coordinates(ends)

    # Stability

    def linearise(self, orbit: Orbit, parameter_unit: float = 0.0) -> Linearisation:
        self.budget.left -= _SOLVE_COST * orbit.coordinates.size**3
        return self._linearise(orbit, parameter_unit)

    def _linearise(self, orbit: Orbit, parameter_unit: float) -> Linearisation:
        return super().linearise(orbit, parameter_unit)

    def multipliers(self, orbit: Orbit, jacobians: Array) -> Complexes:
        """Those of the missing year classes take the place of the zeros that `EMPTY` gives."""
        is_empty = self.is_empty(orbit.coordinates)
        segments, columns = is_empty.nonzero()
        if not len(segments):
            return product_eigenvalues(jacobians)
        introduced = _INTRODUCED * self.sizes[self.present]
        states = self.states(orbit.coordinates[segments])
        states[np.arange(len(states)), self.present[columns]] = introduced[columns]
        ends = np.append(self.steps[1:], self.period)[segments, None]
        runs = self.run(states, self.steps[segments], ends, orbit.value)
        growth = runs.values[:, self.present, 0] / introduced
        ends_empty = np.roll(is_empty, -1, axis=0)[segments]
        jacobians = jacobians.copy()
        jacobians[segments, :, columns] = np.where(ends_empty, growth, 0.0)
        return product_eigenvalues(jacobians)

    # Shorter and longer cycles

    def distance_to_equilibrium(self, orbit: Orbit) -> float:
        """Half of its distance from repeating after a shorter time, such as after every step."""
        periods = orbit.coordinates.reshape(self.repeats, -1)
        shorter = (k for k in range(1, self.repeats) if self.repeats % k == 0)
        gaps = (abs(periods - np.roll(periods, k, axis=0)).max() for k in shorter)
        return float(min(gaps, default=math.inf)) / 2

    def doubled(self, orbit: Orbit) -> tuple[ShootingMap, Orbit, Array] | None:
        """The direction is the eigenvector of the multiplier -1, carried twice round the orbit."""
        if 2 * self.repeats > LONGEST_FOLLOWED:
            return None
        jacobians = self.linearise(orbit).by_state
        if not np.isfinite(jacobians).all():
            return None
        monodromy = np.eye(len(self.present))
        for jacobian in jacobians:
            monodromy = jacobian @ monodromy
        vectors = [eigenvectors(monodromy, -1.0)[1].real]
        for jacobian in jacobians[:-1]:
            vectors.append(jacobian @ vectors[-1])
        direction = np.vstack([vectors, np.negative(vectors)])
        longer = replace(self, period=2 * self.period)
        mesh = np.tile(orbit.coordinates, (2, 1))
        twice = Orbit(longer.steps / longer.period, mesh, longer.period, orbit.value)
        return longer, twice, direction / abs(direction).max()

    def following(
        self, system: System, parameter: str, budget: WorkBudget, orbit: Orbit
    ) -> tuple[ShootingMap, Orbit]:
        return replace(self, system=system, parameter=parameter, budget=budget), orbit

    def origin_phase(self, orbit: Orbit, peak_phase: float) -> float:
        """The start of the base period at which the first present state is highest."""
        return self._origin(orbit) / self.repeats

    def origin_state(self, orbit: Orbit, peak_phase: float) -> Array:
        return self.states(self._period_starts(orbit)[self._origin(orbit)])

    def _origin(self, orbit: Orbit) -> int:
        return int(self._period_starts(orbit)[:, 0].argmax())

    def _period_starts(self, orbit: Orbit) -> Array:
        return orbit.coordinates[:: len(orbit.phases) // self.repeats]


class AutonomousStepMap(StepMap):
    """The same for x -> F(x). Each segment is one step, and its derivatives are those of F."""

    def _linearise(self, orbit: Orbit, parameter_unit: float) -> Linearisation:
        """Differences serve where a derivative has no value, as beside an absent stock."""
        system, present = self.system, self.present
        states = self.states(orbit.coordinates)
        values = np.full(len(states), orbit.value)
        end_states = self._end_states(states, self.steps, self.steps + 1, values)
        images = self.scaling.coordinates(end_states)
        index = system.compiled.input_index[self.parameter or "t"]
        shape = len(states), system.size, system.size + 2
        rows = evaluate_many(
            system.compiled.step_linearisation(index),
            system.inputs,
            np.append(np.arange(system.size), index),
            np.column_stack([states, values]),
            shape[1] * shape[2],
        ).reshape(shape)[:, present]
        rows /= self.scaling.slopes(end_states)[:, :, None]
        rows[self.is_empty(images)] = 0.0
        slopes = self.scaling.slopes(states[:, present])[:, None]
        by_state = np.where(slopes == 0, 0.0, rows[:, :, present] * slopes)
        by_parameter = rows[:, :, -2] * (parameter_unit or np.nan)
        is_defined = np.isfinite(by_state).all() and (
            not parameter_unit or np.isfinite(by_parameter).all()
        )
        if np.isfinite(images).all() and not is_defined:
            return super()._linearise(orbit, parameter_unit)
        return Linearisation(images, by_state, by_parameter)
