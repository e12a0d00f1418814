"""Finds and classifies all the equilibria of a system, and on request proves that none is missing.

1. Multistart Gauss-Newton with deflation searches each face (`systems.steady.roots`). In a large
   model, runs add the states at which they settle (`systems.steady.settling`).
2. A short run of interval branch and prune adds roots that it missed (`systems.steady.proof`).
3. If a proof is wanted, a long run of the same accounts for every root within the bounds.
4. Each root is classified, and those that stand for the same equilibrium are merged.

A *box* is an array with a (low, high) row for each state.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fishdyn.dynamics.equilibria.classification import ClassifiedEquilibrium, classify
from fishdyn.numerics.kernels import Array
from fishdyn.systems.steady.faces import MOST_STATES_FOR_EVERY_FACE, Face, Faces
from fishdyn.systems.steady.proof import Proof, add_missed_roots, box_within
from fishdyn.systems.steady.residual import SteadyResidual, natural_units
from fishdyn.systems.steady.roots import (
    Root,
    coincide,
    has_limit,
    require_defined,
    roots_from,
    search_faces,
    true_face,
)
from fishdyn.systems.steady.settling import settled_roots, starting_states

_STARTS_IN_BOUNDS = 64
"""The extra starts that are drawn uniformly within a caller's bounds, which may be far from the
typical sizes."""
_SCATTERED_RUNS = 8
"""The runs of a large model besides that from `initial`, which may reach other stable states."""
_SPARE_WORK = 160_000
"""Where there are too many faces to search all, the number of those with the fewest stocks that are
searched, times the square of the number of states. That is the size of each root's Jacobian."""
_SPARE_EFFORT = 0.25
"""The share of a full search's starts that is made on each of those."""
_DEFAULT_REACH = 1e3
"""The default box reaches at least this many typical sizes. A wider one takes longer to prove."""
_PROOF_BUDGET = 200_000_000
"""The interval operations that a proof may take. At about 15 ns each, that is three seconds."""
_SAME_MULTIPLE_ROOT = 1e-6
"""Two non-hyperbolic points are one multiple root if they agree to this in natural units, after
`classify` has refined them."""
_EDGE_SLACK = 1e-12
"""Each bound of a box moves out by this share of itself, to keep a point that is on the edge."""


@dataclass
class EquilibriumSearch:
    """What a search for equilibria found."""

    equilibria: list[ClassifiedEquilibrium]
    """All that were found, whether in `box` or not, sorted by their states."""
    without_limit: list[Array]
    """States that are left out because the rates have no value and tend to zero from some sides
    only."""
    box: Array
    """The caller's bounds, with defaults for the other states."""
    proof: Proof | None
    """The attempt to prove that `box` holds no others, if one was asked for."""

    def within(self, box: Array) -> list[ClassifiedEquilibrium]:
        """The equilibria in a box, and every line of them, since a line may pass through it."""
        low, high = (box + _EDGE_SLACK * abs(box) * [-1, 1]).T
        return [
            each
            for each in self.equilibria
            if ((low <= each.point[:-1]) & (each.point[:-1] <= high)).all() or not each.isolated
        ]


def find_equilibria(
    residual: SteadyResidual, sizes: Array, bounds: dict[int, list[float]], prove: bool
) -> EquilibriumSearch:
    """Finds the equilibria at the residual's own value of its parameter.

    `sizes` are the states' typical sizes. `bounds` gives [low, high] for any of the states, by
    their index. They add starts and limit the proof, but the search also goes beyond them.
    """
    values = np.array([residual.value])
    require_defined(residual, sizes, values)
    faces = Faces(residual, sizes, values)
    starts = _starts_in(bounds, sizes) if bounds else None
    roots = _search(faces, sizes, starts)
    roots = add_missed_roots(faces, residual.value, sizes, roots)
    box = _default_box(faces, sizes, roots)
    for state, ends in bounds.items():
        box[state] = ends
    proof = Proof(faces, residual.value, sizes, roots)
    if prove:
        proof.run(box, _PROOF_BUDGET)
    by_face: dict[Face, list[ClassifiedEquilibrium]] = defaultdict(list)
    without_limit = []
    for root in sorted(proof.roots, key=lambda root: sorted(root.face.key)):
        if not has_limit(root, sizes):
            without_limit.append(root.point[:-1])
            continue
        new = classify(faces, root, sizes)
        units = natural_units(new.point[:-1], sizes, residual.system.populations)
        if not any(_are_one(new, old, units) for old in by_face[root.face]):
            by_face[root.face].append(new)
    equilibria = [each for on_face in by_face.values() for each in on_face]
    equilibria.sort(key=lambda each: each.point.tolist())
    return EquilibriumSearch(equilibria, without_limit, box, proof if prove else None)


