"""A model's `outputs` on every route, against closed forms."""

import csv
import json

import numpy as np
import pytest
from pytest import approx

import fishdyn
from fishdyn.analyses.conversion import convert, digest_of, table_of
from fishdyn.analyses.registry import ANALYSES
from fishdyn.errors import InvalidInputError
from tests.support.building import model, rings, season

POND = model(
    "r*x*(1 - x/K) - landed",
    {"r": 1, "K": 100, "F": 0.2},
    definitions={"landed": "F*x", "inverse": "1/x", "nothing": "log(0 - K)"},
    catch={"x": "landed"},
    initial={"x": 80},
    outputs=["landed", "inverse", "nothing"],
)
CHAIN = model(
    {"x0": "x0*(1 - x0) - F*x0"} | {f"x{k}": f"x{k - 1} - x{k}" for k in range(1, 6)},
    {"F": 0.2},
    definitions={"total": " + ".join(f"x{k}" for k in range(6))},
    catch={"x0": "F*x0"},
    initial={f"x{k}": 0.8 for k in range(6)},
    outputs=["total"],
)
SEASON = {"schedules": {"F": season(0, 1, period=2)}}
REQUESTS = {
    "trajectories": {"t_end": 5},
    "equilibria": {},
    "bifurcations": {"parameter": "F", "range": [0, 1.5]},
    "thresholds": {"parameter": "F"},
    "reference-points": {"control": "F"},
    "strategies": {"t_end": 5, "num_points": 3, "strategies": [{"name": "a"}]},
    "cycles": {},
    "sweeps": {"analysis": "trajectories", "options": {"t_end": 5}, "grid": {"F": [0.1, 0.3]}},
}


def test_a_run_has_the_values_in_force_from_each_time():
    table = {"F": {"type": "table", "times": [0.3, 0.6], "values": [0.5, 0.1]}}
    times = [0, 0.7 - 0.4, 0.5, 0.6]  # The second is 0.3 but for rounding.
    run = fishdyn.trajectories({"model": POND | {"schedules": table}, "times": times})
    assert run.outputs["landed"] == approx(np.multiply([0.2, 0.5, 0.5, 0.1], run.states["x"]))
    assert run.outputs["nothing"] == [None] * 4
    assert "nothing = undefined" in run.summary


def test_a_closed_season_wins_over_a_rule():
    rule = {"F": {"type": "hockey_stick", "stock": "x", "trigger": 200}}
    run = fishdyn.trajectories({"model": POND | SEASON | {"rule": rule}, "times": [0, 1.5]})
    assert run.outputs["landed"] == approx([0.2 * 0.4 * 80, 0])


def test_steady_states_have_them_at_their_own_value_of_the_parameter():
    empty, full = fishdyn.equilibria({"model": POND}).equilibria
    assert empty.outputs == {"landed": 0, "inverse": None, "nothing": None}
    assert full.outputs["landed"] == approx(16)
    assert fishdyn.reference_points({"model": POND, "control": "F"}).msy.outputs[
        "landed"
    ] == approx(25)
    answer = fishdyn.thresholds({"model": POND, "parameter": "F", "floor": {"x": 30}})
    assert answer.threshold.outputs["landed"] == approx(0.7 * 30)
    diagram = fishdyn.bifurcations({"model": POND, **REQUESTS["bifurcations"]})
    branch = max(diagram.branches, key=lambda each: max(each.states["x"]))
    rates = np.array(branch.values)
    assert branch.outputs["landed"] == approx(100 * rates * (1 - rates), abs=1e-6)
    assert diagram.points[0].outputs["landed"] == approx(0, abs=1e-6)


def test_one_that_names_time_has_no_value_at_a_steady_state():
    timed = POND | {"definitions": POND["definitions"] | {"inverse": "x*exp(-t)"}}
    assert fishdyn.equilibria({"model": timed}).equilibria[1].outputs["inverse"] is None


def test_cycles_have_their_ranges():
    ring = rings("m - R", {"m": 4})
    ring |= {"definitions": ring["definitions"] | {"sum": "x + y"}, "outputs": ["sum"]}
    (cycle,) = fishdyn.cycles({"model": ring}).cycles
    assert cycle.outputs["sum"] == approx(2)
    assert [cycle.output_min["sum"], cycle.output_max["sum"]] == approx([-(8**0.5), 8**0.5])
    assert cycle.orbit.outputs["sum"] == approx(np.add(*cycle.orbit.states.values()))
    request = {"model": ring, "parameter": "m", "range": [-1, 1], "cycles": True}
    (branch,) = fishdyn.bifurcations(request).cycle_branches
    assert np.square(branch.output_max["sum"]) == approx(2 * np.array(branch.values), abs=1e-5)


