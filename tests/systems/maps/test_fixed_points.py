"""Fixed points of maps, their stability and their thresholds, against closed forms."""

import cmath
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import fishdyn
from tests.support.building import model


def equilibria(specification):
    return fishdyn.equilibria({"model": specification}).equilibria


def ricker(**values):
    return {"id": "ricker", "parameters": values}


@pytest.mark.parametrize(
    ("r", "stability"), [(0.5, "stable"), (1, "stable"), (1.9, "stable"), (2.1, "unstable")]
)
def test_the_multiplier_of_ricker_is_one_less_its_rate(r, stability):
    point = equilibria(ricker(r=r))[-1]
    assert (point.stability, point.type, point.eigenvalues[0].im) == (stability, "node", 0)
    assert (point.eigenvalues[0].re, point.jacobian["N"]["N"]) == pytest.approx((1 - r, 1 - r))


@pytest.mark.parametrize(
    ("text", "stability"),
    [
        ("-x + x^3", "stable"),
        ("-x - x^3", "unstable"),
        # Twice iterated, -x + a x² + b x³ is x - 2 (a² + b) x³.
        ("-x + x^2 - 0.9*x^3", "stable"),
        ("-x + x^2 - 1.1*x^3", "unstable"),
        # At a corner the slopes multiply: here to 0.75 and to 1.5.
        ("max(-3*x, -0.25*x)", "stable"),
        ("max(-3*x, -0.5*x)", "unstable"),
    ],
)
def test_stability_where_the_multiplier_does_not_decide(text, stability):
    points = equilibria(model(text, kind="map", signed=["x"]))
    assert next(each for each in points if each.state["x"] == 0).stability == stability


@pytest.mark.parametrize(("gain", "stability"), [(-1, "stable"), (1, "unstable")])
def test_a_rotation_is_decided_by_its_cubic_term(gain, stability):
    equations = {"x": "g*(cos(1)*x - sin(1)*y)", "y": "g*(sin(1)*x + cos(1)*y)"}
    fields = {"signed": ["x", "y"], "definitions": {"g": "1 + c*(x^2 + y^2)"}}
    (origin,) = equilibria(model(equations, {"c": gain}, kind="map", **fields))
    assert origin.stability == stability


def test_the_delayed_logistic_map_is_stable_at_its_torus_point():
    point = equilibria(model("2*x*(1 - lag(x, 1))", kind="map"))[-1]
    first = point.eigenvalues[0]
    assert complex(first.re, first.im) == pytest.approx(cmath.exp(1j * math.pi / 3))
    assert (point.state["x"], point.stability) == (pytest.approx(0.5), "stable")


def test_a_very_slow_map_keeps_its_digits():
    slow = model("x + r*x*(1 - x/K) - H", {"r": 1e-9, "K": 1e6, "H": 1.6e-4}, kind="map")
    assert [each.state["x"] for each in equilibria(slow)] == pytest.approx([2e5, 8e5], rel=1e-13)


def test_the_limit_of_beverton_holt_is_where_a_tenth_is_left():
    answer = fishdyn.thresholds({"model": {"id": "beverton-holt"}, "parameter": "h"})
    assert answer.threshold.value == pytest.approx(1 - 1 / 2.5)
    assert answer.verdict.limit == pytest.approx(1 - (1 + 1.5 / 10) / 2.5, rel=1e-3)


def test_a_harvest_that_raises_a_crowded_stock_is_still_the_harvest():
    """With the catch added back in place of h = 0, the unfished stock would not be K."""
    fields = {"definitions": {"left": "(1 - h)*x"}, "catch": {"x": "h*x"}, "initial": {"x": 900}}
    hydra = model("left*exp(r*(1 - left/K))", {"r": 1.9, "K": 1000, "h": 0.3}, kind="map", **fields)
    verdict = fishdyn.thresholds({"model": hydra, "parameter": "h"}).verdict
    assert verdict.floor == pytest.approx({"x": 100}, rel=1e-4)


def test_a_start_on_an_unstable_fixed_point_hides_no_loss():
    """In chaos the stock falls from its peak, exp(r - 1) K / r, to the next step's size."""

    def trough(r):
        peak = math.exp(r - 1) / r
        return 1000 * peak * math.exp(r * (1 - peak))

    answer = fishdyn.thresholds({"model": ricker(), "parameter": "r", "floor": {"N": 50}})
    assert answer.verdict.limit == pytest.approx(brentq(lambda r: trough(r) - 50, 2.7, 4), rel=2e-3)


def test_a_cycle_of_two_steps_is_said_to_swing():
    answer = fishdyn.thresholds({"model": ricker(r=2.3), "parameter": "h"})
    assert answer.summary.startswith("The stock lasts, with swings")


def test_noise_comes_once_a_step():
    """log x is a random walk, whose steps have the mean log(growth) - sigma²/2."""
    walk = model("g*x", {"g": 1.1}, kind="map", initial={"x": 1})
    request = {"t_end": 9, "noise": {"process": {"x": 0.2}}, "draws": 20_000, "num_points": 10}
    answer = fishdyn.strategies({"model": walk, "strategies": [{"name": "none"}], **request})
    band = answer.strategies[0].bands["x"]
    assert answer.t == list(range(10))
    assert band.mean == pytest.approx(1.1 ** np.arange(10), rel=0.015)
    assert band.q50 == pytest.approx((1.1 * math.exp(-0.02)) ** np.arange(10), rel=0.02)


def test_an_uncertain_start_is_the_history_too():
    echo = model("lag(x, 2)", kind="map", initial={"x": 1})
    request = {"t_end": 2, "samples": {"x": [5, 5]}, "strategies": [{"name": "none"}]}
    band = fishdyn.strategies({"model": echo, **request}).strategies[0].bands["x"]
    assert band.mean == pytest.approx([5, 5, 5])


@pytest.mark.parametrize(
    ("route", "options"),
    [
        ("phase_portraits", {}),
        ("bifurcation_curves", {"axes": [{"parameter": p, "range": [0.1, 1]} for p in "uM"]}),
    ],
)
def test_a_route_for_flows_alone_says_what_would_serve(route, options):
    with pytest.raises(fishdyn.InvalidInputError, match=r"is a map\. .*/v1/"):
        getattr(fishdyn, route)({"model": {"id": "deriso-schnute"}, **options})


def test_a_flow_of_the_catalogue_cannot_be_called_a_map():
    with pytest.raises(fishdyn.InvalidInputError, match="Leave `kind` out"):
        equilibria({"id": "schaefer", "kind": "map"})


def test_a_harvest_before_overcompensation_is_found_where_adults_survive():
    """Far above the hump more adults give more fish again, and yet a harvest can raise the next."""
    fields = {"definitions": {"left": "(1 - h)*x"}, "catch": {"x": "h*x"}, "initial": {"x": 0.6}}
    stock = model("0.357*left + 3.3*left*exp(-1.42*left)", {"h": 0.355}, kind="map", **fields)
    verdict = fishdyn.thresholds({"model": stock, "parameter": "h"}).verdict
    assert verdict.floor["x"] == pytest.approx(0.1 * math.log(3.3 / 0.643) / 1.42, rel=1e-4)
