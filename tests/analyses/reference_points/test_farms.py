"""Reference points with seasons and pulses, against closed forms."""

import math

import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import fishdyn

R, K, FRY, COST, DISCOUNT = 0.8, 1000.0, 20.0, 50.0, 0.05
ECONOMICS = {"prices": {"P": 1}, "discount": DISCOUNT}


def pond(pulse, **parameters):
    return {
        "equations": {"P": "r*P*(1 - P/K)"},
        "parameters": {"r": R, "K": K} | parameters,
        "initial": {"P": FRY},
        "pulses": [{"state": "P"} | pulse],
    }


def points(model, control, **options):
    return fishdyn.reference_points({"model": model, "control": control} | options)


def grown(time, start=FRY):
    return K / (1 + (K / start - 1) * math.exp(-R * time))


def best(function, low=1.0, high=20.0):
    return minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-9}).x


def land_value(time):
    return (grown(time) - FRY - COST) / math.expm1(DISCOUNT * time)


def faustmann(time):
    """Zero where the gain from waiting is the interest on the crop and on the land."""
    size = grown(time)
    return R * size * (1 - size / K) - DISCOUNT * (size - FRY - COST + land_value(time))


RESET = {"remove": f"P - {FRY}", "cost": COST}


@pytest.mark.parametrize(
    ("model", "control", "control_at"),
    [
        (pond(RESET | {"start": "T", "period": "T"}, T=5), "T", float),
        (pond(RESET | {"when": "P >= size"}, size=600), "size", grown),
    ],
    ids=["by age", "by size"],
)
def test_the_best_rotation_by_yield_by_profit_and_by_faustmann(model, control, control_at):
    answer = points(model, control, economics=ECONOMICS)
    by_yield = best(lambda time: (grown(time) - FRY) / time)
    by_profit = best(lambda time: (grown(time) - FRY - COST) / time)
    rotation = brentq(faustmann, 4, 12, xtol=1e-12)
    for point, time in (
        (answer.msy, by_yield),
        (answer.mey, by_profit),
        (answer.optimal, rotation),
    ):
        assert (point.control, point.period) == approx((control_at(time), time), rel=1e-6)
        assert point.profit == approx((grown(time) - FRY - COST) / time, rel=1e-6)
        assert point.verdict.outcome == "persists"
    assert answer.optimal.present_value == approx(land_value(rotation), rel=1e-8)
    (break_even,) = answer.bionomic
    assert grown(break_even.period) == approx(FRY + COST)
    mean = K / R * math.log1p(FRY / K * math.expm1(R * by_yield)) / by_yield
    assert answer.msy.state["P"] == approx(mean, rel=1e-6)


def test_a_fallow_between_batches_is_part_of_the_rotation():
    """A clock starts when the pond is emptied, and the fry go in when it reaches 1."""
    full, rested = {"when": "P >= size"}, {"when": "P <= 0 and idle >= 1"}
    model = pond(full | {"remove": "P"}, size=600)
    model["equations"]["idle"], model["initial"]["idle"], model["stocks"] = "1", 0, ["P"]
    model["pulses"].append(full | {"state": "idle", "remove": "idle", "weight": 0})
    model["pulses"].append(rested | {"state": "P", "add": FRY})
    time = best(lambda time: grown(time) / (time + 1), 3, 20)
    answer = points(model, "size", range=[300, 990])
    assert (answer.msy.control, answer.msy.period) == approx((grown(time), time + 1), rel=1e-6)
    assert "dies out" not in fishdyn.trajectories({"model": model, "t_end": 20}).summary


def test_a_rotation_is_not_sought_where_it_would_be_shorter_than_its_fallow():
    model = pond({"start": "T - 1", "period": "T", "remove": "P"}, T=6) | {"initial": {"P": 0}}
    model["pulses"].append({"state": "P", "start": 0, "period": "T", "add": FRY})
    answer = points(model, "T")
    assert answer.msy.control == approx(1 + best(lambda t: grown(t) / (t + 1), 3), rel=1e-6)
    assert answer.searched[0] == approx(1, rel=0.05)
    assert not answer.warnings


def test_with_no_discount_the_optimum_is_the_highest_profit():
    model = pond(RESET | {"start": "T", "period": "T"}, T=5)
    answer = points(model, "T", range=[4, 9], economics={"prices": {"P": 1}})
    assert answer.optimal.control == approx(answer.mey.control, rel=1e-6)
    assert answer.optimal.present_value is None


