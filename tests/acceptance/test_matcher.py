import pytest

from tests.acceptance.matcher import Matcher


@pytest.mark.parametrize(
    ("expected", "right", "wrong"),
    [
        (100, 100.0000005, 100.00001),
        (0, 1e-10, 1e-8),
        (1, 1.0, True),
        (False, False, 0),
        (None, None, 0),
        ("fold", "fold", "hopf"),
        ({"a": None}, {"a": None, "b": 2}, {"b": 2}),
        ([], [], [1]),
        ([1, 2], [1, 2], [2, 1]),
        ([{"a": 1}, {"a": 2}], [{"a": 2}, {"a": 1}], [{"a": 2}, {"a": 1}, {"a": 3}]),
        ([{"a": 1}, {"a": 1}], [{"a": 1}, {"a": 1}], [{"a": 1}, {"a": 2}]),
        ([{"a": 1}, {"b": 2}], [{"a": 1, "b": 2}, {"a": 1}], [{"a": 1, "b": 2}, {}]),
        ({"$between": [1, 2]}, 2, 2.1),
        ({"$includes": [1, 1]}, [1, 3, 1], [1, 3]),
        ({"$length": 2}, [0, 0], "ab"),
        ({"$contains": "α", "a": 1}, {"a": 1, "b": ["x α"]}, {"a": 1, "b": ["x"]}),
    ],
)
def test_tells_a_right_answer_from_a_wrong_one(expected, right, wrong):
    assert Matcher().matches(expected, right)
    assert not Matcher().matches(expected, wrong)
