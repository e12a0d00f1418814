"""When each state is first at or under its floor, between the steps as well as at them."""

import math

from fishdyn.numerics.integration.workspace import Run, interpolate
from fishdyn.numerics.kernels import helper

_SAMPLES, _NARROWINGS = 16, 30


@helper
def watch(run: Run) -> None:
    """After a step or a restart."""
    for i in range(run.states):
        level = run.floor[i]
        if run.breach[i] < math.inf or level == -math.inf:
            continue
        if run.logarithmic[i]:
            level = math.log(level / run.base[i]) if level > 0 else -math.inf
        reach = 0.0
        for term in range(7 if run.span > 0 else 0):
            reach += abs(run.dense[i, term])
        if run.span > 0 and run.before[i] - reach <= level:
            run.breach[i] = run.start + run.span * _first_touch(run, i, level)
        if run.current[i] <= level:
            run.breach[i] = min(run.breach[i], run.time)


@helper
def _first_touch(run: Run, state: int, level: float) -> float:
    """As a fraction of the step, or infinity."""
    gap = (run.time - run.start) / run.span / _SAMPLES
    place, lowest = 0.0, run.before[state]
    for sample in range(1, _SAMPLES + 1):
        value = interpolate(run, state, sample * gap)
        if value < lowest and lowest > level:
            place, lowest = sample * gap, value
    width = gap
    for _ in range(_NARROWINGS):
        width /= 2
        for beside in (place - width, place + width):
            if lowest > level and 0 <= beside <= _SAMPLES * gap:
                value = interpolate(run, state, beside)
                place, lowest = (beside, value) if value < lowest else (place, lowest)
    if lowest > level:
        return math.inf
    above = max(place - 2 * gap, 0.0)
    for _ in range(_NARROWINGS):
        middle = (above + place) / 2
        touches = interpolate(run, state, middle) <= level
        above, place = (above, middle) if touches else (middle, place)
    return place
