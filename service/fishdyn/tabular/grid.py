"""A file's contents as rows of cells, in one form for text files and workbooks."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

Cell = str | float | date


class _Absent(str):
    """The type of `ABSENT`, so that it can be told from an empty cell by `is`."""


ABSENT = _Absent()
"""The cell of a column that this part of the table does not have. It reads as empty, but it is no
missing value: a sum goes on without it."""


class Row(NamedTuple):
    """A row of cells. An empty cell is the empty string, and so is any cell past the row's end."""

    line: int
    """The number of its line in the file or the sheet, counted from 1."""
    cells: Sequence[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_blank(self) -> bool:
        return all(cell == "" for cell in self.cells)


class Grid(NamedTuple):
    """All the rows of a text file or of one sheet, with any titles and footers."""

    rows: list[Row]
    separator: str | None = None
    """The character between the cells of a text file. It is None in a workbook."""
    comments: Sequence[Row] = ()
    """The comment lines, split in the same way, since a header may be written as one."""

    @property
    def area(self) -> int:
        """The number of cells in the rectangle around the rows."""
        return len(self.rows) * max((len(row.cells) for row in self.rows), default=0)


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