def test_the_best_batch_leaves_the_stock_of_the_golden_rule():
    """The stock that is left has the slope exp(discount T) in its growth over a period."""
    growth, period = math.exp(R * 3), {"start": 3, "period": 3}
    left = K * (math.sqrt(growth * math.exp(-DISCOUNT * 3)) - 1) / (growth - 1)
    by_share = points(pond(period | {"remove": "h*P"}, h=0.2), "h", economics=ECONOMICS)
    assert by_share.optimal.control == approx(1 - left / grown(3, left), rel=1e-6)
    by_size = points(pond(period | {"remove": "H"}, H=100), "H", economics=ECONOMICS)
    assert by_size.optimal.control == approx(grown(3, left) - left, rel=1e-6)
    assert by_size.optimal.shadow_prices == approx({"P": 1})
    assert by_size.msy.control == approx(K * math.tanh(R * 3 / 4), rel=1e-7)
    assert by_size.msy.stability == "semi_stable"
    assert by_size.msy.verdict.outcome != "persists"


def test_a_seasonal_quota_yields_its_mean_and_has_no_margin():
    """The threshold is that of the acceptance cases, for a season of half the year."""
    msy = points({"id": "tilapia-seasonal"}, "H").msy
    assert (msy.control, msy.total_yield) == approx((236359.4805031, 236359.4805031 / 2))
    assert (msy.period, msy.verdict.reason) == (12, "no_margin")


def test_the_maximum_may_lie_where_the_pulse_no_longer_fires():
    model = pond({"when": "P >= 600", "remove": "P - 300"}, F=0.05)
    model |= {"equations": {"P": "r*P*(1 - P/K) - F*P"}, "catch": {"P": "F*P"}}
    msy = points(model, "F").msy
    assert (msy.control, msy.total_yield, msy.period) == (approx(R / 2), approx(R * K / 4), None)


@pytest.mark.long
def test_a_pond_out_of_step_with_its_seasons_is_measured_by_runs():
    """A season that multiplies the whole rate only changes the pace, whose mean is 1."""
    model = pond(RESET | {"when": "P >= size"}, size=600) | {"period": 12}
    model["equations"] = {"P": "r*(1 + 0.5*sin(2*pi*t/12))*P*(1 - P/K)"}
    answer = points(model, "size", range=[500, 950])
    time = best(lambda time: (grown(time) - FRY) / time)
    assert answer.msy.total_yield == approx((grown(time) - FRY) / time, rel=1e-3)
    assert answer.msy.control == approx(grown(time), rel=0.02)
    assert [each.code for each in answer.warnings] == ["from_runs"]


def test_the_catalogue_pond_has_a_best_market_weight_although_fry_could_be_sold_at_once():
    model = {"id": "grow-out-pond", "parameters": {"crowding": 1e12}}
    top, fry = 1.5 ** (1 / 3), 0.02 ** (1 / 3)

    def weight(time):
        return (top - (top - fry) * math.exp(-0.2 * time)) ** 3

    time = best(lambda time: weight(time) * math.exp(-0.02 * time) / time, 2, 20)
    answer = points(model, "market")
    assert answer.msy.control == approx(weight(time), rel=1e-6)
    assert answer.msy.verdict.outcome == "persists"
    assert "grows without bound" in answer.warnings[0].detail


def test_a_yield_that_only_falls_from_its_runaway_has_no_maximum():
    """W/T falls for ever, since growth only slows. Its lowest end is no peak."""
    when = {"state": "W", "when": "W >= size"}
    model = {
        "equations": {"W": "0.1*(2 - W)"},
        "parameters": {"size": 1},
        "initial": {"W": 0.1},
        "pulses": [when | {"remove": "W"}, when | {"add": 0.1}],
    }
    assert points(model, "size").msy is None


def test_the_first_batch_of_the_catalogue_pond_is_like_the_others():
    model = {"id": "grow-out-pond", "parameters": {"stocked": 20000, "w0": 0.05}}
    states = fishdyn.trajectories({"model": model, "t_end": 1}).states
    assert (states["N"][0], states["W"][0]) == (20000, 0.05)
