"""Known series, in some dialect and layout. They must be read back exactly, or else refused."""

import csv
import io
import math

from checks.fuzz.choices import Choices
from checks.fuzz.files import read

SEEDS = [bytes(range(start, 256, 3)) for start in range(5)]
WORDS = []
# The separator, the decimal mark and the mark between thousands.
_LOCALES = [(s, ".", t) for s in ",\t|" for t in ("", ",", " ")] + [(";", ".", "'"), (";", ".", "")]
_LOCALES += [(";", ",", t) for t in ("", ".", "\u00a0")] + [("\t", ",", ""), (",", ",", "")]
_YEARS = "{0}", "{0}.0", "{0}-01-01", "01/01/{0}", "1 Jan {0}", "{0}*", "{0}-01-01 00:00:00"
_YEARS += "{0}#", "{0} (a)", "[{0}]"
_NEITHER = "TAC", "Landed value", "Valor (USD)", "Effort index", "CPUE upper", "Discards", "SST"
_MONTHS = "{0}-{1:02}", "{0}-{1:02}-01", "{1:02}/{0}", "{0}{1:02}", "{0}M{1:02}", "{0}/{1}/1"


def _times(choices, count):
    """Pairs of a decimal year and its text."""
    first = 1950 + choices.below(70)
    if choices.of(True, False):
        form = choices.of(*_YEARS)
        return [(year, form.format(year)) for year in range(first, first + count)]
    form, start = choices.of(*_MONTHS), 12 * first + choices.below(12)
    return [(k / 12, form.format(k // 12, k % 12 + 1)) for k in range(start, start + count)]


def _column(choices, count, locale):
    """Pairs of a value and its text. The first and the last are never missing."""
    places, digits, gap = choices.below(5), 1 + choices.below(7), choices.of("", "NA", "-", "n/a")
    marks, pairs = str.maketrans({".": locale[1], ",": locale[2]}), []
    for k in range(count):
        value = (1 + choices.below(10**digits)) / 10**places
        missing = 0 < k < count - 1 and choices.below(8) == 7
        pairs.append((None, gap) if missing else (value, f"{value:,.{places}f}".translate(marks)))
    return pairs


def _wide(choices, header, rows):
    """In some order of columns, and perhaps beside one that is no catch or index."""
    order = choices.of((0, 1, 2), (0, 2, 1), (2, 0, 1), (1, 2, 0))
    rows = [[row[k] for k in order] for row in [header, *rows]]
    if name := choices.of(None, *_NEITHER):
        at = choices.below(4)
        for row, cell in zip(
            rows, [name, *(7 + k * k % 5 for k in range(len(rows)))], strict=False
        ):
            row.insert(at, cell)
    return rows


def _in_parts(choices, header, rows):
    cut = 1 + choices.below(len(rows) - 1)
    later = [[time, index, catch] for time, catch, index in [header, *rows[cut:]]]
    return [header, *rows[:cut], *later]


def _side_by_side(choices, header, rows):
    pairs = zip([header, *rows], [header, *rows[::-1]], strict=True)
    return [[left[0], left[1], "", right[0], right[2]] for left, right in pairs]


def _long(choices, header, rows):
    return [
        [header[0], "series", "value"],
        *([r[0], header[k], r[k]] for k in (1, 2) for r in rows),
    ]


def _across(choices, header, rows):
    return list(zip(header, *rows, strict=True))


def _written(choices, header, rows, separator):
    layout = choices.of(_wide, _wide, _in_parts, _side_by_side, _long, _across)
    rows = layout(choices, header, rows[:: choices.of(1, -1)])
    above, below = choices.of([], [["Cod, area 4"], []]), choices.of([], [[], ["Source: port"]])
    quoting, ending = choices.of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), choices.of("\n", "\r\n", "\r")
    writer = csv.writer(
        text := io.StringIO(), delimiter=separator, quoting=quoting, lineterminator=ending
    )
    writer.writerows(above + rows + below)
    return text.getvalue().encode(choices.of("utf-8", "utf-8-sig", "utf-16", "cp1252"))


def check(data):
    choices = Choices(data)
    count, locale = 3 + choices.below(12), choices.of(*_LOCALES)
    columns = [_times(choices, count), *(_column(choices, count, locale) for _ in range(2))]
    header = [choices.of("year", "Date", "Año"), choices.of("catch", "Landings (t)", "Prises")]
    header.append(choices.of("CPUE", "Captura por hora", "Laju tangkapan"))
    rows = [[text for _, text in row] for row in zip(*columns, strict=True)]
    content = _written(choices, header, rows, locale[0])
    answer = read(content)
    if answer is None:
        return
    times, catches, index = ([value for value, _ in column] for column in columns)
    pairs = zip(answer.data.time, times, strict=True)
    assert all(math.isclose(*pair, abs_tol=1e-9, rel_tol=0) for pair in pairs), (content, answer)
    assert answer.data.catch == catches, (content, answer)
    assert [each.values for each in answer.data.indices] == [[*filter(None, index)]], content
