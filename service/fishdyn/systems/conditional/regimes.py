"""The regimes of a flow whose pulses fire on a condition, as curves in one parameter.

There are two sorts. In a cycle, pulses fire again and again. At rest, the stocks stand still short
of every condition. A steady state at which a condition holds is no regime, since stocks on their
way there fire its pulse. Either sort can end where the stocks only just reach a condition, which is
known as grazing, and which a threshold reports as a discontinuity.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fishdyn.diagnostics import Diagnostics
from fishdyn.numerics.continuation import settings
from fishdyn.numerics.continuation.crossings import Crossing
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.integration.driver import Batch
from fishdyn.numerics.integration.timetable import EMPTY_TIMETABLE
from fishdyn.numerics.kernels import Array
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.conditional.firing_map import FiringMap, has_fired
from fishdyn.systems.conditional.search import FiringCycleSearch
from fishdyn.systems.orbits.extremes import lows_of
from fishdyn.systems.orbits.floquet import MULTIPLIER_ERROR, bifurcation_type, product_eigenvalues
from fishdyn.systems.orbits.periodicity import matching_conditions
from fishdyn.systems.orbits.search import FoundOrbit
from fishdyn.systems.orbits.shooting_map import STEPS_PER_RUN, Orbit, WorkBudget
from fishdyn.systems.regimes import PeriodRuns, RegimeCurve, RegimeEnd, RepeatingRegimeCurve
from fishdyn.systems.steady.curve import SteadyStateCurve
from fishdyn.systems.steady.faces import Faces
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.systems.system import System
from fishdyn.terms import Cause

_TOLERANCE = 1e-13
"""The tolerance of the runs. It is tight, since it limits a threshold's accuracy."""
_ACCURACY = 1e-10
"""The error of a regime's coordinates."""
_WORK = 4_000_000
"""The budget of one curve, in the units of a `WorkBudget`."""
_RESERVE = 0.4
"""The share of it that may be spent beyond it, to finish a step or locate a crossing."""
_SEARCH_WORK = 400_000
"""The budget of the search at one value of the parameter."""
_PAST_STALL = 1e-5
"""How far past a stall, in the parameter's coordinate, the regime must be gone to have ended."""
_NEARBY = 0.01
"""A regime within this distance there, in coordinates, is the same one."""
_SLOWEST_GROWTH = 1e-4
"""The growth exponent expected just past a bifurcation, for each period."""


def cycles_at(system: System, sizes: Array, budget: WorkBudget) -> list[FoundOrbit]:
    """The cycles with every stock present. What the search misses, the caller has to say."""
    own = WorkBudget(_SEARCH_WORK)
    search = FiringCycleSearch(replace(system, diagnostics=Diagnostics()), own, sizes)
    found = search.with_every_stock()
    budget.left -= _SEARCH_WORK - own.left
    return found


def pattern_of(found: FoundOrbit) -> tuple[int, tuple[int, ...]]:
    """A cycle's number of firings, and the stocks that are empty at its start."""
    assert isinstance(found.shooting, FiringMap)
    return found.shooting.firings, found.shooting.empty


