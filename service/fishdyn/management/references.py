"""The reference points of a fishery, located on its branches of steady states.

With catches h_i, prices p_i, and a control u that costs c, they are the steady states with:

- the maximum sustainable yield (MSY): the largest Σ h_i;
- the maximum economic yield (MEY): the largest profit Σ p_i h_i - c u;
- a bionomic equilibrium: no profit at a positive control, where open access leads (Gordon 1954);
- the discounted optimum: costates that meet the conditions in `pontryagin`.

Each is a zero of a test function along a branch, or else an end of a branch. Only branches with
every stock present are searched. If some of those are stable anywhere, the rest are left out. A
reference point may still lie on an unstable part of its branch, or be out of reach of the user's
stocks, so runs judge whether they last there (see `fishdyn.dynamics.persistence.loss`).

Gordon, H. S. (1954). The economic theory of a common-property resource: the fishery. Journal of
Political Economy 62(2), 124-142.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.branches.diagram import EquilibriumDiagram
from fishdyn.dynamics.equilibria.classification import classify
from fishdyn.dynamics.persistence.long_runs.rounds import IN_REGIME
from fishdyn.dynamics.persistence.loss import Finding, LossRule
from fishdyn.management.economics import Valuation
from fishdyn.management.pontryagin import SteadyOptimality
from fishdyn.management.yields import Yields
from fishdyn.numerics.continuation.crossings import find_crossings
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.continuation.tracing import End, EndReason
from fishdyn.numerics.kernels import Array
from fishdyn.systems.steady.residual import natural_units
from fishdyn.systems.steady.roots import Root
from fishdyn.terms import Stability

_TEST_ROUNDING = 1e-11
"""The test functions are at most 1 in size, and one under this is taken to have no sure sign."""
_END_PREFERENCE = 1e-9
"""An end of a branch within this share of the best wins, since a yield may level off towards it."""
_FOLD_TOLERANCE = 1e-6
"""A point is on a fold if the control's relative change along the branch is under this share of the
states'."""
_LOCATION_ERROR = 1e-9
"""The relative error that is allowed for in a point's states when its stability is decided."""


class Candidate(NamedTuple):
    """A steady state that may be a reference point."""

    point: Array
    """The states and the control."""
    node: Node
    """The node at the point, or the last one before an end that the branch only tends to."""
    ending: EndReason | None = None
    """Why the branch ends there, if it does."""

    @property
    def is_unbounded(self) -> bool:
        return bool(np.isinf(self.point).any())


class _TestFunction(NamedTuple):
    """One test function in the form that `find_crossings` takes.

    Each is scanned alone, since a scan reports a point at which several are zero only once.
    """

    function: Callable[[Sequence[Node]], Array]

    def test_values(self, nodes: Sequence[Node]) -> Array:
        return np.nan_to_num(self.function(nodes))[:, None]

    def certain_test_values(self, nodes: Sequence[Node]) -> Array:
        values = self.test_values(nodes)
        return np.where(abs(values) > _TEST_ROUNDING, values, 0.0)


