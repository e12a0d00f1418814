"""The contract by which a kind of model lets its regimes be followed in one parameter.

A *regime* is what the stocks settle into: a steady state, or a state that repeats with the seasons.
`System.regime_curve` returns a subclass of `RegimeCurve`, on which `numerics.continuation` does the
pseudo-arclength continuation, and `dynamics.persistence` looks for where a regime is lost.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from fishdyn.numerics.continuation.crossings import Crossing
from fishdyn.numerics.continuation.curve import Curve, Node
from fishdyn.numerics.continuation.scaling import Scaling
from fishdyn.numerics.intervals.arithmetic import enclose_many
from fishdyn.numerics.kernels import Array, Flags
from fishdyn.systems.system import System
from fishdyn.terms import Cause

_LANDMARK_GRID = 400
"""The points across the parameter's range at which each landmark term's sign is taken. Two zeros of
one term between neighbouring points are missed."""
_LANDMARK_BISECTIONS = 30
"""The halvings that locate a landmark, to a billionth of the spacing of that grid."""
_JUMP_PROBE = 1e-8
"""How far past a stalled node, in coordinates, the curve is probed for a jump."""
_SMALLEST_JUMP = 1e-7
"""The shortest Newton correction at that probe which counts as a jump. A continuous curve is off by
no more than about the probe's own length, even at a corner."""
_JUMP_AGREEMENT = 0.1
"""Past a jump, the corrections at that probe and at one twice as far agree to this share. Past a
corner the second is about twice the first."""
_JUMP_UNCERTAINTY = 1e-9
"""The uncertainty given to the parameter's coordinate where a regime ends at a jump."""


class RegimeEnd(NamedTuple):
    """The end of a regime at a point where no test function changes sign."""

    point: Array
    """In the curve's coordinates."""
    cause: Cause
    uncertainty: float
    """The error of the parameter's coordinate, beyond the curve's accuracy."""


