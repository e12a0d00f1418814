"""A row for each value that was read from a file."""

from collections.abc import Iterator

from fishdyn.presentation.tidy import (
    Json,
    Row,
    along,
    without,
)


def rows(answer: Json) -> Iterator[Row]:
    data = answer["data"]
    if data["catch"] is not None:
        series = {"time": data["time"], "value": data["catch"]}
        yield from along({"kind": "catch", "series": "catch"}, series)
    for each in data["indices"]:
        series = {"time": each["time"], "value": each["values"]}
        series |= {"se": each["se"]} if each.get("se") else {}
        yield from along({"kind": "index", "series": each["name"]}, series)


def digest(answer: Json, table: list[Row]) -> list[list[Row]]:
    """How each column was read."""
    several = len({column.get("table") for column in answer["columns"]}) > 1
    hidden = ["cells"] if several else ["cells", "table"]
    columns = [without(column, *hidden) for column in answer["columns"]]
    return [columns, [without(each, "choices") for each in answer.get("questions", [])]]
