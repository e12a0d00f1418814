"""Cells as times. Dates become decimal years, and other numbers stay as they are.

A column is read as a whole, since one cell such as 01/02/2024 or 2024.1 can mean several things.
"""

import calendar
import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise

from fishdyn.tabular.grid import Cell, Row
from fishdyn.tabular.messages import Findings, quoted, refusal
from fishdyn.tabular.names import month_of_name, unaccented
from fishdyn.tabular.numbers import is_missing, plain

_YEARS = 1500, 2500
"""The range in which a number is taken for a calendar year."""
_WEEK = re.compile(r"([12]\d{3})[- ]?w?(\d\d?)(\.0)?", re.ASCII)
"""A year and a week, such as 2024-w05 or 202405."""
_ENDING = re.compile(
    r"(?<=[\w.]) ?([*^#†‡§+][*^#†‡§+,)\d]{0,8}|[(\[][\w .]{1,20}[)\]]|[t ]\d\d?:\d\d\S*( [ap]m)?)$"
    r"|(?<=\d{4})( ?[a-z]\)?| \d\)| prel\w*\.?| prov\w*\.?)$"
)
"""What may follow a time and is dropped: a footnote's mark, a word in brackets, a time of day."""
_WRAPPED_YEAR = re.compile(r"(?:\[|[xy]_?|fy ?|yr_?|\*)(\d{4})\]?")
"""A year as a heading, such as FAO's [2024] or R's X2024."""
_SEASON = re.compile(r"(\d{4}) ?[-/_] ?(\d{4}|\d\d?)")
_LIKELY_YEARS = 1800, 2100
"""The range in which a number may be taken for a year with no name to say so."""
_CACHED = 2**16
_NUMBER = re.compile(r"-?\d{1,8}([.,]\d*)?(e[-+]?\d\d?)?|[12],\d{3}\.0*", re.ASCII)
_DATE = re.compile(r"(\d{1,4}|[a-z]{3,9}|q\d)([-/., ]+(\d{1,4}|[a-z]{3,9})|[- ]?[qmw]\d\d?){1,2}")
"""A date in two or three parts, such as 31/01/2024, jan 2024 or 2024q1."""
_SERIAL_DAYS = 10_000, 80_000
"""The range in which a number under `date` is a spreadsheet's count of days: 1927 to 2119."""


def is_year(number: float) -> bool:
    return _YEARS[0] < number < _YEARS[1]


@lru_cache(maxsize=_CACHED)
def _text(cell: Cell) -> str:
    """A cell in lower case, with plain dashes and letters, and without marks around the time."""
    if isinstance(cell, float):
        return repr(cell)
    text = re.sub("[\u2010-\u2015]", "-", unaccented(plain(cell)))
    text = _ENDING.sub("", re.sub(r" del? ", " ", text))
    return wrapped[1] if (wrapped := _WRAPPED_YEAR.fullmatch(text)) else text


def month_of(cell: Cell) -> float | None:
    """The number of a month, quarter or week, from a cell such as `3`, `3.5`, `Q3` or `March`."""
    text = unaccented(plain(cell))
    if re.fullmatch(r"[qt]?\d\d?([.,]\d*)?", text, re.ASCII):
        return float(text.lstrip("qt").replace(",", "."))
    return month_of_name(text)


def _season(cell: Cell) -> int | None:
    """The first year of a season such as 2023/24."""
    found = _SEASON.fullmatch(_text(cell))
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


@lru_cache(maxsize=_CACHED)
def year_of(cell: Cell) -> int | None:
    """The year of a cell that looks like a year or a season, even with no name to say so."""
    year = _season(cell) or number_of(cell)
    likely = year and year % 1 == 0 and _LIKELY_YEARS[0] <= year <= _LIKELY_YEARS[1]
    return int(year) if year and likely else None


def has_year(cell: Cell) -> bool:
    """Whether a date surely holds its year. 13-Jun may be a day, or June 2013."""
    text = _text(cell)
    return bool(re.search(r"\d{4}", text)) or len(re.findall(r"\d+|[a-z]+", text)) > 2


def look_like_times(cells: Sequence[Cell]) -> bool:
    """Whether three or more cells are dates, or years that mostly go one by one."""
    years = list(map(year_of, cells))
    if None in years:
        written = (is_time(cell) and re.search(r"(19|20)\d\d", _text(cell)) for cell in cells)
        return len(cells) > 2 and all(written) and not any(map(number_of, cells))
    steps = [abs(b - a) for a, b in pairwise(filter(None, years)) if a != b]
    return len(steps) > 1 and steps.count(1) > len(steps) / 2


