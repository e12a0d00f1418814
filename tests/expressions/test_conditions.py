"""Comparisons, `and`, `or`, `not` and `if`, as people bring them from R and MATLAB."""

import math

import pytest

from fishdyn import limits
from fishdyn.expressions.calculus import derivative
from fishdyn.expressions.tokens import ExpressionError, renamed
from tests.expressions.test_expressions import read, run


def value(text, point=(3, 2), names="xy"):
    graph, _, node = read(text, names)
    return run(graph, [node], point)[0]


@pytest.mark.parametrize(
    ("relation", "expected"),
    [
        ("<", [1, 0, 0]),
        ("<=", [1, 1, 0]),
        ("≤", [1, 1, 0]),
        (">", [0, 0, 1]),
        (">=", [0, 1, 1]),
        ("≥", [0, 1, 1]),
        ("==", [0, 1, 0]),
        ("!=", [1, 0, 1]),
        ("~=", [1, 0, 1]),
        ("≠", [1, 0, 1]),
    ],
)
def test_a_comparison_is_exact_at_equality(relation, expected):
    graph, _, node = read(f"x {relation} y")
    beside = math.nextafter(0.1, 0), 0.1, math.nextafter(0.1, 1)
    assert [run(graph, [node], (x, 0.1))[0] for x in beside] == expected
    assert [value(f"{x!r} {relation} 0.1") for x in beside] == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x > 1 or x > 5 and y > 5", 1),
        ("(x > 1 or x > 5) and y > 5", 0),
        ("x > 1 || x > 5 && y > 5", 1),
        ("x > 5 & y > 5 | x > 1", 1),
        ("x + 1 > 2*y - 1", 1),
        ("not x > 5 and y > 5", 0),
        ("!x > 5", 1),
        ("not not x", 1),
        ("not -x > 0", 1),
        ("~(x > 5) && ~(y > 5)", 1),
        ("(not(x > 5))*y", 2),
        ("1 < x < 2", 0),
        ("1 < y <= 2 < x", 1),
        ("5 > x > y", 1),
        ("x and y", 1),
        ("if(x - 3, 10, 20) + ifelse(-y, 1, 2)", 21),
        ("sign(x - 3) + 10*sign(y) + 100*sign(-x)", -90),
        ("pow(y, x)", 8),
        ("if(x < y, sqrt(y - x), 7)", 7),
        ("x < y and log(y - x) > 0", 0),
        ("x > y or log(y - x) > 0", 1),
        ("if(" * limits.NESTING + "x" + " > 0, 1, 0)" * limits.NESTING, 1),
    ],
    ids=lambda each: str(each)[:30],
)
def test_conditions_have_their_usual_values(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize("text", ["sqrt(y - x) > 0", "if(log(y - x), 1, 2)", "not sqrt(y - x) < 0"])
def test_a_condition_with_no_value_is_neither_true_nor_false(text):
    assert math.isnan(value(text))


def test_the_branch_not_taken_may_have_no_derivatives():
    graph, (x, _), node = read("if(x < y, sqrt(y - x)*log(y - x), x^3)*x")
    slopes = [node]
    for _ in range(3):
        slopes += derivative(graph, slopes[-1:], {x: graph.one})
    assert list(run(graph, slopes, (3, 2))) == [81, 108, 108, 72]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("if*sign - or", -1),
        ("not - and", -1),
        ("sign(sign) + if(if > or or not not, and, not)", 6),
        ("if(not and and, or, not)", 7),
    ],
)
def test_no_new_word_is_reserved(text, expected):
    assert value(text, (2, 3, 7, 5, 6), ["if", "sign", "or", "not", "and"]) == expected


def test_renaming_leaves_functions_and_operators_alone():
    assert renamed("if(if or or, 1, 2)", {"if": "a", "or": "b"}) == "if ( a or b , 1 , 2 )"


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("1 < x > y", 7, "one way"),
        ("x == y == 1", 8, "one way"),
        ("if(x = 1, 2, 3)", 6, "=="),
        ("x => 1", 3, ">="),
        ("if (x > 1) 2 else 3", 1, "three arguments"),
        ("x > 1 ? 2 : 3", 7, "if(condition, a, b)"),
        ("!(x > 1)*y", 1, "how far"),
        ("y*~(x > 1)", 3, "how far"),
        ("~x > 1", 1, "how far"),
        ("x ! y", 3, "!="),
        ("and(x, y)", 1, "between two conditions"),
        ("x % 2", 3, "mod(a, b)"),
        ("x.*y", 2, "no point"),
        ("sign*x", 1, "sign(...)"),
        ("pow(x)", 1, "two arguments"),
        ("x >", 4, "missing at the end"),
    ],
)
def test_an_error_says_what_to_write(text, column, words):
    with pytest.raises(ExpressionError) as caught:
        read(text)
    assert (caught.value.column, words in caught.value.cause) == (column, True)


def test_a_constant_that_is_never_needed_may_have_no_value():
    assert value("if(x > 0, 1, y/0 + log(0)) + (x > 0 or 1/0)") == 2
    assert math.isnan(value("if(x > 0, sqrt(-1) > 0, 1)"))
    with pytest.raises(ExpressionError, match="no real value"):
        read("if(1 > 0, log(0), 1)")
