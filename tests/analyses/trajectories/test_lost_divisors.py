"""The error where one stock dies out, and another's rate then divides by it."""

import pytest

import fishdyn


def failure(equations):
    model = {"equations": equations, "initial": dict.fromkeys(equations, 1)}
    with pytest.raises(fishdyn.UndefinedRateError) as raised:
        fishdyn.trajectories({"model": model, "t_end": 20})
    return raised.value.detail


@pytest.mark.parametrize("rate", ["1/prey", "eel/prey - eel", "-log(prey)", "prey^-1.0"])
def test_it_names_the_stock_and_the_time(rate):
    detail = failure({"other": "-0.5", "prey": "-0.25", "eel": rate})
    assert detail.startswith("prey dies out at t = 4. The equation of eel")


def test_it_names_each_stock_of_a_sum():
    detail = failure({"a": "-0.5", "b": "-0.25", "eel": "1/(a + b)"})
    assert detail.startswith("a dies out at t = 2 and b dies out at t = 4.")


def test_a_stock_that_is_not_the_cause_is_not_blamed():
    detail = failure({"prey": "-0.25", "eel": "1/(1 + prey) + sqrt(9 - t)"})
    assert detail.startswith("The equation of eel has no finite value at or just after t = 9.")
