"""Sends every case of every JSON file in this folder to the real server."""

import json
from pathlib import Path

import pytest

from tests.acceptance.matcher import Matcher

CASES = [
    pytest.param(case, id=f"{file.stem}: {case['name']}")
    for file in sorted(Path(__file__).parent.glob("*.json"))
    for case in json.loads(file.read_text(encoding="utf-8"))
]


@pytest.mark.parametrize("case", CASES)
def test_case(server, case):
    response = server.client.post(case["route"], json=case["request"])
    assert response.status_code == case.get("status", 200), response.text[:2000]
    matcher = Matcher(**{name: case[name] for name in ("rtol", "atol") if name in case})
    differences = "\n".join(matcher.differences(case["expect"], response.json()))
    assert not differences, differences
