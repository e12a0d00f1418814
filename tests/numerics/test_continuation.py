"""The compiled step control, on curves whose equations are in Python."""

import math

import numpy as np
import pytest

from fishdyn.numerics.continuation.curve import Curve
from fishdyn.numerics.continuation.scaling import Scaling
from fishdyn.numerics.continuation.tracing import trace


class Circle(Curve):
    """u^2 + v^2 = 1, in the coordinates themselves."""

    def __init__(self):
        super().__init__(Scaling(np.ones(2), np.ones(2)), [(-10, 10)], 1e-13)

    def linearise(self, point):
        return np.array([[*(2 * point), point @ point - 1]])

    def first(self):
        return self.correct(np.array([1.1, 0.0]), self.along_parameter, damped=True)


def test_a_circle_closes_after_one_turn():
    nodes, end = trace(Circle(), Circle().first())
    points = np.array([node.point for node in nodes])
    assert end.reason == "closed"
    assert np.hypot(*points.T) == pytest.approx(1, abs=1e-14)
    assert np.unwrap(np.arctan2(points[:, 1], points[:, 0]))[-1] == pytest.approx(2 * math.pi)


def test_the_steps_obey_the_methods_of_a_subclass():
    class Arc(Circle):
        def longest_step(self, node):
            return 0.01

        def correct(self, point, direction, **options):
            node = super().correct(point, direction, **options)
            return node if node and node.point[1] <= 0.5 else None

    nodes, end = trace(Arc(), Arc().first())
    assert end.reason == "stalled"
    assert nodes[-1].point == pytest.approx([math.sqrt(0.75), 0.5])
    assert max(map(type(nodes[0]).distance, nodes, nodes[1:])) == pytest.approx(0.01, rel=1e-3)


def test_the_first_node_that_meets_the_condition_is_the_last():
    nodes, end = trace(Circle(), Circle().first(), lambda node: node.point[0] < 0)
    assert end.reason == "stopped"
    assert nodes[-1].point[0] < 0 <= nodes[-2].point[0]


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_exception_comes_through_the_compiled_code(error):
    raised = []

    class Broken(Circle):
        def linearise(self, point):
            if point[1] > 0.5:
                raised.append(point)
                raise error
            return super().linearise(point)

    with pytest.raises(error):
        trace(Broken(), Circle().first())
    assert len(raised) == 1
