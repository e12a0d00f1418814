"""The return map from just after one firing to just after a later one.

This is a Poincaré map whose section is where a condition turns true. A cycle is a fixed point of
it, and the period is the time that the return takes. Its Jacobian is found by differences of whole
runs, each of which locates its own firings. So it includes the jumps and the shifts in their times,
which the variational equations would need a saltation matrix for.

The map takes all the states of one run to the same image, so its Jacobian has a zero eigenvalue
along the flow. The other eigenvalues are the nontrivial Floquet multipliers.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fishdyn.models.pulses import levels_in
from fishdyn.numerics.continuation.scaling import Scaling
from fishdyn.numerics.integration.driver import Batch, Solutions
from fishdyn.numerics.integration.timetable import EMPTY_TIMETABLE
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array, Flags
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.orbits.floquet import product_eigenvalues
from fishdyn.systems.orbits.periodicity import matching_conditions
from fishdyn.systems.orbits.shooting_map import Linearisation, Orbit, ShootingMap, WorkBudget
from fishdyn.systems.system import System

_LONGEST_WAIT = 1_000.0
"""A run that has not fired after this many of its slowest time scale is taken never to fire."""
_SHORTEST_SHARE = 1e-11
"""A return that takes under this share of that wait is a pulse firing without end, and no cycle."""
_STEPS_PER_FIRING = 20_000
"""A run fails if it takes this many steps without firing."""
_QUIET_CHANGE = 0.01
"""Where a firing leaves the states on its level, none fires until they have moved this far, in
coordinates. A start that is a hair short of the level would otherwise fire a second time."""


@dataclass(eq=False)
class FiringMap(ShootingMap):
    """The shooting map of a cycle that has `firings` instants at which pulses fire.

    An orbit has one mesh point, just after one of them.
    """

    firings: int = field(default=1, kw_only=True)
    empty: tuple[int, ...] = field(default=(), kw_only=True)
    """The present populations that are zero at the mesh point, as a fallow pond or a clock is."""

    timetable = EMPTY_TIMETABLE
    change_per_period = 1.0
    trivial_multipliers = (1 + 0j,)
    most_backtracks = 8
    linear_scale_factor = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._is_empty = np.isin(self.present, self.empty)
        in_logarithms = self.system.populations[self.present] & ~self._is_empty
        self.scaling = Scaling.of_states(self.sizes[self.present], in_logarithms)
        self._stays_on_level = _stays_on_a_level(self.system)
        self.was_out_of_steps = False
        """Whether a run of the latest batch was."""

    def unknown_periods(self, orbit: Orbit) -> list[float]:
        return []

    def period_from(self, unknown_periods: Sequence[float] | Array) -> float:
        """It is not known until the orbit has been `timed`."""
        return math.nan

    def timed(self, orbit: Orbit) -> Orbit:
        return orbit._replace(period=float(self.run_segments(orbit._replace(period=0.0)).times[0]))

    def segment_ends(self, orbit: Orbit, values: Array) -> Array:
        """A time by which the last firing will have ended the run."""
        inputs = self._inputs(self.states(orbit.coordinates), 0.0, orbit.value)
        return np.full((1, len(values)), self.longest_wait(inputs))

    def longest_wait(self, inputs: Array) -> float:
        return self.firings * _LONGEST_WAIT * self.system.slowest_time_scale(inputs)

    def periodicity_equations(self, reference: Orbit) -> Callable[[Orbit, Linearisation], Array]:
        return matching_conditions

    def multipliers(self, orbit: Orbit, jacobians: Array) -> Complexes:
        return product_eigenvalues(jacobians)[:-1]

    def distance_to_equilibrium(self, orbit: Orbit) -> float:
        return math.inf

    def origin_phase(self, orbit: Orbit, peak_phase: float) -> float:
        return 0.0

    def origin_state(self, orbit: Orbit, peak_phase: float) -> Array:
        return self.states(orbit.coordinates[0])

    def edge_phases(self) -> Array:
        return np.empty(0)

    def subdivided(self, orbit: Orbit, parts: int) -> Orbit:
        """The orbit as it is, since a firing would move across any further mesh point."""
        return orbit

    def following(
        self, system: System, parameter: str, budget: WorkBudget, orbit: Orbit
    ) -> tuple[ShootingMap, Orbit]:
        return replace(self, system=system, budget=budget, parameter=parameter), orbit

    def states(self, coordinates: Array) -> Array:
        states = super().states(coordinates)
        states[..., list(self.empty)] = 0.0
        return states

    def run(self, states: Array, starts: Array, times: Array, values: Array | float) -> Solutions:
        """Each run ends at its last firing, and its later outputs hold the states just after it."""
        return self.run_inputs(self.system, self._inputs(states, starts, values), times)

    def run_inputs(self, system: System, inputs: Array, times: Array) -> Solutions:
        """As `run`, for the same model with any extras."""
        steps = self.firings * _STEPS_PER_FIRING
        batch = Batch(inputs, np.ascontiguousarray(times), self.tolerance, steps)
        batch = batch._replace(lists_firings=True, last_firing=self.firings)
        if self._stays_on_level:
            rates = system.outputs(inputs[:1])[0, self.present]
            speed = abs(rates / self.scaling.slopes(inputs[0, self.present])).max()
            batch = batch._replace(quiet_until=_QUIET_CHANGE / speed)
        runs = system.run_batch(self.timetable, batch)
        self._spend(runs.steps)
        self.was_out_of_steps = bool((runs.outcomes == Outcome.BUDGET).any())
        return runs

    def _end_states(self, states: Array, starts: Array, ends: Array, values: Array) -> Array:
        """They are NaN if a run fails or does not fire, or if other stocks than before are zero."""
        runs = self.run(states, starts, ends[:, None], values)
        end_states = runs.values[:, self.present, 0]
        is_zero = (end_states == 0) & self.system.populations[self.present]
        is_void = ~has_fired(runs, ends) | (runs.times < _SHORTEST_SHARE * ends)
        is_void |= (is_zero != self._is_empty).any(axis=1)
        end_states[is_void] = np.nan
        return end_states


def has_fired(runs: Solutions, end: Array | float) -> Flags:
    """Whether each run was ended by its last firing, and not by failing or by reaching `end`."""
    return np.asarray((runs.outcomes == Outcome.FINISHED) & (runs.times < end))


def _stays_on_a_level(system: System) -> bool:
    """Whether some condition compares states that none of its own pulses changes."""
    compiled, graph = system.compiled, system.compiled.graph
    states = set(compiled.inputs[: system.size])
    for condition in compiled.conditions:
        pulses = zip(compiled.pulses, compiled.jumps, strict=False)
        changed = {compiled.inputs[i] for each, (_, i) in pulses if each.condition == condition}
        for level in levels_in(graph, condition):
            compared = states.intersection(graph.reachable([level]))
            if compared and compared.isdisjoint(changed):
                return True
    return False
