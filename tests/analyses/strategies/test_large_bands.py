"""Bands so large that their draws are pooled in several rounds."""

import numpy as np
import pytest

import fishdyn
from fishdyn.stochastic.draws import uniforms
from tests.analyses.strategies.test_strategies import QUANTILES, uniform
from tests.support.building import model


@pytest.mark.long
def test_twelve_ponds_with_a_band_for_every_day_of_ten_years():
    """Each draw is a logistic curve, which rises with its growth rate."""
    names = [f"P{k}" for k in range(12)]
    equations = {name: f"r*{name}*(1-{name}/K)-E*{name}" for name in names}
    ponds = model(equations, {"r": 0.8, "K": 1000, "E": 0.2}, initial=dict.fromkeys(names, 500))
    request = {"model": ponds, "t_end": 120, "num_points": 3651}
    request |= {"uncertainty": {"r": uniform(0.6, 1)}, "strategies": [{"name": "steady effort"}]}
    answer = fishdyn.strategies(request)
    (outcome,) = answer.strategies
    assert (answer.draws, len(answer.t), outcome.collapse_probability) == (1000, 3651, 0)
    growth = 0.6 + 0.4 * uniforms(0, "r", range(1000))
    capacity, decay = 1000 * (1 - 0.2 / growth), np.exp((0.2 - growth) * np.array(answer.t[1:]))
    exact = capacity / (1 + (capacity / 500 - 1) * decay)
    for band in outcome.bands.values():
        assert np.allclose(band.mean[1:], exact.mean(axis=0), rtol=1e-7, atol=0)
        for name, share in QUANTILES.items():
            assert abs((exact < getattr(band, name)[1:]).mean(axis=0) - share).max() < 0.005
