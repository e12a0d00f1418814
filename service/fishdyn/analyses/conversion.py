"""An answer's JSON as a table or a chart, by the `rows.py` and `chart.py` of its route."""

import json
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import orjson

from fishdyn import limits
from fishdyn.analyses.analysis import Analysis
from fishdyn.presentation import spreadsheet
from fishdyn.presentation.tidy import Json, Row, leading_columns
from fishdyn.schemas.common import Caveat, Input
from fishdyn.schemas.formats import FormatName

_SHARED_NUMBERS = 2**17
"""How many recent numbers `json_reader` remembers, which is more than a run has output times."""


def json_reader(*texts: bytes) -> Callable[[bytes], Any]:
    """A function that parses these texts in bounded memory.

    A parsed number takes 32 bytes. Texts with more values than any one run has are a sweep's, whose
    size is limited, so their numbers are short and repeat. Equal ones then share an object.
    """
    if sum(text.count(b",") for text in texts) <= limits.OUTPUT_VALUES + 2 * limits.OUTPUT_POINTS:
        return orjson.loads
    return partial(json.loads, parse_float=lru_cache(_SHARED_NUMBERS)(float))


def convert(analysis: Analysis[Any, Any], request: Input, answer: bytes, form: FormatName) -> bytes:
    """The answer in another format. For a picture, this is the specification to paint."""
    if form in ("csv", "csv2"):
        rows = partial(_rows_of, analysis, json_reader(answer)(answer))
        return spreadsheet.write(rows, decimal_comma=form == "csv2")
    result = analysis.result.model_validate_json(answer)
    return orjson.dumps(analysis.module("chart").draw(request, result).specification(result))


def table_of(analysis: Analysis[Any, Any], answer: Json) -> list[Row]:
    """The whole table. An answer that lists nothing still has one row, for its warnings."""
    return list(_rows_of(analysis, answer))


def _rows_of(analysis: Analysis[Any, Any], answer: Json) -> Iterator[Row]:
    warnings = [Caveat(**each) for each in answer["warnings"]]
    dangers = [each for each in warnings if each.severity == "danger"]
    codes = {"dangers": _codes(dangers), "warnings": _codes(warnings)}
    rows = iter(analysis.module("rows").rows(answer))
    yield next(rows, {}) | codes
    yield from (row | codes for row in rows)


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
