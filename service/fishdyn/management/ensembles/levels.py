"""The largest level of a strategy whose risk is acceptable, by doubling and then bisection."""

import math

from fishdyn.management.ensembles.design import Design
from fishdyn.management.ensembles.tallies import Tally
from fishdyn.models.resolution import check_range
from fishdyn.schemas.strategies import Level, LevelSearch

_PRECISION, _MOST_TRIALS = 1e-4, 40
# Without a range the level grows by this factor, up to this many times its typical size.
_GROWTH, _GENEROSITY = 4.0, 1e3


class Search:
    """It takes the risk to rise with the level. `level` is the next to try, or None when done."""

    def __init__(self, design: Design, number: int, wanted: LevelSearch) -> None:
        system, name = design.system(number), wanted.parameter
        self.wanted, self._trials = wanted, 0
        if wanted.range:
            path = "strategies", number, "search", "range"
            self._lowest, self._highest = check_range(name, wanted.range, system.descriptions, path)
            self._first = self._highest
        else:
            own, typical = system.parameters[name], float(system.sizes(name)[-1])
            self._first = own if own > 0 else typical
            valid, highest = system.descriptions.get(name), _GENEROSITY * max(self._first, typical)
            ends = [(valid and valid.minimum) or 0.0, (valid and valid.maximum) or highest]
            self._lowest, self._highest = check_range(name, ends, system.descriptions)
        self._safe, self._risky = -math.inf, math.inf
        self.level: float | None = min(self._first, self._highest)
        self.tally: Tally | None = None
        """Of the largest acceptable level, or else the lowest tried."""

    def learn(self, tally: Tally) -> None:
        assert self.level is not None
        self._trials += 1
        if tally.risk <= self.wanted.risk:
            self._safe, self.tally = self.level, tally
        else:
            self._risky = self.level
            self.tally = self.tally if self._safe > -math.inf else tally
        self.level = self._next()

    def _next(self) -> float | None:
        safe, risky = self._safe, self._risky
        if risky == math.inf:
            return min(_GROWTH * safe, self._highest) if safe < self._highest else None
        if safe == -math.inf:
            return self._lowest if risky > self._lowest else None
        found = risky - safe <= _PRECISION * max(abs(safe), abs(risky))
        return None if found or self._trials >= _MOST_TRIALS else (safe + risky) / 2

    def result(self) -> Level:
        common = {"parameter": self.wanted.parameter, "risk": self.wanted.risk}
        if self._safe == -math.inf:
            return Level.model_validate(
                common | {"status": "none_acceptable", "value": self._risky}
            )
        status = "found" if self._risky < math.inf else "all_acceptable"
        return Level.model_validate(common | {"status": status, "value": self._safe})
