"""Sends every case of every JSON file in this folder to the real server."""

import json
from pathlib import Path

import pytest

from tests.acceptance.matcher import Matcher
from tests.support.servers import shared

MARKS = {"large": [pytest.mark.long]}
CASES = [
    pytest.param(case, id=f"{file.stem}: {case['name']}", marks=MARKS.get(file.stem, []))
    for file in sorted(Path(__file__).parent.glob("*.json"))
    for case in json.loads(file.read_text(encoding="utf-8"))
]


@pytest.mark.parametrize("case", CASES)
def test_case(server, case):
    table = {}
    if "file" in case:
        name = case["file"]
        path = shared(name[3:]) if name.startswith("../") else Path(__file__).parent / name
        content = path.read_bytes()
        response = server.client.post(f"/v1/tables{case.get('query', '')}", content=content)
        table = {"data": response.json().get("data")}
    if "request" in case:
        response = server.client.post(case["route"], json=case["request"] | table)
    assert response.status_code == case.get("status", 200), response.text[:2000]
    matcher = Matcher(**{name: case[name] for name in ("rtol", "atol") if name in case})
    differences = "\n".join(matcher.differences(case["expect"], response.json()))
    assert not differences, differences
