"""Rows as CSV that a spreadsheet opens as data, and never as a formula."""

import csv
import io
import re
from collections.abc import Callable, Iterable

from fishdyn.presentation.tidy import Row, columns_in_a_file

# A spreadsheet set to another separator splits a quoted cell, so every piece could start one.
_FORMULA = re.compile(r"""(^|[,;\t\r\n])(?=[\s"\x00-\x1f]*[=+\-@＝＋－＠])""")  # noqa: RUF001


def write(rows: Callable[[], Iterable[Row]], *, decimal_comma: bool) -> bytes:
    """In UTF-8 with a byte order mark, without which Excel assumes a legacy encoding.

    `rows` is called twice, for the columns and for the cells, so that no table need be in memory.
    """

    def cell(value: object) -> object:
        if isinstance(value, str):
            return _FORMULA.sub(r"\1'", value)
        if isinstance(value, bool):
            return str(value).upper()
        return repr(value).replace(".", ",") if decimal_comma and type(value) is float else value

    content, names = io.BytesIO(), columns_in_a_file(rows())
    text = io.TextIOWrapper(content, "utf-8-sig", newline="")
    writer = csv.writer(text, delimiter=";" if decimal_comma else ",")
    writer.writerow(map(cell, names))
    writer.writerows([cell(row.get(name)) for name in names] for row in rows())
    text.flush()
    return content.getvalue()
