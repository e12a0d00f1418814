"""Interval arithmetic with outward rounding, and the evaluation of a tape in it.

An interval is a pair (low, high), and a box is an array with such a row for each variable. The
result of an operation encloses every value that it takes, or tends to, on the part of its arguments
where it is defined. A pair of NaNs is the empty interval. Applying this to each instruction of a
tape gives the natural interval extension of its expressions: see Moore, Kearfott and Cloud (2009),
"Introduction to Interval Analysis", SIAM.

The processor's rounding mode is not changed. Each end is computed to nearest, and then moved
outwards by at least a unit in the last place. An exact sum is kept exact, by finding its rounding
error with Knuth's two-sum: see Ogita, Rump and Oishi (2005), "Accurate sum and dot product", SIAM
Journal on Scientific Computing 26, 1955-1988. The enclosures of powers and elementary functions
are rigorous only if the system's library is as accurate as `_LIBRARY_ERROR` assumes.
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
"""The types of a `Tape`'s fields, for the signature of a kernel."""

_LIBRARY_ERROR = 4.0
"""The relative error, in epsilons, to which the system's elementary functions are trusted."""
_PHASE_SLACK = 1e-9
"""How near, in periods, an interval must come to an extremum of a sinusoid to count as holding it.

A term that grows with the argument is added, for the rounding of the phase.
"""
_SMALLEST = 1e-307
"""Is added to each outward step, to cover a result that underflowed."""
_LARGEST = 1e308
"""A lower bound for a result that overflowed."""
_LARGEST_WHOLE = 2.0**52
"""From here on every double is a whole number."""


@helper
def _round_down(value: float) -> float:
    """A lower bound on every real number that rounds to `value`."""
    return _LARGEST if value > _LARGEST else value - (abs(value) * EPSILON + _SMALLEST)


@helper
def _round_up(value: float) -> float:
    return -_round_down(-value)


@helper
def _sum_down(a: float, b: float) -> float:
    """A lower bound on a + b, which is the rounded sum itself unless that was rounded up."""
    total = a + b
    b_rounded = total - a
    error = (a - (total - b_rounded)) + (b - b_rounded)
    return total if error >= 0 else _round_down(total)


@helper
def add(a: Interval, b: Interval) -> Interval:
    return _sum_down(a[0], b[0]), -_sum_down(-a[1], -b[1])


@helper
def subtract(a: Interval, b: Interval) -> Interval:
    return add(a, (-b[1], -b[0]))


@helper
def _round_keeping_sign(low: float, high: float, a: Interval, b: Interval) -> Interval:
    """Round a product or quotient of a and b outwards, but not across zero if it has one sign."""
    low, high = _round_down(low), _round_up(high)
    if (a[0] >= 0 and b[0] >= 0) or (a[1] <= 0 and b[1] <= 0):
        low = max(low, 0.0)
    if (a[0] >= 0 and b[1] <= 0) or (a[1] <= 0 and b[0] >= 0):
        high = min(high, 0.0)
    return low, high


@helper
def multiply(a: Interval, b: Interval) -> Interval:
    """The product, whose ends are among the products of the ends.

    Zero times infinity counts as 0 if both intervals have some width. If either is a single point,
    that product may tend to anything, and the result is the whole line.
    """
    low, high = math.inf, -math.inf
    for x in a:
        for y in b:
            product = x * y
            if not math.isnan(product):
                low, high = min(low, product), max(high, product)
            elif a[0] == a[1] or b[0] == b[1]:
                return -math.inf, math.inf
            else:
                low, high = min(low, 0.0), max(high, 0.0)
    return _round_keeping_sign(low, high, a, b)


@helper
def divide(a: Interval, b: Interval) -> Interval:
    """The product of a and 1/b. It is the whole line if b is zero or has zero inside it."""
    if b[0] < 0 < b[1] or b[0] == b[1] == 0:
        return -math.inf, math.inf
    low = -math.inf if b[1] == 0 else 1 / b[1]
    high = math.inf if b[0] == 0 else 1 / b[0]
    return multiply(a, _round_keeping_sign(low, high, (1.0, 1.0), b))


