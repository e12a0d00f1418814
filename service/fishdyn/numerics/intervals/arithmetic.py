"""Interval arithmetic with outward rounding.

An interval holds every value that a function takes, or tends to, on the part of a box where it is
defined. NaN stands for the empty interval. The system's exp, log, pow, sin, cos and tanh are
trusted to within `_LIBRARY_ERROR` units in the last place.
"""

import math

import numpy as np

from fishdyn.expressions.tape import Code
from fishdyn.numerics.kernels import (
    EPSILON,
    INDICES,
    INTEGER,
    MATRIX,
    VECTOR,
    Array,
    Indices,
    helper,
    kernel,
)

Interval = tuple[float, float]

TAPE = (INTEGER[:, ::1], VECTOR, INDICES)
_LIBRARY_ERROR = 4.0
_SMALLEST, _LARGEST = 1e-307, 1e308


@helper
def down(value: float) -> float:
    """Below any number that rounds to `value`."""
    return _LARGEST if value > _LARGEST else value - (abs(value) * EPSILON + _SMALLEST)


@helper
def up(value: float) -> float:
    return -down(-value)


@helper
def _sum_down(a: float, b: float) -> float:
    """Knuth's two-sum gives the rounding error, so that an exact sum stays exact."""
    total = a + b
    virtual = total - a
    return total if (a - (total - virtual)) + (b - virtual) >= 0 else down(total)


@helper
def add(a: Interval, b: Interval) -> Interval:
    return _sum_down(a[0], b[0]), -_sum_down(-a[1], -b[1])


@helper
def subtract(a: Interval, b: Interval) -> Interval:
    return add(a, (-b[1], -b[0]))


@helper
def _keep_sign(low: float, high: float, a: Interval, b: Interval) -> Interval:
    """Round a product or quotient outwards, but not across zero where its sign is known."""
    low, high = down(low), up(high)
    if (a[0] >= 0 and b[0] >= 0) or (a[1] <= 0 and b[1] <= 0):
        low = max(low, 0.0)
    if (a[0] >= 0 and b[1] <= 0) or (a[1] <= 0 and b[0] >= 0):
        high = min(high, 0.0)
    return low, high


@helper
def multiply(a: Interval, b: Interval) -> Interval:
    low, high = math.inf, -math.inf
    for x in a:
        for y in b:
            product = x * y
            if not math.isnan(product):
                low, high = min(low, product), max(high, product)
            elif a[0] == a[1] or b[0] == b[1]:  # Exactly zero times infinity may tend to anything.
                return -math.inf, math.inf
            else:
                low, high = min(low, 0.0), max(high, 0.0)
    return _keep_sign(low, high, a, b)


@helper
def divide(a: Interval, b: Interval) -> Interval:
    if b[0] < 0 < b[1] or b[0] == b[1] == 0:
        return -math.inf, math.inf
    low = -math.inf if b[1] == 0 else 1 / b[1]
    high = math.inf if b[0] == 0 else 1 / b[0]
    return multiply(a, _keep_sign(low, high, (1.0, 1.0), b))


@helper
def _widen(low: float, high: float, least: float) -> Interval:
    """The ends that a library function gave, for a function that is never under `least`."""
    slack = _LIBRARY_ERROR * EPSILON
    low = down(low * (1 - math.copysign(slack, low)))
    return max(low, least), up(high * (1 + math.copysign(slack, high)))


@helper
def _power(base: Interval, exponent: Interval) -> Interval:
    if base[0] >= 0:
        return _positive_power(base, exponent)
    if exponent[0] != exponent[1]:
        return -math.inf, math.inf
    if exponent[0] != np.floor(exponent[0]):
        if base[1] < 0:
            return math.nan, math.nan
        return _positive_power((0.0, base[1]), exponent)
    low, high = _positive_power((max(-base[1], 0.0), -base[0]), exponent)
    if exponent[0] % 2:
        low, high = -high, -low
    if base[1] >= 0:
        other = _positive_power((0.0, base[1]), exponent)
        low, high = min(low, other[0]), max(high, other[1])
    return low, high


@helper
def _positive_power(base: Interval, exponent: Interval) -> Interval:
    """It is monotonic in each argument, so its extremes are at the corners."""
    low, high = math.inf, 0.0
    for x in base:
        for y in exponent:
            value = abs(x) ** y
            low, high = min(low, value), max(high, value)
    return (0.0, 0.0) if base[1] == 0 and exponent[0] > 0 else _widen(low, high, 0.0)


@helper
def _wave(a: Interval, first: float, last: float, crest: float) -> Interval:
    """A sine or cosine with these values at the ends, and crests at `crest` + 2 pi k."""
    low, high = _widen(min(first, last), max(first, last), -1.0)
    slack = 1e-9 + 8 * EPSILON * (abs(a[0]) + abs(a[1]))
    start, end = (a[0] - crest) / (2 * math.pi) - slack, (a[1] - crest) / (2 * math.pi) + slack
    if np.floor(start) != np.floor(end):
        high = 1.0
    if np.floor(start + 0.5) != np.floor(end + 0.5):
        low = -1.0
    return (low, high) if math.isfinite(slack) else (-1.0, 1.0)


