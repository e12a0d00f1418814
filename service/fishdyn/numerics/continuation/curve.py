"""A curve defined by one equation fewer than coordinates, and points on it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.continuation.bordered import NewtonStep, dense_step
from fishdyn.numerics.continuation.chart import Chart
from fishdyn.numerics.kernels import Array

REACH = math.log(1e100)
"""How far the coordinate of a state is followed."""

_ITERATIONS = 8
_CONVERGED = 1e-8
# Corrections that no longer shrink, and are this small, are rounding.
_NOISE = 1e-6
# Newton's method that contracts more slowly than this may be on its way to another branch.
_SLOWEST_CONTRACTION = 0.4
# A state's coordinate may change by this much in a step, or by this share of itself if more.
_STRIDE, _STRIDE_FAR_OUT = 0.25, 0.15
_STEPS_ACROSS_RANGE = 60
_SAME_POINT = 1e-6


class Node(NamedTuple):
    point: Array
    """In the curve's coordinates."""
    tangent: Array
    orientation: float

    def reversed(self) -> "Node":
        return Node(self.point, -self.tangent, -self.orientation)


class Curve(ABC):
    """The last coordinate is a parameter, followed from `low` to `high`. The others are states."""

    def __init__(self, chart: Chart, low: float, high: float, accuracy: float) -> None:
        self.chart = chart
        self.accuracy = accuracy * float(chart.stretches[-1])
        """The error of a point's coordinates that the equations allow."""
        self.range = (low, high)
        self.along_parameter = np.eye(len(chart.scales))[-1]
        self.low, self.high = np.full((2, len(chart.scales)), [[-REACH], [REACH]])
        self.low[-1], self.high[-1] = self.coordinate(low), self.coordinate(high)
        self._stride = min((self.high[-1] - self.low[-1]) / _STEPS_ACROSS_RANGE, _STRIDE)

    @abstractmethod
    def table(self, point: Array) -> Array:
        """A row for each equation: its derivatives by the coordinates, then its value."""

    def newton_step(self, point: Array, direction: Array) -> NewtonStep:
        return dense_step(self.table(point), point, direction)

    def coordinate(self, value: float) -> float:
        return float(self.chart.stretches[-1] * math.asinh(value / self.chart.scales[-1]))

    def value(self, coordinate: float) -> float:
        """The parameter, exactly an end of its range or zero where it is that within accuracy."""
        exact = {self.low[-1]: self.range[0], self.high[-1]: self.range[1], 0.0: 0.0}
        for place, value in exact.items():
            if abs(coordinate - place) <= 100 * self.accuracy:
                return value
        return float(self.chart.scales[-1] * math.sinh(coordinate / self.chart.stretches[-1]))

    def holds(self, node: Node) -> bool:
        """Whether a node is within the parameter's range."""
        slack = 100 * self.accuracy
        return bool(self.low[-1] - slack <= node.point[-1] <= self.high[-1] + slack)

    def spread(self, value: float, uncertainty: float) -> float:
        """An uncertainty of the parameter's coordinate, in the parameter's units."""
        slope = math.hypot(value, self.chart.scales[-1]) / self.chart.stretches[-1]
        return float(slope * (uncertainty + self.accuracy))

    def longest_step(self, node: Node) -> float:
        tangent: list[float] = node.tangent.tolist()
        strides: list[float] = [max(_STRIDE, _STRIDE_FAR_OUT * abs(x)) for x in node.point.tolist()]
        strides[-1] = self._stride
        return 1 / max(abs(pace) / stride for pace, stride in zip(tangent, strides, strict=True))

    def correct(
        self, point: Array, direction: Array, *, patient: bool = False, within: float = _NOISE
    ) -> Node | None:
        """The point of the curve in the plane through `point` across `direction`, if it is near.

        Its last correction is under `within`. A `patient` search may begin far away.
        """
        previous = math.inf
        for _ in range(4 * _ITERATIONS if patient else _ITERATIONS):
            corrected, length, tangent, orientation = self.newton_step(point, direction)
            slow = not length <= _SLOWEST_CONTRACTION * previous
            if length < min(within, _NOISE if slow else _CONVERGED):
                return Node(corrected, tangent, orientation)
            if math.isnan(length) or (slow and not patient):
                return None
            point = corrected if length < 1 else point + (corrected - point) / length
            previous = length
        return None

    def between(self, first: Node, second: Node, share: float) -> Node | None:
        """The point that lies this share of the way from one node to the next."""
        chord = second.point - first.point
        length = math.sqrt(chord @ chord)
        # The cubic through both nodes with their tangents.
        bends = (
            (1 - share) * (length * first.tangent - chord),
            share * (length * second.tangent - chord),
        )
        guess = first.point + share * chord + share * (1 - share) * (bends[0] - bends[1])
        return self.correct(guess, chord / length)

    def passes_through(self, nodes: Sequence[Node], points: Array, point: Array) -> bool:
        """Whether `point`, of this curve, is on the branch of `nodes`, whose points are given."""
        chords, offsets = np.diff(points, axis=0), point - points[:-1]
        squares = (chords**2).sum(axis=1) + 1e-300
        shares = ((offsets * chords).sum(axis=1) / squares).clip(0, 1)
        misses = ((offsets - shares[:, None] * chords) ** 2).sum(axis=1)
        for k in np.flatnonzero(misses <= 0.01 * squares + _SAME_POINT**2).tolist():
            if misses[k] <= _SAME_POINT**2:
                return True
            node = self.between(nodes[k], nodes[k + 1], shares[k])
            if node is not None:
                shift = (point - node.point) @ node.tangent
                node = self.correct(node.point + shift * node.tangent, node.tangent)
            if node is None or abs(node.point - point).max() < _SAME_POINT:
                return True
        return False
