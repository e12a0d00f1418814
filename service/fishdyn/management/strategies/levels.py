"""The level at which a strategy's risk stops being acceptable, by bracketing and bisection.

A *level* is a value of one parameter of a strategy, such as its quota. Every level is run on the
same draws, so the estimated risk is a fixed function of the level. The search assumes that the safe
levels form one band. It finds the band's upper end or, if that is out of range, its lower end.

Within a bracket, only the *suspects* are run: the draws that went wrong at its risky end. A level
at which too many of them go wrong is certainly risky. Any other is safe unless a draw that lasts at
the risky end does not last there, which is rare. So the level that is found is confirmed on all the
draws, and if that fails the bisection is repeated with all of them.
"""

import math
from itertools import pairwise

from fishdyn.numerics.kernels import Indices
from fishdyn.stochastic.statistics import EnsembleStatistics
from fishdyn.terms import RiskOf

_RELATIVE_WIDTH = 1e-4
"""Bisection ends when the bracket is this share of the level. Each halving costs more runs."""
_MOST_HALVINGS = 38
"""It also ends after this many, since a bracket that closes on 0 never gets that narrow."""
_MOST_SCANNED = 24
"""A search gives up once this many levels have all been risky."""
_USUAL_LEVELS = 18
"""About how many levels a search runs. It only serves to report progress."""
_GROWTH = 4.0
"""The factor by which the level is raised in the search for a bracket. A larger one finds a bracket
sooner, and leaves a wider one."""
_LEAST_PROMISE = 0.25
"""The weight in the scan of a gap between two levels that lose every draw. A gap beside a level
with less risk has up to 1 more."""


class LevelSearch:
    """The state of one search.

    Run `next_level` on the `suspects` and `record` its risk, until that level is None. Then run the
    `best` on all the draws, and go on likewise unless they `confirm` it.
    """

    def __init__(
        self,
        parameter: str,
        acceptable_risk: float,
        risk_of: RiskOf,
        bounds: list[float],
        first: float,
    ) -> None:
        self.parameter = parameter
        self.acceptable_risk, self.risk_of = acceptable_risk, risk_of
        self._lowest, self._highest = bounds
        self._first = min(first, self._highest)
        self.next_level: float | None = self._first
        self._risks: dict[float, float] = {}
        self._halvings = 0
        self._last_casualties: dict[float, Indices | None] = {}
        """The draws that went wrong at the latest risky level, by that level."""
        self._risks_of_all_draws: dict[float, float] | None = None
        """The risks as they were when suspects were first run alone, if they have been."""
        self._trusts_suspects = True

    @property
    def safe(self) -> list[float]:
        """The levels tried whose risk is acceptable."""
        return [level for level, risk in self._risks.items() if risk <= self.acceptable_risk]

    @property
    def risky(self) -> list[float]:
        """The other levels tried."""
        return [level for level, risk in self._risks.items() if risk > self.acceptable_risk]

    def suspects(self) -> Indices | None:
        """The draws on which to run `next_level`, or None for all of them."""
        bracket = self.bracket()
        if not (bracket and self._halvings and self._trusts_suspects):
            return None
        return self._last_casualties.get(bracket[1])

    def decisive(self, draws: int) -> int:
        """How many casualties among so many draws show a level to be risky.

        It is 0 until a level is safe, since the scan for one needs to know how risky each is.
        """
        return math.ceil(self.acceptable_risk * draws) + 1 if self.safe else 0

    def record(self, risk: float, casualties: Indices | None) -> None:
        """`risk` is the number of casualties over that of all the draws, whichever were run."""
        assert self.next_level is not None
        if self._risks_of_all_draws is None and self.suspects() is not None:
            self._risks_of_all_draws = dict(self._risks)
        self._risks[self.next_level] = risk
        if risk > self.acceptable_risk:
            self._last_casualties = {self.next_level: casualties}
        self.next_level = self._choose_next()

    def confirm(self, statistics: EnsembleStatistics) -> bool:
        """Whether these statistics of the `best` level end the search. If not, it is resumed."""
        risk = statistics.loss_share if self.risk_of == "loss" else statistics.collapse_share
        if self._risks_of_all_draws is None or risk <= self.acceptable_risk:
            return True
        self._halvings -= len(self._risks) - len(self._risks_of_all_draws) + 1
        self._risks, self._risks_of_all_draws = self._risks_of_all_draws, None
        self._trusts_suspects = False
        self.next_level = self._choose_next()
        return False

    def bracket(self) -> tuple[float, float] | None:
        """The highest safe level and the next risky one or, with none above, the lowest and the
        risky one below it."""
        safe, risky = self.safe, self.risky
        if not (safe and risky):
            return None
        if above := [level for level in risky if level > max(safe)]:
            return max(safe), min(above)
        return min(level for level in safe if level > max(risky)), max(risky)

    def best(self) -> float:
        """The bracket's safe end, or else the highest safe level, or else the lowest tried."""
        if bracket := self.bracket():
            return bracket[0]
        return max(self.safe, default=min(self._risks))

    def _choose_next(self) -> float | None:
        """The next level to try, or None at the end.

        While the highest level tried is safe, the levels rise by `_GROWTH`. While all are risky,
        the lowest is tried, then they rise, and then the gaps between them are scanned.
        """
        top, safe = max(self._risks), self.safe
        is_lowest_tried = min(self._risks) <= self._lowest
        if top < self._highest and (top in safe or (is_lowest_tried and not safe)):
            return min(_GROWTH * top, self._highest)
        if bracket := self.bracket():
            width = abs(bracket[1] - bracket[0])
            is_narrow = width <= _RELATIVE_WIDTH * max(map(abs, bracket))
            self._halvings += 1
            return None if is_narrow or self._halvings > _MOST_HALVINGS else sum(bracket) / 2
        if not is_lowest_tried:
            return self._lowest
        return None if safe or len(self._risks) >= _MOST_SCANNED else self._middle_of_best_gap()

    def _middle_of_best_gap(self) -> float:
        """Where a safe band is most likely to lie: in a wide gap, beside a level with less risk.

        Widths are measured in x/(x + x1), where x is a level's distance from the lowest and x1 that
        of the first. So the far end of a range that the request left open counts for little.
        """
        scale = abs(self._first - self._lowest) or self._highest - self._lowest

        def promise(gap: tuple[float, float]) -> float:
            low, high = ((x - self._lowest) / (abs(x - self._lowest) + scale) for x in gap)
            return (high - low) * (_LEAST_PROMISE + 1 - min(self._risks[x] for x in gap))

        return sum(max(pairwise(sorted(self._risks)), key=promise)) / 2

    @property
    def share_done(self) -> float:
        """An estimate of the share of the work that is done once the next ensemble has been run."""
        tried = len(self._risks) + 1
        return 1.0 if self.next_level is None else tried / max(_USUAL_LEVELS, tried + 1)
