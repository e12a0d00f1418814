"""What every kind of system must give, against the logistic equation's closed forms.

A new kind adds a case to `KINDS`: logistic growth under a fishing mortality F, in its own terms.
"""

import dataclasses
import math

import numpy as np
import pytest

import fishdyn
from fishdyn.diagnostics import Diagnostics
from fishdyn.systems.kinds import system_of
from tests.support.building import model, season

R, K, F, PERIOD = 0.8, 500.0, 0.3, 2.0
FLOW = model("r*x*(1 - x/K) - F*x", {"r": R, "K": K, "F": F}, initial={"x": 40})


def grown(x, mortality, time):
    """The logistic equation's solution."""
    rate = R - mortality
    return rate / (R / K + (rate / x - R / K) * math.exp(-rate * time))


def seasonal_period(x):
    return grown(grown(x, F, PERIOD / 2), 0.0, PERIOD / 2)


def seasonal_regime():
    """Over a period, 1/x becomes a/x + b."""
    slope = math.exp(-(R - F / 2) * PERIOD)
    return (1 - slope) / (1 / seasonal_period(1.0) - slope)


@dataclasses.dataclass
class Kind:
    model: dict
    after_a_period: float
    regime: float
    exponent: float
    """The largest growth exponent, in the kind's own measure."""
    residual_slopes: tuple[float, float] | None = None
    """By the state and by F, at the steady state."""


KINDS = {
    "flow": Kind(FLOW, grown(40, F, PERIOD), K * (1 - F / R), F - R, (F - R, -K * (1 - F / R))),
    "conditional": Kind(
        FLOW | {"pulses": [{"state": "x", "when": "x >= K", "remove": "x/2"}]},
        grown(40, F, PERIOD),
        K * (1 - F / R),
        F - R,
    ),
    "map": Kind(
        # The flow's own solution after a time of 1.
        FLOW | {"kind": "map", "equations": {"x": "(r - F)/(r/K + ((r - F)/x - r/K)*exp(F - r))"}},
        grown(40, F, PERIOD),
        K * (1 - F / R),
        F - R,
        (math.expm1(F - R), K / R * math.expm1(F - R)),
    ),
    "periodic": Kind(
        FLOW | {"schedules": {"F": season(0, PERIOD / 2, PERIOD)}},
        seasonal_period(40),
        seasonal_regime(),
        math.exp(-(R - F / 2) * PERIOD) - 1,
    ),
}


@pytest.fixture(params=KINDS.values(), ids=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def system(kind):
    return system_of(fishdyn.Model(**kind.model), Diagnostics())


def test_a_run(system, kind):
    run = system.run_from_initial(np.array([PERIOD]))(1e-10, 10_000)
    assert run.values[0, 0] == pytest.approx(kind.after_a_period, rel=1e-8)


def test_the_reversed_system_undoes_a_run(system, kind):
    if not system.is_reversible:
        with pytest.raises(fishdyn.InvalidInputError, match="backwards"):
            system.reversed()
        return
    run = system.reversed().run(np.array([kind.after_a_period]), np.array([PERIOD]), 1e-10, 10_000)
    assert run.values[0, 0] == pytest.approx(40, rel=1e-8)


def test_the_regime_and_its_growth_exponent(system, kind):
    curve = system.regime_curve("F", system.typical_sizes("F"), [0, 2], 0.01)
    (node,) = curve.solutions(F)
    assert curve.scaling.values(node.point) == pytest.approx([kind.regime, F], rel=1e-8)
    assert curve.test_values([node])[0, 0] == pytest.approx(kind.exponent, rel=1e-6)


def test_a_run_has_settled_after_many_of_its_time_scales(system, kind):
    scale = system.slowest_time_scale(system.initial_inputs(0.0)[None])
    times = PERIOD * (np.ceil(200 * scale / PERIOD) + np.arange(3.0))
    late = system.run_from_initial(times)(1e-10, 100_000).values[:1, -3:].T
    assert system.lasting_sizes(late) == pytest.approx([kind.regime], rel=1e-7)


def test_steady_states_are_given_or_refused_as_promised(system, kind):
    if system.has_steady_states:
        (rows,) = system.steady_residual("F").linearise(np.array([[kind.regime, F]]))
        assert rows[0] == pytest.approx([*kind.residual_slopes, 0], abs=1e-12)
    else:
        with pytest.raises(fishdyn.InvalidInputError, match="no steady states"):
            system.steady_residual("F")


def test_a_copy_leaves_the_system_as_it_was_and_loses_no_warning(system):
    inputs = system.inputs.copy()
    other = system.reversed() if system.is_reversible else system.with_parameters({})
    for copy, detail in ((system.with_parameters({"F": 0.5}), "one"), (other, "two")):
        copy.diagnostics.warn("overflow", detail)
    assert [each.detail for each in system.diagnostics.warnings] == ["one", "two"]
    assert (system.parameters["F"], system.inputs.tolist()) == (F, inputs.tolist())
    with pytest.raises(dataclasses.FrozenInstanceError):
        system.inputs = inputs
