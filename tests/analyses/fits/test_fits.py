"""Against simulated stocks, and a likelihood written with scipy."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize, minimize_scalar

import fishdyn
from fishdyn.assessment.residual_tests import ljung_box, shapiro_francia
from tests.support.building import codes, model, season

SHARES = np.interp(range(30), [0, 12, 16, 20, 29], [0.03, 0.3, 0.3, 0.1, 0.14])
NOISE = np.random.default_rng(5).lognormal(0, 0.1, 30)


def schaefer(b):
    return 0.4 * b * (1 - b / 1000)


def simulated(growth=schaefer, start=1000, noise=NOISE, step=1.0, lag=0.0, shares=SHARES):
    biomass, catches, index = start, [], []
    for share in shares:
        catches.append(share * biomass * step)
        run = solve_ivp(
            lambda _, b: growth(b) - catches[-1] / step,
            (0, step),
            [biomass],
            t_eval=[lag, step],
            rtol=1e-12,
        )
        index.append(0.01 * run.y[0, 0])
        biomass = run.y[0, 1]
    times = 1990 + step * np.arange(len(shares))
    values = (np.array(index) * noise).tolist()
    indices = [{"name": "cpue", "time": (times + lag).tolist(), "values": values}]
    return {"time": times.tolist(), "catch": catches, "indices": indices}


DATA = simulated()


def fit(data=DATA, specification="schaefer", **fields):
    specification = {"id": specification} if isinstance(specification, str) else specification
    return fishdyn.fits({"model": specification, "data": data, "draws": 0, **fields})


def values(answer):
    return {name: each.value for name, each in answer.estimates.items()}


def path(r, k, catches=DATA["catch"]):
    stocks = [k]
    for catch in catches:
        stocks.append(max(stocks[-1] * (1 + r * (1 - stocks[-1] / k)) - catch, 1e-9))
    return np.array(stocks)


def nll(r, k, count=30):
    gaps = np.log(DATA["indices"][0]["values"] / path(r, k)[:-1])[:count]
    return -stats.norm.logpdf(gaps, gaps.mean(), gaps.std()).sum()


def lowest(function):
    options = {"xatol": 1e-10, "fatol": 1e-12}
    found = minimize(
        lambda u: function(*np.exp(u)), np.log([0.4, 1100]), method="Nelder-Mead", options=options
    )
    return np.exp(found.x), found.fun


@pytest.mark.parametrize(
    ("name", "growth", "truth", "most"),
    [
        ("schaefer", schaefer, {"r": 0.4, "K": 1000}, 100),
        ("fox", lambda b: 0.25 * b * np.log(1000 / b), {"r": 0.25, "K": 1000}, 250 / math.e),
        (
            "pella-tomlinson",
            lambda b: 0.35 * b * (1 - (b / 1000) ** 2),
            {"r": 0.7, "K": 1000, "p": 2},
            700 / 3**1.5,
        ),
    ],
)
def test_exact_data_give_back_the_truth(name, growth, truth, most):
    answer = fit(simulated(growth, 600, noise=1, lag=0.6), name, estimate_depletion=True)
    assert values(answer) == pytest.approx(truth | {"depletion": 0.6}, rel=1e-5)
    assert [answer.msy.value, answer.indices[0].q] == pytest.approx([most, 0.01], rel=1e-5)


def test_monthly_catches_give_yearly_rates():
    data = simulated(noise=1, step=1 / 12, shares=np.repeat(SHARES, 12))
    assert values(fit(data)) == pytest.approx({"r": 0.4, "K": 1000}, rel=1e-5)


def test_the_fit_its_profiles_and_its_peels_agree_with_scipy():
    answer, ((r, k), best) = fit(dynamics="discrete"), lowest(nll)
    assert values(answer) == pytest.approx({"r": r, "K": k}, rel=1e-6)
    assert (answer.nll, answer.reliable) == (pytest.approx(best, abs=1e-8), True)
    stocks = path(r, k)
    assert answer.history.b_bmsy == pytest.approx(2 * stocks / k, rel=1e-5)
    assert answer.history.f_fmsy == pytest.approx(DATA["catch"] / stocks[:-1] * 2 / r, rel=1e-5)
    assert answer.model.initial == pytest.approx({"B": stocks[-1]}, rel=1e-5)

    def size_for(ratio, wanted, rate):
        return brentq(lambda size: ratio(rate, size) - wanted, 100, 1e5)

    def status(rate, size):
        return 2 * path(rate, size)[-1] / size

    def pressure(rate, size):
        return DATA["catch"][-1] / path(rate, size)[-2] * 2 / rate

    for estimate, quantity in [
        (answer.estimates["K"], lambda rate, size: size),
        (answer.msy, lambda rate, size: rate * size / 4),
        (answer.b_bmsy, status),
        (answer.f_fmsy, pressure),
    ]:
        assert estimate.low < estimate.value < estimate.high
        for end in (estimate.low, estimate.high):
            profile = minimize_scalar(
                lambda rate, q=quantity, e=end: nll(rate, size_for(q, e, rate)),
                bracket=(0.99 * r, 1.01 * r),
            )
            assert profile.fun - best == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=5e-3)
    peels = [path(*lowest(lambda r, k, n=n: nll(r, k, n))[0])[n] / stocks[n] for n in range(25, 30)]
    assert answer.mohns_rho == pytest.approx(np.mean(peels) - 1, abs=2e-4)


def test_priors_bounds_and_fixed_values():
    prior = {"r": {"median": 0.25, "sigma": 0.1}}
    (r, k), _ = lowest(lambda r, k: nll(r, k) + (math.log(r / 0.25) / 0.1) ** 2 / 2)
    answer = fit(dynamics="discrete", priors=prior)
    assert values(answer) == pytest.approx({"r": r, "K": k}, rel=1e-5)
    assert answer.nll == pytest.approx(nll(r, k), abs=1e-4)
    size = minimize_scalar(lambda k: nll(0.3, k), bracket=(1200, 1300)).x
    assert values(fit(dynamics="discrete", fixed={"r": 0.3})) == pytest.approx(
        {"K": size}, rel=1e-6
    )
    for low in (0, 0.1):
        held = fit(dynamics="discrete", bounds={"r": [low, 0.3]})
        assert values(held) == pytest.approx({"r": 0.3, "K": size}, rel=1e-6)
        assert (held.reliable, held.estimates["r"].high) == (False, pytest.approx(0.3))


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_units_change_nothing(factor):
    first, other = fit(), fit(DATA | {"catch": [factor * each for each in DATA["catch"]]})
    scaled = {key: factor * value for key, value in vars(first.msy).items()}
    assert vars(other.msy) == pytest.approx(scaled, rel=1e-6)
    assert [each.passed for each in other.checks] == [each.passed for each in first.checks]


def test_own_equations_with_two_stages_and_an_index_of_each():
    def rates(_, y, catch):
        return [1.5 * y[1] / (1 + y[1] / 4e5) - y[0], 0.5 * y[0] - 0.25 * y[1] - catch]

    states, catches = [[4e5, 8e5]], []
    for share in SHARES:
        catches.append(0.7 * share * states[-1][1])
        states.append(solve_ivp(rates, (0, 1), states[-1], args=catches[-1:], rtol=1e-12).y[:, -1])
    indices = [
        {"name": name, "time": DATA["time"], "values": column[:-1].tolist()}
        for name, column in zip(("young", "old"), np.transpose(states), strict=True)
    ]
    equations = {"J": "a*A/(1 + A/b) - J", "A": "J/2 - m*A - Y"}
    answer = fit(
        {"time": DATA["time"], "catch": catches, "indices": indices},
        model(equations, {"a": 1, "b": 1, "m": 0.25, "Y": 0}),
        estimate=["a", "b"],
        observes={"young": "J", "old": "A"},
    )
    assert values(answer) == pytest.approx({"a": 1.5, "b": 4e5}, rel=1e-5)
    most = 4e5 * (math.sqrt(0.75) - 0.5) ** 2
    assert answer.msy.value == pytest.approx(most, rel=1e-5)
    points = fishdyn.reference_points({"model": answer.model, "control": "Y"})
    assert points.msy.total_yield == pytest.approx(most, rel=1e-5)


def test_an_allee_stock_starts_from_its_upper_steady_state():
    data = simulated(lambda b: 0.08 * b * (b / 50 - 1) * (1 - b / 1000), noise=1)
    specification = model("r*x*(x/50 - 1)*(1 - x/K) - C", {"r": 0.3, "K": 5000, "C": 0})
    answer = fit(data, specification, estimate=["r", "K"])
    assert values(answer) == pytest.approx({"r": 0.08, "K": 1000}, rel=1e-5)


def test_the_samples_spread_as_the_profile_says_and_other_routes_take_them():
    answer = fit(draws=1000)
    yields = np.multiply(answer.samples["r"], answer.samples["K"]) / 4
    width = answer.msy.high - answer.msy.low
    ends = [answer.msy.low, answer.msy.high]
    assert np.quantile(yields, [0.025, 0.975]) == pytest.approx(ends, abs=0.15 * width)
    threshold = fishdyn.thresholds({"model": answer.model, "parameter": "C"}).threshold
    assert threshold.value == pytest.approx(answer.msy.value, rel=1e-9)
    strategy = {"name": "at the estimate", "parameters": {"C": answer.msy.value}}
    request = {"model": answer.model, "samples": answer.samples, "strategies": [strategy]}
    risk = fishdyn.strategies(request | {"t_end": 1e5}).strategies[0].collapse_probability
    assert risk == pytest.approx((yields < answer.msy.value).mean(), abs=0.002)


def test_an_index_with_no_signal_is_not_reliable_and_says_so_first():
    index = DATA["indices"][0] | {"values": NOISE.tolist()}
    answer = fit(DATA | {"indices": [index]}, draws=50)
    assert (answer.reliable, answer.msy.high) == (False, None)
    assert answer.summary.startswith("Not reliable")
    assert "Try" in answer.summary


@pytest.mark.parametrize(
    ("noise", "failed"),
    [
        (np.exp(0.1 * np.sin(np.arange(30) / 1.5)), "autocorrelation"),
        (NOISE * (1 + 2 * (np.arange(30) == 9)), "normality"),
    ],
)
def test_residuals_are_checked(noise, failed):
    answer = fit(simulated(noise=noise))
    assert failed in [each.name for each in answer.checks if not each.passed]
    assert ("check_failed" in codes(answer), "Take care" in answer.summary) == (True, True)


@pytest.mark.parametrize("test", [ljung_box, shapiro_francia])
def test_a_test_of_residuals_rejects_about_one_in_twenty_good_ones(test):
    rows = np.random.default_rng(0).normal(size=(2000, 40))
    assert np.mean([test(row - row.mean()) < 0.05 for row in rows]) == pytest.approx(0.05, abs=0.02)


def without(*rows):
    return DATA | {key: np.delete(DATA[key], rows).tolist() for key in ("time", "catch")}


@pytest.mark.parametrize(
    ("data", "fields", "pointer", "words"),
    [
        (without(3, 4, 9), {}, "/data/catch", "1993, 1994, 1999"),
        (DATA | {"catch": [1.0, None, *DATA["catch"][2:]]}, {}, "/data/catch", "1991"),
        (DATA | {"catch": None}, {}, "/data/catch", "no catch"),
        (DATA | {"indices": []}, {}, "/data/indices", "needs an index"),
        (DATA, {"fixed": {"K": 50}}, "/data/catch", "lasts"),
        (DATA, {"fixed": {"k": 50}}, "/fixed/k", "Did you mean 'K'"),
        (
            DATA,
            {"priors": {"depletion": {"median": 1, "sigma": 1}}},
            "/priors/depletion",
            "estimated",
        ),
        (DATA, {"catch_parameter": "F"}, "/catch_parameter", "the catch itself"),
        (DATA, {"model": {"id": "allee"}}, "/catch_parameter", "effort"),
        (DATA, {"model": model("r*x - C", {"r": 1, "C": 0})}, "/estimate", "has r"),
        (
            DATA,
            {"model": model("r*x - C", {"r": 1, "C": 0}), "estimate": ["r"]},
            "/model",
            "steady",
        ),
        (
            DATA,
            {"model": {"id": "fox", "schedules": {"F": season(0, 6)}}},
            "/model",
            "vary in time",
        ),
    ],
)
def test_a_fault_is_named(data, fields, pointer, words):
    with pytest.raises(fishdyn.InvalidInputError) as caught:
        fit(data, **fields)
    assert caught.value.errors[0].pointer == pointer
    assert words in caught.value.detail


@pytest.mark.parametrize("median", [0.4, 0.15])
def test_the_samples_keep_the_doubt_that_only_a_prior_limits(median):
    answer = fit(
        simulated(noise=NOISE[:10], shares=SHARES[:10]),
        priors={"r": {"median": median, "sigma": 0.3}},
        draws=2000,
    )
    growth = answer.estimates["r"]
    expected = [growth.low, growth.value, growth.high]
    assert np.quantile(answer.samples["r"], [0.025, 0.5, 0.975]) == pytest.approx(expected, rel=0.1)


def test_a_closed_fishery_and_generous_bounds_change_nothing():
    answer = fit(DATA | {"catch": [*DATA["catch"][:-1], 0]}, bounds={"K": [0, 1e12]})
    assert values(answer) == pytest.approx(values(fit()), rel=1e-5)
    assert (answer.reliable, answer.f_fmsy.high, "interval_cut" in codes(answer)) == (
        True,
        0,
        False,
    )


def test_an_interval_that_a_bound_cuts_is_said_to_be():
    growth = fit().estimates["r"]
    answer = fit(bounds={"r": [(growth.low + growth.value) / 2, 1]})
    assert "interval_cut" in codes(answer)
    assert "`bounds`" in answer.summary


def in_parts(data, years, count):
    """The same catches, with each of the last `years` divided into `count` equal periods."""
    kept = len(data["time"]) - years
    parts = [
        (t + k / count, c / count)
        for t, c in zip(data["time"], data["catch"], strict=True)
        for k in range(count)
    ]
    times, catches = zip(*parts[kept * count :], strict=True)
    return data | {
        "time": [*data["time"][:kept], *times],
        "catch": [*data["catch"][:kept], *catches],
    }


@pytest.mark.parametrize(("years", "count"), [(1, 2), (2, 4), (15, 4), (3, 12)])
def test_yearly_catches_and_then_shorter_ones_give_the_same_stock(years, count):
    whole, parted = fit(), fit(in_parts(DATA, years, count))
    assert parted.history.time[-1] == pytest.approx(2020)
    assert parted.b_bmsy.value == pytest.approx(whole.b_bmsy.value, rel=1e-5)


def test_a_stated_end_sets_the_last_period():
    half = DATA | {"catch": [*DATA["catch"][:-1], DATA["catch"][-1] / 2]}
    answer, whole = fit(half | {"end": [*DATA["time"][1:], 2019.5]}), fit()
    assert answer.history.time[-1] == 2019.5
    assert answer.msy.value == pytest.approx(whole.msy.value, rel=1e-5)


@pytest.mark.parametrize(
    ("first_end", "words"), [(1990.5, "no catch for 1990.5"), (1992, "next has"), (1990, "after")]
)
def test_stated_ends_must_meet_the_next_start(first_end, words):
    with pytest.raises(fishdyn.InvalidInputError, match=words):
        fit(DATA | {"end": [first_end, *DATA["time"][2:], 2020]})


def test_a_missing_quarter_after_yearly_catches_is_a_gap():
    data = in_parts(DATA, 2, 4)
    del data["time"][-3], data["catch"][-3]
    with pytest.raises(fishdyn.InvalidInputError, match=r"no catch for 2019\.25"):
        fit(data)


def test_a_fit_says_that_it_does_not_use_standard_errors():
    index = DATA["indices"][0] | {"se": [None, *np.linspace(0.1, 0.9, 29).tolist()]}
    answer = fit(DATA | {"indices": [index]})
    assert "se_not_used" in codes(answer)
    assert answer.estimates == fit().estimates
