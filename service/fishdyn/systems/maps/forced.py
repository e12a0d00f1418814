"""A map that varies in time, whose regimes repeat with its seasons, pulses and reviews."""

from fishdyn.numerics.kernels import Array
from fishdyn.systems.maps.search import MapCycleSearch, limits_in_words
from fishdyn.systems.maps.shooting_map import StepMap
from fishdyn.systems.maps.system import MapSystem
from fishdyn.systems.orbits.search import SearchResult
from fishdyn.systems.orbits.shooting_map import WorkBudget
from fishdyn.systems.periodic.system import PeriodicSystem


class ForcedMap(PeriodicSystem, MapSystem):
    """The system x(t + 1) = F(t, x(t)).

    A threshold's regime is followed as that of a flow with seasons is, since that needs nothing but
    runs. Its cycles may last several of its periods.
    """

    @property
    def cycle_search_limits(self) -> str:
        return limits_in_words(self, self.period)

    def search_cycles(self, budget: WorkBudget, sizes: Array | None = None) -> SearchResult:
        period = self.period
        sizes = self.typical_sizes() if sizes is None else sizes
        return MapCycleSearch(self, budget, sizes, StepMap, period).run()
