"""The compiled loop over a branch's steps: the predictor, the step length, and how a branch ends.

A step predicts along the tangent and corrects perpendicular to it, which is pseudo-arclength
continuation (Keller 1977). A rejected step is halved. After an accepted one, the next is sized by
the angle through which the tangent turned (for such controls see Allgower and Georg 1990).

Two additions are our own heuristics. A branch is followed around a corner. And a branch on which
some coordinates go to infinity, as the logarithm of a vanishing stock does, has an asymptotic
*tail*, whose limit is found by extrapolation.

Nodes are packed, as `callbacks` describes. `tracing` is the way in from Python.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.continuation import settings
from fishdyn.numerics.continuation.callbacks import (
    CALLBACK_TYPES,
    ORIENTATION,
    POINT,
    TANGENT,
    Callbacks,
    Question,
    ask,
    copy_node,
)
from fishdyn.numerics.continuation.corrector import (
    EQUATION_TYPES,
    Corrector,
    NativeEquations,
    iterate,
    newton_step,
)
from fishdyn.numerics.kernels import (
    REAL,
    VECTOR,
    Array,
    Flags,
    Indices,
    helper,
    kernel,
    outlined,
)

RANGE, CLOSED, LIMIT, REACH, STALLED, BUDGET, STOPPED = range(7)
"""Why a branch ends, in the order of `tracing.EndReason`."""


class StepLimits(NamedTuple):
    """What confines the steps along a curve. `Curve` has the meaning of each."""

    low: Array
    high: Array
    parameter_steps: Array
    """The most that each parameter's coordinate may change in one step."""
    landmarks: Array
    accuracy: float


@outlined
def _distance(one: Array, other: Array) -> float:
    square = 0.0
    for j in range(len(one)):
        square += (one[j] - other[j]) ** 2
    return math.sqrt(square)


@helper
def _height(point: Array, node: Array) -> float:
    """The signed distance of `point` from the hyperplane through a node, normal to its tangent."""
    height = 0.0
    for j in range(len(point)):
        height += (point[j] - node[POINT, j]) * node[TANGENT, j]
    return height


@helper
def _parameter_speed(limits: StepLimits, node: Array) -> float:
    """The length of the parameters' part of the unit tangent."""
    size, square = len(limits.low), 0.0
    for j in range(size - len(limits.parameter_steps), size):
        square += node[TANGENT, j] ** 2
    return math.sqrt(square)


@helper
def _longest_step(point: Array, tangent: Array, parameter_steps: Array, landmarks: Array) -> float:
    state_count = len(point) - len(parameter_steps)
    fastest = 0.0
    for j in range(len(point)):
        if j < state_count:
            allowed = max(settings.MAX_COORDINATE_STEP, settings.MAX_RELATIVE_STEP * abs(point[j]))
        else:
            allowed = parameter_steps[j - state_count]
        fastest = max(fastest, abs(tangent[j]) / allowed)
    longest = 1 / fastest
    for landmark in landmarks:
        if (landmark > point[-1]) == (tangent[-1] > 0):
            distance = abs(landmark - point[-1]) + settings.LANDMARK_OVERSHOOT
            longest = min(longest, distance / abs(tangent[-1]))
    return longest


@kernel(VECTOR, VECTOR, VECTOR, VECTOR)
def longest_step(point: Array, tangent: Array, parameter_steps: Array, landmarks: Array) -> float:
    """The longest step along `tangent` that moves no coordinate too far and skips no landmark."""
    return _longest_step(point, tangent, parameter_steps, landmarks)


@helper
def _step_to_bound(limits: StepLimits, node: Array, step: float) -> tuple[float, int]:
    """The step, cut short at the first bound that it meets, and that active bound's axis or -1."""
    low, high, point, tangent = limits.low, limits.high, node[POINT], node[TANGENT]
    length = step
    active_bound = -1
    for axis in range(len(point)):
        ahead = point[axis] + step * tangent[axis]
        if (ahead < low[axis] or ahead > high[axis]) and tangent[axis] != 0:
            gap = (high[axis] if tangent[axis] > 0 else low[axis]) - point[axis]
            if gap / tangent[axis] < length:
                length = gap / tangent[axis]
                active_bound = axis
    return length, active_bound


@outlined
def _correct(corrector: Corrector, node: Array, tolerance: float) -> bool:
    if corrector.python.is_answered[Question.CORRECT.value]:
        return ask(corrector.python, Question.CORRECT, node, tolerance) > 0
    return iterate(corrector, node, False, tolerance)


