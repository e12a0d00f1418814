"""The series of numbers in a table, before it is known what they are.

In wide format each has a column. In long format one column holds all the values, and labels name
the series of each row.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from fishdyn.tabular import names, numbers
from fishdyn.tabular.grid import ABSENT, Row, text_of
from fishdyn.tabular.messages import quoted
from fishdyn.tabular.weighing.structure import Source

_SPICT_FLEETS = {"1": "catch", "999": "effort"}
"""The meaning of numbered fleets in SPiCT's long format. Any other number is an index."""


@dataclass(eq=False)
class Measure:
    """One series of numbers, and in the end its role."""

    source: Source
    column: int
    name: str
    rows: list[Row]
    description: str = ""
    """Its unit, and whatever else is written over or beside it."""
    naming: list[int] = field(default_factory=list)
    """In long format, the labels that give its name."""
    stated: str | None = None
    """The role that an option or the file's format gives it."""
    role: str = "ignored"
    """One of "catch", "index", "effort", "se" and "ignored"."""
    weight: float = 0
    """How much speaks for that role."""
    reason: str = "its name says nothing known"
    is_open: bool = False
    """Whether the role is only provisional, since a question asks for it."""
    owners: list["Measure"] = field(default_factory=list)
    """The indices whose error it is."""

    @cached_property
    def values(self) -> list[float | None]:
        """Its value in each row, good enough to judge it by."""
        return numbers.roughly([row.at(self.column) for row in self.rows])

    @cached_property
    def known(self) -> list[float]:
        return [value for value in self.values if value is not None]

    @cached_property
    def by_time(self) -> dict[str, float]:
        """Its known values by the text of their times, to compare it with another series."""
        clock = self.source.clock
        time = clock.own.get(self.column, clock.time)
        pairs = zip(self.rows, self.values, strict=True)
        return {text_of(row.at(time)): value for row, value in pairs if value is not None}

    @property
    def label(self) -> str:
        """What a message calls it."""
        return self.name if self.naming else self.source.called(self.column)

    @property
    def choice(self) -> str:
        """What an option may call it: its place, if its name is shared or too long to quote."""
        elsewhere = (name for other in self.source.others for name in other.table.names)
        is_shared = not self.naming and any(names.same(name, self.name) for name in elsewhere)
        is_cut = not self.naming and quoted(self.name) != f"'{self.name}'"
        return self.source.address(self.column) if is_shared or is_cut else self.label

    @property
    def offered(self) -> str:
        """What a question calls it."""
        if self.name and self.choice != self.name:
            return f"{quoted(self.name)} as `{self.choice}`"
        return quoted(self.choice)

    @property
    def fleet(self) -> str:
        """In long format, the part of its name that is a fleet's."""
        return label_of(self.rows[0], [k for k in self.naming if self.source.labels[k] == "fleet"])

    def leave_out(self, reason: str) -> None:
        self.role, self.reason = "ignored", reason


def label_of(row: Row, columns: list[int]) -> str:
    return " ".join(" ".join(text_of(row.at(k)) for k in columns).split())


def measures_of(source: Source, given: set[int]) -> list[Measure]:
    """Every series of a table. `given` has the columns that an option names."""
    table, measures = source.table, []
    naming = [k for k in source.of("series", "fleet") if not names.time_kind(table.names[k])]
    value = _value_column(source, given) if naming else None
    for k in source.numeric:
        if k != value:
            rows = [row for row in source.rows if row.at(k) is not ABSENT]
            stated = table.stated.get(k) if table.stated.get(k) != "value" else None
            is_plain = not names.parsed(table.names[k]).has(*names.MEASURES)
            described = _description(
                source,
                k,
                rows,
                with_unit=(is_plain and len(source.numeric) == 1) or _is_value(source, k),
            )
            measures.append(Measure(source, k, table.names[k], rows, described, stated=stated))
            continue
        series = defaultdict[str, list[Row]](list)
        for row in source.rows:
            series[label_of(row, naming)].append(row)
        for name, rows in series.items():
            described = f"{table.names[k]} {_description(source, k, rows, with_unit=True)}"
            measure = Measure(source, k, name or table.names[k], rows, described, naming)
            if name.lstrip("-").isdigit():
                measure.name = f"fleet {name}"
                if _follows_spict(source, described):
                    measure.stated = _SPICT_FLEETS.get(name, "index")
                elif not names.parsed(described).has("mass"):
                    measure.description += " index"
            measures.append(measure)
    return measures


def _follows_spict(source: Source, described: str) -> bool:
    """Whether numbered fleets are SPiCT's. With errors and no periods, they are all indices."""
    called = [names.parsed(name) for name in source.table.names]
    are_indices = source.clock.end is None and any(name.says("error", "index") for name in called)
    return not are_indices and not names.parsed(described).has("mass")


def _description(source: Source, column: int, rows: list[Row], *, with_unit: bool) -> str:
    units = label_of(rows[0], source.of("unit")) if rows and with_unit else ""
    return f"{source.table.descriptions.get(column, '')} {units}".strip()


def _is_value(source: Source, column: int) -> bool:
    name = names.parsed(source.table.names[column])
    return name.says("value") and len(names.stem(source.table.names[column])) == 1


def _value_column(source: Source, given: set[int]) -> int | None:
    """The column with the values of all the series, if the table is in long format.

    It is called `value` or the like. If the labels plainly name series, it may also be an amount.
    """
    called = {k: names.parsed(source.table.names[k]) for k in source.numeric}
    if any(
        name.says("catch", "cpue", "index", "biomass") and not name.has("error")
        for name in called.values()
    ):
        return None
    cells = {row.at(k) for row in source.rows for k in source.of("series")}
    are_series = any(names.parsed(cell).says(*names.MEASURES) for cell in cells)
    values = [k for k in called if _is_value(source, k)]
    amounts = [k for k, name in called.items() if name.says("mass", "amount")]
    if are_series and not values:
        values = [k for k, name in called.items() if not name.has("error", "limit", "money")]
    is_money = amounts and not are_series
    return values[0] if len(values) == 1 and values[0] not in given and not is_money else None
