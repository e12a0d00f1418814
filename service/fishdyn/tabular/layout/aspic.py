"""The input files of ASPIC, versions 5 and 7 (Prager, "User's guide for ASPIC Suite").

Only the series are read. Each has a title, a code, and then a line for each year. A negative value
is a missing one.
"""

import re

from fishdyn.tabular.grid import ABSENT, Cell, Row
from fishdyn.tabular.layout.table import Table
from fishdyn.tabular.messages import quoted, refusal

_START = re.compile(r"""\s*["']?(FIT|BOT|IRF|ASPIC-V7)\b""", re.IGNORECASE)
_CODE = re.compile(r"""["']?(CC|CE|[BI][012])["']?""", re.IGNORECASE)
"""CC has a catch per unit of effort and a catch, and CE an effort and a catch. I is an index and B
a biomass: 0 at the year's start, 1 its mean and 2 at its end."""
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([de][-+]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_MOST_SERIES = 100
_ASSUMPTION = "This is the input of ASPIC. Its series are read, and its settings are not."


def table_of(text: str) -> Table | None:
    """The series as a table, or None if this is no such file."""
    bare = (re.sub(r'#[^"]*$', "", line).strip() for line in text.split("\n"))
    lines = [(number, line) for number, line in enumerate(bare, 1) if line]
    if not lines or not _START.match(lines[0][1]):
        return None
    starts = [k for k, (_, line) in enumerate(lines) if k and _CODE.fullmatch(line)]
    if not 0 < len(starts) <= _MOST_SERIES:
        if re.search(r"\b(YLD|EFT)\b", text):
            raise refusal("This is the input of ASPIC, but it has no series such as CC or I1.")
        return None
    names, stated = ["year"], dict[int, str]()
    found: list[tuple[int, dict[int, float | str]]] = []
    for start in starts:
        title, code = lines[start - 1][1].strip("\"' "), lines[start][1].strip("\"'").upper()
        columns = {"index": title} | ({"catch": f"catch of {title}"} if code[0] == "C" else {})
        rows = _rows(lines[start + 1 :], len(columns), title)
        if any(len(values) > len(columns) + 1 for _, values in rows):
            columns["se"] = f"CV of {title}"
        for line, (year, *values) in rows:
            if code == "CE":
                effort, catch = values[:2]
                values[0] = catch / effort if effort > 0 and catch >= 0 else -1.0
            cells = [value if value >= 0 else "" for value in values[: len(columns)]]
            found.append((line, {0: year + (code[1] == "2"), **dict(enumerate(cells, len(names)))}))
        stated |= dict(enumerate(columns, len(names)))
        names += columns.values()
    table = [Row(line, _spread(cells, len(names))) for line, cells in found]
    return Table(names, table, 0, stated=stated, assumptions=[_ASSUMPTION])


def _spread(cells: dict[int, float | str], width: int) -> list[Cell]:
    return [cells.get(k, ABSENT) for k in range(width)]


def _rows(lines: list[tuple[int, str]], least: int, title: str) -> list[tuple[int, list[float]]]:
    """The lines of numbers at the start of these. Each must have a year and `least` values."""
    rows = []
    for number, line in lines:
        words = re.split(r"[\s,]+", line)
        if not _NUMBER.fullmatch(words[0]):
            break
        if len(words) <= least or not all(map(_NUMBER.fullmatch, words)):
            raise refusal(f"Line {number} of {quoted(title)} needs a year and {least} numbers.")
        rows.append((number, [float(word.lower().replace("d", "e")) for word in words]))
    return rows
