"""An expression's value by fishdyn, against that by Python's own parser and arithmetic."""

import ast
import math
import operator
import random
import zlib
from functools import partial

import numpy as np

import fishdyn
from fishdyn.expressions.tape import record
from fishdyn.models.instantiation import instantiate
from fishdyn.numerics.intervals.arithmetic import enclose_many
from fishdyn.numerics.kernels import evaluate
from fishdyn.schemas.validation import validate


def _exp(argument):
    """Compiled code never lets this underflow to zero."""
    return math.exp(argument) or math.inf


VALUES = {"x": 1.75, "r": 0.3, "K": 40.0, "E": -2.0}
_ROUNDED = "sqrt", "log10", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "pow"
FUNCTIONS = {name: getattr(math, name) for name in _ROUNDED}
FUNCTIONS |= {"exp": _exp, "log": math.log, "ln": math.log}
_EXACT = {"abs": abs, "min": min, "max": max, "floor": math.floor, "ceil": math.ceil}
_EXACT |= {"ceiling": math.ceil, "step": lambda u: u >= 0, "sign": lambda u: (u > 0) - (u < 0)}
FUNCTIONS |= _EXACT | {"mod": operator.mod}
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_OPERATORS |= {ast.Div: operator.truediv, ast.Pow: math.pow}
_OPERATORS |= {ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Not: operator.not_}
_OPERATORS |= {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Eq: operator.eq}
_OPERATORS |= {ast.Gt: operator.gt, ast.GtE: operator.ge, ast.NotEq: operator.ne}
_COMPILED_EVERY, _JITTER, _STEADY, _TOLERANCE = 32, 1e-14, 1e-10, 1e-7
_JITTERED_RUNS = 24
_BOXES = np.array([[0, 0], [-1e-9, 1e-9], [0, 0.25], [-0.75, 0], [-5, 9]]) + VALUES["x"]
"""Ranges of x, over each of which an enclosure must hold the value at `VALUES`."""


def system_of(text):
    """None if the expression is refused."""
    parameters = {name: value for name, value in VALUES.items() if name != "x"}
    model = {"equations": {"x": text}, "parameters": parameters}
    try:
        return instantiate(validate(fishdyn.Model, model))
    except fishdyn.FishdynError as error:
        error.detail.encode()
        assert all(1 <= (fault.column or 1) <= len(text) + 1 for fault in error.errors)
        return None


def _remainder(a, b, jitter):
    """Infinite, and so not compared, where the rounding of a/b decides the side of a jump."""
    if a.is_integer() and b.is_integer() and abs(a) + abs(b) < 1e15:
        return a % b
    is_at_jump = abs(math.remainder(a, b)) < _JITTER * abs(a)
    return math.inf if is_at_jump else a * (1 + jitter()) % b


def _evaluate(node, jitter):
    match node:
        case ast.Constant(value=int() | float() as value):
            value = float(value)
        case ast.Name(id=name):
            value = {**VALUES, "pi": math.pi, "t": 0.0}[name]
        case ast.UnaryOp(op=symbol, operand=operand):
            value = _OPERATORS[type(symbol)](_evaluate(operand, jitter))
        case ast.BinOp(op=symbol, left=left, right=right):
            value = _OPERATORS[type(symbol)](_evaluate(left, jitter), _evaluate(right, jitter))
            exact = value.is_integer() and abs(value) < 1e3 and isinstance(symbol, ast.Mult)
            value *= 1 if exact else 1 + jitter()
        case ast.Compare(left=left, ops=symbols, comparators=others):
            sides = [_evaluate(each, jitter) for each in (left, *others)]
            links = zip(symbols, sides, sides[1:], strict=False)
            value = all(_OPERATORS[type(symbol)](a, b) for symbol, a, b in links)
        case ast.BoolOp(op=symbol, values=operands):
            combine = all if isinstance(symbol, ast.And) else any
            value = combine(_evaluate(each, jitter) for each in operands)
        case ast.Call(func=ast.Name(id="ifelse"), args=[condition, yes, no]):
            value = _evaluate(yes if _evaluate(condition, jitter) else no, jitter)
        case ast.Call(func=ast.Name(id="mod"), args=[dividend, divisor]):
            value = _remainder(_evaluate(dividend, jitter), _evaluate(divisor, jitter), jitter)
        case ast.Call(func=ast.Name(id=name), args=arguments):
            value = FUNCTIONS[name](*(_evaluate(each, jitter) for each in arguments))
            value *= 1 if name in _EXACT else 1 + jitter()
        case _:
            raise SyntaxError
    if not math.isfinite(value) or 0 < abs(value) < 1e-290:
        raise OverflowError
    return float(value)


def by_python(source):
    """None if it has no value, or one that rounding decides."""
    noise = random.Random(0)
    try:
        tree = ast.parse(source.strip(), mode="eval").body
        value = _evaluate(tree, lambda: 0.0)
        jitter = partial(noise.uniform, -_JITTER, _JITTER)
        others = [_evaluate(tree, jitter) for _ in range(_JITTERED_RUNS)]
    except (SyntaxError, ArithmeticError, ValueError, KeyError, TypeError, RecursionError):
        return None
    steady = all(math.isclose(each, value, rel_tol=_STEADY) for each in others)
    return value if steady else None


def _interpreted(system, inputs):
    graph = system.compiled.graph
    known = {graph.input_at(position): float(value) for position, value in enumerate(inputs)}
    return graph.value(system.compiled.rates[0], known)


def _as_a_run_sees_it(system, inputs):
    """The integrator's own compiled rate, with each switch held on the side that it is on."""
    compiled = system.compiled
    rates, _, guards = compiled.equations.layout[:3]
    sides = evaluate(guards, inputs, len(compiled.guards))[: len(compiled.graph.switches)]
    held, first = inputs.copy(), len(compiled.inputs)
    held[first : first + len(sides)] = np.where(sides >= 0, math.inf, -math.inf)
    return evaluate(rates, held, len(compiled.outputs))[0]


def _require_enclosed(text, system, inputs, expected):
    """Constants are folded before any interval is formed, so this allows for their rounding."""
    tape = record(system.compiled.graph, system.compiled.rates)
    lows, highs = _BOXES[:, :1].copy(), _BOXES[:, 1:].copy()
    below, above = enclose_many(*tape, inputs, np.array([0]), lows, highs)
    slack = _TOLERANCE * abs(expected)
    is_held = (below <= expected + slack) & (expected - slack <= above)
    assert is_held.all(), f"{text} is {expected}, and not from {below.T} to {above.T}"


def compare(text, system, expected):
    """Native code takes a while to make, so most expressions are interpreted from their graph."""
    inputs = system.inputs.copy()
    inputs[0] = VALUES["x"]
    if zlib.crc32(text.encode()) % _COMPILED_EVERY == 0:
        value = _as_a_run_sees_it(system, inputs)
        assert system.typical_sizes()[0] > 0, text
    else:
        value = None if expected is None else _interpreted(system, inputs)
    if expected is not None:
        assert math.isclose(value, expected, rel_tol=_TOLERANCE), f"{text} is {expected}: {value}"
        _require_enclosed(text, system, inputs, expected)
