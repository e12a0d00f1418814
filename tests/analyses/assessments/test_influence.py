"""The jackknife: whether an assessment says so when its answer hangs on one index."""

import re

import numpy as np
import pytest

import fishdyn
from checks.calibration.stocks import fishery
from fishdyn.analyses.assessments import run, study
from fishdyn.analyses.assessments.influence import influence_of
from fishdyn.analyses.assessments.schema import Probabilities
from fishdyn.assessment.state_space.jackknife import omissions
from fishdyn.parallel import complete
from tests.support.jobs import ASYNC, result_of

YEARS = list(range(1995, 2025))


def index(name, last, sigma, seed):
    """One that goes steadily from 1 to `last`."""
    errors = np.random.default_rng(seed).lognormal(0, sigma, len(YEARS))
    values = np.geomspace(1, last, len(YEARS)) * errors
    return {"name": name, "time": YEARS, "values": values.tolist()}


def request(*indices):
    catches = np.linspace(100, 1000, len(YEARS)).tolist()
    return {"data": {"time": YEARS, "catch": catches, "indices": list(indices)}, "draws": 100}


def jackknife(result):
    return next(check for check in result.checks if check.name == "jackknife")


FALLING, STEADY = index("survey", 0.35, 0.35, 1), index("fleet", 1.0, 0.08, 2)


def test_an_index_that_hides_a_decline_rejects_the_fit_and_is_named():
    result, alone = (fishdyn.assessments(request(*each)) for each in ([FALLING, STEADY], [FALLING]))
    assert result.probabilities.under_bmsy < 0.3 < 0.7 < alone.probabilities.under_bmsy
    assert jackknife(result).rejects and result.advice.at_risk is None
    assert result.summary.startswith("Not reliable")
    said = f"hangs on 'fleet', without which the stock would be {alone.stock_status} "
    chance = re.search(re.escape(said) + r"\(the chances are (\d+)%", result.summary)
    assert int(chance[1]) / 100 == pytest.approx(alone.probabilities.under_bmsy, abs=0.05)
    assert alone.advice.at_risk == 0 and "the advice would be no catch" in result.summary
    assert jackknife(alone).passed is None


def test_an_index_that_makes_the_answer_worse_is_only_a_caution():
    result = fishdyn.assessments(
        request(index("survey", 0.35, 0.08, 2), index("fleet", 1, 0.35, 1))
    )
    assert result.reliable and jackknife(result).passed is False
    assert result.summary.startswith("By the best estimate the stock is overfished")
    assert "'survey', without which the stock would be not overfished" in result.summary


def test_a_refits_catch_is_that_of_the_fit_to_the_other_indices():
    data = fishery(1, 0.15).with_more_indices(1, np.random.default_rng(0))
    asked = fishdyn.AssessmentsRequest(data=data, draws=100)
    refit = study.leave_out(asked, study.fit(asked, "given").proposal, [0])
    alone = fishdyn.assessments({"data": data | {"indices": data["indices"][1:]}, "draws": 100})
    assert refit.catch == pytest.approx(alone.advice.at_risk, rel=0.15) and refit.catch > 0


def test_a_hopeful_index_that_does_not_reject_is_in_the_first_sentence():
    """Three early values do not dispute the other index, but say nothing of the recovery."""
    simulated = fishery(1, 0.15)
    (whole,) = simulated.data["indices"]
    early = {"name": "early", "time": whole["time"][:3], "values": simulated.biomasses[:3]}
    result = fishdyn.assessments(
        {"data": simulated.data | {"indices": [whole, early]}, "draws": 100}
    )
    assert result.reliable and jackknife(result).passed is False
    first = result.summary.partition(". ")[0]
    assert first.startswith("The outlook is much worse without 'index'") and "slightly" not in first


def test_a_large_shift_rejects_only_if_the_other_indices_dispute_the_stock():
    def outlook(chance, b_bmsy, high):
        chances = Probabilities(under_bmsy=chance, under_limit=0, overfishing=0)
        return study.Outlook(chances, catch=50, msy=100, b_bmsy=b_bmsy, high_b_bmsy=high)

    full = outlook(0.02, 1.4, 1.7)
    assert influence_of(["a"], full, outlook(0.7, 0.95, 1.2)).rejects
    vague = influence_of(["a"], full, outlook(0.7, 0.9, 1.8))
    assert vague.hopeful and not vague.rejects
    assert influence_of(["a"], full, full._replace(catch=0)).hopeful


@pytest.mark.long
def test_indices_that_agree_seldom_fail():
    checks = []
    for seed in range(12):
        data = fishery(seed, 0.15).with_more_indices(
            1 + seed // 6, np.random.default_rng([seed, 2])
        )
        checks.append(jackknife(fishdyn.assessments({"data": data, "draws": 100})))
    assert sum(each.passed for each in checks) >= 10 and not any(each.rejects for each in checks)


def test_a_refit_that_fails_is_not_a_pass(monkeypatch):
    monkeypatch.setattr(study, "fit_without", lambda *_: None)
    check = jackknife(fishdyn.assessments(request(FALLING, STEADY)))
    assert check.passed is False and "failed without 'survey' and 'fleet'" in check.detail


@np.errstate(all="ignore")
def test_very_many_indices_are_each_left_out_in_ten_refits():
    many = request(*(index(f"fleet {k}", 0.5, 0.2, k) for k in range(37)))
    groups = omissions(study.Study(fishdyn.AssessmentsRequest(**many)).model)
    assert len(groups) == 10 and [k for each in groups for k in each] == list(range(37))


def test_each_refit_reports_progress_and_workers_give_the_same_answer(server):
    asked, shares = request(FALLING, STEADY), []
    here = complete(run.analyse(fishdyn.AssessmentsRequest(**asked)), shares.append)
    assert len(shares) == 2 + 5 + 2 and shares == sorted(set(shares)) and shares[-1] < 1
    job = server.client.post("/v1/assessments", json=asked, headers=ASYNC).headers["location"]
    assert result_of(server, job).json()["checks"] == [each.model_dump() for each in here.checks]
