"""A row for each point of each cycle."""

from collections.abc import Iterator
from itertools import groupby

from fishdyn.presentation.tidy import (
    Json,
    Row,
    along_path,
    named,
    only,
    pick,
)

_RANGES_AND_CATCH = ("min", "max", "output_min", "output_max", "catch")


def rows(answer: Json) -> Iterator[Row]:
    for number, each in enumerate(answer.get("cycles", ()), 1):
        fixed = {"cycle": number} | pick(each, "stability", "period")
        for field in _RANGES_AND_CATCH:
            fixed |= named(field, each.get(field))
        yield from along_path(fixed, each["orbit"])


def digest(answer: Json, table: list[Row]) -> list[list[Row]]:
    """One row for each cycle, without its orbit."""
    firsts = (next(group) for _, group in groupby(table, lambda row: row.get("cycle")))
    return [[only(row, "cycle", "stability", "period", *_RANGES_AND_CATCH) for row in firsts]]
