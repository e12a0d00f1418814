"""Rows of cells, from any kind of file."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import zip_longest
from typing import NamedTuple

Cell = str | float | date


class Row(NamedTuple):
    line: int
    cells: Sequence[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_blank(self) -> bool:
        return all(cell == "" for cell in self.cells)


class Grid(NamedTuple):
    rows: list[Row]
    separator: str | None = None
    """None in a workbook."""
    comments: Sequence[Row] = ()

    def transposed(self) -> "Grid":
        """A row of years gets that name, whatever is in the corner."""
        rows = [list(row.cells) for row in self.rows if not row.is_blank]
        rows = rows[
            next((k for k, cells in enumerate(rows) if sum(c != "" for c in cells) > 1), 0) :
        ]
        years = [text_of(cell) for cell in rows[0][1:] if cell != ""] if rows else []
        if len(years) > 2 and all(re.fullmatch(r"(19|20)\d\d|Total", each) for each in years):
            rows[0][0] = "year"
        columns = zip_longest(*rows, fillvalue="")
        return Grid([Row(k, cells) for k, cells in enumerate(columns, 1)], self.separator)


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
