"""The future of each draw under a constant catch, and the catches that are advised from it.

Each draw keeps its own parameters, stock and process error, and meets the same shocks under every
catch. A catch is that of a typical period. Its *risk* is the share of the draws whose B/Bmsy is at
or under the limit at the start or after any period of the horizon.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.assessment.state_space.model import StateSpaceModel
from fishdyn.assessment.state_space.posterior import Posterior
from fishdyn.assessment.state_space.priors import typical_span
from fishdyn.numerics.filtering.stepping import project
from fishdyn.numerics.kernels import Array
from fishdyn.numerics.vectors import LANES

FRACTILE, TRIGGER, CLOSURE = 0.35, 0.5, 0.3
"""The ICES rule of 2025 for production models: the quantile of the catch, the B/Bmsy under which
fishing is reduced in proportion, and that under which it stops (doi:10.17895/ices.pub.28506179)."""
LONGEST_REBUILDING = 200
"""The periods for which a stock is followed to see when it rebuilds."""
_MOST_DOUBLINGS, _BISECTIONS = 30, 14
"""The search for a catch doubles MSY until the risk is too high, and then halves that range."""


class Advice(NamedTuple):
    at_risk: float
    """The largest catch with an acceptable risk, or 0 if there is none."""
    at_fmsy: float
    fractile_rule: float


class Rebuilding(NamedTuple):
    """The periods without any catch that it takes, or None if `LONGEST_REBUILDING` are too few."""

    over_limit: int | None
    """Until the chance of being at or under the limit then is acceptable."""
    to_bmsy: int | None
    """Until the median stock is at Bmsy."""


class Projection:
    def __init__(
        self,
        model: StateSpaceModel,
        posterior: Posterior,
        horizon: int,
        interim_catch: float | None,
        random: np.random.Generator,
    ) -> None:
        """With an `interim_catch`, the projection starts after one period with that catch."""
        self._model, self._posterior, self._random = model, posterior, random
        self._span = typical_span(model.problem.catches)
        self._sigmas = model.split(posterior.points)[1][:, 0]
        self.states = posterior.last_states
        """Each draw's states at the start."""
        if interim_catch is not None:
            self.states = np.ascontiguousarray(self._run(interim_catch, self._shocks(1))[1].T)
        self.start: Array = self.states @ model.problem.caught / posterior.bmsy
        """Each draw's B/Bmsy then."""
        self._future = self._shocks(horizon)

    def _shocks(self, periods: int) -> Array:
        count, size = self.states.shape
        sigmas = np.resize(self._sigmas, LANES * math.ceil(count / LANES))
        shocks: Array = np.exp(sigmas * self._random.standard_normal((periods * size, len(sigmas))))
        return shocks

    def _run(self, catch: float, shocks: Array) -> tuple[Array, Array]:
        """B/Bmsy by time and draw, and the last states. A run that has lost its value is at 0."""
        model, rate = self._model, catch / self._span
        draws = self._posterior.inputs, self.states
        weights = model.problem.caught.astype(float)
        biomass, last = project(
            model.address, model.catch_index, *draws, rate, self._span, shocks, weights
        )
        return np.fmax(biomass / self._posterior.bmsy, 0.0), np.fmax(last, 0.0)

    def b_bmsy(self, catch: float) -> Array:
        """At the start and after each period of the horizon, with the shape (times, draws)."""
        return self._run(catch, self._future)[0]

    def risk(self, catch: float, limit: float) -> float:
        return float((self.b_bmsy(catch).min(axis=0) <= limit).mean())

    def advice(self, risk: float, limit: float) -> Advice:
        at_fmsy, status = self._posterior.msy * self.start, float(np.median(self.start))
        share = min(1.0, status / TRIGGER) if status >= CLOSURE else 0.0
        by_rule = share * float(np.quantile(at_fmsy, FRACTILE))
        return Advice(self._largest_catch(risk, limit), float(np.median(at_fmsy)), by_rule)

    def _largest_catch(self, risk: float, limit: float) -> float:
        if self.risk(0.0, limit) > risk:
            return 0.0
        low, high = 0.0, float(np.median(self._posterior.msy))
        for _ in range(_MOST_DOUBLINGS):
            if self.risk(high, limit) > risk:
                break
            low, high = high, 2 * high
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if self.risk(middle, limit) > risk:
                high = middle
            else:
                low = middle
        return low

    def rebuilding(self, risk: float, limit: float) -> Rebuilding:
        b_bmsy, _ = self._run(0.0, self._shocks(LONGEST_REBUILDING))
        conditions = (b_bmsy <= limit).mean(axis=1) <= risk, (b_bmsy >= 1).mean(axis=1) >= 0.5
        return Rebuilding(*(int(met.argmax()) if met.any() else None for met in conditions))
