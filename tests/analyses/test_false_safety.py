"""Answers that are true to the letter, and would read as safe without a warning."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import fishdyn
from tests.analyses.fits.test_fits import SHARES, simulated
from tests.support.building import codes, model, season

POND = model("r*x*(1 - x/K) - H", {"r": 1, "K": 100, "H": 10}, initial={"x": 100}, catch={"x": "H"})
REMNANTS = {
    "migration": ("0.8*x*(1 - x/780500) - H*x/(x + 1000) + 10", 2e5, 780500),
    "type III": ("0.5*x*(1 - x/1000) - H*x^2/(100^2 + x^2)", 200, 900),
    "low at any harvest": ("x*(x/100 - 1)*(1 - x/1000) - H*x + 0.01", 5, 900),
}


def threshold(specification, **fields):
    return fishdyn.thresholds({"model": specification, "parameter": "H", **fields})


def fold_of(rate, start):
    """The rate is linear in H, so the fold is the highest H that balances a large stock."""

    def balance(x):
        free, fished = (eval(rate.replace("^", "**"), {"x": x, "H": H}) for H in (0, 1))
        return free / (fished - free)

    return -minimize_scalar(balance, bounds=(start / 4, start), method="bounded").fun


@pytest.mark.parametrize("name", REMNANTS)
def test_what_a_collapse_has_left_is_called_that(name):
    rate, harvest, start = REMNANTS[name]
    fold = fold_of(rate, start)
    answer = threshold(model(rate, {"H": harvest}, initial={"x": start}))
    assert codes(answer) == {"already_tipped", "depleted"}
    assert (answer.verdict.outcome, answer.verdict.reason) == ("collapses", "depleted")
    assert answer.summary.startswith(f"H = {harvest:g} is not safe: x becomes steady, but at")
    assert "The stocks are already past a tipping point" in answer.summary
    assert f"lost at H = {fold:.6g}," in answer.summary
    assert "already_tipped" not in codes(threshold(model(rate, {"H": 0.9 * fold})))


@pytest.mark.parametrize("name", REMNANTS)
def test_a_full_pond_bears_up_to_the_fold_whatever_is_left_past_it(name):
    rate, harvest, start = REMNANTS[name]
    specification = model(rate, {"H": harvest}, initial={"x": start})
    answer = threshold(specification, floor={"x": start / 4}, from_initial=True)
    assert answer.status == "exceeded"
    assert answer.threshold.value == pytest.approx(fold_of(rate, start), rel=1e-6)


DEPENSATION = "0.1*x*(x/200 - 1)*(1 - x/K) - H*x + 1"


@pytest.mark.parametrize(
    "fields",
    [{"range": [0.12, 0.5]}, {"range": [0.1, 0.5]}, {"parameter": "K", "direction": "down"}],
)
def test_a_remnant_is_seen_whatever_the_range_and_direction(fields):
    specification = model(DEPENSATION, {"H": 0.12, "K": 1000})
    assert "already_tipped" in codes(threshold(specification, **fields))


@pytest.mark.parametrize("seasonal", [False, True])
def test_a_remnant_that_has_a_fold_of_its_own(seasonal):
    rate = "0.5*x*(1 - x/10000) - 1270*x^2/(1000^2 + x^2) - H"
    schedules = {"H": season(0, 0.5, 1)} if seasonal else {}
    answer = threshold(model(rate, {"H": 80 if seasonal else 40}, schedules=schedules))
    assert (answer.status, codes(answer)) == ("within", {"already_tipped"})
    assert seasonal or f"lost at H = {fold_of(rate, 8000):.6g}," in answer.summary


@pytest.mark.parametrize(("start", "warned"), [(250, True), (900, False)])
def test_a_start_that_falls_to_the_lower_of_two_regimes(start, warned):
    """The rate is zero at 6.85, 343 and 850."""
    specification = model(DEPENSATION, {"H": 0.05, "K": 1000}, initial={"x": start})
    answer = threshold(specification, from_initial=True)
    assert ("lower_regime" in codes(answer)) == warned
    assert ("settle at only x = 6.8" in answer.summary) == warned


def test_the_fall_of_a_rival_as_fishing_eases_is_no_collapse():
    equations = {
        "cod": "cod/2*(1 - cod/1000) - 0.0004*cod*sprat - H*cod + 1",
        "sprat": "sprat/2*(1 - sprat/1000) - 0.0012*cod*sprat + 1",
    }
    assert "already_tipped" not in codes(threshold(model(equations, {"H": 0.02}), direction="down"))


@pytest.mark.parametrize(("end", "warned"), [(24, True), (15, False)])
def test_a_range_that_a_depleted_stock_cannot_bear(end, warned):
    """Its surplus is 16."""
    answer = threshold(POND | {"initial": {"x": 20}}, range=[0, end])
    assert (answer.status, "initial_bears_less" in codes(answer)) == ("none_in_range", warned)


def test_an_incomplete_start_is_not_passed_over():
    equations = {"young": "3*x/(1 + x/500) - 0.7*young", "x": "0.3*young - 0.2*x - H"}
    assert codes(threshold(model(equations, {"H": 10}, initial={"x": 50}))) == {"no_effect"}


def test_a_regime_that_is_quicker_than_the_way_to_it_is_reached():
    """The rate at the regime is -1e6, and the way there takes 99 units of time."""
    specification = model("(H - x)/(1e-6 + abs(H - x))", {"H": 1}, initial={"x": 100})
    assert "initial_outside_basin" not in codes(threshold(specification, range=[1, 2]))


@pytest.mark.parametrize(("start", "warned"), [(20, True), (40, True), (48, False), (100, False)])
def test_a_margin_that_a_depleted_stock_cannot_bear(start, warned):
    """It bears its own surplus, which is within 1% of the margin from 46.2 up."""
    answer = threshold(POND | {"initial": {"x": start}})
    assert answer.threshold.value == pytest.approx(25)
    assert codes(answer) == ({"initial_bears_less"} if warned else set())
    assert ("cannot bear" in answer.summary) == warned


def compare(specification, strategy, **fields):
    request = {"model": specification, "strategies": [{"name": "a"} | strategy], "t_end": 20}
    return fishdyn.strategies(request | {"noise": {"process": {"x": 0.1}}, "draws": 50} | fields)


@pytest.mark.parametrize(
    ("rate", "catch", "warned"),
    [
        ("x*(1 - x)", "H", True),
        ("x*(1 - x) + H", "H", True),
        ("x*(1 - x) + H*w*x", "H*w*x", True),
        ("x*(1 - x) - H*x", "w*H*x", False),
        ("x*(1 - x) - 0.1*x", "0.1*x", False),
    ],
)
def test_a_catch_that_the_stock_does_not_lose(rate, catch, warned):
    specification = model(rate, {"H": 0.1, "w": 0.5}, catch={"x": catch}, initial={"x": 1})
    answer = compare(specification, {})
    assert ("catch_not_subtracted" in codes(answer)) == warned
    assert ("risks are too low" in answer.summary) == warned


@pytest.mark.parametrize("review", [None, 1])
@pytest.mark.parametrize(("loss", "warned"), [("", True), (" - H", False)])
def test_a_catch_under_a_rule(review, loss, warned):
    rule = {"type": "hockey_stick", "stock": "x", "trigger": "0.3*K", "review": review}
    specification = POND | {"equations": {"x": f"r*x*(1 - x/K){loss}"}, "rule": {"H": rule}}
    assert ("catch_not_subtracted" in codes(compare(specification, {}))) == warned


@pytest.mark.parametrize(
    ("other", "catch", "warned"),
    [("y*(1 - y)", {"y": "w*E*y"}, True), ("y*(x - 0.5)", {"x": "w*x*y"}, False)],
    ids=["a bycatch", "an effort that is a state"],
)
def test_a_catch_among_two_states(other, catch, warned):
    equations = {"x": "x*(1 - x) - E*x*y", "y": other}
    answer = fishdyn.equilibria({"model": model(equations, {"E": 0.1, "w": 2}, catch=catch)})
    assert ("catch_not_subtracted" in codes(answer)) == warned


def test_a_level_that_a_rule_ignores():
    strategy = {"parameters": {"H": 50}, "rule": {"H": {"type": "expression", "value": "0.1*x"}}}
    assert "no_effect" in codes(compare(POND, strategy))


def test_the_riskiest_of_many_strategies_is_in_the_summary():
    levels = [1, 2, 3, 4, 5, 60, 6]
    strategies = [{"name": f"h{each}", "parameters": {"H": each}} for each in levels]
    assert "'h60' has a 100% risk" in compare(POND, {}, strategies=strategies).summary


def test_a_diagram_with_nothing_in_it_does_not_read_as_calm():
    request = {"model": POND, "parameter": "H", "range": [30, 40]}
    assert "may collapse" in fishdyn.bifurcations(request).summary


def test_a_sweep_of_what_a_table_overrides_is_refused():
    request = {"analysis": "trajectories", "options": {"t_end": 9}, "grid": {"H": [1, 90]}}
    with pytest.raises(fishdyn.InvalidInputError, match="would do nothing"):
        fishdyn.sweeps(request | {"model": POND | table(0)})
    assert not fishdyn.sweeps(request | {"model": POND | table(1)}).failed_items


def test_a_strategy_that_changes_only_the_reported_catch():
    specification = model("x*(1 - x) - F*x", {"F": 0.1, "w": 1}, catch={"x": "w*F*x"})
    answer = compare(specification | {"initial": {"x": 1}}, {"parameters": {"w": 9}})
    assert codes(answer) == {"no_effect"}


def table(*times):
    return {"schedules": {"H": {"type": "table", "times": times, "values": [5] * len(times)}}}


@pytest.mark.parametrize("strategy", [{"parameters": {"H": 500}}, {"search": {"parameter": "H"}}])
def test_a_level_that_a_table_overrides_is_refused(strategy):
    with pytest.raises(fishdyn.InvalidInputError, match=r"/strategies/0: .* would do nothing"):
        compare(POND | table(0, 5), strategy)
    assert "no_effect" not in codes(compare(POND | table(1, 5), strategy))


def test_draws_that_a_table_overrides():
    assert "no_effect" in codes(compare(POND | table(0), {}, samples={"H": [1, 500]}))


@pytest.mark.parametrize(
    ("part", "start", "warned"),
    [
        (table(2026, 2030), 0, True),
        (table(2026, 2030), 2020, False),
        ({"schedules": {"H": season(90, 270, 365)}}, 0, True),
        ({"schedules": {"H": season(90, 270, 365)}}, 80, False),
        ({"schedules": {"H": season(90, 270, 365)}}, 100, False),
        ({"pulses": [{"state": "x", "start": 2026, "period": 1, "remove": 5}]}, 0, True),
        ({"pulses": [{"state": "x", "start": 5, "remove": 5}]}, 2020, True),
        ({"pulses": [{"state": "x", "start": 5, "period": 1, "remove": 5}]}, 2020, False),
    ],
)
def test_a_part_that_lies_outside_the_run(part, start, warned):
    run = {"t_start": start, "t_end": start + 20}
    for answer in (
        fishdyn.trajectories({"model": POND | part} | run),
        compare(POND | part, {}, **run),
    ):
        assert ("no_effect" in codes(answer)) == warned


@pytest.mark.parametrize(("draws", "warned"), [(10, True), (400, False)])
def test_a_risk_that_the_draws_cannot_show(draws, warned):
    answer = compare(POND, {"search": {"parameter": "H", "risk": 0.05}}, draws=draws)
    assert ("few_draws" in codes(answer)) == warned
    assert "Collapse means that x falls to 1." in answer.summary


def test_a_negative_catch():
    assert "negative_catch" in codes(compare(POND, {"parameters": {"H": -5}}))


def test_negative_levels_of_a_population_are_refused():
    with pytest.raises(fishdyn.InvalidInputError, match=r"/floor/x: .* negative"):
        threshold(POND, floor={"x": -5})
    with pytest.raises(fishdyn.InvalidInputError, match=r"/floor/x: .* negative"):
        compare(POND, {}, floor={"x": -5})
    rule = {"H": {"type": "escapement", "stock": "x", "escapement": -300}}
    with pytest.raises(fishdyn.InvalidInputError, match=r"/escapement: .* negative"):
        compare(POND, {"rule": rule})
    assert threshold(POND | {"signed": ["x"]}, floor={"x": -5}).status == "within"


def test_only_negative_prices_are_refused():
    with pytest.raises(fishdyn.InvalidInputError, match="/economics/prices"):
        fishdyn.reference_points(
            {"model": POND, "control": "H", "economics": {"prices": {"x": -10}}}
        )


def mixed_fishery(slow, **fields):
    equations = {"x": "x*(1 - x/1000) - E*x", "y": f"{slow}*y*(1 - y/1500) - E*y"}
    specification = model(equations, {"E": 0.01}, catch={"x": "E*x", "y": "E*y"}, **fields)
    return fishdyn.reference_points({"model": specification, "control": "E"})


def test_a_yield_that_is_higher_without_a_stock():
    """Together the peak is 2500^2 / (4 (1000 + 1500/slow)), and x alone gives 250."""
    answer = mixed_fishery(0.2)
    assert answer.msy.total_yield == pytest.approx(2500**2 / 4 / 8500)
    assert codes(answer) == {"more_without_stock"}
    assert "without y yields more: roughly 250," in answer.summary
    assert not codes(mixed_fishery(0.8))


def test_a_yield_that_adds_up_different_units():
    assert codes(mixed_fishery(0.8, units={"x": "t", "y": "fish"})) == {"mixed_units"}
    for other in ("thousand fish", "1000 t"):
        assert codes(mixed_fishery(0.8, units={"x": "t", "y": other})) == {"mixed_units"}
    assert not codes(mixed_fishery(0.8, units={"x": "t", "y": "Tonnes of skate"}))


def test_a_series_that_begins_in_the_midst_of_a_fishery():
    request = {"model": {"id": "schaefer"}, "draws": 0}
    late = request | {"data": simulated(start=600, shares=np.maximum(SHARES, 0.16))}
    answer = fishdyn.fits(late)
    assert "fished_before" in codes(answer)
    assert "unfished" in answer.summary and "unfished" in answer.model.caution
    freed = fishdyn.fits(late | {"estimate_depletion": True})
    assert "fished_before" not in codes(freed)
    assert math.isclose(freed.msy.value, 100, rel_tol=0.1)
    assert "fished_before" not in codes(fishdyn.fits(request | {"data": simulated()}))


def test_fleets_in_different_units_are_not_added():
    rows = "".join(f"{year},trawl,500,t\n{year},line,40000,kg\n" for year in range(2001, 2005))
    content = f"Year,Fleet,Catch,Unit\n{rows}"
    with pytest.raises(fishdyn.InvalidInputError, match="differ in 'Unit': 't', 'kg'"):
        fishdyn.tables({"file": content.encode()})
    same = fishdyn.tables({"file": content.replace("kg", "t").encode()})
    assert same.data.catch == [40500] * 4


def read(header, *rows, **options):
    lines = [header, *(f"{year},{row}" for year in range(2001, 2005) for row in rows)]
    return fishdyn.tables({"file": "\n".join(lines).encode(), **options})


def test_columns_in_different_units_are_not_added():
    with pytest.raises(fishdyn.InvalidInputError, match="different units"):
        read("Year,Trawl (t),Line (kg)", "100,5000", catch=["Trawl (t)", "Line (kg)"])
    same = read("Year,Trawl (t),Line tonnes", "100,50", catch=["Trawl (t)", "Line tonnes"])
    assert same.data.catch == [150] * 4


@pytest.mark.parametrize(
    ("header", "rows", "catch"),
    [
        ("Year,Catch corresponding to advice,Agreed TAC,CPUE", ["100,120,1"], None),
        ("Year,Catch limit,CPUE", ["200,1"], None),
        ("Year,Catch limit,Catch", ["200,100"], 100),
        ("Year,Type,Value", ["Catch,100", "Catch limit,200"], 100),
        ("Year,Fleet,Catch", ["Trawl,100", "Line,50", "TAC,200"], 150),
    ],
)
def test_what_was_allowed_is_not_what_was_caught(header, rows, catch):
    answer = read(header, *rows)
    assert answer.data.catch == (catch and [catch] * 4)
    assert ("rows_left_out" if "Fleet" in header else "column_left_out") in codes(answer)


def test_a_start_on_a_steady_state_that_turns_unstable_is_not_safe():
    """K stays a steady state, with the growth exponent H/100 - r. Just under it all then die."""
    equation = "r*x*(1 - x/K) - 0.01*H*x*log(K/x)"
    pond = model(equation, {"r": 0.5, "K": 1000, "H": 40}, initial={"x": 1000})
    verdict = fishdyn.thresholds({"model": pond, "parameter": "H"}).verdict
    assert 49.5 < verdict.limit < 50.01