class RegimeCurve(Curve):
    """The regimes of a system as a curve in the states and one parameter, with their stability.

    A point of the curve holds the coordinates of one state of the regime, and then the parameter's.
    `scaling` converts between values and coordinates. A *node* is a computed point with its
    tangent. `ends` is the parameter's range, and `accuracy` is the error to which the kind can
    solve for a point's coordinates.

    A kind must give `linearise`, the equations of a regime as `Curve` describes them, and the
    abstract members below. It may also override those that follow them and have a default.
    """

    def __init__(
        self,
        system: System,
        parameter: str,
        scaling: Scaling,
        ends: Sequence[float],
        accuracy: float,
    ) -> None:
        super().__init__(scaling, [ends], accuracy)
        self.system = system
        self.parameter = parameter
        self.landmarks = self._find_landmarks()

    @abstractmethod
    def solutions(self, value: float) -> list[Node]:
        """Finds the regimes at one value of the parameter, with no starting guess.

        The search is meant to find every stable regime, and may return unstable ones too. Each
        tangent points towards higher values.
        """

    @abstractmethod
    def test_values(self, nodes: Sequence[Node]) -> Array:
        """The test functions of stability, with shape (nodes, tests).

        Each is the real part of a growth exponent, or has its sign and is about as large near
        zero. They are continuous wherever the equations are smooth, and come largest first, so that
        a regime is stable where the first is negative. Their unit of time is the system's
        `forcing_period` if it has one, and else the model's own.
        """

    @abstractmethod
    def certain_test_values(self, nodes: Sequence[Node]) -> Array:
        """The same as `test_values`, but exactly 0 wherever the error leaves the sign in doubt."""

    @abstractmethod
    def cause(self, crossing: Crossing) -> Cause:
        """Names the bifurcation at which the test function in `crossing.column` changes sign."""

    @abstractmethod
    def slowest_rate(self, point: Array) -> float:
        """Estimates how slowly a run may move just past a bifurcation at `point`.

        It is a positive rate in the units of the test functions. It sets the length of a run where
        the largest growth exponent cannot, because that is zero.
        """

    @abstractmethod
    def lows(self, nodes: Sequence[Node], names: Sequence[str]) -> Array:
        """The lowest value of these states and definitions in each regime: (nodes, names)."""

    @abstractmethod
    def keeps_absent(self, states: Sequence[int]) -> bool:
        """Whether these states stay at zero once they are all there.

        If so, a regime in which they fade to zero meets one without them, in a transcritical
        bifurcation. If not, it ends at the boundary.
        """

    def solutions_around(self, coordinates: Array) -> list[Node]:
        """Finds regimes at any values of the parameter, starting from these coordinates of it.

        This can find a short branch that lies between the values given to `solutions`. A kind for
        which it would cost too much keeps this default, which finds none.
        """
        return []

    def at_phase_zero(self, state: Array, value: float) -> Array:
        """Rows of states to compare with a point's, from the state at the end of a long run.

        Such a run ends at a whole number of periods of any seasons. A kind whose points stand for
        another moment runs on to that, and gives several rows if it cannot tell which is meant.
        """
        return state[None]

    def absent_with(self, states: Sequence[int]) -> list[int]:
        """These states, and any others that vanish with them although no coordinate shows it."""
        return list(states)

    @property
    def is_spent(self) -> bool:
        """Whether the kind's budget of work is spent. Searches must then end, and say so."""
        return False

    def beyond_stall(self, last: Node, sign: int) -> Node | None:
        """The same regime just past a stall at `last`, if the kind can show that it goes on."""
        return None

    def end_at_stall(self, last: Node, sign: int) -> RegimeEnd | None:
        """Where and why the regime ends, if that is why continuation stalled at `last`.

        `sign` is 1 if the parameter was rising and -1 if it was falling. The default knows only the
        jump that `at_jump` detects. A kind adds any other way in which its regimes can end.
        """
        if self.at_jump(last):
            return RegimeEnd(last.point, "discontinuity", _JUMP_UNCERTAINTY)
        return None

    def system_at(self, value: float) -> System:
        return self.system.with_parameters({self.parameter: value})

    def node_at(self, state: Array, value: float) -> Node | None:
        """The regime that damped Newton's method reaches from `state`, with the parameter fixed."""
        point = self.scaling.coordinates(np.concatenate([state, [value]]))
        return self.correct(point, self.along_parameter, damped=True)

    def at_jump(self, node: Node) -> bool:
        """Whether continuation stalled at `node` because the equations jump there.

        They can jump only by the Heaviside function, which a model calls `step`. The test is our
        own heuristic. Past a jump, Newton's correction is about as long a short way along the
        tangent as it is twice as far along. A correction that has no value also counts as a jump.
        """
        if not self.system.compiled.graph.switches:
            return False
        near, far = (
            self.newton_step(node.point + distance * node.tangent, node.tangent)[1]
            for distance in (_JUMP_PROBE, 2 * _JUMP_PROBE)
        )
        return not (near < _SMALLEST_JUMP or abs(far - near) > _JUMP_AGREEMENT * near)

    def _find_landmarks(self) -> list[float]:
        """The parameter's coordinates at which a term in the parameter alone changes sign.

        An example is m - 120 in exp(-(m - 120)^2). Steps of continuation end at each landmark, so
        that they cannot pass over such a narrow feature. All are bisected at once.
        """
        index, inputs = self.system.compiled.input_index[self.parameter], self.system.inputs
        terms = self.system.compiled.landmarks_of(index)
        if not len(terms.outputs):
            return []

        def signs(coordinates: Array) -> Flags:
            values = self.parameter_values(coordinates)[:, None]
            return enclose_many(*terms, inputs, np.array([index]), values, values)[1] >= 0

        grid = np.linspace(self.low[-1], self.high[-1], _LANDMARK_GRID)
        on_grid = signs(grid)
        cells, changing = np.nonzero(on_grid[1:] != on_grid[:-1])
        if not len(cells):
            return []
        low, high = grid[cells], grid[cells + 1]
        for _ in range(_LANDMARK_BISECTIONS):
            middle = (low + high) / 2
            before = signs(middle)[np.arange(len(cells)), changing] == on_grid[cells, changing]
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return [float(each) for each in np.unique(high)]


class PeriodRuns(NamedTuple):
    """Runs over one period each. A run that fails has NaN among its numbers."""

    periods: Array
    values: Array
    """The states and totals at the end of each run, of shape (runs, outputs)."""


class RepeatingRegimeCurve(RegimeCurve):
    """A curve of regimes that are fixed points of a map, over whose period a yield can be taken."""

    has_period: ClassVar[bool] = True
    """False for regimes that stand still, for which any period will do."""

    def renew_budget(self) -> None:
        """Allows as much work again as a new curve has, for a caller with several searches."""

    @abstractmethod
    def one_period(self, system: System, inputs: Array) -> PeriodRuns:
        """Runs each row of `inputs` for one period, from the moment that a point stands for.

        `system` is the curve's own, compiled with any extras. The rows may differ a little from a
        regime, in their states and in the parameter. Any discounting is to the run's start.
        """


def values_to_search(
    system: System, parameter: str, ends: Sequence[float], linear_scale: float
) -> list[float]:
    """Where to look for cycles: the current value if it is in range, and `cycle_search_shares`."""
    low, high = np.arcsinh(np.array(ends) / linear_scale)
    shares = np.array(system.cycle_search_shares)
    values: list[float] = (linear_scale * np.sinh(low + (high - low) * shares)).tolist()
    current = system.parameters[parameter]
    return [current, *values] if ends[0] < current < ends[1] else values
