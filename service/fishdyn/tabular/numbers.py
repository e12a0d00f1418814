"""Cells as numbers, with the decimal mark that their column or their file shows."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from statistics import median

from fishdyn.tabular.grid import Cell, Row
from fishdyn.tabular.notes import quoted, refusal

_MISSING = re.compile(
    r"|[-–—.?*…:]+|n\.?/?[ad]\.?|<na>|nan|null|none|missing|no data|#n/a|#[a-z/0]+[!?]"
    r"|-9{2,}([.,]0*)?"
)
_NUMBER = re.compile(
    r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|\d{1,3}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"
    r"|\d{1,3}(?:\.\d{3})+(?:,\d*)?|\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?",
    re.ASCII,
)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LARGEST, _JUMP = 1e70, 30


def plain(cell: Cell) -> str:
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    text = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴-⁹]", "^", text))  # A footnote is no digit.
    return text.replace("−", "-").replace("’", "'").strip().lstrip("'").casefold()


def is_missing(cell: Cell) -> bool:
    return bool(_MISSING.fullmatch(plain(cell)))


def is_number(cell: Cell) -> bool:
    return not is_missing(cell) and bool(_NUMBER.fullmatch(plain(cell)))


def _mark_of(cell: Cell) -> str | None:
    """The decimal mark that a cell shows, if it shows one."""
    text = plain(cell) if isinstance(cell, str) and is_number(cell) else ""
    marks = re.findall("[.,]", text)
    if not marks or _AMBIGUOUS.fullmatch(text):
        return None
    return str(marks[-1]) if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


class Numbers:
    def __init__(self, cells: Iterable[Cell], separator: str | None, option: str | None) -> None:
        self._separator, self._told = separator, {"point": ".", "comma": ","}.get(option or "")
        self._marks = set(map(_mark_of, cells)) - {None}

    def column(self, rows: Sequence[Row], column: int, name: str) -> list[float | None]:
        """None where one is missing."""
        mark, values = self._mark(rows, column, name), list[float | None]()
        for row in rows:
            cell = row.at(column)
            where = f"Line {row.line} has {quoted(cell)} under {quoted(name)}"
            if is_missing(cell):
                values.append(None)
                continue
            if not is_number(cell):
                raise refusal(f"{where}, which is no number. Correct it, or leave it empty.")
            if _mark_of(cell) not in (None, mark):
                detail = f"{where}, but the decimal mark is '{mark}'. Use one mark throughout."
                raise refusal(detail, "decimal")
            digits = "".join(c for c in plain(cell) if c == mark or c not in "., '")
            value = cell if isinstance(cell, float) else float(digits.replace(",", "."))
            if value and not 1 / _LARGEST < abs(value) < _LARGEST:
                raise refusal(f"{where}, which is too large or too small.")
            values.append(value)
        return values

    def _mark(self, rows: Sequence[Row], column: int, name: str) -> str:
        cells = [row.at(column) for row in rows]
        shown = [mark for mark in map(_mark_of, cells) if mark]
        if self._told or shown:
            return self._told or max(".,", key=shown.count)
        texts = [plain(cell) if isinstance(cell, str) else "" for cell in cells]
        doubts = [(r, t) for r, t in zip(rows, texts, strict=True) if _AMBIGUOUS.fullmatch(t)]
        if not doubts or self._marks == {","}:
            return "," if self._marks == {","} else "."
        # 1.234 beside 950 may well be a thousand and more, whatever other columns show.
        wholes = [c for c in cells if isinstance(c, float)] + [
            int(t) for t in texts if re.fullmatch("[0-9]{1,70}", t)
        ]
        dotted = [abs(float(text)) for _, text in doubts if "." in text]
        jumps = bool(wholes and dotted) and median(wholes) > _JUMP * median(dotted)
        unusual = self._separator == ";" or len(dotted) < len(doubts)
        if jumps or (unusual and self._marks != {"."}):
            row, text = doubts[0]
            detail = (
                f"Line {row.line} has {quoted(text)} under {quoted(name)}, whose mark may be for "
                "decimals or for thousands. Give `decimal=point` or `decimal=comma`."
            )
            raise refusal(detail, "decimal")
        return "."
