"""A map that does not vary in time, whose regimes are its fixed points."""

from collections.abc import Sequence

from fishdyn.errors import InvalidInputError
from fishdyn.numerics.kernels import Array, Indices
from fishdyn.systems.maps.residual import MapResidual
from fishdyn.systems.maps.system import MapSystem
from fishdyn.systems.orbits.search import SearchResult
from fishdyn.systems.orbits.shooting_map import ShootingMap, WorkBudget
from fishdyn.systems.regimes import RegimeCurve
from fishdyn.systems.steady.curve import curve_with_every_stock


class AutonomousMap(MapSystem):
    """The system x(t + 1) = F(x(t)). Its steady residual is F(x) - x."""

    has_steady_states = True
    cycle_name = "cycle"
    cycle_search_shares = (0.02, 0.5142, 0.98)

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

    def search_cycles(self, budget: WorkBudget, sizes: Array | None = None) -> SearchResult:
        raise InvalidInputError.at(("model", "kind"), "The cycles of a map are not searched for.")

    def shooting_map(
        self,
        present: Indices,
        sizes: Array,
        budget: WorkBudget,
        parameter: str,
        *,
        touches_zero: bool = False,
    ) -> ShootingMap:
        raise InvalidInputError.at(("model", "kind"), "The cycles of a map are not followed.")
