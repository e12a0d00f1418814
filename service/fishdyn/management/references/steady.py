"""The reference points of a system that has steady states, located on their branches.

Each is a zero of a test function along a branch, or else an end of a branch. The discounted optimum
has costates that meet the conditions in `pontryagin`. Only branches with every stock present are
searched. If some of those are stable anywhere, the rest are left out.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fishdyn.dynamics.branches.classification import finite_limit, stability_along
from fishdyn.dynamics.branches.diagram import EquilibriumDiagram
from fishdyn.dynamics.equilibria.classification import classify
from fishdyn.management.economics import Valuation
from fishdyn.management.pontryagin import SteadyOptimality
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
from fishdyn.management.yields import Yields
from fishdyn.numerics.continuation.crossings import find_crossings
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.kernels import Array
from fishdyn.systems.steady.residual import natural_units
from fishdyn.systems.steady.roots import Root
from fishdyn.terms import Stability

_TEST_ROUNDING = 1e-11
"""The test functions are at most 1 in size, and one under this is taken to have no sure sign."""
_LOCATION_ERROR = 1e-9
"""The relative error that is allowed for in a point's states when its stability is decided."""


class SteadyReferences(ReferenceSearch):
    """Finds the reference points in a diagram whose parameter is the control."""

    regime_name = "steady state"

    def __init__(self, diagram: EquilibriumDiagram) -> None:
        super().__init__(diagram.system, diagram.whole.parameter)
        self.curve = diagram.whole
        self.yields = Yields(self.curve)
        self._lacking_a_stock = [each for each in diagram.branches if each.curve is not self.curve]
        complete = [each for each in diagram.branches if each.curve is self.curve]
        ever_stable = [each for each in complete if (each.scan.values[:, 0] < 0).any()]
        self._searched = ever_stable or complete
        self.branches = [each.branch for each in self._searched]
        self.ends = [
            candidate_at(self.curve, node, end.limit, end.reason)
            for branch in self.branches
            for node, end in ((branch.nodes[0], branch.start), (branch.nodes[-1], branch.end))
            if end.reason != "closed"
        ]
        self.stops = [end.point[-1] for end in self.ends if end.ending in ("stalled", "budget")]

    @property
    def regimes(self) -> Array:
        nodes = [node.point for branch in self.branches for node in branch.nodes]
        return self.curve.points(nodes) if nodes else np.empty((0, self.system.size + 1))

    def maximum_sustainable_yield(self) -> Candidate | None:
        weights = np.append(np.ones(len(self.system.compiled.caught)), 0.0)
        return self._highest(weights, lambda point: float(self.yields.catches(point).sum()))

    def maximum_economic_yield(self, valuation: Valuation) -> Candidate | None:
        weights = valuation.profit_weights(self.system)
        return self._highest(weights, partial(self.yields.profit, weights))

    def bionomic_equilibria(self, valuation: Valuation) -> list[Candidate]:
        test = partial(self.yields.break_even_test, valuation.profit_weights(self.system))
        fished = [each for each in self._zeros(test) if each.point[-1] > 0]
        return sorted(fished, key=lambda each: each.point[-1])

    def discounted_optimum(self, valuation: Valuation) -> Optimum | None:
        """The most profitable steady state that meets the conditions, with its shadow prices.

        If none inside the control's range does, a stable one at an end of the range may, if the
        Hamiltonian does not fall as the control passes beyond that end.
        """
        conditions = SteadyOptimality(self.yields, valuation)
        optima = []
        for candidate in self._zeros(conditions.singularity_test):
            costates = conditions.costates(candidate.point, at_bound=False)
            if costates and conditions.meets_second_order(candidate.point, costates):
                optima.append(Optimum(candidate, costates.shadow_prices))
        if not optima:
            for end in [each for each in self.ends if each.ending == "range"]:
                costates = conditions.costates(end.point, at_bound=True)
                outward = 1 if end.point[-1] == self.curve.ranges[0][1] else -1
                stable = self.curve.test_values([end.node])[0, 0] < 0
                if costates and stable and outward * costates.switching >= 0:
                    optima.append(Optimum(end, costates.shadow_prices))
        profit = partial(self.yields.profit, valuation.profit_weights(self.system))
        return max(optima, key=lambda each: profit(each.candidate.point), default=None)

    def best_yield_without_a_stock(self) -> tuple[Array, float] | None:
        points: list[Array] = []
        for each in self._lacking_a_stock:
            if each.scan.nodes:
                stable = (each.scan.values < 0).all(axis=1)
                points.extend(each.curve.points([node.point for node in each.scan.nodes])[stable])
        if not points:
            return None
        totals = self.yields.linearise(np.array(points))[:, :-1, -1].sum(axis=1)
        best = int(np.where(np.isfinite(totals), totals, -np.inf).argmax())
        return points[best], float(totals[best])

    def performance(self, candidate: Candidate, valuation: Valuation | None) -> Performance:
        system, at = self.system, self._evaluation_point(candidate)
        profit = self.yields.profit(valuation.profit_weights(system), at) if valuation else None
        state, values = candidate.point[:-1], {"t": np.nan, self.control: candidate.point[-1]}
        names = system.output_names
        outputs = system.quantities_at(names, state[None], values)[0] if names else np.empty(0)
        return Performance(state, outputs, self.yields.catches(at), profit)

    def _evaluation_point(self, candidate: Candidate) -> Array:
        """The candidate's point, or its node's if the point or the catch there is not finite."""
        if np.isfinite(self.yields.catches(candidate.point)).all() and not candidate.is_unbounded:
            return candidate.point
        beside: Array = self.curve.points([candidate.node.point])[0]
        return beside

    def stability(self, candidate: Candidate) -> Stability:
        curve, state, populations = self.curve, candidate.point[:-1], self.system.populations
        face = curve.faces[np.flatnonzero((state != 0) | ~populations).tolist()]
        errors = _LOCATION_ERROR * natural_units(state, curve.sizes, populations)
        root = Root(candidate.point, np.where(state != 0, errors, 0.0), face, undetermined=False)
        return classify(curve.faces, root, curve.sizes).stability

    def profiles(self, valuation: Valuation | None) -> list[Profile]:
        """Each is extended to any point that it tends to where a stock is 0."""
        profiles = []
        for each in self._searched:
            along = [candidate_at(self.curve, node) for node in each.scan.nodes]
            stabilities = stability_along(each)
            if (limit := finite_limit(self.curve, each.branch.start)) is not None:
                along.insert(0, candidate_at(self.curve, along[0].node, limit))
                stabilities.insert(0, "undetermined")
            if (limit := finite_limit(self.curve, each.branch.end)) is not None:
                along.append(candidate_at(self.curve, along[-1].node, limit))
                stabilities.append("undetermined")
            controls = [float(candidate.point[-1]) for candidate in along]
            performances = [self.performance(candidate, valuation) for candidate in along]
            profiles.append(Profile(controls, performances, stabilities))
        return profiles

    def _zeros(self, test: Callable[[Sequence[Node]], Array]) -> list[Candidate]:
        """The points of the branches at which a test function changes sign."""
        function = TestFunction(test, _TEST_ROUNDING)
        scans = [find_crossings(self.curve, branch.nodes, function) for branch in self.branches]
        return [candidate_at(self.curve, each.node) for scan in scans for each in scan.crossings]

    def _highest(self, weights: Array, measure: Callable[[Array], float]) -> Candidate | None:
        """The stationary point or end with the largest `measure`, which is w · (h, u)."""
        stationary = self._zeros(partial(self.yields.peak_test, weights))
        return highest([*stationary, *self.ends], lambda c: measure(self._evaluation_point(c)))
