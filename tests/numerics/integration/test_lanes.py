"""Runs that must stay on the lanes, against closed forms and against scipy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fishdyn.diagnostics import Diagnostics
from fishdyn.models.specification import Model
from fishdyn.numerics.integration.driver import Batch
from fishdyn.systems.kinds import system_of
from tests.support.building import model

STARTS = np.linspace(0.3, 3.9, 21)


def on_lanes(specification, times, starts=STARTS, tolerance=1e-9, floor=-np.inf):
    """The runs from these values of the first state."""
    system = system_of(Model(**specification), Diagnostics())
    inputs = system.inputs_with(system.initial_inputs(0), {"x": starts}, len(starts))
    timetable = system.timetable(0, times[-1], system.recurring_events)
    batch = Batch(inputs, np.array([times], float), tolerance, 10**6, opening=True)
    return system.run_on_lanes(timetable, batch._replace(floors=np.full(system.size, floor)))


def values_on_lanes(equations, times, **fields):
    names = equations if isinstance(equations, dict) else ["x"]
    runs = on_lanes(model(equations, initial=dict.fromkeys(names, 1), **fields), times)
    assert runs.on_lanes.all()
    return runs.values


def test_a_run_crosses_a_switch():
    """It decays at the rate 2 down to 0.25, and then at the rate 1."""
    crossing = np.log(STARTS / 0.25) / 2
    (values,) = values_on_lanes("-x*(1 + step(x - 0.25))", [3])
    assert values[0] == pytest.approx(0.25 * np.exp(crossing - 3), rel=1e-8)


def test_a_run_slides_along_a_switch_and_lands_just_the_surplus():
    """From either side it reaches 2, where the catch is the growth of 1 a year."""
    harvest = "3*step(x - 2)"
    stock, catch = values_on_lanes(f"1 - {harvest}", [5], catch={"x": harvest})
    assert stock[0] == pytest.approx(2, rel=1e-9)
    assert catch[0] == pytest.approx(STARTS + 5 - 2, rel=1e-9)


def test_a_run_leaves_a_switch_when_it_no_longer_attracts():
    """It rests at 2 until its growth of t exceeds the harvest of 4."""
    (stock,) = values_on_lanes("t - 4*step(x - 2)", [3.5, 6])
    assert stock == pytest.approx(np.repeat([[2], [4]], len(STARTS), axis=1), rel=1e-6)


def test_a_run_slides_along_a_curved_switch():
    """On x y = 4, with y = 1 + t/10."""
    equations = {"x": "2 - 5*step(x*y - 4)", "y": "0.1"}
    assert values_on_lanes(equations, [10])[0, 0] == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize("open_share", [0.5, 0.01])
def test_no_season_of_a_mod_is_stepped_over(open_share):
    (stock,) = values_on_lanes(f"-0.01*x*(mod(t, 1) < {open_share})", [20, 40])
    assert stock[1] == pytest.approx(STARTS * np.exp(-0.4 * open_share), rel=1e-8)


def test_a_cycle_through_a_switch_matches_scipy():
    def rates(t, state):
        x, y = state
        return [x * (1 - y), y * (x - 1) - 0.2 * y * (y >= 1.2)]

    values = values_on_lanes({"x": "x*(1 - y)", "y": "y*(x - 1) - 0.2*y*step(y - 1.2)"}, [9])
    for k in 0, 10, 20:
        exact = solve_ivp(rates, (0, 9), [STARTS[k], 1], rtol=1e-12, atol=1e-14).y[:, -1]
        assert values[:, 0, k] == pytest.approx(exact, rel=1e-6)


def test_two_switches_on_one_surface_are_left_to_the_general_integrator():
    specification = model("step(2 - x) - step(x - 2)", initial={"x": 1})
    assert not on_lanes(specification, [5]).on_lanes.any()


def test_a_run_does_not_depend_on_its_neighbours():
    pulses = [{"state": "x", "start": 0.5, "period": 0.01, "remove": "0.002*x"}]
    specification = model("x*(1 - x/5) - 2*step(x - 3)", initial={"x": 1}, pulses=pulses)
    together = on_lanes(specification, [1, 4], tolerance=1e-7)
    assert together.on_lanes.all()
    for k, start in enumerate(STARTS):
        alone = on_lanes(specification, [1, 4], [start], tolerance=1e-7)
        assert (alone.values[..., 0] == together.values[..., k]).all()


@pytest.mark.parametrize("rate", [0.05, 1, 365])
def test_daily_landings_have_the_closed_form_whichever_method_steps_them(rate):
    """1/x follows an affine map from one landing to the next."""
    pulses = [{"state": "x", "start": 1 / 365, "period": 1 / 365, "remove": "1e-4*x", "weight": 2}]
    stock, catch = values_on_lanes(f"{rate}*x*(1 - x/2)", [10], pulses=pulses)
    exact, landed, decay = STARTS, 0, np.exp(-rate / 365)
    for _ in range(3650):
        exact = 1 / (decay / exact + (1 - decay) / 2)
        exact, landed = exact * (1 - 1e-4), landed + 2e-4 * exact
    assert stock[0] == pytest.approx(exact, rel=1e-8)
    assert catch[0] == pytest.approx(landed, rel=1e-8)


def test_an_abandoned_run_has_only_the_breaches_that_came_first():
    emptied = on_lanes(model("-1", initial={"x": 1}), [5], floor=0.1)
    assert not emptied.on_lanes.any()
    assert np.isfinite(emptied.breaches).all()
    pulses = [{"state": "x", "start": 1, "add": "-x"}, {"state": "x", "start": 2, "remove": "x"}]
    refused = on_lanes(model("0", initial={"x": 1}, pulses=pulses), [5], floor=0.1)
    assert not refused.on_lanes.any()
    assert np.isinf(refused.breaches).all()
