"""A map that varies in time, whose regimes repeat with its seasons, pulses and reviews."""

from fishdyn.systems.maps.system import MapSystem
from fishdyn.systems.periodic.system import PeriodicSystem


class ForcedMap(PeriodicSystem, MapSystem):
    """The system x(t + 1) = F(t, x(t)).

    Its regimes are found as those of a flow with seasons are, since that needs nothing but runs.
    """
