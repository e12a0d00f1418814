"""The map of multiple shooting, and its contract with each kind of system.

A periodic orbit of period T is represented by its states at a few *mesh points*. Mesh point k is at
the *phase* p_k, a share of the period, and *segment* k lasts from time p_k T to p_(k+1) T. The
shooting map takes each mesh point to its *image*, the end of a run over its segment. The orbit is
periodic when each image is the next mesh point (Seydel 2010). A short segment magnifies errors much
less than a whole period does, so even a strongly unstable orbit can be solved for.

An *edge* of the timetable is a time at which an input changes or a state jumps. The mesh takes no
account of edges, so one of its segments may hold several.

Seydel, R. (2010). Practical Bifurcation and Stability Analysis, 3rd edition. Springer.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import ClassVar, NamedTuple

import numpy as np

from fishdyn.numerics.continuation.scaling import Scaling
from fishdyn.numerics.differences import central_differences, stencil
from fishdyn.numerics.integration.driver import Batch, Solutions
from fishdyn.numerics.integration.timetable import Timetable
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array, Flags, Indices
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.system import System
from fishdyn.terms import BranchEnd

STEPS_PER_RUN = 100_000
"""A run over one segment fails if it needs more steps than this."""
_TOLERANCE = 1e-11
"""The default relative error of a step. It is tight because differences of runs magnify it."""
_DIFFERENCE_WIDTHS = (5e-5, 1e-6, 3e-8, 1e-9)
"""The half-widths of a central difference, in coordinates. A narrower one is noisier, so it is used
only where the map bends too much across the one before."""
_LEAST_CHANGE = 1e-5
"""Each width is divided by the cube root of `change_per_period`, or of this if it is larger. A map
that is near the identity bends little, and what it adds to the identity is easily lost in noise."""
_BESIDE_FIRING = 1e-10
"""The states before and after a firing are sampled this share of the period from it."""
_CALL_COST = 300
"""The overhead of one call of the integrator, in the units of a `WorkBudget`."""
_RUN_COST = 3
"""The overhead of starting one run, in integration steps."""


@dataclass
class WorkBudget:
    """The work that is left, counted in integration steps of a model with two equations.

    It is not counted in seconds, so that an answer does not depend on the machine's speed.
    """

    left: float

    @property
    def spent(self) -> bool:
        return self.left <= 0


class Orbit(NamedTuple):
    """A periodic orbit on a mesh, or a guess at one whose segments do not join up yet."""

    phases: Array
    """The phase of each mesh point. They rise from 0 and stay under 1."""
    coordinates: Array
    """The present states in the shooting map's coordinates, of shape (mesh points, present)."""
    period: float
    value: float = 0.0
    """The value of the shooting map's `parameter`, if it has one."""

    @property
    def ends(self) -> Array:
        """The phase at which each segment ends."""
        return np.concatenate((self.phases[1:], [1.0]))

    @property
    def amplitude(self) -> float:
        """Half of the widest range of any coordinate over the mesh points."""
        return float((self.coordinates.max(axis=0) - self.coordinates.min(axis=0)).max() / 2)


class Linearisation(NamedTuple):
    """The shooting map's values and derivatives, in coordinates. They are NaN for a failed run."""

    images: Array
    """The end of each segment, of shape (segments, present)."""
    by_state: Array
    """The Jacobian of each image by its own mesh point, of shape (segments, present, present)."""
    by_parameter: Array
    """The derivative of each image by the parameter, of shape (segments, present)."""


