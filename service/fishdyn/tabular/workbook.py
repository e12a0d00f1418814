"""The sheets of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
import zlib
from datetime import date
from functools import reduce

from python_calamine import CalamineError, CalamineWorkbook

from fishdyn import limits
from fishdyn.tabular.grid import Cell, Grid, Row
from fishdyn.tabular.notes import refusal

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,9})(\d{1,12})["'][^<>/]*>""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def sheets(content: bytes) -> dict[str, Grid]:
    try:
        if content.startswith(_ZIP):
            _check_size(content)
        book, grids = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            _check_cells(last_row + 1, last_column + 1)
            rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
            grids[name] = Grid([Row(line, list(map(_cell, cells))) for line, cells in rows])
    except BaseException as error:
        # A panic of the reader's native code is no `Exception`, and has no class to import.
        if not (isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"):
            raise
        detail = (
            "This is no workbook, or it is damaged or has a password. Save it again, or as CSV."
        )
        raise refusal(detail) from None
    return grids


def _check_size(content: bytes) -> None:
    """Before the reader unpacks it, and makes room for every cell up to the last."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(each.file_size for each in archive.infolist()) > limits.UNPACKED_BYTES:
            most = limits.UNPACKED_BYTES // 2**20
            raise refusal(f"The workbook unpacks to over {most} MiB. Save just the table.")
        for member in archive.infolist():
            with archive.open(member) as stream:  # It fails if the stated size is false.
                found = _FILLED_CELL.findall(stream.read(member.file_size + 1))
            letters = max({each for each, _ in found}, key=lambda s: (len(s), s), default=b"")
            columns = reduce(lambda total, letter: 26 * total + letter - 64, letters, 0)
            _check_cells(max((int(row) for _, row in found), default=0), columns)


def _check_cells(rows: int, columns: int) -> None:
    if rows * columns > limits.CELLS:
        raise refusal(
            f"A sheet reaches to row {rows} and column {columns}, which is over {limits.CELLS} "
            "cells. Save just the table."
        )


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value if isinstance(value, date) else str(value).strip()
