"""The search for the cycles of a flow whose pulses fire on a condition, and at no set times.

Runs from scattered states settle on the stable cycles, and the states after their last firings show
how many firings a cycle has. Newton's method may reach an unstable cycle from the state after a
run's first firing. Both are our own heuristics.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.integration.driver import Batch
from fishdyn.numerics.kernels import Array
from fishdyn.systems.conditional.firing_map import FiringMap, has_fired
from fishdyn.systems.orbits.search import CycleSearch, FoundOrbit
from fishdyn.systems.orbits.shooting_map import Orbit, WorkBudget
from fishdyn.systems.steady.faces import Face
from fishdyn.systems.system import System

_SCATTERED_STARTS = 12
_SETTLING_FIRINGS = 60
"""The firings that a run has in which to settle."""
_MOST_FIRINGS = 12
"""A cycle with more instants of firing than this is not found."""
_RUN_STEPS = 20_000
"""The most steps of one stretch of such a run."""
_RUN_TOLERANCE = 1e-8
"""It can be loose, because a run gives only a guess."""
_RETURNED = 0.02
"""A run has all but repeated when its coordinates after two firings agree to this."""
_KNOWN = 1e-3
"""A guess this near a known cycle, in coordinates, is taken to lead to it."""
_SAME_STATE = 1e-6
"""A cycle that comes this near its mesh point at an earlier firing is a shorter one, repeated."""
_VANISHING = 20
"""A run with a coordinate of this size is losing a stock or diverging, and is not unsettled."""
_PHASES = np.arange(32) / 32


class _Firings(NamedTuple):
    """Where some runs are just after a firing. A run that fires no more has a row of NaN."""

    states: Array
    pulses: Array
    """How many pulses each run fired on the way there."""


class FiringCycleSearch(CycleSearch[FiringMap]):
    """Finds the cycles in which some pulse fires."""

    fewest_states = 1

    def __init__(self, system: System, budget: WorkBudget, sizes: Array) -> None:
        super().__init__(system, budget, sizes, probe_times=np.zeros(1))
        self._maps: dict[tuple[frozenset[int], int, tuple[int, ...]], FiringMap] = {}
        self.has_idle_runs = False
        """Whether some run with every stock present stopped firing, short of every condition."""

    def with_every_stock(self) -> list[FoundOrbit]:
        """Searches only the largest face. A cycle that the run from `initial` reaches is first."""
        self._search_face(self.faces[range(self.system.size)])
        return self.orbits

    def _search_face(self, face: Face) -> None:
        starts = self._scattered_starts(face, _SCATTERED_STARTS)
        first = self._fire(face, starts, 1, is_new=True)
        late = [self._fire(face, first.states, _SETTLING_FIRINGS)]
        for _ in range(_MOST_FIRINGS):
            late.append(self._fire(face, late[-1].states, 1))
        states = np.stack([each.states for each in late], axis=1)
        pulses = np.stack([each.pulses for each in late], axis=1)
        for run in np.flatnonzero(np.isfinite(states).all(axis=(1, 2))):
            self._try_settled_run(face, states[run], pulses[run])
        for state in first.states[np.isfinite(first.states).all(axis=1)]:
            self._try_state(face, state, 1)

    def _fire(self, face: Face, states: Array, firings: int, *, is_new: bool = False) -> _Firings:
        """Takes runs through so many firings. A new run fires at once if a condition holds."""
        system, after = self.system, _Firings(np.full_like(states, np.nan), np.zeros(len(states)))
        (rows,) = np.nonzero(np.isfinite(states).all(axis=1))
        if not len(rows):
            return after
        inputs = np.tile(system.inputs, (len(rows), 1))
        inputs[:, : system.size] = states[rows]
        end = self._map(face, firings, ()).longest_wait(inputs)
        batch = Batch(inputs, np.array([[end]]), _RUN_TOLERANCE, _RUN_STEPS, opening=True)
        timetable = system.timetable(0.0, end, system.recurring_events if is_new else [])
        runs = system.run_batch(timetable, batch._replace(lists_firings=True, last_firing=firings))
        self.budget.left -= runs.steps
        fired = has_fired(runs, end)
        after.states[rows[fired]] = runs.values[fired, : system.size, 0]
        after.pulses[rows] = np.bincount(runs.firings[:, 0].astype(int), minlength=len(rows))
        if not len(face.absent):
            inputs[:, : system.size] = runs.values[:, : system.size, 0]
            self.has_idle_runs |= not system.meets_a_condition(inputs[~fired]).all()
        return after

    def _try_settled_run(self, face: Face, states: Array, pulses: Array) -> None:
        """Tries the returns of a run, shortest first, until one is a cycle that attracts it."""
        coordinates = np.arcsinh(states / self.sizes)
        in_logarithms = self.system.populations & (states > 0)
        coordinates[in_logarithms] = np.log(states / self.sizes)[in_logarithms]
        distances = abs(coordinates[::-1] - coordinates[-1]).max(axis=1)
        for firings in [k for k in range(1, len(states)) if distances[k] < _RETURNED] or [1]:
            # A cycle begins where most pulses fire, as a pond's does when it is restocked.
            origin = min(range(-firings, 0), key=lambda k: (-pulses[k], *states[k].tolist()))
            found = self._try_state(face, states[origin], firings)
            if found and found.attracts:
                return
        self.has_unsettled_runs |= bool(abs(coordinates).max() < _VANISHING)

    def _try_state(self, face: Face, state: Array, firings: int) -> FoundOrbit | None:
        is_zero = (state == 0) & self.system.populations
        shooting = self._map(face, firings, tuple(i for i in face.present.tolist() if is_zero[i]))
        coordinates = shooting.coordinates(state)[None]
        if self.budget.spent or not np.isfinite(coordinates).all():
            return None
        for known in self._found_by(shooting):
            if abs(known.orbit.coordinates - coordinates).max() < _KNOWN:
                return known
        return self._try(shooting, shooting.timed(Orbit(np.zeros(1), coordinates, 0.0)))

    def _map(self, face: Face, firings: int, empty: tuple[int, ...]) -> FiringMap:
        key = face.key, firings, empty
        if key not in self._maps:
            self._maps[key] = FiringMap(
                self.system, face.present, self.sizes, self.budget, firings=firings, empty=empty
            )
        return self._maps[key]

    def _solve(self, shooting: FiringMap, guess: Orbit) -> Orbit | None:
        """Leaves out a shorter cycle that is repeated, and one that belongs to a smaller face."""
        orbit = super()._solve(shooting, guess)
        if (
            orbit is None
            or not shooting.sample(orbit, _PHASES)[:, shooting.empty].any(axis=0).all()
        ):
            return None
        earlier = _earlier_states(shooting, orbit)
        repeats = any(abs(each - orbit.coordinates).max() < _SAME_STATE for each in earlier)
        return None if repeats else orbit


def _earlier_states(shooting: FiringMap, orbit: Orbit) -> Iterator[Array]:
    """The coordinates after each firing of a cycle but the last."""
    for firings in range(1, shooting.firings):
        shorter = replace(shooting, firings=firings)
        ends = np.array([[2 * orbit.period]])
        runs = shorter.run(shooting.states(orbit.coordinates), np.zeros(1), ends, orbit.value)
        yield shooting.coordinates(runs.values[:, : shooting.system.size, 0])
