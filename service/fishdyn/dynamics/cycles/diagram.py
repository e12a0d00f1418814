"""The branches of periodic orbits over a parameter's range.

A branch is first followed from each Hopf point, and from each period doubling whose cycles the
shooting map can follow. Searches at a few values of the parameter then pick up the branches that no
such point in the range leads to. One that exists only between those values is missed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.branches.diagram import scales_of
from fishdyn.dynamics.cycles import doublings
from fishdyn.dynamics.cycles.branches import BranchLimits, CycleBranch, CycleRecord, follow
from fishdyn.dynamics.cycles.curve import CycleCurve
from fishdyn.dynamics.cycles.doublings import Doubling
from fishdyn.dynamics.cycles.homoclinic import LocatedEquilibrium
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.kernels import Array, Indices
from fishdyn.numerics.spectra import eigenvectors
from fishdyn.systems.orbits.extremes import COARSE, Extremes, extremes_of, signature_of
from fishdyn.systems.orbits.mesh import ellipse
from fishdyn.systems.orbits.search import FoundOrbit, SearchResult
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap, WorkBudget
from fishdyn.systems.regimes import values_to_search
from fishdyn.systems.steady.residual import scaled
from fishdyn.systems.system import System
from fishdyn.terms import BranchEnd

_BUDGET = 1.2e7
"""The work allowed for a whole diagram, in the units of a `WorkBudget`."""
_BRANCH_SHARE = 0.3
"""The share of it that one branch may take in one direction, so that some is left for others."""
_SEARCH_SHARE = 0.06
"""The share of it that one search may take."""
_FIRST_RADII = np.array([1, 0.1, 0.01])
"""The shares of the `birth_amplitude` at which a first cycle is sought, until one is in range."""
_ENCLOSURE_MARGIN = 0.02
"""A shrinking cycle ends at a Hopf point that is within its extremes, once each of them is moved
outwards by this share of its own magnitude."""


class HopfPoint(NamedTuple):
    """A steady state at which a branch of cycles is born: a Hopf point, or a period doubling."""

    point: Array
    """The state vector, and then the parameter's value."""
    present: Indices
    """The states of the face on which the cycles lie."""
    frequency: float
    """The imaginary part of the critical eigenvalues."""


