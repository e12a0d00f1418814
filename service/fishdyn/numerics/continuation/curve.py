"""The contract for a curve G(u) = 0, and the corrector that finds points on it.

The corrector is Newton's method in a hyperplane, as in pseudo-arclength continuation (Keller 1977).
`stepping` uses it to step along the curve, and `location` to move between two nodes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.continuation import corrector, settings, stepping
from fishdyn.numerics.continuation.callbacks import (
    ORIENTATION,
    POINT,
    TANGENT,
    Answers,
    Question,
    run_with_callbacks,
)
from fishdyn.numerics.continuation.scaling import Scaling
from fishdyn.numerics.kernels import REAL, VECTOR, Array, kernel
from fishdyn.numerics.polylines import nearest_on_chords

NewtonStep = tuple[Array, float, Array, float]
"""The corrected point, the length of the correction, the unit tangent, and the orientation.

The length is NaN if the bordered matrix is singular or the equations are undefined. The tangent is
that at the point before the correction. See `Node` for the orientation.
"""


class Node(NamedTuple):
    """A computed point of a curve, with the direction of travel there."""

    point: Array
    """The point's coordinates."""
    tangent: Array
    """The unit tangent."""
    orientation: float
    """The sign of the determinant of G' bordered with the tangent. Along a branch it stays the same
    through a fold, and changes at a simple branch point (Allgower and Georg 1990, chapter 8)."""

    def reversed(self) -> "Node":
        return Node(self.point, -self.tangent, -self.orientation)

    def distance(self, other: "Node") -> float:
        return math.dist(self.point.tolist(), other.point.tolist())

    @classmethod
    def unpacked(cls, packed: Array) -> "Node":
        """The node that a kernel has left in this array, of which it keeps views."""
        return cls(packed[POINT], packed[TANGENT], packed.item(ORIENTATION, 0))

    def pack_into(self, packed: Array) -> None:
        packed[POINT], packed[TANGENT], packed[ORIENTATION, 0] = self


def _packed(point: Array, direction: Array) -> Array:
    packed = np.empty((3, len(point)))
    packed[POINT] = point
    packed[TANGENT] = direction
    return packed


