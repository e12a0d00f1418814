"""The search for the periodic regimes of dx/dt = f(t, x).

Guesses come from three sources in turn, which are our own heuristics. Long runs settle on the
stable regimes. Runs backwards in time settle on those that repel in every direction, but are
made only if the model has no pulse or rule. Newton's method may reach any other regime from a
constant guess: an equilibrium with time frozen, or a scattered state. Constant guesses are given
up once a neutral orbit has been found on any face.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fishdyn.diagnostics import Diagnostics
from fishdyn.numerics.kernels import Array
from fishdyn.systems.orbits.mesh import CANDIDATES_PER_SEGMENT, FEWEST_MESH_POINTS, choose_mesh
from fishdyn.systems.orbits.search import CycleSearch, FoundOrbit
from fishdyn.systems.orbits.shooting_map import Orbit, WorkBudget
from fishdyn.systems.periodic.shooting_map import FixedPeriodMap
from fishdyn.systems.sampling import GENERIC_SHARE
from fishdyn.systems.steady.faces import Face, Faces
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.systems.steady.roots import search_faces
from fishdyn.systems.system import System

_SCATTERED_STARTS = 16
"""The scattered starts on each face. About half of them also serve the other two sources."""
_PROBE_TIMES = 8
"""The times, spread over one period, at which the rates are examined."""
_SETTLING_PERIODS = 300
"""The periods that a forward run has in which to settle, before division by `change_per_period`."""
_SETTLING_STEPS = 40_000
"""The most steps of a forward run. A backward run has a quarter as many."""
_STEPS_PER_EDGE = 10
"""The steps that each edge of the timetable is assumed to cost. A run has no more periods than
`_SETTLING_STEPS` would pay for at this price."""
_BACKWARD_PERIODS = 20
"""The most periods that a backward run has in which to settle."""
_RUN_TOLERANCE = 1e-8
"""The tolerance of these runs. It can be loose, because a run gives only a guess."""
_SAME_START = 1e-3
"""Guesses whose first points agree to this, in coordinates, are taken to lead to one regime."""
_UNSETTLED_DRIFT = 1e-2
"""A run is unsettled if a coordinate changes by more than this over its last period, unless that
period leads Newton's method to a stable regime."""
_VANISHING = 20
"""A run with a coordinate of this magnitude is taken to be losing a stock or diverging, and not to
be unsettled."""

_CANDIDATES = CANDIDATES_PER_SEGMENT * FEWEST_MESH_POINTS
_PHASES = np.arange(_CANDIDATES) / _CANDIDATES


class TriedGuesses:
    """The first points of the guesses that Newton's method has been given."""

    def __init__(self, size: int) -> None:
        self._starts = np.empty((0, size))

    def admit(self, path: Array) -> bool:
        """Records a guess, as rows of coordinates, if it is finite and new. Says whether it was."""
        if not np.isfinite(path).all():
            return False
        if (abs(self._starts - path[0]).max(axis=1) < _SAME_START).any():
            return False
        self._starts = np.vstack([self._starts, path[0]])
        return True


