"""The periodic regimes of a model that varies in time, as a curve in one parameter.

The stroboscopic map P takes the state at the start of a period to the state one period later. A
regime is a solution of P(x) - x = 0, and its Floquet multipliers are the eigenvalues of the
Jacobian of P. This is single shooting, which suffices since only stable regimes are followed far.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.errors import StepBudgetError
from fishdyn.numerics.continuation import settings
from fishdyn.numerics.continuation.crossings import Crossing
from fishdyn.numerics.continuation.curve import NewtonStep, Node
from fishdyn.numerics.integration.driver import Batch, Solution
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array, Flags
from fishdyn.numerics.spectra import Complexes, eigenvalues
from fishdyn.systems.orbits.extremes import lows_of
from fishdyn.systems.orbits.floquet import bifurcation_type
from fishdyn.systems.orbits.shooting_map import STEPS_PER_RUN, Orbit, WorkBudget
from fishdyn.systems.periodic.search import TriedGuesses
from fishdyn.systems.periodic.stroboscopic_map import (
    StroboscopicMap,
    after_reviews,
    without_idle_caps,
)
from fishdyn.systems.regimes import PeriodRuns, RegimeEnd, RepeatingRegimeCurve
from fishdyn.systems.sampling import scatter
from fishdyn.systems.system import System
from fishdyn.terms import Cause

_TOLERANCE = 1e-13
"""The tolerance of the runs that give P. It is tight, since it limits a threshold's accuracy."""
_ACCURACY = 1e-10
"""The error of a regime's coordinates. It is larger if very little changes in a period."""
_TEST_ERROR = 3e-8
"""The error of a test function, as a share of the shooting map's `change_per_period`."""
_LEAST_CHANGE = 1e-4
"""That error shrinks no further with a smaller change in a period than this."""
_STALL_STEP = 1e-6
"""How far past a stall, in the parameter's coordinate, the regime is looked for again. It is more
if the curve is less accurate."""
_STEEPEST_RESTART = 100
"""The regime there is the same one if no coordinate has moved this many times as far."""
_WORK = 3_000_000
"""The budget of one curve, in the units of a `WorkBudget`. It takes about a second."""
_LEAST_RUNS = 2_000
"""A large model's budget is raised to pay for this many runs over a period for each coordinate."""
_RESERVE = 0.4
"""The share of the budget that may be spent beyond it, to finish a step or locate a crossing."""
_SLOWEST_GROWTH = 1e-4
"""The growth exponent expected just past a bifurcation, as a share of the change in a period."""
_STARTS = 16
"""The scattered states from which the regimes at one value of the parameter are sought."""
_FEWEST_STARTS = 4
"""There are fewer, down to this, if one period of them all would exceed `_START_SEGMENTS`."""
_START_SEGMENTS = 3_000
"""A number of segments of the timetable. It leaves weekly landings all their starts."""
_SETTLING_PERIODS = 30
"""The periods for which each is run, to bring it within reach of Newton's method. They are divided
by the shooting map's `change_per_period`, so that a slow stock has longer."""
_SETTLING_SEGMENTS = 1_000
"""Such a run has fewer periods if they would hold more segments of the timetable than this."""
_SETTLING_STEPS = 100_000
"""The most steps of such a run. A model whose first period needs more is refused."""
_SETTLING_TOLERANCE = 1e-7
"""The tolerance of such a run. It can be loose, because the run gives only a guess."""
_SAME_REGIME = 1e-6
"""Two regimes are one if their coordinates agree to this."""
_MOST_SETBACKS = 4
"""A guess is given up after this many Newton corrections that are no shorter than an earlier one.
Where no regime is near, the iteration wanders, or walks a dying stock down for ever."""
_CONVERGING = 1e-4
"""After a correction this short, a guess is no longer given up."""
_CAPTURE_SHARE = 0.1
"""A correction that ends within this share of its length from a known regime is bound for it."""
_LONGEST_CAPTURE = 0.3
"""A longer correction may end there by chance."""
_ABSENCE_PROBES = 16
"""The states and times at which absent stocks are checked to have no rate of change."""
_SURVIVAL_BRACKET = 1e-4
"""How far past a stall, in the parameter's coordinate, the end of the regime is sought by runs."""
_SURVIVAL_SEGMENTS = 400
"""The length of such a run, in segments of the timetable. It is at least two periods."""
_SURVIVAL_TOLERANCE = 1e-12
"""The tolerance of such a run. It is tight, because the bisection rests on it."""
_SURVIVAL_STEPS = 1_000_000
"""The most steps of such a run."""


class _Spectrum(NamedTuple):
    """A regime's Floquet multipliers by falling modulus, and the error of their moduli."""

    multipliers: Complexes
    error: float


