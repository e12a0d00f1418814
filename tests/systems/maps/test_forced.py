"""Maps that vary in time, against closed forms and plain iteration.

Under Beverton-Holt growth with R = 2 and K = 1000, the reciprocal 1/N obeys a linear recurrence.
"""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import fishdyn
from tests.support.building import codes, model, season

GROWN = "2*N/(1 + N/1000)"


def a_map(equation, parameters, **fields):
    return model({"N": equation}, parameters, kind="map", initial={"N": 700}, **fields)


CLOSED_YEAR = a_map(
    f"(1 - h)*{GROWN}", {"h": 0.3}, catch={"N": f"h*{GROWN}"}, schedules={"h": season(0, 2, 3)}
)
EVEN_YEARS = a_map(f"if(mod(t, 2) == 0, 1 - h, 1)*{GROWN}", {"h": 0.3}, period=2)
LANDINGS = a_map(GROWN, {"H": 300}, pulses=[{"state": "N", "start": 1, "period": 3, "remove": "H"}])


def reviewed(review, quota, equation="N + 0.8*N*(1 - N/1000) - H", **cap):
    rule = {"type": "hockey_stick", "stock": "N", "limit": 100, "trigger": 600, "review": review}
    return a_map(equation, {"H": quota}, catch={"N": "H"}, rule={"H": rule | cap})


def cycles(specification):
    return fishdyn.cycles({"model": specification}).cycles


def diagram(specification, parameter, ends):
    return fishdyn.bifurcations({"model": specification, "parameter": parameter, "range": ends})


def threshold(specification, parameter):
    return fishdyn.thresholds({"model": specification, "parameter": parameter}).threshold.value


def test_a_closed_year_in_every_three():
    sizes = [500.0]
    for t in range(300):
        sizes.append((0.7 if t % 3 < 2 else 1) * 2 * sizes[-1] / (1 + sizes[-1] / 1000))
    (cycle,) = cycles(CLOSED_YEAR)
    assert (cycle.period, cycle.orbit.t, cycle.stability) == (3, [0, 1, 2], "stable")
    assert cycle.orbit.states["N"] == pytest.approx(sizes[-4:-1], rel=1e-9)
    assert cycle.catch["N"] == pytest.approx(sum(sizes[-3:-1]) * 0.3 / 0.7, rel=1e-9)
    assert [each.re for each in cycle.multipliers] == pytest.approx([1 / (8 * 0.7**2)])


@pytest.mark.parametrize(
    ("specification", "parameter", "end", "kind", "value"),
    [
        (CLOSED_YEAR, "h", 0.95, "transcritical", 1 - 8**-0.5),
        (EVEN_YEARS, "h", 0.95, "transcritical", 0.75),
        (LANDINGS, "H", 900, "cycle_fold", (math.sqrt(8) - 1) ** 2 / 0.007),
    ],
)
def test_where_the_regime_ends(specification, parameter, end, kind, value):
    assert threshold(specification, parameter) == pytest.approx(value, rel=1e-7)
    (point,) = diagram(specification, parameter, [0, end]).points
    assert (point.type, point.value) == (kind, pytest.approx(value, rel=1e-7))


def test_a_quota_has_an_unstable_regime_too():
    """Before a landing, N solves 8 (N - H) / (1 + 0.007 (N - H)) = N."""
    after_landing = np.sort(np.roots([0.007, 1 + 0.007 * 300 - 8, 300]))
    found = cycles(LANDINGS)
    assert [each.stability for each in found] == ["unstable", "stable"]
    assert [each.orbit.states["N"][1] for each in found] == pytest.approx(after_landing)
    assert [each.catch["N"] for each in found] == pytest.approx([300, 300])


def test_a_stock_that_is_fed_only_in_even_years_cannot_be_absent():
    (cycle,) = cycles(a_map("N/2 + if(mod(t, 2) == 0, S, 0)", {"S": 10}, period=2))
    assert cycle.orbit.states["N"] == pytest.approx([20 / 3, 40 / 3])


