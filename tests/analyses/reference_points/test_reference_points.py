import math

import pytest
from scipy.optimize import brentq

import fishdyn
from tests.support.building import codes, model


def points(specification, control, **fields):
    specification = {"id": specification} if isinstance(specification, str) else specification
    return fishdyn.reference_points({"model": specification, "control": control, **fields})


def near(value):
    return pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "control", "level", "stock", "most"),
    [
        ("schaefer", "F", 0.25, 500, 125),
        ("schaefer", "C", 125, 500, 125),
        ("fox", "F", 0.5, 1000 / math.e, 500 / math.e),
        ("fox", "C", 500 / math.e, 1000 / math.e, 500 / math.e),
    ],
)
def test_a_quota_at_the_maximum_yield_has_no_margin(name, control, level, stock, most):
    answer = points(name, control)
    assert [answer.msy.control, answer.msy.state["B"]] == near([level, stock])
    assert answer.msy.total_yield == near(most)
    assert codes(answer) == ({"no_margin"} if control == "C" else set())
    assert (answer.mey, answer.bionomic, answer.optimal) == (None, [], None)


def test_an_unstable_maximum_is_said_to_be():
    answer = points("schooling", "E")
    assert answer.msy.stability == "unstable"
    assert "unstable_point" in codes(answer)
    assert "unstable" in answer.summary


@pytest.mark.parametrize(("size", "time"), [(1, 1), (1e9, 365), (1e-6, 1e-3)])
def test_clarks_golden_rule_in_any_units(size, time):
    r, k, q, price, cost, discount = 0.7 / time, 300 * size, 0.02 / time, 4 / size, 9 / time, 0.1
    specification = model(
        "r*x*log(K/x) - q*E*x", {"r": r, "K": k, "q": q, "E": 0}, catch={"x": "q*E*x"}
    )
    economics = {"prices": {"x": price}, "cost": cost, "discount": discount / time}
    answer = points(specification, "E", economics=economics)

    def rule(x, rate):
        growth, slope = r * x * math.log(k / x), r * math.log(k / x) - r
        return slope + cost / (q * x * x) * growth / (price - cost / (q * x)) - rate

    free = cost / (q * price)
    static, dynamic = (
        brentq(rule, 1.001 * free, k, (rate,), xtol=1e-14 * k) for rate in (0, discount / time)
    )
    assert [each.state["x"] for each in answer.bionomic] == near([free])
    assert [answer.mey.state["x"], answer.optimal.state["x"]] == near([static, dynamic])
    assert answer.optimal.shadow_prices["x"] == near(price - cost / (q * dynamic))


def test_a_maximum_that_costs_a_species_says_so():
    equations = {"x": "x*(1 - x/100) - E*x", "y": "0.2*y*(1 - y) - E*y"}
    answer = points(model(equations, {"E": 0}, catch={"x": "E*x", "y": "E*y"}), "E")
    assert answer.msy.state["y"] == 0
    assert "removes_stock" in codes(answer)


def test_no_steady_optimum_when_money_grows_faster_than_fish():
    answer = points("schaefer", "F", economics={"prices": {"B": 1}, "discount": 0.9})
    assert answer.optimal is None
    assert "no_reference_point" in codes(answer)


def test_a_range_that_ends_before_the_peak_is_said_to():
    answer = points("schaefer", "F", range=[0, 0.1])
    assert [answer.msy.control, answer.msy.total_yield] == near([0.1, 80])
    assert "at_range_end" in codes(answer)


TABLE = {"type": "table", "times": [5], "values": [0.1]}


@pytest.mark.parametrize(
    ("specification", "fields", "pointer"),
    [
        (model("x*(1 - x) - F*x", {"F": 0}), {}, "/model/catch"),
        ("schaefer", {"economics": {"prices": {"b": 1}}}, "/economics/prices/b"),
        ("tilapia", {}, "/control"),
        ({"id": "schaefer", "schedules": {"F": TABLE}}, {}, "/model/schedules/F"),
    ],
)
def test_a_fault_is_named(specification, fields, pointer):
    with pytest.raises(fishdyn.InvalidInputError) as caught:
        points(specification, "F", **fields)
    assert caught.value.errors[0].pointer == pointer


def test_the_profit_of_a_quota_peaks_on_the_fold():
    answer = points("tilapia", "H", economics={"prices": {"P": 10}, "cost": 2})
    assert [answer.mey.control, answer.mey.profit] == near([156100, 8 * 156100])
    assert answer.optimal.control == near(156100)


def test_the_summary_calls_each_of_two_points_at_one_control_unstable():
    """Profit is zero at x = 0.4, so u = 0.6. There y = 1 and y = 3 repel, and y = 2 attracts."""
    equations = {"x": "x*(1 - x) - u*x", "y": "y*(0.3 - u)*(1 - y)*(2 - y)*(3 - y)"}
    specification = model(equations, {"u": 0.1}, catch={"x": "u*x"})
    economics = {"prices": {"x": 1}, "cost": 0.4}
    answer = points(specification, "u", range=[0, 0.9], economics=economics)
    unstable = [each.state["y"] for each in answer.bionomic if each.stability == "unstable"]
    assert sorted(unstable) == near([1, 3])
    assert answer.summary.count("hat point is unstable") == 2


@pytest.mark.parametrize("power", [1.5, 2])
def test_a_minimum_of_the_present_value_is_no_optimum_where_a_curvature_has_no_value(power):
    """Growth g has g' = 0.05 at B = 1, where it is convex, and at 3, which is out of range."""
    growth = "3 + 0.05*B - (B^3/3 - 2*B^2 + 3*B)"
    stock = model({"B": f"{growth} - H - (m*B)^{power}"}, {"H": 2, "m": 0}, catch={"B": "H"})
    economics = {"prices": {"B": 1}, "discount": 0.05}
    optimal = points(stock, "H", economics=economics, range=[1, 2.5]).optimal
    assert optimal is None or optimal.control == 2.5
    assert points(stock, "H", economics=economics, range=[1, 4]).optimal.state["B"] == near(3)
