"""Profile-likelihood intervals, for every quantity and both sides at once.

A point of a profile is the best fit with the quantity pulled towards a target. Wherever that
then comes to rest, no other point with that value fits better, so the pull need not be stiff.
"""

import numpy as np

from fishdyn.assessment.descent import Descent
from fishdyn.assessment.fit import Fit
from fishdyn.numerics.kernels import Array

EDGE = 1.959963984540054
"""The root of twice the rise of the cost at the end of a 95% interval."""
RISE = EDGE**2 / 2
_ROUNDS, _NEAR = 30, 2e-3
_LONGEST_STRIDE, _FURTHEST = 1.0, np.log(1e4)
_PRESSED = 0.05


class Profiles:
    """Its arrays have a row for each quantity's low side, and then for each one's high side."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.centres = fit, fit.quantities(fit.point[None])[0]
        self._known = np.flatnonzero(np.isfinite(self.centres))
        self._quantity, self._sign = np.tile(self._known, 2), np.repeat([-1, 1], len(self._known))
        self._deviations, count = self._wald()[self._quantity], len(self._sign)
        self._points = np.tile(fit.point, (count, 1))
        # The furthest try inside the interval and the nearest outside: target, distance and root.
        self._inner, self._outer = np.zeros((count, 3)), np.full((count, 3), np.nan)
        self._ends, self._open = np.full(count, np.nan), np.zeros(count, bool)
        self.better: Array | None = None
        """A point that fits better than the fit, if one was met."""
        self.is_cut = False
        """Whether a bound of the request's makes some interval narrower."""
        self._trace()

    def _wald(self) -> Array:
        size = len(self.fit.point)
        beside = self.fit.quantities(self.fit.point + 1e-5 * np.eye(size))
        slopes = np.nan_to_num((beside - self.centres) / 1e-5, posinf=0, neginf=0)
        covariance = np.linalg.pinv(self.fit.best.curvatures[0] + np.eye(size), 0, True)
        deviations: Array = np.sqrt(abs((slopes * (covariance @ slopes)).sum(axis=0)))
        return deviations.clip(1e-9, 0.3)

    def _trace(self) -> None:
        fit, live = self.fit, np.arange(len(self._sign))
        for _ in range(_ROUNDS):
            targets, problems = self._targets()[live], fit.likelihood.problems(len(live))
            problems.quantity[:], problems.pull[:] = (
                self._quantity[live],
                3 / self._deviations[live],
            )
            problems.target[:] = self.centres[problems.quantity] + self._sign[live] * targets
            found = fit.descend(self._points[live], problems, 1e-5, 40)
            if found.costs.min() < fit.cost - 1e-3 and self.better is None:
                self.better = found.points[found.costs.argmin()]
            done = [self._learn(row, targets[k], found, k) for k, row in enumerate(live.tolist())]
            live = live[~np.array(done)]
            if not len(live):
                return
        self._ends[live], self._open[live] = self._outer[live, 1], np.isnan(self._outer[live, 1])

    def _targets(self) -> Array:
        (near, _, low), (far, _, high) = self._inner.T, self._outer.T
        stride = np.where(
            near > 0, near * (EDGE / low.clip(0.1) - 1) * 1.05, 2.2 * self._deviations
        )
        stride = np.minimum(stride, np.maximum(_LONGEST_STRIDE / 2, near).clip(max=_LONGEST_STRIDE))
        share = ((EDGE - low) / (high - low)).clip(0.02, 0.98)
        share = np.where(high > 2 * EDGE, np.maximum(share, 0.3), share)
        targets: Array = np.where(np.isnan(far), near + stride, near + share * (far - near))
        return targets

    def _learn(self, row: int, target: float, found: Descent, k: int) -> bool:
        """Whether this side is done."""
        distance = self._sign[row] * (found.quantities[k] - self.centres[self._quantity[row]])
        root = np.sqrt(2 * max(found.costs[k] - self.fit.cost, 0))
        before = self._inner[row].copy()
        (self._inner if root < EDGE else self._outer)[row] = target, distance, root
        if root < EDGE:
            self._points[row] = found.points[k]
        (near, inside, low), (far, outside, high) = self._inner[row], self._outer[row]
        stuck = root < EDGE and distance - before[1] < 1e-3 * (target - before[0]) and np.isnan(far)
        if abs(root - EDGE) < _NEAR or far - near < 1e-4 * near:
            share = (EDGE - low) / (high - low)
            self._ends[row] = inside + share * (outside - inside) if share > 0 else distance
        elif stuck or inside > _FURTHEST:
            self._ends[row] = inside
        else:
            return False
        # An end that leans on a bound of our own is only where the search stopped.
        leans, cut = (each[k] > _PRESSED for each in self.fit.pressures(found))
        self.is_cut |= bool(cut)
        self._open[row] = leans or inside > _FURTHEST or (stuck and not found.pressures[k].any())
        return True

    def intervals(self) -> Array:
        """Rows of low and high, as coordinates or logarithms. Infinite where there is no limit."""
        fit, ends = self.fit, np.full((2, len(self.centres)), np.nan)
        reaches = self._sign * np.where(self._open, np.inf, self._ends.clip(0))
        ends[:, self._known] = (self.centres[self._quantity] + reaches).reshape(2, -1)
        rivals = fit.quantities(fit.optima.points[fit.optima.costs < fit.cost + RISE])
        for rival in rivals:
            ends = np.array([np.fmin(ends[0], rival), np.fmax(ends[1], rival)])
        return np.where(np.isfinite(self.centres), ends, np.nan).T
