"""Cycles, thresholds and diagrams of models with pulses on a condition, against closed forms."""

import math

import pytest
from pytest import approx

import fishdyn
from tests.support.building import codes

R, K = 0.8, 1000.0
POND = {
    "equations": {"P": "r*P*(1 - P/K) - H"},
    "catch": {"P": "H"},
    "parameters": {"r": R, "K": K, "H": 0, "top": 600},
    "initial": {"P": 500},
    "pulses": [{"state": "P", "when": "P >= top", "remove": "P - 300"}],
}


def at(model, **parameters):
    return model | {"parameters": model["parameters"] | parameters}


def clock(update):
    """A pulse sets y to `update` whenever a clock reaches 2, so y follows that map."""
    due = {"when": "age >= 2"}
    return {
        "equations": {"age": "1", "y": "0"},
        "parameters": {"a": 2.5},
        "initial": {"age": 0, "y": 0.3},
        "pulses": [
            due | {"state": "age", "remove": "age", "weight": 0},
            due | {"state": "y", "add": update},
            due | {"state": "y", "remove": "y"},
        ],
    }


LOGISTIC_MAP = clock("a*y*(1 - y)")


def test_the_multiplier_includes_the_jump():
    cycles = fishdyn.cycles({"model": LOGISTIC_MAP}).cycles
    assert [each.state["y"] for each in cycles] == approx([0, 0.6])
    assert [each.stability for each in cycles] == ["unstable", "stable"]
    multipliers = [z.re for each in cycles for z in each.multipliers]
    assert multipliers == approx([2.5, 1, 1, -0.5], abs=1e-6)


def test_a_cycle_of_two_firings_is_listed_once_beside_the_unstable_one():
    cycles = fishdyn.cycles({"model": at(LOGISTIC_MAP, a=3.2)}).cycles
    cycles = [each for each in cycles if each.state["y"] > 0]
    found = {round(each.period): each for each in cycles}
    assert len(cycles) == 2
    assert (found[2].stability, found[4].stability) == ("unstable", "stable")
    assert found[4].multipliers[1].re == approx(4 + 2 * 3.2 - 3.2**2, abs=1e-6)


def test_a_period_doubling_is_a_threshold_and_a_point_of_the_diagram():
    request = {"model": LOGISTIC_MAP, "parameter": "a", "range": [2, 3.3]}
    threshold = fishdyn.thresholds(request).threshold
    assert (threshold.cause, threshold.value) == ("period_doubling", approx(3, rel=1e-6))
    points = fishdyn.bifurcations(request).points
    assert [each.value for each in points if each.type == "period_doubling"] == approx([3])


def test_a_diagram_has_the_period_at_each_level():
    request = {"model": POND, "parameter": "top", "range": [400, 900]}
    (branch,) = fishdyn.bifurcations(request).cycle_branches
    periods = [math.log(top * 700 / (300 * (K - top))) / R for top in branch.values]
    assert branch.period == approx(periods, rel=1e-7)
    assert branch.max["P"] == approx(branch.values, rel=1e-7)


@pytest.mark.parametrize("initial", [{"P": 500}, {"P": 990}, {}])
def test_a_quota_is_limited_by_the_growth_just_after_a_cut(initial):
    """Without the pulse the pond would bear rK/4 = 200."""
    answer = fishdyn.thresholds({"model": POND | {"initial": initial}, "parameter": "H"})
    assert answer.verdict.outcome == "persists"
    assert answer.verdict.limit == approx(R * 300 * 0.7, rel=1e-5)
    assert answer.threshold.lost == ["P"]
    assert "initial_outside_basin" not in codes(answer)


def test_a_pond_that_never_reaches_its_level_has_the_threshold_of_its_steady_state():
    answer = fishdyn.thresholds({"model": at(POND, H=195), "parameter": "H", "floor": {"P": 1}})
    assert answer.threshold.cause == "fold"
    assert answer.threshold.value == approx(R * K / 4)
    cycles = fishdyn.cycles({"model": at(POND, H=195)})
    assert (cycles.cycles, codes(cycles)) == ([], {"no_firing"})


def test_a_limit_cycle_that_never_meets_the_condition_is_kept():
    plain = fishdyn.catalogue()["rosenzweig-macarthur"].model
    prey = next(iter(plain.equations))
    (expected,) = fishdyn.cycles({"model": plain}).cycles
    pulse = {"state": prey, "when": f"{prey} >= {3 * expected.max[prey]}", "remove": f"0.9*{prey}"}
    model = {"id": "rosenzweig-macarthur", "pulses": [pulse]}
    assert [each.period for each in fishdyn.cycles({"model": model}).cycles] == [
        approx(expected.period)
    ]


def test_with_set_times_too_the_regime_is_the_one_that_fires():
    """Stocked each year, and sold at a size. The pond left at K is beyond the condition."""
    pulses = [{"state": "P", "when": "P >= top", "remove": "P"}]
    pulses.append({"state": "P", "start": 0, "period": 12, "add": 100})
    answer = fishdyn.cycles({"model": POND | {"pulses": pulses}})
    (cycle,) = answer.cycles
    assert (cycle.period, cycle.catch["P"], cycle.max["P"]) == approx((12, 600, 600))


@pytest.mark.long
def test_the_catalogue_pond_lasts_until_its_fish_cannot_reach_the_market_size():
    answer = fishdyn.thresholds({"model": {"id": "grow-out-pond"}, "parameter": "market"})
    assert answer.verdict.outcome == "persists"
    assert answer.verdict.limit == approx(1.5, rel=1e-4)


def test_one_very_slow_value_does_not_leave_the_others_undecided():
    """However slowly it grows, the stock reaches 600, and is only cut back to 300."""
    model = {
        "equations": {"P": "r*P*(1 - P/1000)"},
        "parameters": {"r": 0.8},
        "initial": {"P": 300},
        "pulses": [{"state": "P", "when": "P >= 600", "remove": "P - 300"}],
    }
    request = {"model": model, "parameter": "r", "direction": "down", "range": [1e-9, 1]}
    verdict = fishdyn.thresholds(request).verdict
    assert (verdict.outcome, verdict.limit) == ("persists", None)