@helper
def _advance(
    corrector: Corrector,
    limits: StepLimits,
    last: Array,
    step: float,
    active_bound: int,
    node: Array,
    spare: Array,
) -> tuple[bool, float]:
    """One predictor-corrector step from `last` into `node`: whether it is accepted, and its turn.

    With an active bound, the corrector holds that coordinate fixed, so the node is on the bound.
    Where the parameters have all but stopped, a tangent from just off the curve is not good enough,
    so the node is corrected once more. The turn is measured as the chord between unit tangents.
    """
    size = len(limits.low)
    for j in range(size):
        node[POINT, j] = last[POINT, j] + step * last[TANGENT, j]
        node[TANGENT, j] = last[TANGENT, j]
        if active_bound >= 0:
            node[TANGENT, j] = math.copysign(1.0, last[TANGENT, j]) if j == active_bound else 0.0
    copy_node(node, spare)
    if not _correct(corrector, node, max(step / settings.STEP_TO_TOLERANCE, limits.accuracy)):
        return False, 0.0
    if _parameter_speed(limits, node) < settings.TAIL_SPEED:
        for j in range(size):
            spare[POINT, j] = node[POINT, j]
        if _correct(corrector, spare, settings.NOISE_TOLERANCE):
            copy_node(spare, node)
    slack = settings.ACCURACY_MARGIN * limits.accuracy
    for j in range(size):
        spare[POINT, j] = last[POINT, j] + step * last[TANGENT, j]
    turn = _distance(node[TANGENT], last[TANGENT])
    accepted = (
        turn <= settings.MAX_TURN
        and _distance(node[POINT], spare[POINT]) <= settings.MAX_TURN * step + slack
        and (node[ORIENTATION, 0] == last[ORIENTATION, 0] or step <= settings.BRANCH_POINT_STEP)
    )
    for j in range(size - len(limits.parameter_steps), size):
        accepted &= limits.low[j] - slack <= node[POINT, j] <= limits.high[j] + slack
    return accepted, turn


@helper
def _step_around_corner(corrector: Corrector, last: Array, node: Array, past: Array) -> bool:
    """Makes `node` the first beyond a corner that lies just ahead of `last`, if there is one.

    The new tangent is taken just `past` the corner, in the direction that keeps the orientation.
    Corners are often exact right angles, at which the old tangent would make the bordered matrix
    singular, so the border is perturbed in a fixed but arbitrary direction.
    """
    step = settings.CORNER_STEP
    tolerance = step / settings.STEP_TO_TOLERANCE
    for j in range(len(past)):
        past[j] = node[POINT, j] = last[POINT, j] + tolerance * last[TANGENT, j]
        node[TANGENT, j] = last[TANGENT, j] + settings.BORDER_PERTURBATION * math.cos(j)
    correction = newton_step(corrector, node)
    cosine = 0.0
    for j in range(len(past)):
        node[TANGENT, j] *= node[ORIENTATION, 0] * last[ORIENTATION, 0]
        node[POINT, j] = past[j] + step * node[TANGENT, j]
        cosine += node[TANGENT, j] * last[TANGENT, j]
    if not correction < step or cosine > math.cos(settings.TARGET_TURN):
        return False
    is_on_curve = _correct(corrector, node, tolerance)
    return is_on_curve and _distance(node[POINT], past) < settings.CORNER_WIDTH


@helper
def _extrapolate_tail(
    limits: StepLimits, before: Array, after: Array, earlier: Array, limit: Array
) -> float:
    """Estimates the branch's `limit` from its last two nodes, and returns the uncertainty.

    In a tail some coordinates diverge at a steady slope. Each other coordinate u nears its limit
    exponentially in the arclength, so it is a linear function of its own slope t. Extrapolating to
    t = 0 from the nodes 0 (`before`) and 1 (`after`) gives

        limit = u1 + (u1 - u0) t1 / (t0 - t1).

    The uncertainty is twice the change from the `earlier` estimate. Outside a tail an estimate
    begins with NaN, and the uncertainty is infinite.
    """
    is_tail = _parameter_speed(limits, after) <= settings.TAIL_SPEED
    is_tail &= _distance(before[POINT], after[POINT]) >= settings.MIN_TAIL_STEP
    change = 0.0
    for j in range(len(limit)):
        slope, limit[j] = after[TANGENT, j], after[POINT, j]
        slowing = before[TANGENT, j] - slope
        steady = abs(slowing) < settings.TAIL_STEADINESS * abs(slope)
        if steady and abs(slope) > settings.TAIL_STEADINESS:
            limit[j] = math.copysign(math.inf, slope)
        elif abs(slope) > limits.accuracy:
            is_tail &= slowing * slope > 0
            limit[j] += (after[POINT, j] - before[POINT, j]) * slope / slowing
        if limit[j] != earlier[j]:
            change = max(change, abs(limit[j] - earlier[j]))
    if not is_tail:
        limit[0] = math.nan
    return 2 * change if is_tail and not math.isnan(earlier[0]) else math.inf


