"""Runs of maps, against closed forms and plain iteration."""

import math

import numpy as np
import pytest

import fishdyn
from fishdyn.diagnostics import Diagnostics
from fishdyn.models.structure import Extras
from fishdyn.numerics.integration.driver import Batch
from fishdyn.systems.kinds import system_of
from tests.support.building import codes, model, season


def a_map(equations, parameters=None, **fields):
    return model(equations, parameters, kind="map", **fields)


def run(specification, t_end, **options):
    return fishdyn.trajectories({"model": specification, "t_end": t_end, **options})


def schaefer(quota, **fields):
    values = {"r": 0.3, "K": 1000, "H": quota}
    return a_map("x + r*x*(1 - x/K) - H", values, initial={"x": 1000}, catch={"x": "H"}, **fields)


def test_beverton_holt_has_a_point_for_each_step_on_its_closed_form():
    answer = run({"id": "beverton-holt", "initial": {"N": 10}}, 12)
    assert answer.t == list(range(13))
    expected = [1000 / (1 + 99 * 2.5**-t) for t in range(13)]
    assert answer.states["N"] == pytest.approx(expected, rel=1e-13)


def test_fewer_points_than_steps_are_still_whole():
    assert run({"id": "ricker"}, 10, num_points=4).t == [0, 3, 7, 10]


@pytest.mark.parametrize(
    ("options", "pointer"),
    [
        ({"t_end": 2.5}, "/t_end"),
        ({"t_end": 3, "t_start": 0.5}, "/t_start"),
        ({"times": [1, 1.5]}, "/times/1"),
    ],
)
def test_a_time_between_steps_is_refused(options, pointer):
    with pytest.raises(fishdyn.InvalidInputError, match="whole number") as caught:
        fishdyn.trajectories({"model": {"id": "ricker"}, **options})
    assert caught.value.errors[0].pointer == pointer


@pytest.mark.parametrize(
    "fields",
    [
        {"schedules": {"H": season(0, 0.5, 1)}},
        {"pulses": [{"state": "x", "start": 0.5, "remove": 1}]},
        {"rule": {"H": {"type": "expression", "value": "H", "review": 1.5}}},
    ],
)
def test_a_season_a_pulse_or_a_review_between_steps_is_refused(fields):
    with pytest.raises(fishdyn.InvalidInputError, match="whole number"):
        run(schaefer(10, **fields), 5)


def test_a_closed_year_and_a_pulse():
    pulse = {"state": "x", "start": 2, "period": 4, "remove": "0.5*x"}
    answer = run(schaefer(40, schedules={"H": season(0, 2, 3)}, pulses=[pulse]), 11)
    x, landed = 1000.0, 0.0
    for t in range(12):
        if t % 4 == 2:
            x, landed = x / 2, landed + x / 2
        assert (answer.states["x"][t], answer.catch["x"][t]) == pytest.approx((x, landed))
        quota = 40 * (t % 3 < 2)
        x, landed = x + 0.3 * x * (1 - x / 1000) - quota, landed + quota


def test_a_stock_with_only_a_limit_at_zero_stays_dead_and_lands_no_more():
    fox = a_map("x + 0.3*x*log(1000/x) - 600", initial={"x": 1000}, catch={"x": "600"})
    answer = run(fox, 5)
    last = 400 + 0.3 * 400 * math.log(2.5)
    assert answer.states["x"] == [1000, 400, 0, 0, 0, 0]
    assert answer.catch["x"][2:] == pytest.approx([600 + last] * 4)
    assert [(each.type, each.time) for each in answer.events] == [("extinction", 2)]


def test_an_empty_stage_is_no_extinction():
    answer = run(a_map({"J": "3*A", "A": "0.5*J"}, initial={"J": 0, "A": 8}), 4)
    assert (answer.states["A"], answer.events) == ([8, 0, 12, 0, 18], [])


@pytest.mark.parametrize("text", ["x/1000", "x^2/3", "x^5/2"])
def test_a_stock_that_only_becomes_tiny_is_no_extinction(text):
    answer = run(a_map(text, initial={"x": 1}), 200)
    assert (answer.events, codes(answer)) == ([], {"underflow"})


def test_growth_without_bound_and_a_step_with_no_value_are_errors():
    with pytest.raises(fishdyn.UnboundedGrowthError):
        run(a_map("x*x", initial={"x": 2}), 40)
    with pytest.raises(fishdyn.UndefinedRateError, match="t = 2"):
        run(a_map("sqrt(x - 5)", initial={"x": 200}), 40)


def test_an_escapement_rule_takes_just_the_surplus_of_the_run():
    rule = {"C": {"type": "escapement", "stock": "run", "escapement": 400}}
    answer = run({"id": "ricker", "parameters": {"C": 5000}, "rule": rule}, 3)
    assert answer.states["N"] == pytest.approx([1000, 400, 400, 400])
    assert answer.catch["N"][-1] == pytest.approx(600 + 2 * 400 * (math.exp(0.9) - 1))


