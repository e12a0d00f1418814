"""A row for each reference point."""

from collections.abc import Iterator

from fishdyn.presentation.tidy import (
    Json,
    Row,
    named,
    only,
    pick,
    state_columns,
    verdict_columns,
    without,
)


def judged(answer: Json) -> list[tuple[str, Json]]:
    """The points that the answer has."""
    points = [(name, answer[name]) for name in ("msy", "mey", "optimal") if answer.get(name)]
    return points + [("bionomic", each) for each in answer.get("bionomic", ())]


def rows(answer: Json) -> Iterator[Row]:
    """Each row also has any points per recruit."""
    per_recruit = named("per_recruit", answer.get("per_recruit"))
    return (row | per_recruit for row in list(_points(answer)) or [{}])


def digest(answer: Json, table: list[Row]) -> list[list[Row]]:
    """The points, and then those per recruit."""
    points = [without(row, *only(row, "per_recruit")) for row in table]
    return [points, [only(table[0], "per_recruit")]]


def _points(answer: Json) -> Iterator[Row]:
    for name, each in judged(answer):
        row = {"point": name} | verdict_columns(each)
        row |= pick(each, "control", "stability", "total_yield", "profit")
        row |= state_columns(each) | named("catch", each["catch"])
        row |= named("shadow_price", each.get("shadow_prices"))
        yield row | {name: each[name] for name in ("period", "present_value") if each.get(name)}
