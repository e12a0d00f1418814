"""Runs with pulses on a condition, against closed forms."""

import math

import pytest
from pytest import approx

import fishdyn

R, K = 0.8, 1000.0


def pond(*pulses, start=100.0, **changes):
    model = {"equations": {"P": "r*P*(1 - P/K)"}, "parameters": {"r": R, "K": K}}
    return (
        model | {"initial": {"P": start}, "pulses": [{"state": "P"} | p for p in pulses]} | changes
    )


def growth_time(low, high):
    return math.log(high * (K - low) / (low * (K - high))) / R


def run(model, end=10.0, **options):
    return fishdyn.trajectories({"model": model, "t_end": end} | options)


def times(answer):
    return [event.time for event in answer.events if event.type == "pulse"]


CUT = {"when": "P >= 600", "remove": "P - 300"}


def test_every_firing_is_listed_at_its_time():
    first, gap = growth_time(100, 600), growth_time(300, 600)
    answer = run(pond(CUT))
    assert times(answer) == approx([first + k * gap for k in range(5)], rel=1e-7)
    assert answer.catch["P"][-1] == approx(1500)
    assert "5 times" in answer.summary


def test_a_condition_that_holds_at_the_start_fires_then():
    answer = run(pond(CUT, start=900), t_start=2, end=3)
    assert times(answer) == [2]
    assert (answer.states["P"][0], answer.catch["P"][0]) == approx((300, 600))


def test_a_pulse_that_leaves_its_condition_true_fires_once_and_says_so():
    answer = run(pond({"when": "P >= 600", "remove": "10"}, start=900))
    assert times(answer) == [0]
    assert [each.code for each in answer.warnings] == ["no_firing"]


def test_a_condition_on_time_fires_before_an_output_at_that_time():
    model = pond({"when": "mod(t, 2) >= 1", "add": 5}, equations={"P": "0*r*K"})
    answer = fishdyn.trajectories({"model": model, "times": [0.5, 1, 2, 5]})
    assert answer.states["P"] == approx([100, 105, 105, 115])


def test_a_brief_window_of_the_stock_is_not_stepped_over():
    answer = run(pond({"when": "P >= 500 and P <= 500.001", "add": 100}))
    assert times(answer) == approx([growth_time(100, 500)])


def test_a_timed_pulse_or_another_firing_can_set_one_off():
    pulses = [{"start": 1, "add": 550}, {"when": "P >= 600", "remove": "P - 5"}]
    pulses.append({"when": "P < 10", "add": 20})
    model = pond(*pulses, equations={"P": "0*r*K"})
    answer = fishdyn.trajectories({"model": model, "times": [1, 2]})
    assert (answer.states["P"], times(answer)) == ([25, 25], [1, 1])


def test_a_stock_that_dies_out_can_be_restocked_on_that_condition():
    answer = run(pond({"when": "P == 0", "add": 30}, equations={"P": "-10 + 0*r*K"}), end=17)
    assert times(answer) == approx([10, 13, 16])


def test_a_weight_turns_what_is_removed_into_the_catch():
    answer = run({"id": "grow-out-pond", "parameters": {"crowding": 1e100}}, end=5)
    # The cube root of the weight relaxes to that of Winf at the rate k.
    top, fry, sold = (weight ** (1 / 3) for weight in (1.5, 0.02, 0.5))
    time = math.log((top - fry) / (top - sold)) / 0.2
    assert times(answer) == approx([time] * 3)
    assert answer.catch.keys() == {"N"}
    assert answer.catch["N"][-1] == approx(10000 * math.exp(-0.02 * time) * 0.5)
    assert "kg of N" in answer.summary


BALL = {
    "equations": {"h": "v", "v": "-1"},
    "signed": ["h", "v"],
    "initial": {"h": 0.5, "v": 0},
    "pulses": [{"state": "v", "when": "h <= 0", "add": "-1.5*v"}],
}


@pytest.mark.parametrize(
    "model",
    [
        pond({"when": "P >= 600", "remove": "1e-9"}),
        pond({"when": "P > 600", "remove": "P - 600"}),
        pond({"when": "P >= 600", "remove": "500"}, {"when": "P <= 200", "add": "700 - P"}),
        BALL,
    ],
    ids=["tiny", "to the level", "undone", "bouncing"],
)
def test_a_pulse_that_fires_without_end_is_an_error(model):
    with pytest.raises(fishdyn.StepBudgetError, match="fires without end") as error:
        run(model)
    assert error.value.errors[0].pointer.startswith("/model/pulses/")


@pytest.mark.parametrize(
    ("pulse", "field", "words"),
    [
        ({"when": "P - 600"}, "when", "must be a comparison"),
        ({"when": "P == 600"}, "when", "equal for no length of time"),
        ({"when": "Q >= 600"}, "when", "Q"),
        ({"when": "P >= 600", "period": 2}, "period", "no set times"),
        ({"when": "P >= 600", "start": 2}, "start", "no set times"),
        ({}, "start", "required"),
        ({"start": 0, "weight": -1}, "weight", "negative"),
    ],
)
def test_a_bad_pulse_is_refused_at_its_field(pulse, field, words):
    with pytest.raises(fishdyn.InvalidInputError, match=words) as error:
        run(pond(pulse | {"remove": 1}))
    assert error.value.errors[0].pointer == f"/model/pulses/0/{field}"


@pytest.mark.parametrize(
    ("route", "options"),
    [
        ("equilibria", {}),
        ("phase_portraits", {}),
        ("bifurcation_curves", {"axes": [{"parameter": n, "range": [0.1, 1]} for n in "kM"]}),
        (
            "optimal_harvest",
            {"control": "M", "range": [0, 1], "t_end": 5, "economics": {"prices": {"N": 1}}},
        ),
    ],
)
def test_a_route_that_cannot_allow_for_a_condition_refuses_it(route, options):
    with pytest.raises(fishdyn.InvalidInputError) as error:
        getattr(fishdyn, route)({"model": {"id": "grow-out-pond"}} | options)
    assert error.value.errors[0].pointer == "/model/pulses/0/when"


def test_each_draw_of_a_strategy_fires_at_its_own_times_and_pays_its_costs():
    model = pond({"when": "P >= 600", "remove": "P - 300", "cost": 40}, start=300)
    rates = [0.4, 0.8, 1.6]
    request = {"model": model, "t_end": 10, "strategies": [{"name": "cut"}], "draws": 3}
    request |= {"samples": {"r": rates}, "economics": {"prices": {"P": 2}, "discount": 0.1}}
    (outcome,) = fishdyn.strategies(request).strategies
    gaps = [growth_time(300, 600) * R / rate for rate in rates]
    firings = [gap * k for gap in gaps for k in range(1, int(10 / gap) + 1)]
    assert outcome.total_catch["P"].mean == approx(300 * len(firings) / 3)
    assert outcome.present_value.mean == approx(sum(560 * math.exp(-t / 10) for t in firings) / 3)
    assert outcome.verdict.outcome == "persists"
