"""An assessment's advice, its priors, its checks, and what it hands on."""

import csv
import io
from functools import cache

import numpy as np
import pytest
from typer.testing import CliRunner

import fishdyn
from checks.calibration.stocks import fishery
from fishdyn.analyses.assessments import run
from fishdyn.analyses.assessments.study import Study
from fishdyn.assessment.state_space import sampler
from fishdyn.cli import app
from fishdyn.parallel import complete
from tests.support.jobs import ASYNC, result_of, state_of
from tests.support.servers import ROOT

EXAMPLE = ROOT / "examples/simulated_stock.csv"
DATA = fishdyn.tables({"file": EXAMPLE.read_bytes()}).data.model_dump()
(INDEX,) = DATA["indices"]
CATCHES = ("at_risk", "fractile_rule", "at_fmsy")
STAGES = {
    "equations": {"J": "b*A*(1 - A/K) - 1.3*J", "A": "0.8*J - 0.2*A - Q"},
    "parameters": {"b": 1, "K": 1, "Q": 0},
}


def assess(**fields):
    return fishdyn.assessments({"data": DATA, "draws": 100} | fields)


usual = cache(lambda: assess(draws=2000))


def until(year):
    count = DATA["time"].index(year)
    index = INDEX | {"time": INDEX["time"][:count], "values": INDEX["values"][:count]}
    return {"time": DATA["time"][:count], "catch": DATA["catch"][:count], "indices": [index]}


def with_values(values, **more):
    return DATA | {"indices": [INDEX | {"values": [float(each) for each in values]} | more]}


def row(result, name):
    return next(each for each in result.projections.catches if each.name == name)


def rejections(result):
    return [check.name for check in result.checks if check.rejects]


def futures(result, catch, periods, repeats=10):
    """B/Bmsy of each sample under Schaefer's model, by time."""
    r, k, stock, sigma = (
        np.tile(result.samples[n], repeats) for n in ("r", "K", "B", "sigma_process")
    )
    random, stocks = np.random.default_rng(0), [stock]
    for _ in range(periods):
        after = np.maximum(stocks[-1] * (1 + r * (1 - stocks[-1] / k)) - catch, 1e-3 * k)
        stocks.append(after * random.lognormal(0, sigma))
    return 2 * np.array(stocks) / k


def test_the_advice_has_its_risk_in_an_independent_projection():
    result = usual()
    assert result.reliable and result.msy.low < 1000 < result.msy.high
    lowest = futures(result, result.advice.at_risk, 20).min(axis=0)
    assert (lowest <= 0.5).mean() == pytest.approx(0.05, abs=0.012)
    at_fmsy = np.multiply(result.samples["r"], result.samples["B"]) / 2
    assert result.advice.at_fmsy == pytest.approx(np.median(at_fmsy), rel=0.015)
    assert result.advice.fractile_rule == pytest.approx(np.quantile(at_fmsy, 0.35), rel=0.015)
    assert row(result, "present").catch == DATA["catch"][-1]
    assert result.projections.time == list(range(2026, 2047))


def test_the_first_sentence_has_the_catch_its_risk_and_its_condition():
    result = usual()
    first = result.summary.partition(". ")[0]
    offered = float(first.partition("at most ")[2].split()[0])
    assert 0.99 * result.advice.at_risk < offered <= result.advice.at_risk
    assert "from 2026" in first and "within 20 years to 5%" in first and "if the model" in first


def test_a_depleted_stock_gets_no_catch_and_a_time_to_rebuild():
    result = assess(data=until(2012), draws=2000)
    assert result.stock_status == "overfished, and being overfished"
    assert (result.advice.at_risk, result.advice.use) == (0, "at_risk")
    assert result.summary.partition(". ")[0].endswith("the advice is no catch")
    unfished, rebuilding = futures(result, 0, 30), result.advice.rebuilding
    assert rebuilding.to_bmsy == pytest.approx((np.median(unfished, 1) >= 1).argmax(), abs=1)
    assert rebuilding.over_limit == pytest.approx(
        ((unfished <= 0.5).mean(1) <= 0.05).argmax(), abs=1
    )


def test_a_high_risk_does_not_advise_more_than_the_rule():
    advice = assess(risk=0.5, horizon=2).advice
    assert advice.use == "fractile_rule" and advice.fractile_rule < advice.at_risk


def test_an_interim_catch_moves_the_start_by_one_period():
    result = assess(interim_catch=2500.0, draws=2000)
    assert result.advice.time == 2027 and result.b_bmsy == usual().b_bmsy
    after = np.divide(result.samples["B"], result.samples["Bmsy"])
    assert np.median(after) == pytest.approx(np.median(futures(usual(), 2500, 1)[1]), rel=0.02)


def monthly():
    times = (2000 + np.arange(len(DATA["time"])) / 12).tolist()
    return {"data": DATA | {"time": times, "indices": [INDEX | {"time": times}]}}


