"""A row for each equilibrium."""

from collections.abc import Iterator

from fishdyn.presentation.tidy import (
    Json,
    Row,
    named,
    pick,
    state_columns,
)


def rows(answer: Json) -> Iterator[Row]:
    for number, each in enumerate(answer.get("equilibria", ()), 1):
        row = {"equilibrium": number} | state_columns(each)
        row |= pick(each, "stability", "type") | named("catch", each["catch"])
        for rank, eigenvalue in enumerate(each["eigenvalues"] or (), 1):
            row |= named(f"eigenvalue.{rank}", eigenvalue)
        yield row | pick(each, "isolated") | pick(answer, "complete")
