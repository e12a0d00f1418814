"""A model's own process error, whose sigma is a parameter and whose shocks have a median of 1."""

import pytest
from scipy.stats import norm

import fishdyn

MODEL = {
    "kind": "map",
    "equations": {"B": "B"},
    "parameters": {"s": 0.3},
    "initial": {"B": 1},
    "process_error": {"B": "s"},
}


def outcome(model=MODEL, **fields):
    request = {"model": model, "t_end": 1, "floor": {"B": 0.7}, "strategies": [{"name": "a"}]}
    return fishdyn.strategies(request | {"draws": 20_000} | fields).strategies[0]


def test_each_draw_has_its_own_sigma():
    found = outcome(samples={"s": [0.1, 0.8]})
    exact = norm.cdf(-0.356675, 0, [0.1, 0.8]).mean()  # The logarithm of the floor.
    assert found.collapse_probability == pytest.approx(exact, abs=0.008)
    assert found.bands["B"].q50[-1] == pytest.approx(1, abs=0.01)


def test_in_a_flow_the_sigma_is_for_a_unit_of_time():
    band = outcome(MODEL | {"kind": "flow", "equations": {"B": "0"}}, t_end=4, draws=4000).bands[
        "B"
    ]
    assert band.q95[-1] == pytest.approx(2.683, rel=0.05)  # exp(1.645 × 0.3 × √4).


def test_the_requests_noise_takes_its_place():
    assert outcome(noise={"process": {"B": 0}}).collapse_probability == 0
    assert outcome(noise={"process": {"B": 0.5}}).bands["B"].mean[-1] == pytest.approx(1, abs=0.012)


@pytest.mark.parametrize("named", [{"X": "s"}, {"B": "sigma"}])
def test_an_unknown_name_is_refused(named):
    with pytest.raises(fishdyn.InvalidInputError, match="/model/process_error/"):
        outcome(MODEL | {"process_error": named})
