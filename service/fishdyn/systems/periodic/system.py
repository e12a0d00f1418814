"""A system that varies in time, whose regimes repeat with its seasons, pulses and reviews."""

from collections.abc import Sequence
from functools import cached_property
from typing import NoReturn

from fishdyn.errors import TimeVaryingModelError
from fishdyn.numerics.kernels import Array, Indices
from fishdyn.systems.ode import OdeSystem
from fishdyn.systems.orbits.search import SearchResult
from fishdyn.systems.orbits.shooting_map import WorkBudget
from fishdyn.systems.periodic.clock import clock_of
from fishdyn.systems.periodic.period import period_of
from fishdyn.systems.periodic.regimes import PeriodicRegimeCurve
from fishdyn.systems.periodic.search import PeriodicRegimeSearch
from fishdyn.systems.periodic.shooting_map import FixedPeriodMap
from fishdyn.systems.regimes import RegimeCurve, RepeatingRegimeCurve
from fishdyn.systems.system import System

_NUDGE = 3.1e-5
"""A relative change of a period that is too small for a common period to survive it."""


class PeriodicSystem(System):
    """A system that varies in time, with any jumps at set times, however its runs are made.

    Seen once a period it is a map, the stroboscopic map, and its regimes are that map's fixed
    points. It has no steady states. If what drives it does not repeat, as with a table of quotas,
    it can still be run, but whatever needs its `period` is refused.
    """

    has_steady_states = False
    cycle_name = "periodic regime"
    cycle_search_shares = (0.02, 0.2142, 0.45, 0.7, 0.98)

    @cached_property
    def period(self) -> float:
        """The shortest time after which the equations, seasons, pulses and reviews all repeat."""
        return period_of(self, verify=True)

    def require_steady_states(self) -> NoReturn:
        events = self.recurring_events
        field = "equations" if "t" in self.compiled.used else "schedules"
        raise TimeVaryingModelError.at(
            events[0].path if events else ("model", field),
            "The model varies in time, so it has no steady states. Its periodic regimes belong to "
            "/v1/cycles; /v1/thresholds and /v1/trajectories take it as it is.",
        )

    def steady_residual(self, parameter: str = "t") -> NoReturn:
        self.require_steady_states()

    def require_regimes(self) -> None:
        _ = self.period

    def regime_curve(
        self, parameter: str, typical: Array, ends: Sequence[float], linear_scale: float
    ) -> RegimeCurve:
        self._warn_if_out_of_step(parameter)
        return PeriodicRegimeCurve(self, self.period, parameter, typical[:-1], ends, linear_scale)

    def repeating_regimes(
        self, parameter: str, typical: Array, ends: Sequence[float], linear_scale: float
    ) -> list[RepeatingRegimeCurve]:
        if self._falls_out_of_step(parameter):
            return []
        return [PeriodicRegimeCurve(self, self.period, parameter, typical[:-1], ends, linear_scale)]

    def _falls_out_of_step(self, parameter: str) -> bool:
        """Whether the least change of the parameter leaves the periods with none in common."""
        if parameter not in self.compiled.timing_parameters:
            return False
        nudged = self.with_parameters({parameter: self.parameters[parameter] * (1 + _NUDGE)})
        return clock_of(nudged, parameter).timetable is None

    def _warn_if_out_of_step(self, parameter: str) -> None:
        if self._falls_out_of_step(parameter):
            self.diagnostics.warn(
                "not_followed",
                f"As {parameter} changes, the seasons and pulses lose their common period. So no "
                "periodic regime can be followed, and only runs tell whether the stocks last.",
            )

    def lasting_sizes(self, late: Array) -> Array:
        """The highest of each. A stock may be all but empty at one period's end, and recover."""
        peaks: Array = late.max(axis=0, initial=0)
        return peaks

    def search_cycles(self, budget: WorkBudget, sizes: Array | None = None) -> SearchResult:
        period = self.period
        sizes = self.typical_sizes() if sizes is None else sizes
        return PeriodicRegimeSearch(self, budget, sizes, period).run()

    def shooting_map(
        self,
        present: Indices,
        sizes: Array,
        budget: WorkBudget,
        parameter: str,
        *,
        touches_zero: bool = False,
    ) -> FixedPeriodMap:
        """The period is taken as stated. Whether the equations repeat may depend on `parameter`."""
        period = period_of(self, verify=False)
        self._warn_if_out_of_step(parameter)
        return FixedPeriodMap(self, present, sizes, budget, parameter, touches_zero, period=period)


class PeriodicFlow(PeriodicSystem, OdeSystem):
    """The system dx/dt = f(t, x)."""
