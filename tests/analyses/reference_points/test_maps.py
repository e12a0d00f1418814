"""The economic reference points of maps, against closed forms and sums of discounted profit."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import fishdyn
from tests.support.building import model

LOGISTIC = model(
    {"B": "B + r*B*(1 - B/K) - F*B"}, {"r": 0.5, "K": 1000, "F": 0.1}, catch={"B": "F*B"}
)


def points(specification, control, prices, **economics):
    request = {"model": specification | {"kind": "map"}, "control": control}
    return fishdyn.reference_points(request | {"economics": {"prices": prices, **economics}})


def near(value):
    return pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("discount", [0, 0.05, 0.4])
@pytest.mark.parametrize("catch", ["h", "h*N"])
def test_the_best_escapement_grows_at_the_rate_of_interest(catch, discount):
    stock = model(
        {"N": "a*S/(1 + S/b)"},
        {"a": 3, "b": 500, "h": 0.1},
        definitions={"S": f"N - {catch}"},
        catch={"N": catch},
    )
    optimal = points(stock, "h", {"N": 7}, discount=discount).optimal
    escapement = 500 * (math.sqrt(3 / math.exp(discount)) - 1)
    assert optimal.state["N"] - optimal.catch["N"] == near(escapement)
    assert optimal.shadow_prices["N"] == near(7)  # One more fish would be caught at once.


def test_a_fish_that_grows_before_it_is_caught_is_worth_more_than_its_price():
    optimal = points(LOGISTIC, "F", {"B": 10}, discount=0.2).optimal
    assert optimal.state["B"] == near(500 * (1 - math.expm1(0.2) / 0.5))
    assert optimal.shadow_prices["B"] == near(10 * math.exp(0.2))


def test_the_economic_yield_and_open_access_are_those_of_gordon():
    answer = points(LOGISTIC, "F", {"B": 10}, cost=2000)
    assert [answer.mey.state["B"], answer.mey.control, answer.mey.profit] == near([600, 0.2, 800])
    assert [(each.state["B"], each.control) for each in answer.bionomic] == [near((200, 0.4))]


def test_a_lag_delays_the_return_on_a_spawner():
    """Clark's delayed recruitment: s + G'(S) exp(-2 δ) = exp(δ), for a lag of two steps."""
    stock = model(
        {"S": "0.8*S + 0.6*lag(S, 2)/(1 + lag(S, 2)/400) - H"}, {"H": 10}, catch={"S": "H"}
    )
    slope = (math.exp(0.1) - 0.8) * math.exp(0.2)
    optimal = points(stock, "H", {"S": 1}, discount=0.1).optimal
    assert optimal.state["S"] == near(400 * (math.sqrt(0.6 / slope) - 1))


@pytest.mark.parametrize(("cost", "is_best"), [(500, True), (2000, False)])
def test_a_steady_effort_is_no_optimum_where_alternate_steps_pay_more(cost, is_best):
    def effort(now, then):
        return 1 + 0.5 * (1 - now / 1000) - then / now

    def value(stocks):
        profits = (10 * stocks[:-1] - cost) * effort(stocks[:-1], stocks[1:])
        return profits @ np.exp(-0.05 * np.arange(len(profits)))

    def gain(stock, swing):
        return value(stock + np.r_[0, swing, 0]) - value(np.full(len(swing) + 2, stock))

    steady = brentq(lambda stock: gain(stock, [0.01]) - gain(stock, [-0.01]), 300, 900)
    swing = (-math.exp(0.025)) ** np.arange(60)
    assert (gain(steady, swing) + gain(steady, -swing) < 0) == is_best
    optimal = points(LOGISTIC, "F", {"B": 10}, cost=cost, discount=0.05).optimal
    assert (optimal and optimal.state["B"]) == (near(steady) if is_best else None)


def test_a_yearly_review_is_called_neither_a_season_nor_a_period():
    rule = {"type": "hockey_stick", "stock": "x", "trigger": 400, "limit": 100, "review": 1}
    stock = model("x + 0.4*x*(1 - x/1000) - H", {"H": 50}, kind="map", catch={"x": "H"})
    stock |= {"rule": {"H": rule}, "initial": {"x": 1000}}
    summary = fishdyn.thresholds({"model": stock, "parameter": "H"}).summary
    assert "there the regime disappears" in summary
    summary = fishdyn.reference_points({"model": stock, "control": "H"}).summary
    assert "(H = 100, with x = 500" in summary


def test_many_branches_that_stop_share_one_warning():
    stock = model("floor(x + 0.4*x*(1 - x/1000)) - H", {"H": 50}, kind="map", catch={"x": "H"})
    answer = fishdyn.reference_points({"model": stock | {"initial": {"x": 1000}}, "control": "H"})
    assert [each.code for each in answer.warnings].count("branch_stopped") == 1
