"""The reference points of a system with seasons or pulses, on its branches of repeating regimes.

As on steady states, each is a zero of a test function along a branch, or else an end of a branch.
The test functions are in `period_yields`. A branch is missed if it exists only between the few
values of the control at which regimes are sought, and begins where no other ends.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fishdyn.management.economics import Valuation
from fishdyn.management.references.period_yields import Costates, PeriodYields
from fishdyn.management.references.search import (
    Candidate,
    Optimum,
    Performance,
    Profile,
    ReferenceSearch,
    TestFunction,
    candidate_at,
    highest,
)
from fishdyn.numerics.continuation.crossings import Crossing, find_crossings
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.continuation.tracing import Branch, End, trace
from fishdyn.numerics.kernels import Array
from fishdyn.systems.regimes import RepeatingRegimeCurve, values_to_search
from fishdyn.terms import Stability

_TEST_ERROR = 1e-7
"""A test function under this has no sure sign, since it comes from differences of runs."""
_HOPELESS = 1e3
"""A branch is left once a multiplier is this large. No discount makes such a regime an optimum."""
_PAST_END, _MOST_ENDS = 0.01, 4
"""Regimes are sought this far past the end of a branch, in coordinates, for so many ends."""
_DRAWN_POINTS = 60
"""A chart has at least about this many points across a branch."""
_MOST_MISSING = 0.5
"""A branch counts as not followed if a test function has no value at over this share of its nodes.
It may lack one at many that crowd towards an end."""
_RUNAWAY_RISES = (5.0, 2.0)
"""A mean is unbounded at an end if it rises by these factors over the last tenfold fall of the
period, and over the one before."""
_LOWER = 1e-3
"""A mean is lower than another by this share. Those beside a stall are no more exact."""


class _Followed(NamedTuple):
    yields: PeriodYields
    branch: Branch


class CycleReferences(ReferenceSearch):
    """Finds the reference points on curves whose parameter is the control."""

    regime_name = "lasting regime"

    def __init__(self, curves: Sequence[RepeatingRegimeCurve], linear_scale: float) -> None:
        super().__init__(curves[0].system, curves[0].parameter)
        values = values_to_search(self.system, self.control, curves[0].ranges[0], linear_scale)
        self._yields = {id(curve): PeriodYields(curve) for curve in curves}
        followed = _follow_all(list(self._yields.values()), values)
        ever_stable = [each for each in followed if _is_ever_stable(each)]
        self._followed = ever_stable or followed
        self._ends = [end for each in self._followed for end in self._ends_of(each)]

    def _ends_of(self, followed: _Followed) -> Iterator[Candidate]:
        """A stall is no shortfall where the regime itself ends, as at a size that is never met."""
        curve, branch = followed.yields.curve, followed.branch
        first, last = branch.nodes[0].reversed(), branch.nodes[-1]
        for node, end in ((first, branch.start), (last, branch.end)):
            if end.reason == "closed":
                continue
            candidate = candidate_at(curve, node, end.limit, end.reason)
            sign = 1 if node.tangent[-1] > 0 else -1
            is_cut_short = end.reason == "budget"
            if end.reason == "stalled" and _is_stable(curve, node):
                curve.renew_budget()
                is_cut_short = not curve.end_at_stall(node, sign)
            if is_cut_short and candidate.point[-1] not in curve.ranges[0]:
                self.stops.append(float(candidate.point[-1]))
            yield candidate

    @property
    def regimes(self) -> Array:
        points = [
            each.yields.curve.scaling.values(node.point)
            for each in self._followed
            for node in each.branch.nodes
        ]
        return np.array(points).reshape(-1, self.system.size + 1)

    def maximum_sustainable_yield(self) -> Candidate | None:
        return self._highest(self._followed[0].yields.yield_weights())

    def maximum_economic_yield(self, valuation: Valuation) -> Candidate | None:
        return self._highest(valuation.total_weights(self.system))

    def bionomic_equilibria(self, valuation: Valuation) -> list[Candidate]:
        weights = valuation.total_weights(self.system)
        zeros = self._zeros(lambda yields, nodes: yields.break_even_test(weights, nodes))
        fished = [each for each, _ in zeros if each.point[-1] > 0]
        return sorted(fished, key=lambda each: each.point[-1])

    def discounted_optimum(self, valuation: Valuation) -> Optimum | None:
        """The most valuable regime at which a higher control stops paying.

        If there is none inside the control's range, a stable one at an end of the range may do.
        """
        optima: list[tuple[Candidate, Costates]] = []
        zeros = self._zeros(lambda yields, nodes: yields.optimality_test(valuation, nodes))
        for candidate, crossing in zeros:
            yields = self._yields_at(candidate)
            (before,) = yields.optimality_test(valuation, [crossing.before])
            costates = yields.costates(valuation, candidate.node, at_bound=False)
            if costates and before * yields.direction(crossing.before) > 0:
                optima.append((candidate, costates))
        for end in [] if optima else [each for each in self._ends if each.ending == "range"]:
            costates = self._yields_at(end).costates(valuation, end.node, at_bound=True)
            outward = 1 if end.point[-1] == end.curve.ranges[0][1] else -1
            if costates and self.stability(end) == "stable" and outward * costates.switching >= 0:
                optima.append((end, costates))
        if not optima:
            return None
        best, costates = max(optima, key=lambda each: each[1].annuity)
        has_value = valuation.discount and self._yields_at(best).curve.has_period
        value = costates.annuity / valuation.discount if has_value else None
        return Optimum(best, costates.shadow_prices, value)

    def performance(self, candidate: Candidate, valuation: Valuation | None) -> Performance:
        """At an end where a stock dies out, its mean is 0."""
        found = self._yields_at(candidate).performance(candidate.node, valuation)
        in_logarithms = candidate.curve.scaling.stretches[:-1] == 0
        found.states[in_logarithms & (candidate.point[:-1] == 0)] = 0.0
        return found

    def stability(self, candidate: Candidate) -> Stability:
        if candidate.is_on_fold:
            return "semi_stable"
        growth = candidate.curve.certain_test_values([candidate.node])[0, 0]
        return "stable" if growth < 0 else "unstable" if growth > 0 else "undetermined"

    def profiles(self, valuation: Valuation | None) -> list[Profile]:
        profiles = []
        for yields, branch in self._followed:
            along = [candidate_at(yields.curve, node) for node in _closer_nodes(yields, branch)]
            controls = [float(each.point[-1]) for each in along]
            performances = [self.performance(each, valuation) for each in along]
            profiles.append(Profile(controls, performances, list(map(self.stability, along))))
        return profiles

    def _yields_at(self, candidate: Candidate) -> PeriodYields:
        return self._yields[id(candidate.curve)]

    def _zeros(
        self, test: Callable[[PeriodYields, Sequence[Node]], Array]
    ) -> Iterator[tuple[Candidate, Crossing]]:
        for yields, branch in self._followed:
            yields.curve.renew_budget()
            is_missing = np.isnan(test(yields, branch.nodes))
            if is_missing.mean() > _MOST_MISSING:
                value = yields.curve.value(branch.nodes[is_missing.argmax()].point[-1])
                self.stops.append(value)
            function = TestFunction(partial(test, yields), _TEST_ERROR)
            for crossing in find_crossings(yields.curve, branch.nodes, function).crossings:
                yield candidate_at(yields.curve, crossing.node), crossing

    def _highest(self, weights: Array) -> Candidate | None:
        zeros = self._zeros(lambda yields, nodes: yields.peak_test(weights, nodes))
        candidates = [each for each, _ in zeros]
        ends = [end for end in self._ends if not self._runs_away(weights, end)]
        candidates += ends
        if len(ends) < len(self._ends):  # What is left may be only the bottom of a slope.
            candidates = [each for each in candidates if not self._is_lowest(weights, each)]
        return highest(candidates, lambda each: self._yields_at(each).mean(weights, each.node))

    def _is_lowest(self, weights: Array, candidate: Candidate) -> bool:
        """Whether a mean is hardly lower anywhere on a candidate's curve."""
        yields = self._yields_at(candidate)
        nodes = [n for each in self._followed if each.yields is yields for n in each.branch.nodes]
        own = yields.mean(weights, candidate.node)
        return not any(yields.mean(weights, node) < own - _LOWER * abs(own) for node in nodes)

    def _runs_away(self, weights: Array, end: Candidate) -> bool:
        """Whether a mean grows without bound as the period shrinks to nothing at this end.

        That is no maximum to aim for. It comes of landing the fry as soon as they are stocked.
        """
        yields = self._yields_at(end)
        nodes = next(
            each.branch.nodes
            for each in self._followed
            if any(node.point is end.node.point for node in each.branch.nodes)
        )
        last = end.node
        for rise in _RUNAWAY_RISES:
            longer = [node for node in nodes if yields.length(node) >= 10 * yields.length(last)]
            before = min(longer, key=yields.length, default=last)
            if not yields.mean(weights, last) > rise * yields.mean(weights, before) > 0:
                return False
            last = before
        self.system.diagnostics.warn(
            "no_reference_point",
            f"Towards {self.control} = {end.point[-1]:.3g} the batches come ever faster, and the "
            "catch grows without bound because what is stocked is landed again. That is passed "
            "over, and only a peak elsewhere counts as a maximum.",
        )
        return True


