"""Rates that are 0/0 at a steady state, against the closed forms of their limits."""

import math

import pytest

import fishdyn

# Each quotient, its limit at x = 2, and the limit of its derivative there.
QUOTIENTS = [
    ("(x - 2)/(1 - exp(2 - x))", 1, 1 / 2),
    ("(exp(k*(x - 2)) - 1)/(x - 2)", 3, 9 / 2),
    ("(x - 2)/log(x/2)", 2, 1 / 2),
    ("(x^3 - 8)/(x - 2)", 12, 6),
    ("sin(x - 2)/(x - 2)", 1, 0),
    ("(x - 2)/(1 - k^(1 - 2/x))", -2 / math.log(3), 1 / 2 - 1 / math.log(3)),
]


@pytest.mark.parametrize(("quotient", "limit", "slope"), QUOTIENTS)
def test_the_steady_state_and_its_jacobian_are_the_limits(quotient, limit, slope):
    model = {"equations": {"x": "2 - x", "y": f"{quotient} - y"}, "parameters": {"k": 3}}
    (found,) = fishdyn.equilibria({"model": model | {"signed": ["y"]}}).equilibria
    assert found.state == pytest.approx({"x": 2, "y": limit}, rel=1e-12)
    assert found.jacobian["y"]["x"] == pytest.approx(slope, abs=1e-9)
    assert found.stability == "stable"


def test_a_run_through_the_singularity_keeps_its_accuracy():
    model = {"equations": {"x": "1", "y": "(x^2 - 4)/(x - 2)"}, "initial": {"x": 2, "y": 0}}
    answer = fishdyn.trajectories({"model": model, "t_end": 2})
    assert answer.states["y"][-1] == pytest.approx(10, rel=1e-7)


def test_a_pole_stays_a_pole():
    model = {"equations": {"x": "2 - x", "y": "(x - 1)/(x - 2) - y"}, "signed": ["y"]}
    assert fishdyn.equilibria({"model": model}).equilibria == []
