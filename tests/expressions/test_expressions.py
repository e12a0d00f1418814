import math

import mpmath
import numpy as np
import pytest
import sympy

from fishdyn import limits
from fishdyn.expressions.calculus import derivative, error_bound, jacobian
from fishdyn.expressions.graph import Graph
from fishdyn.expressions.native import Library
from fishdyn.expressions.parser import parse
from fishdyn.expressions.tokens import ExpressionError, tokenize
from fishdyn.numerics.kernels import evaluate


def read(text, names="xy"):
    graph = Graph()
    inputs = [graph.new_input() for _ in names]
    return graph, inputs, parse(graph, tokenize(text), dict(zip(names, inputs, strict=True)))


def run(graph, outputs, point):
    library = Library(graph, outputs)
    inputs = np.zeros(graph.input_count)
    inputs[: len(point)] = point
    return evaluate(library.addresses[0], inputs, len(outputs))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("y^x^0", 2),
        ("y**-1", 0.5),
        ("x - y - 1", 0),
        ("x/y/2", 0.75),
        ("x^0.5*x^1.5", 9),
        ("x × y − x·x ÷ y", 1.5),
        ("x² + y⁻¹ + y¹⁰", 1033.5),
        ("√(x + 1)*[y + 1]", 6),
        ("1.5e−1*x + .5 + 2.", 2.95),
        ("min(x, y, 1) + max(x, y) + abs(y - x)", 5),
        ("step(x - 3) + 10*step(y - 3) + 100*step(0)", 101),
        ("ln(exp(x)) + log10(100) + log(1 + y)", 5 + math.log(3)),
        ("cos(pi) + sin(π/2) + tanh(x)", math.tanh(3)),
        ("(1 - exp(-1e-20*x))*1e20", 3),
        ("+".join(["x"] * 4000), 12000),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_expression_has_its_usual_value(text, expected):
    graph, _, node = read(text)
    assert run(graph, [node], [3, 2])[0] == pytest.approx(expected, rel=1e-14, abs=1e-15)


@pytest.mark.parametrize("text", ["min(sqrt(-x), y)", "max(y, log(-x))", "step(sqrt(-x))"])
def test_a_choice_does_not_hide_an_undefined_value(text):
    graph, _, node = read(text)
    assert math.isnan(run(graph, [node], [3, 2])[0])


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("2x", 2, "operator is missing"),
        ("x(1 - y)", 2, "operator is missing"),
        ("(x)(y)", 4, "operator is missing"),
        ("xy", 1, "write x*y"),
        ("x + z", 5, "Unknown name 'z'"),
        ("x + sqr(y)", 5, "Did you mean 'sqrt'"),
        ("x*(1 - y", 9, "closing ')'"),
        ("x)", 2, "closes no bracket"),
        ("x +", 4, "at the end"),
        ("0,5*x", 2, "Decimals take a point"),
        ("x = y", 3, "right-hand side"),
        ("x.real", 2, "'.'"),
        ("9^9^9", 2, "too large"),
        ("1e999", 1, "too large"),
        ("x + log(-1)", 5, "no real value"),
        ("x/(1 - 1)", 2, "divides by zero"),
        ("min(x)", 1, "two or more"),
        ("exp(x, y)", 1, "one argument"),
        ("exp x", 1, "brackets"),
        (" ", 1, "empty"),
        ("(" * 5000, limits.NESTING + 2, "nested"),
        ("-" * 5000 + "x", limits.NESTING + 2, "nested"),
        ("exp(" * 2000, 4 * limits.NESTING + 5, "nested"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_error_names_its_cause_and_column(text, column, words):
    with pytest.raises(ExpressionError) as caught:
        read(text)
    assert words in caught.value.cause
    assert caught.value.column == column


def random_expression(random, depth):
    """Defined and smooth wherever it is tried, but for kinks that a random point misses."""
    if depth == 0:
        return random.choice(["x", "y", "x", "y", f"{random.integers(1, 24) / 8}"])
    forms = (
        "(A + B) (A - B) (A*B) (A/(1+B^2)) (-A) A^3 (1+A^2)^(B/(1+B^2)) (1+A^2)^-1.5 sqrt(1+A^2) "
        "exp(-A^2) (1-exp(-A^2)) log(1+A^2) log(2+A^2) sin(A) cos(A) tanh(A) abs(A-0.3) "
        "1/(1+exp(A)) min(A,B+0.3) max(A,B+0.3)"
    )
    form = random.choice(forms.replace(" + ", "+").replace(" - ", "-").split())
    first, second = (f"({random_expression(random, depth - 1)})" for _ in range(2))
    return form.replace("A", first).replace("B", second)


def in_sympy(text):
    symbols = sympy.symbols("x y", real=True)
    pieces = {
        "min": lambda a, b: sympy.Piecewise((a, a < b), (b, True)),
        "max": lambda a, b: sympy.Piecewise((a, a > b), (b, True)),
        "abs": lambda a: sympy.Piecewise((a, a > 0), (-a, True)),
        "ifelse": lambda condition, a, b: sympy.Piecewise((a, condition), (b, True)),
        "mod": lambda a, b: a - b * sympy.floor(a / b),
    }
    names = dict(zip("xy", symbols, strict=True)) | pieces
    return symbols, sympy.sympify(text, locals=names, rational=True)


def exactly(symbols, expression, point):
    with mpmath.workdps(40):
        return sympy.lambdify(symbols, expression, "mpmath")(*map(mpmath.mpf, point))


@pytest.mark.parametrize("seed", range(60))
def test_derivatives_agree_with_sympy(seed):
    random = np.random.default_rng(seed)
    text, point = random_expression(random, 3 if seed % 2 else 2), random.uniform(0.2, 2, 2)
    graph, inputs, node = read(text)
    (x, y), reference = in_sympy(text)
    first = jacobian(graph, [node], inputs)
    mixed = derivative(graph, first[:1], {inputs[1]: graph.one})
    wanted = [reference, reference.diff(x), reference.diff(y), reference.diff(x).diff(y)]
    expected = [float(exactly((x, y), each, point)) for each in wanted]
    assert run(graph, [node, *first, *mixed], point) == pytest.approx(expected, 1e-10, 1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_the_rounding_bound_holds_the_true_error(seed):
    random = np.random.default_rng(seed)
    text, point = random_expression(random, 3), random.uniform(0.2, 2, 2)
    graph, _, node = read(text)
    value, bound = run(graph, [node, *error_bound(graph, [node])], point)
    exact = exactly(*in_sympy(text), point)
    # Constants that are folded, and library functions, may be off by a little more.
    assert abs(mpmath.mpf(value) - exact) <= 4 * bound + 1e-15 * abs(value)
    assert bound <= 1e-11 * max(1, abs(value))
