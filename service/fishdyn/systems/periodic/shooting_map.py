"""Multiple shooting for the periodic regimes of dx/dt = f(t, x), whose period is given.

The seasons fix the origin of time. So the matching conditions need no phase condition, and no
Floquet multiplier is trivial. A mesh point holds the state just after any jump at its time.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field

import numpy as np

from fishdyn.numerics.integration.driver import Batch, Solutions
from fishdyn.numerics.kernels import EPSILON, Array
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.orbits.floquet import product_eigenvalues
from fishdyn.systems.orbits.periodicity import matching_conditions
from fishdyn.systems.orbits.shooting_map import Linearisation, Orbit, ShootingMap, WorkBudget
from fishdyn.systems.periodic.clock import Clock, clock_of, run_by_clock
from fishdyn.systems.switch_times import switch_times
from fishdyn.systems.system import System

_PROBED_SHARES = (0.3, 0.7, 1.3, 3.0)
"""The multiples of the typical sizes at which rates are measured, each at another time."""
_SHORT_PERIOD_CHANGE = 1e-6
"""With less change in a period, the errors of runs may hide it, and the answer warns of that."""
_BEFORE_JUMP = 1e-11
"""The state before a jump is sampled this share of the period earlier."""
_MOST_JUMPS = 1_000
"""The most jumps of the equations in a period at which an orbit is sampled for its extremes."""


@dataclass(eq=False)
class FixedPeriodMap(ShootingMap):
    """The shooting map of a flow whose seasons, pulses and reviews repeat after `period`.

    Its `linear_scale_factor` is small because a regime may fade out together with its parameter, as
    the unstable one under a quota does. That branch is a straight line in the logarithms of both.
    """

    period: float = field(kw_only=True)

    trivial_multipliers = ()
    most_backtracks = 8
    linear_scale_factor = 1e-5

    def __post_init__(self) -> None:
        super().__post_init__()
        self.timetable = self.system.regime_timetable(0.0, self.period)
        switches = self.system.compiled.time_switches
        self._switch_times = switch_times(self.system, switches, 0.0, self.period, _MOST_JUMPS)
        self.moves = self.parameter in self.system.compiled.timing_parameters
        """Whether the parameter sets a start or a period. An orbit then has one mesh point, its
        times are those of `clock`, and `period` and `timetable` hold only for the current value."""
        change = self.period * self._fastest_relative_rate()
        self.change_per_period = min(max(change, EPSILON), 1.0)
        if change < _SHORT_PERIOD_CHANGE:
            self.system.diagnostics.warn(
                "short_period",
                "The stocks change by under a millionth in a period, so regimes may be missed or "
                "misjudged. Use mean values in place of what varies so fast.",
            )

    def _fastest_relative_rate(self) -> float:
        """The largest |f_i(t, x) / x_i| at a few states and times, or 1 / period if that is 0.

        Jumps are not counted.
        """
        states = np.outer(_PROBED_SHARES, self.sizes)
        times = self.period * np.arange(len(states)) / (len(states) + 0.3)  # No round shares.
        points = np.column_stack([states, self.system.step_times(times)])
        rates = abs(self.system.rates_at(points) / states)
        return float(rates[np.isfinite(rates)].max(initial=0)) or 1 / self.period

    def unknown_periods(self, orbit: Orbit) -> list[float]:
        return []

    def period_from(self, unknown_periods: Sequence[float] | Array) -> float:
        return self.period

    def clock(self, value: float) -> Clock:
        if not (self.moves and self.parameter):
            return Clock(0.0, self.period, self.timetable)
        return clock_of(self.system.with_parameters({self.parameter: value}), self.parameter)

    def timed(self, orbit: Orbit) -> Orbit:
        return orbit._replace(period=self.clock(orbit.value).period) if self.moves else orbit

    def segment_ends(self, orbit: Orbit, values: Array) -> Array:
        if not self.moves:
            return super().segment_ends(orbit, values)
        periods = {value: self.clock(value).period for value in set(values.tolist())}
        return np.array([[periods.get(value, math.nan) for value in values.tolist()]])

    def subdivided(self, orbit: Orbit, parts: int) -> Orbit:
        return orbit if self.moves else super().subdivided(orbit, parts)

    def following(
        self, system: System, parameter: str, budget: WorkBudget, orbit: Orbit
    ) -> tuple[ShootingMap, Orbit]:
        shooting, _ = super().following(system, parameter, budget, orbit)
        if isinstance(shooting, FixedPeriodMap) and shooting.moves:
            state = self.sample(orbit, np.array([shooting.clock(orbit.value).origin / self.period]))
            orbit = orbit._replace(phases=np.zeros(1), coordinates=shooting.coordinates(state))
        return shooting, orbit

    def _run_batch(self, batch: Batch) -> Solutions:
        return self.run_model(self.system, batch)

    def run_model(self, system: System, batch: Batch) -> Solutions:
        """Runs the same model with any extras, at times that are counted from the origin."""
        if self.moves and self.parameter:
            return run_by_clock(system, self.parameter, batch)
        return system.run_batch(self.timetable, batch)

    def inputs_along(self, orbit: Orbit, phases: Array, states: Array) -> Array:
        origin, _, timetable = self.clock(orbit.value)
        own = copy(self)
        own.timetable = timetable or self.timetable
        return ShootingMap.inputs_along(own, orbit, phases + origin / orbit.period, states)

    def corner_phases(self, orbit: Orbit) -> Array:
        origin, period, timetable = self.clock(orbit.value)
        if not (self.moves and timetable):
            return super().corner_phases(orbit)
        return _beside_edges((timetable.ends[:-1] - origin) / period)

    def periodicity_equations(self, reference: Orbit) -> Callable[[Orbit, Linearisation], Array]:
        return matching_conditions

    def multipliers(self, orbit: Orbit, jacobians: Array) -> Complexes:
        return product_eigenvalues(jacobians)

    def distance_to_equilibrium(self, orbit: Orbit) -> float:
        """Infinite, since a regime that happens to be constant is a regime like any other."""
        return math.inf

    def origin_phase(self, orbit: Orbit, peak_phase: float) -> float:
        """The start of the seasons' period."""
        return 0.0

    def origin_state(self, orbit: Orbit, peak_phase: float) -> Array:
        return self.states(orbit.coordinates[0])

    def edge_phases(self) -> Array:
        """The timetable's edges and the equations' jumps, and just before each and the end."""
        return _beside_edges(np.append(self.timetable.ends[:-1], self._switch_times) / self.period)


def _beside_edges(edges: Array) -> Array:
    phases = np.concatenate([edges, np.append(edges, 1.0) - _BEFORE_JUMP])
    return phases[(phases >= 0) & (phases < 1)]
