"""A row for each special point, and for each point of each curve."""

from collections.abc import Iterator

from fishdyn.presentation.tidy import (
    Json,
    Row,
    along,
    named,
    of_kind,
    pick,
    state_columns,
)


def rows(answer: Json) -> Iterator[Row]:
    for number, each in enumerate(answer.get("points", ()), 1):
        row = {"kind": "point", "number": number, "type": each["type"]}
        yield row | named("value", each["values"]) | state_columns(each)
    for number, each in enumerate(answer.get("curves", ()), 1):
        series = named("value", each["values"]) | state_columns(each)
        fixed = {"kind": "curve", "number": number, "type": each["type"]}
        yield from along(fixed, series | pick(each, "frequency", "criticality"))


def digest(answer: Json, table: list[Row]) -> list[list[Row]]:
    """The special points."""
    return [of_kind(table, "point")]