class CycleDiagram:
    """The branches of periodic orbits as `parameter` varies between `ends`, computed on creation.

    `hopfs`, `flips` and `folds` are the Hopf points, the period doublings and the folds of the
    steady states in that range.
    """

    def __init__(
        self,
        system: System,
        parameter: str,
        ends: Sequence[float],
        hopfs: list[HopfPoint],
        flips: list[HopfPoint],
        folds: list[LocatedEquilibrium],
    ) -> None:
        self.system = system
        self.parameter = parameter
        self._ends = ends
        self._hopfs = hopfs
        self._sizes, self._linear_scale = scales_of(system, parameter, ends)
        self._limits = BranchLimits(folds, _BRANCH_SHARE * _BUDGET)
        self._budget = WorkBudget(_BUDGET)
        self.branches: list[CycleBranch] = []
        self.searches: list[SearchResult] = []
        self.unstarted: list[HopfPoint] = []
        """The Hopf points at which no branch could be started, or no budget was left."""
        self.unfollowed: list[Doubling] = []
        """The period doublings from which no branch leads."""
        self._doublings: list[Doubling] = []
        self._follow_from_hopf_points()
        for flip in flips:
            shooting = system.shooting_map(flip.present, self._sizes, self._budget, parameter)
            self._doublings.append(doublings.at_fixed_point(shooting, flip.point))
        self._follow_from_doublings(list(self._doublings))
        self._follow_from_searches()

    def _follow_from_hopf_points(self) -> None:
        """Follows a branch from each Hopf point that is not the end of an earlier branch."""
        pending = list(self._hopfs)
        while pending:
            hopf = pending.pop(0)
            branch = None if self._budget.spent else self._branch_from(hopf)
            if branch is None:
                self.unstarted.append(hopf)
                continue
            branch.records.insert(0, _record_at(hopf, branch.shooting, branch.records[0]))
            branch.records += self._birth_at(branch, branch.end, branch.records[-1])
            pending = [each for each in pending if not _is_at(each, branch.records[-1])]
            self._follow_from_doublings(self._add(branch))

    def _add(self, branch: CycleBranch) -> list[Doubling]:
        """Lists a branch, and returns its period doublings."""
        self.branches.append(branch)
        found = doublings.doublings_on(branch)
        self._doublings += found
        return found

    def _follow_from_doublings(self, pending: list[Doubling]) -> None:
        """Follows the cycles that are born at each of these, and then at their own doublings."""
        while pending:
            doubling = pending.pop(0)
            doubled = (
                None if self._budget.spent else doubling.shooting.doubled(doubling.record.orbit)
            )
            first = doubled and self._first_cycle(*doubled)
            if not (doubled and first):
                self.unfollowed.append(doubling)
                continue
            (shooting, twice, _), (curve, node) = doubled, first
            orbit = curve.orbit(node.point)
            signature = signature_of(shooting, orbit, extremes_of(shooting, orbit, COARSE))
            known = self._on_face(shooting.present)
            if any(each.covers(np.append(signature, node.point[-1])) for each in known):
                continue
            branch = follow(curve, node, self._limits._replace(known=known))
            branch.start = "period_doubling"
            branch.records.insert(0, doublings.record_at(doubling, twice, branch.records[0]))
            branch.records += self._birth_at(branch, branch.end, branch.records[-1])
            pending += self._add(branch)

    def _on_face(self, present: Indices) -> list[CycleBranch]:
        return [each for each in self.branches if np.array_equal(each.shooting.present, present)]

    def _first_cycle(
        self, shooting: ShootingMap, centre: Orbit, direction: Array
    ) -> tuple[CycleCurve, Node] | None:
        """A cycle a little way from `centre` in this `direction`, corrected at fixed amplitude."""
        for radius in shooting.birth_amplitude * _FIRST_RADII:
            guess = centre._replace(coordinates=centre.coordinates + radius * direction)
            curve = CycleCurve(shooting, guess, self._ends, self._linear_scale)
            point = curve.point_of(guess)
            outward = np.zeros(len(point))  # It has no part in the period or the parameter.
            outward[: direction.size] = direction.ravel() / np.linalg.norm(direction)
            node = curve.correct(point, outward, damped=True)
            if node is not None and curve.in_range(node):
                return curve, node
        return None

    def _branch_from(self, hopf: HopfPoint) -> CycleBranch | None:
        """Starts from a small ellipse in the critical eigenplane."""
        shooting = self.system.shooting_map(hopf.present, self._sizes, self._budget, self.parameter)
        state = hopf.point[hopf.present]
        augmented = self.system.steady_residual(self.parameter).linearise(hopf.point[None])[0]
        jacobian = augmented[np.ix_(hopf.present, hopf.present)]
        in_coordinates = scaled(jacobian, shooting.scaling.slopes(state))
        eigenvector = eigenvectors(in_coordinates, 1j * hopf.frequency)[1]
        centre = shooting.scaling.coordinates(state)
        unit = ellipse(np.zeros(len(state)), eigenvector, 1.0, hopf.frequency, hopf.point[-1])
        at_rest = unit._replace(coordinates=np.tile(centre, (len(unit.phases), 1)))
        first = self._first_cycle(shooting, at_rest, unit.coordinates)
        return follow(*first, self._limits) if first else None

    def _birth_at(
        self, branch: CycleBranch, end: BranchEnd, last: CycleRecord
    ) -> list[CycleRecord]:
        """The record of the known point to which a branch has shrunk at one end, if it has."""
        if end == "period_doubling":
            return doublings.end_of(branch, last, self._doublings)
        return self._hopf_end(branch.shooting, last) if end == "hopf" else []

    def _hopf_end(self, shooting: ShootingMap, last: CycleRecord) -> list[CycleRecord]:
        """The record of the Hopf point to which a cycle is shrinking, or none if it is unknown."""
        lows = last.extremes.lows * (1 - _ENCLOSURE_MARGIN * np.sign(last.extremes.lows))
        highs = last.extremes.highs * (1 + _ENCLOSURE_MARGIN * np.sign(last.extremes.highs))
        enclosed = [
            hopf
            for hopf in self._hopfs
            if (lows <= hopf.point[:-1]).all() and (hopf.point[:-1] <= highs).all()
        ]
        if not enclosed:
            return []
        nearest = min(enclosed, key=lambda hopf: abs(hopf.point[-1] - last.orbit.value))
        return [_record_at(nearest, shooting, last)]

    def _follow_from_searches(self) -> None:
        for value in values_to_search(self.system, self.parameter, self._ends, self._linear_scale):
            allowance = min(_SEARCH_SHARE * _BUDGET, self._budget.left)
            budget = WorkBudget(allowance)
            system = self.system.with_parameters({self.parameter: value})
            search = system.search_cycles(budget, self._sizes)
            self._budget.left -= allowance - budget.left
            self.searches.append(search)
            for found in search.seeds:
                self._follow_both_ways(found, value)

    def _follow_both_ways(self, found: FoundOrbit, value: float) -> None:
        """Adds the branch through an orbit found at `value`, unless it is listed already."""
        present, orbit = found.shooting.present, found.orbit._replace(value=value)
        shooting, orbit = found.shooting.following(self.system, self.parameter, self._budget, orbit)
        curve = CycleCurve(shooting, orbit, self._ends, self._linear_scale)
        position = np.append(found.signature, curve.coordinate(value))
        on_face = self._on_face(present)
        if any(each.covers(position) for each in on_face):
            return
        node = curve.correct(curve.point_of(orbit), curve.along_parameter, damped=True)
        if node is None:
            return
        limits = self._limits._replace(known=on_face)
        branch = follow(curve, node, limits)
        if branch.end == "closed":
            branch.start = "closed"
        else:
            backward = follow(curve, node.reversed(), limits)
            branch.records = backward.records[::-1] + branch.records[1:]
            branch.start = backward.end
        branch.records += self._birth_at(branch, branch.end, branch.records[-1])
        branch.records[:0] = self._birth_at(branch, branch.start, branch.records[0])
        self._follow_from_doublings(self._add(branch))


def _record_at(hopf: HopfPoint, shooting: ShootingMap, neighbour: CycleRecord) -> CycleRecord:
    """The cycle of zero amplitude at a Hopf point.

    Its parameter's value is the point's own, but its `coordinate` is copied from `neighbour`.
    """
    state = hopf.point[:-1]
    mesh = shooting.scaling.coordinates(state[hopf.present])[None]
    orbit = Orbit(np.zeros(1), mesh, 2 * np.pi / hopf.frequency, float(hopf.point[-1]))
    return CycleRecord(orbit, neighbour.coordinate, Extremes(state, state, 0.0), "undetermined")


def _is_at(hopf: HopfPoint, record: CycleRecord) -> bool:
    """Whether a record is the one that `_record_at` makes for this Hopf point."""
    same_state = (record.extremes.lows == hopf.point[:-1]).all()
    return bool(same_state and record.orbit.value == hopf.point[-1])
