"""The search for the branches of steady states over one parameter's range.

Each invariant face has its own curve of steady states. Continuation finds only what is connected to
its starting node, or *seed*, so seeds are taken from three sources:

1. The steady states on each face, at several values of the parameter.
2. Branch switching at each branch point where the known branch does not turn back, and onto a
   larger face wherever absent stocks become able to invade.
3. Gauss-Newton with the parameter as a further unknown, which can find small closed branches.

A seed that lies on a known branch is dropped. This search is our own heuristic, and no proof.
A model with too many faces for it is left to `large_diagram`.
"""

import heapq
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.equilibria.classification import jacobian_at
from fishdyn.numerics.continuation.crossings import Crossing, CrossingScan, find_crossings
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.continuation.settings import LOCATED_TOLERANCE
from fishdyn.numerics.continuation.tracing import Branch, trace_both_ways
from fishdyn.numerics.kernels import Array
from fishdyn.numerics.spectra import eigenvectors
from fishdyn.systems.steady.curve import SteadyStateCurve
from fishdyn.systems.steady.faces import Face, Faces
from fishdyn.systems.steady.proof import add_missed_roots
from fishdyn.systems.steady.roots import Root, affordable_starts, has_limit, search_faces
from fishdyn.systems.system import System

_MIN_SEED_VALUES = 6
"""The fewest evenly spread values of the parameter at which steady states are searched for."""
_MAX_SEED_VALUES = 32
"""The most. Between these limits there is one for every two units of the parameter's coordinate."""
_SEED_OFFSET = 0.4142
"""Where each lies in its part of the range: off round numbers, which are often special points."""
SEARCH_EFFORT = 0.3
"""The share of a full search's starts made at each value. One find is enough for a whole branch."""
_PROOF_SPACING = 4
"""The costly interval search for missed steady states is made at one value in this many."""
_WIDE_RANGE = 5.0
"""Over a range longer than this in its coordinate, typical sizes are worked out at each value."""
_FREE_STARTS = 96
"""The starts on each face for Gauss-Newton with the parameter free."""
_GOLDEN_SHARE = 0.618034
"""The reciprocal of the golden ratio. Its multiples, modulo 1, spread those starts evenly."""
_INVADER_SIZE = 1e-4
"""A branch that leaves a face is seeded where the main invader is at this share of its typical
size. The other absent stocks start at no less than the square of this share."""
_NEGLIGIBLE_SHARE = 1e-9
"""An entry of an eigenvector counts as zero if it is under this share of the largest."""
_MAX_BRANCHES = 2_000
"""The budget of branches in a diagram."""


class DiagramBranch(NamedTuple):
    """One branch of steady states, with the points at which an eigenvalue's real part is zero."""

    curve: SteadyStateCurve
    branch: Branch
    scan: CrossingScan
    lacks_jacobian: bool
    """Whether there is no Jacobian by the absent stocks, as for a square root at zero. That is
    judged at the middle node. The scan then has only the eigenvalues along the face."""


def scales_of(system: System, parameter: str, ends: Sequence[float]) -> tuple[Array, float]:
    """The states' typical sizes, and the size below which the parameter is followed linearly."""
    typical = system.typical_sizes(parameter)
    return typical[:-1], float(min(typical[-1], max(-ends[0], ends[1])) / 4)


class _Seed(NamedTuple):
    """A node from which a branch is still to be followed. Seeds compare by rank and number."""

    rank: int
    number: int
    face: Face
    node: Node


