"""Tables whose times run along a row."""

from dataclasses import replace
from itertools import zip_longest

from fishdyn.tabular import names, numbers, times
from fishdyn.tabular.grid import Cell, Grid, Row, text_of
from fishdyn.tabular.layout import headers
from fishdyn.tabular.layout.table import Table

_OF_PARTS = ("stock", "place", "apart")
"""Rows with such a label are parts or rivals of one series, and not series with names."""


def _year_columns(row: Row) -> list[int]:
    """The columns of a row of three or more years in order. Empty if it is no such row."""
    years = {k: year for k, cell in enumerate(row.cells) if (year := times.year_of(cell))}
    values = list(years.values())
    in_order = values in (sorted(set(values)), sorted(set(values), reverse=True))
    others = sum(numbers.is_number(cell) for k, cell in enumerate(row.cells) if k not in years)
    return list(years) if len(years) > 2 and in_order and not others else []


def years_across(grid: Grid) -> Table | None:
    """The table under a row of years, if there is one.

    With one label before the years, each row is a series and becomes a column. With several, as in
    FAO's FishStatJ, each cell becomes a row of the labels, the year and the value. A flag or a
    total between or after the years is passed over.
    """
    rows = [row for row in grid.rows if not row.is_blank]
    first = next((k for k, r in enumerate(rows[: headers.HEADER_WITHIN]) if _year_columns(r)), None)
    if first is None or first == len(rows) - 1:
        return None
    header, under = rows[first], rows[first + 1 :]
    years = _year_columns(header)
    if grid.separator == " " and len(under[0].cells) != len(header.cells):
        return None
    labels = [k for k in range(years[0]) if _is_label(header, under, k)]
    after = range(years[-1] + 1, len(header.cells)) if years[-1] - years[0] < len(years) else ()
    labels = labels or [k for k in after if numbers.is_text(under[0].at(k))]
    title = "\n".join(text_of(cell) for row in rows[:first] for cell in row.cells if cell != "")
    corner = names.parsed(header.at(labels[0]) if labels else "")
    said = [row.at(k) for row in under for k in labels]
    if len(labels) > 1 or corner.says(*_OF_PARTS) or len(set(said)) < len(said):
        return replace(_melted(header, under, labels), separator=grid.separator, title=title)
    under = [row for row in under if any(numbers.is_number(row.at(k)) for k in years)]
    called = [" ".join(text_of(row.at(labels[0])).split()) if labels else "" for row in under]
    turned = [Row(k + 1, [row.at(k) for row in (header, *under)]) for k in years]
    title += "".join(f"\n{text_of(header.at(k))}" for k in labels)
    return Table(["year", *called], turned, 0, grid.separator, title=title)


def _is_label(header: Row, rows: list[Row], column: int) -> bool:
    """Whether a column before the years has something in it, other than the rows' numbers."""
    counts = all(row.at(column) in (str(k), k) for k, row in enumerate(rows, 1))
    return any(row.at(column) != "" for row in rows) and not (counts and header.at(column) == "")


def _melted(header: Row, rows: list[Row], labels: list[int]) -> Table:
    """A row for each cell with a value. A blank label repeats the one above, except in a total.

    The grid forces a cell on every row in every year, so a blank one is taken for no record. A
    later row of years, with the header's labels, takes over.
    """
    called = [" ".join(text_of(header.at(k)).split()) for k in labels]
    called = [
        "" if names.time_kind(name) else name for name in called
    ]  # It names the row of years.
    years, melted, blanks = _year_columns(header), [], 0
    above: list[Cell] = []
    for row in rows:
        said = [row.at(k) for k in labels]
        if said == [header.at(k) for k in labels] and _year_columns(row):
            header, years = row, _year_columns(row)
            continue
        filled = [k for k in years if not numbers.is_missing(row.at(k))]
        if above and not any(map(names.is_total, said)):
            merged = next((k for k, cell in enumerate(said) if cell != ""), 0)
            said[:merged] = above[:merged]
        above = said
        blanks += len(years) - len(filled) if filled else 0
        melted += [Row(row.line, [*said, header.at(k), row.at(k)]) for k in filled]
    stated = dict.fromkeys(range(len(labels)), "label") | {len(labels) + 1: "value"}
    assumed = ["A blank under a year is no record, and a sum goes on without it."] if blanks else []
    return Table(
        [*called, "year", "value"], melted, len(labels), stated=stated, assumptions=assumed
    )


def transposed(grid: Grid) -> Grid:
    """The grid with rows and columns exchanged, for other times than years along a named row.

    Leading rows with one filled cell are titles, and are dropped. Each new row's `line` is the
    number of the column that it was.
    """
    rows = [list(row.cells) for row in grid.rows if not row.is_blank]
    titles = next((k for k, cells in enumerate(rows) if sum(c != "" for c in cells) > 1), 0)
    columns = zip_longest(*rows[titles:], fillvalue="")
    return Grid([Row(k, cells) for k, cells in enumerate(columns, 1)], grid.separator)
