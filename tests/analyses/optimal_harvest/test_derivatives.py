"""The derivatives that are assembled from one cell's, against CasADi's of the whole program."""

import casadi
import numpy as np
import pytest

import fishdyn
from fishdyn.management.control import collocation
from tests.support.building import model


class _ComparedError(Exception):
    """Ends the analysis at its first program."""


def test_they_are_those_of_the_whole_program(monkeypatch):
    assemble = collocation.derivatives

    def compare(program, rest, cells):
        functions, x = assemble(program, rest, cells), program["x"]
        random = np.random.default_rng(0)
        point, weights = random.uniform(0.5, 1, x.numel()), random.normal(size=program["g"].numel())
        hessian, _ = casadi.hessian(0.7 * program["f"] + casadi.dot(weights, program["g"]), x)
        whole = [casadi.gradient(program["f"], x), casadi.jacobian(program["g"], x), hessian]
        gradient, jacobian, hessian = casadi.Function("whole", [x], whole)(point)
        for ours, theirs in (
            (functions["grad_f"](point, [])[1], gradient),
            (functions["jac_g"](point, [])[1], jacobian),
            (functions["hess_lag"](point, [], 0.7, weights), casadi.triu(hessian)),
        ):
            assert np.allclose(ours.full(), theirs.full(), rtol=1e-10, atol=1e-10)
        raise _ComparedError

    monkeypatch.setattr(collocation, "derivatives", compare)
    monkeypatch.setattr(collocation, "_LARGE_MESH", 0)
    chain = model(
        {"x": "x*(1 - x) - x*y - E*x", "y": "x*y - 0.3*y"},
        {"E": 0.1},
        initial={"x": 0.5, "y": 0.3},
        catch={"x": "E*x"},
        definitions={"both": "x*y"},
        pulses=[{"state": "y", "start": 1, "period": 2, "remove": "0.1*E*y"}],
    )
    request = {"model": chain, "control": "E", "range": [0, 1], "t_end": 5, "floor": {"both": 0.01}}
    with pytest.raises(_ComparedError):
        fishdyn.optimal_harvest(request | {"economics": {"prices": {"x": 1, "y": 2}}})
