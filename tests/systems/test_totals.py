"""Running totals and conserved totals, in flows and in maps, against closed forms."""

import json

import numpy as np
import pytest
from pytest import approx

import fishdyn
from fishdyn.analyses.conversion import convert
from fishdyn.analyses.registry import ANALYSES
from tests.support.building import codes, model, rings, season, vector

KINDS = pytest.mark.parametrize("kind", ["flow", "map"])


def of_kind(kind, rates, parameters, initial, **fields):
    """A flow with these rates, or the map that changes by them in a step."""
    equations = {x: f"{x} + {f}" if kind == "map" else f for x, f in rates.items()}
    return model(equations, parameters, kind=kind, initial=initial, **fields)


def counted(kind, total="F*B", **fields):
    return of_kind(
        kind,
        {"landed": total, "B": "r*B*(1 - B/K) - F*B"},
        {"r": 0.5, "K": 1000, "F": 0.1, "price": 2},
        {"B": 800, "landed": 0},
        catch={"B": "F*B"},
        definitions={"income": "price*landed", "share": "B/K"},
        outputs=["income", "share"],
        **fields,
    )


def disease(kind, total=100.0, unit=1.0):
    """Healthy and sick fish in a closed pen. The sick are counted in units of `unit`."""
    rates = {"S": f"g*I*{unit} - b*S*I*{unit}", "I": "b*S*I - g*I"}
    initial = {"S": 0.9 * total, "I": 0.1 * total / unit}
    return of_kind(kind, rates, {"b": 0.004, "g": 0.1}, initial)


@KINDS
@pytest.mark.parametrize("total", ["F*B", "exp(-0.1*t)*price*F*B"])
def test_a_running_total_is_no_part_of_a_regime(kind, total):
    given = counted(kind, total)
    answer = fishdyn.equilibria({"model": given})
    assert [each.state for each in answer.equilibria] == [{"B": 0}, {"B": approx(800)}]
    assert answer.equilibria[1].outputs == {"share": approx(0.8)}
    assert codes(answer) == {"running_total"}
    msy = fishdyn.reference_points({"model": given, "control": "F"}).msy
    assert (msy.total_yield, msy.verdict.outcome) == (approx(125), "persists")
    limits = fishdyn.thresholds({"model": given, "parameter": "F"})
    assert (limits.threshold.value, limits.verdict.limit) == approx((0.5, 0.45), rel=1e-3)
    (point,) = fishdyn.bifurcations({"model": given, "parameter": "F", "range": [0, 1]}).points
    assert point.value == approx(0.5)


@KINDS
def test_a_total_is_no_stock_of_a_strategy(kind):
    request = {"model": counted(kind), "t_end": 10, "strategies": [{"name": "a"}]}
    (outcome,) = fishdyn.strategies(request).strategies
    assert (outcome.verdict.outcome, list(outcome.verdict.floor)) == ("persists", ["B"])
    assert outcome.outputs["income"].mean[-1] == approx(2 * 80 * 10)


def test_a_schedule_of_the_total_alone_leaves_the_rest_steady():
    given = counted("flow", "price*F*B", schedules={"price": season(0, 6)})
    assert fishdyn.equilibria({"model": given}).equilibria[1].state == {"B": approx(800)}


def test_a_total_that_an_equation_reads_stays():
    given = model({"B": "B*(1 - B) - C*B", "C": "B - 0.25"}, initial={"B": 1, "C": 1})
    assert fishdyn.equilibria({"model": given}).equilibria[-1].state == approx(
        {"B": 0.25, "C": 0.75}
    )


@KINDS
def test_a_seasonal_regime_leaves_out_a_total(kind):
    given = counted(kind, schedules={"F": season(0, 2, period=2)})
    cycle = fishdyn.cycles({"model": given}).cycles[-1]
    assert (cycle.state, cycle.catch) == (approx({"B": 800}), approx({"B": 160}))


def test_a_limit_cycle_leaves_out_a_total():
    ring = rings("4 - R")
    (cycle,) = fishdyn.cycles(
        {"model": ring | {"equations": ring["equations"] | {"n": "R"}}}
    ).cycles
    assert cycle.max == approx({"x": 2, "y": 2})


@KINDS
@pytest.mark.parametrize(("total", "unit"), [(100, 1), (60, 1e-7), (100, 3e5)])
def test_a_conserved_total_takes_its_value_from_initial(kind, total, unit):
    answer = fishdyn.equilibria({"model": disease(kind, total, unit)})
    sick, healthy = answer.equilibria
    assert vector(sick.state) == approx([25, (total - 25) / unit])
    assert vector(healthy.state) == approx([total, 0])
    assert [(e.stability, e.type) for e in answer.equilibria] == [
        ("stable", "node"),
        ("unstable", "node"),
    ]
    own, growth = float(kind == "map"), 0.004 * (total - 25)
    assert [z.re for z in sick.eigenvalues] == approx([own, own - growth])
    assert sick.jacobian["S"]["S"] == approx(own - growth)
    assert codes(answer) == {"conserved_total"}


