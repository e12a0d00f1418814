"""The account of how each column was read."""

from collections.abc import Sequence
from typing import NamedTuple

from fishdyn.tabular import numbers
from fishdyn.tabular.grid import text_of
from fishdyn.tabular.messages import Findings, listed, quoted
from fishdyn.tabular.weighing.measures import Measure
from fishdyn.tabular.weighing.structure import Source
from fishdyn.terms import Role

_SHOWN_ROWS, _SHOWN_LENGTH = 6, 60
"""How many of a column's first cells are returned, and the most characters of each."""
_ROLES: dict[str, tuple[Role, str]] = {
    "catch": ("catch", "The catch of each period."),
    "index": ("index", "In proportion to the stock at its time."),
    "effort": ("effort", "The catch over it is an index."),
}
_HINT = "To use one, name it in `catch`, `index` or `effort`."


class ColumnReading(NamedTuple):
    """How one column was read. `table` and `number` count from 1, and `detail` is a sentence."""

    name: str
    table: int
    number: int
    role: Role
    detail: str
    cells: list[str]


def columns_of(
    source: Source, measures: Sequence[Measure], findings: Findings
) -> list[ColumnReading]:
    """Each column with a name or a value. Values that are not used get a warning."""
    columns = []
    for k, name in enumerate(source.table.names):
        own = [m for m in measures if m.source is source and m.column == k]
        filled = any(not numbers.is_missing(row.at(k)) for row in source.rows)
        role, detail = _of_measures(own) if own else _of_structure(source, k)
        if role == "ignored" and not filled:
            detail = "It is empty."
        elif role == "ignored" and not own and k in source.labels and source.labels[k] != "unit":
            label = quoted(name) if name else f"Column {k + 1}"
            findings.warn("column_left_out", "Left out as labels or notes: {}.", label)
        for measure in own:
            if measure.role == "ignored" and measure.known and measure.stated != "ignored":
                label = quoted(measure.name) if measure.name else f"Column {k + 1}"
                findings.warn("column_left_out", f"Left out, since {measure.reason}: {{}}.", label)
        if name or filled:
            cells = [text_of(row.at(k))[:_SHOWN_LENGTH] for row in source.rows[:_SHOWN_ROWS]]
            columns.append(ColumnReading(name, source.number, k + 1, role, detail, cells))
    if any(m.role == "ignored" and m.known and not m.stated for m in measures):
        findings.close("column_left_out", _HINT)
    return columns


def _of_measures(own: list[Measure]) -> tuple[Role, str]:
    measure = own[0]
    if measure.naming:
        roles = listed(f"{quoted(each.name)}: {each.role}" for each in own)
        return "value", f"The value of the series that its row names ({roles})."
    if measure.is_open:
        return "ignored", "Its role is an open question."
    if measure.role == "se":
        return "se", f"The error of {listed(quoted(owner.label) for owner in measure.owners)}."
    return _ROLES.get(measure.role) or ("ignored", f"It is left out, since {measure.reason}.")


def _of_structure(source: Source, column: int) -> tuple[Role, str]:
    clock, kind = source.clock, source.labels.get(column)
    if column == clock.time:
        return "time", "The start of each period."
    if column == clock.end:
        return "time", "The end of each period. An index belongs to the middle."
    if column in clock.dates:
        owners = (source.table.names[j] for j, k in clock.own.items() if k == column)
        return "time", f"The times of {listed(map(quoted, filter(None, owners)))}."
    if column in clock.columns:
        return "time", "The part of the year."
    if column == source.stock:
        return "stock", "The name of the stock."
    if kind in ("fleet", "series") or column in source.telling | source.chosen:
        return "series", "The name of the fleet, the place, the trip or the series."
    if kind == "unit":
        return "ignored", "The unit of each row, which is checked but not converted."
    return "ignored", "It labels the rows." if kind else "It is named in `ignore`."
