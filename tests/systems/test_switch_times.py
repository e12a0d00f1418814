"""Equations that jump in time or at a level of the stock, on each kind of route."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import fishdyn
from fishdyn.models.instantiation import instantiate
from fishdyn.systems.switch_times import switch_times
from tests.support.building import codes

R, K = 0.5, 1000


def pond(landed, start=K, **fields):
    """A logistic stock. Keywords in capitals are its further parameters."""
    values = {name: fields.pop(name) for name in list(fields) if name.isupper()}
    growth = "P + r*P*(1 - P/K)" if fields.get("kind") == "map" else "r*P*(1 - P/K)"
    return {
        "equations": {"P": f"{growth} - landed"},
        "definitions": {"landed": landed},
        "catch": {"P": "landed"},
        "parameters": {"r": R, "K": K, **values},
        "initial": {"P": start},
        **fields,
    }


def catch_by(time, model):
    return fishdyn.trajectories({"model": model, "times": [0, time]}).catch["P"][-1]


def test_every_jump_in_time_is_found():
    landed = "(mod(t, 0.25) > 0.1 and mod(t, 0.25) < 0.1 + 1e-7) + step(t - 0.3)"
    system = instantiate(fishdyn.Model.model_validate(pond(landed)))
    found = switch_times(system, system.compiled.time_switches, 0, 2000, 10**6)
    starts = np.arange(8000) / 4
    expected = np.sort([0.3, *starts[1:], *(starts + 0.1), *(starts + 0.1 + 1e-7)])
    assert found == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("landed", "end", "expected"),
    [
        ("if(0.5 <= mod(t, 1) < 0.5 + 1e-6, 1e6, 0)", 500, 500),
        ("mod(floor(t), 2) == 0", 1001, 501),
        ("ceil(t/3)", 7, 3 + 6 + 3),
        ("150*sqrt(mod(t, 0.1))", 3, 3000 * 0.1**1.5),
        ("150*sqrt(1 - mod(t, 1))", 5, 500),
        ("mod(t^2, 1) < 0.01", 20, sum((n + 0.01) ** 0.5 - n**0.5 for n in range(400))),
        ("if(0.5 < mod(max(t - 1e5, 0), 1) < 0.501, 1000, 0)", 1e5 + 200, 200),
    ],
)
def test_a_run_lands_the_catch_of_every_opening(landed, end, expected):
    assert catch_by(end, pond(landed)) == pytest.approx(expected, 1e-6)


@pytest.mark.parametrize(
    ("landed", "level"),
    [
        ("if(P > 600, 200 + 3*sqrt(P - 600), 0)", 600),
        ("30*floor(P/100)", 500),
        ("30*ceil(P/100)", 400),
        ("if(floor(P/100) >= 6, 400, 0)", 600),
        ("if((P > 600)*(t > 1), 400, 0)", 600),
    ],
)
def test_a_stock_rests_at_a_jump_and_yields_its_growth(landed, level):
    run = fishdyn.trajectories({"model": pond(landed), "times": [0, 40, 50]})
    assert run.states["P"][-1] == pytest.approx(level)
    assert np.diff(run.catch["P"])[-1] == pytest.approx(10 * R * level * (1 - level / K), 1e-6)


def test_draws_each_meet_every_opening():
    model = pond("if(t > 20 and mod(t, 1) < 0.001, 1000*H, 0)", H=50)
    request = {"model": model, "t_end": 30.5, "draws": 16, "strategies": [{"name": "now"}]}
    growth = {"r": {"distribution": "uniform", "low": 0.5, "high": 0.6}}
    answer = fishdyn.strategies(request | {"uncertainty": growth})
    assert answer.strategies[0].total_catch["P"].mean == pytest.approx(11 * 50, 1e-5)
    assert "no_unfished_size" not in codes(answer)


def test_a_short_opening_has_the_threshold_and_the_cycle_of_a_season():
    written = pond("if(0.5 <= mod(t, 1) < 0.501, 1000*H, 0)", H=50, period=1)
    season = {"type": "seasonal", "period": 1, "open": [{"start": 0.5, "end": 0.501}]}
    answers = []
    for model in written, pond("1000*H", H=50, schedules={"H": season}):
        threshold = fishdyn.thresholds({"model": model, "parameter": "H"})
        (cycle,) = [c for c in fishdyn.cycles({"model": model}).cycles if c.stability == "stable"]
        answers.append([threshold.verdict.limit, cycle.min["P"], cycle.max["P"]])
        assert not codes(threshold)
    assert answers[0] == pytest.approx(answers[1], 1e-7)
    # So short an opening is nearly a pulse, of which the largest is K tanh(r/4).
    assert answers[0][0] == pytest.approx(K * math.tanh(R / 4), 1e-4)


def test_a_map_fished_every_second_year_has_its_threshold():
    def grown(stock):
        return stock + R * stock * (1 - stock / K)

    def slope(stock):
        return 1 + R * (1 - 2 * stock / K)

    best = brentq(lambda stock: slope(stock) * slope(grown(stock)) - 1, 1, K)
    model = pond("if(mod(t, 2) == 1, H, 0)", H=50, period=2, kind="map")
    answer = fishdyn.thresholds({"model": model, "parameter": "H"})
    assert answer.threshold.value == pytest.approx(grown(grown(best)) - best, 1e-6)
    assert not codes(answer)


@pytest.mark.parametrize(
    ("landed", "kind"),
    [
        ("if(0.5 < mod(t, 1.5) < 0.5001, H, 0)", "flow"),
        ("if(t > 2030, H, 0)", "flow"),
        ("if(t > 2030 and mod(t, 1) < 1e-4, H, 0)", "flow"),
        ("if(mod(t, 10) < 9.999, H, 0)", "flow"),
        ("H*floor(t/10)", "flow"),
        ("if(mod(t, 3) == 0, H, 0)", "map"),
        ("if(t == 2030, H, 0)", "map"),
    ],
)
def test_a_period_that_the_equations_lack_is_refused(landed, kind):
    with pytest.raises(fishdyn.FishdynError, match="do not repeat"):
        fishdyn.cycles({"model": pond(landed, H=50, period=2, kind=kind)})


def test_a_rounded_period_is_taken():
    assert fishdyn.cycles({"model": pond("H*(sin(t) > 0)", H=50, period=6.2832)}).cycles


@pytest.mark.parametrize(
    ("condition", "kind", "warned"),
    [
        ("mod(t, 1) == 0", "flow", True),
        ("t != 5", "flow", True),
        ("floor(t) == 5", "flow", False),
        ("max(t - 5, 0) == 0", "flow", False),
        ("P == 0", "flow", False),
        ("t == 5", "map", False),
    ],
)
def test_an_equality_that_holds_only_for_an_instant_is_warned_of(condition, kind, warned):
    model = pond(f"if({condition}, 10, 0)", kind=kind)
    answer = fishdyn.trajectories({"model": model, "t_end": 10})
    assert ("instant_condition" in codes(answer)) == warned


def test_a_corner_is_proved_and_is_no_switch():
    answer = fishdyn.equilibria({"model": pond("if(P > 300, P - 300, 0)"), "prove": True})
    stocks = [each.state["P"] for each in answer.equilibria]
    assert stocks == pytest.approx([0, (math.sqrt(0.85) - 0.5) * K])
    assert answer.complete
    assert not codes(answer)


def test_the_proof_finds_a_root_on_each_tread_of_a_staircase():
    model = {"equations": {"x": "floor(x) + 0.5 - x - if(x > 20, x, 0)"}}
    answer = fishdyn.equilibria({"model": model, "prove": True})
    assert [each.state["x"] for each in answer.equilibria] == pytest.approx(np.arange(20) + 0.5)


@pytest.mark.parametrize(
    "landed", ["200*(1 + sign(P - L))", "400*(P > L) + 10*(P < L)", "if(sign(P - L) > 0, 400, 0)"]
)
def test_a_stock_held_by_several_switches_at_one_level_is_followed(landed):
    request = {"model": pond(landed.replace("L", "(K - D)"), D=400), "parameter": "D"}
    answer = fishdyn.thresholds(request | {"floor": {"P": 250}})
    assert (answer.threshold.value, answer.threshold.cause) == (pytest.approx(750), "floor")


def test_an_optimal_harvest_uses_a_short_opening():
    """The stock does not grow, so each opening at full effort takes 1 - exp(-1) of it."""
    model = pond("if(0.5 <= mod(t, 2) < 0.501, 1000*F*P, 0)", F=0.1)
    model["parameters"]["r"] = 0
    request = {"model": model, "control": "F", "range": [0, 1], "t_end": 4}
    answer = fishdyn.optimal_harvest(request | {"economics": {"prices": {"P": 1}}})
    assert answer.present_value == pytest.approx(K * (1 - math.exp(-2)), 1e-6)