@KINDS
def test_a_closed_pen_has_a_threshold_and_a_diagram(kind):
    request = {"model": disease(kind), "parameter": "g"}
    threshold = fishdyn.thresholds(request | {"sensitivity": True}).threshold
    assert (threshold.value, threshold.lost) == (approx(0.4), ["I"])
    assert threshold.elasticities == approx({"b": 1})
    (point,) = fishdyn.bifurcations(request | {"range": [0.05, 1]}).points
    assert (point.type, point.value) == ("transcritical", approx(0.4))


def test_without_initial_there_is_a_line():
    answer = fishdyn.equilibria({"model": disease("flow") | {"initial": {}}})
    assert "line_of_equilibria" in codes(answer)


@KINDS
def test_a_total_that_the_varied_parameter_drains_is_not_held(kind):
    rates = {"x": "0.1*y - 0.2*x - F*x", "y": "0.2*x - 0.1*y"}
    pen = of_kind(kind, rates, {"F": 0}, {"x": 3, "y": 3})
    (point,) = fishdyn.equilibria({"model": pen}).equilibria
    assert point.state == approx({"x": 2, "y": 4})
    answer = fishdyn.thresholds({"model": pen, "parameter": "F"})
    assert "conserved_total" not in codes(answer)
    assert answer.threshold is None


def test_a_parameter_that_weighs_a_total_has_no_elasticity():
    pen = disease("flow", unit=2.0)
    pen["equations"]["S"] = "(g*I - b*S*I)*w"
    pen["parameters"]["w"] = 2
    answer = fishdyn.thresholds({"model": pen, "parameter": "g", "sensitivity": True})
    assert (answer.threshold.value, answer.threshold.elasticities) == (
        approx(0.4),
        approx({"b": 1}),
    )


def test_totals_may_share_a_state():
    rates = {"a": "c - a*b", "b": "c - a*b", "c": "a*b - c"}
    answer = fishdyn.equilibria({"model": of_kind("flow", rates, {}, {"a": 3, "b": 4, "c": 0})})
    (point,) = answer.equilibria
    assert (vector(point.state), point.stability) == (approx([1, 2, 2]), "stable")
    assert [z.re for z in point.eigenvalues] == approx([0, 0, -4])


@KINDS
def test_pulses_that_move_fish_conserve_them(kind):
    timing = {"start": 0, "period": 2}
    pulses = [{"state": "x", "remove": "x/2", **timing}, {"state": "y", "add": "x/2", **timing}]
    pen = of_kind(kind, {"x": "y/4", "y": "0 - y/4"}, {}, {"x": 6, "y": 4}, pulses=pulses)
    (cycle,) = fishdyn.cycles({"model": pen}).cycles
    stay = 0.75**2 if kind == "map" else np.exp(-0.5)
    y = 5 / (1 - stay / 2)
    assert (vector(cycle.state), cycle.stability) == (approx([10 - y, y]), "stable")
    assert [z.re for z in cycle.multipliers] == approx([1, stay / 2], rel=1e-5)


def test_a_fishery_that_feeds_on_a_closed_cycle_has_the_model_s_own_shadow_prices():
    rates = {"n": "p - n", "p": "n - p", "B": "B*(p - B) - F*B"}
    pen = of_kind("flow", rates, {"F": 0.1}, {"n": 2, "p": 0, "B": 1}, catch={"B": "F*B"})
    economics = {"prices": {"B": 1}, "discount": 0.2}
    answer = fishdyn.reference_points({"model": pen, "control": "F", "economics": economics})
    assert answer.msy.total_yield == approx(0.25)
    # The golden rule gives B = 0.4. More p then earns B, until it has mixed with n, and B/2 after.
    prices = {"n": 0.2 / 0.2 - 0.2 / 2.2, "p": 0.2 / 0.2 + 0.2 / 2.2, "B": 1}
    assert answer.optimal.shadow_prices == approx(prices)


@pytest.mark.parametrize("given", [counted("flow"), disease("flow")])
@pytest.mark.parametrize("name", ["equilibria", "thresholds", "reference-points"])
def test_charts_show_the_states_of_the_regime(name, given):
    parameter, analysis = "F" if "F" in given["parameters"] else "g", ANALYSES[name]
    options = {"thresholds": {"parameter": parameter}, "reference-points": {"control": parameter}}
    request = analysis.request(model={"catch": {"I": "g*I"}} | given, **options.get(name, {}))
    chart = convert(analysis, request, analysis(request).model_dump_json().encode(), "vegalite")
    titles = [panel["title"] for panel in json.loads(chart)["concat"]]
    assert titles
    assert not any("landed" in title or "none found" in title for title in titles)
