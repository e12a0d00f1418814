"""Small tables of eight years, and what the reader makes of them."""

import pytest

import fishdyn

YEARS = list(range(1994, 2002))
CATCH = [254, 489, 777, 994, 1151, 1213, 1177, 1083]
INDEX = [22.03, 19.23, 18.44, 18.41, 15.52, 14.69, 14.32, 13.15]
ERRORS = [0.12, 0.17, 0.2, 0.17, 0.22, 0.2, 0.23, 0.26]
FIRST = [catch // 3 for catch in CATCH]
SECOND = [catch - catch // 3 for catch in CATCH]
BY_MONTH = (
    b"year,month,port,gear,catch\n"
    + "".join(
        f"{year},{month},{port},{gear},{month}\n"
        for year in (2001, 2002)
        for month in (1, 2, 4)
        for port in ("North", "South")
        for gear in ("net", "line")
    ).encode()
)
"""Each port's gear catches 7 a year, and March is missing."""


def lines(*columns, separator=","):
    """A line for each year. A column that is no list has the same cell in each."""
    cells = [each if isinstance(each, list) else [each] * len(YEARS) for each in columns]
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*cells, strict=True))


def table(header, *columns):
    """A header over the years and these columns."""
    return f"{header}\n{lines(YEARS, *columns)}"


def across(*cells):
    return ",".join(str(x) for c in cells for x in (c if isinstance(c, list) else [c])) + "\n"


def read(*texts, **options):
    first, *others = (text.encode() if isinstance(text, str) else text for text in texts)
    return fishdyn.tables({"file": first, "more_files": others, **options})


def series(*texts, **options):
    """The catch and the values of each index."""
    data = read(*texts, **options).data
    assert data.catch is None or data.time == YEARS
    return data.catch, [index.values for index in data.indices]


def asked(*texts, **options):
    """The detail of each question of a refusal, by its option."""
    with pytest.raises(fishdyn.InvalidInputError) as caught:
        read(*texts, **options)
    assert all(fault.detail in caught.value.detail for fault in caught.value.errors)
    return {fault.pointer[1:]: fault.detail for fault in caught.value.errors}


def said(answer):
    return " ".join(warning.detail for warning in answer.warnings)
