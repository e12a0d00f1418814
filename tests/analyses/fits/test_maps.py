"""A discrete fit's model as a map, and fits of a map, against stocks that are stepped here."""

import math

import numpy as np
import pytest

import fishdyn
from tests.support.building import codes, model

CATCHES = np.array([3, 6, 8, 10, 12, 13, 14, 15, 15, 14, 12, 9, 6, 4, 3, 4, 5, 6]) * 10.0
ERRORS = np.exp(1e-3 * np.random.default_rng(0).normal(size=len(CATCHES)))


def data(step, length=1.0, catches=CATCHES):
    sizes = [1000.0]
    for catch in catches[:-1]:
        sizes.append(step(sizes[-1]) - catch)
    times = (2000 + length * np.arange(len(catches))).tolist()
    index = {"name": "cpue", "time": times, "values": (ERRORS * sizes / 50).tolist()}
    return {"time": times, "catch": catches.tolist(), "indices": [index]}


def logistic(size):
    return size + 0.4 * size * (1 - size / 1000)


def fit(specification, series, **fields):
    return fishdyn.fits({"model": specification, "data": series, "draws": 0, **fields})


def replayed(answer, catches=CATCHES):
    """The run of the fit's map from its first stock, under the catches."""
    table = {"type": "table", "times": list(range(len(catches))), "values": catches.tolist()}
    first = {name: path[0] for name, path in answer.history.states.items()}
    stepped = answer.map_model.model_dump() | {"initial": first, "schedules": {"C": table}}
    return fishdyn.trajectories({"model": stepped, "t_end": len(catches)})


@pytest.mark.parametrize(("name", "length"), [("schaefer", 1), ("fox", 1), ("schaefer", 1 / 12)])
def test_the_map_of_a_discrete_fit_retraces_its_history(name, length):
    answer = fit({"id": name}, data(logistic, length), dynamics="discrete")
    run = replayed(answer)
    assert run.states["B"] == pytest.approx(answer.history.biomass, rel=1e-10)
    assert np.diff(run.catch["B"]) == pytest.approx(CATCHES, rel=1e-12)
    assert answer.map_model.initial == {"B": answer.history.biomass[-1]}
    assert answer.map_model.caution == answer.model.caution


def test_the_samples_serve_the_map():
    answer = fit({"id": "schaefer"}, data(logistic), dynamics="discrete", draws=20)
    strategies = [{"name": "quota", "parameters": {"C": 70}}]
    request = {"model": answer.map_model, "samples": answer.samples, "strategies": strategies}
    (quota,) = fishdyn.strategies(request | {"t_end": 5, "draws": 20}).strategies
    r, capacity, size = (np.array(answer.samples[name]) for name in ("r", "K", "B"))
    for _ in range(5):
        size = size + r * size * (1 - size / capacity) - 70
    assert quota.bands["B"].mean[-1] == pytest.approx(size.mean(), rel=1e-10)


def test_the_map_of_an_unreliable_fit_is_marked():
    answer = fit({"id": "schaefer"}, data(lambda _: 1001, catches=CATCHES**0), dynamics="discrete")
    assert not answer.reliable
    assert answer.map_model.unreliable
    threshold = fishdyn.thresholds({"model": answer.map_model, "parameter": "C"})
    assert threshold.verdict.outcome == "unknown"


def test_a_continuous_fit_or_unequal_periods_give_no_map():
    series = data(logistic)
    assert fit({"id": "schaefer"}, series).map_model is None
    series["time"] = [time + 0.1 * (time % 2) for time in series["time"]]
    assert fit({"id": "schaefer"}, series, dynamics="discrete").map_model is None


def test_a_map_is_fitted_in_its_own_steps():
    answer = fit({"id": "ricker"}, data(lambda size: size * math.exp(0.45 * (1 - size / 1000))))
    assert [answer.estimates[name].value for name in "rK"] == pytest.approx([0.45, 1000], rel=0.01)
    sizes = np.linspace(0, 1000, 10001)
    most = (sizes * np.expm1(0.45 * (1 - sizes / 1000))).max()
    assert answer.msy.value == pytest.approx(most, rel=0.002)
    assert replayed(answer).states["N"] == pytest.approx(answer.history.biomass, rel=1e-10)
    assert answer.reliable
    assert "continuous_form" not in codes(answer)


@pytest.mark.parametrize(
    ("equation", "length", "words"),
    [
        ("B + r*B*(1 - B/K) - C", 0.25, "must be 1 apart"),
        ("B + r*B*(1 - lag(B, 1)/K) - C", 1, "each step of a lag as a state"),
        ("(B - C)*exp(r*(1 - (B - C)/K))", 1, "Name the parameter that is the catch"),
    ],
)
def test_a_map_that_cannot_be_fitted_is_refused(equation, length, words):
    stock = model({"B": equation}, {"r": 0.3, "K": 900, "C": 0}, kind="map")
    with pytest.raises(fishdyn.InvalidInputError, match=words):
        fit(stock, data(logistic, length), estimate=["r", "K"])
