"""Random ponds with pulses on a condition, and judges that run them with scipy's events."""

from checks.differential.pulses import judges
from checks.differential.pulses.cases import PondCase

JUDGES = {
    "trajectories": judges.Trajectories,
    "cycles": judges.Cycles,
    "thresholds": judges.Thresholds,
    "reference_points": judges.ReferencePoints,
}

__all__ = ["JUDGES", "PondCase"]