class PeriodicRegimeSearch(CycleSearch[FixedPeriodMap]):
    """Finds the regimes that repeat after exactly one `period`."""

    fewest_states = 1

    def __init__(self, system: System, budget: WorkBudget, sizes: Array, period: float) -> None:
        self.period = period
        self._probe_times = period * (np.arange(_PROBE_TIMES) + GENERIC_SHARE) / _PROBE_TIMES
        super().__init__(system, budget, sizes, self._probe_times)

    def _search_face(self, face: Face) -> None:
        shooting = FixedPeriodMap(
            self.system, face.present, self.sizes, self.budget, period=self.period
        )
        starts = self._scattered_starts(face, _SCATTERED_STARTS)
        affordable = _SETTLING_STEPS // (_STEPS_PER_EDGE * len(shooting.timetable.ends))
        periods = min(round(_SETTLING_PERIODS / shooting.change_per_period), affordable)
        tried = TriedGuesses(len(face.present))
        self._try_forward_runs(shooting, starts, periods, tried)
        half = _SCATTERED_STARTS // 2
        if self.system.is_reversible:
            for path in self._backward_paths(shooting, starts[:half], periods):
                if tried.admit(path):
                    self._try_path(shooting, path)
        for state in np.vstack([*self._frozen_equilibria(face, shooting), starts[: half + 1]]):
            constant = np.tile(shooting.coordinates(state), (_CANDIDATES, 1))
            if np.isfinite(constant).all() and not (self.budget.spent or self.has_neutral_orbits):
                self._try_path(shooting, constant)

    def _try_path(self, shooting: FixedPeriodMap, path: Array) -> FoundOrbit | None:
        """Tries the guess that has these coordinates at `_PHASES`."""
        return self._try(shooting, choose_mesh(shooting, Orbit(_PHASES, path, self.period)))

    def _try_forward_runs(
        self, shooting: FixedPeriodMap, starts: Array, periods: int, tried: TriedGuesses
    ) -> None:
        """Tries one period of each run, after it has had `periods` in which to settle."""
        times = self.period * (periods + np.append(_PHASES, 1.0))
        runs = self.system.runs(starts, times, _RUN_TOLERANCE, _SETTLING_STEPS)
        self.budget.left -= runs.steps
        touching_zero = replace(shooting, touches_zero=True)
        for number, values in enumerate(runs.values[:, shooting.present]):
            # A stock that is emptied and restocked within the period has no logarithm.
            is_emptied = (runs[number].extinctions[:, 1] > times[0]).any()
            suitable = touching_zero if is_emptied and values.max(axis=1).all() else shooting
            path = suitable.scaling.coordinates(values.T)
            if tried.admit(path):
                found = self._try_path(suitable, path[:-1])
                is_attracted = found is not None and found.attracts
                drifts = abs(path[-1] - path[0]).max() > _UNSETTLED_DRIFT
                if drifts and abs(path).max() < _VANISHING and not is_attracted:
                    self.has_unsettled_runs = True

    def _backward_paths(self, shooting: FixedPeriodMap, starts: Array, periods: int) -> Array:
        """The last period of backward runs, in forward time: (runs, phases, present).

        Two more runs start from a hundredth of the first two `starts`. The system must be
        reversible.
        """
        times = self.period * (min(periods, _BACKWARD_PERIODS) + 1 - _PHASES[::-1])
        starts = np.vstack([starts, starts[:2] / 100])
        runs = self.system.reversed().runs(starts, times, _RUN_TOLERANCE, _SETTLING_STEPS // 4)
        self.budget.left -= runs.steps
        return shooting.coordinates(runs.values[:, :, ::-1].transpose(0, 2, 1))

    def _frozen_equilibria(self, face: Face, shooting: FixedPeriodMap) -> Iterator[Array]:
        """The equilibria with each schedule at its mean, and time stopped at a few moments.

        This frozen model is only a source of guesses, and is not the user's. A warning about it
        would mislead, so it has a `Diagnostics` of its own, which nobody reads.
        """
        timetable, names = shooting.timetable, self.system.model.schedules
        shares = np.diff(np.append(timetable.ends[:-1], self.period), prepend=0) / self.period
        unscheduled = [self.system.parameters[name] for name in names]
        means = shares @ np.where(np.isnan(timetable.values), unscheduled, timetable.values)
        averaged = self.system.with_parameters(dict(zip(names, means, strict=True)))
        residual = SteadyResidual(replace(averaged, diagnostics=Diagnostics()))
        times = self._probe_times
        faces = Faces(residual, self.sizes, times)
        for time in times[::2] if "t" in self.system.compiled.drivers else times[:1]:
            for root in search_faces(faces, [faces[face.key]], time, self.sizes):
                yield root.point[:-1]

    def _is_in_phase(self, known: Orbit, orbit: Orbit, tolerance: float) -> bool:
        """Two regimes with the same extremes are one only if their states at t = 0 agree too."""
        return bool(abs(known.coordinates[0] - orbit.coordinates[0]).max() < tolerance)