@helper
def _has_stagnated(nodes: Array, count: int) -> bool:
    back = settings.STAGNATION_NODES
    if count <= back:
        return False
    advance = _distance(nodes[count - 1, POINT], nodes[count - back, POINT])
    return advance < settings.STAGNATION_DISTANCE


@helper
def _step_growth(nodes: Array, count: int) -> float:
    """The last step over the one before, but at least 1. A longer step moves an estimate more."""
    middle = nodes[count - 2, POINT]
    growth = _distance(middle, nodes[count - 1, POINT]) / _distance(nodes[count - 3, POINT], middle)
    return max(growth, 1.0)


@helper
def _take_steps(
    corrector: Corrector, limits: StepLimits, nodes: Array, step: float, limit: Array, spare: Array
) -> tuple[int, int, float]:
    """Fills `nodes` onwards from the first. Returns their count, the end, and `limit`'s error.

    A tail ends when its limit is known to the curve's accuracy. It also ends, one node back, when
    an estimate within `ROUGH_LIMIT_TOLERANCE` is followed by one that is worse by more than the
    step grew, since the estimates will then get no better.
    """
    python, first = corrector.python, nodes[0]
    state_count = len(limits.low) - len(limits.parameter_steps)
    count = 1
    limit[0], uncertainty = math.nan, math.inf
    while count < len(nodes):
        last, node = nodes[count - 1], nodes[count]
        has_rough_limit = uncertainty < settings.ROUGH_LIMIT_TOLERANCE
        if python.is_answered[Question.LONGEST_STEP.value]:
            longest = ask(python, Question.LONGEST_STEP, last, 0.0)
        else:
            point, tangent = last[POINT], last[TANGENT]
            longest = _longest_step(point, tangent, limits.parameter_steps, limits.landmarks)
        if longest < step:
            step = longest
        length, active_bound = _step_to_bound(limits, last, step)
        if length <= settings.MIN_STEP and active_bound >= state_count:
            return count, RANGE, uncertainty
        if length <= settings.MIN_STEP and active_bound >= 0:
            return count, LIMIT if has_rough_limit else REACH, uncertainty
        accepted, turn = _advance(corrector, limits, last, length, active_bound, node, spare)
        if not accepted and length > settings.MIN_STEP:
            step = length / 2
            continue
        accepted = accepted or _step_around_corner(corrector, last, node, spare[POINT])
        if not accepted or _has_stagnated(nodes, count):
            return count, LIMIT if has_rough_limit else STALLED, uncertainty
        passes_first = _height(last[POINT], first) < 0 <= _height(node[POINT], first)
        may_close = passes_first and count > settings.MIN_LOOP_NODES
        if may_close and ask(python, Question.CLOSES_LOOP, node, float(count)) > 0:
            return count, CLOSED, uncertainty
        count += 1
        may_stop = python.is_answered[Question.GOES_ON.value]
        if may_stop and not ask(python, Question.GOES_ON, node, 0.0) > 0:
            return count, STOPPED, uncertainty
        estimate = spare[POINT]
        error = _extrapolate_tail(limits, last, node, limit, estimate)
        is_exact = error <= settings.LIMIT_MARGIN * limits.accuracy
        if not is_exact and has_rough_limit and uncertainty * _step_growth(nodes, count) < error:
            return count - 1, LIMIT, uncertainty
        for j in range(len(limit)):
            limit[j] = estimate[j]
        uncertainty = error
        if is_exact:
            return count, LIMIT, uncertainty
        growth = min(settings.MAX_STEP_GROWTH, settings.TARGET_TURN / (turn + 1e-9))
        # A corner leaves the step halved to next to nothing, so go on from the corner's own.
        step = max(step, settings.CORNER_STEP) * growth
    return count, BUDGET, uncertainty


@kernel(REAL[:, :, ::1], REAL, VECTOR, *[VECTOR] * 4, REAL, *EQUATION_TYPES, *CALLBACK_TYPES)
def take_steps(
    nodes: Array,
    step: float,
    limit: Array,
    low: Array,
    high: Array,
    parameter_steps: Array,
    landmarks: Array,
    accuracy: float,
    address: int,
    inputs: Array,
    indices: Indices,
    columns: Indices,
    scales: Array,
    stretches: Array,
    outputs: Array,
    callback: int,
    is_answered: Flags,
    message: Array,
    numbers: Array,
) -> tuple[int, int, float]:
    """The kernel of `_take_steps`, which takes the fields of its records one by one."""
    size = len(low)
    corrector = Corrector(
        NativeEquations(address, inputs, indices, columns, scales, stretches, outputs),
        Callbacks(callback, is_answered, message, numbers),
        np.empty((size - 1, size + 1)),
        np.empty((size, size)),
        np.empty(size, np.int64),
        np.empty((3, size)),
    )
    limits = StepLimits(low, high, parameter_steps, landmarks, accuracy)
    return _take_steps(corrector, limits, nodes, step, limit, np.empty((3, size)))
