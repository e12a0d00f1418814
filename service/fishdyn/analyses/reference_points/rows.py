"""A row for each reference point."""

from collections.abc import Iterator

from fishdyn.presentation.tidy import Json, Row, named, pick, state_columns, verdict_columns


def judged(answer: Json) -> list[tuple[str, Json]]:
    """The points that the answer has."""
    points = [(name, answer[name]) for name in ("msy", "mey", "optimal") if answer.get(name)]
    return points + [("bionomic", each) for each in answer.get("bionomic", ())]


def rows(answer: Json) -> Iterator[Row]:
    for name, each in judged(answer):
        row = {"point": name} | verdict_columns(each)
        row |= pick(each, "control", "stability", "total_yield", "profit")
        row |= state_columns(each) | named("catch", each["catch"])
        yield row | named("shadow_price", each.get("shadow_prices"))
