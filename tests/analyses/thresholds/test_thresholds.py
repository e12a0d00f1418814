import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

import fishdyn
from tests.support.building import codes, model, season

BUDWORM = model("x/2*(1 - x/10) - H*x^2/(1 + x^2)", {"H": 1})
BUDWORM_FOLDS = [
    (1 - x / 10) * (1 + x**2) / (2 * x) for x in sorted(np.roots([1, -5, 0, 5]).real)[1:]
]


def threshold(specification, parameter, **fields):
    specification = {"id": specification} if isinstance(specification, str) else specification
    return fishdyn.thresholds({"model": specification, "parameter": parameter, **fields})


def near(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def gist(answer):
    return answer.status, answer.threshold.value, answer.threshold.cause, answer.threshold.lost


@pytest.mark.parametrize(
    ("specification", "parameter", "direction", "value", "cause", "lost"),
    [
        ("schaefer", "F", "up", 0.5, "transcritical", ["B"]),
        ("schaefer", "C", "up", 125, "fold", ["B"]),
        ("fox", "C", "up", 500 / math.e, "fold", ["B"]),
        ("pella-tomlinson", "F", "up", 1, "transcritical", ["B"]),
        ("pella-tomlinson", "C", "up", 4000 / 27, "fold", ["B"]),
        (
            {"id": "pella-tomlinson", "parameters": {"p": 0.05}},
            "F",
            "up",
            10,
            "transcritical",
            ["B"],
        ),
        ("allee", "E", "up", 289 / 6, "fold", ["x"]),
        ("open-access", "c", "up", 76.475, "transcritical", ["E"]),
        ("marine-reserve", "E", "up", 950 / 7, "transcritical", ["x", "y"]),
        ("tilapia", "r", "down", 560000 / 780500, "fold", ["P"]),
        ("tilapia", "K", "down", 700000, "fold", ["P"]),
        ({"id": "rosenzweig-macarthur", "parameters": {"E": 0.4}}, "E", "down", 0.3, "hopf", []),
        (
            {"id": "pella-tomlinson", "parameters": {"p": 0.01, "F": 0.1}},
            *("C", "up", 49.9 / 101 * 1000 * (0.998 / 1.01) ** 100, "fold", ["B"]),
        ),
        (
            model("-x/10 - 20*x^1.02 + 25*x - H", {"H": 0}),
            *("H", "up", 24.9 / 51 * (24.9 / 20.4) ** 50, "fold", ["x"]),
        ),
        (
            model("x/2*(1 - x) - x*exp(-((m - 120)/5)^2)", {"m": 60}),
            *("m", "up", 120 - 5 * math.log(2) ** 0.5, "transcritical", ["x"]),
        ),
        (
            model("x*(0.4 - x - max(0, 1 - abs(T - 20)/2))", {"T": 10}),
            *("T", "up", 18.8, "transcritical", ["x"]),
        ),
        (
            model("x/2*(1 - x/1000 - min(1, max(0, (x - 400)/0.04))) - H", {"H": 20}),
            *("H", "up", 120, "fold", ["x"]),
        ),
        (model("(5 + T)*x*(1 - x) - 0.5", {"T": 0}), "T", "down", -3, "fold", ["x"]),
        (
            model({"x": "x*(1 - x) - H", "y": "y*(1 - y) - H"}, {"H": 0.1}),
            *("H", "up", 0.25, "fold", ["x", "y"]),
        ),
        (model("5 - x - H", {"H": 1}), "H", "up", 5, "boundary", ["x"]),
        (model("1 + a*x - x", {"a": 0}), "a", "up", 1, "unbounded", []),
        (model("min(2*x, 10) - x - H", {"H": 1}), "H", "up", 5, "fold", ["x"]),
        (model("x*(1 - x) - H*step(x - 0.6)", {"H": 0}), "H", "up", 0.24, "discontinuity", []),
        (model("p*x - x^3", {"p": -3}, signed=["x"]), "p", "up", 0, "pitchfork", []),
        (model("1 - p + 3e-4*(x - 2) - (x - 2)^3", {"p": 0}), "p", "up", 1 + 2e-6, "fold", []),
    ],
)
def test_thresholds_with_closed_forms(specification, parameter, direction, value, cause, lost):
    answer = threshold(specification, parameter, direction=direction)
    assert gist(answer) == ("within", near(value), cause, lost)
    assert answer.margin == near(abs(value - answer.current))
    assert abs(answer.threshold.value - value) <= answer.threshold.precision


def test_the_summary_has_the_figures_and_their_units():
    summary = threshold("tilapia", "H").summary
    assert "to 156100 fish a month, a margin of 16100 fish a month" in summary
    assert "P dies out" in summary


@pytest.mark.parametrize("harvest", [156100, 156100.01, 1e6, 1e13])
def test_it_looks_back_from_any_distance(harvest):
    answer = threshold({"id": "tilapia", "parameters": {"H": harvest}}, "H")
    assert gist(answer) == ("exceeded", near(156100), "fold", ["P"])
    assert answer.margin == pytest.approx(156100 - harvest, rel=1e-5, abs=0)
    assert "not safe" in answer.summary


def test_looking_back_finds_a_narrow_stable_window():
    """With so much prey, the steady state is stable only just before the predator is lost."""
    specification = {"id": "rosenzweig-macarthur", "parameters": {"K": 300, "E": 50}}
    answer = threshold(specification, "E")
    assert gist(answer) == ("exceeded", near(0.8 * 300 / 301 - 0.1), "transcritical", ["y"])


def test_oscillation_is_not_called_safe():
    assert threshold("rosenzweig-macarthur", "E").status == "no_stable_regime"
    answer = threshold("rosenzweig-macarthur", "E", direction="down")
    assert gist(answer) == ("exceeded", near(0.3), "hopf", [])


@pytest.mark.parametrize(("floor", "status"), [(450000, "within"), (600000, "exceeded")])
def test_a_floor_comes_before_the_fold(floor, status):
    answer = threshold("tilapia", "H", floor={"P": floor})
    assert gist(answer) == (status, near(0.8 * floor * (1 - floor / 780500)), "floor", [])


def test_a_floor_under_the_fold_changes_nothing_and_one_over_capacity_is_never_met():
    assert threshold("tilapia", "H", floor={"P": 1000}).threshold.cause == "fold"
    assert threshold("tilapia", "H", floor={"P": 800000}).status == "no_stable_regime"


def test_a_stock_that_starts_on_its_floor_has_no_margin():
    answer = threshold("schaefer", "F", floor={"B": 1000})
    assert (answer.status, answer.margin, answer.threshold.cause) == ("exceeded", 0, "floor")


def test_initial_chooses_among_regimes():
    answer = threshold(BUDWORM, "H")
    assert gist(answer) == ("within", near(BUDWORM_FOLDS[1]), "fold", [])
    assert codes(answer) == {"several_regimes"}
    low = BUDWORM | {"initial": {"x": 0.5}}
    assert threshold(low, "H", range=[0, 5]).status == "none_in_range"
    assert threshold(low, "H", direction="down").threshold.value == near(BUDWORM_FOLDS[0])
    # The depleted regime recovers only when the harvest falls back past its own fold.
    assert gist(threshold(low, "H", floor={"x": 3}))[:2] == ("exceeded", near(BUDWORM_FOLDS[0]))


def test_a_stock_already_too_low_to_recover_is_flagged():
    answer = threshold({"id": "tilapia", "initial": {"P": 200000}}, "H")
    assert codes(answer) == {"initial_outside_basin"}
    assert "do not reach" in answer.summary


def test_a_range_limits_the_search_and_holds_its_ends():
    answer = threshold("tilapia", "H", range=[0, 150000])
    assert (answer.status, answer.margin, answer.searched) == ("none_in_range", None, [14e4, 15e4])
    assert threshold("tilapia", "H", range=[0, 156100]).threshold.cause == "fold"
    assert codes(threshold("tilapia", "H", range=[150000, 160000])) == {"range_widened"}


def test_a_stock_that_only_dwindles_has_no_threshold_but_a_warning():
    answer = threshold("fox", "F")
    assert (answer.status, codes(answer)) == ("none_in_range", {"depleted", "search_stopped"})
    assert threshold("fox", "F", floor={"B": 1}).threshold.value == near(0.5 * math.log(1000))


@pytest.mark.parametrize(
    ("specification", "fields", "words"),
    [
        (model({"x": "x*(1 - x) - E*x", "E": "H - E"}, {"H": 0}), {}, "x = 1 and E = 0"),
        (model({"x": "y - H*x", "y": "H*x - y"}, {"H": 0.1}), {}, "form a line"),
        ("tilapia", {"floor": {"P": 8e5}}, "under its floor"),
    ],
)
def test_a_missing_regime_is_explained(specification, fields, words):
    answer = threshold(specification, "H", **fields)
    assert answer.status == "no_stable_regime"
    assert words in answer.summary


def test_a_range_with_no_room_does_not_read_as_safe():
    assert codes(threshold("schaefer", "F", direction="down")) == {"empty_range"}


@pytest.mark.parametrize("growth", [1e-5, 1e-2])
def test_seasons_far_quicker_than_the_stock(growth):
    specification = model("r*x*(1 - x) - F*x", {"r": growth, "F": 0}, schedules={"F": season(0, 3)})
    found = threshold(specification, "F").threshold
    assert abs(found.value - 4 * growth) <= found.precision < 1e-7 * found.value


def seasonal_quota(growth, open_for):
    """The fold of logistic growth (K = 1) under a quota for part of each 12: both flows are
    Moebius maps, and the fixed points merge when the trace of their product is 2."""

    def excess(quota):
        def flow(harvest, time):
            return mpmath.expm(
                mpmath.matrix([[growth / 2, -harvest], [growth, -growth / 2]]) * time
            )

        year = flow(0, 12 - open_for) * flow(quota, open_for)
        return float((year[0, 0] + year[1, 1] - 2) / mpmath.exp(growth * 6))

    with mpmath.workdps(60):
        quotas = growth / 4 * 1.02 ** np.arange(400)
        high = next(quota for quota in quotas if excess(quota) < 0)
        return brentq(excess, high / 1.02, high, xtol=1e-15)


@pytest.mark.parametrize(("growth", "open_for"), [(0.01, 6), (0.8, 6), (0.8, 0.01), (2, 1), (5, 1)])
@pytest.mark.parametrize("share", [0.5, 1.5])
def test_a_seasonal_quota(growth, open_for, share):
    limit = seasonal_quota(growth, open_for) * 780500
    specification = {
        "id": "tilapia",
        "parameters": {"r": growth, "H": share * limit},
        "schedules": {"H": season(0, open_for)},
    }
    status = "within" if share < 1 else "exceeded"
    assert gist(threshold(specification, "H")) == (status, near(limit), "cycle_fold", ["P"])


def test_seasonal_effort_ends_a_stock_when_it_matches_a_year_of_growth():
    specification = {"id": "schaefer", "schedules": {"F": season(10, 1)}}
    assert gist(threshold(specification, "F")) == ("within", near(2, 1e-8), "transcritical", ["B"])


def test_a_seasonal_floor_applies_to_the_low_of_the_cycle():
    """x' = 1 - x - F x while open, so each part of the year is an exponential approach."""
    specification = model("1 - x - F*x", {"F": 0}, schedules={"F": season(0.2, 0.5, 1)})

    def low(effort):
        level, fished, rested = 1 / (1 + effort), math.exp(-0.3 * (1 + effort)), math.exp(-0.7)
        return (level * (1 - fished) + fished * (1 - rested)) / (1 - fished * rested)

    expected = brentq(lambda effort: low(effort) - 0.4, 0, 50, xtol=1e-14)
    assert gist(threshold(specification, "F", floor={"x": 0.4}))[1:3] == (near(expected), "floor")


def test_a_smoothly_forced_quota_agrees_with_shooting_in_scipy():
    def residual(unknowns):
        def rates(t, state):
            x, slope = state
            harvest = unknowns[1] * (1 + 0.9 * math.sin(2 * math.pi * t / 5))
            return [x * (1 - x) - harvest, (1 - 2 * x) * slope]

        run = solve_ivp(rates, (0, 5), [unknowns[0], 1], "DOP853", rtol=1e-12, atol=1e-14)
        return run.y[:, -1] - [unknowns[0], 1]

    stock, harvest = fsolve(residual, [0.6, 0.23], xtol=1e-12)
    specification = model("x*(1 - x) - H*(1 + 0.9*sin(2*pi*t/5))", {"H": 0.1}, period=5)
    answer = threshold(specification, "H")
    assert gist(answer) == ("within", near(harvest), "cycle_fold", ["x"])
    assert answer.threshold.state["x"] == near(stock, 1e-7)


def test_a_seasonally_fished_predator_is_lost_when_it_cannot_invade():
    specification = {
        "id": "rosenzweig-macarthur",
        "parameters": {"E": 0.9},
        "schedules": {"E": season(0, 0.5, 1)},
    }
    assert gist(threshold(specification, "E")) == ("within", near(1, 1e-8), "transcritical", ["y"])
    assert threshold(specification, "E", direction="down").threshold.cause == "torus"


def test_period_doubling():
    """A mode that turns half a circle each period, and grows at the mean rate p - 1."""
    equations = {
        "x": "(p - 2)*x + (x*cos(2*pi*t) + y*sin(2*pi*t)) - pi*y",
        "y": "(p - 2)*y + (x*sin(2*pi*t) - y*cos(2*pi*t)) + pi*x",
    }
    answer = threshold(model(equations, {"p": 0}, signed=["x", "y"], period=1), "p")
    assert gist(answer)[1:3] == (near(1, 1e-8), "period_doubling")


@pytest.mark.parametrize(
    ("specification", "fields", "pointer"),
    [
        ("tilapia", {"parameter": "h"}, "/parameter"),
        ("tilapia", {"parameter": "P"}, "/parameter"),
        ("tilapia", {"floor": {"p": 1}}, "/floor/p"),
        ("tilapia", {"range": [2, 1]}, "/range"),
        ("tilapia", {"range": [-1, 1]}, "/range/0"),
        (model("1 - x", {"H": 1}, catch={"x": "H"}), {}, "/parameter"),
        (model("sin(t) + H - x", {"H": 2}), {}, "/model/period"),
        (model("sin(t) + H - x", {"H": 2}, period=6), {}, "/model/period"),
        (
            {"id": "tilapia", "schedules": {"H": {"type": "table", "times": [0], "values": [1]}}},
            {},
            "/model/schedules/H",
        ),
    ],
)
def test_a_question_with_no_answer_is_refused(specification, fields, pointer):
    with pytest.raises(fishdyn.InvalidInputError) as caught:
        threshold(specification, **{"parameter": "H"} | fields)
    assert caught.value.errors[0].pointer == pointer


def test_a_fold_too_sharp_for_newton_is_found_by_runs():
    """The open season takes a full stock to the brink in exactly its length."""

    def time_to_empty(quota):
        width = math.sqrt(quota - 1)
        return math.atan(1 / width) / width - 6

    answer = threshold(model("4*x*(1 - x) - H", {"H": 0.5}, schedules={"H": season(0, 6)}), "H")
    assert gist(answer) == (
        "within",
        near(brentq(time_to_empty, 1.001, 2), 1e-6),
        "cycle_fold",
        ["x"],
    )
