"""Random maps, and judges that iterate them and solve for their fixed points in plain numpy."""

from checks.differential.maps import judges
from checks.differential.maps.cases import MapCase

JUDGES = {
    "equilibria": judges.Equilibria,
    "trajectories": judges.Trajectories,
    "thresholds": judges.Thresholds,
    "bifurcations": judges.Bifurcations,
    "reference_points": judges.ReferencePoints,
}

__all__ = ["JUDGES", "MapCase"]
