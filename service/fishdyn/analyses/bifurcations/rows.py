"""A row for each special point, and for each point of each branch."""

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
        row = {"kind": "point", "number": number} | pick(each, "type", "value")
        yield row | state_columns(each) | pick(each, "period", "criticality")
    for kind, field in (("branch", "branches"), ("cycle_branch", "cycle_branches")):
        for number, each in enumerate(answer.get(field, ()), 1):
            series = {"value": each["values"]} | pick(each, "stability", "period")
            series |= state_columns(each)
            for word in ("min", "max", "output_min", "output_max"):
                series |= named(word, each.get(word))
            yield from along({"kind": kind, "number": number}, series)


def digest(answer: Json, table: list[Row]) -> list[list[Row]]:
    """The special points."""
    return [of_kind(table, "point")]
