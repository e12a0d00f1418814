"""The branches of a model with too many faces to search, such as a food web of many species.

It follows, in this order:

1. The branches with every stock, from runs and from a search of that one face.
2. The stable branches. Runs at several values of the parameter seed them, and each is followed
   through every loss of a stock, every invasion, and the jump at every fold.
3. While a budget lasts, the branches that meet those, the least unstable first, and then the faces
   with the fewest stocks.

The budget counts work and not time, so the same request gives the same diagram. A warning says what
was left out. The order and the counts are our own heuristics.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fishdyn.dynamics.branches.classification import finite_limit
from fishdyn.dynamics.branches.diagram import SEARCH_EFFORT, DiagramBranch, EquilibriumDiagram
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.kernels import Array
from fishdyn.systems.steady.curve import SteadyStateCurve
from fishdyn.systems.steady.faces import Face, Faces
from fishdyn.systems.steady.roots import Root, search_faces
from fishdyn.systems.steady.settling import settled_roots, starting_states

_STABLE_BUDGET = 40_000
"""The work after which not even a stable branch is begun. The unit is a node of a small model."""
_BUDGET = 12_000
"""The work after which no other branch is begun."""
_DOUBLING_SIZE = 20
"""A node of a model with n states counts as 1 + (n / this)² units, mostly for its eigenvalues."""
_NODES_PER_CROSSING = 15
"""The nodes that it takes to locate a crossing and to switch branches there."""
_NODES_PER_SEARCH = 4
"""The nodes that the search of a small face at one value of the parameter counts as."""
_MOST_SEED_VALUES = 8
"""The most evenly spread values of the parameter at which runs and searches are made."""
_SCATTERED_RUNS = 4
"""The further runs at the model's own value, which may reach other stable states."""
_PAST_FOLD = 0.02
"""How far past a fold, in the parameter's coordinate, a run shows where the stocks jump to."""
_NEUTRAL = 1e-7
"""A growth exponent under this share of the largest in size counts as zero in a seed's rank. A seed
where a stock is lost has one that is zero but for its error."""
_EVERY_STOCK, _STABLE = -1, 0
"""The ranks of the seeds of steps 1 and 2. Any other's is its number of growing modes."""


