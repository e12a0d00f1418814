"""Proves that a box holds no steady state but those listed, and finds any that were missed.

The method is interval branch and prune. If a population x divides its own rate, g = x^k h, then
either x or h is zero, so the problem splits into one square system for each set of absent
populations. `numerics.intervals.isolation` bisects each, and contracts the parts by the interval
Newton method of Hansen and Sengupta (1981). The proof is complete when every part either holds no
zero, or holds at most one and a listed root lies in it. It does not prove that a listed root
exists: that is only a point where the residual is within rounding of zero.

A *box* is an array with a (low, high) row for each state. Work is counted in interval operations.

Hansen, E. and Sengupta, S. (1981). Bounding solutions of systems of equations using interval
analysis. BIT 21, 203-211.
"""

from dataclasses import dataclass, field
from operator import le

import numpy as np

from fishdyn.numerics.intervals.isolation import isolate
from fishdyn.numerics.kernels import Array, Indices
from fishdyn.systems.steady.faces import Faces, subsets
from fishdyn.systems.steady.roots import Root, coincide, roots_from, true_face

_FINEST_SPLIT = 1e-12
"""A side of a box is not split below this share of the smallest size that is known for its state.
Without that, bisection towards zero would not end."""
_WORK_PER_FACE = 5_000
"""About what it costs to set up one face, so that very many easy faces also use up the budget."""
_MOST_UNRESOLVED_SEARCHES = 16
"""The unresolved boxes of a face that are searched for a root. A multiple root can leave many."""
_CHECK_REACH = 1e12
"""The typical sizes out to which `add_missed_roots` looks."""
_CHECK_BUDGET = 150_000
"""The work that it may do in a model of one state. With n states it may do min(n, 4)² times this.
More would find more missed roots, but even a search that asks for no proof pays for it."""
_REGION_GAP = 1e-3
"""Unresolved boxes that are within this share of their distance from zero are one region."""


def add_missed_roots(
    faces: Faces, value: float, sizes: Array, roots: list[Root], *, all_present: bool = False
) -> list[Root]:
    """Returns `roots` and those that a short run of the proof finds in a very wide box.

    The run is left out if a root is `undetermined`, since no bisection can resolve a line of roots.
    See `Proof.run` for `all_present`.
    """
    check = Proof(faces, value, sizes, list(roots))
    if not any(root.undetermined for root in roots):
        box = box_within(faces, _CHECK_REACH * sizes)
        dimension = faces[range(len(sizes))].dimension
        check.run(box, _CHECK_BUDGET * min(dimension, 4) ** 2, all_present=all_present)
    return check.roots


def box_within(faces: Faces, reach: Array) -> Array:
    """The box of the states that are within `reach` of zero, with no population negative."""
    return np.array([np.where(faces.residual.system.populations, 0.0, -reach), reach]).T.copy()


@dataclass
class Proof:
    """An attempt to account for every root in a box. `run` makes it and fills in the result."""

    faces: Faces
    value: float
    """The value of the residual's parameter."""
    sizes: Array
    roots: list[Root]
    """The roots that were known beforehand, and then those that the proof found."""
    unresolved: list[Array] = field(default_factory=list)
    """The boxes that may hold more roots. The proof is complete if there is none."""
    exhausted: bool = False
    """Whether the budget ran out before the proof was complete."""

    def run(self, box: Array, budget: int, *, all_present: bool = False) -> None:
        """Examines `box` face by face, or with `all_present` only the face of all the states.

        Only a population that divides its own rate is split off as absent. A zero of any other
        state is found within the box of a larger face. `budget` limits the work.
        """
        residual = self.faces.residual
        system = residual.system
        if self.value != residual.value:
            system = system.with_parameters({residual.parameter: self.value})
        index = system.compiled.input_index
        # A parameter of zero can remove an inflow, after which one more population is a factor.
        zeros = frozenset(index[name] for name, value in system.parameters.items() if value == 0)
        divisible, equations, jacobian = system.compiled.factored(zeros)
        optional = [] if all_present else [state for state in divisible if box[state, 0] == 0]
        known = abs(np.array([self.sizes, *(root.point[:-1] for root in self.roots)]))
        finest = _FINEST_SPLIT * np.where(known > 0, known, np.inf).min(axis=0)
        for absent in subsets(optional):
            if budget <= 0:
                self.unresolved.append(box)
                self.exhausted = True
                return
            present = np.array([i for i in range(system.size) if i not in absent], np.int64)
            if not len(present):
                self._search(0 * box)  # This face is just the origin.
                continue
            on_face = box[present], self.sizes[present], finest[present]
            found = isolate(equations, jacobian, system.inputs, present, *on_face, budget)
            budget -= found.work + _WORK_PER_FACE
            self.exhausted |= budget <= 0 and len(found.unresolved) > 0
            self._account_for(present, found.zeros, found.unresolved)

    def unresolved_regions(self, most: int) -> list[Array]:
        """At most `most` boxes that cover the unresolved ones, made by joining neighbours.

        Once there are that many, a box with no neighbour joins the last, however far away that is.
        """
        regions: list[Array] = []
        for box in self.unresolved:
            low, high = box.T
            gap = _REGION_GAP * (abs(box).max(axis=1) + _REGION_GAP * self.sizes)
            near = [r for r in regions if ((r[:, 0] <= high + gap) & (low <= r[:, 1] + gap)).all()]
            if not near and len(regions) < most:
                regions.append(box.copy())
            region = near[0] if near else regions[-1]
            region[:, 0] = np.minimum(region[:, 0], low)
            region[:, 1] = np.maximum(region[:, 1], high)
        return regions

    def _account_for(self, present: Indices, isolating: Array, unresolved: Array) -> None:
        """Matches one face's boxes with roots, and records those that stay unresolved.

        An `isolating` box holds at most one zero, so a listed root in it settles it.
        """
        boxes = np.zeros((len(isolating) + len(unresolved), len(self.sizes), 2))
        boxes[:, present] = np.concatenate([isolating, unresolved])
        for number, box in enumerate(boxes):
            # A box that touches zero may hold a tiny stock beside a known root without it.
            doubtful = not self._holds_a_root(box) or (box[present, 0] == 0).any()
            if doubtful and number < len(isolating) + _MOST_UNRESOLVED_SEARCHES:
                self._search(box)
            if number >= len(isolating) or not self._holds_a_root(box):
                self.unresolved.append(box)

    def _holds_a_root(self, box: Array) -> bool:
        lows, highs = box.T.tolist()
        states = (root.point.tolist() for root in self.roots)
        return any(all(map(le, lows, each)) and all(map(le, each, highs)) for each in states)

    def _search(self, box: Array) -> None:
        """Lists any new root that Gauss-Newton reaches from the middle of a box.

        It tries the smallest face that the box touches, and then the face of its middle.
        """
        middle = box.mean(axis=1)
        for present in ((box[:, 0] > 0) | (box[:, 1] < 0), middle != 0):
            face = self.faces[np.flatnonzero(present).tolist()]
            problem = face.problem(self.value, self.sizes)
            for root in roots_from(face, problem, middle[None, face.present]):
                is_on_face = true_face(self.faces, root, self.sizes) is face
                if is_on_face and not any(coincide(root, other) for other in self.roots):
                    self.roots.append(root)