@pytest.mark.parametrize(
    ("condition", "period"), [("mod(t, 2) == 0", 3), ("mod(t, 4) == 3", 1), ("t == 2030", 1)]
)
def test_a_false_period_is_refused(condition, period):
    with pytest.raises(fishdyn.FishdynError, match="do not repeat"):
        cycles(a_map(f"if({condition}, 1 - h, 1)*{GROWN}", {"h": 0.3}, period=period))


def test_a_period_need_hold_only_at_whole_times():
    (cycle,) = cycles(a_map(f"(1 - h*cos(pi*t)^2)*{GROWN}", {"h": 0.3}, period=1))
    assert cycle.state["N"] == pytest.approx(400)


def steady_under_rule(quota, review):
    """The stock at which growth equals the rule's catch, and its multiplier over one review."""
    slope = quota / 500
    size = np.roots([-0.0008, 0.8 - slope, 100 * slope]).max()
    growth = 1 + 0.8 * (1 - size / 500)
    return size, growth**review - slope * sum(growth**k for k in range(review))


@pytest.mark.parametrize("cap", [{}, {"max_change": 0.2}])
@pytest.mark.parametrize("review", [1, 3])
def test_a_reviewed_hockey_stick(review, cap):
    size, multiplier = steady_under_rule(240, review)
    (cycle,) = cycles(reviewed(review, 240, **cap))
    assert cycle.orbit.states["N"] == pytest.approx([size] * review)
    assert [each.re for each in cycle.multipliers] == pytest.approx([multiplier, 0], abs=1e-7)


@pytest.mark.parametrize("cap", [{}, {"max_change": 0.2}])
def test_slow_reviews_double_the_period(cap):
    specification = reviewed(3, 240, **cap)
    answer = diagram(specification, "H", [0, 410])
    point = answer.points[0]
    assert (point.type, point.period) == ("period_doubling", 3)
    assert steady_under_rule(point.value, 3)[1] == pytest.approx(-1)
    assert threshold(specification, "H") == pytest.approx(point.value)
    assert [each.period[0] for each in answer.cycle_branches][:2] == [3, 6]


def test_a_cycle_of_two_reviews():
    sizes, quota = [700.0], 0.0
    for t in range(600):
        size = sizes[-1]
        quota = quota if t % 3 else 480 * min(max((size - 100) / 500, 0), 1)
        sizes.append(size + 1.6 * size * (1 - size / 1000) - quota)
    answer = fishdyn.cycles({"model": reviewed(3, 480, "N + 1.6*N*(1 - N/1000) - H")})
    (cycle,) = [each for each in answer.cycles if each.stability == "stable"]
    assert (cycle.period, codes(answer)) == (6, set())
    assert sorted(cycle.orbit.states["N"]) == pytest.approx(sorted(sizes[-6:]))


def test_a_lag_is_not_taken_for_a_reviewed_value():
    """At N = 1000 the recruits make up for deaths and the full quota."""
    specification = reviewed(2, 100, "0.6*N + lag(N, 2)/(1 + lag(N, 2)/1000) - H")
    (cycle,) = cycles(specification)
    assert cycle.state == pytest.approx(dict.fromkeys(cycle.state, 1000) | {"H in force": 100})
    slope = threshold(specification, "H") / 500
    size = brentq(lambda n: n / (1 + n / 1000) - 0.4 * n - slope * (n - 100), 100, 600)
    step = np.array([[0.6, 0, (1 + size / 1000) ** -2], [1, 0, 0], [0, 1, 0]])
    review = step @ step - slope * (step + np.eye(3)) @ np.diag([1, 0, 0])
    assert abs(np.linalg.eigvals(review)).max() == pytest.approx(1)


def test_a_period_cannot_be_varied_smoothly():
    pulses = [{"state": "N", "start": 0, "period": "T", "remove": "100"}]
    with pytest.raises(fishdyn.FishdynError, match="T sets a time"):
        threshold(a_map(GROWN, {"T": 3}, pulses=pulses), "T")
