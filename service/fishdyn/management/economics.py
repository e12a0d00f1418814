"""What a harvest is worth: its rate of profit, and its present value.

With catch rates h_i, prices p_i, a control u that costs c, and a discount rate δ,

    profit = Σ p_i h_i - c u,
    present value = ∫ exp(-δ (t - t0)) profit dt.

A catch that is taken in a pulse adds its price times its size, discounted from its own time. A
pulse's `cost` is taken off in the same way.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fishdyn.models.structure import DISCOUNT, PRESENT
from fishdyn.numerics.kernels import Array
from fishdyn.systems.system import System


class Valuation(NamedTuple):
    """The prices, the cost and the discount rate by which a harvest is valued."""

    prices: Mapping[str, float]
    """The price of a unit of catch, by state. A catch that is not named earns nothing."""
    cost: float
    """The cost of a unit of the control over a unit of time."""
    discount: float
    """The continuous discount rate δ."""

    def catch_prices(self, system: System) -> Array:
        """The price of each of the system's catches, in the order of `compiled.caught`."""
        return np.array([self.prices.get(name, 0.0) for name in system.compiled.caught])

    def profit_weights(self, system: System) -> Array:
        """The weights (p, -c) that turn the catches, followed by the control, into a profit."""
        return np.append(self.catch_prices(system), -self.cost)

    def total_weights(self, system: System) -> Array:
        """The same for the discounted totals of a run, which may hold the pulses' costs too."""
        weights = self.profit_weights(system)
        return np.insert(weights, -1, -1.0) if system.compiled.has_pulse_costs else weights

    def with_discount(self, system: System, present: float) -> System:
        """A copy of a system built with `Extras.valued`, whose runs discount to this time."""
        return system.with_parameters({DISCOUNT: self.discount, PRESENT: present})

    def present_value(self, system: System, values: Array) -> Array:
        """The present value of runs of a system from `with_discount`.

        `values` is a run's rows at its end, or has a column of them for each run. The last rows are
        the discounted totals of each catch, of the pulses' costs if any, and of the control.
        """
        weights = self.total_weights(system)
        total: Array = weights @ values[-len(weights) :]
        return total