@helper
def _widen(low: float, high: float, lowest: float) -> Interval:
    """Widen two ends by the error of a library function whose values are at least `lowest`."""
    slack = _LIBRARY_ERROR * EPSILON
    low = _round_down(low * (1 - math.copysign(slack, low)))
    return max(low, lowest), _round_up(high * (1 + math.copysign(slack, high)))


@helper
def _power(base: Interval, exponent: Interval) -> Interval:
    """A power of a base of either sign. A negative base has a value only for a whole exponent."""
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
    """A power of a base >= 0. It is monotonic in each argument, so the corners bound it."""
    low, high = math.inf, 0.0
    for x in base:
        for y in exponent:
            value = abs(x) ** y
            low, high = min(low, value), max(high, value)
    return (0.0, 0.0) if base[1] == 0 and exponent[0] > 0 else _widen(low, high, 0.0)


@helper
def _sinusoid(a: Interval, first: float, last: float, crest: float) -> Interval:
    """A sine or cosine that is `first` and `last` at the ends of a, and 1 at `crest` + 2 pi k."""
    low, high = _widen(min(first, last), max(first, last), -1.0)
    slack = _PHASE_SLACK + 8 * EPSILON * (abs(a[0]) + abs(a[1]))
    start = (a[0] - crest) / (2 * math.pi) - slack
    end = (a[1] - crest) / (2 * math.pi) + slack
    if np.floor(start) != np.floor(end):
        high = 1.0
    if np.floor(start + 0.5) != np.floor(end + 0.5):
        low = -1.0
    return (low, high) if math.isfinite(slack) else (-1.0, 1.0)


@helper
def _tangent(a: Interval) -> Interval:
    """The tangent, which rises between its poles. Those are the zeros of the cosine."""
    low, high = _sinusoid(a, math.cos(a[0]), math.cos(a[1]), 0.0)
    if low > 0 or high < 0:
        return _widen(math.tan(a[0]), math.tan(a[1]), -math.inf)
    return -math.inf, math.inf


@helper
def _parity(a: Interval) -> Interval:
    """The triangle wave of `Graph.floor`. Within one tooth its ends and its sign are exact."""
    whole = np.floor(a[0])
    if whole != np.floor(a[1]) or not abs(whole) < _LARGEST_WHOLE:
        reach = _round_up(a[1] - a[0]) if a[1] - a[0] < 0.5 else 0.5
        return -reach, reach
    first, last = min(a[0] - whole, whole + 1 - a[0]), min(a[1] - whole, whole + 1 - a[1])
    low, high = min(first, last), 0.5 if a[0] <= whole + 0.5 <= a[1] else max(first, last)
    return (-max(high, _SMALLEST), -max(low, _SMALLEST)) if whole % 2 else (low, high)


@helper
def _floor(a: Interval, is_even: Interval) -> Interval:
    """The floor of `Graph.floor`, which never falls as its argument rises.

    The parity is either given, or is that of the argument itself, since no tape holds a switch.
    """
    if is_even[0] != is_even[1]:
        return np.floor(a[0]), np.floor(a[1])
    odd = 1 - is_even[0]
    return _held_floor(a[0], odd), _held_floor(a[1], odd)


@helper
def _held_floor(u: float, odd: float) -> float:
    """The number that is nearest to u - 1/2 among the odd ones, or else among the even ones."""
    whole = np.floor(u)
    if whole % 2 == odd or not abs(whole) < _LARGEST_WHOLE:
        return float(whole)
    return float(whole - 1 if u < whole + 0.5 else whole + 1)


