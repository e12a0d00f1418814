"""The rows that `where` and `stock` choose."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from fishdyn.errors import suggestion
from fishdyn.tabular import names
from fishdyn.tabular.grid import Row, text_of
from fishdyn.tabular.messages import Findings, listed, quoted, refusal
from fishdyn.tabular.options import EVERY, Options, columns_called
from fishdyn.tabular.weighing.structure import Source

_MOST_STOCKS_NAMED = 250
"""How many stocks a question offers to choose from."""


def texts_in(rows: Iterable[Row], column: int) -> list[str]:
    """The different labels in a column, each as it is first spelt."""
    found: dict[str, str] = {}
    for cell in dict.fromkeys(row.at(column) for row in rows):
        found.setdefault(names.folded(text_of(cell)), text_of(cell))
    return list(found.values())


def select(sources: Sequence[Source], options: Options, findings: Findings) -> None:
    """Narrows each source's rows. An option is for the tables that have its column."""
    wanted = defaultdict[tuple[Source, int], list[str]](list)
    for condition in options.where:
        matches = [(s, *found) for s in sources if (found := _condition(s, condition))]
        if not matches:
            known = [name for each in sources for name in each.table.names if name]
            label, equals, _ = condition.partition("=")
            hint = suggestion(label, known) if equals else "Write COLUMN=VALUE."
            raise refusal(f"No column is called {quoted(label)}. {hint}", "where")
        for source, column, value in matches:
            wanted[source, column].append(value)
    for (source, column), values in wanted.items():
        _narrow(source, column, values)
    for source in sources:
        _choose_stock(source, options.stock, findings)
    if options.stock and all(source.stock is None for source in sources):
        detail = "No column names a stock. Say which does in `stock_column`, or leave this out."
        raise refusal(detail, "stock")


def _condition(source: Source, condition: str) -> tuple[int, str] | None:
    """The column and the value of COLUMN=VALUE, either of which may itself hold an equals sign."""
    for at in (k for k, sign in enumerate(condition) if sign == "="):
        if found := columns_called(condition[:at], source.table.names, source.number):
            return found[0], condition[at + 1 :]
    return None


def _having(rows: list[Row], column: int, values: Iterable[str]) -> list[Row]:
    folded = set(map(names.folded, values))
    return [row for row in rows if names.folded(text_of(row.at(column))) in folded]


def _narrow(source: Source, column: int, values: list[str]) -> None:
    """Keeps the rows with any of these values. Several are then put together, as fleets are."""
    if EVERY not in values:
        known = texts_in(source.rows, column)
        for value in values:
            if not any(names.same(value, text) for text in known):
                detail = f"No chosen row has {quoted(value)} under {quoted(source.called(column))}."
                raise refusal(f"{detail} {suggestion(value, known)}", "where")
        source.rows = _having(source.rows, column, values)
    if column in source.clock.columns:
        return
    source.chosen.add(column)
    source.numeric = [k for k in source.numeric if k != column]
    if source.labels.get(column) not in ("series", "trip", "unit"):
        is_single = len(texts_in(source.rows, column)) == 1
        source.labels[column] = source.labels.get(column, "unknown") if is_single else "fleet"


def _choose_stock(source: Source, wanted: str | None, findings: Findings) -> None:
    """Keeps the rows of the wanted stock. With none wanted, the table must have only one."""
    if wanted:
        # Any label may name it, since a species has a code and two names.
        others = [*source.of("stock"), *source.of("unknown", "series", "place", "apart")]
        columns = others if source.stock is None else [source.stock, *source.of("stock")]
        source.stock = next((k for k in columns if _having(source.rows, k, [wanted])), source.stock)
    column = source.stock
    if column is None:
        return
    stocks = texts_in(source.rows, column)
    if wanted:
        source.labels[column] = "stock"
        source.rows = _having(source.rows, column, [wanted])
        if not source.rows:
            detail = f"There is no stock {quoted(wanted)}. {suggestion(wanted, stocks)}"
            raise refusal(detail, "stock")
    elif source.labels[column] == "fleet":
        _add_stocks(source, column)
    elif len(stocks) > 1:
        _ask_for_stock(source, column, stocks, findings)


def _add_stocks(source: Source, column: int) -> None:
    """Lets the other names of the stocks go with the one under which `where` has chosen several."""
    for other in source.of("stock"):
        pairs = {(row.at(column), row.at(other)) for row in source.rows}
        if len(pairs) == len(dict(pairs)):
            source.labels[other] = "remark"


def _ask_for_stock(source: Source, column: int, stocks: list[str], findings: Findings) -> None:
    """Asks which stock is meant, and goes on with the longest. A row of their total is none."""
    for chosen in source.chosen:
        if source.labels.get(chosen) == "fleet" and names.parsed(source.table.names[chosen]).says(
            "stock"
        ):
            _add_stocks(source, chosen)
    if source.labels[column] != "stock":
        return
    named = [stock for stock in stocks if stock and not names.is_summary(stock)] or stocks
    if len(named) > 1:
        choices = listed(map(quoted, named), _MOST_STOCKS_NAMED)
        detail = f"The file has {len(named)} stocks. Choose one in `stock`: {choices}. Stocks are "
        together = f"added up only if `where` lists them, or is `{source.called(column)}={EVERY}`."
        findings.ask("stock", detail + together, named)
    else:
        findings.warn("rows_left_out", "Rows of a total, or with no stock, are left out.")
    counts = Counter(text_of(row.at(column)) for row in source.rows)
    source.rows = _having(source.rows, column, [max(named, key=counts.__getitem__)])
