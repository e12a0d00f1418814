"""An interval holds the exact value at every point of its box."""

import mpmath
import numpy as np
import pytest
import sympy

from fishdyn.expressions.tape import record
from fishdyn.numerics.intervals.arithmetic import enclose_many
from tests.expressions.test_expressions import in_sympy, random_expression, read

AWKWARD = (
    "x/y", "x^y", "x^-2", "x^-3", "x^11", "x^1.5 + y", "sqrt(x*y)", "log(x - y)", "log(1 + x)",
    "x*log(y/x)", "tanh(1/x)", "sin(1/x)", "cos(1000*x)", "exp(300*x)*exp(-300*y)", "x*x - 2*x*y",
    "(x/y)^9", "1/(x*y - 1)", "min(sqrt(x), y)", "1 - exp(x)", "y/(1 + exp(900*x))",
    "tan(x)", "tan(9*x)*y", "atan(x/y)", "sinh(400*x)", "cosh(x - y)", "floor(x)", "floor(5*x*y)",
    "ceiling(1/x)", "mod(x, y)", "mod(7*x, -0.5)", "sign(x)*y", "ifelse(x > y, sqrt(x - y), y)",
    "ifelse(x <= 0, 1, log(x))", "ifelse(x < y, x, y)", "floor(x*2^60)", "floor(floor(8*x)/2)",
)  # fmt: skip


def enclose(text, low, high):
    graph, _, node = read(text)
    inputs, places = np.zeros(graph.input_count), np.arange(2)
    below, above = enclose_many(*record(graph, [node]), inputs, places, low[None], high[None])
    return below.item(), above.item()


@pytest.mark.parametrize(
    "text",
    [*AWKWARD, *(random_expression(np.random.default_rng(seed), 3) for seed in range(30))],
    ids=lambda text: text[:24],
)
def test_no_exact_value_escapes(text):
    # Constants that are not doubles are rounded before any interval is formed, so they are avoided.
    # The random expressions also hold functions of constants, which are folded to a double.
    folded, text = 0 if text in AWKWARD else 1e-14, text.replace("0.3", "0.25")
    random, exact = np.random.default_rng(1), sympy.lambdify(*in_sympy(text), "mpmath")
    for _ in range(60):
        low = random.normal(size=2) * (random.random(2) < 0.8)
        high = low + 10 ** random.uniform(-17, 1, 2)
        below, above = enclose(text, low, high)
        for point in [low, high, *random.uniform(low, high, (3, 2))]:
            with mpmath.workdps(50):
                try:
                    value = mpmath.mpmathify(exact(*map(mpmath.mpf, point)))
                except (ZeroDivisionError, TypeError):
                    continue
                if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
                    assert below - folded <= value <= above + folded


def test_a_point_gives_an_interval_only_as_wide_as_rounding():
    point = np.array([0.7, 1.3])
    below, above = enclose("x*y/(1 + x^2) - exp(-y) + sin(x)^2.5", point, point)
    assert 0 < above - below < 1e-14


@pytest.mark.parametrize(
    ("text", "low", "high", "expected"),
    [
        ("floor(x)", 2.0, 2.999, (2, 2)),
        ("floor(x)", 3.0, 3.5, (3, 3)),
        ("floor(x)", -0.001, 0.001, (-1, 0)),
        ("ceil(x)", -7.5, 4.0, (-7, 4)),
        ("x > 3", 2.0, 3.0, (0, 0)),
        ("x >= 3", 2.0, 3.0, (0, 1)),
        ("if(x > 3, sqrt(x - 4), 7)", 0.0, 1.0, (7, 7)),
    ],
)
def test_whole_values_are_enclosed_exactly(text, low, high, expected):
    assert enclose(text, np.array([low, 0]), np.array([high, 0])) == expected
