"""The search for periodic orbits with no starting guess, and its contract with each kind of system.

The search goes through the invariant faces, largest first. On each, the kind of system makes
guesses in its own way. This module solves for the orbit near each guess, and keeps those that are
new. The search is a heuristic, so it does not prove that there are no others.

An orbit is *neutral* if it has a nontrivial multiplier of 1. It may then be one of a continuous
family, as round a centre, so it is not listed.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from fishdyn.diagnostics import Diagnostics
from fishdyn.numerics.kernels import Array
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.orbits.extremes import FINE, extremes_of, signature_of
from fishdyn.systems.orbits.floquet import MULTIPLIER_ERROR
from fishdyn.systems.orbits.mesh import remesh
from fishdyn.systems.orbits.periodicity import solve_orbit
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap, WorkBudget
from fishdyn.systems.sampling import scatter
from fishdyn.systems.steady.faces import Face, Faces
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.systems.steady.roots import require_defined
from fishdyn.systems.system import System

_SAME_ORBIT = 1e-4
"""Two orbits are one if their signatures agree to this. For a small limit cycle it is a share of
the amplitude."""
_MOST_ORBITS_ON_A_FACE = 12
"""No more are kept for one shooting map, since a chaotic attractor holds infinitely many. If
others are dropped, `has_too_many` says so."""
_FARTHEST_FAMILY = 10.0
"""A neutral orbit sets `has_neutral_orbits` only if its coordinates are under this in magnitude.
Far enough out, every change is lost in rounding and any path seems to close."""
_PATH_POINTS = 2_048
"""About the number of points of the polyline by which a run is seen to have reached an orbit."""

Map = TypeVar("Map", bound=ShootingMap)


@dataclass
class FoundOrbit:
    """A periodic orbit that a search has solved for."""

    shooting: ShootingMap
    orbit: Orbit
    multipliers: Complexes
    """The nontrivial multipliers within its face, by falling modulus."""
    signature: Array
    """Its extremes and period, as `signature_of` gives them."""

    @property
    def attracts(self) -> bool:
        """Whether it attracts in every direction within its face."""
        return bool((abs(self.multipliers) < 1).all())

    def repels(self, *, backwards: bool) -> bool:
        """Whether it repels in some direction within its face, in this direction of time."""
        moduli = abs(self.multipliers)
        return bool((moduli < 1 if backwards else moduli > 1).any())

    @cached_property
    def path(self) -> Array:
        """The coordinates of closely spaced points all round it."""
        parts = _PATH_POINTS // len(self.orbit.phases)
        return self.shooting.subdivided(self.orbit, parts).coordinates


class SearchResult(NamedTuple):
    """What a search found, and why that may be incomplete."""

    orbits: list[FoundOrbit]
    """The isolated periodic orbits."""
    seeds: list[FoundOrbit]
    """Those of them from which a bifurcation diagram should follow a branch."""
    has_neutral_orbits: bool
    """Whether an orbit was left out for a nontrivial multiplier of 1, as round a centre."""
    has_unsettled_runs: bool
    """Whether some run came neither to rest nor to a periodic orbit."""
    budget_spent: bool
    has_too_many: bool = False
    """Whether orbits were found and left out, because there are so many."""


class CycleSearch(ABC, Generic[Map]):
    """One search of one system. A kind supplies `_search_face`, and may refine the other hooks.

    `sizes` are the states' typical sizes. `probe_times` are the times at which the rates are
    examined, to tell whether they are defined and which faces are invariant.
    """

    fewest_states: ClassVar[int]
    """A face with fewer of the model's own states cannot hold a periodic orbit."""

    def __init__(
        self, system: System, budget: WorkBudget, sizes: Array, probe_times: Array
    ) -> None:
        self.system = system
        self.budget = budget
        self.sizes = sizes
        self.residual = SteadyResidual(system)
        require_defined(self.residual, sizes, probe_times)
        self.faces = Faces(self.residual, sizes, probe_times)
        self.orbits: list[FoundOrbit] = []
        self.has_neutral_orbits = False
        self.has_unsettled_runs = False
        self.has_too_many = False

    def run(self) -> SearchResult:
        """Searches the invariant faces while the budget lasts. Signed states are always present."""
        signed = np.flatnonzero(~self.system.populations).tolist()
        for face in reversed(self.faces.worth_searching(signed)):
            own_states = np.count_nonzero(face.present < len(self.system.model.equations))
            if face.invariant and own_states >= self.fewest_states and not self.budget.spent:
                self._search_face(face)
        shortfalls = self.has_neutral_orbits, self.has_unsettled_runs, self.budget.spent
        return SearchResult(self.orbits, self._seeds(), *shortfalls, self.has_too_many)

    @abstractmethod
    def _search_face(self, face: Face) -> None:
        """Passes each guess on this face to `_try`, and sets `has_unsettled_runs` if need be."""

    def _solve(self, shooting: Map, guess: Orbit) -> Orbit | None:
        """The orbit that a guess leads to, unless there is none that could be listed."""
        return solve_orbit(shooting, guess)

    def _is_in_phase(self, known: Orbit, orbit: Orbit, tolerance: float) -> bool:
        """Whether two orbits with one signature also agree in their timing, if that matters."""
        return True

    def _has_room_for(self, found: FoundOrbit) -> bool:
        return len(self._found_by(found.shooting)) < _MOST_ORBITS_ON_A_FACE

    def _seeds(self) -> list[FoundOrbit]:
        """The orbits that are worth following in a parameter."""
        return self.orbits

    def _try(self, shooting: Map, guess: Orbit) -> FoundOrbit | None:
        """The orbit that a guess leads to, which may be a known one.

        A new one is solved for again on a mesh of its own. It is added to `orbits` unless it is
        neutral or there are too many already.
        """
        orbit = self._solve(shooting, guess)
        if orbit is None:
            return None
        signature = signature_of(shooting, orbit, extremes_of(shooting, orbit, FINE))
        tolerance = _SAME_ORBIT * min(shooting.distance_to_equilibrium(orbit), 1)
        for known in self._found_by(shooting):
            is_alike = abs(known.signature - signature).max() < tolerance
            if is_alike and self._is_in_phase(known.orbit, orbit, tolerance):
                return known
        orbit = solve_orbit(shooting, remesh(shooting, orbit)) or orbit
        multipliers = shooting.multipliers(orbit, shooting.linearise(orbit).by_state)
        found = FoundOrbit(shooting, orbit, multipliers, signature)
        if (abs(multipliers - 1) < MULTIPLIER_ERROR).any():
            self.has_neutral_orbits |= bool(abs(orbit.coordinates).max() < _FARTHEST_FAMILY)
        elif self._has_room_for(found):
            self.orbits.append(found)
        else:
            self.has_too_many = True
        return found

    def _found_by(self, shooting: ShootingMap) -> list[FoundOrbit]:
        return [each for each in self.orbits if each.shooting is shooting]

    def _scattered_starts(self, face: Face, count: int) -> Array:
        """Rows of starting states on the face: `count` scattered round twice the typical sizes.

        `initial` is an extra first row, if none of the face's states is zero in it.
        """
        starts = scatter(count, 2 * self.sizes, self.system.populations)
        if self.system.has_initial and (self.system.initial_state()[face.present] != 0).all():
            starts = np.vstack([self.system.initial_state(), starts])
        starts[:, face.absent] = 0.0
        return starts


def warn_of_searches(diagnostics: Diagnostics, searches: list[SearchResult]) -> None:
    """Warns of what may be missing from one search, or from several at values of a parameter."""
    if any(search.budget_spent for search in searches):
        diagnostics.warn(
            "cycle_budget", "The work on cycles stopped at its budget, so some may be missing."
        )
    if any(search.has_too_many for search in searches):
        diagnostics.warn(
            "too_many_cycles",
            "More cycles were found than are listed. Chaos holds infinitely many unstable ones.",
        )
    # Neutral orbits at just one of several values are a bifurcation, which a diagram shows.
    if sum(search.has_neutral_orbits for search in searches) >= min(len(searches), 2):
        diagnostics.warn(
            "neutral_cycles",
            "Closed orbits with a second multiplier of 1 are left out. They fill a region, as "
            "round a centre, or else the model is exactly at a fold of cycles.",
        )
    if any(search.has_unsettled_runs for search in searches):
        diagnostics.warn(
            "unsettled_runs",
            "Some runs came neither to rest nor to a listed cycle. They may be slow to settle, "
            "repeat only after several periods or never, or dip too near zero to follow.",
        )