@lru_cache(maxsize=_CACHED)
def number_of(cell: Cell) -> float | None:
    """A time that is a plain number, or None. A year may have a thousands mark, as in 2,024."""
    text = _text(cell)
    if re.fullmatch(r"[12][, ]\d{3}(\.0*)?", text, re.ASCII):
        return float(re.sub("[, ]", "", text))
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


@lru_cache(maxsize=_CACHED)
def is_time(cell: Cell) -> bool:
    """Whether a cell has the form of a time. It may still be no valid date."""
    if isinstance(cell, date):
        return True
    if is_missing(cell):
        return False
    text = _text(cell)
    words = re.findall(r"[a-z]{3,}", text)
    dated = _DATE.fullmatch(text) and len(words) < 2 and all(map(month_of, words))
    return bool(dated or _season(cell)) or number_of(cell) is not None


def read(
    rows: Sequence[Row], column: int, order: str | None, findings: Findings, kind: str | None
) -> list[float]:
    """A column of cells that pass `is_time`, as times. `kind` is that of the column's name.

    The first of these forms that fits every cell is used: ISO weeks; months or quarters after a
    point; numbers, which may be yyyymm, yyyymmdd or a spreadsheet's days; seasons such as 2023/24;
    and dates, whose parts come in the given `order`. Weeks need the kind "week" or a `w` in the
    first cell, and a spreadsheet's days need the kind "date".
    """
    cells = [row.at(column) for row in rows]
    texts = list(map(_text, cells))
    weeks = [found for found in map(_WEEK.fullmatch, texts) if found]
    if len(weeks) == len(cells) and (kind == "week" or "w" in texts[0]):
        return [week_start(r, int(w[1]), int(w[2])) for r, w in zip(rows, weeks, strict=True)]
    if dotted := _dotted(texts):
        detail = f"Times such as {quoted(cells[0])} are read as months or quarters."
        findings.warn("assumed", detail)
        return dotted
    numbers = [number for number in map(number_of, cells) if number is not None]
    if len(numbers) == len(cells):
        if all(is_year(n / 100) and n % 100 in range(1, 13) for n in numbers):
            return [n // 100 + (n % 100 - 1) / 12 for n in numbers]
        if all(is_year(n / 1e4) for n in numbers):
            cells = [f"{n // 1e4:.0f}-{n // 100 % 100:.0f}-{n % 100:.0f}" for n in numbers]
        elif kind == "date" and all(_SERIAL_DAYS[0] < n < _SERIAL_DAYS[1] for n in numbers):
            cells = [date(1899, 12, 30) + timedelta(n) for n in numbers]
        else:
            return numbers
    years = [_season(cell) or year_of(cell) for cell in cells]
    if all(years):
        season = next(filter(_season, cells), cells[0])
        findings.warn("assumed", "A season such as {} is read as its first year.", quoted(season))
        return [float(year) for year in years if year]
    return _decimal_years(_dates(rows, cells, order, findings), findings)


def week_start(row: Row, year: float, week: int) -> float:
    """The Monday of an ISO 8601 week, as a decimal year."""
    try:
        return _decimal_year(date.fromisocalendar(int(year), week, 1))
    except ValueError:
        detail = f"Line {row.line} has week {week} of {year:g}, and ISO 8601 has none."
        raise refusal(detail) from None


def _dotted(texts: list[str]) -> list[float]:
    """Times that join a year and a month or quarter with a point. Empty if these are not such.

    They are quarters if the parts after the year are 1, 2, 3 and 4, and all four occur. So they are
    before the year, if one year's 4 is followed by the next year's 1. Otherwise they are months if
    every part is from 1 to 12, as in 11.2020 or 2020.11. After the year, .1 is then October, and at
    least two different parts must occur.
    """
    pairs = [re.fullmatch(r"(\d{1,4})\.(\d{1,4})", text, re.ASCII) for text in texts]
    parts = [sorted(found.groups(), key=len) for found in pairs if found]
    if len(parts) < len(texts) or not all(is_year(int(year)) for _, year in parts):
        return []
    distinct = {part for part, _ in parts}
    year_first = all(len(text.partition(".")[0]) == 4 for text in texts)
    if distinct == set("1234") and (year_first or len({year for _, year in parts}) > 1):
        return [int(year) + (int(part) - 1) / 4 for part, year in parts]
    if year_first:
        parts = [[part.ljust(2, "0"), year] for part, year in parts]  # As a number, .10 is .1.
        if len(distinct) < 2:
            return []
    months = all(1 <= int(part) <= 12 for part, _ in parts)
    return [int(year) + (int(part) - 1) / 12 for part, year in parts] if months else []


def _dates(
    rows: Sequence[Row], cells: list[Cell], order: str | None, findings: Findings
) -> list[date]:
    """The cells as dates, with the day first or the month first unless `order` says which.

    If both orders are valid and differ, one is taken only if it alone puts every date on the same
    day of the month, and the dates span several years. Otherwise the order is asked for, as for a
    column of dates like 01-02-03, which may also begin with the year.
    """
    orders = [order] if order else ["dmy", "mdy"]
    readings = {each: [_date(cell, each) for cell in cells] for each in orders}
    if not order and all(re.fullmatch(r"\d\d-\d\d-\d\d", _text(cell)) for cell in cells):
        detail = f"{quoted(cells[0])} may begin with the day, the month or the year."
        findings.ask("date_order", detail + " Give `date_order`.", ("dmy", "mdy", "ymd"))
        return _dates(rows, cells, "ymd", findings)
    complete = {o: list(filter(None, days)) for o, days in readings.items() if None not in days}
    if not complete:
        furthest = max(days.index(None) for days in readings.values())
        row, cell = rows[furthest], cells[furthest]
        raise refusal(
            f"Line {row.line} has the time {quoted(cell)}, which is no date like the others. Write "
            "years in full, as in 2024 or 2024-01-31.",
            "time",
        )
    if len(complete) == 1 or complete["dmy"] == complete["mdy"]:
        return next(iter(complete.values()))
    monthly = [o for o, days in complete.items() if len({day.day for day in days}) == 1]
    pairs = zip(cells, complete["dmy"], complete["mdy"], strict=True)
    example = quoted(next(cell for cell, first, second in pairs if first != second))
    if len(monthly) != 1 or len({day.year for day in complete["dmy"]}) == 1:
        detail = f"{example} may have the day or the month first. Give `date_order=dmy` or `=mdy`."
        findings.ask("date_order", detail, orders)
        return complete["dmy"]
    detail = f"Dates such as {example} are read as {monthly[0]}, which makes them one a month."
    findings.warn("assumed", detail + " If that is wrong, give `date_order`.")
    return complete[monthly[0]]


def _date(cell: Cell, order: str) -> date | None:
    """One cell as a date, or None if it is none in this order. A missing day is the first.

    A year of four digits may come first in any order. One of two digits is in this century if that
    makes it next year at the latest, and otherwise in the last century.
    """
    if isinstance(cell, date):
        return date(cell.year, cell.month, cell.day)
    parts = re.findall(r"q\d|\d+|[a-z]{3,}", _text(cell))
    named = [part for part in parts if not part.isdigit()]
    digits = [part for part in parts if part.isdigit()]
    if not digits or len(parts) < 2:
        return None
    year_first = len(digits[0]) == 4 or order == "ymd"
    year_text = digits.pop(0 if year_first else -1)
    year, rest = int(year_text), list(map(int, digits))
    if len(year_text) == 2 and (named or len(rest) == 2):
        year += 2000 if year + 2000 <= date.today().year + 1 else 1900
    if named:
        month = int(month_of(named[0]) or 0)
        rest.insert(0, 3 * month - 2 if named[0].startswith("q") else month)
    elif not year_first and order == "dmy":
        rest.reverse()
    month_and_day = [*rest, 1][:2]
    try:
        return date(year, *month_and_day) if is_year(year) else None
    except ValueError:
        return None


def _decimal_years(days: list[date], findings: Findings) -> list[float]:
    """Dates as decimal years. Dates that only stand for their year or month become its start.

    They stand for years if all are 31 December. They stand for months, each a twelfth of a year, if
    no month has two different dates, and the day of the month is always the same or always over 27.
    """
    if all((day.month, day.day) == (12, 31) for day in days):
        detail = "Dates on 31 December are read as standing for their whole year."
        findings.warn("assumed", detail)
        return [float(day.year) for day in days]
    one_a_month = len({(day.year, day.month) for day in days}) == len(set(days))
    same_day = len({day.day for day in days}) == 1 or all(day.day >= 28 for day in days)
    if one_a_month and same_day:
        if days[0].day > 1:
            detail = "Each date is read as standing for its month, from the start."
            findings.warn("assumed", detail)
        return [day.year + (day.month - 1) / 12 for day in days]
    return list(map(_decimal_year, days))


def _decimal_year(day: date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))
