"""A few seeds of the differential run on large webs, and that it counts planted faults."""

import pytest

import fishdyn
from checks.differential.large import JUDGES, LargeWeb
from checks.differential.large.webs import KINDS
from checks.differential.verdicts import RIGHT, SILENT, verdict_on

pytestmark = pytest.mark.long


def keep(answer, field, is_kept):
    setattr(answer, field, list(filter(is_kept, getattr(answer, field))))


def scale(record, field, factor):
    setattr(record, field, factor * getattr(record, field))


PLANTED = [
    ("equilibria", lambda answer: keep(answer, "equilibria", lambda e: e.stability != "stable")),
    ("thresholds", lambda answer: scale(answer.threshold, "value", 1.001)),
    ("bifurcations", lambda answer: answer.points.clear()),
    ("bifurcations", lambda answer: answer.branches.pop(0)),
    ("reference_points", lambda answer: scale(answer.msy, "control", 1.001)),
]


@pytest.mark.parametrize("name", JUDGES)
@pytest.mark.parametrize("kind", KINDS)
def test_a_web_of_each_kind_is_right(kind, name):
    verdict = verdict_on(JUDGES[name], LargeWeb(3, 14, kind), getattr(fishdyn, name))
    assert verdict.kind == RIGHT, verdict.detail


@pytest.mark.parametrize(("name", "change"), PLANTED)
def test_a_planted_fault_is_counted(name, change):
    def analyse(request):
        answer = getattr(fishdyn, name)(request)
        change(answer)
        return answer

    web = LargeWeb(0, 12, balanced=True)
    web.effort = 0.05
    verdict = verdict_on(JUDGES[name], web, analyse)
    assert verdict.kind == SILENT
    assert not verdict.detail.startswith("crashed")
