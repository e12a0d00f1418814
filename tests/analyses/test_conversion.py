import orjson

from fishdyn import limits
from fishdyn.analyses.conversion import json_reader


def test_the_numbers_of_a_huge_answer_are_the_same_and_share_their_memory():
    content = {"t": [0.1, 1e-300, 2 / 3, 7], "x": [0.5] * 1_000, "summary": "é", "problem": None}
    text = orjson.dumps(content)
    read = json_reader(*[text] * (limits.OUTPUT_VALUES // 500))
    first, second = read(text), read(text)
    assert first == second == content
    assert len({id(each) for each in first["x"] + second["x"]}) == 1
