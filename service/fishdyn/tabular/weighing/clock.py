"""Which columns hold the times of a table."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from fishdyn.tabular import names, numbers, times
from fishdyn.tabular.grid import Cell, Row
from fishdyn.tabular.layout.table import Table
from fishdyn.tabular.messages import Findings, listed, quoted

_PARTS = {"week": 53, "month": 12, "quarter": 4}
"""The parts of a year in order of preference, and the most of each that a year has."""
_CALENDAR, _FINER, _CONSTANT, _GAPPED, _END, _QUALIFIED = 20, 9, -15, -6, -3, -2
"""What counts for or against a column as the main time, besides 2 for each step up `TIME_KINDS`:
it holds years or dates; it has twice the times of any other; it has only one; it has gaps; it is an
end; and its name says more than a time, as `AssessmentYear` does."""


class YearPart(NamedTuple):
    """A column of weeks, months or quarters beside the year."""

    column: int
    per_year: int


@dataclass
class Clock:
    """The columns of times, by their numbers from 0."""

    time: int
    part: YearPart | None = None
    end: int | None = None
    """The column with the end of each period."""
    own: dict[int, int] = field(default_factory=dict)
    """The column of times for each column that has its own, as `index1` has `year.index1`."""

    @property
    def dates(self) -> list[int]:
        """The columns that give a row a time, the main one first."""
        return list(dict.fromkeys([self.time, *self.own.values()]))

    @property
    def columns(self) -> set[int]:
        others = self.end, self.part.column if self.part else None
        return {*self.dates, *(k for k in others if k is not None)}


def clock_of(
    table: Table, rows: list[Row], given: int | None, taken: Collection[int], findings: Findings
) -> Clock:
    """The times of a table, judged by a sample of its `rows`. Columns in `taken` are not times."""
    kinds = {k: names.time_kind(name) for k, name in enumerate(table.names) if k not in taken}
    found = {k: [c for row in rows if times.is_time(c := row.at(k))] for k in kinds if kinds[k]}
    dated = {k: cells for k, cells in found.items() if cells and not _is_data(table, k, cells)}
    own = {j: k for j, k in _own_times(table, dated).items() if k != given}
    plain = {
        k: c for k, c in dated.items() if not names.parsed(table.names[k]).says(*names.MEASURES)
    }
    rivals = {k: cells for k, cells in plain.items() if k not in own.values()}
    if table.time not in dated and table.time not in taken:
        rivals[table.time] = [c for row in rows if times.is_time(c := row.at(table.time))]
    beside = _side_by_side(table, rows, dated)
    rivals = {k: cells for k, cells in rivals.items() if k not in beside.values()}
    time = given if given is not None else _main(table, rivals, findings)
    own = {j: k for j, k in (beside | own).items() if k != time}
    clock = Clock(time, own=own)
    spare = [k for k in plain if k not in clock.dates]
    clock.end = next((k for k in spare if _is_end(table, k, dated[k], found.get(time, []))), None)
    are_dates = all(times.number_of(row.at(time)) is None for row in rows)
    if kinds.get(time) not in ("date", *_PARTS) and not are_dates:
        parts = (YearPart(k, n) for kind, n in _PARTS.items() for k in kinds if kinds[k] == kind)
        clock.part = next((p for p in parts if _is_part(table, rows, p.column)), None)
    return clock


def _is_data(table: Table, column: int, cells: list[Cell]) -> bool:
    """Whether a column called `Data`, which is a date in Portuguese, holds plain numbers."""
    is_numeric = all(times.number_of(cell) is not None for cell in cells)
    return (
        names.parsed(table.names[column]).is_only("value") and is_numeric and column != table.time
    )


def _is_end(table: Table, column: int, cells: list[Cell], starts: list[Cell]) -> bool:
    """Whether a column is called an end, and has times of the same sort as the starts."""
    is_alike = _is_calendar(cells, "date") == _is_calendar(starts, "date")
    return names.parsed(table.names[column]).says("end") and is_alike


def _is_part(table: Table, rows: list[Row], column: int) -> bool:
    is_filled = not all(numbers.is_missing(row.at(column)) for row in rows)
    return is_filled and not names.parsed(table.names[column]).says(*names.MEASURES, "end")


def _is_calendar(cells: list[Cell], kind: str | None) -> bool:
    """Whether most of these times are years or dates, and not counts such as 1 to 12."""

    def is_calendar(cell: Cell) -> bool:
        number = times.number_of(cell)
        if number is None:
            return times.has_year(cell)
        if kind == "date" and number > 10_000:
            return True
        return any(times.is_year(number / scale) for scale in (1, 100, 10_000))

    return sum(map(is_calendar, cells)) > len(cells) / 2


def _main(table: Table, rivals: dict[int, list[Cell]], findings: Findings) -> int:
    """The column with the most weight as the time. If two that differ are level, it asks."""
    if not rivals:
        return table.time
    kinds = {k: names.time_kind(table.names[k]) for k in rivals}
    variety = {k: len(set(c)) for k, c in rivals.items() if _is_calendar(c, kinds[k])}
    weights = {}
    for k, cells in rivals.items():
        name = names.parsed(table.names[k])
        weight = -2 * [*names.TIME_KINDS, None].index(kinds[k])
        if k in variety:
            others = [count for j, count in variety.items() if j != k]
            weight += _CALENDAR + _FINER * (variety[k] >= 2 * max(others, default=variety[k]))
            weight += _CONSTANT * (variety[k] == 1 < max(others, default=0))
        weight += _GAPPED * (len(cells) < 0.9 * max(len(rivals[j]) for j in variety or rivals))
        weights[k] = weight + _END * name.says("end") + _QUALIFIED * (len(name.terms) > 1)
    best = max(weights, key=weights.__getitem__)
    level = [k for k in weights if weights[k] == weights[best] and rivals[k] != rivals[best]]
    if level:
        choices = [table.names[k] for k in (best, *level)]
        detail = f"The time may be {listed(map(quoted, choices))}. Name it in `time`."
        findings.ask("time", detail, choices)
    elif kinds[best] is None:
        label = quoted(table.names[best]) if table.names[best] else f"Column {best + 1}"
        findings.warn("assumed", "{} holds years or dates, and is taken for the time.", label)
    return best


def _own_times(table: Table, dated: Collection[int]) -> dict[int, int]:
    """Pairs columns with times that are named after them.

    Without its word for time, such a name is that of another column, or part of just one index's.
    SPiCT's `timeI1` goes with `obsI1`.
    """
    stems = {k: names.stem(name) for k, name in enumerate(table.names) if k not in dated}
    indices = [k for k in stems if names.parsed(table.names[k]).says("cpue", "index", "biomass")]
    indices = [k for k in indices if not names.parsed(table.names[k]).has("error", "limit")]
    own = {}
    for k in dated:
        name = table.names[k]
        rest = names.stem(name, *names.TIME_KINDS)
        spict = names.stem(name.casefold().replace("time", "obs"))
        owners = [j for j, stem in stems.items() if stem and stem in (rest, spict - {"obs"})]
        owners = owners or [j for j in indices if rest and rest <= stems[j]]
        if len(owners) == 1 and names.time_kind(name) not in _PARTS:
            own[owners[0]] = k
    return own


def _side_by_side(table: Table, rows: list[Row], dated: dict[int, list[Cell]]) -> dict[int, int]:
    """Pairs the columns of any table to the right of the first with that table's own times.

    Such a table begins after a blank column, or else at its times.
    """
    own: dict[int, int] = {}
    current = start = table.time
    for k in range(table.time + 1, len(table.names)):
        is_apart = start > current
        if not table.names[k] and all(row.at(k) == "" for row in rows):
            start = k + 1
        elif (is_apart or k > current + 1) and _begins_a_table(
            table, rows, k, k in dated, is_apart
        ):
            own |= dict.fromkeys(range(start, k) if is_apart else (), k)
            current = start = k
        elif current != table.time:
            own[k] = current
    return own


def _begins_a_table(
    table: Table, rows: list[Row], column: int, is_dated: bool, is_apart: bool
) -> bool:
    """Whether a column has the times of another table, and not more about the first one's rows.

    So it has if it stands apart, has the first one's name or one such as `CPUE year`, or has years
    that do not keep step with the first one's.
    """
    text = table.names[column]
    name, cells = names.parsed(text), [c for row in rows if times.is_time(c := row.at(column))]
    is_year = names.time_kind(text) in ("year", "date", "time") and _is_calendar(cells, None)
    if not is_dated:
        return is_apart and not name.terms and times.look_like_times(cells)
    if not is_year or name.says("end", "apart", "unrelated"):
        return False
    if is_apart or name.terms == names.parsed(table.names[table.time]).terms:
        return True
    pairs = ((times.year_of(row.at(table.time)), times.year_of(row.at(column))) for row in rows)
    lags = {first - second if first and second else None for first, second in pairs}
    is_own = times.look_like_times(cells) and len(set(cells)) == len(cells) and len(lags) > 1
    return name.says(*names.MEASURES) or (is_own and column < len(table.names) - 1)
