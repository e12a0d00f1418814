"""The part of a model that shapes its compiled code, which is the key of the compiler's cache."""

from collections.abc import Iterable
from typing import NamedTuple

from fishdyn import limits
from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.expressions.functions import RESERVED
from fishdyn.expressions.tokens import canonical, is_name
from fishdyn.models.harvesting import Pulse, Rule
from fishdyn.models.maps.lags import Lags, lag_name, lags_in, longest_lags
from fishdyn.models.specification import Model, SeasonalSchedule
from fishdyn.models.timing.schedules import open_share

_RESERVED = {"t": "time", "pi": "a constant"} | dict.fromkeys(RESERVED, "a function")


# The names of the states and inputs that fishdyn adds have a space, which none of a client's can.
HELD = "{} in force"
"""The state that holds a reviewed parameter's value until the next review."""
OPEN = "{} open"
"""For a parameter with a rule and a season, the factor that is 1 in the season and else 0."""
SHOCK = "{} shock"
"""The random factor by which process noise multiplies a state."""
ERROR = "{} error"
"""The random factor by which a rule misjudges a state or a definition."""
FLOOR = "{} floor"
"""The level under which a run counts the time that a definition spends."""
ATTRACTION = "attraction to a switch"
"""The rate k of `fishdyn.models.sliding`."""
TOTAL, RESTORING = "conserved total {}", "restoring rate"
"""Each total T, by its number, and the rate k of `fishdyn.expressions.constraints`."""
DISCOUNT, PRESENT = "discount rate", "present time"
"""The rate at which catches are discounted, and the time to which they are."""

Weights = tuple[tuple[float, ...], ...]
"""For each of some weighted sums of the states, the weight of every state."""


class Extras(NamedTuple):
    """What an analysis adds to a model."""

    shocked: tuple[str, ...] = ()
    """States that jump by a random factor."""
    observed: tuple[str, ...] = ()
    """States and definitions that rules see times a random factor."""
    valued: bool = False
    """Whether a run also adds up the discounted catches, then the discounted costs of pulses if any
    has one, and then the discounted `control`."""
    control: str | None = None
    """The parameter, such as an effort, on which a cost is paid."""
    averaged: tuple[str, ...] = ()
    """States and definitions whose integrals over time a run adds up, in place of the catches."""
    floored: tuple[str, ...] = ()
    """Definitions for which a run adds up, last of all, the time spent under their `FLOOR`."""
    sliding: bool = False
    """Whether the rates are rewritten so that rest on a switch is a zero. They serve no run."""
    conserved: Weights = ()
    """The totals that the rates are made to restore to their `TOTAL`."""


NO_EXTRAS = Extras()


class Structure(NamedTuple):
    """A model without the values of its parameters and states, in a form that can be hashed.

    Pulses and rules are held whole, so a change to one of their numbers makes another structure.
    """

    equations: tuple[tuple[str, str], ...]
    definitions: tuple[tuple[str, str], ...]
    catch: tuple[tuple[str, str], ...]
    initial_expressions: tuple[tuple[str, str], ...]
    parameters: tuple[str, ...]
    signed: tuple[str, ...]
    pulses: tuple[Pulse, ...]
    rules: tuple[tuple[str, Rule], ...]
    open_shares: tuple[tuple[str, float], ...]
    """For a parameter with both a rule and a season, the share of the time that it is open."""
    extras: Extras
    is_map: bool
    """Whether the equations give the states' next values, and not their rates."""
    lags: Lags
    period: str | None = None
    """The model's period, if that is an expression."""

    @property
    def reviewed(self) -> list[str]:
        """The parameters whose rule acts only at reviews."""
        return [name for name, rule in self.rules if rule.review]

    @property
    def lagged(self) -> dict[str, str]:
        """The states that `lag` adds, each with the state whose value it takes at the next step."""
        return {
            lag_name(state, steps + 1): lag_name(state, steps)
            for state, longest in longest_lags(self.lags).items()
            for steps in range(longest)
        }

    @property
    def hidden(self) -> list[str]:
        """The inputs that fishdyn adds to the client's parameters. All are 1 until they are set."""
        names = [OPEN.format(name) for name, _ in self.open_shares]
        names += [*map(SHOCK.format, self.extras.shocked), *map(ERROR.format, self.extras.observed)]
        names += map(FLOOR.format, self.extras.floored)
        names += [ATTRACTION] * self.extras.sliding
        if self.extras.conserved:
            names += [RESTORING, *map(TOTAL.format, range(len(self.extras.conserved)))]
        return [*names, DISCOUNT, PRESENT] if self.extras.valued else names

    def check_names(self) -> None:
        """Refuses a name that is malformed, taken twice or unknown, and too many states."""
        states = [name for name, _ in self.equations]
        taken = dict(_RESERVED)
        for field, kind, names in (
            ("equations", "a state", states),
            ("parameters", "a parameter", self.parameters),
            ("definitions", "a definition", [name for name, _ in self.definitions]),
        ):
            for name in names:
                if not is_name(name):
                    detail = (
                        f"'{name}' is no name: use a letter, then letters, digits or underscores."
                    )
                    raise InvalidInputError.at(("model", field, name), detail)
                if canonical(name) in taken:
                    detail = f"'{name}' is already {taken[canonical(name)]}. Choose another name."
                    raise InvalidInputError.at(("model", field, name), detail)
                taken[canonical(name)] = kind
        references: dict[tuple[str | int, ...], str] = {
            ("catch", name): name for name, _ in self.catch if name not in dict(self.definitions)
        }
        references |= {("initial_expressions", n): n for n, _ in self.initial_expressions}
        references |= {("signed", k): name for k, name in enumerate(self.signed)}
        references |= {("pulses", k, "state"): each.state for k, each in enumerate(self.pulses)}
        for path, name in references.items():
            if name not in states:
                detail = f"'{name}' is not a state. {suggestion(name, states)}"
                raise InvalidInputError.at(("model", *path), detail)
        for name, _ in self.rules:
            if name not in self.parameters:
                detail = f"'{name}' is not a parameter. {suggestion(name, self.parameters)}"
                raise InvalidInputError.at(("model", "rule", name), detail)
        if len(states) + len(self.reviewed) > limits.STATES:
            detail = f"States and rules with a review may be at most {limits.STATES} together."
            raise InvalidInputError.at(("model", "rule"), detail)
        if len(states) + len(self.reviewed) + sum(longest_lags(self.lags).values()) > limits.STATES:
            detail = f"Each step of a lag counts as a state, and the limit is {limits.STATES}."
            raise InvalidInputError.at(("model", "equations"), detail)


def structure_of(model: Model, parameters: Iterable[str], extras: Extras) -> Structure:
    """The structure of a resolved model, whose parameters have these names."""
    open_shares = tuple(
        (name, open_share(schedule))
        for name, schedule in model.schedules.items()
        if name in model.rule and isinstance(schedule, SeasonalSchedule)
    )
    is_map = model.kind == "map"
    return Structure(
        tuple(model.equations.items()),
        tuple(model.definitions.items()),
        tuple(model.catch.items()),
        tuple(model.initial_expressions.items()),
        tuple(sorted(parameters)),
        tuple(model.signed),
        tuple(model.pulses),
        tuple(model.rule.items()),
        open_shares,
        extras,
        is_map,
        lags_in(model.texts, model.equations, model.parameters) if is_map else (),
        period=model.period if isinstance(model.period, str) else None,
    )
