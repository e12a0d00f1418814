"""The reader's entry point: files as a catch and indices, and how each column was read."""

from collections.abc import Sequence
from typing import NamedTuple

from fishdyn.errors import InvalidInputError
from fishdyn.tabular import workbook
from fishdyn.tabular.columns import ColumnReading, columns_of
from fishdyn.tabular.layout.finding import tables_of
from fishdyn.tabular.messages import Findings, quoted, refusal
from fishdyn.tabular.options import Options
from fishdyn.tabular.series.assembly import StockSeries, assemble
from fishdyn.tabular.weighing.measures import Measure
from fishdyn.tabular.weighing.roles import assign
from fishdyn.tabular.weighing.selection import select
from fishdyn.tabular.weighing.structure import Source, source_of


class File(NamedTuple):
    content: bytes
    name: str = ""


class Reading(NamedTuple):
    """What was read. If `findings` has any question, there are no series."""

    series: StockSeries | None
    columns: list[ColumnReading]
    findings: Findings


def read(files: Sequence[File], options: Options) -> Reading:
    """Reads one stock from text files and workbooks, or finds out what stands in the way."""
    findings = Findings()
    sources: list[Source] = []
    measures: list[Measure] = []
    series = None
    try:
        _find_sources(files, options, findings, sources)
        select(sources, options, findings)
        measures = assign(sources, options, findings)
        series = assemble(measures, options, findings)
    except InvalidInputError as error:
        # A fault in rows that were only chosen provisionally may not be in those that are meant.
        if not findings.has_asked("stock", "sheet", "where", "catch", "index"):
            findings.ask(error.errors[0].pointer[1:], error.errors[0].detail)
    columns = [column for source in sources for column in columns_of(source, measures, findings)]
    return Reading(None if findings.questions else series, columns, findings)


def _find_sources(
    files: Sequence[File], options: Options, findings: Findings, sources: list[Source]
) -> None:
    """Adds each file's tables to `sources`, which keeps those found before any refusal."""
    if options.sheet and not any(workbook.is_workbook(file.content) for file in files):
        raise refusal("This is a text file, which has no sheets.", "sheet")
    for number, file in enumerate(files, 1):
        if len(files) > 1:
            findings.place = f"In file {number}{f' ({quoted(file.name)})' if file.name else ''}: "
        for table in tables_of(file.content, options, findings):
            source = source_of(table, len(sources) + 1, file.name, options, findings)
            source.place = findings.place
            sources.append(source)
    findings.place = ""
    for source in sources:
        source.others = [other for other in sources if other is not source]
