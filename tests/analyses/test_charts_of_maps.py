"""What the charts of a map draw, against plain iteration of Ricker's map."""

import json
import math

import numpy as np
import pytest

from fishdyn.analyses.conversion import convert
from fishdyn.analyses.registry import ANALYSES
from tests.support.building import model, season

SWINGING = {"id": "ricker", "parameters": {"r": 2.5, "h": 0.2}}
LOW, HIGH = 388.0027666933, 1433.482392255


def ricker(size, r=2.5, h=0.2):
    return (1 - h) * size * math.exp(r * (1 - size / 1000))


def iterated(steps):
    sizes = [1000.0]
    for _ in range(steps):
        sizes.append(ricker(sizes[-1]))
    return sizes


class Chart:
    def __init__(self, route, **fields):
        analysis = ANALYSES[route]
        request = analysis.request(**fields)
        answer = analysis(request).model_dump_json().encode()
        self.whole = json.loads(convert(analysis, request, answer, "vegalite"))
        self.panels = {each["title"]: each for each in self.whole["concat"]}
        self.notes = " ".join(self.whole["usermeta"]["notes"])

    def layers(self, title, kind):
        """The mark and the (x, y) rows of each layer of this kind."""
        for layer in self.panels[title]["layer"][1:]:
            if layer["mark"]["type"] == kind:
                rows = self.whole["datasets"][layer["data"]["name"]]
                yield layer["mark"], np.array([(row["x"], row["y"]) for row in rows])


@pytest.mark.parametrize(("steps", "kind"), [(40, "line"), (400, "point")])
def test_a_trajectory_has_every_step_though_its_answer_has_every_second(steps, kind):
    chart = Chart("trajectories", model=SWINGING, t_end=steps, num_points=steps // 2 + 1)
    ((mark, rows),) = chart.layers("Stock", kind)
    assert rows == pytest.approx(np.array([*enumerate(iterated(steps))]))
    assert mark.get("interpolate", "step-after") == "step-after"


def test_a_very_long_trajectory_still_shows_both_sides_of_its_cycle():
    chart = Chart("trajectories", model=SWINGING, t_end=400_000)
    ((_, rows),) = chart.layers("Stock", "point")
    times, sizes = rows[rows[:, 0] > 100].T
    assert sizes == pytest.approx(np.where(times % 2, LOW, HIGH))
    assert 0.4 < (times % 2).mean() < 0.6
    assert "at random" in chart.notes


def test_a_lag_is_not_drawn_as_set_by_a_rule():
    lagged = model("x/2 + lag(x, 2)/4", kind="map", initial={"x": 1})
    assert [*Chart("trajectories", model=lagged, t_end=9).panels] == ["Stock"]


def test_the_bands_of_a_strategy_have_every_step():
    fields = {"model": SWINGING, "t_end": 40, "num_points": 21, "strategies": [{"name": "a"}]}
    chart = Chart("strategies", **fields)
    ((_, median),) = chart.layers("a: N", "line")
    assert median[:, 1] == pytest.approx(iterated(40))
    assert {mark["interpolate"] for mark, _ in chart.layers("a: N", "area")} == {"step-after"}


def test_bands_that_cannot_have_every_step_are_not_joined_and_say_so():
    chart = Chart("strategies", model=SWINGING, t_end=60_000, strategies=[{"name": "a"}])
    assert ([*chart.layers("a: N", "line")], "skip steps" in chart.notes) == ([], True)


def test_a_cycle_is_drawn_as_steps_over_its_whole_period():
    ((mark, rows),) = Chart("cycles", model=SWINGING).layers("N over one period", "line")
    assert mark["interpolate"] == "step-after"
    assert rows == pytest.approx(np.array([(0, HIGH), (1, LOW), (2, LOW)]))


def test_the_cobweb_has_the_map_the_diagonal_and_a_run_between_them():
    chart = Chart("equilibria", model=SWINGING)
    diagonal, run, curve = (rows for _, rows in chart.layers("Cobweb", "line"))
    assert diagonal[:, 0] == pytest.approx(diagonal[:, 1])
    assert curve[:, 1] == pytest.approx([ricker(each) for each in curve[:, 0]])
    a, b, c = iterated(2)
    assert run[:4] == pytest.approx(np.array([(a, a), (a, b), (b, b), (b, c)]))
    assert run.max() < diagonal.max()


def test_multipliers_are_drawn_with_the_unit_circle():
    chart = Chart("equilibria", model=model("1.5*x*(1 - lag(x, 1))", kind="map"))
    ((_, circle),) = chart.layers("Multipliers", "line")
    assert np.hypot(*circle.T) == pytest.approx(1)
    points = np.vstack([rows for _, rows in chart.layers("Multipliers", "point")])
    assert sorted(np.hypot(*points.T)) == pytest.approx([0, 0.5**0.5, 0.5**0.5, 1.5])


def test_the_orbit_diagram_goes_from_an_unstable_start_through_chaos():
    chart = Chart("bifurcations", model={"id": "ricker"}, parameter="r", range=[1.5, 3])
    ((_, dots),) = chart.layers("N in the long run", "circle")

    def column(r):
        nearest = dots[abs(dots[:, 0] - r).argmin(), 0]
        return nearest, dots[dots[:, 0] == nearest, 1]

    assert dots[:, 0].min() == pytest.approx(2, abs=0.01)
    r, (low, high) = column(2.3)
    assert (ricker(low, r, 0), ricker(high, r, 0)) == pytest.approx((high, low))
    r, sizes = column(2.9)
    assert len(sizes) > 30
    assert sizes.max() <= ricker(1000 / r, r, 0)


def test_the_orbit_diagram_has_each_year_of_a_closed_season_and_the_outputs():
    fields = {"definitions": {"twice": "2*x"}, "outputs": ["twice"], "initial": {"x": 1}}
    stocked = model("x/2 + S", {"S": 1}, kind="map", schedules={"S": season(0, 1, 2)}, **fields)
    chart = Chart("bifurcations", model=stocked, parameter="S", range=[1, 2])
    ((_, dots),) = chart.layers("twice in the long run", "circle")
    assert set((3 * dots[:, 1] / dots[:, 0]).round(9)) == {4, 8}
