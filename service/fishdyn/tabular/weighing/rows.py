"""Which rows of a table hold data. Totals, units and footers may stand among them."""

from collections.abc import Collection, Sequence
from statistics import median

from fishdyn.tabular import names, numbers, times
from fishdyn.tabular.grid import ABSENT, Row, text_of
from fishdyn.tabular.messages import Findings, quoted, refusal
from fishdyn.tabular.weighing.clock import Clock


def data_rows(
    rows: list[Row],
    clock: Clock,
    measured: Sequence[int],
    labels: Collection[int],
    inherited: Collection[int],
    findings: Findings,
) -> list[Row]:
    """The rows that have a time in any of the columns that the clock takes its dates from.

    A row is passed over if it is a mean, or if a total's name stands where no label of `labels` is.
    In a row with a number in one of the `measured` columns, a blank in the `inherited` columns
    repeats the cell above, as with merged cells. So does a blank time, if the row has a label or a
    month of its own. A row with numbers and no time is a footer when no data follow it, and is
    refused otherwise.
    """
    time, dates = clock.time, clock.dates
    telling = [*labels, clock.part.column] if clock.part else labels
    found = [number for row in rows if (number := times.number_of(row.at(time))) is not None]
    in_years = len(found) > len(rows) / 2 and times.is_year(median(found))
    # A total's name marks a row, unless the first two rows both have one there.
    marking = [k for k in {0, 1, 2, *telling} if not all(_sums_up(row, k) for row in rows[:2])]
    kept: list[Row] = []
    doubtful: Row | None = None
    for row in rows:
        filled = any(numbers.is_number(row.at(k)) for k in measured)
        marks = [k for k in marking if _sums_up(row, k)]
        if kept and filled and not marks:
            has_label = not clock.own and any(row.at(k) != "" for k in telling)
            row = _filled_down(row, kept[-1], [*inherited, time] if has_label else inherited)
        dated = [k for k in dates if _is_time(row, k, in_years)]
        is_part_total = all(k in labels and names.is_total(row.at(k)) for k in marks)
        if dated and (is_part_total or (time not in dated and set(marks) <= set(dates))):
            if doubtful:
                detail = f"Line {doubtful.line} has values, but {quoted(doubtful.at(time))}"
                raise refusal(detail + " is no time like the others. Correct it, or remove it.")
            kept.append(row)
            continue
        first = next((text_of(cell) for cell in row.cells if cell != ""), "")
        sentence = "These lines are not rows of data: {}."
        findings.warn("rows_left_out", sentence, f"{row.line} ({quoted(first)})")
        if filled and not marks and not _is_set_aside(row, time):
            doubtful = doubtful or row
    return kept


def _sums_up(row: Row, column: int) -> bool:
    return names.is_summary(row.at(column)) or names.is_total(row.at(column))


def _is_set_aside(row: Row, time: int) -> bool:
    """Whether a row's time shows that it is no period's, as `Mean 1990-1999` and -999 do."""
    cell = row.at(time)
    return names.parsed(cell).has("average", "total") or numbers.plain(cell).startswith("-99")


def _is_time(row: Row, column: int, in_years: bool) -> bool:
    number = times.number_of(row.at(column))
    is_stray = in_years and number is not None and not times.is_year(number)
    return times.is_time(row.at(column)) and not is_stray


def _filled_down(row: Row, above: Row, columns: Collection[int]) -> Row:
    """The row with each blank in these columns replaced by the cell above it."""
    blanks = [k for k in columns if row.at(k) == "" and row.at(k) is not ABSENT]
    if not blanks:
        return row
    width = max(len(row.cells), max(blanks) + 1)
    return Row(row.line, [(above if k in blanks else row).at(k) for k in range(width)])
