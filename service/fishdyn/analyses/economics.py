"""The checks of a request's `economics`, and its translation for the engine.

The routes for reference points, optimal harvest and strategies share them.
"""

from collections.abc import Sequence

from fishdyn.errors import InvalidInputError
from fishdyn.management.economics import Valuation
from fishdyn.models.resolution import check_known
from fishdyn.schemas.economics import Economics
from fishdyn.systems.system import System


def valuation_of(economics: Economics) -> Valuation:
    return Valuation(economics.prices, economics.cost, economics.discount)


def require_catch(caught: Sequence[str]) -> None:
    """Refuses a model in which no state has a catch."""
    if not caught:
        detail = (
            "The model defines no catch, so it has no yield or profit. Say in `catch` which part "
            'of a stock\'s loss is landed, such as {"x": "q*E*x"}.'
        )
        raise InvalidInputError.at(("model", "catch"), detail)


def check_prices(system: System, economics: Economics, caught: Sequence[str]) -> None:
    """Refuses prices that are for no catch or only penalise, and warns of a catch without one."""
    require_catch(caught)
    check_known(("economics", "prices"), economics.prices, caught, "a stock with a catch")
    prices = economics.prices.values()
    if min(prices) < 0 and max(prices) <= 0:
        detail = "A negative price is a penalty beside other catches. Some price must be positive."
        raise InvalidInputError.at(("economics", "prices"), detail)
    for name in caught:
        if name not in economics.prices:
            system.diagnostics.warn(
                "unpriced_catch", f"The catch of {name} has no price, and earns nothing."
            )


def check_cost(system: System, economics: Economics, control: str) -> None:
    """Warns if a cost per unit of time is charged for a control that only sets pulses."""
    if economics.cost and not system.compiled.acts_between_pulses(control):
        system.diagnostics.warn(
            "cost_per_time",
            f"{control} only sets pulses, but its cost is charged for all the time that it is in "
            "force. For a cost per batch, divide that by the period, or take it off the price.",
        )
