"""A search runs only some draws at most levels. Its answer must be that of all of them."""

import numpy as np
import pytest

from fishdyn.stochastic.draws import uniforms
from tests.analyses.strategies.test_strategies import POND, compare
from tests.support.building import model


def test_any_draws_have_the_numbers_that_they_have_among_all():
    some = np.array([0, 3, 4, 5, 17, 39])
    assert (uniforms(1, "x", some, 7) == uniforms(1, "x", range(40), 7)[some]).all()


def test_a_draw_that_is_lost_only_at_middling_levels_is_not_overlooked():
    """One draw collapses from H = 3 up. The other does from 2.4 to 3.5, and lasts at 4."""
    loss = "step(H - low)*step(high - H)"
    specification = model(f"-x*{loss}", {"H": 1, "low": 3, "high": 9}, initial={"x": 1})
    search = {"search": {"parameter": "H", "risk": 0, "range": [0, 4]}}
    samples = {"low": [3, 2.4], "high": [9, 3.5]}
    (outcome,) = compare(specification, search, samples=samples).strategies
    assert outcome.search.value == pytest.approx(2.4, rel=2e-4)
    assert outcome.collapse_probability == 0


@pytest.mark.parametrize("risk_of", ["collapse", "loss"])
def test_the_level_of_a_continuous_rule_under_noise_is_just_acceptable(risk_of):
    rule = {"H": {"type": "escapement", "stock": "x", "escapement": 40}}
    noise = {"process": {"x": 0.15}, "observation": {"x": 0.3}}
    fields = {"noise": noise, "floor": {"x": 25}, "draws": 200}
    search = {"parameter": "H", "risk": 0.1, "risk_of": risk_of}
    (found,) = compare(POND, {"rule": rule, "search": search}, **fields).strategies
    levels = found.search.value * np.array([1, 1.0002])
    at, above = compare(
        POND, *({"rule": rule, "parameters": {"H": level}} for level in levels), **fields
    ).strategies
    assert found.search.status == "found"
    risk = f"{risk_of}_probability"
    assert getattr(found, risk) == getattr(at, risk) <= 0.1 < getattr(above, risk)