def _search(faces: Faces, sizes: Array, starts: Array | None) -> list[Root]:
    """The roots on every face or, if there are too many, on those that matter most."""
    size, value = faces.residual.size, faces.residual.value
    chosen, is_complete = faces.listing()
    if size <= MOST_STATES_FOR_EVERY_FACE:
        return search_faces(faces, chosen, value, sizes, extra_starts=starts)
    settled = settled_roots(faces, value, sizes, starting_states(faces, sizes, _SCATTERED_RUNS))
    if is_complete:
        roots = search_faces(faces, chosen, value, sizes, extra_starts=starts)
    else:
        fewest = chosen[: _SPARE_WORK // size**2]
        chosen = list(dict.fromkeys([*(root.face for root in settled), chosen[-1], *fewest]))
        roots = search_faces(faces, chosen, value, sizes, effort=_SPARE_EFFORT, extra_starts=starts)
        settled += [each for root in settled[:1] for each in _with_one_lost(faces, root, sizes)]
        faces.residual.system.diagnostics.warn(
            "faces_left_out",
            "The model has too many combinations of present and absent stocks to search them all. "
            f"Searched were those at which {1 + _SCATTERED_RUNS} runs settle, the first of them "
            f"less each stock, the one with every stock, and the {len(fewest)} with the fewest. "
            "Many unstable states are left out, and so is any stable one that no run reached.",
        )
    for root in settled:
        if not any(other.face is root.face and coincide(root, other) for other in roots):
            roots.append(root)
    return roots


def _with_one_lost(faces: Faces, root: Root, sizes: Array) -> Iterator[Root]:
    """The roots that Gauss-Newton reaches from this one, when each stock in turn is taken away."""
    for state in root.face.present.tolist():
        face = faces[root.face.key - {state}]
        if face.invariant:
            problem = face.problem(root.point[-1], sizes)
            found = roots_from(face, problem, root.point[None, face.present])
            yield from (each for each in found if true_face(faces, each, sizes) is face)


def _starts_in(bounds: dict[int, list[float]], sizes: Array) -> Array:
    """Repeatable uniform starts. A state with no bounds ranges from 0 to two typical sizes."""
    low, high = np.array([bounds.get(state, [0, 2 * size]) for state, size in enumerate(sizes)]).T
    return np.random.default_rng(0).uniform(low, high, (_STARTS_IN_BOUNDS, len(sizes)))


def _default_box(faces: Faces, sizes: Array, roots: list[Root]) -> Array:
    """A box that reaches `_DEFAULT_REACH` and ten times every root, rounded up to powers of ten."""
    reaches = np.array([_DEFAULT_REACH * sizes, *(10 * abs(root.point[:-1]) for root in roots)])
    # A power of ten, within rounding, stays as it is.
    decades = np.ceil(np.log10(reaches.max(axis=0)) - 1e-9).tolist()
    return box_within(faces, np.array([float(f"1e{decade:.0f}") for decade in decades]))


def _are_one(new: ClassifiedEquilibrium, old: ClassifiedEquilibrium, units: Array) -> bool:
    """Whether two points of a face are the same multiple root, or are both on lines of equilibria.

    One point stands for all the lines of its face.
    """
    if not (new.isolated or old.isolated):
        return True
    close = (abs(new.point - old.point)[:-1] <= _SAME_MULTIPLE_ROOT * units).all()
    return bool(close) and new.type == old.type == "non_hyperbolic"