def test_lags_give_the_fibonacci_numbers():
    answer = run(a_map("x + lag(x, 1)", initial={"x": 1}), 6)
    assert answer.states["x"] == [1, 2, 3, 5, 8, 13, 21]


def test_a_lag_may_be_a_parameter_and_lag_may_be_a_name():
    answer = run(a_map("lag*lag(x, k)", {"lag": 2, "k": 2}, initial={"x": 1}), 7)
    assert (answer.states["x"], answer.warnings) == ([1, 2, 2, 2, 4, 4, 4, 8], [])


@pytest.mark.parametrize(
    "text", ["lag(x, 1.5)", "lag(2*x, 1)", "lag(x)", "lag(y, 1)", "lag(x, -1)"]
)
def test_any_other_lag_is_refused(text):
    with pytest.raises(fishdyn.InvalidInputError, match="N must be a state"):
        run(a_map(text, initial={"x": 1}), 3)


def test_the_length_of_a_lag_cannot_be_varied_in_silence():
    with pytest.raises(fishdyn.InvalidInputError, match="length of a lag"):
        fishdyn.thresholds({"model": {"id": "deriso-schnute"}, "parameter": "delay"})


def test_deriso_schnute_meets_the_usual_equation_in_biomass_alone():
    answer = run({"id": "deriso-schnute", "parameters": {"u": 0.2}}, 12)
    biomass, s = answer.states["B"], math.exp(-0.2) * 0.8

    def recruits(t):
        return 0.6 * biomass[t - 3] / (1 + 0.0005 * biomass[t - 3])

    for t in range(4, 12):
        grown = 1.85 * s * biomass[t] - 0.85 * s**2 * biomass[t - 1] - 0.85 * s * 0.4 * recruits(t)
        assert biomass[t + 1] == pytest.approx(grown + 0.9 * recruits(t + 1), rel=1e-12)


def test_lanes_agree_with_lone_runs_and_leave_deaths_to_them():
    fields = {
        "schedules": {"H": season(0, 2, 3)},
        "pulses": [
            {"state": "x", "start": 1, "period": 2, "remove": "0.1*x"},
            {"state": "x", "start": 0, "period": 5, "add": 7},
        ],
    }
    specification = fishdyn.Model(**schaefer(0, **fields))
    system = system_of(specification, Diagnostics(), Extras(valued=True))
    inputs = system.inputs_with(system.initial_inputs(0), {"H": np.linspace(0, 200, 37)}, 37)
    batch = Batch(inputs, np.arange(31.0)[None], 0.0, 1000, True, np.array([500.0]))
    timetable = system.timetable(0, 30, system.recurring_events)
    together, alone = system.run_ensemble(timetable, batch), system.run_batch(timetable, batch)
    assert 0 < together.on_lanes.sum() < 37
    assert together.values.transpose(2, 0, 1) == pytest.approx(alone.values, rel=1e-12)
    assert together.breaches.tolist() == alone.breaches.tolist()


def test_a_quota_larger_than_the_stock_is_not_landed_past_the_pole_of_recruitment():
    """With S = -1000 the formula gives 3000 recruits."""
    fields = {"definitions": {"S": "x - H"}, "catch": {"x": "H"}, "initial": {"x": 1000}}
    salmon = a_map("3*S/(1 + 2*S/1000)", {"H": 2000}, **fields)
    answer = run(salmon, 2)
    assert (answer.states["x"], answer.catch["x"]) == ([1000, 0, 0], [0, 1000, 1000])
    assert fishdyn.thresholds({"model": salmon, "parameter": "H"}).verdict.outcome == "collapses"


def test_a_harvest_that_comes_first_lands_no_more_than_the_stock():
    answer = run(a_map("0.8*(x - 500) + 100", catch={"x": "500"}, initial={"x": 600}), 3)
    assert answer.states["x"] == pytest.approx([600, 180, 0, 0])
    assert answer.catch["x"] == pytest.approx([0, 500, 680, 680])


@pytest.mark.parametrize("left", ["x - h*x - C", "x - C - h*x", "x - (C + h*x)"])
def test_a_catch_that_is_subtracted_in_parts_is_also_held_to_the_stock(left):
    fields = {"definitions": {"S": left}, "catch": {"x": "h*x + C"}, "initial": {"x": 1000}}
    salmon = a_map("3*S/(1 + 2*S/1000)", {"h": 0.1, "C": 2000}, **fields)
    answer = run(salmon, 2)
    assert (answer.states["x"], answer.catch["x"]) == ([1000, 0, 0], [0, 1000, 1000])
    assert fishdyn.thresholds({"model": salmon, "parameter": "h"}).verdict.outcome == "collapses"
