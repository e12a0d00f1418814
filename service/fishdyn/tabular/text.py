"""A text file as rows of cells, for each separator that it might have."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import pairwise

from fishdyn.tabular.grid import Grid, Row
from fishdyn.tabular.messages import Findings, quoted, refusal
from fishdyn.tabular.numbers import is_number

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
"""The encoding for each byte order mark. UTF-32 is first, since one of its marks begins as
UTF-16's does."""
_SEPARATORS = "\t;,| "
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|//|```)')
"""The start of a comment line. A spreadsheet's error, such as #N/A or #DIV/0!, is none."""
_SAMPLED_BYTES = 400
"""How much of a file's start is searched for the zero bytes of unmarked UTF-16."""


def decode(content: bytes, encoding: str | None, findings: Findings) -> str:
    """A file's text, with plain newlines. Refuses what is clearly no table, such as a PDF.

    A byte order mark decides the encoding, or the zeros in every other byte of UTF-16. Next comes
    `encoding`. With neither, the text is UTF-8 if it can be, and otherwise Windows-1252.
    """
    marked = next((name for mark, name in _BOMS.items() if content.startswith(mark)), None)
    sample = content[:_SAMPLED_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if not marked and abs(even - odd) > len(sample) / 4:
        marked = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = content.decode(marked or encoding or "utf-8")
        text.encode()  # Some codecs let lone surrogates through, and this refuses them.
    except (LookupError, ValueError) as error:
        if marked or encoding:
            cause = "is no known encoding" if isinstance(error, LookupError) else "does not fit"
            raise refusal(f"{quoted(marked or encoding)} {cause}.", "encoding") from None
        text = content.decode("cp1252", "replace")
        detail = "The file is not UTF-8, and was read as Windows-1252. If names look wrong, give"
        findings.warn("assumed", detail + " `encoding`.")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text or text.startswith("%PDF") or text.lstrip().startswith(("<", "{", "[{")):
        raise refusal("This is no table. Save it as CSV, TSV or an Excel workbook.")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def grids(text: str) -> Iterator[Grid]:
    """A grid for each separator in the text, or for the one that a first line `sep=;` declares.

    Comment lines are set aside and left blank, so that every row keeps its line number.
    """
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE)
    comments = {}
    for number, line in enumerate(lines):
        if _COMMENT.match(line):
            comments[number + 1] = line.lstrip("#/ ")
            lines[number] = ""
    body = "\n".join(["", *lines[1:]] if declared else lines)
    separators = declared[1] if declared and declared[1] in _SEPARATORS else _SEPARATORS
    for separator in separators:
        if separator in text:
            aside = [Row(n, row.cells) for n, c in comments.items() for row in _rows(c, separator)]
            rows = list(_rows(body, separator))
            yield Grid(_aligned(rows, lines) if separator == " " else rows, separator, aside)


def _aligned(rows: list[Row], lines: list[str]) -> list[Row]:
    """The rows of a table set out with spaces, where a name may have one space within it.

    A line of names is split at its wider gaps if that gives it the width of the row below.
    """
    aligned = list(rows)
    for k, (row, below) in enumerate(pairwise(rows)):
        if len(row.cells) > len(below.cells) > 1 and not any(map(is_number, row.cells[:1])):
            cells = re.split(r"\s{2,}|\t", lines[row.line - 1].strip())
            if len(cells) == len(below.cells):
                aligned[k] = Row(row.line, cells)
    return aligned


def _rows(text: str, separator: str) -> Iterator[Row]:
    """Splits a text by the rules of CSV. Where spaces separate, a run of them counts as one."""
    if separator == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error:
        raise refusal(f"Line {line} has a cell that is far too long, or an open quote.") from None
