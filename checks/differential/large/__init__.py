"""Random food webs of 10 to 40 species, and judges that run and solve them with scipy."""

from checks.differential.large import judges
from checks.differential.large.webs import LargeWeb

JUDGES = {
    "equilibria": judges.Equilibria,
    "thresholds": judges.Thresholds,
    "bifurcations": judges.Bifurcations,
    "reference_points": judges.ReferencePoints,
}

__all__ = ["JUDGES", "LargeWeb"]
