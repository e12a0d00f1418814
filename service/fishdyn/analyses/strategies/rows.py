"""A row for each figure of each strategy, and for each time of its bands."""

from collections.abc import Iterator

from fishdyn.presentation.tidy import (
    VERDICT_COLUMNS,
    Json,
    Row,
    along,
    pick,
    verdict_columns,
    without,
)


def judged(answer: Json) -> list[tuple[str, Json]]:
    return [(each["name"], each) for each in answer.get("strategies", ())]


def rows(answer: Json) -> Iterator[Row]:
    for name, each in judged(answer):
        fixed = {"strategy": name} | verdict_columns(each)
        yield from (fixed | row for row in _figures(each, pick(answer, "t")))


def _figures(strategy: Json, times: Row) -> Iterator[Row]:
    def about(quantity: str, name: str | None = None) -> Row:
        return {"quantity": quantity, "name": name, "t": None}

    if search := strategy["search"]:
        yield about(f"level_{search['status']}", search["parameter"]) | pick(search, "value")
    for event in ("collapse", "loss"):
        if interval := strategy.get(f"{event}_interval"):
            risk = {"value": strategy[f"{event}_probability"], "low": interval[0]}
            yield about(f"{event}_probability") | risk | {"high": interval[1]}
    for quantity in ("total_catch", "catch_variability"):
        yield from (about(quantity, name) | spread for name, spread in strategy[quantity].items())
    if strategy["present_value"]:
        yield about("present_value") | strategy["present_value"]
    yield from along(about("collapse_over_time"), times | {"value": strategy["collapse_over_time"]})
    for name, band in strategy["bands"].items():
        yield from along(about("state", name), times | band)
    for name, band in strategy.get("outputs", {}).items():
        yield from along(about("output", name), times | band)


def digest(answer: Json, table: list[Row]) -> list[list[Row]]:
    """Each strategy's verdict, and then its figures."""
    verdicts = [
        {"strategy": name} | verdict_columns(each) | pick(each, "loss_probability")
        for name, each in judged(answer)
    ]
    return [verdicts, [without(row, *VERDICT_COLUMNS) for row in in_sweep(table)]]


def in_sweep(table: list[Row]) -> list[Row]:
    """The figures for the whole run, with their outer quantiles."""
    return [without(row, "sd", "q25", "q50", "q75") for row in table if row.get("t") is None]
