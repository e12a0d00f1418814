"""Cells as numbers, with the decimal mark that their column or their file shows."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from statistics import median

from fishdyn.tabular.grid import Cell, Row
from fishdyn.tabular.messages import Findings, listed, quoted, refusal
from fishdyn.tabular.options import Options

_MISSING = re.compile(
    r"|[-–—.?*…:]+|n\.?/?[ad]\.?|<na>|nan|null|none|missing|no data|#n/a|#[a-z/0]+[!?]"
    r"|-9{2,}([.,]0*)?|s[./][di]\.?|(0 )?c|conf(idential|\.)?|\.\.\. ?[a-z]"
)
"""The ways of writing a missing value: a blank, dashes, NA, a spreadsheet's error, -999, "sin
datos", or the mark of a confidential value."""
_NEGLIGIBLE = re.compile(r"\+|< ?(0[.,]\d+|1)|0 0")
"""How ICES and FAO write a catch that is too small to show."""
_FLAG = re.compile(r"(?<=\d)(?<!^10)( ?[*^#†‡]+\)?| [efip]| ?\([a-z]\))$|(?<=^10) ?\*+$")
"""The mark of a footnote or an estimate, after a number. After 10 it may be a power."""
_NUMBER = re.compile(
    r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|\d{1,3}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"
    r"|\d{1,3}(?:\.\d{3})+(?:,\d*)?|\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?",
    re.ASCII,
)
"""A number with either decimal mark. Spaces, apostrophes, commas or points may group its digits.
The forms are, in order: 1 234,5; 1,234.5 or the Indian 1,23,456; 1.234,5; 1234.5; and .5."""
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1.234, whose one mark may be for decimals or for thousands."""
_LARGEST = 1e70
"""The limit on a value's size and its reciprocal's. A catch over an effort is then within 1e150,
which is the limit on a number in a request."""
_SUSPECT_RATIO = 30
"""A point may be for thousands if the column's unambiguous numbers are this many times the numbers
with one. It is about the geometric mean of 1 and 1000, the ratios that the two readings would
give."""
_CACHED = 2**16


@lru_cache(maxsize=_CACHED)
def plain(cell: Cell) -> str:
    """A cell as trimmed text in lower case, with plain forms of typographic signs."""
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    text = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴-⁹]", "^", text))  # A footnote is no digit.
    return text.replace("−", "-").replace("’", "'").strip().lstrip("'").casefold()


def _bare(cell: Cell) -> str:
    """The same as `plain`, without any flag, and with 0 for what is too small to show."""
    text = plain(cell)
    return "0" if _NEGLIGIBLE.fullmatch(text) else _FLAG.sub("", text)


@lru_cache(maxsize=_CACHED)
def is_missing(cell: Cell) -> bool:
    return bool(_MISSING.fullmatch(plain(cell)))


@lru_cache(maxsize=_CACHED)
def is_number(cell: Cell) -> bool:
    return not is_missing(cell) and bool(_NUMBER.fullmatch(_bare(cell)))


def is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not is_number(cell)


def _value(cell: Cell, mark: str) -> float:
    if isinstance(cell, float):
        return cell
    return float("".join(c for c in _bare(cell) if c == mark or c not in "., '").replace(",", "."))


def roughly(cells: Sequence[Cell]) -> list[float | None]:
    """A column's values with the likelier decimal mark, and None for any other cell.

    They serve to judge what the column holds, before it is known whether it will be read.
    """
    marks = list(map(_mark_of, cells))
    usual = max(".,", key=marks.count)
    pairs = zip(cells, marks, strict=True)
    values = (_value(cell, mark or usual) if is_number(cell) else None for cell, mark in pairs)
    return [value if value is None or abs(value) < _LARGEST else None for value in values]


@lru_cache(maxsize=_CACHED)
def _mark_of(cell: Cell) -> str | None:
    """The decimal mark that a cell shows, if it shows one. A repeated mark is for thousands."""
    text = _bare(cell) if isinstance(cell, str) and is_number(cell) else ""
    marks = re.findall("[.,]", text)
    if not marks or _AMBIGUOUS.fullmatch(text):
        return None
    last: str = marks[-1]
    other = "," if last == "." else "."
    return last if marks.count(last) == 1 else other


def _place(row: Row, column: int, name: str) -> str:
    return f"Line {row.line} has {quoted(row.at(column))} under {quoted(name)}"


class Numbers:
    """Reads the numeric columns of one table."""

    def __init__(
        self,
        cells: Iterable[Cell],
        spare: Iterable[Cell],
        separator: str | None,
        options: Options,
        findings: Findings,
    ) -> None:
        """`cells` are those of all these columns, and `spare` those of the columns not used."""
        self._separator, self._findings = separator, findings
        self._given_mark = {"point": ".", "comma": ","}.get(options.decimal or "")
        self._table_marks = set(map(_mark_of, cells)) - {None}
        self._spare_marks = set(map(_mark_of, spare)) - {None}

    def column(self, rows: Sequence[Row], column: int, name: str) -> list[float | None]:
        """A column's values, with None for a missing one. Any other text is a question."""
        mark = self._mark(rows, column, name)
        values: list[float | None] = []
        for row in rows:
            cell = row.at(column)
            if not is_number(cell):
                values.append(None)
                continue
            if _mark_of(cell) not in (None, mark):
                detail = f", but the decimal mark is '{mark}'. Use one mark throughout."
                raise refusal(_place(row, column, name) + detail, "decimal")
            value = _value(cell, mark)
            if value and not 1 / _LARGEST < abs(value) < _LARGEST:
                raise refusal(_place(row, column, name) + ", which is too large or too small.")
            values.append(value)
        self._note_odd_cells(rows, column, name)
        return values

    def _note_odd_cells(self, rows: Sequence[Row], column: int, name: str) -> None:
        texts = {plain(row.at(column)): row for row in rows if is_text(row.at(column))}
        if texts:
            first = next(row for row in rows if is_text(row.at(column)))
            others = f" Nor are any of {listed(map(quoted, texts), 6)}." if len(texts) > 1 else ""
            detail = f"{_place(first, column, name)}, which is no number.{others} Correct it, or "
            self._findings.ask("missing", detail + "give it in `missing` if it marks a gap.")
        numeric = (row.at(column) for row in rows if is_number(row.at(column)))
        if marked := next((cell for cell in numeric if _bare(cell) != plain(cell)), None):
            detail = (
                "The marks on values are dropped, and what is too small to show is 0, as in {}."
            )
            self._findings.warn("assumed", detail, f"{quoted(marked)} under {quoted(name)}")

    def _mark(self, rows: Sequence[Row], column: int, name: str) -> str:
        """A column's decimal mark: as given, as most of its cells show, or as the table shows.

        Otherwise it is a point, but it is a question if there is reason for doubt. 1.234
        beside 950 may well be over a thousand, whatever other columns show. Semicolons between the
        cells, or a cell such as 1,234, are reasons too, unless the other columns show only points.
        """
        cells = [row.at(column) for row in rows]
        shown = [mark for mark in map(_mark_of, cells) if mark]
        if self._given_mark or shown:
            return self._given_mark or max(".,", key=shown.count)
        texts = [_bare(cell) if isinstance(cell, str) else "" for cell in cells]
        ambiguous = [(r, t) for r, t in zip(rows, texts, strict=True) if _AMBIGUOUS.fullmatch(t)]
        if self._table_marks == {","}:
            return ","
        if not ambiguous:
            return "."
        unambiguous = [cell for cell in cells if isinstance(cell, float)]
        unambiguous += [int(text) for text in texts if re.fullmatch("[0-9]{1,70}", text)]
        dotted = [abs(float(text)) for _, text in ambiguous if "." in text]
        wrong_magnitude = bool(unambiguous and dotted) and median(
            unambiguous
        ) > _SUSPECT_RATIO * median(dotted)
        unusual = self._separator == ";" or len(dotted) < len(ambiguous)
        marks = self._table_marks or self._spare_marks
        if marks == {","} and (wrong_magnitude or unusual):
            return ","
        if wrong_magnitude or (unusual and marks != {"."}):
            row, text = ambiguous[0]
            detail = (
                f"Line {row.line} has {quoted(text)} under {quoted(name)}, whose mark may be for "
                "decimals or for thousands. Give `decimal=point` or `decimal=comma`."
            )
            self._findings.ask("decimal", detail, ("point", "comma"))
        return "."
