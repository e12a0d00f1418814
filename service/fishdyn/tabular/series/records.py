"""The cells of a series as times and values."""

from collections.abc import Sequence
from typing import NamedTuple

from fishdyn.tabular import names, numbers, times
from fishdyn.tabular.grid import Row, text_of
from fishdyn.tabular.messages import Findings, quoted, refusal
from fishdyn.tabular.options import Options
from fishdyn.tabular.weighing.measures import Measure
from fishdyn.tabular.weighing.structure import Source

_SAMPLED = 500
"""How many rows of the columns that are not used are searched for a decimal mark."""

Series = dict[float, float | None]
"""Values by time. None is a missing value."""


class Record(NamedTuple):
    """One value of a series, or None if it is missing, with the row that it came from."""

    row: Row
    time: float
    value: float | None
    end: float | None = None
    """The end of its period, if the table gives that as a number."""


class Reader:
    """Reads the times and the values in one table's rows of data."""

    def __init__(
        self, source: Source, used: Sequence[Measure], options: Options, findings: Findings
    ) -> None:
        self.source, self.options, self.findings = source, options, findings
        cells = (row.at(measure.column) for measure in used for row in measure.rows)
        spare = (row.at(k) for k in source.unused for row in source.rows[:_SAMPLED])
        self.numbers = numbers.Numbers(cells, spare, source.table.separator, options, findings)
        clock = source.clock
        rows = [row for row in source.rows if times.is_time(row.at(clock.time))]
        self.starts, self.instants = self._main_times(rows)
        """By the identity of each row: the start of its period, and the time of its indices."""
        self.ends: dict[int, float] = {}
        if clock.end is not None:
            self.ends = self._times(
                [r for r in rows if not numbers.is_missing(r.at(clock.end))], clock.end
            )
        self._used = {id(row) for measure in used if measure.naming for row in measure.rows}
        self._columns: dict[int, dict[int, float | None]] = {}

    def _times(self, rows: Sequence[Row], column: int) -> dict[int, float]:
        """A column's cells as times, by the identity of their rows. Refuses a cell that is none."""
        table = self.source.table
        for row in rows:
            if not times.is_time(row.at(column)):
                where = f"{quoted(row.at(column))} under {quoted(table.names[column])}"
                raise refusal(f"Line {row.line} has a value, but {where} is no time.")
        if not rows or table.stated.get(column) == "decimal years":
            return {id(row): times.number_of(row.at(column)) or 0.0 for row in rows}
        kind = names.time_kind(table.names[column])
        found = times.read(rows, column, self.options.date_order, self.findings, kind)
        return dict(zip(map(id, rows), found, strict=True))

    def _main_times(self, rows: list[Row]) -> tuple[dict[int, float], dict[int, float]]:
        """The start of each row's period, and the time of its indices.

        A month, quarter or week beside the year moves both. With one row a year, in three or more
        years, it is taken for the date of the survey, and the periods stay whole years. A year that
        never has one is a whole year.
        """
        clock = self.source.clock
        years = self._times(rows, clock.time)
        if clock.part is None:
            return years, years
        column, count = clock.part
        divided = {years[id(row)] for row in rows if not numbers.is_missing(row.at(column))}
        starts = {}
        for row in rows:
            year = years[id(row)]
            part = (times.month_of(row.at(column)) or 0) if year in divided else 1
            if not 1 <= part < count + 1:
                where = f"{quoted(row.at(column))} under {quoted(self.source.table.names[column])}"
                detail = f"Line {row.line} has {where}. Use a number from 1 to {count}, or name the"
                raise refusal(detail + " column in `ignore`.", "ignore")
            if count > 12 and year in divided:
                starts[id(row)] = times.week_start(row, year, int(part))
            else:
                starts[id(row)] = year + (part - 1) / count
        one_row_a_year = len(set(years.values())) == len(years) > 2
        return (years if one_row_a_year else starts), starts

    def values(self, measure: Measure) -> dict[int, float | None]:
        """A series' values by the identity of their rows. A column has one decimal mark."""
        column, source = measure.column, self.source
        if column not in self._columns:
            rows = source.rows if measure.naming else measure.rows
            if measure.naming:
                # Text in a series that is not used is no fault.
                rows = [r for r in rows if id(r) in self._used or not numbers.is_text(r.at(column))]
            found = self.numbers.column(rows, column, source.table.names[column])
            self._columns[column] = dict(zip(map(id, rows), found, strict=True))
        return self._columns[column]

    def records(self, measure: Measure, like: Measure | None = None) -> list[Record]:
        """The records of a series, timed as those of `like` are if that is given.

        A column with its own times uses those. Otherwise a catch or an effort belongs to the start
        of its period, and an index to its row's time, or to the middle of a period with an end.
        """
        values, clock = self.values(measure), self.source.clock
        timed = like if like and like.source is measure.source else measure
        column = clock.own.get(timed.column, clock.time)
        rows = [row for row in measure.rows if not self._is_beside(row, column, values[id(row)])]
        if column != clock.time:
            found = self._times(rows, column)
        elif measure.role in ("index", "se"):
            found = {
                key: (t + self.ends.get(key, t)) / 2 for key, t in self._of(rows, self.instants)
            }
        else:
            found = dict(self._of(rows, self.starts))
        is_plain = clock.end is not None and clock.part is None and column == clock.time
        records = []
        for row in rows:
            is_number = is_plain and times.number_of(row.at(clock.end or 0)) == self.ends.get(
                id(row)
            )
            end = self.ends.get(id(row)) if is_number else None
            records.append(Record(row, found[id(row)], values[id(row)], end))
        return records

    def _of(self, rows: list[Row], found: dict[int, float]) -> list[tuple[int, float]]:
        if lacking := [row for row in rows if id(row) not in found]:
            self._times(lacking, self.source.clock.time)
        return [(id(row), found[id(row)]) for row in rows]

    def _is_beside(self, row: Row, time: int, value: float | None) -> bool:
        """Whether a row is there only for a table beside this one, or has this one's total."""
        cell = row.at(time)
        return not times.is_time(cell) and (value is None or names.is_summary(text_of(cell)))