def _follow_all(curves: Sequence[PeriodYields], values: list[float]) -> list[_Followed]:
    """The branches through the regimes at these values, and just past where any branch ends.

    Where one sort of regime ends another may begin, as when the stocks stop reaching a size.
    """
    followed: list[_Followed] = []
    pending = list(values)
    for _ in range(len(values) + _MOST_ENDS):
        if not pending:
            break
        value = pending.pop(0)
        for yields in curves:
            curve = yields.curve
            curve.renew_budget()
            for node in curve.solutions(value):
                if not any(e.yields is yields and e.branch.covers(node.point) for e in followed):
                    followed.append(_Followed(yields, _branch_through(yields, node)))
                    pending += _values_past_stalls(followed[-1].branch)
    return followed


def _branch_through(yields: PeriodYields, node: Node) -> Branch:
    """As `trace_both_ways`, with a whole budget for each direction."""
    curve = yields.curve

    def is_last(node: Node) -> bool:
        return curve.is_spent or yields.largest_multiplier(node) > _HOPELESS

    def traced(first: Node) -> tuple[list[Node], End]:
        curve.renew_budget()
        nodes, end = trace(curve, first, is_last)
        return nodes, End("budget") if curve.is_spent and end.limit is None else end

    forward, end = traced(node)
    backward, start = ([node], end) if end.reason == "closed" else traced(node.reversed())
    return Branch(curve, [each.reversed() for each in backward[:0:-1]] + forward, start, end)