class ReferenceSearch:
    """Finds the reference points in a diagram whose parameter is the control."""

    def __init__(self, diagram: EquilibriumDiagram) -> None:
        self.curve, self.system = diagram.whole, diagram.system
        self.yields = Yields(self.curve)
        self._lacking_a_stock = [each for each in diagram.branches if each.curve is not self.curve]
        complete = [each for each in diagram.branches if each.curve is self.curve]
        ever_stable = [each for each in complete if (each.scan.values[:, 0] < 0).any()]
        self.branches = [each.branch for each in ever_stable or complete]
        self.ends = [
            self._candidate(node, end)
            for branch in self.branches
            for node, end in ((branch.nodes[0], branch.start), (branch.nodes[-1], branch.end))
            if end.reason != "closed"
        ]

    def maximum_sustainable_yield(self) -> Candidate | None:
        weights = np.append(np.ones(len(self.system.compiled.caught)), 0.0)
        return self._highest(weights, lambda point: float(self.yields.catches(point).sum()))

    def maximum_economic_yield(self, valuation: Valuation) -> Candidate | None:
        weights = valuation.profit_weights(self.system)
        return self._highest(weights, partial(self.yields.profit, weights))

    def bionomic_equilibria(self, valuation: Valuation) -> list[Candidate]:
        """The steady states with no profit and a positive control, in order of the control."""
        test = partial(self.yields.break_even_test, valuation.profit_weights(self.system))
        fished = [each for each in self._zeros(test) if each.point[-1] > 0]
        return sorted(fished, key=lambda each: each.point[-1])

    def discounted_optimum(self, valuation: Valuation) -> tuple[Candidate, Array] | None:
        """The most profitable steady state that meets the conditions, with its shadow prices.

        If none inside the control's range does, a stable one at an end of the range may, if the
        Hamiltonian does not fall as the control passes beyond that end.
        """
        conditions = SteadyOptimality(self.yields, valuation)
        optima = []
        for candidate in self._zeros(conditions.singularity_test):
            costates = conditions.costates(candidate.point, at_bound=False)
            if costates and conditions.meets_second_order(candidate.point, costates):
                optima.append((candidate, costates.shadow_prices))
        if not optima:
            for end in [each for each in self.ends if each.ending == "range"]:
                costates = conditions.costates(end.point, at_bound=True)
                outward = 1 if end.point[-1] == self.curve.ranges[0][1] else -1
                stable = self.curve.test_values([end.node])[0, 0] < 0
                if costates and stable and outward * costates.switching >= 0:
                    optima.append((end, costates.shadow_prices))
        profit = partial(self.yields.profit, valuation.profit_weights(self.system))
        return max(optima, key=lambda each: profit(each[0].point), default=None)

    def best_yield_without_a_stock(self) -> Array | None:
        """The stable node with the highest yield on the branches that lack a stock, as a point."""
        points: list[Array] = []
        for each in self._lacking_a_stock:
            if each.scan.nodes:
                stable = (each.scan.values < 0).all(axis=1)
                points.extend(each.curve.points([node.point for node in each.scan.nodes])[stable])
        if not points:
            return None
        totals = self.yields.linearise(np.array(points))[:, :-1, -1].sum(axis=1)
        return points[int(np.where(np.isfinite(totals), totals, -np.inf).argmax())]

    def evaluation_point(self, candidate: Candidate) -> Array:
        """The candidate's point, or its node's if the point or the catch there is not finite."""
        if np.isfinite(self.yields.catches(candidate.point)).all() and not candidate.is_unbounded:
            return candidate.point
        beside: Array = self.curve.points([candidate.node.point])[0]
        return beside

    def stability(self, candidate: Candidate) -> Stability:
        """The stability of a candidate's steady state, with the control held constant."""
        curve, state, populations = self.curve, candidate.point[:-1], self.system.populations
        face = curve.faces[np.flatnonzero((state != 0) | ~populations).tolist()]
        errors = _LOCATION_ERROR * natural_units(state, curve.sizes, populations)
        root = Root(candidate.point, np.where(state != 0, errors, 0.0), face, undetermined=False)
        return classify(curve.faces, root, curve.sizes).stability

    def lacks_margin(self, candidate: Candidate) -> bool:
        """Whether the least change of the control or the stocks can end the steady state."""
        point, tangent = candidate.point, candidate.node.tangent
        control_change = tangent[-1] * self.curve.scaling.slopes(point)[-1]
        least_change = _FOLD_TOLERANCE * abs(point[-1]) * np.linalg.norm(tangent[:-1])
        on_fold = candidate.ending is None and abs(control_change) < least_change
        return on_fold or self.stability(candidate) == "semi_stable"

    @cached_property
    def loss_rule(self) -> LossRule:
        """The rule for every point. With no `initial`, its yardstick is sought from a branch."""
        system, controls = self.system, [self.curve.parameter]
        if system.has_initial:
            return LossRule(system, {}, controls=controls)
        nodes = [node.point for branch in self.branches for node in branch.nodes]
        points = self.curve.points(nodes)
        nearest = points[abs(points[:, -1] - system.parameters[controls[0]]).argmin()]
        central = system.named(nearest[:-1])
        return LossRule(system, {}, controls=controls, central=central, start=IN_REGIME)

    def judge(self, candidate: Candidate) -> Finding:
        """Whether the stocks last with the control held at the candidate's value.

        With no `initial` the runs start at the candidate's node, where every stock is present.
        """
        rule, control = self.loss_rule, self.curve.parameter
        values = {control: float(candidate.point[-1])}
        if not self.system.has_initial:
            values |= self.system.named(self.curve.points([candidate.node.point])[0, :-1])
        finding = rule.judge_with_margin(values, [control])
        if finding.outcome != "collapses" and self.lacks_margin(candidate):
            finding = finding._replace(outcome="unknown", reason="no_margin")
        return rule.qualified(finding)

    def _candidate(self, node: Node, end: End | None = None) -> Candidate:
        coordinates = node.point if end is None or end.limit is None else end.limit
        point = self.curve.points([coordinates])[0]
        point[-1] = self.curve.value(coordinates[-1])
        return Candidate(point, node, end.reason if end else None)

    def _zeros(self, test: Callable[[Sequence[Node]], Array]) -> list[Candidate]:
        """The points of the branches at which a test function changes sign."""
        scans = [find_crossings(self.curve, b.nodes, _TestFunction(test)) for b in self.branches]
        return [self._candidate(each.node) for scan in scans for each in scan.crossings]

    def _highest(self, weights: Array, measure: Callable[[Array], float]) -> Candidate | None:
        """The stationary point or end with the largest `measure`, which is w · (h, u)."""

        def merit(candidate: Candidate) -> float:
            value = measure(self.evaluation_point(candidate))
            preference = _END_PREFERENCE if candidate.ending else 0.0
            return float(np.nan_to_num(value + preference * abs(value), nan=-np.inf))

        stationary = self._zeros(partial(self.yields.peak_test, weights))
        return max([*stationary, *self.ends], key=merit, default=None)
