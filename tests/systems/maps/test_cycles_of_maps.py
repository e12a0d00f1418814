"""Cycles of maps and their branches, against closed forms and plain iteration."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import fsolve

import fishdyn
from tests.support.building import codes, model


def a_map(equations, parameters, **fields):
    return model(equations, parameters, kind="map", **fields)


def logistic(r):
    return a_map("r*x*(1 - x)", {"r": r})


def biennial(crowding):
    """Juveniles become adults, who spawn once. Each year class on its own is Beverton-Holt."""
    return a_map({"J": "R*A/(1 + A + c*J)", "A": "J"}, {"R": 3, "c": crowding})


def search(specification):
    return fishdyn.cycles({"model": specification})


def diagram(specification, parameter, ends):
    request = {"model": specification, "parameter": parameter, "range": ends, "cycles": True}
    return fishdyn.bifurcations(request)


def multipliers(cycle):
    return [complex(each.re, each.im) for each in cycle.multipliers]


@pytest.mark.parametrize(
    ("r", "stability"), [(3.0001, "stable"), (3.2, "stable"), (3.5, "unstable")]
)
def test_the_two_cycle_of_the_logistic_map(r, stability):
    (cycle,) = [each for each in search(logistic(r)).cycles if each.period == 2]
    root = math.sqrt((r - 3) * (r + 1))
    expected = [(r + 1 + root) / (2 * r), (r + 1 - root) / (2 * r)]
    assert (cycle.orbit.t, cycle.stability) == ([0, 1], stability)
    assert cycle.orbit.states["x"] == pytest.approx(expected, rel=1e-9)
    assert (cycle.max["x"], cycle.min["x"]) == pytest.approx(expected, rel=1e-9)
    assert multipliers(cycle) == pytest.approx([4 + 2 * r - r * r], rel=1e-9)


def test_a_fixed_point_is_no_cycle_and_the_summary_says_what_was_sought():
    answer = search(logistic(2.8))
    assert (answer.cycles, answer.warnings) == ([], [])
    assert "unstable ones up to 8; chaos and invariant circles are not listed" in answer.summary


def test_chaos_gives_its_short_cycles_once_each_and_says_that_more_are_left_out():
    answer = search(logistic(4))
    counts = Counter(each.period for each in answer.cycles)
    # The numbers of binary necklaces that have no shorter period.
    assert [counts[period] for period in range(2, 8)] == [1, 2, 3, 6, 9, 18]
    assert codes(answer) == {"too_many_cycles", "unsettled_runs"}
    for each in answer.cycles:
        assert abs(multipliers(each)[0]) == pytest.approx(2**each.period, rel=1e-8)


def test_a_long_stable_cycle_comes_with_those_from_which_it_doubled():
    found = search(logistic(3.5695)).cycles  # The doublings are at 3.56876 and 3.56969.
    expected = dict.fromkeys([2, 4, 8, 16], "unstable") | {32: "stable"}
    assert {each.period: each.stability for each in found} == expected


def test_the_saddle_cycles_of_henon():
    equations = {"x": "1 - 1.4*x^2 + y", "y": "b*x"}
    found = search(a_map(equations, {"b": 0.3}, signed=["x", "y"])).cycles
    assert {2, 4, 6, 7, 8} == {each.period for each in found}
    for each in found:
        x, y = (np.array(each.orbit.states[name]) for name in "xy")
        assert np.roll(x, -1) == pytest.approx(1 - 1.4 * x**2 + y, abs=1e-10)
        assert np.prod(multipliers(each)) == pytest.approx((-0.3) ** each.period, rel=1e-7)


def test_a_deep_trough_keeps_its_digits_and_the_catch_is_of_the_whole_period():
    found = search({"id": "ricker", "parameters": {"r": 5, "h": 0.2}}).cycles
    deepest = min(found, key=lambda each: each.min["N"])
    sizes = np.array(deepest.orbit.states["N"])
    runs = sizes * np.exp(5 * (1 - sizes / 1000))
    assert sizes.min() < 1e-3
    assert np.roll(sizes, -1) == pytest.approx(0.8 * runs, rel=1e-9, abs=0)
    assert deepest.catch["N"] == pytest.approx(0.2 * runs.sum(), rel=1e-9)
    assert multipliers(deepest) == pytest.approx([np.prod(1 - 5 * sizes / 1000)], rel=1e-8)


@pytest.mark.parametrize(("crowding", "stability"), [(0.5, "unstable"), (2, "stable")])
def test_a_missing_year_class_has_a_multiplier_of_its_own(crowding, stability):
    (cycle,) = search(biennial(crowding)).cycles
    assert cycle.orbit.states == {"J": [pytest.approx(2), 0], "A": [0, pytest.approx(2)]}
    assert multipliers(cycle) == pytest.approx([3 / (1 + 2 * crowding), 1 / 3], rel=1e-9)
    assert cycle.stability == stability


def test_a_missing_year_class_invades_at_a_transcritical_point():
    (point,) = [each for each in diagram(biennial(0.5), "c", [0, 2]).points if each.period]
    assert (point.type, point.value, point.period) == ("transcritical", pytest.approx(1), 2)


def test_a_cycle_without_its_predator():
    equations = {"x": "r*x*(1 - x)*exp(-y)", "y": "c*x*y"}
    (cycle,) = search(a_map(equations, {"r": 3.2, "c": 1.2})).cycles
    assert (cycle.max["y"], cycle.stability) == (0, "stable")
    assert multipliers(cycle) == pytest.approx([1.2**2 * 4.2 / 3.2**2, 0.16], rel=1e-9)


def test_a_continuous_family_is_left_out_with_a_warning():
    answer = search(a_map({"x": "y", "y": "(a + y)/x"}, {"a": 1}))  # Lyness: all have period 5.
    assert (answer.cycles, codes(answer)) == ([], {"neutral_cycles"})


def ricker_doubling(period, guess):
    def conditions(unknowns):
        (x, r), slope = unknowns, 1.0
        for _ in range(period):
            slope *= (1 - r * x) * math.exp(r * (1 - x))
            x *= math.exp(r * (1 - x))
        return [x - unknowns[0], slope + 1]

    return fsolve(conditions, guess, xtol=1e-13)[1]


def test_branches_go_on_through_the_doublings_of_ricker():
    answer = diagram({"id": "ricker"}, "r", [1.5, 2.67])
    values = [2, ricker_doubling(2, [0.28, 2.5]), ricker_doubling(4, [0.156, 2.65])]
    assert [each.value for each in answer.points] == pytest.approx(values, rel=1e-9)
    assert [(each.type, each.period) for each in answer.points] == [
        ("period_doubling", period) for period in (None, 2, 4)
    ]
    for branch, period, value in zip(answer.cycle_branches, (2, 4, 8), values, strict=True):
        assert (branch.start_reason, branch.end_reason) == ("period_doubling", "range")
        assert (set(branch.period), branch.values[0]) == ({period}, pytest.approx(value))
    assert "not_followed" not in codes(answer)


def test_the_fold_of_period_three_and_the_doublings_that_are_not_followed():
    answer = diagram(logistic(3.2), "r", [2.9, 3.9])
    found = {(each.type, each.period): each.value for each in answer.points}
    assert found["period_doubling", 2] == pytest.approx(1 + math.sqrt(6), rel=1e-9)
    assert found["cycle_fold", 3] == pytest.approx(1 + math.sqrt(8), rel=1e-9)
    assert "not_followed" in codes(answer)


def test_a_branch_between_two_doublings_is_listed_once():
    """The multiplier of the fixed point 1 is 1 - r, and r is over 2 for |p| under a half."""
    answer = diagram(a_map("x*exp((2.25 - p^2)*(1 - x))", {"p": 0}), "p", [-1, 1])
    (branch,) = answer.cycle_branches
    assert (branch.start_reason, branch.end_reason) == ("period_doubling", "period_doubling")
    assert (branch.values[0], branch.values[-1]) == pytest.approx((-0.5, 0.5))


@pytest.mark.parametrize(
    ("specification", "ends", "coefficient"),
    [
        # It is -(f''^2 / 4 + f''' / 6) at the fixed point.
        ({"id": "ricker"}, [1.5, 2.2], -2 / 3 / 1000**2),
        (logistic(2.5), [2.5, 3.2], -9),
        (a_map("-r*x - x^3", {"r": 0.5}, signed=["x"]), [0.5, 1.5], 1),
    ],
)
def test_the_normal_form_of_a_period_doubling(specification, ends, coefficient):
    answer = fishdyn.bifurcations({"model": specification, "parameter": "r", "range": ends})
    (point,) = answer.points
    assert (point.frequency, point.first_lyapunov) == pytest.approx((math.pi, coefficient))
    assert point.criticality == ("supercritical" if coefficient < 0 else "subcritical")


def test_the_normal_form_of_a_torus_point_predicts_the_size_of_its_circle():
    """The circle is 2 Re(z q) with |z|^2 = -(|m| - 1) / l. Here |m|^2 = r - 1, |q_1|^2 = 1/2."""
    answer = diagram(a_map("r*x*(1 - lag(x, 1))", {"r": 1.5}), "r", [1.5, 2.1])
    (point,) = answer.points
    assert (point.type, point.criticality) == ("torus", "supercritical")
    assert (point.value, point.frequency) == pytest.approx((2, math.pi / 3))
    assert (answer.cycle_branches, "not_followed" in codes(answer)) == ([], True)
    r, sizes = 2.001, [0.5, 0.52]
    for _ in range(40_000):
        sizes.append(r * sizes[-1] * (1 - sizes[-2]))
    square = -(math.sqrt(r - 1) - 1) / point.first_lyapunov
    assert np.var(sizes[-6000:]) == pytest.approx(square, rel=0.01)
