"""The search for the cycles of a map.

Long runs settle on the stable cycles. A map cannot be run backwards, so the unstable ones come from
Newton's method on F^p(x) = x, for each short period p and from many states at once. The starts are
scattered states, their first few successors, and the midpoints of the long runs' close returns. The
choice of starts is our own heuristic. See `shooting_map` for the terms.
"""

from dataclasses import replace

import numpy as np

from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array
from fishdyn.systems.maps.shooting_map import (
    LONGEST_FOLLOWED,
    MOST_UNKNOWNS,
    StepMap,
    mesh_steps,
)
from fishdyn.systems.orbits.periodicity import SMALLEST_AMPLITUDE
from fishdyn.systems.orbits.search import CycleSearch, FoundOrbit
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap, WorkBudget
from fishdyn.systems.periodic.stroboscopic_map import after_reviews
from fishdyn.systems.steady.faces import Face
from fishdyn.systems.system import System

_LONGEST_STABLE = 256
"""The longest period, in steps, that is looked for in a long run."""
_LONGEST_UNSTABLE = 8
"""The longest period for which Newton's method is tried. In chaos their number about doubles with
each step more."""
_FEWEST_REPEATS = 2
"""However long the base period is, both look for cycles of up to this many base periods."""
_MOST_UNSTABLE = 40
"""The most unstable cycles that are listed on a face, shortest first."""
_LONGEST_SEED = 4
"""A diagram follows the unstable cycles of up to this many base periods from a search."""
_SCATTERED_RUNS = 24
"""The long runs from scattered states on each face."""
_SETTLING_STEPS = 4_000
"""The steps that a long run has in which to settle, before division by `change_per_period`."""
_MOST_SETTLING_STEPS = 100_000
_FEWEST_SETTLING_PERIODS = 30
_MOST_SEGMENTS = 20_000
"""A long run is shorter if its timetable would have more segments than this."""
_RUN_BUDGET = 1_000_000
"""It never binds, since the length of a run is chosen here."""
_REPEATING = 1e-7
"""A run has settled if it repeats within this share of the typical sizes."""
_NEARLY_REPEATING = 1e-2
"""One that repeats only within this may be slow. It has settled if it leads to a stable cycle."""
_LONGEST_SLOW = 32
"""The longest period of such a run. One on an invariant circle nearly repeats in the end."""
_MOST_MISSES = 2
"""After so many of them have led to no stable cycle, no more with that period are tried."""
_VANISHED = 1e-9
"""A population under this share of its highest value in a run may be on its way to being empty."""
_NEWTON_STARTS = 512
"""The starts of Newton's method for each period, divided by the number of states."""
_FEWEST_NEWTON_STARTS = 24
_SUCCESSORS = 3
"""The base periods for which scattered states are run, to bring them to where the cycles are."""
_ITERATIONS = 25
_DAMPED_ITERATIONS = 8
"""A start whose steps are still cut short after these is given up. It is walking a dying stock
down, or wandering where no cycle is near."""
_DIFFERENCE = 1e-7
"""The step of the forward differences for Newton's method. They need to give only a guess."""
_REGULARISATION = 1e-10
"""Added to the diagonal of its matrices, so that one singular matrix does not fail them all."""
_CONVERGED = 1e-8
_SAME_POINT = 1e-6
"""Two points are one if their coordinates agree to this."""
_MOST_TRIES = 2 * _MOST_UNSTABLE
"""The most solutions of one period that are examined. A neutral family has as many as starts."""


