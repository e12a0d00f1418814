"""The age-structured model on each route, against the same formulas in numpy."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import fishdyn
from fishdyn.analyses.conversion import convert
from fishdyn.analyses.registry import ANALYSES
from fishdyn.errors import InvalidInputError
from tests.support.ages import Stock
from tests.support.building import codes, model, vector

DEFAULTS = fishdyn.catalogue()["age-structured"].model.parameters
AGES = 8


def aged(ages=AGES, **parameters):
    return {"id": "age-structured", "ages": ages, "parameters": parameters}


def twin(ages=AGES, **parameters):
    return Stock(DEFAULTS | parameters, ages)


def slope(function, f):
    """By a complex step, which is exact to rounding."""
    return function(f + 1e-30j).imag * 1e30


def strategy(given=None, *, change=None, **fields):
    request = {
        "model": given or aged(),
        "t_end": 10,
        "strategies": [{"name": "a", **(change or {})}],
    }
    return fishdyn.strategies(request | fields)


def refusal(call):
    with pytest.raises(InvalidInputError) as caught:
        call()
    return caught.value.errors[0].pointer, caught.value.errors[0].detail


@pytest.mark.parametrize("ages", [2, AGES, 64])
def test_a_run_starts_unfished_at_its_own_parameters(ages):
    values = {"M": 0.3, "R0": 50.0, "F": 0.4, "t0": 1.0}
    run = fishdyn.trajectories({"model": aged(ages, **values), "t_end": 12})
    stock = twin(ages, **values)
    numbers = stock.run([0.4] * 12)
    landings = numbers @ stock.landed(0.4)
    assert approx(numbers, rel=1e-10, abs=0) == vector(run.states).T
    assert run.outputs["SSB"] == approx(numbers @ stock.spawning, rel=1e-10)
    assert run.outputs["biomass"] == approx(numbers @ stock.weight, rel=1e-10)
    assert run.outputs["recruits"] == run.states["N1"]
    assert run.outputs["landings"] == approx(landings, rel=1e-10)
    assert run.catch == {"biomass": approx(np.append(0, landings[:-1].cumsum()), rel=1e-10)}


def test_a_table_drives_the_landings_of_its_year():
    rates = [0.1, 0.5, 0.0, 0.3]
    table = {"F": {"type": "table", "times": [0, 1, 2, 3], "values": rates}}
    run = fishdyn.trajectories({"model": aged() | {"schedules": table}, "t_end": 3})
    pairs = zip(twin().run(rates[:-1]), rates, strict=True)
    assert run.outputs["landings"] == approx([n @ twin().landed(f) for n, f in pairs])


def test_a_number_takes_the_place_of_an_initial_expression():
    run = fishdyn.trajectories({"model": aged() | {"initial": {"N2": 5}}, "times": [0]})
    assert vector(run.states)[:3, 0] == approx([1e6, 5, twin().unfished[2]])


@pytest.mark.parametrize(
    ("ages", "values"),
    [
        (3, {"maturity_a50": 2, "maturity_a95": 2.5, "selectivity_a50": 1, "selectivity_a95": 2}),
        (AGES, {"R0": 1e-3, "lw_a": 1e-9, "steepness": 0.3}),
        (AGES, {"R0": 1e13, "selectivity_a50": 2.5, "selectivity_a95": 2.501}),
        pytest.param(64, {"M": 0.6}, marks=pytest.mark.long),
    ],
)
def test_the_maximum_yield_and_the_points_per_recruit(ages, values):
    stock = twin(ages, **values)
    answer = fishdyn.reference_points({"model": aged(ages, **values), "control": "F"})
    points, h = answer.per_recruit, stock.p["steepness"]
    ypr, spr = stock.yield_per_recruit, stock.spawners_per_recruit

    def steady_yield(f):
        return stock.steady_recruits(f) * ypr(f)

    best = brentq(lambda f: slope(steady_yield, f), 1e-6, points.f_crash, xtol=1e-14)
    assert (answer.msy.control, answer.msy.total_yield) == approx(
        (best, steady_yield(best)), abs=0, rel=1e-6
    )
    assert answer.msy.catch == {"biomass": approx(answer.msy.outputs["landings"])}
    assert list(answer.msy.verdict.floor) == ["SSB"]
    assert slope(ypr, points.f_01) / slope(ypr, 0) == approx(0.1)
    assert slope(ypr, points.f_max) / slope(ypr, 0) == approx(0, abs=1e-9)
    assert spr(points.f_40) / spr(0) == approx(0.4)
    assert spr(points.f_crash) / spr(0) == approx((1 - h) / (4 * h))
    assert ("would make the stock die out" in answer.summary) == (points.f_max > points.f_crash)


def test_points_per_recruit_that_do_not_exist_are_null():
    # Fish of one size that spawn before they are caught.
    early = {"k": 50, "maturity_a50": -1, "maturity_a95": 0, "M": 1.5}
    given = aged(**early, selectivity_a50=-1, selectivity_a95=0)
    points = fishdyn.reference_points({"model": given, "control": "F"}).per_recruit
    assert (points.f_max, points.f_40, points.f_crash) == (None, None, None)
    answer = fishdyn.reference_points({"model": aged(steepness=1), "control": "F"})
    assert answer.per_recruit.f_crash is None
    assert answer.msy.control == approx(answer.per_recruit.f_max)
    assert fishdyn.reference_points({"model": {"id": "fox"}, "control": "F"}).per_recruit is None


def test_the_points_per_recruit_are_charted_and_tabled():
    analysis = ANALYSES["reference-points"]
    request = analysis.request(model=aged(), control="F")
    answer = analysis(request).model_dump_json().encode()
    chart = convert(analysis, request, answer, "vegalite")
    titles = [panel["title"] for panel in json.loads(chart)["concat"]]
    assert titles[:2] + titles[-2:] == ["Yield", "SSB", "Yield per recruit", "Spawners per recruit"]
    assert b"F40%, " in chart
    assert b"per_recruit.f_01" in convert(analysis, request, answer, "csv")


def test_the_verdict_is_about_the_spawning_biomass():
    stock = twin()

    def excess(f, share):
        return stock.steady_recruits(f) * stock.spawners_per_recruit(f) - share * stock.ssb0

    answer = fishdyn.thresholds({"model": aged(), "parameter": "F"})
    assert answer.verdict.floor == {"SSB": approx(stock.ssb0 / 10)}
    assert answer.verdict.limit == approx(brentq(excess, 0, 2, (0.1,)), rel=1e-3)
    assert answer.threshold.value == approx(brentq(excess, 0, 2, (0,)))
    assert (answer.threshold.lost, codes(answer)) == (["SSB"], set())


def test_its_steady_states_and_their_diagram():
    stock = twin()
    empty, fished = fishdyn.equilibria({"model": aged()}).equilibria
    assert (empty.stability, fished.stability) == ("unstable", "stable")
    assert vector(fished.state) == approx(stock.steady_recruits(0.1) * stock.per_recruit(0.1))
    (point,) = fishdyn.bifurcations({"model": aged(), "parameter": "F", "range": [0, 2]}).points
    assert (point.type, point.value) == (
        "transcritical",
        approx(brentq(stock.steady_recruits, 0, 2)),
    )


def test_each_item_of_a_sweep_and_each_draw_starts_unfished():
    rates = [0.1, 0.3, 0.5]
    expected = np.array([twin(M=m).run([0.1] * 10) @ twin().spawning for m in rates])
    options = {"analysis": "trajectories", "options": {"t_end": 10}, "grid": {"M": rates}}
    items = fishdyn.sweeps({"model": aged(), **options}).items
    assert np.array([item.result["outputs"]["SSB"] for item in items]) == approx(expected)
    answer = strategy(samples={"M": rates})
    assert answer.strategies[0].outputs["SSB"].mean == approx(expected.mean(axis=0))
    assert answer.floor == {"SSB": approx(expected[1, 0] / 100)}


def test_a_varied_parameter_moves_the_start():
    given = model("x*(1 - x)*(x - 0.3)", {"s": 0.9}, initial_expressions={"x": "s"})
    given["equations"]["x"] += "*s"
    answer = fishdyn.thresholds({"model": given, "parameter": "s", "direction": "down"})
    assert answer.verdict.limit == approx(0.3, rel=1e-3)


def test_noise_acts_on_the_recruits_of_each_year():
    (outcome,) = strategy(noise={"process": {"recruits": 0.6}}, draws=8000).strategies
    recruits = outcome.outputs["recruits"]
    assert recruits.sd[0] == outcome.bands["N2"].sd[1] == 0
    assert [recruits.mean[1], recruits.q50[1]] == approx([1e6, 1e6 * np.exp(-0.18)], rel=0.03)
    assert recruits.sd[1] == approx(1e6 * np.expm1(0.36) ** 0.5, rel=0.06)


def test_a_rule_misjudges_the_spawning_biomass():
    rule = {"F": {"type": "expression", "value": "F*SSB/SSB0", "review": 1}}
    noise = {"observation": {"SSB": 0.3}}
    (outcome,) = strategy(change={"rule": rule}, noise=noise, draws=4000).strategies
    assert outcome.bands["F in force"].sd[0] == approx(0.1 * np.expm1(0.09) ** 0.5, rel=0.05)
    assert outcome.outputs["SSB"].sd[0] == 0


def test_a_floor_is_met_in_the_year_in_which_the_spawners_fall_to_it():
    stock = twin()
    numbers = stock.run([0.5] * 10)
    spawners, landings = numbers @ stock.spawning, numbers[:-1] @ stock.landed(0.5)
    economics = {"prices": {"biomass": 2}, "discount": 0.1}
    answer = strategy(aged(F=0.5), floor={"SSB": spawners[3:5].mean()}, economics=economics)
    (outcome,) = answer.strategies
    assert outcome.collapse_over_time == [0] * 4 + [1] * 7
    assert outcome.present_value.mean == approx(2 * landings @ np.exp(-0.1 * np.arange(10)))


@pytest.mark.parametrize(
    ("given", "pointer", "words"),
    [
        (aged(steepness=0.2), "/parameters/steepness", "above 0.2"),
        (aged(steepness=1.01), "/parameters/steepness", "at most 1"),
        (aged(t0=1.5), "/parameters/t0", "negative"),
        (aged(maturity_a95=4.5), "/parameters/maturity_a95", "over maturity_a50"),
        (aged(selectivity_a50=5), "/parameters/selectivity_a50", "below 5"),
        (aged(1), "/ages", "2"),
        (aged(65), "/ages", "64"),
        ({"id": "fox", "ages": 5}, "/ages", "cannot be set"),
        (model("-x", ages=5), "", "catalogue"),
        (model("-x", initial_expressions={"x": "x"}), "/initial_expressions/x", "a state"),
        (model("-x", initial_expressions={"y": "1"}), "/initial_expressions/y", "not a state"),
        (
            model("-x", {"a": 1}, initial_expressions={"x": "-a"}),
            "/initial_expressions/x",
            "negative",
        ),
        (model("-1", definitions={"b": "2*x"}, catch={"b": "2"}), "/catch/b", "in proportion"),
    ],
)
def test_a_bad_model_is_refused(given, pointer, words):
    found, detail = refusal(lambda: fishdyn.trajectories({"model": given, "t_end": 1}))
    assert found == f"/model{pointer}"
    assert words in detail


def test_an_a95_stays_above_its_a50_in_draws_and_ranges():
    pairs = {"maturity_a50": [2, 8], "maturity_a95": [3, 9]}
    assert strategy(samples=pairs).draws == 2
    crossed = pairs | {"maturity_a95": [9, 3]}
    assert refusal(lambda: strategy(samples=crossed))[0] == "/samples/maturity_a95"
    assert (
        refusal(lambda: strategy(samples={"maturity_a50": [2, 8]}))[0] == "/samples/maturity_a50/1"
    )
    request = {"model": aged(), "parameter": "selectivity_a50"}
    assert refusal(lambda: fishdyn.bifurcations(request | {"range": [1, 6]}))[0] == "/range/1"
    assert fishdyn.thresholds(request).searched[1] < 5


def test_noise_on_a_sum_of_states_is_refused_with_what_would_serve():
    pointer, detail = refusal(lambda: strategy(noise={"process": {"SSB": 0.1}}))
    assert (pointer, "recruits" in detail) == ("/noise/process/SSB", True)


def test_a_flow_lands_the_catch_of_a_definition():
    given = model(
        {"x": "x*(1 - x) - F*x", "y": "y*(1 - y) - F*y"},
        {"F": 0.2},
        definitions={"mass": "x + 3*y"},
        catch={"mass": "F*mass"},
        initial={"x": 0.8, "y": 0.8},
    )
    run = fishdyn.trajectories({"model": given, "times": [5]})
    assert (run.catch, codes(run)) == ({"mass": approx([5 * 0.2 * 3.2])}, set())
    msy = fishdyn.reference_points({"model": given, "control": "F"}).msy
    assert (msy.total_yield, msy.verdict.floor) == (approx(1), approx({"x": 0.1, "y": 0.1}))


def test_a_point_per_recruit_that_leaves_under_a_tenth_is_called_unsafe():
    stock = twin(steepness=0.6)
    answer = fishdyn.reference_points({"model": aged(steepness=0.6), "control": "F"})
    f_max = answer.per_recruit.f_max
    assert 0 < stock.steady_recruits(f_max) * stock.spawners_per_recruit(f_max) < stock.ssb0 / 10
    assert "Fishing at Fmax would leave the stock under a tenth" in answer.summary


def test_f_crash_follows_another_curve_of_recruitment():
    """A sparse stock with this Ricker curve has e times the unfished recruits for each spawner."""
    ricker = {"next_recruits": "R0*depletion*exp(1 - depletion)"}
    answer = fishdyn.reference_points({"model": aged() | {"definitions": ricker}, "control": "F"})
    spawners = twin().spawners_per_recruit
    assert spawners(answer.per_recruit.f_crash) == approx(spawners(0) / np.e)


@pytest.mark.parametrize(("given", "expected"), [(5, {"partial_initial"}), (AGES, set())])
def test_ages_that_initial_leaves_unfished_get_a_warning(given, expected):
    initial = {f"N{age}": 10 for age in range(1, given + 1)}
    answer = fishdyn.trajectories({"model": aged() | {"initial": initial}, "t_end": 1})
    assert codes(answer) == expected


def test_a_margin_is_not_sought_where_a_curve_of_selectivity_would_turn_over():
    """Knife-edge selection at 5 spares the spawners. Past a95 it would select only the young."""
    answer = fishdyn.reference_points({"model": aged(F=0.5), "control": "selectivity_a50"})
    assert (answer.msy.control, answer.msy.verdict.outcome) == (approx(5), "persists")
