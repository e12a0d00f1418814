"""What interrupts a run: a guard's change of sign, a slide's end, a stock at or leaving zero.

Guards are the arguments of `step`, which is frozen between their crossings so that every step of
the run sees smooth equations, and the landmarks of terms in time.
"""

import math

from fishdyn.numerics.integration.sliding import RELEASE, choose_slides
from fishdyn.numerics.integration.slopes import evaluate_rates, evaluate_slope
from fishdyn.numerics.integration.workspace import (
    TINY,
    UNDERFLOW,
    Outcome,
    Run,
    interpolate,
    load,
    resolution,
    size_of,
)
from fishdyn.numerics.kernels import call, helper

_SAMPLES = 8
_BISECTIONS = 60
# A rate per head that grows by less than this between two tiny sizes stays finite, or like a log.
_PROPORTIONAL = 4.0
_FAR = 100.0
# When steps can shrink no more, whatever is this many of them from zero or infinity is the cause.
_IMMINENT = 1e5


@helper
def restart(run: Run) -> Outcome:
    """Start afresh at the current point: set the switches and choose the coordinates."""
    load(run, run.time, run.current)
    for k in range(run.switches):
        run.inputs[run.first_switch + k] = 0.0
    call(run.guards, run.inputs, run.guard_value)
    for k in range(run.guard_count):
        run.guard_sign[k], run.guard_offset[k] = run.guard_value[k] >= 0, 0.0
        if k < run.switches:
            run.inputs[run.first_switch + k] = math.inf if run.guard_sign[k] else -math.inf
    run.ordinary, run.slides = True, 0
    for i in range(run.states):
        if run.population[i]:
            _choose_coordinate(run, i)
        run.ordinary &= not (run.logarithmic[i] or run.empty[i])
    if run.guard_rates and choose_slides(run) != Outcome.RUNNING:
        return Outcome.CHATTER
    run.ordinary &= run.slides == 0
    evaluate_slope(run, run.time, run.current)
    for i in range(run.size):
        run.slope[i] = run.result[i]
        if not math.isfinite(run.slope[i]):
            run.culprit = i
            return Outcome.UNDEFINED
    return Outcome.RUNNING


@helper
def _rate_at(run: Run, state: int, size: float) -> float:
    load(run, run.time, run.current)
    run.inputs[state] = size
    evaluate_rates(run)
    return float(run.result[state])


@helper
def _has_travelled(run: Run, state: int) -> bool:
    """Whether a logarithm, which is slower to evaluate, would now save steps."""
    return not run.base[state] / _FAR < run.current[state] < run.base[state] * _FAR


@helper
def _choose_coordinate(run: Run, state: int) -> None:
    run.empty[state] = run.current[state] < UNDERFLOW and not run.logarithmic[state]
    run.resting[state] = run.empty[state] and _rate_at(run, state, 0.0) <= 0
    if run.resting[state]:
        run.current[state] = 0.0
    if run.empty[state] or not (run.logarithmic[state] or _has_travelled(run, state)):
        return
    small = math.sqrt(TINY)
    per_head = abs(_rate_at(run, state, TINY)) / TINY
    proportional = per_head <= _PROPORTIONAL * abs(_rate_at(run, state, small)) / small
    if not (proportional and run.logarithmic[state]):
        size = size_of(run, state, run.current[state])
        run.base[state] = max(size, TINY) if run.logarithmic[state] else size
        run.current[state] = 0.0 if proportional else run.base[state]
    run.logarithmic[state] = proportional


@helper
def _can_vanish(run: Run, state: int) -> bool:
    return bool(run.population[state] and not (run.logarithmic[state] or run.empty[state]))


@helper
def _has_crossed(run: Run, fraction: float) -> bool:
    """Whether anything has happened by this fraction of the step. Leaves the place in `point`."""
    crossed = any_resting = False
    for i in range(run.states):
        run.point[i] = interpolate(run, i, fraction)
        crossed |= run.point[i] <= 0 and _can_vanish(run, i)
        any_resting |= run.resting[i] != 0
    load(run, run.start + fraction * run.span, run.point)
    call(run.guards, run.inputs, run.guard_value)
    for k in range(run.guard_count):
        flipped = (run.guard_value[k] >= run.guard_offset[k]) != run.guard_sign[k]
        crossed |= flipped and run.slide_of[k] < 0
    if any_resting or run.slides:
        evaluate_rates(run)
        for slide in range(run.slides):
            crossed |= not -RELEASE <= run.share[slide] <= 1 + RELEASE
        for i in range(run.states):
            crossed |= run.resting[i] != 0 and run.result[i] > 0
    return crossed


@helper
def first_crossing(run: Run) -> float:
    """The fraction of the step just past its first event, or infinity if it has none."""
    possible = run.guard_count > 0
    for i in range(run.states):
        possible |= run.resting[i] != 0
        if _can_vanish(run, i):
            reach = 0.0
            for term in range(7):
                reach += abs(run.dense[i, term])
            possible |= reach >= run.before[i]
    for sample in range(_SAMPLES if possible else 0):
        low, high = sample / _SAMPLES, (sample + 1) / _SAMPLES
        if _has_crossed(run, high):
            for _ in range(_BISECTIONS):
                if high * run.span < run.instant:
                    break
                middle = (low + high) / 2
                low, high = (low, middle) if _has_crossed(run, middle) else (middle, high)
            return high
    return math.inf


@helper
def is_overshoot(run: Run, fraction: float) -> bool:
    """Whether a population is at zero here by the method's error, with nothing to push it there."""
    _has_crossed(run, fraction)
    evaluate_rates(run)
    for i in range(run.states):
        if _can_vanish(run, i) and run.point[i] <= 0 and run.result[i] >= 0:
            return True
    return False


@helper
def settle(run: Run) -> None:
    """After a step, note the populations that have reached zero or left it."""
    for i in range(run.states):
        if not run.population[i]:
            continue
        if run.logarithmic[i]:
            if run.current[i] < -100 and size_of(run, i, run.current[i]) < TINY:
                run.underflow = i
        elif run.empty[i]:
            run.current[i] = max(run.current[i], 0.0)
            run.switched |= not run.resting[i]
        elif run.current[i] <= 0:
            run.current[i], run.vanished[i], run.switched = 0.0, True, True
        elif run.current[i] < UNDERFLOW:
            run.current[i], run.underflow, run.switched = 0.0, i, True
        else:
            run.switched |= _has_travelled(run, i)


@helper
def explain_collapse(run: Run) -> Outcome:
    """Why the steps have shrunk to nothing. Under a square root, that is how a stock ends."""
    horizon = _IMMINENT * resolution(run)
    outcome, fastest = Outcome.UNDEFINED, -1.0
    run.start, run.span = run.time, 0.0
    for i in range(run.states):
        rate = run.slope[i] if run.logarithmic[i] else run.slope[i] / run.current[i]
        if run.population[i] and rate * horizon < -1 and not run.empty[i]:
            run.logarithmic[i], run.current[i] = False, 0.0
            run.vanished[i] = run.switched = True
        elif abs(rate) > fastest and not run.empty[i]:
            run.culprit, fastest = i, abs(rate)
            outcome = Outcome.UNBOUNDED if rate * horizon > 1 else Outcome.UNDEFINED
    return Outcome.RUNNING if run.switched else outcome