class FiringCycleCurve(RepeatingRegimeCurve):
    """The cycles of one `pattern_of` firings, with every stock present.

    A point holds the coordinates of the state just after a firing, and then the parameter's. The
    test functions are (|m| - 1) / T, for the period T and each eigenvalue m of the map's Jacobian.
    """

    def __init__(
        self,
        system: System,
        pattern: tuple[int, tuple[int, ...]],
        parameter: str,
        sizes: Array,
        ends: Sequence[float],
        linear_scale: float,
    ) -> None:
        self._pattern, self.budget = pattern, WorkBudget(_WORK)
        every_state, (firings, empty) = np.arange(system.size), pattern
        self._shooting = FiringMap(
            system, every_state, sizes, self.budget, parameter, firings=firings, empty=empty
        )
        self._shooting.tolerance = _TOLERANCE
        self._spectra: dict[bytes, tuple[Complexes, float]] = {}
        scaling = self._shooting.scaling.with_parameter(ends[0], ends[1], linear_scale)
        super().__init__(system, parameter, scaling, ends, _ACCURACY)

    def _orbit(self, point: Array) -> Orbit:
        """It is yet to be timed."""
        return Orbit(np.zeros(1), point[None, :-1], 0.0, self.scaling.values(point)[-1])

    def linearise(self, point: Array) -> Array:
        """Once the budget is far overspent it has no value, which ends any step at once."""
        if self.budget.left < -_RESERVE * _WORK:
            return np.full((len(point) - 1, len(point) + 1), np.nan)
        orbit = self._orbit(point)
        return matching_conditions(orbit, self._shooting.linearise(orbit, self.slope(orbit.value)))

    @property
    def is_spent(self) -> bool:
        return self.budget.spent

    def renew_budget(self) -> None:
        self.budget.left = _WORK

    def solutions(self, value: float) -> list[Node]:
        if self.is_spent:
            return []
        found = cycles_at(self.system_at(value), self._shooting.sizes, self.budget)
        alike = [each for each in found if pattern_of(each) == self._pattern]
        nodes = (self.node_at(e.shooting.states(e.orbit.coordinates[0]), value) for e in alike)
        return [node for node in nodes if node]

    def _spectrum(self, node: Node) -> tuple[Complexes, float]:
        """The eigenvalues by falling modulus, and the period."""
        key = node.point.tobytes()
        if key not in self._spectra:
            orbit = self._shooting.timed(self._orbit(node.point))
            jacobians = self._shooting.linearise(orbit).by_state
            self._spectra[key] = product_eigenvalues(jacobians), orbit.period
        return self._spectra[key]

    def test_values(self, nodes: Sequence[Node]) -> Array:
        return np.array([(abs(values) - 1) / time for values, time in map(self._spectrum, nodes)])

    def certain_test_values(self, nodes: Sequence[Node]) -> Array:
        errors = np.array([[MULTIPLIER_ERROR / 10 / self._spectrum(node)[1]] for node in nodes])
        values = self.test_values(nodes)
        return np.where(abs(values) > errors, values, 0.0)

    def cause(self, crossing: Crossing) -> Cause:
        if crossing.turns:
            return "cycle_fold"
        kind = bifurcation_type(self._spectrum(crossing.node)[0][crossing.column])
        return "transcritical" if kind == "cycle_fold" else kind

    def slowest_rate(self, point: Array) -> float:
        return _SLOWEST_GROWTH / self._shooting.timed(self._orbit(point)).period

    def lows(self, nodes: Sequence[Node], names: Sequence[str]) -> Array:
        orbits = (self._shooting.timed(self._orbit(node.point)) for node in nodes)
        return np.array([lows_of(self._shooting, orbit, names) for orbit in orbits])

    def keeps_absent(self, states: Sequence[int]) -> bool:
        faces = Faces(SteadyResidual(self.system), self._shooting.sizes, np.zeros(1))
        return faces[set(range(self.system.size)) - set(states)].invariant

    def end_at_stall(self, last: Node, sign: int) -> RegimeEnd | None:
        end = _end_by_grazing(self, last, sign)
        return None if self._shooting.was_out_of_steps else end

    def at_phase_zero(self, state: Array, value: float) -> Array:
        """The states after each of the next few firings."""
        single, states = replace(self._shooting, firings=1), [state]
        inputs = self.system_at(value).inputs.copy()[None]
        for _ in range(self._shooting.firings):
            inputs[0, : len(state)] = states[-1]
            runs = single.run_inputs(self.system, inputs, np.array([[single.longest_wait(inputs)]]))
            states.append(runs.values[0, : len(state), 0])
        return np.array(states[1:])

    def one_period(self, system: System, inputs: Array) -> PeriodRuns:
        own = self.system.inputs.copy()
        own[: system.size] = inputs[0, : system.size]
        index = self.system.compiled.input_index[self.parameter]
        own[index] = inputs[0, index]
        end = self._shooting.longest_wait(own[None])
        runs = self._shooting.run_inputs(system, inputs, np.array([[end]]))
        return PeriodRuns(np.where(has_fired(runs, end), runs.times, np.nan), runs.values[..., 0])


class RestingCurve(SteadyStateCurve, RepeatingRegimeCurve):
    """The steady states at which no condition holds. They repeat after any time."""

    has_period = False

    @classmethod
    def of(
        cls, system: System, parameter: str, sizes: Array, ends: Sequence[float], scale: float
    ) -> "RestingCurve":
        residual = SteadyResidual(system, parameter)
        faces = Faces(residual, sizes, np.array([residual.value]))
        return cls(faces, faces[range(system.size)], sizes, ends, scale)

    def _is_at_rest(self, node: Node) -> bool:
        inputs = self.residual.inputs(self.points([node.point])[0])
        return not self.system.meets_a_condition(inputs[None])[0]

    def correct(
        self,
        point: Array,
        direction: Array,
        *,
        damped: bool = False,
        tolerance: float = settings.NOISE_TOLERANCE,
    ) -> Node | None:
        node = super().correct(point, direction, damped=damped, tolerance=tolerance)
        return node if node and self._is_at_rest(node) else None

    def solutions(self, value: float) -> list[Node]:
        return list(filter(self._is_at_rest, super().solutions(value)))

    def solutions_around(self, coordinates: Array) -> list[Node]:
        return list(filter(self._is_at_rest, super().solutions_around(coordinates)))

    def end_at_stall(self, last: Node, sign: int) -> RegimeEnd | None:
        return _end_by_grazing(self, last, sign) or super().end_at_stall(last, sign)

    def one_period(self, system: System, inputs: Array) -> PeriodRuns:
        """The runs last one time scale, and fire no pulse."""
        time = system.slowest_time_scale(inputs[:1])
        batch = Batch(inputs, np.array([[time]]), _TOLERANCE, STEPS_PER_RUN, quiet_until=np.inf)
        runs = system.run_batch(EMPTY_TIMETABLE, batch)
        return PeriodRuns(np.full(len(inputs), time), runs.values[..., 0])


def _end_by_grazing(curve: RegimeCurve, last: Node, sign: int) -> RegimeEnd | None:
    """The end of a regime of which nothing is left just past a stall."""
    guess = last.point + sign * _PAST_STALL * curve.along_parameter
    beyond = curve.correct(guess, curve.along_parameter, damped=True)
    if beyond and beyond.distance(last) < _NEARBY:
        return None
    return RegimeEnd(last.point, "discontinuity", _PAST_STALL)
