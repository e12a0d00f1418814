"""The functions with jumps, and the elementary ones, in each way that they are evaluated."""

import math

import casadi
import mpmath
import numpy as np
import pytest

from fishdyn.expressions.calculus import derivative
from fishdyn.expressions.factoring import cofactor
from fishdyn.expressions.native import Library
from fishdyn.expressions.overrun import continued_past_switches
from fishdyn.expressions.tokens import ExpressionError
from fishdyn.management.control.symbolic import translate
from fishdyn.numerics.kernels import evaluate
from fishdyn.numerics.vectors import LANES
from tests.expressions.test_expressions import read, run

WHOLE = -3.0, -2.0, -1.0, 1.0, 2.0, 7.0, 2.0**51 + 1
POINTS = [0.0, -1e-20, 0.5, -1.5, 2.25, 1e200, *WHOLE]
POINTS += [math.nextafter(each, side) for each in WHOLE for side in (-math.inf, math.inf)]


def in_lanes(graph, node, xs, y):
    library, values = Library(graph, [node], lanes=LANES), []
    for first in range(0, len(xs), LANES):
        inputs = np.zeros((graph.input_count, LANES))
        inputs[0], inputs[1] = np.resize(xs[first:], LANES), y
        values += list(evaluate(library.addresses[0], inputs.ravel(), LANES))
    return values[: len(xs)]


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("floor(x)", math.floor),
        ("ceil(x)", math.ceil),
        ("ceiling(x)", math.ceil),
        ("sign(x)", np.sign),
        ("mod(x, y)", lambda x: x % 2),
        ("mod(x, -y)", lambda x: x % -2),
        ("3*x %% y", lambda x: 3 * (x % 2)),
        ("-x %/% y", lambda x: -x // 2),
        ("if(x > 0, floor(sqrt(x)), -1)", lambda x: math.floor(math.sqrt(x)) if x > 0 else -1),
        ("atan(x)", math.atan),
    ],
)
def test_every_evaluator_agrees_with_python(text, function):
    graph, (x, y), node = read(text)
    expected = [float(function(each)) for each in POINTS]
    unheld = dict.fromkeys(graph.switches.values(), 0.0)
    symbols = casadi.SX.sym("inputs", graph.input_count)
    symbolic = casadi.Function("f", [symbols], translate(graph, [node], casadi.vertsplit(symbols)))
    padding = [0] * len(unheld)
    assert [graph.value(node, {x: each, y: 2.0, **unheld}) for each in POINTS] == expected
    assert [run(graph, [node], (each, 2))[0] for each in POINTS] == expected
    assert in_lanes(graph, node, POINTS, 2) == expected
    assert [float(symbolic([each, 2, *padding])) for each in POINTS] == expected


def test_a_remainder_never_has_the_wrong_sign():
    graph, _, node = read("mod(x, y)")
    tenths = np.arange(200) / 10
    assert min(in_lanes(graph, node, tenths, 0.1)) == 0 == max(in_lanes(graph, node, tenths, -0.1))
    with pytest.raises(ExpressionError, match="divides by zero"):
        read("mod(x, 0)")


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("tan(x)", mpmath.tan),
        ("atan(x)", mpmath.atan),
        ("sinh(x)", mpmath.sinh),
        ("cosh(x)", mpmath.cosh),
        ("pow(y, x)", lambda x: 2**x),
        ("mod(5, x)^2*floor(x + 2)", lambda x: (5 - 7 * x) ** 2 * 2),
    ],
)
def test_three_derivatives_agree_with_mpmath(text, function):
    graph, (x, _), node = read(text)
    slopes = [node]
    for _ in range(3):
        slopes += derivative(graph, slopes[-1:], {x: graph.one})
    expected = [float(each) for each in mpmath.diffs(function, 0.7, 3)]
    assert run(graph, slopes, (0.7, 2)) == pytest.approx(expected, 1e-12, 1e-12)


def test_a_logistic_far_down_its_tail_is_not_zero():
    graph, _, node = read("y/(1 + exp(x))")
    assert 0 < run(graph, [node], (5000, 1))[0] < 1e-290
    assert 0 < in_lanes(graph, node, [5000], 1)[0] < 1e-290


@pytest.mark.parametrize(
    ("text", "switches"),
    [
        ("if(x > y, 3*(x - y), 0)", 0),
        ("if(x - y >= 0, sqrt(x - y), 0)", 0),
        ("if(x < y, 2*x/y, 2)", 0),
        ("if(x > 400, 0.1*x - 40, 0)", 0),
        ("if(x < 0, -x, x)", 0),
        ("if(y <= x, (x - y)^1.5 + 1, exp(x - y))", 0),
        ("if(x*y > 1, log(x*y), 0)", 0),
        ("if(y > 1 and x > 2, x - 2, 0)", 1),
        ("if(x > y, x - y + 1e-300, 0)", 1),
        ("if(x > y, x, 0)", 1),
        ("if(x > 0, y/x, 0)", 1),
        ("if(x > 0, x/x, 0)", 1),
        ("if(x > 0, max(y - 5, 0), 0)", 1),
        ("if(x*(y - 1) > 0, x, 0)", 1),
        ("if(x > 1, floor(x), 1)", 2),
    ],
)
def test_only_branches_that_meet_need_no_switch(text, switches):
    graph, _, node = read(text)
    assert sum(graph.nodes[n].operation == "step" for n in graph.reachable([node])) == switches


def test_a_stock_is_factored_out_of_both_branches():
    graph, (x, _), node = read("x*y - if(x > 1, 2*x^2, 0)")
    order, rest = cofactor(graph, node, x)
    assert (order, run(graph, [rest], (3, 5))[0], run(graph, [rest], (0.5, 5))[0]) == (1, -1, 5)


def test_a_held_branch_goes_on_past_its_switch_and_nowhere_else():
    graph, _, node = read("if(x >= 0, 1 + sqrt(x) + (y - 3)^y, 0)")
    continued = continued_past_switches(graph, [node])
    assert run(graph, continued, (-4, 1, math.inf))[0] == 1 + 2 - 2
    assert run(graph, continued, (-4, 1, 0))[0] == 0
    assert math.isnan(run(graph, continued, (4, 0.5, math.inf))[0])
