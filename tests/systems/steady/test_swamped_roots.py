"""Where an exponential is huge, any residual is within rounding of zero."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import fishdyn

DA, COOLING = 0.15, 1.74


def temperatures(heat):
    """With the conversion eliminated, a steady temperature y is the zero of one function."""

    def excess(y):
        return heat / (1 + math.exp(-y) / DA) - COOLING * y

    grid = np.linspace(0, heat, 2_001)
    changes = np.flatnonzero(np.diff(np.sign([excess(y) for y in grid])))
    return [brentq(excess, grid[k], grid[k + 1], xtol=1e-14) for k in changes]


@pytest.mark.parametrize("heat", [3, 7.06, 20, 60, 100])
@pytest.mark.parametrize("unit", [1, 0.003, 7e4])
def test_a_stirred_tank_has_only_its_true_steady_states(heat, unit):
    model = {
        "equations": {"x": "-x + K*reaction", "y": "-c*y + B*reaction"},
        "definitions": {"reaction": "Da*(1 - x/K)*exp(y)"},
        "parameters": {"B": heat, "c": COOLING, "Da": DA, "K": unit},
    }
    found = fishdyn.equilibria({"model": model}).equilibria
    assert [each.state["y"] for each in found] == pytest.approx(temperatures(heat), rel=1e-7)
    assert all(each.isolated for each in found)


def test_a_true_line_beside_an_exponential_is_still_listed():
    model = {"equations": {"x": "(1 - x - y)*exp(y)", "y": "0.3*(1 - x - y)*exp(y)"}}
    assert not any(each.isolated for each in fishdyn.equilibria({"model": model}).equilibria)
