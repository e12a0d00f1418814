import pytest

import fishdyn
from fishdyn import limits
from fishdyn.models.compiler import compile_model
from tests.support.building import codes, model, season

TABLE = {"type": "table", "times": [1, 2], "values": [1, 2]}


def refusal(specification):
    with pytest.raises(fishdyn.InvalidInputError) as caught:
        fishdyn.trajectories({"model": specification, "t_end": 1})
    return caught.value.errors[0]


@pytest.mark.parametrize(
    ("specification", "pointer", "words"),
    [
        ({}, "", "either"),
        ({"id": "tilapia", "equations": {"x": "1"}}, "", "not both"),
        ({"id": "Tilapia"}, "/id", "'tilapia'"),
        ({"id": "tilapia", "parameters": {"h": 1}}, "/parameters/h", "Did you mean 'H'"),
        ({"id": "tilapia", "parameters": {"K": 0}}, "/parameters/K", "above 0"),
        ({"id": "tilapia", "parameters": {"H": -1}}, "/parameters/H", "at least 0"),
        ({"id": "tilapia", "parameters": {"H": "1"}}, "/parameters/H", "number"),
        ({"id": "tilapia", "parameters": {"H": float("nan")}}, "/parameters/H", "finite"),
        ({"id": "tilapia", "initial": {"p": 1}}, "/initial/p", "Did you mean 'P'"),
        ({"id": "tilapia", "schedules": {"h": season(0, 6)}}, "/schedules/h", "Did you mean 'H'"),
        ({"id": "tilapia", "schedules": {"h": TABLE}}, "/schedules/h", "Did you mean 'H'"),
        ({"id": "tilapia", "schedules": {"K": season(0, 6)}}, "/schedules/K", "above 0"),
        ({"id": "tilapia", "schedules": {"H": season(3, 3)}}, "/schedules/H/open", "window"),
        ({"id": "tilapia", "schedules": {"H": season(0, 13)}}, "/schedules/H/open", "window"),
        ({"id": "tilapia", "schedules": {"H": {"type": "x"}}}, "/schedules/H/type", "seasonal"),
        (
            {"id": "tilapia", "schedules": {"H": TABLE | {"values": [1]}}},
            "/schedules/H/values",
            "2 times",
        ),
        (
            {"id": "tilapia", "schedules": {"H": TABLE | {"values": [1, -1]}}},
            "/schedules/H/values/1",
            "at least 0",
        ),
        (
            {"id": "tilapia", "schedules": {"H": season(0, 1e-7, 2e-7)}},
            "/schedules/H",
            str(limits.SCHEDULE_EDGES),
        ),
        (model("-H", schedules={"H": TABLE}, initial={"x": 1}), "/schedules/H/times", "no value"),
        ({"id": "tilapia", "[key]": 1}, "/[key]", "Unknown field"),
        (
            {"id": "tilapia", "schedules": {"[key]": {"type": "table"}}},
            "/schedules/[key]/times",
            "req",
        ),
        ({"id": "tilapia", "schedules": {"H" * 65: TABLE}}, "/schedules/" + "H" * 65, "64"),
        (model("x"), "/initial", "starting value for x"),
        (model("x", {"x": 1}), "/parameters/x", "already a state"),
        (model("x", {"t": 1}), "/parameters/t", "already time"),
        (model("x", {"exp": 1}), "/parameters/exp", "already a function"),
        (model("x", {"a/b": 1}), "/parameters/a~1b", "no name"),
        (model("x", catch={"y": "1"}), "/catch/y", "not a state"),
        (model("x", catch={"x": "q"}), "/catch/x", "Unknown name 'q'"),
        (model("x", signed=["y"]), "/signed/0", "not a state"),
        (model("x", units={"y": "kg"}), "/units/y", "not a name"),
        (model("a", definitions={"a": "b", "b": "a"}), "/definitions/a", "a needs b needs a"),
        (model("x+" * limits.EXPRESSION_LENGTH), "/equations/x", str(limits.EXPRESSION_LENGTH)),
        (model({f"x{i}": "1" for i in range(limits.STATES + 1)}), "/equations", str(limits.STATES)),
        (model({f"x{i}": "1+" * 4000 for i in range(20)}), "", str(limits.MODEL_LENGTH)),
        (model("+".join(f"step(t-{k})" for k in range(600))), "/equations", str(limits.SWITCHES)),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_bad_model_is_refused_at_the_field(specification, pointer, words):
    fault = refusal(specification)
    assert fault.pointer == "/model" + pointer
    assert words in fault.detail


def test_a_fault_in_an_expression_has_its_column():
    fault = refusal(model("a", {"r": 1}, definitions={"a": "r*x (1 - x)"}))
    assert (fault.pointer, fault.column) == ("/model/definitions/a", 5)


def test_definitions_come_in_any_order_and_to_any_depth():
    chain = {f"d{k}": f"d{k + 1} + 1" for k in range(limits.DEFINITIONS - 1)}
    chain[f"d{limits.DEFINITIONS - 1}"] = "1 - x"
    (only,) = fishdyn.equilibria({"model": model("d0", definitions=chain)}).equilibria
    assert only.state["x"] == pytest.approx(limits.DEFINITIONS)


def test_names_that_look_alike_are_one_name():
    answer = fishdyn.equilibria({"model": model({"N₁": "\u00b5 - N1"}, {"\u03bc": 2})})
    assert answer.equilibria[0].state == {"N₁": pytest.approx(2)}


def test_an_unused_parameter_is_pointed_out():
    assert codes(fishdyn.equilibria({"model": model("1 - x", {"H": 2})})) == {"unused_parameter"}


def test_code_is_compiled_for_the_equations_and_not_their_values():
    fishdyn.equilibria({"model": model("a - b*x", {"a": 1, "b": 2})})
    compiled = compile_model.cache_info().misses
    answer = fishdyn.equilibria({"model": model("a - b*x", {"b": 4, "a": 1})})
    assert answer.equilibria[0].state["x"] == pytest.approx(0.25)
    assert compile_model.cache_info().misses == compiled


def test_a_model_still_runs_after_many_others_have_come_and_gone():
    for k in range(1, 150):
        for rate in (k, 1):
            answer = fishdyn.trajectories({"model": model(f"{rate}", initial={"x": 0}), "t_end": 1})
            assert answer.states["x"][-1] == pytest.approx(rate)


@pytest.mark.parametrize("name", fishdyn.catalogue())
def test_a_catalogue_model_is_a_specification_that_a_client_could_send(name):
    entry = fishdyn.catalogue()[name]
    assert set(entry.parameters) == set(entry.model.parameters) >= set(entry.harvest_parameters)
    assert (
        set(entry.states)
        == set(entry.model.equations)
        == {*entry.model.initial, *entry.model.initial_expressions}
    )
    by_id = fishdyn.trajectories({"model": {"id": name}, "t_end": 30})
    assert by_id == fishdyn.trajectories({"model": entry.model.model_dump(), "t_end": 30})
    assert not by_id.warnings


def test_a_caller_cannot_change_the_catalogue():
    fishdyn.catalogue()["tilapia"].model.parameters["H"] = 1.0
    assert fishdyn.catalogue()["tilapia"].model.parameters["H"] == 140000
