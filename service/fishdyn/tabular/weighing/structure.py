"""Which columns of a table are times, which label the rows, and which hold numbers to be read."""

from dataclasses import dataclass, field
from typing import Literal

from fishdyn.tabular import names, numbers, times
from fishdyn.tabular.grid import Cell, Row, text_of
from fishdyn.tabular.layout.table import Table
from fishdyn.tabular.messages import Findings, quoted, refusal
from fishdyn.tabular.options import Options, columns_called, is_every
from fishdyn.tabular.weighing.clock import Clock, clock_of
from fishdyn.tabular.weighing.rows import data_rows

Kind = Literal["remark", "stock", "unit", "apart", "trip", "fleet", "place", "series", "unknown"]
"""What a label tells apart. Catches are added over trips, fleets and places. An index is averaged
over trips, and is a separate one for each fleet, place or series. Rows that differ otherwise are
never put together unless `where` asks for it."""
_BY_NAME: tuple[Kind, ...] = (
    "remark",
    "stock",
    "unit",
    "apart",
    "trip",
    "fleet",
    "place",
    "series",
)
"""The kinds that a name may give. An earlier one overrules a later, as in `Stock status`."""
_MEASURED = (*names.MEASURES, "value", "mass", "error", "estimate", "effort_unit", "money")
_SERIES_WORDS = (*names.MEASURES, "estimate", "recruits", "planned")
_LATIN_ENDINGS = ("us", "a", "is", "um", "ii", "i", "es", "ens", "ae", "x", "er", "spp", "spp.")
_FAO_AREAS = {
    str(n) for n in (18, 21, 27, 31, 34, 37, 41, 47, 48, 51, 57, 58, 61, 67, 71, 77, 81, 87, 88)
}
"""The codes of FAO's major fishing areas at sea, which seldom share a stock."""
_MOST_SEASONS = 4
"""A time with more values than this is a day, and not a season with a survey of its own."""
_SAMPLED = 2_000
"""How many rows, spread over the table, are looked at to tell what a column holds."""
COLUMN_OPTIONS = ("time", "stock_column", "catch", "index", "effort", "se", "ignore")


@dataclass(eq=False)
class Source:
    """One table of an upload, with its rows of data and what its columns are for."""

    number: int
    """Counted from 1 over the tables of all the files."""
    file_name: str
    table: Table
    clock: Clock
    labels: dict[int, Kind]
    numeric: list[int]
    rows: list[Row]
    stock: int | None = None
    """The label by which the stock is chosen."""
    chosen: set[int] = field(default_factory=set)
    """The labels that `where` names."""
    telling: set[int] = field(default_factory=set)
    """The labels that were found to tell the rows of some series apart."""
    unused: list[int] = field(default_factory=list)
    """The columns of numbers that were given no role."""
    others: list["Source"] = field(default_factory=list, repr=False)
    """The other tables of the upload."""
    place: str = ""
    """The words that begin a message about it, if there are several tables."""

    def called(self, column: int) -> str:
        """A column's name, or its place if that would not tell it from the others."""
        name, header = self.table.names[column], self.table.names
        if name and sum(names.same(name, other) for other in header) == 1:
            return name
        return self.address(column)

    def address(self, column: int) -> str:
        return f"#{self.number}.{column + 1}" if self.others else f"#{column + 1}"

    def of(self, *kinds: Kind) -> list[int]:
        return [k for k, kind in self.labels.items() if kind in kinds]


