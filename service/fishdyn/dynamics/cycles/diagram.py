"""The branches of periodic orbits over a parameter's range.

A branch is first followed from each Hopf point. Searches at a few values of the parameter then pick
up the branches that no Hopf point in the range leads to. One that exists only between those values
is missed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.branches.diagram import scales_of
from fishdyn.dynamics.cycles.branches import (
    HOPF_AMPLITUDE,
    BranchLimits,
    CycleBranch,
    CycleRecord,
    follow,
)
from fishdyn.dynamics.cycles.curve import CycleCurve
from fishdyn.dynamics.cycles.homoclinic import LocatedEquilibrium
from fishdyn.numerics.kernels import Array, Indices
from fishdyn.numerics.spectra import eigenvectors
from fishdyn.systems.orbits.extremes import Extremes
from fishdyn.systems.orbits.mesh import ellipse
from fishdyn.systems.orbits.search import FoundOrbit, SearchResult
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap, WorkBudget
from fishdyn.systems.regimes import values_to_search
from fishdyn.systems.steady.residual import scaled
from fishdyn.systems.system import System

_BUDGET = 1.2e7
"""The work allowed for a whole diagram, in the units of a `WorkBudget`."""
_BRANCH_SHARE = 0.3
"""The share of it that one branch may take in one direction, so that some is left for others."""
_SEARCH_SHARE = 0.06
"""The share of it that one search may take."""
_FIRST_RADII = HOPF_AMPLITUDE * np.array([1, 0.1, 0.01])
"""The amplitudes at which the first cycle beside a Hopf point is sought, until one is in range."""
_ENCLOSURE_MARGIN = 0.02
"""A shrinking cycle ends at a Hopf point that is within its extremes, once each of them is moved
outwards by this share of its own magnitude."""


class HopfPoint(NamedTuple):
    """A Hopf point, at which a branch of limit cycles is born."""

    point: Array
    """The state vector, and then the parameter's value."""
    present: Indices
    """The states of the face on which the cycles lie."""
    frequency: float
    """The imaginary part of the critical eigenvalues."""


class CycleDiagram:
    """The branches of periodic orbits as `parameter` varies between `ends`, computed on creation.

    `hopfs` and `folds` are the Hopf points and the folds of the steady states in that range.
    """

    def __init__(
        self,
        system: System,
        parameter: str,
        ends: Sequence[float],
        hopfs: list[HopfPoint],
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
        self._follow_from_hopf_points()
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
            if branch.end == "hopf":
                branch.records += self._hopf_end(branch.shooting, branch.records[-1])
            pending = [each for each in pending if not _is_at(each, branch.records[-1])]
            self.branches.append(branch)

    def _branch_from(self, hopf: HopfPoint) -> CycleBranch | None:
        """Starts from a small ellipse in the critical eigenplane, corrected at fixed amplitude."""
        shooting = self.system.shooting_map(hopf.present, self._sizes, self._budget, self.parameter)
        state = hopf.point[hopf.present]
        augmented = self.system.steady_residual(self.parameter).linearise(hopf.point[None])[0]
        jacobian = augmented[np.ix_(hopf.present, hopf.present)]
        in_coordinates = scaled(jacobian, shooting.scaling.slopes(state))
        eigenvector = eigenvectors(in_coordinates, 1j * hopf.frequency)[1]
        centre = shooting.scaling.coordinates(state)
        for radius in _FIRST_RADII:
            guess = ellipse(centre, eigenvector, radius, hopf.frequency, hopf.point[-1])
            curve = CycleCurve(shooting, guess, self._ends, self._linear_scale)
            outward = np.append(guess.coordinates - centre, [0, 0])  # Not in period or parameter.
            outward /= np.linalg.norm(outward)
            node = curve.correct(curve.point_of(guess), outward, damped=True)
            if node is not None and curve.in_range(node):
                return follow(curve, node, self._limits)
        return None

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
        on_face = [each for each in self.branches if np.array_equal(each.shooting.present, present)]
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
        if branch.end == "hopf":
            branch.records += self._hopf_end(shooting, branch.records[-1])
        if branch.start == "hopf":
            branch.records[:0] = self._hopf_end(shooting, branch.records[0])
        self.branches.append(branch)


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
