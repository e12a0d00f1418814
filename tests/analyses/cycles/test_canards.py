"""Cycles that grow suddenly, past saddles that they cannot reach, have no homoclinic end."""

import pytest

import fishdyn


@pytest.mark.long
@pytest.mark.parametrize("capacity", [40, 80])
def test_rosenzweig_macarthur_has_a_cycle_up_to_its_hopf_point(capacity):
    equations = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "0.5*x*y/(1 + x) - m*y"}
    model = {"equations": equations, "parameters": {"K": capacity, "m": 0.47}}
    request = {"model": model, "parameter": "m", "range": [0.45, 0.5], "cycles": True}
    points = fishdyn.bifurcations(request).points
    assert [point.type for point in points] == ["hopf", "transcritical"]
    assert points[0].value == pytest.approx(0.5 * (capacity - 1) / (capacity + 1), rel=1e-9)