def test_an_optimal_path_has_them_under_its_control():
    economics = {"prices": {"x": 1}, "discount": 0.1}
    request = {"control": "F", "range": [0, 1], "t_end": 3, "economics": economics}
    path = fishdyn.optimal_harvest({"model": POND, "final": {"x": 40}, **request})
    assert path.outputs["landed"] == approx(np.multiply(path.control, path.states["x"]))


def test_bands_have_each_draw_s_parameters_and_the_schedule():
    rates = np.array([0.1, 0.2, 0.6])
    request = {"model": POND, "t_end": 1, "num_points": 2, "samples": {"F": rates.tolist()}}
    plain, closed = fishdyn.strategies(
        request | {"strategies": [{"name": "a"}, {"name": "b", **SEASON}]}
    ).strategies
    growth = 1 - rates
    stocks = 100 * growth / (1 + (100 * growth / 80 - 1) * np.exp(-growth))
    assert plain.outputs["landed"].mean == approx([24, (rates * stocks).mean()], rel=1e-5)
    assert closed.outputs["landed"].mean == approx([24, 0])
    assert plain.outputs["nothing"].q50 == [None, None]


def test_bands_of_outputs_are_those_of_the_draws_in_every_lane():
    """37 draws fill two vectors and part of a third, and a table changes at the last time."""
    capacities = np.linspace(50, 150, 37)
    given = model(
        "0*x",
        {"F": 0.2, "K": 1},
        definitions={"y": "x*F*sqrt(K) + t"},
        outputs=["y"],
        initial={"x": 2},
        schedules={"F": {"type": "table", "times": [1, 2], "values": [0.5, 0.1]}},
    )
    request = {"model": given, "t_end": 2, "num_points": 3, "samples": {"K": capacities.tolist()}}
    band = fishdyn.strategies(request | {"strategies": [{"name": "a"}]}).strategies[0].outputs["y"]
    expected = 2 * np.outer([0.2, 0.5, 0.1], capacities**0.5) + [[0], [1], [2]]
    assert band.mean == approx(expected.mean(axis=1))
    assert band.q25 == approx(np.quantile(expected, 0.25, axis=1, method="hazen"))


def test_bands_have_the_error_with_which_a_rule_sees_the_stock():
    rule = {"F": {"type": "expression", "value": "F*x/80"}}
    request = {"model": POND, "t_end": 1, "num_points": 2, "noise": {"observation": {"x": 0.3}}}
    (outcome,) = fishdyn.strategies(
        request | {"draws": 2000, "strategies": [{"name": "a", "rule": rule}]}
    ).strategies
    assert outcome.outputs["landed"].sd[0] == approx(16 * np.expm1(0.09) ** 0.5, rel=0.07)


@pytest.mark.parametrize("name", REQUESTS)
@pytest.mark.parametrize(("given", "output"), [(POND, "landed"), (CHAIN, "total")])
def test_tables_and_charts_have_them_and_leave_out_many_states(name, given, output):
    analysis = ANALYSES[name]
    request = analysis.request(model=given | (SEASON if name == "cycles" else {}), **REQUESTS[name])
    text = analysis(request).model_dump_json()
    answer = json.loads(text, parse_constant=pytest.fail)
    table = convert(analysis, request, text.encode(), "csv").decode("utf-8-sig")
    header = next(csv.reader(table.splitlines()))
    assert f"output.{output}" in header or f",output,{output}," in table
    panels = json.loads(convert(analysis, request, text.encode(), "vegalite"))["concat"]
    titles = " ".join(panel["title"] for panel in panels)
    assert output in titles
    digest = digest_of(analysis, answer, table_of(analysis, answer))
    assert "x3" not in titles
    assert ".x3" not in str(digest)
    assert "x3 = " not in answer["summary"]
    assert ("x3" in table) == (given is CHAIN)


@pytest.mark.parametrize(("name", "hint"), [("landet", "landed"), ("x", "reported anyway")])
def test_only_a_definition_is_an_output(name, hint):
    with pytest.raises(InvalidInputError, match=hint) as caught:
        fishdyn.equilibria({"model": POND | {"outputs": ["landed", name]}})
    assert caught.value.errors[0].pointer == "/model/outputs/1"