@dataclass(eq=False)
class ShootingMap(ABC):
    """Runs over the segments of an orbit that lies on one invariant face.

    It works in coordinates: the logarithm of a population, and the inverse hyperbolic sine of any
    other state, each relative to its typical size. With `touches_zero`, every state takes the
    second. Get one from `System.shooting_map`.

    A kind of system supplies a subclass, which says whether the period is given or is solved for,
    and what follows from that:

    1. The unknowns and their equations: `unknown_periods`, `period_from`, `periodicity_equations`.
    2. Stability: `multipliers` and `trivial_multipliers`.
    3. Whether an orbit can shrink to a point: `distance_to_equilibrium`.
    4. Where an orbit begins and has corners: `origin_phase`, `origin_state`, `edge_phases`.

    It also sets `timetable`, `change_per_period`, `linear_scale_factor` and the class variables.
    """

    system: System
    present: Indices
    """The states of the face. The others are absent, and stay at exactly zero."""
    sizes: Array
    """The typical size of every state of the system."""
    budget: WorkBudget
    """Every run is charged to it. The map itself goes on working when it is spent."""
    parameter: str | None = None
    """The parameter that takes an orbit's `value`."""
    touches_zero: bool = False
    """Whether a population may be zero for part of the period, and so cannot be in logarithms."""
    tolerance: float = _TOLERANCE
    timetable: Timetable = field(init=False)
    """The seasons and jumps of one period."""
    change_per_period: float = field(init=False)
    """About the relative change of the states in one period, and at most 1."""
    linear_scale_factor: float = field(init=False)
    """Multiplies the size below which a branch of orbits follows its parameter linearly."""

    trivial_multipliers: ClassVar[tuple[complex, ...]]
    """The Floquet multipliers that every orbit has, and that say nothing of its stability."""
    most_backtracks: ClassVar[int]
    """How often, in one solve, a Newton step may be halved because a run failed or lost a stock."""
    birth: ClassVar[BranchEnd] = "hopf"
    """The bifurcation at which `distance_to_equilibrium` becomes zero."""
    birth_amplitude: ClassVar[float] = 0.01
    """The distance at which a branch begins or ends beside it. There the equations are singular."""

    def __post_init__(self) -> None:
        self.absent = np.delete(np.arange(self.system.size), self.present)
        in_logarithms = self.system.populations[self.present] & (not self.touches_zero)
        self.scaling = Scaling.of_states(self.sizes[self.present], in_logarithms)

    # What a kind supplies

    @abstractmethod
    def unknown_periods(self, orbit: Orbit) -> list[float]:
        """The orbit's period if that is solved for, or else an empty list.

        In a vector of unknowns, the logarithms of these come after the mesh points' coordinates.
        """

    @abstractmethod
    def period_from(self, unknown_periods: Sequence[float] | Array) -> float:
        """The period of an orbit that has these `unknown_periods`."""

    @abstractmethod
    def periodicity_equations(self, reference: Orbit) -> Callable[[Orbit, Linearisation], Array]:
        """The equations of a periodic orbit near `reference`, and on the same mesh.

        The function gives their augmented Jacobian. It has a row for each equation, and as many
        equations as unknowns. Its columns are the unknowns, the parameter and the equation's value.
        """

    @abstractmethod
    def multipliers(self, orbit: Orbit, jacobians: Array) -> Complexes:
        """The nontrivial Floquet multipliers within the face, by falling modulus.

        `jacobians` is `by_state` of the orbit's linearisation. What cannot be measured is NaN.
        """

    @abstractmethod
    def distance_to_equilibrium(self, orbit: Orbit) -> float:
        """How far the orbit is, in coordinates, from having shrunk to a point that stands still."""

    def doubled(self, orbit: Orbit) -> tuple["ShootingMap", Orbit, Array] | None:
        """How to follow the cycles that are born at this orbit's period doubling, if they can be.

        It gives their shooting map, this orbit run through twice, and the direction on that mesh in
        which they leave it, with a largest entry of 1.
        """
        return None

    def is_empty(self, coordinates: Array) -> Flags:
        """Whether each coordinate stands for a population that is held at zero at that phase."""
        return np.zeros(coordinates.shape, bool)

    @abstractmethod
    def origin_phase(self, orbit: Orbit, peak_phase: float) -> float:
        """The phase at which an answer begins the orbit. `peak_phase` is from its `Extremes`."""

    @abstractmethod
    def origin_state(self, orbit: Orbit, peak_phase: float) -> Array:
        """The state vector at `origin_phase`."""

    @abstractmethod
    def edge_phases(self) -> Array:
        """The phases in [0, 1) at which the timetable may give an orbit a corner or a jump."""

    # What a kind changes if its period follows from the orbit, or from the parameter

    def timed(self, orbit: Orbit) -> Orbit:
        """The orbit with the period that its mesh points and its value give it."""
        return orbit

    def segment_ends(self, orbit: Orbit, values: Array) -> Array:
        """The time to which each segment is run at each of these values: (segments, values)."""
        return (orbit.ends * orbit.period)[:, None].repeat(len(values), axis=1)

    def following(
        self, system: System, parameter: str, budget: WorkBudget, orbit: Orbit
    ) -> tuple["ShootingMap", Orbit]:
        """The map with which to follow one of this map's orbits, and the orbit as that takes it."""
        shooting = system.shooting_map(
            self.present, self.sizes, budget, parameter, touches_zero=self.touches_zero
        )
        return shooting, orbit

    # What every kind shares

    def corner_phases(self, orbit: Orbit) -> Array:
        """The `edge_phases`, and those just before and after each firing on a condition."""
        if not self.system.compiled.conditions:
            return self.edge_phases()
        phases = self.run_segments(orbit).firings[:, -1] / orbit.period
        beside = np.add.outer([-_BESIDE_FIRING, _BESIDE_FIRING], phases) % 1
        return np.append(self.edge_phases(), beside)

    def run_segments(self, orbit: Orbit) -> Solutions:
        """A run over each whole segment, with one output at its end."""
        ends = self.segment_ends(orbit, np.array([orbit.value]))
        states = self.states(orbit.coordinates)
        return self.run(states, orbit.phases * orbit.period, ends, orbit.value)

    def coordinates(self, states: Array) -> Array:
        """The coordinates of the state vectors along the last axis."""
        return self.scaling.coordinates(states[..., self.present])

    def states(self, coordinates: Array) -> Array:
        """The state vectors, absent stocks included, for the coordinates along the last axis."""
        values = self.scaling.values(coordinates)
        if self.touches_zero:
            values[self.system.populations[self.present] & (values < 0)] = 0.0
        if not len(self.absent):
            return values
        states = np.zeros((*coordinates.shape[:-1], self.system.size))
        states[..., self.present] = values
        return states

    def step_phases(self, orbit: Orbit) -> Array:
        """The phase of each step of the period, or none if time is continuous."""
        step = self.system.time_step
        return np.arange(0, orbit.period, step) / orbit.period if step else np.empty(0)

    def _inputs(self, states: Array, times: Array | float, values: Array | float) -> Array:
        """An input array for each row of `states`, with its time and its value of the parameter."""
        system = self.system
        inputs = np.empty((len(states), len(system.inputs)))
        inputs[:] = system.inputs
        inputs[:, : system.size] = states
        inputs[:, system.size] = times
        if self.parameter is not None:
            inputs[:, system.compiled.input_index[self.parameter]] = values
        return inputs

    def inputs_along(self, orbit: Orbit, phases: Array, states: Array) -> Array:
        """The input arrays for an orbit's `states` at these phases, with the scheduled values."""
        times, timetable = self.system.step_times(phases * orbit.period), self.timetable
        inputs = self._inputs(states, times, orbit.value)
        scheduled = timetable.values[timetable.ends.searchsorted(times, "right")]
        own = inputs[:, timetable.indices]
        inputs[:, timetable.indices] = np.where(np.isnan(scheduled), own, scheduled)
        return inputs

    def run(self, states: Array, starts: Array, times: Array, values: Array | float) -> Solutions:
        """Runs each row of `states` from its time in `starts` through its row of output `times`."""
        inputs = self._inputs(states, starts, values)
        times = np.ascontiguousarray(times)
        batch = Batch(inputs, times, self.tolerance, STEPS_PER_RUN, lists_firings=True)
        runs = self._run_batch(batch)
        self._spend(runs.steps + _RUN_COST * len(states))
        return runs

    def _run_batch(self, batch: Batch) -> Solutions:
        return self.system.run_batch(self.timetable, batch)

    def cost(self, steps: float) -> float:
        """The work of one call. A step costs in proportion to the number of outputs plus two."""
        return _CALL_COST + steps * (len(self.system.compiled.outputs) + 2) / 4

    def _spend(self, steps: int) -> None:
        self.budget.left -= self.cost(steps)

    def _end_states(self, states: Array, starts: Array, ends: Array, values: Array) -> Array:
        """The present states at the end of each run.

        They are NaN if it fails or, unless the map `touches_zero`, if it loses a stock.
        """
        runs = self.run(states, starts, ends[:, None], values)
        end_states = runs.values[:, self.present, 0]
        end_states[runs.outcomes != Outcome.FINISHED] = np.nan
        if not self.touches_zero:
            end_states[runs.extinctions[:, 0].astype(int)] = np.nan
        return end_states

    def _shifted_images(self, orbit: Orbit, shifts: Array, parameter_unit: float) -> Array:
        """The images of shifted copies of each mesh point, of shape (segments, shifts, present).

        A row of `shifts` moves each coordinate, and then the parameter in `parameter_unit`s.
        """
        shifted = orbit.coordinates[:, None] + shifts[:, :-1]
        # The copies of one mesh point are neighbours in the batch, since they take alike steps.
        starts, ends, values = np.empty((3, *shifted.shape[:2]))
        starts.T[:] = orbit.phases * orbit.period
        values[:] = orbit.value + shifts[:, -1] * parameter_unit
        ends[:] = self.segment_ends(orbit, values[0])
        states = self.states(shifted).reshape(values.size, -1)
        end_states = self._end_states(states, starts.ravel(), ends.ravel(), values.ravel())
        return self.scaling.coordinates(end_states).reshape(shifted.shape)

    def _widths(self) -> list[float]:
        """The half-widths of the differences that are tried in turn."""
        change = max(self.change_per_period, _LEAST_CHANGE)
        return [width / change ** (1 / 3) for width in _DIFFERENCE_WIDTHS]

    def linearise(self, orbit: Orbit, parameter_unit: float = 0.0) -> Linearisation:
        """The images and their derivatives, by central differences of runs.

        Unlike the variational equations, differences need no correction at a switch or a jump.
        An axis whose forward and backward differences disagree is tried again at the next width.
        After the first width a one-sided difference will do, as at the end of a parameter's
        domain. `by_parameter` is per change of `parameter_unit`, and is NaN if that is 0.
        """
        count, size = orbit.coordinates.shape
        slopes = np.full((size + 1, count, size), np.nan)
        pending = tuple(range(size + 1 if parameter_unit else size))
        for attempt, width in enumerate(self._widths()):
            images = self._shifted_images(orbit, width * stencil(size + 1, pending), parameter_unit)
            slopes[pending,], accepted = central_differences(images, width, attempt > 0)
            pending = tuple(compress(pending, ~accepted))
            if not pending:
                break
        return Linearisation(images[:, 0], slopes[:size].transpose(1, 2, 0), slopes[size])

    def sample(self, orbit: Orbit, phases: Array) -> Array:
        """The state vectors at any phases from 0 to 1, each by a run from the mesh point before."""
        order = phases.argsort()
        rising = phases[order]
        counts = np.bincount(orbit.phases.searchsorted(rising, "right") - 1)
        (segments,) = counts.nonzero()
        stops = counts.cumsum()[segments, None]
        firsts = stops - counts[segments, None]
        # A batch is rectangular, so a run with fewer output times than others repeats its last.
        indices = np.minimum(firsts + np.arange(counts.max()), stops - 1)
        states = np.empty((len(phases), self.system.size))
        states[order[indices]] = self._states_within(orbit, segments, rising[indices])
        return states

    def sample_segments(self, orbit: Orbit, parts: int) -> tuple[Array, Array]:
        """The phases and state vectors at the starts of `parts` equal parts of every segment."""
        lengths = orbit.ends - orbit.phases
        phases = orbit.phases[:, None] + lengths[:, None] * (np.arange(parts) / parts)
        states = self._states_within(orbit, slice(None), phases)
        return phases.ravel(), states.reshape(phases.size, -1)

    def subdivided(self, orbit: Orbit, parts: int) -> Orbit:
        """The same orbit on a mesh in which every segment is cut into equal `parts`."""
        phases, states = self.sample_segments(orbit, parts)
        return orbit._replace(phases=phases, coordinates=self.coordinates(states))

    def _states_within(self, orbit: Orbit, segments: Indices | slice, phases: Array) -> Array:
        """The states at a row of rising `phases` in each segment: (segments, phases, states)."""
        states = self.states(orbit.coordinates[segments])
        starts = orbit.phases[segments] * orbit.period
        runs = self.run(states, starts, phases * orbit.period, orbit.value)
        return runs.values[:, : self.system.size].swapaxes(1, 2)
