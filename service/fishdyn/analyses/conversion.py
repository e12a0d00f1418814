"""An answer's JSON as a table or a chart, by the `rows.py` and `chart.py` of its route."""

from typing import Any

import orjson

from fishdyn.analyses.analysis import Analysis
from fishdyn.presentation import spreadsheet
from fishdyn.presentation.tidy import Json, Row, leading_columns
from fishdyn.schemas.common import Caveat, Input
from fishdyn.schemas.formats import FormatName


def convert(analysis: Analysis[Any, Any], request: Input, answer: bytes, form: FormatName) -> bytes:
    """The answer in another format. For a picture, this is the specification to paint."""
    if form in ("csv", "csv2"):
        table = table_of(analysis, orjson.loads(answer))
        return spreadsheet.write(table, decimal_comma=form == "csv2")
    result = analysis.result.model_validate_json(answer)
    return orjson.dumps(analysis.module("chart").draw(request, result).specification(result))


def table_of(analysis: Analysis[Any, Any], answer: Json) -> list[Row]:
    """The whole table. An answer that lists nothing still has one row, for its warnings."""
    warnings = [Caveat(**each) for each in answer["warnings"]]
    dangers = [each for each in warnings if each.severity == "danger"]
    codes = {"dangers": _codes(dangers), "warnings": _codes(warnings)}
    table = list(analysis.module("rows").rows(answer)) or [{}]
    return [row | codes for row in table]


def _codes(warnings: list[Caveat]) -> str:
    return " ".join(dict.fromkeys(each.code for each in warnings))


def outcomes_of(analysis: Analysis[Any, Any], answer: Json) -> list[tuple[str, str]]:
    """The outcome of each verdict, after the name of its point or strategy if it has one."""
    judged = getattr(analysis.module("rows"), "judged", None)
    parts = judged(answer) if judged else [("", answer)]
    return [(name, part["verdict"]["outcome"]) for name, part in parts if part.get("verdict")]


def digest_of(analysis: Analysis[Any, Any], answer: Json, table: list[Row]) -> list[list[Row]]:
    """The short tables that are worth reading in a terminal. By default that is all of `table`."""
    digest = getattr(analysis.module("rows"), "digest", None)
    tables = digest(answer, table) if digest else [table]
    return [[leading_columns(row) for row in each] for each in tables]
