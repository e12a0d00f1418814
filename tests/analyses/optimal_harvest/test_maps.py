"""The optimal harvest of maps, against constant escapement and a dynamic programme."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

import fishdyn
from tests.support.building import codes, model, season

ECONOMICS = {"prices": {"N": 2}, "discount": 0.05}


def recruits(spawners, gain=3):
    return gain * spawners / (1 + spawners / 500)


def best_escapement(discount=0.05, gain=3):
    """Where the slope of `recruits` is exp(discount)."""
    return 500 * (math.sqrt(gain / math.exp(discount)) - 1)


BEST = best_escapement()


def stock(escapement="N - H", catch="H", start=1000, **fields):
    fields |= {"definitions": {"S": escapement}, "catch": {"N": catch}, "initial": {"N": start}}
    return model({"N": "a*S/(1 + S/500)"}, {"a": 3, "H": 0}, kind="map", **fields)


def optimum(specification, **fields):
    request = {"control": "H", "range": [0, 5000], "economics": ECONOMICS, "t_end": 12}
    return fishdyn.optimal_harvest(request | {"model": specification} | fields)


def escapements(answer):
    return np.array(answer.states["N"][:-1]) - np.diff(answer.catch["N"])


def near(value):
    return pytest.approx(value, rel=1e-7, abs=1e-5)


@pytest.mark.parametrize(
    ("escapement", "catch", "highest"),
    [
        ("N - H", "H", 5000),  # Far below zero, the recruits are positive again.
        ("max(N - H, 0)", "H", 5000),  # Any quota can be landed.
        ("N - min(H, N)", "min(H, N)", 5000),
        ("N*(1 - H)", "H*N", 1),
    ],
)
def test_the_escapement_is_constant_until_the_last_step_takes_all(escapement, catch, highest):
    answer = optimum(stock(escapement, catch), range=[0, highest], t_start=2000, t_end=2012)
    catches = np.array([1000 - BEST, *[recruits(BEST) - BEST] * 10, recruits(BEST)])
    assert answer.t == list(range(2000, 2013))
    assert np.diff(answer.catch["N"]) == near(catches)
    assert answer.present_value == near(2 * catches @ np.exp(-0.05 * np.arange(12)))
    assert answer.shadow_prices["N"][:-1] == near([2] * 12)
    assert answer.converged
    assert answer.verdict.outcome == "collapses"


def test_a_small_constant_neither_gives_free_fish_nor_sets_the_scale():
    equations = {"N": "max(3*N/(1 + N/500) - H, 0.001)"}
    clamped = model(equations, {"H": 1}, kind="map", catch={"N": "H"}, initial={"N": 1000})
    answer = optimum(clamped, final={"N": 200})
    assert answer.states["N"] == near([1000, *[BEST] * 11, 200])
    assert answer.converged


def test_a_small_stock_is_left_to_grow_and_is_worth_more_than_its_price():
    answer = optimum(stock(start=20), final={"N": recruits(BEST)})
    sizes = [20, recruits(20), recruits(recruits(20))]
    slopes = [3 / (1 + size / 500) ** 2 * math.exp(-0.05) for size in sizes]
    assert escapements(answer) == near([*sizes, *[BEST] * 9])
    assert answer.shadow_prices["N"][:4] == near([2 * math.prod(slopes[k:]) for k in range(4)])
    assert [tuple(vars(arc).values()) for arc in answer.arcs] == [
        ("minimum", 0, 3),
        ("interior", 3, 12),
    ]
    assert "at its lowest until t = 3 and" in answer.summary
    assert answer.verdict.outcome == "persists"


@pytest.mark.parametrize(("floor", "left"), [({"S": 450}, 450), ({"N": 750}, 500)])
def test_a_path_rides_a_floor_to_the_end(floor, left):
    answer = optimum(stock(), floor=floor)
    assert escapements(answer) == near([left] * 12)
    assert (answer.converged, answer.verdict.outcome) == (True, "persists")


@pytest.mark.parametrize("name", ["N", "twice"])
def test_a_floor_holds_after_a_pulse_and_not_before(name):
    stocked = stock(pulses=[{"state": "N", "start": 1, "period": 1, "add": "150"}])
    stocked["definitions"]["twice"] = "2*N"
    answer = optimum(stocked, floor={name: 900 if name == "N" else 1800})
    assert escapements(answer) == near([500] * 12)


@pytest.mark.parametrize("by_floor", [False, True])
def test_the_control_at_the_end_repeats_that_of_the_last_step(by_floor):
    stocked = stock(pulses=[{"state": "N", "start": 1, "period": 1, "add": "10"}])
    stocked["definitions"]["landings"] = "min(H, N)"
    answer = optimum(stocked, floor={"landings": 100} if by_floor else {}, final={"N": 600})
    assert answer.control[-1] == pytest.approx(answer.control[-2], rel=1e-4)


def test_a_table_changes_the_escapement_from_the_next_whole_step():
    table = {"type": "table", "times": [0, 4.5], "values": [3, 2.5]}
    answer = optimum(stock(schedules={"a": table}))
    assert escapements(answer) == near([BEST] * 5 + [best_escapement(gain=2.5)] * 6 + [0])


def test_with_every_second_step_closed_the_stock_must_earn_two_steps_of_interest():
    answer = optimum(stock(schedules={"H": season(0, 1, period=2)}), final={"N": 600})
    left = 125 * (3 / math.exp(0.05) - 1)  # Two steps make 9 S / (1 + S / 125).
    assert escapements(answer)[:10] == near([left, recruits(left)] * 5)
    assert [arc.type for arc in answer.arcs] == ["interior", "closed"] * 6
    assert answer.verdict.outcome == "persists"


def test_the_mean_of_a_last_period_includes_the_end():
    stocked = stock(pulses=[{"state": "N", "start": 0, "period": 1, "add": "1"}])
    assert optimum(stocked).verdict.outcome == "collapses"


@pytest.mark.parametrize("by_pulse", [False, True])
def test_the_escapement_holds_where_discounting_hides_the_profit(by_pulse):
    pulses = [{"state": "N", "start": 0, "period": 1, "remove": "H"}]
    specification = stock("N", "0", pulses=pulses) if by_pulse else stock()
    answer = optimum(specification, economics=ECONOMICS | {"discount": 0.5}, t_end=45)
    left = best_escapement(0.5)
    assert answer.control[1:44] == pytest.approx([recruits(left) - left] * 43, rel=1e-6)
    assert answer.converged


def test_a_lag_gives_the_escapement_of_delayed_recruitment():
    equations = {"N": "0.8*N + 0.6*lag(N, 2)/(1 + lag(N, 2)/400) - H"}
    delayed = model(equations, {"H": 0}, kind="map", catch={"N": "H"}, initial={"N": 800})
    answer = optimum(delayed, economics=ECONOMICS | {"discount": 0.1}, t_end=30)
    slope = (math.exp(0.1) - 0.8) * math.exp(0.2)
    assert answer.states["N"][1:25] == near([400 * (math.sqrt(0.6 / slope) - 1)] * 24)
    assert answer.shadow_prices.keys() == {"N"}


def dynamic_programme(step, profit, highest, steps, discount):
    """The value and the controls of the best path from 1, by backward induction on a grid."""
    sizes, controls = np.linspace(0, 1.05, 601), np.linspace(0, highest, 201)

    def merits(size, later):
        worth = np.interp(step(size, controls), sizes, later)
        return profit(size, controls) + math.exp(-discount) * worth

    values = [np.zeros(len(sizes))]
    for _ in range(steps - 1):
        values.append(merits(sizes[:, None], values[-1]).max(axis=1))
    size, total, path = 1.0, 0.0, []
    for t, later in enumerate(reversed(values)):
        path.append(controls[merits(size, later).argmax()])
        total += math.exp(-discount * t) * profit(size, path[-1])
        size = step(size, path[-1])
    return total, path


@pytest.mark.parametrize(("growth", "cost", "steps"), [(0.4, 0.3, 23), (0.7, 0.45, 18)])
def test_pulse_fishing_has_the_rhythm_of_a_dynamic_programme(growth, cost, steps):
    fields = {"kind": "map", "catch": {"N": "H*N"}, "initial": {"N": 1}}
    logistic = model({"N": "N + r*N*(1 - N) - H*N"}, {"r": growth, "H": 0}, **fields)
    economics = {"prices": {"N": 1}, "cost": cost, "discount": 0.03}
    answer = optimum(logistic, range=[0, 0.6], economics=economics, t_end=steps)
    value, path = dynamic_programme(
        lambda x, u: x + growth * x * (1 - x) - u * x, lambda x, u: (x - cost) * u, 0.6, steps, 0.03
    )
    assert value - 1e-9 <= answer.present_value <= value * 1.0001
    assert answer.control[:-1] == pytest.approx(path, abs=0.01)
    assert answer.converged
    assert "pulse fishing" in answer.summary
    assert "chattering" not in codes(answer)


def test_two_stages_with_a_floor_on_their_sum_agree_with_single_shooting():
    def path(efforts):
        young, old, value, totals = 300.0, 500.0, 0.0, []
        for t, effort in enumerate(efforts):
            value += math.exp(-0.05 * t) * (-2 * old * math.expm1(-effort) - 300 * effort)
            young, old = old / (1 + old / 800), 0.6 * young + 0.7 * old * math.exp(-effort)
            totals.append(young + old)
        return value, np.array(totals)

    floor = {"type": "ineq", "fun": lambda u: path(u)[1] / 600 - 1}
    options = {"bounds": [(0, 2)] * 10, "constraints": floor, "tol": 1e-13}
    best = minimize(lambda u: -path(u)[0] / 1000, np.full(10, 0.1), **options)
    stages = model(
        {"J": "N/(1 + N/800)", "N": "0.6*J + 0.7*N*exp(-H)"},
        {"H": 0},
        kind="map",
        definitions={"total": "J + N"},
        catch={"N": "N*(1 - exp(-H))"},
        initial={"J": 300, "N": 500},
    )
    economics = ECONOMICS | {"cost": 300}
    answer = optimum(stages, range=[0, 2], economics=economics, t_end=10, floor={"total": 600})
    assert answer.present_value == near(-1000 * best.fun)
    assert answer.control[:-1] == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"t_end": 7.5}, "/t_end: .* whole number"),
        ({"t_start": 0.5}, "/t_start: .* whole number"),
        ({"t_end": 10**8, "economics": {"prices": {"N": 1}}}, "5000 at most"),
        ({"range": [450, 5000]}, "takes more of N than there is at t = 3"),
        ({"final": {"N": 1100}}, "/final/N: No path"),
    ],
)
def test_what_cannot_be_served_is_refused(fields, words):
    with pytest.raises(fishdyn.FishdynError, match=words):
        optimum(stock(), **fields)
