"""A flow that does not vary in time, whose regimes are its steady states."""

from collections.abc import Sequence

import numpy as np

from fishdyn.numerics.kernels import Array, Indices
from fishdyn.systems.flow.search import LimitCycleSearch
from fishdyn.systems.flow.shooting_map import FreePeriodMap
from fishdyn.systems.flow.sliding_curve import with_switches
from fishdyn.systems.ode import OdeSystem
from fishdyn.systems.orbits.search import SearchResult
from fishdyn.systems.orbits.shooting_map import WorkBudget
from fishdyn.systems.regimes import RegimeCurve
from fishdyn.systems.steady.curve import curve_with_every_stock
from fishdyn.systems.steady.residual import SteadyResidual


class AutonomousFlow(OdeSystem):
    """The system dx/dt = f(x).

    Its steady residual is f itself, and its growth exponents are the eigenvalues of the Jacobian.
    Its periodic orbits are limit cycles, whose period is an unknown.
    """

    has_steady_states = True
    cycle_name = "limit cycle"
    cycle_search_shares = (0.02, 0.5142, 0.98)

    def require_steady_states(self) -> None:
        """Refuses nothing: any such flow may have some."""

    def require_regimes(self) -> None:
        """Refuses nothing: any such flow may have some."""

    def steady_residual(self, parameter: str = "t") -> SteadyResidual:
        return SteadyResidual(self, parameter)

    def regime_curve(
        self, parameter: str, typical: Array, ends: Sequence[float], linear_scale: float
    ) -> RegimeCurve:
        curve = curve_with_every_stock(self.steady_residual(parameter), typical, ends, linear_scale)
        return with_switches(curve) if self.has_state_switch else curve

    def lasting_sizes(self, late: Array) -> Array:
        """The lowest of each. No real stock comes back from a trough of next to nothing."""
        troughs: Array = late.min(axis=0, initial=np.inf)
        return troughs

    def search_cycles(self, budget: WorkBudget, sizes: Array | None = None) -> SearchResult:
        sizes = self.typical_sizes() if sizes is None else sizes
        return LimitCycleSearch(self, budget, sizes, probe_times=np.zeros(1)).run()

    def shooting_map(
        self,
        present: Indices,
        sizes: Array,
        budget: WorkBudget,
        parameter: str,
        *,
        touches_zero: bool = False,
    ) -> FreePeriodMap:
        return FreePeriodMap(self, present, sizes, budget, parameter, touches_zero)
