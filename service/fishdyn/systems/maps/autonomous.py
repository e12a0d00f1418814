"""A map that does not vary in time, whose regimes are its fixed points."""

from collections.abc import Sequence

from fishdyn.numerics.kernels import Array, Indices
from fishdyn.systems.maps.residual import MapResidual
from fishdyn.systems.maps.search import MapCycleSearch, limits_in_words
from fishdyn.systems.maps.shooting_map import AutonomousStepMap
from fishdyn.systems.maps.system import MapSystem
from fishdyn.systems.orbits.search import SearchResult
from fishdyn.systems.orbits.shooting_map import WorkBudget
from fishdyn.systems.regimes import RegimeCurve
from fishdyn.systems.steady.curve import curve_with_every_stock


class AutonomousMap(MapSystem):
    """The system x(t + 1) = F(x(t)). Its steady residual is F(x) - x."""

    has_steady_states = True
    cycle_name = "cycle"
    cycle_search_shares = (0.02, 0.2142, 0.45, 0.7, 0.98)

    def require_steady_states(self) -> None:
        """Refuses nothing: any such map may have some."""

    def require_regimes(self) -> None:
        """Refuses nothing: any such map may have some."""

    def steady_residual(self, parameter: str = "t") -> MapResidual:
        return MapResidual(self, parameter)

    def regime_curve(
        self, parameter: str, typical: Array, ends: Sequence[float], linear_scale: float
    ) -> RegimeCurve:
        return curve_with_every_stock(self.steady_residual(parameter), typical, ends, linear_scale)

    @property
    def cycle_search_limits(self) -> str:
        return limits_in_words(self, self.time_step)

    def search_cycles(self, budget: WorkBudget, sizes: Array | None = None) -> SearchResult:
        sizes = self.typical_sizes() if sizes is None else sizes
        return MapCycleSearch(self, budget, sizes, AutonomousStepMap, self.time_step).run()

    def shooting_map(
        self,
        present: Indices,
        sizes: Array,
        budget: WorkBudget,
        parameter: str,
        *,
        touches_zero: bool = False,
    ) -> AutonomousStepMap:
        """That of the fixed points, from which `doubled` leads to the cycles."""
        step = self.time_step
        return AutonomousStepMap(
            self, present, sizes, budget, parameter, period=step, base_period=step
        )