@pytest.mark.parametrize(
    ("fields", "parameter"),
    [
        ({}, "C"),
        ({"model": {"id": "pella-tomlinson"}, "interim_catch": 1500.0, "limit": 0.7}, "C"),
        (monthly() | {"priors": {"r": {"median": 4, "sigma": 0.5}}}, "C"),
        ({"model": STAGES, "estimate": ["b", "K"], "observes": {INDEX["name"]: "A"}}, "Q"),
    ],
    ids=["schaefer", "interim", "months", "two states"],
)
def test_strategies_give_the_same_risk(fields, parameter):
    result = assess(draws=1000, risk=0.2, **fields)
    quota = {"name": "quota", "parameters": {parameter: result.advice.at_risk}}
    request = {"model": result.model, "samples": result.samples, "floor": result.floor}
    answer = fishdyn.strategies(request | {"t_end": 20, "draws": 5000, "strategies": [quota]})
    assert answer.strategies[0].collapse_probability == pytest.approx(0.2, abs=0.03)
    assert not {"unused_parameter", "no_process_noise"} & {each.code for each in answer.warnings}


@pytest.mark.parametrize("model", ["schaefer", "pella-tomlinson"])
def test_the_answer_is_the_same_in_any_units(model):
    days = [365.25 * (time - 1996) for time in DATA["time"]]
    index = INDEX | {"time": days, "values": [1e-5 * each for each in INDEX["values"]]}
    data = {"time": days, "catch": [1e6 * each for each in DATA["catch"]], "indices": [index]}
    plain, scaled = assess(model={"id": model}), assess(model={"id": model}, data=data)
    assert scaled.advice.at_risk == pytest.approx(1e6 * plain.advice.at_risk, rel=1e-3)
    assert scaled.b_bmsy.value == pytest.approx(plain.b_bmsy.value, rel=1e-3)
    assert "assumed" in [each.code for each in scaled.warnings]


def test_a_seed_gives_one_answer():
    assert assess(seed=3) == assess(seed=3) != assess(seed=4)


def test_own_equations_need_no_guess_and_no_usual_names():
    model = {"equations": {"N": "a*N - c*N^2 - H"}, "parameters": {"a": 40, "c": 3, "H": 0}}
    priors = assess(model=model, estimate=["a", "c"]).priors
    schaefer = usual().priors
    assert priors["a"].median == pytest.approx(schaefer["r"].median)
    assert priors["a"].median / priors["c"].median == pytest.approx(schaefer["K"].median)


@pytest.mark.parametrize("scale", [1, 1e140])
@np.errstate(all="ignore")
def test_a_given_prior_moves_only_the_default_size(scale):
    """Pella and Tomlinson's MSY is r K / (1 + p)^(1 + 1/p), and is to be half the largest catch."""
    data = DATA | {"catch": [scale * each for each in DATA["catch"]]}
    fields = {"model": {"id": "pella-tomlinson"}, "priors": {"r": {"median": 0.8, "sigma": 0.3}}}
    _, size, shape, _ = Study(fishdyn.AssessmentsRequest(data=data, **fields)).model.priors.unknowns
    assert shape.median == pytest.approx(0.5, rel=0.03)
    assert 0.8 * size.median / 1.5**3 == pytest.approx(max(data["catch"]) / 2, rel=0.01)


def test_a_resilience_class_is_two_sigmas_to_either_side():
    prior = assess(resilience="low").priors["r"]
    ends = prior.median * np.exp([-2 * prior.sigma, 2 * prior.sigma])
    assert ends == pytest.approx([0.05, 0.5], rel=1e-3)


def test_values_with_huge_errors_teach_nothing():
    result = assess(data=with_values(INDEX["values"], se=[100] * 30), depletion=1.0)
    assert not result.priors["sigma_index"].learned and usual().priors["r"].learned
    assert not result.priors["sigma_process"].learned and "No index follows" in result.summary


def test_an_outlier_with_a_large_error_counts_as_a_gap():
    values, errors = list(INDEX["values"]), [None] * 30
    values[-1], errors[-1] = 20 * values[-1], 50
    gap = DATA | {"indices": [INDEX | {"values": [*values[:-1], None]}]}
    ratios = [assess(data=each).b_bmsy.value for each in (with_values(values, se=errors), gap)]
    assert ratios[0] == pytest.approx(ratios[1], rel=0.03)


def contradicting():
    rising = INDEX | {"name": "other", "values": [100 / each for each in INDEX["values"]]}
    return DATA | {"indices": [INDEX, rising]}


@pytest.mark.parametrize(
    ("data", "check"),
    [
        (until(2001), "data"),
        (with_values([5] * 30), "data"),
        (contradicting(), "autocorrelation"),
        (with_values(np.random.default_rng(0).lognormal(0, 2, 30)), "intervals"),
    ],
)
def test_a_rejected_fit_gives_no_advice_and_marks_its_model(data, check):
    result = assess(data=data)
    assert check in rejections(result) and not result.reliable
    assert result.summary.startswith("Not reliable") and result.stock_status == "unknown"
    for advice in filter(None, [result.advice, result.wider_priors and result.wider_priors.advice]):
        assert [getattr(advice, name) for name in CATCHES] == [None] * 3
    assert not {each.name for each in result.projections.catches} & set(CATCHES)
    assert result.model.unreliable and "danger" in [each.severity for each in result.warnings]


