"""A few seeds of the differential run on ponds, and that it counts planted faults."""

from types import SimpleNamespace

import pytest

import fishdyn
from checks.differential.tally import tally
from checks.differential.verdicts import RIGHT, SILENT


def scale(record, field, factor):
    setattr(record, field, factor * getattr(record, field))


PLANTED = [
    ("trajectories", lambda answer: answer.events.pop()),
    ("trajectories", lambda answer: scale(answer.events[-1], "time", 1.0001)),
    ("cycles", lambda answer: answer.cycles.clear()),
    ("cycles", lambda answer: scale(answer.cycles[0].multipliers[0], "re", 1.001)),
    ("thresholds", lambda answer: scale(answer.verdict, "limit", 1.1)),
    ("reference_points", lambda answer: scale(answer.msy, "total_yield", 1.001)),
]


def test_some_random_ponds_have_the_right_runs_and_cycles():
    routes = ["trajectories", "cycles"]
    counts = tally(range(12), routes, family="pulses")
    assert [counts[name, RIGHT] for name in routes] == [12, 12]


@pytest.mark.parametrize(("name", "change"), PLANTED)
def test_a_planted_fault_is_counted(name, change):
    def analyse(request):
        answer = getattr(fishdyn, name)(request)
        change(answer)
        return answer

    assert tally([4], [name], SimpleNamespace(**{name: analyse}), "pulses")[name, SILENT] == 1
