"""The values of a parameter to search when a request names none."""

import math

from fishdyn.models.instance import ModelInstance

_REACH = 1e9
"""The range reaches this many times the parameter's size. A wide range costs little, since a
parameter is followed by its logarithm. The range also starts above an excluded minimum by about
the parameter's linear scale divided by this."""
_SHORTEST_PERIOD = 1e-3
"""The range of a period starts at about this share of its current value."""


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
    if _is_a_period(system, name) and not (valid and valid.minimum):
        return [_power_of_ten(_SHORTEST_PERIOD * system.parameters[name]), top]
    if valid is None or valid.minimum is None:
        return [-highest if negative or top <= 0 else 0.0, top]
    return [valid.minimum + (inside if valid.exclusive_minimum else 0.0), top]


def _is_a_period(system: ModelInstance, name: str) -> bool:
    """Whether the parameter is positive, and at zero would leave a period with no length."""
    if name not in system.compiled.timing_parameters or not system.parameters[name] > 0:
        return False
    compiled = system.compiled
    values = {compiled.input_node(n): system.parameters[n] for n in compiled.timing_parameters}
    values[compiled.input_node(name)] = 0.0
    periods = (node for path, node in compiled.times.items() if path[-1] == "period")
    return not all(compiled.graph.value(node, values) > 0 for node in periods)


def _power_of_ten(value: float) -> float:
    """The least power of ten that is not under `value`, kept between 1e-150 and 1e150."""
    return float(f"1e{min(max(math.ceil(math.log10(value + 1e-300)), -150), 150)}")
