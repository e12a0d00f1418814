"""The tables of a file: that of a text file, or those of a workbook's chosen sheets."""

from collections.abc import Callable
from dataclasses import replace

from fishdyn import limits
from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.tabular import names, text, workbook
from fishdyn.tabular.grid import Grid, text_of
from fishdyn.tabular.layout import across, aspic, headers, lowestoft, parts
from fishdyn.tabular.layout.table import Table
from fishdyn.tabular.messages import Findings, listed, quoted, refusal
from fishdyn.tabular.options import EVERY, Options


def tables_of(content: bytes, options: Options, findings: Findings) -> list[Table]:
    """One table, or several if `sheet` asks for every one. Refuses a file that has none."""
    if workbook.is_workbook(content):
        tables = _from_workbook(workbook.sheets(content), options, findings)
    else:
        decoded = text.decode(content, options.encoding, findings)
        table = aspic.table_of(decoded) or lowestoft.table_of(decoded)
        if table is None:
            grids = list(text.grids(decoded))
            table = _best(grids, options)[1]
            if table is None:
                raise _no_table(grids, options)
        tables = [table]
    if any(len(table.names) > limits.COLUMNS for table in tables):
        raise refusal(f"A table may have at most {limits.COLUMNS} columns.")
    tables = list(map(parts.joined, tables))
    for table in tables:
        for sentence in table.assumptions:
            findings.warn("assumed", sentence)
        for sentence in table.omissions:
            findings.warn("rows_left_out", sentence)
    return tables


def _best(grids: list[Grid], options: Options) -> tuple[bool, Table | None]:
    """Whether a name points to the times, and the best table in some readings of one file or sheet.

    The layouts are tried from the surest. Within one, any other separator is preferred to spaces.
    Then the most rows with a time decide, and then the most known names.
    """

    def turned(grid: Grid) -> Table | None:
        fits = grid.area <= limits.CELLS
        return headers.by_name(across.transposed(grid), options.time) if fits else None

    layouts: list[tuple[bool, Callable[[Grid], Table | None]]] = [
        (True, lambda grid: headers.by_name(grid, options.time)),
        (True, across.years_across),
        (False, headers.by_values),
        (True, turned),
    ]
    spaced = [grid for grid in grids if grid.separator == " "]
    for choices in ([grid for grid in grids if grid.separator != " "], spaced):
        for is_named, layout in layouts:
            if tables := [table for grid in choices if (table := layout(grid))]:
                best = max(
                    tables, key=lambda t: (headers.dated_rows(t), headers.known_names(t.names))
                )
                return is_named, best
    return False, None


def _from_workbook(sheets: dict[str, Grid], options: Options, findings: Findings) -> list[Table]:
    """The tables of the chosen sheets, or that of the only sheet that plainly has one."""
    wanted = options.sheet
    if wanted and wanted != EVERY:
        hint = suggestion(wanted, sheets)
        sheets = {name: grid for name, grid in sheets.items() if names.same(name, wanted)}
        if not sheets:
            raise refusal(f"There is no sheet {quoted(wanted)}. {hint}", "sheet")
    found = {name: _best([grid], options) for name, grid in sheets.items()}
    surest = wanted != EVERY and any(is_named for is_named, _ in found.values())
    tables = {
        name: replace(table, title=f"{table.title}\n{name}")
        for name, (is_named, table) in found.items()
        if table and (is_named or not surest)
    }
    if not tables:
        raise _no_table(list(sheets.values()), options)
    if len(tables) > 1 and wanted != EVERY:
        choices = listed(map(quoted, tables), 50)
        detail = f"Several sheets have a table. Choose one in `sheet`: {choices}."
        findings.ask("sheet", f"{detail} Or give `{EVERY}` to join them.", [*tables, EVERY])
        return [max(tables.values(), key=lambda table: headers.known_names(table.names))]
    if others := [
        quoted(name) for name, grid in sheets.items() if name not in tables and grid.rows
    ]:
        read = listed(map(quoted, tables))
        findings.warn("rows_left_out", f"Only the sheet {read} is read, and not {listed(others)}.")
    return list(tables.values())


def _no_table(grids: list[Grid], options: Options) -> InvalidInputError:
    """The error that best explains why none of these grids has a table."""
    rows = [[row for row in grid.rows if not row.is_blank] for grid in grids]
    first = max((each[0] for each in rows if each), key=lambda row: len(row.cells), default=None)
    if first is None:
        return refusal("The file is empty, or has a single column.")
    if all(len(each) <= 1 for each in rows):
        return refusal("The table has a header, but no rows of data.")
    wanted = quoted(options.time) if options.time else "year, yr, date or time"
    return refusal(
        f"No header was found with a column called {wanted} and times under it, and no column or "
        f"row of years. The first row has {listed(quoted(text_of(cell)) for cell in first.cells)}. "
        "Add a header such as year,catch,index, or name the column in `time`.",
        "time",
    )
