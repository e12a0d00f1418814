"""Webs with too many faces to search, against closed forms."""

import numpy as np
import pytest

import fishdyn


def ponds(count):
    """Logistic stocks that do not meet, of which the kth is lost at an effort of k."""
    equations = {f"x{k}": f"x{k}*({k} - x{k} - E)" for k in range(1, count + 1)}
    return {"equations": equations, "parameters": {"E": 2.5}}


def codes(answer):
    return {warning.code for warning in answer.warnings}


def test_the_stable_state_is_listed_with_no_initial():
    answer = fishdyn.equilibria({"model": ponds(14)})
    (stable,) = [each for each in answer.equilibria if each.stability == "stable"]
    assert list(stable.state.values()) == pytest.approx(np.maximum(np.arange(1, 15) - 2.5, 0))
    assert "faces_left_out" in codes(answer)


def test_the_stable_branch_is_followed_through_every_loss():
    answer = fishdyn.bifurcations({"model": ponds(12), "parameter": "E", "range": [0, 12.5]})
    stable = [each for each in answer.branches if "stable" in each.stability]
    assert sorted(sum(max(x) > 0 for x in b.states.values()) for b in stable) == list(range(13))
    assert {round(point.value, 8) for point in answer.points} == set(range(1, 13))
    assert "faces_left_out" in codes(answer)


@pytest.mark.long
def test_the_stable_branch_past_a_fold_is_found_however_short():
    """The Allee stock collapses at E = 1, and the stock beside it is lost at 1.05."""
    model = ponds(10)
    model["equations"] |= {"x1": "x1*(1.05 - x1 - E)", "a": "a*((a - 1)*(3 - a) - E)"}
    model |= {"parameters": {"E": 0.1}, "initial": dict.fromkeys(model["equations"], 2)}
    answer = fishdyn.bifurcations({"model": model, "parameter": "E", "range": [0, 1.5]})
    stable = [each for each in answer.branches if "stable" in each.stability]
    assert {(max(b.states["a"]) > 0, max(b.states["x1"]) > 0) for b in stable} == {
        (True, True),
        (False, True),
        (False, False),
    }


def test_a_web_of_seven_keeps_its_whole_answer():
    answer = fishdyn.equilibria({"model": ponds(7) | {"parameters": {"E": 0.5}}})
    assert len(answer.equilibria) == 2**7
    assert not answer.warnings
