"""Starts and periods that are expressions, against the logistic equation's closed forms."""

import math

import pytest
from pytest import approx

import fishdyn


def batches(start="T", period="T", **changes):
    return {
        "equations": {"P": "r*P*(1 - P/K)"},
        "parameters": {"r": 0.8, "K": 1000, "T": 3},
        "initial": {"P": 500},
        "pulses": [{"state": "P", "start": start, "period": period, "remove": "0.5*P"}],
    } | changes


def catch(period, end=12.0):
    size, landed = 500.0, 0.0
    for _ in range(int(end / period + 1e-9)):
        size = 1000 / (1 + (1000 / size - 1) * math.exp(-0.8 * period)) / 2
        landed += size
    return landed


def test_an_expression_gives_the_run_of_its_number():
    runs = [fishdyn.trajectories({"model": batches(t, t), "t_end": 12}) for t in ("2*T/2", 3)]
    assert runs[0].states == runs[1].states
    assert runs[0].catch["P"][-1] == approx(catch(3))


def test_a_period_can_be_drawn():
    periods = [1.0, 2.5, 3.0, 4.0]
    request = {"model": batches(), "t_end": 12, "strategies": [{"name": "a"}], "draws": 4}
    (outcome,) = fishdyn.strategies(request | {"samples": {"T": periods}}).strategies
    assert outcome.total_catch["P"].mean == approx(sum(map(catch, periods)) / 4, rel=1e-5)


def test_a_period_can_be_swept():
    periods = [1 + k / 4 for k in range(12)]
    request = {"analysis": "trajectories", "model": batches(), "options": {"t_end": 12}}
    answer = fishdyn.sweeps(request | {"grid": {"T": periods}})
    landed = [item.result["catch"]["P"][-1] for item in answer.items]
    assert landed == approx(list(map(catch, periods)), rel=1e-5)


@pytest.mark.parametrize("start", ["T", 1])
def test_the_shortest_period_is_the_doubling_time(start):
    """A start of 1 moves across t = 0 of the period at T = 1, which must be no discontinuity."""
    request = {"model": batches(start), "parameter": "T"}
    answer = fishdyn.thresholds(request | {"direction": "down"})
    assert answer.threshold.cause == "transcritical"
    assert answer.threshold.value == approx(math.log(2) / 0.8, rel=1e-7)
    assert not answer.warnings
    (branch,) = fishdyn.bifurcations(request | {"range": [0.5, 6]}).cycle_branches
    assert branch.period == approx(branch.values)
    lows = [1000 * (0.5 - math.exp(-0.8 * t)) / -math.expm1(-0.8 * t) for t in branch.values]
    assert branch.min["P"] == approx(lows, rel=1e-6, abs=1e-3)


def test_the_period_of_the_equations_can_be_varied():
    """The mean of the rate at a small stock decides, whatever the period."""
    model = {
        "equations": {"P": "P*(1 + sin(2*pi*t/T) - P - T/4)"},
        "parameters": {"T": 2},
        "initial": {"P": 0.5},
        "period": "T",
    }
    assert fishdyn.thresholds({"model": model, "parameter": "T"}).threshold.value == approx(4)


@pytest.mark.long
def test_a_period_that_falls_out_of_step_with_a_season_still_gets_a_verdict():
    season = {"type": "seasonal", "period": 12, "open": [{"start": 0, "end": 6}]}
    model = batches(schedules={"r": season})
    answer = fishdyn.thresholds({"model": model, "parameter": "T", "range": [3, 4]})
    assert answer.verdict.outcome == "persists"
    assert "not_followed" in {each.code for each in answer.warnings}


def test_a_map_takes_a_drawn_period_and_a_weight():
    pulse = {"state": "P", "start": "T", "period": "T", "remove": 1, "weight": 3}
    model = batches(kind="map", equations={"P": "P + 0*r*K"}, pulses=[pulse])
    request = {"model": model, "t_end": 12, "strategies": [{"name": "a"}], "draws": 2}
    (outcome,) = fishdyn.strategies(request | {"samples": {"T": [2, 4]}}).strategies
    assert outcome.total_catch["P"].mean == approx(3 * (6 + 3) / 2)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (batches(period="T - 3"), "comes to 0, but must be a positive number"),
        (batches(period="P"), "only parameters"),
        (batches(period="t"), "only parameters"),
        (batches(period=-1), "greater than 0|above 0"),
        (
            batches(0, schedules={"T": {"type": "table", "times": [5], "values": [2]}}),
            "has a schedule",
        ),
    ],
)
def test_a_bad_period_is_refused(model, words):
    with pytest.raises(fishdyn.InvalidInputError, match=words) as error:
        fishdyn.trajectories({"model": model, "t_end": 1})
    assert [each.pointer for each in error.value.errors] == ["/model/pulses/0/period"]


def test_an_optimal_harvest_counts_weights_and_costs_and_refuses_to_move_a_pulse():
    def best(control="h", price=1, **fields):
        pulse = {"state": "P", "start": "T", "period": "T", "remove": "h*P"} | fields
        model = batches(pulses=[pulse], parameters={"r": 0.8, "K": 1000, "T": 3, "h": 0.5})
        request = {"model": model, "control": control, "range": [0.1, 0.9], "t_end": 10}
        economics = {"prices": {"P": price}, "discount": 0.05}
        return fishdyn.optimal_harvest(request | {"economics": economics}).present_value

    costs = sum(40 * math.exp(-0.05 * time) for time in (3, 6, 9))
    assert best(weight=2, cost=40) == approx(best(price=2) - costs, rel=1e-6)
    with pytest.raises(fishdyn.InvalidInputError, match="sets when pulses come"):
        best("T")
