"""The Lowestoft files of virtual population analysis, where they hold totals.

The format is that of Darby and Flatman 1994, "Virtual Population Analysis: version 3.1 user guide".
A file of one quantity has a title; the sex and a code, which is 1 for the landings; the first and
last years; the first and last ages; and a form, which is 5 for one number a year. A file of indices
has a title and 100 plus its number of fleets. Each fleet has a name; its years; a line that ends
with the start and the end of its fishing, as shares of the year; its ages; and for each year an
effort and a catch at each age. A negative age stands for a biomass.
"""

import re
from typing import NamedTuple

from fishdyn.tabular import names, times
from fishdyn.tabular.grid import ABSENT, Cell, Row
from fishdyn.tabular.layout.table import Table
from fishdyn.tabular.messages import listed, quoted, refusal

_NUMBER = re.compile(r"[-+]?(\d{1,30}\.?\d*|\.\d+)(e[-+]?\d\d?)?", re.ASCII | re.IGNORECASE)
_LANDINGS, _BY_YEAR = 1, 5
_BY_AGE = (
    "A production model needs totals in weight. Send the Lowestoft file of landings, or an index "
    "of biomass."
)


class _Line(NamedTuple):
    number: int
    text: str
    values: list[float]
    """The numbers with which it begins. NA is -1."""


class _Fleet(NamedTuple):
    name: str
    ages: list[float]
    points: list[tuple[int, float, Cell]]
    """The line, the time and the catch per unit of effort at the first age."""


def table_of(text: str) -> Table | None:
    """The landings or the indices as a table, or None if this is no such file."""
    title, *rest = text.split("\n")
    top = _lines(rest[:40])
    if len(top) > 4 and [len(line.values) for line in top[:4]] == [2, 2, 2, 1] and _years(top[1]):
        return _landings(title.strip(" \t,"), _lines(rest))
    is_count = len(top) > 5 and len(top[0].values) == 1 and 100 < top[0].values[0] < 200
    if is_count and _years(top[2]) and len(top[3].values) >= 4:
        return _indices(_lines(rest)[1:])
    return None


def _lines(texts: list[str]) -> list[_Line]:
    """The lines after the title that are not blank."""
    lines = []
    for number, text in enumerate(texts, 2):
        values = []
        for word in filter(None, re.split(r"[\s,]+", text)):
            if word != "NA" and not _NUMBER.fullmatch(word):
                break
            values.append(-1.0 if word == "NA" else float(word))
        if text.strip(" \t,"):
            lines.append(_Line(number, " ".join(text.strip(",").split()), values))
    return lines


def _years(line: _Line) -> range:
    """The years from a line's first to its second number. Empty if those are no years."""
    ends = [times.year_of(value) or 0 for value in line.values[:2]]
    return range(ends[0], ends[1] + 1) if len(ends) == 2 and all(ends) else range(0)


def _landings(title: str, lines: list[_Line]) -> Table:
    code, years, form = lines[0].values[1], _years(lines[1]), lines[3].values[0]
    values = [(line.number, value) for line in lines[4:] for value in line.values]
    is_single = form == _BY_YEAR or (form == 1 and len(values) == len(years))
    is_catch = code == _LANDINGS or (form == _BY_YEAR and names.parsed(title).says("catch"))
    if not (is_catch and is_single):
        raise refusal(f"{quoted(title)} is a Lowestoft file of values by age. {_BY_AGE}")
    if len(values) < len(years) or len(values) >= 2 * len(years):
        raise refusal(
            f"Line {lines[1].number} gives {len(years)} years, but {len(values)} values follow."
        )
    pairs = zip(years, values, strict=False)
    rows = [Row(line, [float(year), value if value >= 0 else ""]) for year, (line, value) in pairs]
    spare = [f"The values after {years[-1]} are past the stated years."] * (
        len(values) > len(years)
    )
    is_discards = names.parsed(title).has("discards") and not names.parsed(title).has("catch")
    name = "discards" if is_discards else "landings"
    assumed = [f"This is a Lowestoft file of {name}: {quoted(title)}."]
    return Table(["year", name], rows, 0, assumptions=assumed, omissions=spare)


def _fleets(lines: list[_Line]) -> list[_Fleet]:
    fleets, start = [], 0
    while len(lines) - start > 4:
        name, span, timing, ages = lines[start : start + 4]
        years = _years(span)
        data = lines[start + 4 : start + 4 + len(years)]
        is_whole = len(data) == len(years) > 0 and all(len(line.values) > 1 for line in data)
        if not is_whole or len(timing.values) < 4 or len(ages.values) < 2:
            raise refusal(f"The fleet {quoted(name.text)} at line {name.number} is not complete.")
        middle = (timing.values[2] + timing.values[3]) / 2
        points: list[tuple[int, float, Cell]] = []
        for year, line in zip(years, data, strict=True):
            effort, catch = line.values[:2]
            points.append(
                (line.number, year + middle, catch / effort if effort > 0 <= catch else "")
            )
        fleets.append(_Fleet(name.text, ages.values[:2], points))
        start += 4 + len(years)
    return fleets


def _is_total(fleet: _Fleet, *, among_ages: bool) -> bool:
    """Whether a fleet's one value a year is of the whole stock.

    Among fleets by age, a single age is taken at its word, unless the name speaks of a biomass.
    """
    first, last = fleet.ages
    name = names.parsed(fleet.name)
    if first < 0 or first < last:
        return first < 0
    return not name.has("recruits") and (name.has("biomass", "estimate") or not among_ages)


def _indices(lines: list[_Line]) -> Table:
    fleets = _fleets(lines)
    by_age = any(0 <= fleet.ages[0] < fleet.ages[1] for fleet in fleets)
    kept = [fleet for fleet in fleets if _is_total(fleet, among_ages=by_age)]
    others = listed(quoted(fleet.name) for fleet in fleets if fleet not in kept)
    if not kept:
        raise refusal(f"This Lowestoft file has only indices by age: {others}. {_BY_AGE}")
    rows = [
        Row(line, [time, *(value if each is fleet else ABSENT for each in kept)])
        for fleet in kept
        for line, time, value in fleet.points
    ]
    assumed = ["Each index of this Lowestoft file is a catch over its effort, at mid-season."]
    if aged := [quoted(fleet.name) for fleet in kept if fleet.ages[0] >= 0]:
        assumed.append(f"{listed(aged)} has one age, which is taken to stand for the whole stock.")
    return Table(
        ["time", *(fleet.name for fleet in kept)],
        rows,
        0,
        stated={0: "decimal years"} | dict.fromkeys(range(1, len(kept) + 1), "index"),
        assumptions=assumed,
        omissions=[f"These indices are by age, and are left out: {others}."] if others else [],
    )
