"""The text in which a job keeps an operator's model must stay readable."""

import json

import pytest

import fishdyn
from fishdyn.server.jobs.store import unpacked

STORED = (
    b'{"model":{"id":"schaefer"},"parameter":"Q"}\n\n'
    b'{"entries":{"schaefer":{"id":"schaefer","title":"Ours","description":"","citation":"",'
    b'"states":{},"parameters":{"Q":{"meaning":"Quota","minimum":0.0}},"harvest_parameters":["Q"],'
    b'"model":{"equations":{"N":"r*N*(1 - N/K) - Q"},"parameters":{"r":1.0,"K":60.0,"Q":1.0}}}}}'
)


def test_a_stored_model_wins_over_a_built_in_one_that_has_since_taken_its_id():
    request, warnings, own = unpacked(STORED)
    assert warnings == []
    answer = own.call(fishdyn.thresholds, json.loads(request))
    assert answer.threshold.value == pytest.approx(1 * 60 / 4)