def longest_repeats(system: System, base_period: float) -> tuple[int, int]:
    """The most base periods of a stable cycle that is sought, and of an unstable one."""
    unstable = max(int(_LONGEST_UNSTABLE // base_period), _FEWEST_REPEATS)
    affordable = MOST_UNKNOWNS // (system.size * len(mesh_steps(base_period)))
    return max(min(int(_LONGEST_STABLE // base_period), affordable), unstable), unstable


def limits_in_words(system: System, base_period: float) -> str:
    """A sentence that says what the search leaves out."""
    stable, unstable = (base_period * each for each in longest_repeats(system, base_period))
    return (
        f"Stable ones were sought up to a period of {stable:.0f} and unstable ones up to "
        f"{unstable:.0f}; chaos and invariant circles are not listed."
    )


class MapCycleSearch(CycleSearch[StepMap]):
    """Finds the cycles of a map with this `base_period`, by shooting maps of the class `kind`.

    If the system has steady states, those are its solutions of one base period, and are left out.
    """

    fewest_states = 1

    def __init__(
        self,
        system: System,
        budget: WorkBudget,
        sizes: Array,
        kind: type[StepMap],
        base_period: float,
    ) -> None:
        super().__init__(system, budget, sizes, np.arange(base_period))
        self._kind = kind
        self._base_period = base_period
        self._shortest = 2 if system.has_steady_states else 1
        self._longest_stable, self._longest_unstable = longest_repeats(system, base_period)
        self._maps: dict[int, StepMap] = {}
        """The shooting maps of the face that is being searched, by their `repeats`."""
        self._tried: dict[int, list[tuple[Array, FoundOrbit | None]]] = {}
        """For each of them, the mesh points of what has been tried, and where that led."""
        self._misses: list[int] = []
        """The periods of the runs on that face that nearly repeat and led to no stable cycle."""

    def _search_face(self, face: Face) -> None:
        period = self._base_period
        first = self._kind(
            self.system, face.present, self.sizes, self.budget, period=period, base_period=period
        )
        self._maps, self._tried, self._misses = {1: first}, {}, []
        paths = self._long_runs(first, self._starts(face, _SCATTERED_RUNS))
        periods = {self._try_run(path) for path in paths}
        # The cycles from which a stable one has come by doubling are tried too, however long.
        halves = {each >> k for each in periods for k in range(1, 9) if each % (1 << k) == 0}
        count = max(_NEWTON_STARTS // len(face.present), _FEWEST_NEWTON_STARTS)
        scattered = self._successors(first, self._starts(face, count // (_SUCCESSORS + 1)))
        scattered = scattered[:: len(scattered) // (2 * count) + 1]
        for repeats in sorted({*range(1, self._longest_unstable + 1), *halves}):
            if repeats >= self._shortest and not self.budget.spent:
                returns = _close_returns(first.coordinates(paths), repeats, count)
                solutions = _periodic_points(self._map(repeats), np.vstack([returns, scattered]))
                for point in solutions:
                    if len(self._tried.get(repeats, ())) < _MOST_TRIES and not self.budget.spent:
                        self._try_state(repeats, first.states(point))

    def _map(self, repeats: int) -> StepMap:
        if repeats not in self._maps:
            self._maps[repeats] = replace(self._maps[1], period=repeats * self._base_period)
        return self._maps[repeats]

    def _starts(self, face: Face, count: int) -> Array:
        """Scattered states, and those with just one population or without just one.

        The last two lead to the cycles in which year classes are missing.
        """
        starts = self._scattered_starts(face, count)
        populations = face.present[self.system.populations[face.present]]
        if len(populations) > 1:
            alone = np.eye(len(populations))
            patterns = np.tile(np.vstack([alone, 1 - alone]), (max(count // alone.size // 2, 1), 1))
            partial = np.resize(starts, (len(patterns), self.system.size))
            partial[:, populations] *= patterns
            starts = np.vstack([starts, partial])
        return after_reviews(self.system, starts)

    def _run(self, shooting: StepMap, starts: Array, periods: Array) -> Array:
        """The states after these numbers of base periods: (runs that finish, periods, states)."""
        runs = self.system.runs(starts, self._base_period * periods, 0.0, _RUN_BUDGET)
        self.budget.left -= shooting.cost(runs.steps)
        return runs.values[runs.outcomes == Outcome.FINISHED, : self.system.size].swapaxes(1, 2)

    def _long_runs(self, shooting: StepMap, starts: Array) -> Array:
        """The end of each run once it has had time to settle, long enough to show any period."""
        steps = min(_SETTLING_STEPS / shooting.change_per_period, _MOST_SETTLING_STEPS)
        periods = max(steps // self._base_period, _FEWEST_SETTLING_PERIODS)
        if self.system.forcing_period:
            periods = min(periods, _MOST_SEGMENTS // len(shooting.timetable.ends))
        return self._run(shooting, starts, periods + np.arange(2.0 * self._longest_stable + 1))

    def _successors(self, shooting: StepMap, starts: Array) -> Array:
        """The coordinates of the starts, and of their states after the first few base periods."""
        states = self._run(shooting, starts, np.arange(_SUCCESSORS + 1.0))
        return shooting.coordinates(states.reshape(-1, self.system.size))

    def _try_run(self, path: Array) -> int:
        """Tries the cycle on which a run has settled. Returns its base periods, or else 1."""
        values = np.arcsinh(path / self.sizes)
        if repeats := _least_period(values, self._longest_stable, _REPEATING):
            self._attractor_near(path, repeats)
            return repeats
        repeats = _least_period(values, _LONGEST_SLOW, _NEARLY_REPEATING)
        if repeats and self._misses.count(repeats) < _MOST_MISSES:
            if self._attractor_near(path, repeats):
                return repeats
            self._misses.append(repeats)
        self.has_unsettled_runs = True
        return 1

    def _attractor_near(self, path: Array, repeats: int) -> bool:
        """Tries the end of a run, as it is and without what is vanishing from it."""
        is_vanishing = self.system.populations & (path[-1] < _VANISHED * path.max(axis=0))
        for state in (path[-1], np.where(is_vanishing, 0.0, path[-1])):
            for each in (repeats, 2 * repeats):
                is_wanted = self._shortest <= each <= self._longest_stable
                found = self._try_state(each, state) if is_wanted else None
                if found is not None and found.attracts:
                    return True
        return False

    def _try_state(self, repeats: int, state: Array) -> FoundOrbit | None:
        """The cycle that the run from a state leads to. No point is tried twice."""
        shooting, tried = self._map(repeats), self._tried.setdefault(repeats, [])
        point = shooting.coordinates(state)
        for starts, found in tried:
            if (abs(starts - point).max(axis=1) < _SAME_POINT).any():
                return found
        guess = shooting.orbit_from(state)
        if not self._may_be_listed(shooting, guess):
            return None
        found = self._try(shooting, guess)
        tried.append((guess.coordinates[:: len(guess.phases) // repeats], found))
        return found

    def _may_be_listed(self, shooting: StepMap, orbit: Orbit) -> bool:
        """Whether it is no shorter cycle, and every state of the face is present at some step."""
        if not np.isfinite(orbit.coordinates).all():
            return False
        if shooting.distance_to_equilibrium(orbit) < SMALLEST_AMPLITUDE:
            return False
        states = shooting.sample(orbit, np.arange(orbit.period) / orbit.period)
        is_seen = states.any(axis=0) | ~self.system.populations
        return bool(is_seen[shooting.present].all())

    def _solve(self, shooting: StepMap, guess: Orbit) -> Orbit | None:
        orbit = super()._solve(shooting, guess)
        return orbit if orbit is not None and self._may_be_listed(shooting, orbit) else None

    def _is_in_phase(self, known: Orbit, orbit: Orbit, tolerance: float) -> bool:
        """Whether one passes through the other's first point at the start of a base period."""
        starts = known.coordinates[:: len(mesh_steps(self._base_period))]
        return bool((abs(starts - orbit.coordinates[0]).max(axis=1) < tolerance).any())

    def _has_room_for(self, found: FoundOrbit) -> bool:
        """A stable cycle always has, since the stocks may settle on it."""
        on_face: list[ShootingMap] = [*self._maps.values()]
        unstable = [each for each in self.orbits if each.shooting in on_face and not each.attracts]
        return found.attracts or len(unstable) < _MOST_UNSTABLE

    def _seeds(self) -> list[FoundOrbit]:
        """The short cycles, and the stable ones and their like, shortest first.

        A cycle is followed before those of twice its period, which may be born from it.
        """
        stable = [each.orbit.period for each in self.orbits if each.attracts]
        seeds = []
        for each in sorted(self.orbits, key=lambda each: each.orbit.period):
            repeats = each.orbit.period / self._base_period
            is_ancestor = not self.has_too_many and any(p % each.orbit.period == 0 for p in stable)
            is_wanted = repeats <= _LONGEST_SEED or each.attracts or is_ancestor
            if is_wanted and repeats <= LONGEST_FOLLOWED:
                seeds.append(each)
        return seeds


def _least_period(values: Array, longest: int, tolerance: float) -> int | None:
    """The fewest rows after which all the rows of `values` repeat, if they do within `longest`."""
    earlier = values[-2::-1][: min(longest, len(values) // 2)]
    candidates = np.flatnonzero(abs(earlier - values[-1]).max(axis=1) < tolerance) + 1
    periods: list[int] = candidates.tolist()
    return next((k for k in periods if abs(values[k:] - values[:-k]).max() < tolerance), None)


def _close_returns(paths: Array, repeats: int, most: int) -> Array:
    """Midpoints of pairs of points that are `repeats` apart on the paths, nearest pairs first.

    A run that swings about an unstable cycle has that cycle between each such pair.
    """
    size = paths.shape[-1]
    before, after = paths[:, :-repeats].reshape(-1, size), paths[:, repeats:].reshape(-1, size)
    midpoints = ((before + after) / 2)[np.argsort(abs(after - before).max(axis=1))]
    _, firsts = np.unique(midpoints.round(3), axis=0, return_index=True)
    return midpoints[np.sort(firsts)[:most]]


def _periodic_points(shooting: StepMap, points: Array) -> Array:
    """The different solutions of P(x) = x to which Newton's method converges from rows of `points`.

    P is the map over the whole period, in coordinates. No step moves a coordinate by more than 1.
    A start is given up if a run from it fails, or fills or empties a population.
    """
    size = points.shape[1]
    identity = np.eye(size)
    shifts = _DIFFERENCE * np.vstack([np.zeros(size), identity])
    solutions = [np.empty((0, size))]
    for iteration in range(_ITERATIONS):
        if not len(points):
            break
        shifted = points[:, None] + shifts
        images = shooting.images(shifted.reshape(-1, size)).reshape(shifted.shape)
        is_kept = (shooting.is_empty(points) == shooting.is_empty(images[:, 0])).all(axis=1)
        is_kept &= np.isfinite(images).all(axis=(1, 2))
        points, images = points[is_kept], images[is_kept]
        jacobians = (images[:, 1:] - images[:, :1]).swapaxes(1, 2) / _DIFFERENCE
        matrices = jacobians - (1 + _REGULARISATION) * identity
        steps = np.linalg.solve(matrices, (points - images[:, 0])[..., None])[..., 0]
        lengths = abs(steps).max(axis=1, keepdims=True)
        points = points + steps / np.maximum(lengths, 1.0)
        has_converged = lengths[:, 0] < _CONVERGED
        solutions.append(points[has_converged])
        is_wandering = (lengths[:, 0] > 1) & (iteration >= _DAMPED_ITERATIONS)
        points = points[~(has_converged | is_wandering)]
    found = np.vstack(solutions)
    _, firsts = np.unique((found / _SAME_POINT).round(), axis=0, return_index=True)
    return found[firsts]
