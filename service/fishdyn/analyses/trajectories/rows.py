"""A row for each output time of a run."""

from collections.abc import Iterator

from fishdyn.presentation.tidy import (
    Json,
    Row,
    along,
    named,
    pick,
    state_columns,
)

_SHOWN_STEPS = 10


def rows(answer: Json) -> Iterator[Row]:
    """The control and the shadow prices are there if the run is an optimal harvest."""
    series = pick(answer, "t", "control") | state_columns(answer)
    series |= named("catch", answer.get("catch"))
    return along({}, series | named("shadow_price", answer.get("shadow_prices")))


def digest(answer: Json, table: list[Row]) -> list[list[Row]]:
    """A few evenly spaced rows, with the first and the last."""
    picks = {round(k * (len(table) - 1) / _SHOWN_STEPS) for k in range(_SHOWN_STEPS + 1)}
    return [[table[k] for k in sorted(picks)]]


def in_sweep(table: list[Row]) -> list[Row]:
    """The end of the run."""
    return table[-1:]