def source_of(
    table: Table, number: int, file_name: str, options: Options, findings: Findings
) -> Source:
    """Sorts the columns, and finds the rows of data. Refuses a table that has none."""
    given = _given(table, number, options)
    dated = [row for row in table.rows if times.is_time(row.at(table.time))]
    dated = [row for row in dated if times.year_of(row.at(table.time))] or dated
    sample = dated[:: len(dated) // _SAMPLED + 1]
    time = next((k for k, option in given.items() if option == "time"), None)
    taken = {k for k in given if k != time} | {k for k in table.stated if k != table.time}
    clock = clock_of(table, sample, time, taken, findings)
    gaps = {numbers.plain(text) for text in options.missing}
    sample = _blanked(sample, gaps, clock)
    repeats = len({tuple(map(row.at, clock.columns)) for row in sample}) < len(sample)

    has_values = any(names.parsed(name).is_only("value") for name in table.names)
    labels: dict[int, Kind] = {}
    numeric = []
    for k, name in enumerate(table.names):
        option = given.get(k) or table.stated.get(k)
        cells = [cell for row in sample if not numbers.is_missing(cell := row.at(k))]
        if k in clock.columns or option == "ignore":
            continue
        if option == "stock_column":
            labels[k] = "stock"
        elif option is None and has_values and _is_fleet_number(name, cells):
            labels[k] = "series"
        elif option == "label" or (option is None and _is_label(name, cells, repeats)):
            labels[k] = _kind(name, cells)
        else:
            numeric.append(k)

    merged = [k for k, kind in labels.items() if _may_be_merged(kind, [r.at(k) for r in sample])]
    rows = _blanked(table.rows, gaps, clock)
    telling = [k for k, kind in labels.items() if kind != "remark"]
    rows = data_rows(rows, clock, numeric, telling, merged, findings)
    if not rows:
        raise refusal("The table has a header, but no rows of data.")
    stocks = [k for k in labels if given.get(k)] or [k for k in labels if labels[k] == "stock"]
    stock = max(stocks, key=lambda k: len({row.at(k) for row in rows}), default=None)
    return Source(number, file_name, table, clock, labels, numeric, rows, stock)


def _given(table: Table, number: int, options: Options) -> dict[int, str]:
    """The option that names each column, where one does."""
    given: dict[int, str] = {}
    for option in COLUMN_OPTIONS:
        for label in options.labels(option):
            found = [] if is_every(label) else columns_called(label, table.names, number)
            if len(found) > 1 and option in ("time", "stock_column", "catch", "effort"):
                places = " or ".join(f"`#{k + 1}`" for k in found[:6])
                raise refusal(f"Several columns are called {quoted(label)}. Give {places}.", option)
            for k in found:
                if given.setdefault(k, option) != option:
                    raise refusal(f"{quoted(table.names[k])} cannot be two things.", option)
    return given


def _blanked(rows: list[Row], gaps: set[str], clock: Clock) -> list[Row]:
    """The rows with a blank for each cell that `missing` gives."""
    if not gaps:
        return rows
    kept = clock.columns

    def blanked(column: int, cell: Cell) -> Cell:
        return "" if column not in kept and numbers.plain(cell) in gaps else cell

    return [Row(row.line, [blanked(*each) for each in enumerate(row.cells)]) for row in rows]


def _may_be_merged(kind: Kind, cells: list[Cell]) -> bool:
    """Whether a blank label repeats the one above. A place may also be blank as not known."""
    mostly_blank = cells.count("") > len(cells) / 3
    return kind in ("stock", "fleet", "series") or (kind == "place" and mostly_blank)


def _is_label(text: str, cells: list[Cell], times_repeat: bool) -> bool:
    """Whether a column labels its rows, by words or by codes. `cells` are its filled ones.

    Numbers are codes if the name says so and they recur. `Fleet 2` is the name of a series.
    """
    name, count = names.parsed(text), sum(map(numbers.is_number, cells))
    if name.says(*_MEASURED) and not name.says("identifier") and not names.time_kind(text):
        # Text under the plain name of a catch is a fault to report, such as "950 t".
        is_faulty = name.is_only("catch", "mass", "total") and _begin_with_digits(cells)
        return bool(cells) and not count and not is_faulty
    if count <= len(cells) / 2 or name.says("identifier"):
        return bool(cells)
    if names.time_kind(text) and not name.is_only("value"):
        return not name.says("catch", "effort", "cpue") or times.look_like_times(cells)
    if not name.says(*_BY_NAME) or any(map(str.isdigit, names.words_of(text))):
        return False
    recur = len(set(cells)) <= max(len(cells) / 2, 1)
    return recur or (times_repeat and name.is_only(*_BY_NAME))


def _is_fleet_number(text: str, cells: list[Cell]) -> bool:
    """Whether a column called `index` only numbers the series, as in Stock Synthesis."""
    are_codes = all(numbers.plain(cell).lstrip("-").isdigit() for cell in cells)
    return names.parsed(text).is_only("index") and are_codes and len(set(cells)) <= len(cells) / 3


def _begin_with_digits(cells: list[Cell]) -> bool:
    return all(any(map(str.isdigit, text_of(cell)[:3])) for cell in cells)


def _kind(text: str, cells: list[Cell]) -> Kind:
    """What a label tells apart, by its name and by what its cells say."""
    name, said = names.parsed(text), [names.parsed(cell) for cell in dict.fromkeys(cells)]

    def mostly(*concepts: str) -> bool:
        return sum(each.has(*concepts) for each in said) > len(said) / 2

    if time := names.time_kind(text):
        if time == "year" or name.says("apart"):
            return "apart"
        return "series" if time == "time" and len(said) <= _MOST_SEASONS else "trip"
    named = next((kind for kind in _BY_NAME if name.says(kind)), None)
    if (named == "unit" and name.says(*_MEASURED)) or name.says("planned", "unrelated"):
        return "remark"
    are_oceans = mostly("ocean") or {numbers.plain(cell) for cell in cells} <= _FAO_AREAS
    if named == "place" and are_oceans:
        return "apart"
    if named is None and name.says("identifier") and len(said) == len(cells):
        return "remark"
    if named not in (None, "remark", "series"):
        return named
    if (
        named != "remark"
        and len(said) < len(cells)
        and any(each.says(*_SERIES_WORDS) for each in said)
    ):
        return "series"
    if named != "remark" and (mostly("fish") or _are_latin(cells)):
        return "series" if name.says("index", "cpue") else "stock"
    if mostly("gear") and (named != "remark" or all(each.is_only("gear") for each in said)):
        return "fleet"
    if mostly("country") and (named != "remark" or name.is_only("remark", "series")):
        return "place"
    if all(each.is_only("mass", "amount") for each in said) and said:
        return "unit"
    return named or ("series" if name.says("index", "cpue") else "unknown")


def _are_latin(cells: list[Cell]) -> bool:
    """Whether there are several names, and all look like those of species, as Gadus morhua does."""
    words = [text_of(cell).split() for cell in set(cells)]
    return len(words) > 1 and all(
        len(each) == 2
        and each[0].istitle()
        and each[1].islower()
        and each[1].endswith(_LATIN_ENDINGS)
        and not names.parsed(each[1]).concepts
        for each in words
    )
