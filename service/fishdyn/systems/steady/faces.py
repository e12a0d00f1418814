"""The faces of the state space, which split the search for steady states by the stocks present.

A state, whether a population or signed, is *absent* if it is exactly zero, and otherwise *present*.
A *face* is the part of the state space in which a given set of states is present. It is *invariant*
if the absent states stay at zero, as a species does that has no inflow. Solving on each face in
turn gives absent stocks as exact zeros, and lets those present be solved for relative to their own
size.

What holds on a face is judged by evaluating the residual at a few scattered points of it. That is
our own heuristic, and no proof.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.kernels import Array, Flags
from fishdyn.numerics.roots import Problem
from fishdyn.systems.sampling import scatter
from fishdyn.systems.steady.residual import INFINITESIMAL, NEARLY_INFINITESIMAL, SteadyResidual

VANISHING_RATIO = 0.1
"""A rate tends to zero if, with the absent states at `INFINITESIMAL`, it is at most this share of
what it is at `NEARLY_INFINITESIMAL`. Any power of them above 1/30 passes."""
_PROBES = 8
"""The points at which a face is examined. With more, a term that is zero over only a part of the
face is less likely to be taken for zero all over it."""
MOST_STATES_FOR_EVERY_FACE = 6
"""With up to this many states that may be absent, all faces are searched. Each state doubles their
number."""
_SMALL_FACE = 4
"""A face with up to this many states is cheap enough to be searched as if none were linear."""
_MOST_FACES = 2_048
"""The limit on the number of invariant faces listed for a larger model, which bounds the time."""


class Face:
    """One face of the state space, and how the residual behaves on it.

    `sizes` are the states' typical sizes, and `values` are values of the parameter at which to
    probe. The `_PROBES` points take them in turn, so any further values are not used. A rate counts
    as zero on the face unless it is seen to differ from zero at one of those points.
    """

    def __init__(
        self, residual: SteadyResidual, present: Iterable[int], sizes: Array, values: Array
    ) -> None:
        self.residual = residual
        self._sizes, self._values = sizes, values
        self.key = frozenset(present)
        """The states that are present. `present` and `absent` are sorted arrays of states."""
        self.present = np.array(sorted(self.key), np.int64)
        self.absent = np.array([i for i in range(residual.size) if i not in self.key], np.int64)
        self.base_point = np.zeros(residual.size + 1)
        """A point of zeros, except that the absent states are infinitesimal if `needs_limit`."""
        probes = np.empty((_PROBES, residual.size + 1))
        probes[:, :-1] = scatter(_PROBES, sizes, residual.system.populations)
        probes[:, -1] = values.take(range(_PROBES), mode="wrap")
        probes[:, self.absent] = 0
        augmented = residual.linearise(probes)
        defined = np.isfinite(augmented[..., [*self.present, -2, -1]]).all(axis=(1, 2))
        self.needs_limit = not defined.any()
        """Whether the residual or its derivatives along the face have no value on the face itself,
        so that they must be taken just beside it."""
        transverse_jacobians = augmented[:, self.absent][..., self.absent]
        self.lacks_linear_term: Flags = (transverse_jacobians == 0).all(axis=(0, 2))
        """Whether each absent state's rate has no linear term in the absent states, as when mates
        are scarce. Such a state has a growth exponent of zero all over the face."""
        moving = abs(augmented[..., -1]) > 0
        if self.needs_limit:
            beside = probes.copy()
            beside[:, self.absent] = NEARLY_INFINITESIMAL * sizes[self.absent]
            near = residual.linearise(beside)[..., -1]
            self.base_point[self.absent] = INFINITESIMAL * sizes[self.absent]
            beside[:, self.absent] = self.base_point[self.absent]
            nearer = residual.linearise(beside)[..., -1]
            moving = (abs(nearer) > VANISHING_RATIO * abs(near)) | ~np.isfinite(nearer).any(axis=0)
        fed = moving.any(axis=0) | residual.system.restocked(residual.input_indices, probes)
        self.fed = frozenset(np.flatnonzero(fed).tolist()) - self.key
        """The absent states that do not stay at zero, because of their rate or of a pulse."""
        self.invariant = not self.fed
        # Beside the face, the rate of an absent state that stays so is tiny, but it is never zero.
        equations = sorted(self.key | self.fed) if self.needs_limit else range(residual.size)
        # A factorisation that takes the sparse rows first stays sparse until the last.
        compiled = residual.system.compiled
        by_density = sorted(equations, key=lambda row: len(compiled.states_of(compiled.rates[row])))
        self._equations = np.array(by_density, np.int64)

    @property
    def dimension(self) -> int:
        """The number of directions in which a search for roots must spread its effort.

        Linear equations, such as those by which fish grow older, confine the roots to a plane, and
        Gauss-Newton reaches that at once. So on a large face only the others count.
        """
        if len(self.present) <= _SMALL_FACE:
            return len(self.present)
        return max(int(self.residual.system.compiled.nonlinear[self.present].sum()), 1)

    @cached_property
    def typical_rate(self) -> float:
        """How fast things happen at ordinary states, on this face or off it."""
        return self.residual.typical_rate(np.append(self._sizes, self._values[0]), self._sizes)

    def problem(self, value: float, sizes: Array) -> Problem:
        """The equations of a steady state on this face, at one value of the parameter.

        The unknowns are the states present. The absent states' equations must hold as well, so
        there may be more equations than unknowns. If `needs_limit`, only those in `fed` are added.
        """
        residual = self.residual
        inputs = residual.inputs(self.base_point)
        inputs[residual.input_indices[-1]] = value
        return Problem(
            residual.address,
            residual.rounding_address,
            inputs,
            residual.input_indices,
            self._equations,
            self.present,
            residual.system.populations[self.present],
            sizes[self.present],
        )


class FaceListing(NamedTuple):
    """Faces on which to search, smallest first."""

    faces: list[Face]
    is_complete: bool
    """False if there are more. It then has those with the fewest states, and the one with all."""


class Faces:
    """The faces of one residual. `faces[states]` is the face on which just these are present.

    Each is examined once, when it is first asked for, so faces can be compared by identity.
    """

    def __init__(self, residual: SteadyResidual, sizes: Array, values: Array) -> None:
        self.residual, self._sizes, self.values = residual, sizes, values
        self._known: dict[frozenset[int], Face] = {}

    def __getitem__(self, present: Iterable[int]) -> Face:
        key = frozenset(present)
        if key not in self._known:
            self._known[key] = Face(self.residual, key, self._sizes, self.values)
        return self._known[key]

    def closure(self, present: Iterable[int]) -> Face:
        """The smallest invariant face on which these states are present."""
        face = self[present]
        while not face.invariant:
            face = self[face.key | face.fed]
        return face

    def listing(self, always: Iterable[int] = (), most: int = _MOST_FACES) -> FaceListing:
        """About `most` faces at most that are worth searching, with `always` present on each.

        With up to `MOST_STATES_FOR_EVERY_FACE` other states, that is all of them. With more, it is
        the smallest face and the invariant ones, found breadth first by adding a state and taking
        the closure. Any other face has more equations than unknowns, so it holds a steady state
        only by coincidence. It is left until a search on a larger face runs into it.
        """
        base, states = frozenset(always), range(self.residual.size)
        optional = [i for i in states if i not in base]
        if len(optional) <= MOST_STATES_FOR_EVERY_FACE:
            return FaceListing([self[base.union(more)] for more in subsets(optional)], True)
        found = {face.key: face for face in (self[base], self.closure(base), self[states])}
        pending = deque([self.closure(base)])
        while pending and len(found) <= most:
            face = pending.popleft()
            for state in face.absent.tolist():
                larger = self.closure(face.key | {state})
                if larger.key not in found:
                    found[larger.key] = larger
                    pending.append(larger)
        return FaceListing(sorted(found.values(), key=lambda face: len(face.key)), not pending)

    def worth_searching(self, always: Iterable[int] = ()) -> list[Face]:
        """The faces of the default `listing`, with a warning if there are more."""
        faces, is_complete = self.listing(always)
        if not is_complete:
            self.residual.system.diagnostics.warn(
                "faces_left_out",
                f"The model has over {_MOST_FACES} combinations of present and absent stocks. Only "
                "those with the fewest stocks, and the one with all of them, were searched.",
            )
        return faces


def subsets(states: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Every subset of `states`, smallest first."""
    return chain.from_iterable(combinations(states, count) for count in range(len(states) + 1))
