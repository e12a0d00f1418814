"""How far the answer moves when an index is left out, and whether that matters.

Leaving out an index that agrees with the rest also moves the answer, since less is then known. The
limits are ours, and are set so that simulated indices which agree seldom reach them.
"""

from typing import NamedTuple

import numpy as np

from fishdyn.analyses.assessments.study import Outlook

_CHANCE, _CATCH = 0.6, 0.9
"""A large shift: in a chance of the status, and in the advised catch as a share of MSY."""
_HOPEFUL_SHARE = 0.5
"""A shift of this share of a large one matters if the index makes the answer more hopeful."""


class Influence(NamedTuple):
    names: list[str]
    """Of the indices that were left out."""
    without: Outlook
    hope: float
    gloom: float
    """The most that they make any figure better, and worse. A large shift is 1."""
    disputed: bool
    """Whether the other indices make the full fit's B/Bmsy unlikely, and do not just say less."""

    @property
    def hopeful(self) -> bool:
        return self.hope > _HOPEFUL_SHARE

    @property
    def matters(self) -> bool:
        return self.hopeful or self.gloom > 1

    @property
    def rejects(self) -> bool:
        return self.hope > 1 and self.disputed


def influence_of(names: list[str], full: Outlook, without: Outlook) -> Influence:
    before, after = full.probabilities.model_dump(), without.probabilities.model_dump()
    shifts = np.array(
        [
            *((after[name] - before[name]) / _CHANCE for name in before),
            (full.catch - without.catch) / full.msy / _CATCH,
        ]
    )
    disputed = full.b_bmsy > without.high_b_bmsy
    return Influence(names, without, float(shifts.max()), float(-shifts.min()), disputed)