def test_a_sampler_that_fails_says_so(monkeypatch):
    monkeypatch.setattr(sampler, "_MOST_ROUNDS", 0)
    monkeypatch.setattr(sampler, "_MOST_DRAWS_FOR_EACH", 1)
    result = assess()
    assert "sampler" in rejections(result) and "The sampler failed" in result.summary


def test_a_peel_is_the_fit_to_the_shorter_series():
    priors = {n: {"median": p.median, "sigma": p.sigma} for n, p in usual().priors.items()}
    shorter, retrospective = assess(data=until(2023), priors=priors), usual().retrospective
    assert retrospective.peels[2].b_bmsy == pytest.approx(
        shorter.history.b_bmsy.value[:-1], rel=0.04
    )
    full = usual().history.b_bmsy.value
    changes = [each.b_bmsy[-1] / full[len(each.b_bmsy) - 1] - 1 for each in retrospective.peels]
    assert retrospective.rho_b_bmsy == pytest.approx(np.mean(changes))


def test_the_hindcast_prefers_the_model_only_where_it_predicts():
    """An index that swings about the stock is twice as far from its last value as from that."""
    smooth = usual().indices[0].fitted.value
    result = assess(data=with_values(smooth * np.exp(0.3 * (-1) ** np.arange(30))))
    assert result.retrospective.mase == pytest.approx(0.55, abs=0.12)


@pytest.mark.long
def test_several_indices_of_a_stock_with_ages_hold_the_truth():
    simulated = fishery(1, ages=True)
    (index,) = simulated.data["indices"]
    parts = [
        index
        | {"name": f"survey {k}", "time": index["time"][k::4], "values": index["values"][k::4]}
        for k in range(4)
    ]
    result = assess(data=simulated.data | {"indices": parts})
    assert result.effective_draws >= 2500
    assert result.msy.low < simulated.truth["msy"] < result.msy.high


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"priors": {"k": {"median": 1, "sigma": 1}}}, "/priors/k: 'k' is not"),
        ({"depletion": 1, "priors": {"depletion": {"median": 1, "sigma": 1}}}, "not both"),
        ({"model": STAGES, "estimate": ["b", "Q"]}, "/estimate/1: Q is 0"),
        ({"resilience": "low", "priors": {"r": {"median": 1, "sigma": 1}}}, "/resilience: .* 0.5"),
        ({"data": DATA | {"indices": []}}, "needs an index"),
        (
            {
                "model": {"equations": {"B": "r*B - C"}, "parameters": {"r": 1, "C": 0}},
                "estimate": ["r"],
            },
            "/model: .*no unfished",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(fields, cause):
    with pytest.raises(fishdyn.InvalidInputError, match=cause):
        assess(**fields)


def test_progress_is_reported_for_each_fit():
    shares = []
    complete(run.analyse(fishdyn.AssessmentsRequest(data=DATA, draws=100)), shares.append)
    assert len(shares) == 7 and shares == sorted(set(shares)) and shares[0] > 0 and shares[-1] < 1


def test_a_file_is_a_job_with_the_librarys_answer_and_the_files_unit(server):
    form = {"files": {"file": EXAMPLE.read_bytes()}, "data": {"draws": "100"}, "headers": ASYNC}
    job = server.client.post("/v1/assessments", **form).headers["location"]
    answer = result_of(server, job).json()
    assert answer["advice"] == assess(unit="t").advice.model_dump()
    assert " t a year" in answer["summary"] and state_of(server, job)["analysis"] == "assessments"
    table = csv.DictReader(io.StringIO(server.client.get(f"{job}/result?format=csv").text))
    assert float(next(table)["value"]) == answer["advice"]["at_risk"]
    picture = server.client.get(f"{job}/result?format=svg").text
    for title in ("Kobe plot", "Priors and posteriors", "Retrospective", "Projected stock"):
        assert title in picture
    with fishdyn.Client(str(server.client.base_url)) as client:
        assert client.assessments({"draws": 100}, files=[EXAMPLE]).summary == answer["summary"]


def test_the_command_takes_a_file_and_its_answer_goes_on_to_strategies(tmp_path):
    printed = CliRunner().invoke(app, ["assessments", str(EXAMPLE), "--draws", "100", "--json"])
    assert printed.exit_code == 0, printed.output
    (tmp_path / "stock.json").write_text(printed.stdout, "utf-8")
    options = ["--t-end", "20", "--strategies", "name=high,parameters.C=5000", "--json"]
    printed = CliRunner().invoke(app, ["strategies", str(tmp_path / "stock.json"), *options])
    answer = fishdyn.StrategiesResult.model_validate_json(printed.stdout)
    assert answer.floor == {"b_bmsy": 0.5} and answer.strategies[0].collapse_probability == 1