@helper
def _function(code: int, a: Interval) -> Interval:
    edge = -1.0 if code == Code.LOG1P.value else 0.0
    if code == Code.SQRT.value or code == Code.LOG.value or code == Code.LOG1P.value:
        if a[1] < edge:
            return math.nan, math.nan
        a = (max(a[0], edge), a[1])
    if a[0] == a[1] == 0 and code in (Code.SQRT.value, Code.EXPM1.value, Code.LOG1P.value):
        return a
    if code == Code.SQRT.value:
        return max(down(math.sqrt(a[0])), 0.0), up(math.sqrt(a[1]))
    if code == Code.EXP.value:
        return _widen(math.exp(a[0]), math.exp(a[1]), 0.0)
    if code == Code.EXPM1.value:
        return _widen(math.expm1(a[0]), math.expm1(a[1]), -1.0)
    if code == Code.LOG.value:
        return _widen(np.log(a[0]), np.log(a[1]), -math.inf)
    if code == Code.LOG1P.value:
        return _widen(np.log1p(a[0]), np.log1p(a[1]), -math.inf)
    if code == Code.TANH.value:
        return _widen(math.tanh(a[0]), math.tanh(a[1]), -1.0)
    if code == Code.LOGISTIC.value:
        return divide((1.0, 1.0), add((1.0, 1.0), _widen(math.exp(-a[1]), math.exp(-a[0]), 0.0)))
    if code == Code.SIN.value:
        return _wave(a, math.sin(a[0]), math.sin(a[1]), math.pi / 2)
    return _wave(a, math.cos(a[0]), math.cos(a[1]), 0.0)


@helper
def _select(condition: Interval, yes: Interval, no: Interval) -> Interval:
    if condition[0] >= 0 or (condition[1] >= 0 and math.isnan(no[0])):
        return yes
    if condition[1] < 0 or math.isnan(yes[0]):
        return no
    return min(yes[0], no[0]), max(yes[1], no[1])


@helper
def enclose(steps: Indices, constants: Array, inputs: Array, values: Array) -> bool:
    """Fill `values` with a (low, high) row for each step. False if `step` jumps in the box."""
    continuous = True
    for row in range(len(steps)):
        code, first, second = steps[row, 0], steps[row, 1], steps[row, 2]
        if code == Code.CONSTANT.value:
            values[row, 0] = values[row, 1] = constants[row]
            continue
        if code == Code.INPUT.value:
            values[row, 0], values[row, 1] = inputs[first, 0], inputs[first, 1]
            continue
        a, b = (values[first, 0], values[first, 1]), (values[second, 0], values[second, 1])
        if math.isnan(a[0]):
            result = a
        elif code == Code.SELECT.value:
            result = _select(a, b, (values[steps[row, 3], 0], values[steps[row, 3], 1]))
        elif code == Code.STEP.value:
            result = _select(a, (1.0, 1.0), (0.0, 0.0))
            continuous &= result[0] == result[1]
        elif code == Code.NEGATE.value:
            result = (-a[1], -a[0])
        elif code > Code.POWER.value:
            result = _function(code, a)
        elif math.isnan(b[0]):
            result = b
        elif code == Code.ADD.value:
            result = add(a, b)
        elif code == Code.SUBTRACT.value:
            result = subtract(a, b)
        elif code == Code.MULTIPLY.value:
            result = multiply(a, b)
            if first == second:
                result = (max(result[0], 0.0), result[1])
        elif code == Code.DIVIDE.value:
            result = divide(a, b)
        else:
            result = _power(a, b)
        values[row, 0], values[row, 1] = result
    return continuous


@kernel(*TAPE, VECTOR, INDICES, MATRIX, MATRIX)
def enclose_many(
    steps: Indices,
    constants: Array,
    outputs: Indices,
    inputs: Array,
    places: Indices,
    lows: Array,
    highs: Array,
) -> tuple[Array, Array]:
    """The lows and highs of a tape's outputs, for each box of the inputs at `places`."""
    box, values = np.empty((len(inputs), 2)), np.zeros((len(steps), 2))
    for k in range(len(inputs)):
        box[k, 0] = box[k, 1] = inputs[k]
    below, above = np.empty((len(lows), len(outputs))), np.empty((len(lows), len(outputs)))
    for row in range(len(lows)):
        for k in range(len(places)):
            box[places[k], 0], box[places[k], 1] = lows[row, k], highs[row, k]
        enclose(steps, constants, box, values)
        for k in range(len(outputs)):
            below[row, k], above[row, k] = values[outputs[k], 0], values[outputs[k], 1]
    return below, above
