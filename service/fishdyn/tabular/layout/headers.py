"""The header of a table whose times run down a column, with any titles and units around it."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import takewhile

from fishdyn.tabular import names, numbers, times
from fishdyn.tabular.grid import Cell, Grid, Row, text_of
from fishdyn.tabular.layout.table import Table
from fishdyn.tabular.messages import listed
from fishdyn.tabular.options import columns_called

HEADER_WITHIN = 500
"""How many rows, and how many comment lines, are tried as the header."""
_HEADER_ROWS = 12
"""The most rows that a header may have, with its units and descriptions."""
_MOST_HEADERS = 5
"""The search for a header ends when it has this many to choose from."""
_COUNTED_ROWS = 1_000
"""How many rows under a header are looked at for times, which bounds the work on a long file."""
_TIME_WITHIN = 30
"""Times that no name points to are looked for in this many columns."""
_KNOWN = (*names.TIME_KINDS, *names.MEASURES, "value", "stock", "fleet", "series", "unit", "error")


def known_names(cells: Sequence[Cell]) -> int:
    return sum(names.parsed(cell).says(*_KNOWN) for cell in cells)


def dated_rows(table: Table) -> int:
    return sum(times.is_time(row.at(table.time)) for row in table.rows[:_COUNTED_ROWS])


def time_columns(row: Row, given: str | None) -> list[int]:
    """The columns that would hold times if this row were a header. Empty if it can be none.

    Columns may be named by number, but only beside a plain name such as `year`, and not by years.
    """
    cells = row.cells
    found = [k for k, c in enumerate(cells) if names.time_kind(c)]
    found = [k for k in found if not names.parsed(cells[k]).says(*names.MEASURES)]
    if any(map(numbers.is_number, cells)):
        if sum(times.year_of(cell) is not None for cell in cells) > 1:
            return []
        found = [k for k in found if len(names.parsed(cells[k]).terms) == 1]
    if given and not given.startswith("#"):
        found = columns_called(given, list(map(text_of, cells)), 0) or found
    return found if len(cells) > 1 else []


def by_name(grid: Grid, given: str | None) -> Table | None:
    """The table under the header with the most known names, among those that name a time.

    A time must come soon under that name. A comment line is tried only if no ordinary row will do,
    and then the first that will is taken.
    """
    rows = [row for row in grid.rows if not row.is_blank]
    tables: list[Table] = []
    for position, header in enumerate([*rows[:HEADER_WITHIN], *grid.comments[:HEADER_WITHIN]]):
        columns = time_columns(header, given)
        if not columns:
            continue
        if tables and position >= min(len(rows), HEADER_WITHIN):
            break
        above = [row for row in rows[:HEADER_WITHIN] if row.line < header.line]
        under = _without_row_names(header, rows[len(above) :], columns[0])
        top = under[:_HEADER_ROWS]
        dated = [k for row in top for k in columns if times.is_time(row.at(k))]
        if dated:
            described = list(takewhile(partial(_describes, header, dated[0]), top))
            tables.append(_table(grid, above, header, described, under, dated[0]))
        if len(tables) == _MOST_HEADERS:
            break
    return _most_convincing(tables, given)


def _most_convincing(tables: list[Table], given: str | None) -> Table | None:
    """Of headers with no data between them, the one that fits `given` and has most known names.

    A later header, under rows of years, begins another part or table, and does not compete.
    """
    for position, table in enumerate(tables[1:], 1):
        line, first = (table.header or table.rows[0]).line, tables[0]
        between = takewhile(lambda row: row.line < line, first.rows)  # noqa: B023
        if times.look_like_times([c for row in between if times.is_time(c := row.at(first.time))]):
            tables = tables[:position]
            break
    return max(
        tables,
        key=lambda t: (bool(given and columns_called(given, t.names, 0)), known_names(t.names)),
        default=None,
    )


def by_values(grid: Grid) -> Table | None:
    """The table around the first run of years or dates down a column, with or without a header."""
    rows = [row for row in grid.rows if not row.is_blank]
    for first, row in enumerate(rows[:HEADER_WITHIN]):
        for column, cell in enumerate(row.cells[:_TIME_WITHIN] if len(row.cells) > 1 else []):
            if not times.is_time(cell) or (first and times.year_of(rows[first - 1].at(column))):
                continue
            below = (each.at(column) for each in rows[first : first + _COUNTED_ROWS])
            if times.look_like_times(list(takewhile(times.is_time, filter(None, below)))):
                return _around(grid, rows, first, column)
        if first > _HEADER_ROWS and all(
            _has_numbers(r) for r in rows[first - _HEADER_ROWS : first]
        ):
            break  # These are data, and they have no such column.
    return None


def _has_numbers(row: Row) -> bool:
    return sum(map(numbers.is_number, row.cells)) > 1


def _around(grid: Grid, rows: list[Row], first: int, time: int) -> Table:
    """The table whose data begin at the row `first`. Its header is the likeliest row above."""
    width = len(rows[first].cells)
    choices = []
    for position in range(max(first - _HEADER_ROWS, 0), first):
        row = rows[position]
        if len(row.cells) == width - 1 and not time:
            row = Row(row.line, ["", *row.cells])  # R gives the row names no cell in the header.
        filled = sum(cell != "" for cell in row.cells[time + 1 :] or row.cells)
        if filled and (grid.separator != " " or len(row.cells) == width):
            known = sum(names.parsed(cell).says(*names.MEASURES) for cell in row.cells)
            choices.append(((known, filled, position), row))
    if not choices:
        return _table(
            grid, rows[:first], Row(rows[first].line - 1, [""] * width), [], rows[first:], time
        )
    (_, _, position), header = max(choices, key=lambda choice: choice[0])
    return _table(
        grid, rows[:position], header, rows[position + 1 : first], rows[position + 1 :], time
    )


def _describes(header: Row, time: int, row: Row) -> bool:
    """Whether a row just under a header is one of units, descriptions or further names.

    It may hold numbers if it has a label, or if it names the columns under a merged name.
    """
    if times.is_time(row.at(time)):
        return False
    label = text_of(row.at(time)) or text_of(row.at(0))
    under_merged = any(cell != "" and header.at(k) == "" for k, cell in enumerate(row.cells) if k)
    has_names = (under_merged and not label) or (time and label.isalpha())
    return bool(has_names) or not any(map(numbers.is_number, row.cells))


def _without_row_names(header: Row, rows: list[Row], time: int) -> list[Row]:
    """The rows under a header, without the names that R writes first with no cell in the header."""
    rows = rows[1:] if rows and rows[0] is header else rows
    if not all(len(row.cells) == len(header.cells) + 1 for row in rows):
        return rows
    counted = all(row.cells[0] == str(k) for k, row in enumerate(rows, 1))
    shifted = all(times.year_of(r.at(time + 1)) and not times.year_of(r.at(time)) for r in rows)
    return [Row(row.line, row.cells[1:]) for row in rows] if counted or shifted else rows


def _table(
    grid: Grid, above: list[Row], header: Row, described: list[Row], under: list[Row], time: int
) -> Table:
    """Names the columns. `described` has the first rows of `under`, which belong to the header.

    A name that several columns share gains their descriptions, and a column with none takes those.
    """
    width = max(len(row.cells) for row in (header, *under))
    own = [" ".join(text_of(header.at(k)).split()) for k in range(width)]
    headings = [""] * width
    if above and grid.separator != " " and _is_heading(above[-1], header, time):
        *above, heading = above
        headings = _spread([text_of(heading.at(k)) for k in range(width)], time)
    descriptions = {}
    for k in range(width):
        cells = [headings[k], *(row.at(k) for row in described)]
        texts = [text_of(cell) for cell in cells if numbers.is_text(cell)]
        descriptions[k] = " ".join(" ".join(texts).split())
    if described:
        own = _with_second_row(own, described[0], time)
    counts = Counter(map(names.folded, own))
    for k, name in enumerate(own):
        if k != time and not names.time_kind(name) and (not name or counts[names.folded(name)] > 1):
            own[k] = f"{name} {descriptions[k]}".strip()
    titles = [text_of(cell) for row in above[-_HEADER_ROWS:] for cell in row.cells if cell != ""]
    hidden = [str(row.line) for row in grid.comments if row.line > header.line]
    omissions = [f"These lines are comments: {listed(hidden, 6)}."] if hidden else []
    rows, title = under[len(described) :], "\n".join(titles)
    return Table(own, rows, time, grid.separator, header, descriptions, title, omissions=omissions)


def _is_heading(row: Row, header: Row, time: int) -> bool:
    """Whether a row has headings over the header's names. A title begins in the first column."""
    over_first = row.at(0) != "" and (time or not names.time_kind(row.at(0)))
    several = sum(cell != "" for cell in row.cells) > 1 and len(row.cells) == len(header.cells)
    return row.line == header.line - 1 and (several or not over_first)


def _spread(cells: list[str], time: int) -> list[str]:
    """Each text repeated in the blanks to its right, as a merged cell is. The time's is not."""
    spread, current = [], ""
    for k, cell in enumerate(cells):
        current = "" if k == time else cell or current
        spread.append(current)
    return spread


def _with_second_row(first: list[str], second: Row, time: int) -> list[str]:
    """Joins a header of two rows. A name merged over several columns precedes each one's own."""
    joined = list(first)
    for k, group in enumerate(_spread(first, time)):
        merged = second.at(k + 1) != "" and first[k + 1 : k + 2] == [""]
        if group and second.at(k) != "" and (merged or not first[k]):
            joined[k] = " ".join(f"{group} {text_of(second.at(k))}".split())
    return joined