@helper
def _elementary_function(code: int, a: Interval) -> Interval:
    """The function of one argument with this `Code`, on the part of a that is in its domain."""
    domain_start = -1.0 if code == Code.LOG1P.value else 0.0
    if code == Code.SQRT.value or code == Code.LOG.value or code == Code.LOG1P.value:
        if a[1] < domain_start:
            return math.nan, math.nan
        a = (max(a[0], domain_start), a[1])
    if a[0] == a[1] == 0 and code in (Code.SQRT.value, Code.EXPM1.value, Code.LOG1P.value):
        return a
    if code == Code.SQRT.value:
        return max(_round_down(math.sqrt(a[0])), 0.0), _round_up(math.sqrt(a[1]))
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
    if code == Code.TAN.value:
        return _tangent(a)
    if code == Code.ATAN.value:
        return _widen(math.atan(a[0]), math.atan(a[1]), -math.inf)
    if code == Code.SINH.value:
        return _widen(math.sinh(a[0]), math.sinh(a[1]), -math.inf)
    if code == Code.COSH.value:
        return _widen(math.cosh(max(a[0], -a[1], 0.0)), math.cosh(max(-a[0], a[1])), 1.0)
    if code == Code.PARITY.value:
        return _parity(a)
    if code == Code.LOGISTIC.value:
        return divide((1.0, 1.0), add((1.0, 1.0), _widen(math.exp(-a[1]), math.exp(-a[0]), 0.0)))
    if code == Code.SIN.value:
        return _sinusoid(a, math.sin(a[0]), math.sin(a[1]), math.pi / 2)
    return _sinusoid(a, math.cos(a[0]), math.cos(a[1]), 0.0)


@helper
def _select(condition: Interval, yes: Interval, no: Interval) -> Interval:
    """`yes` where condition >= 0 and `no` elsewhere, or their hull if both can happen."""
    if condition[0] >= 0 or (condition[1] >= 0 and math.isnan(no[0])):
        return yes
    if condition[1] < 0 or math.isnan(yes[0]):
        return no
    return min(yes[0], no[0]), max(yes[1], no[1])


@helper
def interval_at(rows: Array, k: int) -> Interval:
    return rows[k, 0], rows[k, 1]


@helper
def enclose(steps: Indices, constants: Array, inputs: Array, values: Array) -> bool:
    """Run a tape on the box `inputs`, and fill `values` with an interval for each instruction.

    Returns False if a step or a floor on this tape may jump within the box. A product of a node
    with itself is known to be a square, and so not negative.
    """
    continuous = True
    for row in range(len(steps)):
        code, first, second = steps[row, 0], steps[row, 1], steps[row, 2]
        if code == Code.CONSTANT.value:
            values[row, 0] = values[row, 1] = constants[row]
            continue
        if code == Code.INPUT.value:
            values[row, 0], values[row, 1] = interval_at(inputs, first)
            continue
        a, b = interval_at(values, first), interval_at(values, second)
        if math.isnan(a[0]):
            result = a
        elif code == Code.SELECT.value:
            result = _select(a, b, interval_at(values, steps[row, 3]))
        elif code == Code.STEP.value:
            result = _select(a, (1.0, 1.0), (0.0, 0.0))
            continuous &= result[0] == result[1]
        elif code == Code.FLOOR.value:
            result = _floor(a, b)
            continuous &= result[0] == result[1]
        elif code == Code.NEGATE.value:
            result = (-a[1], -a[0])
        elif code > Code.POWER.value:
            result = _elementary_function(code, a)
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
    indices: Indices,
    lows: Array,
    highs: Array,
) -> tuple[Array, Array]:
    """Enclose the outputs of a tape, given as its three fields, on each of many boxes.

    `lows` and `highs`, of shape (boxes, indices), bound the inputs at the positions `indices`. The
    other inputs are exactly as in `inputs`. Returns the lower and the upper bounds of the outputs,
    each of shape (boxes, outputs).
    """
    box, values = np.empty((len(inputs), 2)), np.zeros((len(steps), 2))
    for k in range(len(inputs)):
        box[k, 0] = box[k, 1] = inputs[k]
    lower, upper = np.empty((len(lows), len(outputs))), np.empty((len(lows), len(outputs)))
    for row in range(len(lows)):
        for k in range(len(indices)):
            box[indices[k], 0], box[indices[k], 1] = lows[row, k], highs[row, k]
        enclose(steps, constants, box, values)
        for k in range(len(outputs)):
            lower[row, k], upper[row, k] = interval_at(values, outputs[k])
    return lower, upper
