"""A few seeds of the differential run on maps, and that it counts planted faults."""

from types import SimpleNamespace

import pytest

import fishdyn
from checks.differential.maps import JUDGES
from checks.differential.tally import tally
from checks.differential.verdicts import RIGHT, SILENT


def scale(record, field, factor):
    setattr(record, field, factor * getattr(record, field))


PLANTED = [
    ("equilibria", lambda answer: answer.equilibria.pop()),
    ("equilibria", lambda answer: scale(answer.equilibria[-1].eigenvalues[0], "re", 1.001)),
    ("trajectories", lambda answer: answer.catch["x0"].reverse()),
    ("thresholds", lambda answer: scale(answer.verdict, "limit", 1.02)),
    ("thresholds", lambda answer: scale(answer.verdict, "limit", 0.98)),
    ("thresholds", lambda answer: scale(answer.threshold, "value", 1.001)),
    ("bifurcations", lambda answer: answer.points.clear()),
    ("bifurcations", lambda answer: answer.branches.pop()),
    ("reference_points", lambda answer: scale(answer.msy, "total_yield", 1.0001)),
]


def test_some_random_maps_are_all_right():
    counts = tally(range(3), JUDGES, family="maps")
    assert [counts[name, RIGHT] for name in JUDGES] == [3] * len(JUDGES)


@pytest.mark.parametrize(("name", "change"), PLANTED)
def test_a_planted_fault_is_counted(name, change):
    def analyse(request):
        answer = getattr(fishdyn, name)(request)
        change(answer)
        return answer

    assert tally([1], [name], SimpleNamespace(**{name: analyse}), "maps")[name, SILENT] == 1
