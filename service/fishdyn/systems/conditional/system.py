"""The two kinds of flow whose pulses fire on a condition: without set times, and with them."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from fishdyn.errors import InvalidInputError, TimeVaryingModelError
from fishdyn.models.instantiation import instantiate
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.integration.driver import Batch, Solutions
from fishdyn.numerics.integration.timetable import SIMULTANEOUS
from fishdyn.numerics.kernels import Array, Flags, Indices
from fishdyn.systems.conditional.firing_map import FiringMap
from fishdyn.systems.conditional.regimes import (
    FiringCycleCurve,
    RestingCurve,
    cycles_at,
    pattern_of,
)
from fishdyn.systems.conditional.search import FiringCycleSearch
from fishdyn.systems.flow.system import AutonomousFlow
from fishdyn.systems.ode import OdeSystem
from fishdyn.systems.orbits.search import SearchResult
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap, WorkBudget
from fishdyn.systems.periodic.regimes import PeriodicRegimeCurve
from fishdyn.systems.periodic.system import PeriodicFlow
from fishdyn.systems.regimes import RegimeCurve, RepeatingRegimeCurve, values_to_search
from fishdyn.systems.system import System

_SAMPLES = 512
"""About the number of points of an orbit at which its conditions are read."""


class _HasConditions(OdeSystem):
    """What both kinds share."""

    def _first_condition(self) -> tuple[str | int, ...]:
        number = next(k for k, each in enumerate(self.model.pulses) if each.when is not None)
        return "model", "pulses", number, "when"

    def require_steady_states(self) -> NoReturn:
        raise TimeVaryingModelError.at(
            self._first_condition(),
            "This pulse moves the stocks whenever they meet its condition, so the model has no "
            "steady states that this route could rely on. Its cycles belong to /v1/cycles; "
            "/v1/thresholds, /v1/reference-points and /v1/trajectories take it as it is.",
        )

    def reversed(self) -> NoReturn:
        raise InvalidInputError.at(self._first_condition(), "This pulse cannot be run backwards.")

    def require_set_times(self, control: str) -> NoReturn:
        raise InvalidInputError.at(
            self._first_condition(),
            "An optimiser cannot follow a pulse that fires on a condition. Give the pulse set "
            "times, or find the best constant value with /v1/reference-points.",
        )

    def runs(self, states: Array, times: Array, tolerance: float, budget: int) -> Solutions:
        """A run from beyond a condition fires its pulse at once."""
        inputs = np.tile(self.inputs, (len(states), 1))
        inputs[:, : self.size] = states
        events = [
            each._replace(endless=True, at_start=each.on_condition)
            for each in self.recurring_events
        ]
        # The timetable begins an instant late, and so leaves out the jumps at t = 0.
        timetable = self.timetable(SIMULTANEOUS * times[-1], times[-1], events)
        return self.run_batch(timetable, Batch(inputs, times[None], tolerance, budget))


class ConditionalFlow(_HasConditions):
    """The system dx/dt = f(x), with jumps wherever a condition on x turns true."""

    has_steady_states = False
    cycle_name = "cycle"
    cycle_search_shares = PeriodicFlow.cycle_search_shares

    def steady_residual(self, parameter: str = "t") -> NoReturn:
        self.require_steady_states()

    def require_regimes(self) -> None:
        """Refuses nothing: any such flow may have some."""

    def regime_curve(
        self, parameter: str, typical: Array, ends: Sequence[float], linear_scale: float
    ) -> RegimeCurve:
        """The cycles that the stocks settle into now or, failing that, their states of rest."""
        arguments = parameter, typical[:-1], ends, linear_scale
        for found in cycles_at(self, typical[:-1], WorkBudget(0.0)):
            if found.attracts:
                return FiringCycleCurve(self, pattern_of(found), *arguments)
        resting = RestingCurve.of(self, *arguments)
        nodes = resting.solutions(self.parameters[parameter])
        if nodes and (resting.certain_test_values(nodes)[:, 0] < 0).any():
            return resting
        return self.repeating_regimes(parameter, typical, ends, linear_scale)[0]

    def repeating_regimes(
        self, parameter: str, typical: Array, ends: Sequence[float], linear_scale: float
    ) -> list[RepeatingRegimeCurve]:
        sizes, patterns = typical[:-1], {}
        for value in values_to_search(self, parameter, ends, linear_scale):
            for found in cycles_at(self.with_parameters({parameter: value}), sizes, WorkBudget(0)):
                patterns[pattern_of(found)] = True
        arguments = parameter, sizes, ends, linear_scale
        cycles = [FiringCycleCurve(self, pattern, *arguments) for pattern in patterns]
        return [*cycles, RestingCurve.of(self, *arguments)]

    def lasting_sizes(self, late: Array) -> Array:
        """The highest of each. A pond may be empty for a time, and be restocked."""
        peaks: Array = late.max(axis=0, initial=0)
        return peaks

    def search_cycles(self, budget: WorkBudget, sizes: Array | None = None) -> SearchResult:
        """If some runs stop firing, the limit cycles that meet no condition are added."""
        sizes = self.typical_sizes() if sizes is None else sizes
        search = FiringCycleSearch(self, budget, sizes)
        found = search.run()
        if not search.has_idle_runs:
            return found
        self.diagnostics.warn(
            "no_firing",
            "From some starts the stocks stop reaching any pulse's condition. Their steady states "
            "are not listed, and a diagram follows only the cycles in which a pulse fires.",
        )
        smooth = self._without_pulses().search_cycles(budget, sizes)
        idle = [e for e in smooth.orbits if not _conditions_met(self, e.shooting, e.orbit).any()]
        return found._replace(orbits=found.orbits + idle, budget_spent=budget.spent)

    def _without_pulses(self) -> AutonomousFlow:
        catch = dict.fromkeys(self.compiled.caught, "0") | self.model.catch
        changes = {"pulses": [], "catch": catch, "parameters": self.given_parameters}
        model = self.model.model_copy(update=changes)
        return AutonomousFlow(**vars(instantiate(model)), diagnostics=self.diagnostics)

    def shooting_map(
        self,
        present: Indices,
        sizes: Array,
        budget: WorkBudget,
        parameter: str,
        *,
        touches_zero: bool = False,
    ) -> FiringMap:
        return FiringMap(self, present, sizes, budget, parameter)


class SeasonalConditionalFlow(_HasConditions, PeriodicFlow):
    """A `PeriodicFlow` in which some pulses fire on a condition.

    Its regimes are those in which the firings are locked to the seasons, and repeat every period.
    Often they are not, and then only runs tell what becomes of the stocks. A regime that is beyond
    a condition all the time is left out, since stocks on their way there fire its pulse.
    """

    def regime_curve(
        self, parameter: str, typical: Array, ends: Sequence[float], linear_scale: float
    ) -> RegimeCurve:
        return _LockedRegimeCurve(self, self.period, parameter, typical[:-1], ends, linear_scale)

    def repeating_regimes(
        self, parameter: str, typical: Array, ends: Sequence[float], linear_scale: float
    ) -> list[RepeatingRegimeCurve]:
        self.require_regimes()
        return []

    def search_cycles(self, budget: WorkBudget, sizes: Array | None = None) -> SearchResult:
        found = super().search_cycles(budget, sizes)
        kept = [e for e in found.orbits if not _conditions_met(self, e.shooting, e.orbit).all()]
        return found._replace(orbits=kept, seeds=kept)


class _LockedRegimeCurve(PeriodicRegimeCurve):
    def solutions(self, value: float) -> list[Node]:
        return [
            node
            for node in super().solutions(value)
            if not _conditions_met(self.system, self._shooting, self._orbit(node.point)).all()
        ]


def _conditions_met(system: System, shooting: ShootingMap, orbit: Orbit) -> Flags:
    """Whether a condition of `system` holds, at each of many points round an orbit."""
    phases, states = shooting.sample_segments(orbit, _SAMPLES // len(orbit.phases))
    along = shooting.inputs_along(orbit, phases, states)
    inputs, shared = np.tile(system.inputs, (len(along), 1)), system.compiled.directions.start
    inputs[:, :shared] = along[:, :shared]
    return system.meets_a_condition(inputs)
