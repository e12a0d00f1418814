"""The parts from which a route builds its answer's table.

A table is tidy: it has a row for each observation and a column for each variable. A column that
goes by a client's name has a fixed word and a dot before it, so no two can collide. Tables are made
from an answer's JSON, of which a sweep may have kept only some fields.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

Row = dict[str, Any]
Json = Mapping[str, Any]

WARNING_COLUMNS = ("dangers", "warnings")
"""The last columns of every table: the codes of the answer's dangers, and of all its warnings."""
VERDICT_COLUMNS = ("verdict", "verdict_reason", "verdict_limit")

_LAST_IN_A_FILE = (*VERDICT_COLUMNS, "elasticity", "item_dangers", *WARNING_COLUMNS)
"""A column that a table gains is listed here, so that the others keep their places."""
_FEW_STATES = 4
"""A reader can take in so many states. Of a model with more, the outputs are shown instead."""
_BY_STATE = ("state", "min", "max", "shadow_price", "eigenvalue")
"""The words of the columns of which there is one for each state."""


def leading(states: Json, outputs: Json | None) -> Row:
    """What a summary or a chart shows: a few states and the outputs, or else the outputs alone."""
    return dict(outputs) if outputs and len(states) > _FEW_STATES else {**states, **(outputs or {})}


def leading_columns(row: Row) -> Row:
    """The same for a row that is shown in a terminal."""
    has_many = any(len(only(row, word)) > _FEW_STATES for word in ("state", "min"))
    if has_many and only(row, "output", "output_min"):
        return without(row, *only(row, *_BY_STATE))
    return row


def columns(table: Iterable[Row]) -> list[str]:
    """The names of the columns, in the order of their first use."""
    return list(dict.fromkeys(chain.from_iterable(table)))


def columns_in_a_file(table: Iterable[Row]) -> list[str]:
    """The same, but with the later additions and then the warnings at the end."""
    places = {word: place for place, word in enumerate(_LAST_IN_A_FILE)}
    return sorted(columns(table), key=lambda name: places.get(name.partition(".")[0], -1))


def verdict_columns(source: Json) -> Row:
    """The verdict of an answer or a part of one. One that an earlier version stored has none."""
    verdict = source.get("verdict") or {}
    return {"verdict": verdict.get("outcome"), "verdict_reason": verdict.get("reason")}


def pick(source: Json, *names: str) -> Row:
    """These fields, with None for any that is absent."""
    return {name: source.get(name) for name in names}


def named(word: str, values: Json | None) -> Row:
    """A column `word.name` for each of a client's names."""
    return {f"{word}.{name}": value for name, value in (values or {}).items()}


def state_columns(source: Json) -> Row:
    """The `state` or the `states` of a part of an answer, and then its `outputs`."""
    states = source.get("state") or source.get("states")
    return named("state", states) | named("output", source.get("outputs"))


def along(fixed: Row, series: Row) -> Iterator[Row]:
    """A row for each position in the lists of `series`, each with the `fixed` columns."""
    given = {name: values for name, values in series.items() if values is not None}
    for values in zip(*given.values(), strict=False):
        yield fixed | dict(zip(given, values, strict=True))


def along_path(fixed: Row, path: Json) -> Iterator[Row]:
    """A row for each point of a run or an orbit."""
    return along(fixed, pick(path, "t") | state_columns(path))


def without(row: Row, *names: str) -> Row:
    return {name: value for name, value in row.items() if name not in names}


def only(row: Row, *words: str) -> Row:
    """The columns with these names, or with these words before their dot."""
    return {name: value for name, value in row.items() if name.partition(".")[0] in words}


def of_kind(table: list[Row], kind: str) -> list[Row]:
    """The rows of one kind, from a table that has several."""
    return [without(row, "kind") for row in table if row.get("kind") == kind]