class PeriodicRegimeCurve(RepeatingRegimeCurve):
    """The curve of the fixed points of the stroboscopic map, with every stock present.

    A point holds the coordinates of the state at the start of a period, and then the parameter's.
    The test functions are |m| - 1 for each multiplier m, by falling modulus. Near zero they are
    about log |m|, the real parts of the growth exponents per period.

    All its runs are charged to one budget. See `RegimeCurve.is_spent`.
    """

    def __init__(
        self,
        system: System,
        period: float,
        parameter: str,
        sizes: Array,
        ends: Sequence[float],
        linear_scale: float,
    ) -> None:
        self.period = period
        present = np.arange(system.size)
        self.budget = WorkBudget(0.0)
        self._shooting = StroboscopicMap(
            without_idle_caps(system, period),
            present,
            sizes,
            self.budget,
            parameter,
            tolerance=_TOLERANCE,
            period=period,
        )
        steps = _LEAST_RUNS * (system.size + 1) * self._shooting.steps_per_period
        self.budget.left = self._allowance = max(_WORK, self._shooting.cost(steps))
        self._reserve = _RESERVE * self.budget.left
        self._spectra: dict[bytes, _Spectrum] = {}
        self._lows: dict[tuple[bytes, tuple[str, ...]], Array] = {}
        scaling = self._shooting.scaling.with_parameter(ends[0], ends[1], linear_scale)
        accuracy = max(_ACCURACY, _TOLERANCE / self._shooting.change_per_period)
        super().__init__(system, parameter, scaling, ends, accuracy)

    def _orbit(self, point: Array) -> Orbit:
        orbit = Orbit(np.zeros(1), point[None, :-1], self.period, self.scaling.values(point)[-1])
        return self._shooting.timed(orbit)

    def one_period(self, system: System, inputs: Array) -> PeriodRuns:
        values = inputs[:, system.compiled.input_index[self.parameter]]
        whole = Orbit(np.zeros(1), np.empty((1, 0)), self.period)
        ends = self._shooting.segment_ends(whole, values).T.copy()
        runs = self._shooting.run_model(system, Batch(inputs, ends, _TOLERANCE, STEPS_PER_RUN))
        return PeriodRuns(ends[:, 0], runs.values[..., 0])

    def at_phase_zero(self, state: Array, value: float) -> Array:
        origin = self._shooting.clock(value).origin
        if not origin > 0:
            return state[None]
        run = self.system_at(value).run(state, np.array([origin]), _TOLERANCE, STEPS_PER_RUN)
        return run.values[: len(state)].T

    def linearise(self, point: Array) -> Array:
        orbit = self._orbit(point)
        jacobian = self._shooting.jacobian(orbit, self.slope(orbit.value))
        return np.ascontiguousarray(np.column_stack([jacobian.slopes, jacobian.residual]))

    def newton_step(self, point: Array, direction: Array) -> NewtonStep:
        """The length of the correction is in the map's `units`.

        Otherwise a first correction that only mends a small quota would seem shorter than the next.
        """
        corrected, length, tangent, orientation = super().newton_step(point, direction)
        if len(self.system.reviewed_states) and math.isfinite(length):
            units = np.maximum(self._shooting.units(point), self._shooting.units(corrected))
            length = math.hypot(*((corrected - point) / units).tolist())
        return corrected, length, tangent, orientation

    @property
    def is_spent(self) -> bool:
        return self.budget.spent

    def renew_budget(self) -> None:
        self.budget.left = self._allowance

    def correct(
        self,
        point: Array,
        direction: Array,
        *,
        damped: bool = False,
        tolerance: float = settings.NOISE_TOLERANCE,
    ) -> Node | None:
        """As `Curve.correct`, but a step along the curve fails once the reserve is spent too."""
        if self.budget.left < -self._reserve and not damped:
            return None
        return super().correct(point, direction, damped=damped, tolerance=tolerance)

    def _spectrum(self, node: Node) -> _Spectrum:
        """It is kept, since every node is asked about several times."""
        key = node.point.tobytes()
        if key not in self._spectra:
            jacobian = self._shooting.jacobian(self._orbit(node.point))
            multipliers = 1 + eigenvalues(jacobian.slopes[None])[0]
            error = _TEST_ERROR * max(self._shooting.change_per_period, _LEAST_CHANGE)
            error = max(error, jacobian.noise)
            self._spectra[key] = _Spectrum(multipliers[np.argsort(-abs(multipliers))], error)
        return self._spectra[key]

    def test_values(self, nodes: Sequence[Node]) -> Array:
        return np.array([abs(self._spectrum(node).multipliers) - 1 for node in nodes])

    def certain_test_values(self, nodes: Sequence[Node]) -> Array:
        values = self.test_values(nodes)
        errors = np.array([[self._spectrum(node).error] for node in nodes])
        return np.where(abs(values) > errors, values, 0.0)

    def cause(self, crossing: Crossing) -> Cause:
        """A fold wherever the curve turns back. Elsewhere a multiplier of 1 is transcritical."""
        if crossing.turns:
            return "cycle_fold"
        nodes = crossing.node, crossing.before, crossing.after
        kind = bifurcation_type(
            *(self._spectrum(each).multipliers[crossing.column] for each in nodes)
        )
        return "transcritical" if kind == "cycle_fold" else kind

    def _settling_runs(self, value: float) -> list[Solution]:
        """Runs from `initial` and scattered states, sampled after one period and after many."""
        system = self.system_at(value)
        origin, period, timetable = self._shooting.clock(value)
        if timetable is None:
            return []
        segments = len(timetable.ends)
        count = min(max(_START_SEGMENTS // segments, _FEWEST_STARTS), _STARTS)
        starts = scatter(_STARTS, 2 * system.typical_sizes(), system.populations)
        if count < _STARTS:  # Those that are kept still range from the smallest to the largest.
            by_size = np.argsort(np.log(starts[:, system.populations]).sum(axis=1))
            starts = starts[by_size[np.linspace(0, _STARTS - 1, count).astype(int)]]
        wanted = round(_SETTLING_PERIODS / self._shooting.change_per_period)
        periods = min(max(_SETTLING_SEGMENTS // segments, 2), wanted)
        times = origin + period * np.array([1.0, periods])
        # A cap can make scattered runs swing, and so hide a regime that is stable.
        uncapped = self._shooting.system.with_parameters({self.parameter: value})
        starts = after_reviews(uncapped, starts)
        batch = uncapped.runs(starts, times, _SETTLING_TOLERANCE, _SETTLING_STEPS)
        runs = [batch[number] for number in range(len(starts))]
        if system.has_initial:
            (initial,) = after_reviews(system, system.initial_state()[None])
            runs.insert(0, system.run(initial, times, _SETTLING_TOLERANCE, _SETTLING_STEPS))
        self.budget.left -= self._shooting.cost(sum(run.steps for run in runs))
        return runs

    def solutions(self, value: float) -> list[Node]:
        """Runs from scattered states, and applies Newton's method to where each run ends.

        If the run or Newton's method fails, the state after one period is tried. A run that ends
        with a stock at zero, or at a state that has been tried already, is passed over.
        """
        if self.is_spent:
            return []
        tried = TriedGuesses(self.system.size)
        found: list[Node] = []
        for run in self._settling_runs(value):
            if (
                run.outcome == Outcome.BUDGET
                and run.time < self.period
                and not self._shooting.moves
            ):
                raise StepBudgetError(
                    f"One period of the seasons together, {self.period:g}, takes over "
                    f"{_SETTLING_STEPS} steps. Round their periods so that they repeat sooner."
                )
            early, late = run.values[: self.system.size].T
            for state in (late, early) if run.outcome == Outcome.FINISHED else (early,):
                guess = self.scaling.coordinates(np.append(state, value))
                if self.is_spent or not tried.admit(guess[None, :-1]):
                    break
                if node := self._regime_from(guess, found):
                    if all(abs(node.point - each.point).max() > _SAME_REGIME for each in found):
                        found.append(node)
                    break
        return found

    def _regime_from(self, point: Array, known: Sequence[Node]) -> Node | None:
        """As `node_at`, but it gives up early, and stops once it is plainly at a `known` regime."""
        shortest, setbacks = math.inf, 0
        for _ in range(settings.MAX_DAMPED_ITERATIONS):
            corrected, length, _, _ = self.newton_step(point, self.along_parameter)
            if length < _CONVERGING:
                return self.correct(corrected, self.along_parameter, damped=True)
            reach = _CAPTURE_SHARE * length if length < _LONGEST_CAPTURE else 0.0
            for node in known:
                if math.dist(node.point, corrected) < reach:
                    return node
            setbacks += length >= shortest
            if math.isnan(length) or setbacks == _MOST_SETBACKS:
                break
            shortest = min(shortest, length)
            point = point + (corrected - point) / max(length, 1.0)
        return None

    def slowest_rate(self, point: Array) -> float:
        return _SLOWEST_GROWTH * self._shooting.change_per_period

    def lows(self, nodes: Sequence[Node], names: Sequence[str]) -> Array:
        keys = [(node.point.tobytes(), tuple(names)) for node in nodes]
        for key, node in zip(keys, nodes, strict=True):
            if key not in self._lows:
                self._lows[key] = lows_of(self._shooting, self._orbit(node.point), names)
        return np.array([self._lows[key] for key in keys])

    def absent_with(self, states: Sequence[int]) -> list[int]:
        """Adds the stages that start the period empty, and that only absent states would refill."""
        stages = np.flatnonzero(self._shooting.starts_empty).tolist()
        while True:
            absent = sorted({*states, *stages})
            refilled = self._changes_without(absent)
            if not refilled[stages].any():
                return absent
            stages = [stage for stage in stages if not refilled[stage]]

    def keeps_absent(self, states: Sequence[int]) -> bool:
        return not self._changes_without(states)[list(states)].any()

    def _changes_without(self, absent: Sequence[int]) -> Flags:
        """Whether each state has a rate, or a pulse adds to it, while these states are zero.

        It is probed at times all through the period. The 0.3 keeps those times off round shares of
        the period, where a seasonal term may be zero. Reviewed rules have seen the absence.
        """
        system = self._shooting.system
        times: Array = np.arange(float(_ABSENCE_PROBES)) * (self.period / (_ABSENCE_PROBES + 0.3))
        others = scatter(_ABSENCE_PROBES, self._shooting.sizes, system.populations)
        points = np.column_stack([others, system.step_times(times)])
        points[:, absent] = 0.0
        points = after_reviews(system, points)
        has_rate = np.asarray((abs(system.rates_at(points)) > 0).any(axis=0))
        return has_rate | system.restocked(np.arange(system.size + 1), points)

    def beyond_stall(self, last: Node, sign: int) -> Node | None:
        """The step around a corner is too short to succeed where little changes in a period."""
        step = max(_STALL_STEP, self.slack)
        guess = last.point + sign * step * self.along_parameter
        node = self.correct(guess, self.along_parameter, damped=True)
        is_near = node and abs(node.point - last.point).max() < _STEEPEST_RESTART * step
        return node if node and is_near and self.in_range(node) else None

    def end_at_stall(self, last: Node, sign: int) -> RegimeEnd | None:
        return (
            self._survival_limit(last, sign)
            or super().end_at_stall(last, sign)
            or self._fold_at_corner(last, sign)
        )

    def _fold_at_corner(self, last: Node, sign: int) -> RegimeEnd | None:
        """The end of a regime that meets an unstable one at a corner too sharp to step around.

        There is then no regime just beyond the stall, and an unstable one close by just behind it.
        """
        if self.beyond_stall(last, sign):
            return None
        step = max(_STALL_STEP, self.slack)
        guess = last.point + _STEEPEST_RESTART * step * last.tangent
        guess[-1] = last.point[-1] - sign * step
        other = self.correct(guess, self.along_parameter, damped=True)
        if other is None or abs(other.point - last.point).max() > _STEEPEST_RESTART * step:
            return None
        is_unstable = self.certain_test_values([other])[0, 0] > 0
        return RegimeEnd(last.point, "cycle_fold", step) if is_unstable else None

    def _survival_limit(self, last: Node, sign: int) -> RegimeEnd | None:
        """The end of a regime whose low point comes too near zero for Newton's method.

        The stroboscopic map then contracts so strongly that a short run shows whether the stocks
        survive, so the end is found by bisection on runs. To survive is to have no extinction, even
        in a run that fails. The result is None unless the stocks survive just before `last` and
        are lost just beyond it, in the direction `sign` of the parameter.
        """
        if self._shooting.moves:
            return None
        state = self.scaling.values(last.point)[:-1]
        periods = max(_SURVIVAL_SEGMENTS // len(self._shooting.timetable.ends), 2)
        end = np.array([self.period * periods])

        def extinctions(coordinate: float) -> int:
            system = self.system_at(self.value(coordinate))
            run = system.run(state, end, _SURVIVAL_TOLERANCE, _SURVIVAL_STEPS)
            return int(np.count_nonzero(~self._shooting.emptied[run.extinctions[:, 0].astype(int)]))

        safe = last.point[-1] - sign * _STALL_STEP
        fatal = safe + sign * _SURVIVAL_BRACKET
        extinctions_beyond = extinctions(fatal)
        if extinctions(safe) or not extinctions_beyond:
            return None
        while abs(fatal - safe) > self.accuracy:
            middle = (safe + fatal) / 2
            if extinctions(middle):
                fatal = middle
            else:
                safe = middle
        # A stock that dies out again and again is being restocked: its regime goes on through zero.
        cause: Cause = "boundary" if extinctions_beyond > self.system.size else "cycle_fold"
        return RegimeEnd(np.append(last.point[:-1], safe), cause, abs(safe - last.point[-1]))
