"""A table that comes in parts, each under a header of its own, joined into one."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fishdyn import limits
from fishdyn.tabular import names, numbers, times
from fishdyn.tabular.grid import ABSENT, Cell, Row, text_of
from fishdyn.tabular.layout import headers
from fishdyn.tabular.layout.table import Table
from fishdyn.tabular.messages import refusal


class _Part(NamedTuple):
    header: Row
    names: list[str]
    time: int
    rows: list[Row]
    title: str = ""

    @property
    def times(self) -> set[Cell]:
        return {row.at(self.time) for row in self.rows if times.is_time(row.at(self.time))}

    @property
    def keys(self) -> list[tuple[str, int]]:
        """What tells its columns apart: the name, and how many before it have the same."""
        seen, keys = Counter[str](), []
        for k, name in enumerate(map(names.folded, self.names)):
            keys.append(("", 0) if k == self.time else (name, seen[name] + 1))
            seen[name] += k != self.time
        return keys


def joined(table: Table) -> Table:
    """The table with all its parts, whose columns are matched by name.

    A later part belongs if its columns are all new, as an index under a catch is. If it shares
    some, it must go on with other times, and have no title but "continued". Otherwise it is another
    table, and reading ends there. Refuses a row whose cells may have slipped.
    """
    if table.header is None:
        return table
    first, *later = _stacked(table, table.header)
    parts, omissions = _side_by_side(first), list(table.omissions)
    _check_widths(first, table.separator)
    columns = dict(zip(parts[0].keys, parts[0].names, strict=True))
    seen = set[Cell]().union(*(part.times for part in parts))
    for part in later:
        shares = any(key in columns for key in part.keys if key[0])
        is_titled = part.title and not names.parsed(part.title).has("continued")
        is_repeat = part.keys == first.keys
        if shares and (is_titled or (part.times & seen and not is_repeat)):
            omissions.append(f"Line {part.header.line} begins another table, which is not read.")
            break
        _check_widths(part, table.separator)
        columns = columns | dict(zip(part.keys, part.names, strict=True)) | columns
        seen |= part.times
        parts.append(part)
        if len(columns) > limits.COLUMNS or len(columns) * len(table.rows) > 2 * limits.CELLS:
            raise refusal(f"Line {part.header.line} begins one table too many. Save just one.")
    if len(parts) == 1:
        return replace(table, rows=first.rows, omissions=omissions)
    rows = []
    for part in parts:
        places = {key: k for k, key in enumerate(part.keys)}
        for row in part.rows:
            cells = [row.at(places[key]) if key in places else ABSENT for key in columns]
            rows.append(Row(row.line, cells))
    rows = [row for row in rows if not row.is_blank]
    return replace(table, names=list(columns.values()), rows=rows, header=None, omissions=omissions)


def _stacked(table: Table, header: Row) -> list[_Part]:
    """The parts from top to bottom. A header has no time, and names one where the first does."""
    parts = [_Part(header, table.names, table.time, [])]
    for row in table.rows:
        part = parts[-1]
        named = [] if times.is_time(row.at(part.time)) else headers.time_columns(row, None)
        is_same = not named and list(row.cells) == list(header.cells)
        if not (is_same or (part.time in named and sum(cell != "" for cell in row.cells) > 1)):
            part.rows.append(row)
            continue
        texts = [cell for cell in part.rows[-1].cells if cell != ""] if part.rows else []
        title = text_of(texts[0]) if len(texts) == 1 and not times.is_time(texts[0]) else ""
        called = [" ".join(text_of(cell).split()) for cell in row.cells]
        called += [""] * (len(table.names) - len(called))
        same = list(row.cells) == list(header.cells)
        parts.append(_Part(row, table.names if same else called, part.time, [], title))
    return parts


def _side_by_side(part: _Part) -> list[_Part]:
    """The pieces of a long table that is wrapped to fit a page, or else the part as it is.

    They have the same names and different years. Other tables side by side keep their columns.
    """
    starts = [k for k, name in enumerate(part.names) if name and name == part.names[0]]
    if part.time or len(starts) < 2:
        return [part]
    pieces = []
    for start, end in pairwise([*starts, len(part.names)]):
        rows = [Row(row.line, row.cells[start:end]) for row in part.rows]
        pieces.append(_Part(part.header, part.names[start:end], 0, rows))
    alike = len({tuple(filter(None, piece.names)) for piece in pieces}) == 1
    years = [year for piece in pieces for year in piece.times]
    return pieces if alike and len(set(years)) == len(years) else [part]


def _check_widths(part: _Part, separator: str | None) -> None:
    """Refuses a row of data whose cells may have slipped into other columns.

    The causes are a comma within a number, a missing value in a file that is separated by spaces,
    and a quote that is left open.
    """
    width = len(part.header.cells)
    usual = max(width, min((len(row.cells) for row in part.rows[:9]), default=0))
    for row in part.rows:
        if not times.is_time(row.at(part.time)):
            continue
        extra = Row(row.line, row.cells[width:])
        spills = any(map(numbers.is_number, extra.cells)) or not (
            extra.is_blank or _is_prose(extra)
        )
        if len(row.cells) > usual:
            # A row that is longer than the first ones and holds 1,234 was split at that comma.
            spills |= bool(re.search(r"(^|,)\d{1,3},\d{3}\b", ",".join(map(text_of, row.cells))))
        is_footer = separator == " " and not times.year_of(row.at(part.time)) and _is_prose(row)
        if (separator == "," and spills) or (
            separator == " " and len(row.cells) != width and not is_footer
        ):
            raise refusal(
                f"Line {row.line} has {len(row.cells)} cells, and the header has {width}. Put a "
                "number with a comma in quotes, write NA for a gap, and give every column a name."
            )
        cells = map(text_of, row.cells)
        if any("\n" in cell and cell.count(separator or "\0") > 1 for cell in cells):
            raise refusal(f"Line {row.line} opens a quote that takes in the next lines. Close it.")


def _is_prose(row: Row) -> bool:
    return sum(len(text_of(cell).split()) for cell in row.cells if numbers.is_text(cell)) > 1
