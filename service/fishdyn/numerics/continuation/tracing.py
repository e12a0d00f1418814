"""Follows a curve from a node until it ends, and says why. The steps are taken by `stepping`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np

from fishdyn.numerics.continuation import settings, stepping
from fishdyn.numerics.continuation.callbacks import (
    ORIENTATION,
    POINT,
    TANGENT,
    Question,
    run_with_callbacks,
)
from fishdyn.numerics.continuation.curve import Curve, Node
from fishdyn.numerics.kernels import Array, Flags
from fishdyn.numerics.polylines import nearest_on_chords

EndReason = Literal["range", "closed", "limit", "reach", "stalled", "budget", "stopped"]
"""Why a branch ends.

    range     a parameter has come to an end of its range
    closed    the branch has come back to its first node
    limit     it has a tail, whose limit was found
    reach     a state's coordinate has come to its bound, and no limit was found
    stalled   no step is accepted, or the steps have stagnated
    budget    it has as many nodes as it may
    stopped   the caller's condition holds at its last node
"""
_END_REASONS: tuple[EndReason, ...] = get_args(EndReason)


class End(NamedTuple):
    """How a branch ends in one direction."""

    reason: EndReason
    limit: Array | None = None
    """For the reason `limit`, the coordinates that the branch tends to. Some are infinite."""
    uncertainty: float = math.inf
    """An estimate of the largest error of the limit's finite coordinates."""


@dataclass
class Branch:
    """A connected piece of a curve: its nodes in order, and how it ends before and after them."""

    curve: Curve
    nodes: list[Node]
    start: End
    end: End

    @cached_property
    def _polyline(self) -> tuple[list[Node], Array]:
        """The nodes, and their points as rows. A lone node is doubled, so that there is a chord."""
        nodes = self.nodes * 2 if len(self.nodes) == 1 else list(self.nodes)
        return nodes, np.array([node.point for node in nodes])

    def runs_beside(self, points: Array) -> Flags:
        """Whether each row of `points` is close to a chord. It is a quick, rough `covers`."""
        _, distances, lengths = nearest_on_chords(self._polyline[1], points)
        return np.asarray((distances < settings.CHORD_SCREEN_WIDTH * lengths).any(axis=-1))

    def covers(self, point: Array) -> bool:
        """Whether a point of the curve is on this branch, or on a tail beyond its last nodes."""
        if self.curve.passes_through(*self._polyline, point):
            return True
        for limit, last in ((self.start.limit, self.nodes[0]), (self.end.limit, self.nodes[-1])):
            if limit is not None:
                beyond = np.sign(limit) * (point - last.point) >= 0
                near = abs(point - limit) <= 2 * abs(last.point - limit) + settings.SAME_POINT
                if np.where(np.isinf(limit), beyond, near).all():
                    return True
        return False


def trace_both_ways(curve: Curve, node: Node, stop: Callable[[Node], bool] | None = None) -> Branch:
    """The whole branch through `node`, in the direction of its tangent. See `trace` for `stop`."""
    forward, end = trace(curve, node, stop)
    if end.reason == "closed":
        return Branch(curve, forward, end, end)
    backward, start = trace(curve, node.reversed(), stop)
    return Branch(curve, [each.reversed() for each in backward[:0:-1]] + forward, start, end)


def trace(
    curve: Curve,
    first: Node,
    stop: Callable[[Node], bool] | None = None,
    step: float = settings.INITIAL_STEP,
) -> tuple[list[Node], End]:
    """The nodes from `first` onwards in the direction of its tangent, and why they end.

    `stop` is called on each new node, and the first for which it holds is the last.
    """
    size = len(first.point)
    packed, limit = np.empty((settings.MAX_NODES, 3, size)), np.empty(size)
    first.pack_into(packed[0])

    def closes_loop(node: Array, count: float) -> bool:
        """Whether the step to `node`, after this many nodes, passes through the first."""
        ends = np.array([packed[int(count) - 1], node])
        return curve.passes_through([*map(Node.unpacked, ends)], ends[:, POINT], first.point)

    answers = {**curve.answers(), Question.CLOSES_LOOP: closes_loop}
    if stop is not None:
        answers[Question.GOES_ON] = lambda node, _: not stop(Node.unpacked(node.copy()))
    landmarks = np.array(curve.landmarks, float)
    limits = stepping.StepLimits(
        curve.low, curve.high, curve.parameter_steps, landmarks, curve.accuracy
    )
    arguments = packed, float(step), limit, *limits, *curve.native
    count, reason, uncertainty = run_with_callbacks(stepping.take_steps, arguments, answers, size)
    later = packed[1:count].copy()
    orientations = later[:, ORIENTATION, 0].tolist()
    nodes = [first, *map(Node, later[:, POINT], later[:, TANGENT], orientations)]
    if reason == stepping.LIMIT:
        return nodes, End("limit", limit, uncertainty)
    return [*nodes, first] if reason == stepping.CLOSED else nodes, End(_END_REASONS[reason])