def _values_past_stalls(branch: Branch) -> list[float]:
    curve, (low, high) = branch.curve, branch.curve.ranges[0]
    ends = (branch.nodes[0].reversed(), branch.start), (branch.nodes[-1], branch.end)
    values = [
        curve.value(node.point[-1] + math.copysign(_PAST_END, node.tangent[-1]))
        for node, end in ends
        if end.reason == "stalled"
    ]
    return [value for value in values if low <= value <= high]


def _closer_nodes(yields: PeriodYields, branch: Branch) -> list[Node]:
    """The branch's nodes, with more wherever the control has moved too far for a smooth line."""
    curve, nodes = yields.curve, branch.nodes[:1]
    curve.renew_budget()
    values = curve.parameter_values(np.array([node.point[-1] for node in branch.nodes]))
    gaps = abs(np.diff(values)) / (np.ptp(values) or 1.0)
    for first, second, gap in zip(branch.nodes, branch.nodes[1:], gaps, strict=False):
        shares = np.linspace(0, 1, math.ceil(gap * _DRAWN_POINTS) + 1)[1:-1]
        nodes += [*filter(None, (curve.between(first, second, each) for each in shares)), second]
    return nodes


def _is_stable(curve: RepeatingRegimeCurve, node: Node) -> bool:
    return bool(curve.certain_test_values([node])[0, 0] < 0)


def _is_ever_stable(followed: _Followed) -> bool:
    return any(_is_stable(followed.yields.curve, node) for node in followed.branch.nodes)
