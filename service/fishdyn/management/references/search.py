"""What every search for reference points gives, and the verdict on a point.

A reference point may be unstable, or out of reach of the user's stocks, so runs judge whether they
last there (see `fishdyn.dynamics.persistence.loss`).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from fishdyn.dynamics.persistence.long_runs.rounds import IN_REGIME
from fishdyn.dynamics.persistence.loss import Finding, LossRule
from fishdyn.management.economics import Valuation
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.continuation.tracing import EndReason
from fishdyn.numerics.kernels import Array
from fishdyn.systems.regimes import RegimeCurve
from fishdyn.systems.system import System
from fishdyn.terms import Stability

_END_PREFERENCE = 1e-9
"""An end of a branch within this share of the best wins, since a yield may level off towards it."""
_FOLD_TOLERANCE = 1e-6
"""A point is on a fold if the control's relative change along the branch is under this share of the
states'."""


class Candidate(NamedTuple):
    """A regime that may be a reference point."""

    point: Array
    """The states and the control."""
    on: tuple[RegimeCurve, Node] | None
    """Its curve, with the node at the point or the last one before an end that the branch only
    tends to. It is None for a point that runs found."""
    ending: EndReason | None = None
    """Why the branch ends there, if it does."""

    @property
    def is_unbounded(self) -> bool:
        return bool(np.isinf(self.point).any())

    @property
    def curve(self) -> RegimeCurve:
        assert self.on
        return self.on[0]

    @property
    def node(self) -> Node:
        assert self.on
        return self.on[1]

    @property
    def is_on_fold(self) -> bool:
        if self.on is None or self.ending is not None:
            return False
        tangent = self.node.tangent
        control_change = tangent[-1] * self.curve.slope(self.point[-1])
        least_change = _FOLD_TOLERANCE * abs(self.point[-1]) * np.linalg.norm(tangent[:-1])
        return bool(abs(control_change) < least_change)


class Performance(NamedTuple):
    """What a regime holds and yields. With seasons or pulses these are means over time."""

    states: Array
    outputs: Array
    catches: Array
    """For each unit of time, as the profit is."""
    profit: float | None
    """None without a valuation."""
    period: float | None = None


class Optimum(NamedTuple):
    """A discounted optimum."""

    candidate: Candidate
    shadow_prices: Array | None
    present_value: float | None = None
    """That of all later profit, from the start of a period."""


class Profile(NamedTuple):
    """The regimes along one branch, for a chart."""

    controls: list[float]
    performances: list[Performance]
    stabilities: list[Stability]


class TestFunction(NamedTuple):
    """One test function in the form that `find_crossings` takes.

    Each is scanned alone, since a scan reports a point at which several are zero only once.
    """

    function: Callable[[Sequence[Node]], Array]
    error: float
    """A value under this has no sure sign."""

    def test_values(self, nodes: Sequence[Node]) -> Array:
        return np.nan_to_num(self.function(nodes))[:, None]

    def certain_test_values(self, nodes: Sequence[Node]) -> Array:
        values = self.test_values(nodes)
        return np.where(abs(values) > self.error, values, 0.0)


class ReferenceSearch(ABC):
    """Finds the reference points of a system as one control varies over a range."""

    regime_name: ClassVar[str]
    """What a sentence calls one of the regimes that it searches."""

    def __init__(self, system: System, control: str) -> None:
        self.system, self.control = system, control
        self.stops: list[float] = []
        """The values of the control past which regimes could not be followed."""

    @property
    @abstractmethod
    def regimes(self) -> Array:
        """Rows of the states and the control, for the regimes found with every stock present."""

    @abstractmethod
    def maximum_sustainable_yield(self) -> Candidate | None: ...

    @abstractmethod
    def maximum_economic_yield(self, valuation: Valuation) -> Candidate | None: ...

    @abstractmethod
    def bionomic_equilibria(self, valuation: Valuation) -> list[Candidate]:
        """The regimes with no profit and a positive control, in order of the control."""

    @abstractmethod
    def discounted_optimum(self, valuation: Valuation) -> Optimum | None: ...

    @abstractmethod
    def performance(self, candidate: Candidate, valuation: Valuation | None) -> Performance: ...

    @abstractmethod
    def stability(self, candidate: Candidate) -> Stability:
        """The stability of a candidate's regime, with the control held constant."""

    @abstractmethod
    def profiles(self, valuation: Valuation | None) -> list[Profile]: ...

    def best_yield_without_a_stock(self) -> tuple[Array, float] | None:
        """The stable point with the highest yield among any that lack a stock, and that yield."""
        return None

    def lacks_margin(self, candidate: Candidate) -> bool:
        """Whether the least change of the control or the stocks can end the regime."""
        return candidate.is_on_fold or self.stability(candidate) == "semi_stable"

    @cached_property
    def loss_rule(self) -> LossRule:
        """The rule for every point. With no `initial`, its yardstick is sought from a branch."""
        system, controls = self.system, [self.control]
        if system.has_initial:
            return LossRule(system, {}, controls=controls)
        points = self.regimes
        nearest = points[abs(points[:, -1] - system.parameters[self.control]).argmin()]
        central = system.named(nearest[:-1])
        return LossRule(system, {}, controls=controls, central=central, start=IN_REGIME)

    def judge(self, candidate: Candidate) -> Finding:
        """Whether the stocks last with the control held at the candidate's value.

        With no `initial` the runs start at the candidate's node, where every stock is present.
        """
        rule, values = self.loss_rule, {self.control: float(candidate.point[-1])}
        if not self.system.has_initial:
            values |= self.system.named(candidate.curve.scaling.values(candidate.node.point)[:-1])
        finding = rule.judge_with_margin(values, [self.control])
        if finding.outcome != "collapses" and self.lacks_margin(candidate):
            finding = finding._replace(outcome="unknown", reason="no_margin")
        return rule.qualified(finding)


def candidate_at(
    curve: RegimeCurve, node: Node, limit: Array | None = None, ending: EndReason | None = None
) -> Candidate:
    """The candidate at a node, or at the `limit` to which its branch tends from there."""
    coordinates = node.point if limit is None else limit
    point = curve.scaling.values(coordinates)
    point[-1] = curve.value(coordinates[-1])
    return Candidate(point, (curve, node), ending)


def highest(
    candidates: Iterable[Candidate], measure: Callable[[Candidate], float]
) -> Candidate | None:
    def merit(candidate: Candidate) -> float:
        value = measure(candidate)
        preference = _END_PREFERENCE if candidate.ending else 0.0
        return float(np.nan_to_num(value + preference * abs(value), nan=-np.inf))

    return max(candidates, key=merit, default=None)
