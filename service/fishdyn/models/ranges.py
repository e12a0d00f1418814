"""The values of a parameter to search when a request names none."""

import math
from itertools import takewhile

import numpy as np

from fishdyn.models.instance import ModelInstance

_REACH = 1e9
"""The range reaches this many times the parameter's size. A wide range costs little, since a
parameter is followed by its logarithm. The range also starts above an excluded minimum by about
the parameter's linear scale divided by this."""
_SHORTEST_PERIOD = 1e-3
"""The range of a period starts at no less than this share of its current value."""
_PERIODS_TRIED = 200
"""The values from there to the current one among which its start is chosen."""


def valid_range(
    system: ModelInstance, name: str, size: float, linear_scale: float, negative: bool
) -> list[float]:
    """The catalogue's valid range of a parameter, with finite ends.

    `size` is the parameter's typical or current size. `linear_scale` is the size below which it is
    followed linearly, and not by its logarithm. If the catalogue gives no minimum, the range starts
    at 0 unless it must go `negative`.
    """
    highest = _power_of_ten(_REACH * size)
    valid = system.descriptions.get(name)
    top = highest if valid is None or valid.maximum is None else valid.maximum
    inside = _power_of_ten(linear_scale / _REACH)
    if valid is not None and valid.exclusive_maximum:
        top -= inside
    if shortest := _shortest_period(system, name):
        return [max(shortest, (valid and valid.minimum) or 0.0), top]
    if valid is None or valid.minimum is None:
        return [-highest if negative or top <= 0 else 0.0, top]
    return [valid.minimum + (inside if valid.exclusive_minimum else 0.0), top]


def _shortest_period(system: ModelInstance, name: str) -> float | None:
    """Where the range of a positive parameter starts, if at zero it would leave no valid times.

    Valid periods are positive. A start such as T - fallow must not turn negative either, or the
    pulses would change their order.
    """
    compiled, current = system.compiled, system.parameters[name]
    if name not in compiled.timing_parameters or not current > 0:
        return None
    known = {compiled.input_node(n): system.parameters[n] for n in compiled.timing_parameters}

    def is_valid(value: float) -> bool:
        changed = known | {compiled.input_node(name): value}
        for path, node in compiled.times.items():
            now, then = compiled.graph.value(node, known), compiled.graph.value(node, changed)
            if not (then > 0 if path[-1] == "period" else then >= 0 or now < 0):
                return False
        return True

    if is_valid(0.0):
        return None
    values = current * np.geomspace(1, _SHORTEST_PERIOD, _PERIODS_TRIED)
    return float(min(takewhile(is_valid, values.tolist())))


def _power_of_ten(value: float) -> float:
    """The least power of ten that is not under `value`, kept between 1e-150 and 1e150."""
    return float(f"1e{min(max(math.ceil(math.log10(value + 1e-300)), -150), 150)}")