class Curve(ABC):
    """The solutions of n equations G(u) = 0 in n + 1 coordinates. A subclass gives `linearise`.

    The last coordinates are parameters, one for each (low, high) pair of values in `ranges`. The
    others are called states. An `axis` argument chooses a parameter by counting from the end, so
    the default of -1 is the last. `accuracy` is the relative error to which G can be solved.

    A subclass may also override `newton_step`, `correct` and `longest_step`. The kernels then call
    its method in place of their own.
    """

    native = corrector.IN_PYTHON
    """The equations of `linearise` as native code. A subclass that sets this is followed faster."""

    def __init__(
        self, scaling: Scaling, ranges: Sequence[Sequence[float]], accuracy: float
    ) -> None:
        size = len(scaling.scales)
        self.scaling = scaling
        self.ranges = ranges
        self.state_count = size - len(ranges)
        self.accuracy = accuracy * float(scaling.stretches[self.state_count :].max())
        """The error of a point's coordinates: the `accuracy` given, times the largest stretch."""
        self.slack = settings.ACCURACY_MARGIN * self.accuracy
        """Coordinates that differ by less than this count as equal."""
        self.along_parameter = np.zeros(size)
        """The direction for which `correct` holds the last parameter fixed."""
        self.along_parameter[-1] = 1.0
        self.landmarks: Sequence[float] = []
        """Rising values of the last coordinate where a narrow feature may be. A step that would
        pass one is cut to end just beyond it."""
        self.high = np.full(size, settings.MAX_STATE_COORDINATE)
        self.low = -self.high
        """The bounds of the coordinates."""
        self._exact_values: list[list[tuple[float, float]]] = []
        """Each parameter's (value, coordinate) pairs at the ends of its range and at zero."""
        self._slack_bounds: list[tuple[int, float, float]] = []
        """Each parameter's axis, and its bounds widened by the slack."""
        for axis, (low, high) in enumerate(ranges, -len(ranges)):
            lower, upper = self.coordinate(low, axis), self.coordinate(high, axis)
            self.low[axis], self.high[axis] = lower, upper
            self._exact_values.append([(float(high), upper), (float(low), lower), (0.0, 0.0)])
            self._slack_bounds.append((axis, lower - self.slack, upper + self.slack))
        steps = (self.high - self.low)[self.state_count :] / settings.MIN_STEPS_ACROSS_RANGE
        self.parameter_steps = np.minimum(steps, settings.MAX_COORDINATE_STEP)
        """The most that each parameter's coordinate may change in one step."""

    @abstractmethod
    def linearise(self, point: Array) -> Array:
        """The augmented Jacobian [G' | G] at these coordinates, of shape (n, n + 2)."""

    def newton_step(self, point: Array, direction: Array) -> NewtonStep:
        """One iteration of the corrector, perpendicular to `direction`."""
        packed = _packed(point, direction)
        length = corrector.bordered_newton_step(self.linearise(point), packed)
        return packed[POINT], length, packed[TANGENT], packed.item(ORIENTATION, 0)

    def answers(self) -> Answers:
        """The methods that the kernels must call, because they have no compiled equivalent."""
        overridden = _overridden(type(self))
        answers: Answers = {}
        if self.native is corrector.IN_PYTHON or "newton_step" in overridden:
            answers[Question.NEWTON_STEP] = self._answer_newton_step
        if "correct" in overridden:
            answers[Question.CORRECT] = self._answer_correct
        if "longest_step" in overridden:
            answers[Question.LONGEST_STEP] = self._answer_longest_step
        return answers

    def _answer_newton_step(self, packed: Array, _: float) -> float:
        point, direction, _ = packed.copy()
        corrected, length, tangent, orientation = self.newton_step(point, direction)
        Node(corrected, tangent, orientation).pack_into(packed)
        return length

    def _answer_correct(self, packed: Array, tolerance: float) -> float:
        point, direction, _ = packed.copy()
        node = self.correct(point, direction, tolerance=tolerance)
        if node is not None:
            node.pack_into(packed)
        return node is not None

    def _answer_longest_step(self, packed: Array, _: float) -> float:
        return self.longest_step(Node.unpacked(packed.copy()))

    def coordinate(self, value: float, axis: int = -1) -> float:
        """The coordinate of a parameter's value."""
        return float(self.scaling.stretches[axis] * math.asinh(value / self.scaling.scales[axis]))

    def value(self, coordinate: float, axis: int = -1) -> float:
        """A parameter's value. Within the slack of zero or a range's end, it is exactly that."""
        for exact_value, exact_coordinate in self._exact_values[axis]:
            if abs(coordinate - exact_coordinate) <= self.slack:
                return exact_value
        return float(self.scaling.scales[axis] * np.sinh(coordinate / self.scaling.stretches[axis]))

    def parameter_values(self, coordinates: Array, axis: int = -1) -> Array:
        """The `value` of each coordinate in an array. For just one, `value` is much faster."""
        scale, stretch = self.scaling.scales[axis], self.scaling.stretches[axis]
        values: Array = scale * np.sinh(coordinates / stretch)
        for exact_value, exact_coordinate in reversed(self._exact_values[axis]):
            values[abs(coordinates - exact_coordinate) <= self.slack] = exact_value
        return values

    def in_range(self, node: Node) -> bool:
        """Whether a node is within the parameters' ranges."""
        return all(low <= node.point.item(axis) <= high for axis, low, high in self._slack_bounds)

    def parameter_speed(self, node: Node) -> float:
        """The length of the parameters' part of the unit tangent."""
        return math.hypot(*node.tangent[self.state_count :].tolist())

    def slope(self, value: float, axis: int = -1) -> float:
        """The derivative of a parameter by its coordinate, at this value."""
        return float(math.hypot(value, self.scaling.scales[axis]) / self.scaling.stretches[axis])

    def value_error(self, value: float, uncertainty: float, axis: int = -1) -> float:
        """The error of a parameter's value, from the accuracy and its coordinate's uncertainty."""
        return self.slope(value, axis) * (uncertainty + self.accuracy)

    def longest_step(self, node: Node) -> float:
        """The longest step from a node that moves no coordinate too far and skips no landmark."""
        landmarks = np.array(self.landmarks, float)
        return stepping.longest_step(node.point, node.tangent, self.parameter_steps, landmarks)

    def correct(
        self,
        point: Array,
        direction: Array,
        *,
        damped: bool = False,
        tolerance: float = settings.NOISE_TOLERANCE,
    ) -> Node | None:
        """The node in the hyperplane through `point` perpendicular to `direction`, if one is near.

        Newton's method is used, with each correction cut to a length of at most 1. It gives up as
        soon as it contracts slowly, unless it is `damped`, which is for a guess that may be far
        off. `tolerance` can tighten the settings' limits on the last correction, not loosen them.
        """
        packed = _packed(point, direction)
        arguments = packed, damped, tolerance, *self.native
        converged = run_with_callbacks(corrector.correct, arguments, self.answers(), len(point))
        return Node.unpacked(packed) if converged else None

    def node_near(self, point: Array) -> Node | None:
        """The node at a point that is all but on the curve, unless the curve is singular there.

        No direction is known, so the null vector of G' is taken from its singular vectors. The
        result is also None if the corrector fails, or moves the point by `MAX_SEED_SHIFT` or more.
        """
        jacobian = self.linearise(point)[:, :-1]
        if not np.isfinite(jacobian).all():
            return None
        equilibrated = jacobian / abs(jacobian).max(1, keepdims=True, initial=1e-300)
        _, singular_values, right = np.linalg.svd(equilibrated)
        if not singular_values[-1] > settings.MIN_SINGULAR_VALUE:
            return None
        node = self.correct(point, right[-1], damped=True)
        return node if node and abs(node.point - point).max() < settings.MAX_SEED_SHIFT else None

    def between(self, first: Node, second: Node, share: float) -> Node | None:
        """The node that lies this share of the way from one node to the next.

        It is predicted by cubic Hermite interpolation, and corrected perpendicular to the chord.
        None if that fails, or if it lands on another branch, as it may near a branch point.
        """
        guess, chord = _hermite(first.point, first.tangent, second.point, second.tangent, share)
        node = self.correct(guess, chord)
        return node if node and node.tangent @ chord > settings.MIN_CHORD_COSINE else None

    def passes_through(self, nodes: Sequence[Node], points: Array, point: Array) -> bool:
        """Whether the branch through `nodes` passes through `point`, which is on this curve.

        `points` has the nodes' coordinates as rows. Where `point` is close to a chord, it is
        compared with the nearest point of that arc. If the corrector fails, they count as one.
        """
        shares, distances, lengths = nearest_on_chords(points, point)
        close = distances <= settings.CHORD_SEARCH_WIDTH * lengths + settings.SAME_POINT
        for k in close.nonzero()[0].tolist():
            if distances[k] <= settings.SAME_POINT:
                return True
            node = self.between(nodes[k], nodes[k + 1], shares[k])
            if node is not None:
                shift = (point - node.point) @ node.tangent
                node = self.correct(node.point + shift * node.tangent, node.tangent)
            if node is None or abs(node.point - point).max() < settings.SAME_POINT:
                return True
        return False


@cache
def _overridden(kind: type[Curve]) -> set[str]:
    """Which of the methods that the kernels have their own versions of a subclass overrides."""
    methods = "newton_step", "correct", "longest_step"
    return {name for name in methods if getattr(kind, name) is not getattr(Curve, name)}


@kernel(VECTOR, VECTOR, VECTOR, VECTOR, REAL)
def _hermite(
    start: Array, leaving: Array, end: Array, arriving: Array, share: float
) -> tuple[Array, Array]:
    """A point of the cubic Hermite interpolant from `start` to `end`, and their unit chord.

    `leaving` and `arriving` are the unit tangents there. The chord's length stands for the arc's.
    """
    point, direction = np.empty(len(start)), np.empty(len(start))
    square = 0.0
    for j in range(len(start)):
        square += (end[j] - start[j]) ** 2
    length = math.sqrt(square)
    for j in range(len(start)):
        chord = end[j] - start[j]
        bend = (1 - share) * (length * leaving[j] - chord) - share * (length * arriving[j] - chord)
        point[j] = start[j] + share * chord + share * (1 - share) * bend
        direction[j] = chord / length
    return point, direction
