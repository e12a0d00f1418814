"""What a repeating regime yields, with test functions for the best one.

A period takes the state x to P(x, u) and lasts τ(x, u), where u is the control. It lands the catch
C(x, u), so the yield is C / τ. The derivatives of all three come from differences of runs.

Let R be the period's profit, discounted to its start at the rate δ, and β = exp(-δ τ). If the
control may change from one period to the next, the best present value obeys Bellman's equation
V(x) = max [R + β V(P)]. In a regime V = R / (1 - β), and the shadow prices λ = dV/dx satisfy

    λ (β P_x - I) + R_x - β δ V τ_x = 0,
    λ β P_u + R_u - β δ V τ_u = 0.

So the *condition matrix* of these equations is singular, as in `fishdyn.management.pontryagin`.
Where a pulse sets the stocks back to a fixed state, P is constant and this is Faustmann's rotation:
the u that maximises R / (1 - β). Where τ is constant, it is the golden rule in discrete time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.management.economics import Valuation
from fishdyn.management.references.search import Performance
from fishdyn.management.yields import unit_rows
from fishdyn.models.structure import Extras
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.kernels import Array
from fishdyn.systems.kinds import with_extras
from fishdyn.systems.regimes import RepeatingRegimeCurve
from fishdyn.systems.system import System

_DIFFERENCE = 2e-5
"""The half-width of a central difference, in the curve's coordinates. Its square and the runs'
errors over it are both about 1e-9."""
_NO_VALUATION = Valuation({}, 0.0, 0.0)


class _Period(NamedTuple):
    """One period at a node. Each quantity has its derivatives by the coordinates, then itself."""

    images: Array
    """P, in units of the slopes of the states by their coordinates: (states, coordinates + 1)."""
    length: Array
    totals: Array
    """The discounted totals of `Extras.valued`: (totals, coordinates + 1)."""
    units: Array
    """Those slopes."""


class Costates(NamedTuple):
    shadow_prices: Array
    """NaN for a stock that is empty."""
    switching: float
    """If it is positive, a higher control would pay."""
    annuity: float
    """The steady income δ V that is worth as much as the regime. With no discount, its profit."""


class PeriodYields:
    """The catches and the profit along a curve of repeating regimes, by its control."""

    def __init__(self, curve: RepeatingRegimeCurve) -> None:
        self.curve, self.system = curve, curve.system
        self._valued = with_extras(self.system, Extras(valued=True, control=curve.parameter))
        self._starts_empty = self.system.populations & (curve.scaling.stretches[:-1] > 0)
        """The populations that have no logarithm, because they are zero as a period starts."""
        self._periods: dict[tuple[bytes, float], _Period] = {}

    def _inputs(self, system: System, points: Array) -> Array:
        inputs = np.tile(system.inputs, (len(points), 1))
        inputs[:, : system.size] = points[:, :-1]
        inputs[:, system.compiled.input_index[self.curve.parameter]] = points[:, -1]
        return inputs

    def _point(self, node: Node) -> Array:
        """A stage that starts the period empty is zero only to the accuracy of its coordinate."""
        point = self.curve.scaling.values(node.point)
        point[:-1][self._starts_empty] = 0.0
        return point

    def _period(self, node: Node, discount: float = 0.0) -> _Period:
        """A difference is one-sided at an end of the control's range.

        An empty stock is not varied, since a condition may ask whether it is empty.
        """
        key = node.point.tobytes(), discount
        if key not in self._periods:
            point, size = self._point(node), self.system.size
            units, is_varied = (
                self.curve.scaling.slopes(point),
                np.append(~self._starts_empty, True),
            )
            shifts = _DIFFERENCE * np.diag(units * is_varied)
            ahead, behind, (low, high) = point + shifts, point - shifts, self.curve.ranges[0]
            ahead[-1, -1] = min(ahead[-1, -1], max(high, point[-1]))
            behind[-1, -1] = max(behind[-1, -1], min(low, point[-1]))
            system = _NO_VALUATION._replace(discount=discount).with_discount(self._valued, 0.0)
            inputs = self._inputs(system, np.vstack([point, ahead, behind]))
            periods, values = self.curve.one_period(system, inputs)
            first_total = size + len(system.compiled.caught)
            rows = np.column_stack(
                [values[:, :size] / units[:-1], periods, values[:, first_total:]]
            )
            widths = np.where(is_varied, np.diag(ahead - behind) / units, 1.0)
            slopes = (rows[1 : size + 2] - rows[size + 2 :]) / widths[:, None]
            table = np.vstack([slopes, rows[0]]).T
            self._periods[key] = _Period(table[:size], table[size], table[size + 1 :], units[:-1])
        return self._periods[key]

    def yield_weights(self) -> Array:
        """The weights that turn the totals into the plain sum of the catches."""
        weights = np.zeros(len(self.profit_weights(_NO_VALUATION)))
        weights[: len(self.system.compiled.caught)] = 1.0
        return weights

    def profit_weights(self, valuation: Valuation) -> Array:
        return valuation.total_weights(self.system)

    def mean(self, weights: Array, node: Node) -> float:
        """A weighted sum of the totals, for each unit of time."""
        period = self._period(node)
        return float(weights @ period.totals[:, -1] / period.length[-1])

    def length(self, node: Node) -> float:
        return float(self._period(node).length[-1])

    def largest_multiplier(self, node: Node) -> float:
        jacobian = np.nan_to_num(self._period(node).images[:, :-2])
        return float(abs(np.linalg.eigvals(jacobian)).max())

    def performance(self, node: Node, valuation: Valuation | None) -> Performance:
        system, period = self.system, self._period(node)
        averaged = with_extras(system, Extras(averaged=(*system.states, *system.output_names)))
        inputs = self._inputs(averaged, self._point(node)[None])
        (length,), values = self.curve.one_period(averaged, inputs)
        states, outputs = np.split(values[0, system.size :] / length, [system.size])
        catches = period.totals[: len(system.compiled.caught), -1] / period.length[-1]
        profit = self.mean(self.profit_weights(valuation), node) if valuation else None
        duration = float(period.length[-1]) if self.curve.has_period else None
        return Performance(states, outputs, catches, profit, duration)

    def peak_test(self, weights: Array, nodes: Sequence[Node]) -> Array:
        """The derivative of a mean along the curve, as a share of the size of its terms."""
        tests = []
        for node in nodes:
            _, length, totals, _ = self._period(node)
            total = weights @ totals
            slopes = total[:-1] - total[-1] * length[:-1] / length[-1]
            tests.append(slopes @ node.tangent / (abs(weights) @ abs(totals[:, -1])))
        return np.array(tests)

    def break_even_test(self, weights: Array, nodes: Sequence[Node]) -> Array:
        totals = np.array([self._period(node).totals[:, -1] for node in nodes])
        shares: Array = totals @ weights / (abs(totals) @ abs(weights))
        return shares

    def _condition_matrix(self, valuation: Valuation, node: Node) -> tuple[Array, float]:
        """The matrix, with derivatives by the coordinates, and the annuity δ V."""
        discount, weights = valuation.discount, self.profit_weights(valuation)
        images, length, totals, _ = self._period(node, discount)
        profit, factor = weights @ totals, np.exp(-discount * length[-1])
        duration = -np.expm1(-discount * length[-1]) / discount if discount else length[-1]
        annuity = float(profit[-1] / duration)
        dynamics = factor * images[:, :-1] - np.eye(len(images), len(images) + 1)
        return np.vstack([dynamics, profit[:-1] - factor * annuity * length[:-1]]), annuity

    def optimality_test(self, valuation: Valuation, nodes: Sequence[Node]) -> Array:
        """The least singular value of the scaled condition matrix, with its determinant's sign.

        That sign is turned so that, at a stable regime, it is positive if a higher control pays.
        """
        tests, sizes = [], abs(self.profit_weights(valuation))
        for node in nodes:
            matrix, _ = self._condition_matrix(valuation, node)
            money = sizes @ abs(self._period(node, valuation.discount).totals[:, -1])
            scaled = np.vstack([-unit_rows(matrix[:-1]), matrix[-1] / money])
            if np.isfinite(scaled).all():
                smallest = np.linalg.svd(scaled, compute_uv=False)[-1]
                tests.append(np.linalg.slogdet(scaled).sign * smallest)
            else:
                tests.append(np.nan)
        return np.array(tests)

    def direction(self, node: Node) -> float:
        """1 if the tangent leads the way in which the control rises on stable regimes, or else -1.

        The control's slope and det(I - P_x) both change sign at a fold, so their product does not.
        """
        jacobian = np.nan_to_num(self._period(node).images[:, :-2])
        return float(np.sign(node.tangent[-1] * np.linalg.det(np.eye(len(jacobian)) - jacobian)))

    def costates(self, valuation: Valuation, node: Node, *, at_bound: bool) -> Costates | None:
        """By least squares. With the control `at_bound`, its own equation is left out."""
        matrix, annuity = self._condition_matrix(valuation, node)
        if not np.isfinite(matrix).all():
            return None
        equations = slice(-1 if at_bound else None)
        prices = np.linalg.lstsq(matrix[:-1, equations].T, -matrix[-1, equations])[0]
        switching = float(prices @ matrix[:-1, -1] + matrix[-1, -1])
        prices[self._starts_empty] = np.nan
        return Costates(prices / self._period(node).units, switching, annuity)