class LargeDiagram(EquilibriumDiagram):
    """A diagram that has the stable branches, and as many others as a budget allows.

    Without `unstable_too`, a branch that lacks a stock is followed only while it is stable.
    """

    def __init__(
        self,
        faces: Faces,
        ends: Sequence[float],
        sizes: Array,
        linear_scale: float,
        *,
        unstable_too: bool,
    ) -> None:
        super().__init__(faces, ends, sizes, linear_scale)
        self._unstable_too = unstable_too
        self._work = 0.0
        self._unfollowed_at: set[float] = set()

    def search(self, faces: list[Face]) -> None:
        """Takes the module's three steps. `faces` are those with the fewest stocks."""
        values = self._seed_values(_MOST_SEED_VALUES)
        for value in values:
            self._seed_stable_and_whole(value)
        self._follow_up_to(_EVERY_STOCK, _STABLE_BUDGET)
        self._seed_with_free_parameter(self.whole.face)
        self._follow_up_to(_STABLE, _STABLE_BUDGET)
        lacks_stable = any(
            seed.rank <= _STABLE and not self._is_needless(seed.face, seed.node)
            for seed in self._seeds
        )
        if self._unstable_too:
            self._spend_rest([face for face in faces if face.invariant], values)
        self._warn_of_unfollowed(self._unfollowed_at)
        self._warn_of_rest(lacks_stable)

    def _seed_stable_and_whole(self, value: float) -> None:
        scattered = _SCATTERED_RUNS if value == self.residual.value else 0
        starts = starting_states(self.faces, self.sizes, scattered)
        self._seed_all(settled_roots(self.faces, value, self.sizes, starts))
        whole, sizes = [self.whole.face], self.sizes
        self._seed_all(
            search_faces(self.faces, whole, value, sizes, effort=SEARCH_EFFORT, extra_starts=starts)
        )

    def _seed_all(self, roots: list[Root]) -> None:
        self._unfollowed_at.update(root.point[-1] for root in roots if not self._seed_at(root))

    def _spend_rest(self, faces: list[Face], values: list[float]) -> None:
        any_rank = self.residual.size
        self._follow_up_to(any_rank, _BUDGET)
        for face in faces:
            if self._work >= _BUDGET:
                return
            for value in values:
                roots = search_faces(self.faces, [face], value, self.sizes, effort=SEARCH_EFFORT)
                self._seed_all(roots)
            self._count(_NODES_PER_SEARCH * len(values))
            self._follow_up_to(any_rank, _BUDGET)

    def _count(self, nodes: int) -> None:
        self._work += nodes * (1 + (self.residual.size / _DOUBLING_SIZE) ** 2)

    def _rank(self, curve: SteadyStateCurve, node: Node) -> int:
        if curve is self.whole:
            return _EVERY_STOCK
        exponents = curve.growth_exponents([node])[0]
        return int(np.count_nonzero(exponents.real > _NEUTRAL * abs(exponents).max(initial=0)))

    def _follow_up_to(self, rank: int, budget: float) -> None:
        """Follows the seeds of at most this rank, and those that they lead to, within a budget."""
        while self._seeds and self._seeds[0].rank <= rank and self._work < budget:
            curve = self._curve_on(self._seeds[0].face)
            in_full = self._unstable_too or curve is self.whole
            if found := self._follow_next_seed(None if in_full else partial(_is_unstable, curve)):
                scan = found.scan
                self._count(len(scan.nodes) + _NODES_PER_CROSSING * len(scan.crossings))
                self._seed_losses(found)
                self._seed_jumps(found)

    def _seed_losses(self, found: DiagramBranch) -> None:
        """Seeds the branch without the stocks that reach zero at each end of this one."""
        curve = found.curve
        for end in (found.branch.start, found.branch.end):
            if (limit := finite_limit(curve, end)) is not None:
                face = self.faces[curve.face.present[np.isfinite(limit[:-1])].tolist()]
                point = curve.points([limit])[0]
                node = self._curve_on(face).node_at(point[face.present], point[-1])
                if node and face.invariant:
                    self._add_seed(face, node)

    def _seed_jumps(self, found: DiagramBranch) -> None:
        """Seeds the branch that the stocks jump to, past each fold at which a stable part ends."""
        curve = found.curve
        for crossing in found.scan.crossings:
            sides = (crossing.before, crossing.after)
            if crossing.turns and not all(_is_unstable(curve, node) for node in sides):
                past = crossing.node.point[-1] + _PAST_FOLD * np.sign(crossing.before.tangent[-1])
                value = min(max(curve.value(past), self.ends[0]), self.ends[1])
                start = curve.points([crossing.node.point])[:, :-1]
                self._seed_all(settled_roots(self.faces, value, self.sizes, start))

    def _warn_of_rest(self, lacks_stable: bool) -> None:
        diagnostics = self.system.diagnostics
        too_many = "The model has too many combinations of present and absent stocks to search all."
        if lacks_stable:
            detail = (
                f"The search stopped after {len(self.branches)} branches, with stable ones still "
                f"to follow. A narrower range of {self.residual.parameter} has fewer."
            )
            diagnostics.warn("too_many_branches", detail)
        if not self._unstable_too:
            detail = (
                f"{too_many} Steady states that lack a stock were followed only where they are "
                "stable, from those that runs reach."
            )
            diagnostics.warn("faces_left_out", detail, "note")
            return
        stable = sum((each.scan.values < 0).all(axis=1).any() for each in self.branches)
        detail = (
            f"{too_many} The stable states that runs reach were followed first, through each loss "
            f"and each invasion of a stock. Of the {len(self.branches)} branches, {stable} have a "
            "stable part. Other unstable branches and their special points are left out, and so "
            "is any stable one that meets none of these and that no run reached."
        )
        diagnostics.warn("faces_left_out", detail)


def _is_unstable(curve: SteadyStateCurve, node: Node) -> bool:
    return bool((curve.test_values([node]) > 0).any())
