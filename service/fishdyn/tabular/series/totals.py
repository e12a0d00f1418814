"""Rows that are the totals of other rows, so that nothing counts twice."""

from collections import defaultdict

from fishdyn.tabular import names
from fishdyn.tabular.grid import Cell
from fishdyn.tabular.messages import Findings, quoted
from fishdyn.tabular.series.records import Record
from fishdyn.tabular.weighing.measures import Measure


def counted_once(
    measure: Measure, records: list[Record], dividing: list[int], findings: Findings
) -> list[Record]:
    """The records with nothing counted twice: a catch keeps its totals, and an index its parts.

    A total stands for the rows of its time that agree with it wherever it has another label.
    """
    columns = [*dividing, *(k for k in measure.source.of("trip"))]
    columns = _without_aliases(records, columns)
    totals = [r for r in records if any(names.is_total(r.row.at(k)) for k in columns)]
    if not totals:
        return records
    marked = {id(record.row) for record in totals}
    if measure.role != "catch":
        parts = [record for record in records if id(record.row) not in marked]
        if not any(record.value is not None for record in parts):
            return records
        if any(record.value is not None for record in totals) and measure.role != "se":
            sentence = "The rows of totals are left out of {}, since their parts are used."
            findings.warn("rows_left_out", sentence, quoted(measure.label))
        return parts

    def stated(record: Record) -> tuple[int, ...]:
        return tuple(
            k for k in columns if record.row.at(k) != "" and not names.is_total(record.row.at(k))
        )

    covers = defaultdict[tuple[int, ...], set[tuple[Cell, ...]]](set)
    for total in totals:
        if total.value is not None:
            covers[stated(total)].add((total.time, *map(total.row.at, stated(total))))

    def is_covered(record: Record) -> bool:
        own = stated(record) if id(record.row) in marked else None
        if own is not None and record.value is None:
            return True
        wider = (each for each in covers if own is None or set(each) < set(own))
        return any((record.time, *map(record.row.at, each)) in covers[each] for each in wider)

    kept = [record for record in records if not is_covered(record)]
    if covers:
        findings.warn("assumed", "Where a row gives a total of the catch, it stands for its parts.")
    return kept


def _without_aliases(records: list[Record], columns: list[int]) -> list[int]:
    """The labels that vary, without any that only renames one with a total, as a code does."""
    said = {k: {record.row.at(k) for record in records} for k in columns}
    totalled = [k for k in columns if len(said[k]) > 1 and any(map(names.is_total, said[k]))]

    def is_alias(column: int, other: int) -> bool:
        pairs = {(record.row.at(column), record.row.at(other)) for record in records}
        return len(pairs) == len(said[column]) == len(said[other])

    varying = (k for k in columns if len(said[k]) > 1)
    return [k for k in varying if k in totalled or not any(is_alias(k, j) for j in totalled)]
