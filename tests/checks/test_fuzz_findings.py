"""What fuzzing found, and that the fuzz targets work and can fail."""

import pytest

import fishdyn
from checks.fuzz import arithmetic, files, formulas, round_trips, texts, workbooks
from checks.fuzz.workbooks import EXCEL, OPEN_DOCUMENT, archive
from fishdyn.expressions import parser
from fishdyn.tabular import numbers
from tests.support.building import model


def steady_level(text):
    return fishdyn.equilibria({"model": model(f"{text} - x")}).equilibria[0].state["x"]


def edited(book, *changes):
    for old, new in changes:
        assert any(old in part for part in book.values())
        book = {name: part.replace(old, new) for name, part in book.items()}
    return {"file": archive(book)}


@pytest.mark.parametrize("text", ["3²^3", "3⁻¹ ** 2", "3² ³", "3²⁻¹"])
def test_a_power_of_a_superscript_needs_brackets(text):
    with pytest.raises(fishdyn.InvalidInputError, match=r"needs brackets.*Column 2"):
        steady_level(text)


@pytest.mark.parametrize(("text", "value"), [("(3²)^3", 729), ("2^3²", 512), ("2¹⁰", 1024)])
def test_other_powers_with_superscripts(text, value):
    assert steady_level(text) == pytest.approx(value)


@pytest.mark.parametrize("text", ["max(1e308, -1e308)/1e308", "min(1e308, -1e308)/-1e308"])
def test_the_extreme_of_constants_whose_difference_overflows(text):
    assert steady_level(text) == pytest.approx(1)


@pytest.mark.parametrize(
    "request_",
    [
        edited(EXCEL, ('r="3"', 'r="999999"'), ('r="B2"', 'r="bz2"')),
        edited(OPEN_DOCUMENT, ('ted="1"', 'ted="999999"'), ('ted="2"', 'ted="45"')),
        edited(
            EXCEL,
            ("catch", "c" * 500_000),
            ("</sheetData>", '<row><c t="s"><v>1</v></c></row>' * 3_000 + "</sheetData>"),
        ),
    ],
    ids=["a far cell", "repeated cells", "a long shared text"],
)
def test_a_small_workbook_that_would_take_gigabytes_is_refused(request_):
    with pytest.raises(fishdyn.InvalidInputError, match="too much memory"):
        fishdyn.tables(request_)


def test_a_row_that_a_workbook_repeats_counts_once():
    request = edited(OPEN_DOCUMENT, ('ted="1"', 'ted="100000"'))
    assert fishdyn.tables(request).data.catch == [2001]
    assert len(fishdyn.tabular.workbook.sheets(request["file"])["a"].rows) == 3


def test_the_seeds_of_the_file_targets_are_mostly_read():
    books = [archive(EXCEL), archive(OPEN_DOCUMENT)]
    assert [files.read(each).data.catch for each in books] == [[5.5, 7], [2001]]
    assert sum(files.read(seed[2:]) is not None for seed in files.SEEDS) > len(files.SEEDS) / 2
    for seed in workbooks.SEEDS:
        workbooks.check(seed)


@pytest.mark.parametrize("target", [texts, formulas])
def test_a_misread_operator_is_a_finding(target, monkeypatch):
    for seed in target.SEEDS:
        target.check(seed)
    monkeypatch.setitem(parser._BINARY, "*", "add")
    monkeypatch.setattr(
        "fishdyn.models.instantiation.compile_model", fishdyn.models.compiler.CompiledModel
    )
    with pytest.raises(AssertionError):
        for seed in target.SEEDS:
            target.check(seed)


def test_a_misread_decimal_mark_is_a_finding(monkeypatch):
    for seed in round_trips.SEEDS:
        round_trips.check(seed)
    column = numbers.Numbers.column
    monkeypatch.setattr(
        numbers.Numbers, "column", lambda *given: [v and 1000 * v for v in column(*given)]
    )
    with pytest.raises(AssertionError):
        for seed in round_trips.SEEDS:
            round_trips.check(seed)


def test_a_value_that_rounding_decides_is_not_compared():
    assert arithmetic.by_python("2**3**2") == 512
    assert arithmetic.by_python("(1 + 1e-13) - 1") is None