class EquilibriumDiagram:
    """The `branches` of steady states as the parameter of the faces' residual varies over `ends`.

    They are computed by `search`. Callers get a finished diagram from `search.diagram_of`.
    """

    def __init__(
        self, faces: Faces, ends: Sequence[float], sizes: Array, linear_scale: float
    ) -> None:
        self.faces = faces
        self.residual = faces.residual
        self.system = faces.residual.system
        self.ends = ends
        self.sizes, self.linear_scale = sizes, linear_scale
        self._signed = frozenset(np.flatnonzero(~self.system.populations).tolist())
        """The states that may have either sign. They are present on every face of the diagram."""
        self._curves: dict[Face, SteadyStateCurve] = {}
        self._branches_on: dict[Face, list[Branch]] = {}
        self._seeds: list[_Seed] = []
        """A heap, so that the lowest rank comes first and, within a rank, the earliest seed."""
        self._seed_numbers = count()
        self.branches: list[DiagramBranch] = []
        self.whole = self._curve_on(self.faces[range(self.residual.size)])
        """The curve on which every stock is present."""

    def _curve_on(self, face: Face) -> SteadyStateCurve:
        if face not in self._curves:
            curve = SteadyStateCurve(self.faces, face, self.sizes, self.ends, self.linear_scale)
            self._curves[face] = curve
        return self._curves[face]

    @property
    def _length(self) -> float:
        """The length of the range, in the parameter's coordinate."""
        return float(self.whole.high[-1] - self.whole.low[-1])

    def _seed_values(self, most: int = _MAX_SEED_VALUES) -> list[float]:
        """At most so many values spread over the range, then the model's own, and the ends."""
        length = self._length
        parts = max(_MIN_SEED_VALUES, min(round(length / 2), most))
        spread = self.whole.low[-1] + length * (np.arange(parts) + _SEED_OFFSET) / parts
        current = [self.residual.value] if self.ends[0] < self.residual.value < self.ends[1] else []
        return [*map(self.whole.value, spread), *current, *self.ends]

    def _sizes_at(self, value: float) -> Array:
        is_wide = self._length > _WIDE_RANGE
        return self.whole.system_at(value).typical_sizes() if is_wide else self.sizes

    def search(self, faces: list[Face]) -> None:
        """Follows the branches on these faces, and any that leave them."""
        faces = [face for face in faces if face.invariant]
        unfollowed_at = set()
        for number, value in enumerate(self._seed_values()):
            sizes = self._sizes_at(value)
            roots = search_faces(self.faces, faces, value, sizes, effort=SEARCH_EFFORT)
            if number % _PROOF_SPACING == 1:
                roots = add_missed_roots(self.faces, value, sizes, roots)
            for root in roots:
                if not self._seed_at(root):
                    unfollowed_at.add(value)
            self._follow_seeds()
        for face in faces:
            if len(face.present):
                self._seed_with_free_parameter(face)
            self._follow_seeds()
        if self._seeds:
            detail = f"Only {_MAX_BRANCHES} branches were followed."
            self.system.diagnostics.warn("too_many_branches", detail)
        self._warn_of_unfollowed(unfollowed_at)

    def _warn_of_unfollowed(self, unfollowed_at: set[float]) -> None:
        """Warns of steady states that are on no simple branch, from the values that had any."""
        # A singular root at just one value is a bifurcation, and at an end often a parameter of 0.
        if len(unfollowed_at - set(self.ends)) > 1:
            self.system.diagnostics.warn(
                "not_followed",
                "Some equilibria are not isolated, or are multiple roots for a whole range of the "
                "parameter. They form no simple branch and are left out: see /v1/equilibria.",
            )

    def _add_seed(self, face: Face, node: Node) -> None:
        rank = self._rank(self._curve_on(face), node)
        heapq.heappush(self._seeds, _Seed(rank, next(self._seed_numbers), face, node))

    def _rank(self, curve: SteadyStateCurve, node: Node) -> int:
        """Seeds of a lower rank are followed first. Here all are followed, in the order found."""
        return 0

    def _seed_at(self, root: Root) -> bool:
        """Adds a seed at a root. Returns False for a steady state that is on no simple branch."""
        face = self.faces[root.face.key | self._signed]
        if root.face.needs_limit and not has_limit(root, self.sizes):
            detail = "Points where the equations have neither a value nor a limit are left out."
            self.system.diagnostics.warn("no_limit", detail)
            return True
        node = self._curve_on(face).node_of(root) if face.invariant else None
        if node is not None:
            self._add_seed(face, node)
        return node is not None

    def _seed_with_free_parameter(self, face: Face) -> None:
        """Adds seeds from Gauss-Newton in the states and the parameter together.

        It can converge to any point of the curve, so it may find even a closed branch that lies
        between two seed values.
        """
        curve = self._curve_on(face)
        low, high = curve.low[-1], curve.high[-1]
        shares = np.arange(affordable_starts(face, _FREE_STARTS)) * _GOLDEN_SHARE % 1
        values = curve.parameter_values(low + (high - low) * shares)
        points = curve.free_roots(values, self.ends[0] > 0, max(-self.ends[0], self.ends[1]))
        wanted = (low < points[:, -1]) & (points[:, -1] < high)
        for branch in self._branches_on.get(face, []):
            wanted &= ~branch.runs_beside(points)
        for node in filter(None, map(curve.node_near, points[wanted])):
            self._add_seed(face, node)

    def _follow_seeds(self) -> None:
        while self._seeds and len(self.branches) < _MAX_BRANCHES:
            self._follow_next_seed()

    def _follow_next_seed(self, stop: Callable[[Node], bool] | None = None) -> DiagramBranch | None:
        """Follows the branch through the first seed, unless it is known. That may add more seeds.

        See `trace` for `stop`.
        """
        *_, face, node = heapq.heappop(self._seeds)
        if self._is_needless(face, node):
            return None
        curve = self._curve_on(face)
        branch = trace_both_ways(curve, node if node.tangent[-1] >= 0 else node.reversed(), stop)
        self._branches_on.setdefault(face, []).append(branch)
        lacks_jacobian = self._lacks_jacobian(curve, branch.nodes[len(branch.nodes) // 2])
        curve.include_transverse(not lacks_jacobian)
        scan = find_crossings(curve, branch.nodes, curve)
        bifurcations = [each for each in scan.crossings if self._switch_branches(curve, each)]
        scan = scan._replace(crossings=bifurcations)
        self.branches.append(DiagramBranch(curve, branch, scan, lacks_jacobian))
        return self.branches[-1]

    def _is_needless(self, face: Face, node: Node) -> bool:
        """Whether a seed is out of range, or on a known branch."""
        known = self._branches_on.get(face, [])
        in_range = self._curve_on(face).in_range(node)
        return not in_range or any(branch.covers(node.point) for branch in known)

    def _lacks_jacobian(self, curve: SteadyStateCurve, node: Node) -> bool:
        if not len(curve.face.absent):
            return False
        point = curve.points([node.point])[0]
        return jacobian_at(self.residual, point, np.zeros(self.residual.size), self.sizes) is None

    def _switch_branches(self, curve: SteadyStateCurve, crossing: Crossing) -> bool:
        """Seeds any other branch through a crossing, and returns whether that is a bifurcation.

        It is none if the eigenvalue jumps, or is transverse and has no `_invasion_mode`.
        """
        if crossing.is_jump:
            value = curve.value(crossing.node.point[-1])
            if self.ends[0] < value < self.ends[1] and crossing.uncertainty < LOCATED_TOLERANCE:
                where = f"{self.residual.parameter} = {value:.6g}"
                detail = f"An eigenvalue jumps from one sign to the other at {where}."
                self.system.diagnostics.warn("switching", detail)
            return False
        if crossing.column < len(curve.face.present):
            if not crossing.turns and not curve.frequency(crossing):
                for node in curve.switch_branch(crossing.node):
                    self._add_seed(curve.face, node)
            return True
        mode = _invasion_mode(curve, crossing)
        if mode is not None:
            self._seed_invasion(curve, crossing.node, mode)
        return mode is not None

    def _seed_invasion(self, curve: SteadyStateCurve, node: Node, mode: Array) -> None:
        """Seeds the branch that leaves a face at `node`, as absent stocks invade in this mode.

        The invaders are given small sizes, and the corrector holds the main one fixed.
        """
        absent = curve.face.absent
        face = self.faces.closure(curve.face.key.union(absent[mode > _NEGLIGIBLE_SHARE].tolist()))
        point = curve.points([node.point])[0]
        point[absent] = _INVADER_SIZE * self.sizes[absent] * np.maximum(mode, _INVADER_SIZE)
        larger = self._curve_on(face)
        along_invader = (larger.columns == absent[mode.argmax()]).astype(float)
        guess = larger.scaling.coordinates(point[larger.columns])
        if seed := larger.correct(guess, along_invader, damped=True):
            self._add_seed(face, seed)


def _invasion_mode(curve: SteadyStateCurve, crossing: Crossing) -> Array | None:
    """The null vector among the absent stocks at a crossing, scaled to a largest entry of 1.

    None if no populations can grow along it: the eigenvalue is complex, or belongs to a stock whose
    rate has no linear term, or the vector has entries of both signs.
    """
    face = curve.face
    invaders = face.absent[~face.lacks_linear_term]
    if curve.frequency(crossing) or crossing.column >= len(face.present) + len(invaders):
        return None
    _, _, jacobians = curve.scaled_jacobians([crossing.node])
    mode = np.zeros(len(face.absent))
    _, null_vector = eigenvectors(jacobians[0][np.ix_(invaders, invaders)], 0.0)
    mode[~face.lacks_linear_term] = null_vector.real
    mode = mode / mode[abs(mode).argmax()]
    return mode if mode.min() > -_NEGLIGIBLE_SHARE else None
