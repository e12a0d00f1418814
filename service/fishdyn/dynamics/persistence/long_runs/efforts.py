"""The tolerances and the budgets of steps of long runs, from the thorough to the rough."""

from typing import NamedTuple

from fishdyn.dynamics.persistence.long_runs.settling import Tolerances

_CHEAP_ROUND = 12
"""A round is cheap if a run takes under this many steps for each sample, as one at rest does."""
_PATIENCE = 200.0
"""After this many time scales, swings that are irregular are judged by `_IRREGULAR`."""
_IRREGULAR = {"mean": 0.03, "growth": 0.25}
"""The tolerances for such swings. The mean of a chaotic run converges only slowly."""
_PATIENCE_WITH_SMALL = 2_000.0
"""After this many, small swings that have not grown count as lasting."""
_STEPS_WITH_SMALL = 60_000
"""They also do after this many steps, as when weekly landings start and stop at a switch."""
_COSTLY_SHARE, _COSTLY_REST = 0.15, 30.0
"""Once a run has used this share of its steps, it may move this many times more and be at rest. It
must still be slowing sharply, and be well clear of its critical level."""
_FEWEST_STEPS = 20_000
"""However costly its steps are, a run may take this many."""


class Effort(NamedTuple):
    """How much care a batch of runs gets."""

    tolerances: Tolerances
    samples: int
    """The intervals into which a round is divided. It is a multiple of 4."""
    steps: int
    """The most steps of one run."""
    confirmations: int = 0
    """The further rounds in which a run must stay settled, until that is costly."""
    follows_decline: bool = False
    """Whether a run goes on while a stock is sinking, until it is costly, to show if that stock
    dies out or is only low."""
    swing_time: float = 0.0
    """How long a run that swings goes on in any case, to show whether it comes to rest."""
    swing_steps: int = 0
    """The steps that such a run takes in any case. Chaotic swings can look settled for thousands
    of periods and then end in a collapse, just past what is known as a boundary crisis."""
    adapts_rest: bool = True
    """Whether the tolerance of rest is tighter while runs are cheap, and looser once costly."""

    def at_cost(self, step_cost: float) -> "Effort":
        """The effort for a system whose steps cost so many times the usual. It has fewer."""
        steps = max(round(self.steps / step_cost), min(self.steps, _FEWEST_STEPS))
        return self._replace(steps=steps, swing_steps=self.swing_steps * steps // self.steps)

    def is_cheap(self, steps: int) -> bool:
        """Whether so many steps are next to nothing for a round."""
        return steps < _CHEAP_ROUND * self.samples

    def is_costly(self, steps: int) -> bool:
        return steps > _COSTLY_SHARE * self.steps

    def tolerances_after(self, steps: int, age: float) -> Tolerances:
        """The tolerances for runs that have taken so many steps, and lasted `age` time scales."""
        tolerances = self.tolerances
        if self.adapts_rest and self.is_cheap(steps):
            tolerances = tolerances._replace(rest=0.0)
        if self.adapts_rest and self.is_costly(steps):
            tolerances = tolerances._replace(rest=_COSTLY_REST * tolerances.rest)
        if age > _PATIENCE:
            tolerances = tolerances._replace(**_IRREGULAR)
        if age > _PATIENCE_WITH_SMALL or steps > _STEPS_WITH_SMALL:
            tolerances = tolerances._replace(small=0.0)
        return tolerances


THOROUGH = Effort(
    Tolerances(1e-9, 1e-6, 1e-3, 0.05), 32, 1_000_000, 1, follows_decline=True, swing_steps=50_000
)
"""For the one run that decides an outcome."""
QUICK = Effort(Tolerances(1e-9, 3e-5, 1e-3, 0.05), 32, 500_000)
"""For each of the dozens of runs that locate a limit."""
PATIENT = QUICK._replace(swing_steps=THOROUGH.swing_steps)
"""For those runs, where the swings beside a limit have proved to be only a long transient."""
ROUGH = Effort(Tolerances(1e-5, 1e-2, 0.05, 0.5), 8, 20_000, adapts_rest=False)
"""For each of thousands of random draws, whose means are needed only to a few percent."""
