"""The weights of guided paths, and the residuals, against closed forms and a grid."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, norm, ttest_1samp

from fishdyn import AssessmentsRequest
from fishdyn.analyses.assessments.study import Study
from fishdyn.assessment.residual_tests import runs_test, t_test
from fishdyn.assessment.state_space.residuals import one_step_residuals

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

YEARS = 12
SLOPES = np.array([[0.6, 0.2], [0.3, 0.4]])
TIMES = {"x": [0, 1, 2.25, 2.75, 5, 6.5, 11, 12], "y": [3, 4.5, 5, 9.9]}
LOGS = np.random.default_rng(1).normal(0, 0.3, 12)
ERRORS = [0.1, None, 0.3, 0, 0.2, 0.05, None, 0.4]
SIGMA_PROCESS, SIGMAS, OFFSETS, DEPLETION = 0.2, np.array([0.1, 0.25]), np.array([0.3, -0.1]), 0.7


def linear_model():
    """Two states whose logarithms step linearly, under a catch too small to matter."""
    indices = [
        {"name": "x", "time": TIMES["x"], "values": np.exp(LOGS[:8]).tolist(), "se": ERRORS},
        {"name": "y", "time": TIMES["y"], "values": np.exp(LOGS[8:]).tolist()},
    ]
    equations = {"X": "K*(X/K)^0.6*(Y/50)^0.2 - C", "Y": "50*(X/K)^0.3*(Y/50)^0.4"}
    request = AssessmentsRequest(
        model={"kind": "map", "equations": equations, "parameters": {"K": 900, "C": 0}},
        estimate=["K"],
        observes={"x": "X", "y": "Y"},
        depletion=DEPLETION,
        priors={
            "K": {"median": 1000, "sigma": 1},
            "sigma_process": {"median": SIGMA_PROCESS, "sigma": 1},
            "sigma_index": {"median": 1, "sigma": 1},
        },
        data={"time": list(range(YEARS)), "catch": [1e-12] * YEARS, "indices": indices},
    )
    return Study(request).model, np.array([0, 0, *np.log(SIGMAS), *OFFSETS])


def joint_normal():
    """The errors of the linear model's observations, their covariance, and their times."""
    powers = [np.linalg.matrix_power(SLOPES, k) for k in range(YEARS + 1)]
    nodes = range(YEARS + 1)
    spread = np.block([[powers[i - j] * (i >= j) for j in nodes] for i in nodes])
    times, owners = np.concatenate(list(TIMES.values())), np.repeat([0, 1], [8, 4])
    seen = np.zeros((12, YEARS + 1, 2))
    for k, (time, state) in enumerate(zip(times, owners, strict=True)):
        seen[k, :, state] = np.maximum(1 - abs(np.array(nodes) - time), 0)
    effects = seen.reshape(12, -1) @ spread
    own = SIGMAS[owners] ** 2 + np.array([(se or 0) ** 2 for se in ERRORS] + [0] * 4)
    centred = LOGS - np.array([LOGS[:8].mean(), LOGS[8:].mean()])[owners]
    errors = centred - OFFSETS[owners] - effects[:, 0] * np.log(DEPLETION)
    return errors, SIGMA_PROCESS**2 * effects @ effects.T + np.diag(own), times


def test_every_weight_of_a_linear_model_is_its_likelihood():
    model, point = linear_model()
    points = np.tile(point, (21, 1))
    _, log_densities = model.weigh(points, np.random.default_rng(0))
    errors, covariance, _ = joint_normal()
    exact = multivariate_normal(cov=covariance).logpdf(errors) + len(errors) / 2 * np.log(2 * np.pi)
    assert log_densities - model.log_prior(points) == pytest.approx([exact] * 21, abs=1e-8)


def test_one_step_residuals_are_the_whitened_errors():
    model, point = linear_model()
    posterior = SimpleNamespace(points=point[None], paths=np.full((1, YEARS + 1, 2), -0.2))
    errors, covariance, times = joint_normal()
    order = np.argsort(times, kind="stable")
    whitened = np.linalg.solve(np.linalg.cholesky(covariance[order][:, order]), errors[order])
    assert one_step_residuals(model, posterior)[order] == pytest.approx(whitened, abs=1e-8)


def test_the_mean_weight_of_a_heavily_fished_stock_is_that_of_a_grid_filter():
    """The periods are of two lengths, and the first three have no index."""
    starts, spans = [2000, 2001, 2002, 2003, 2004, 2004.5, 2005], [1, 1, 1, 1, 0.5, 0.5, 1]
    catches, values = [200, 250, 250, 180, 60, 50, 90], np.array([0.5, 0.4, 0.3, 0.33])
    medians = {"r": 0.5, "K": 1000, "sigma_process": 0.15, "sigma_index": 0.2}
    index = {"name": "cpue", "time": starts[3:], "values": values.tolist()}
    ends = np.add(starts, spans).tolist()
    request = AssessmentsRequest(
        data={"time": starts, "end": ends, "catch": catches, "indices": [index]},
        depletion=1.0,
        priors={name: {"median": median, "sigma": 1} for name, median in medians.items()},
    )
    point = [0, 0, 0, 0, -np.log(values).mean()]  # q K = 1.
    _, logs = Study(request).model.weigh(np.tile(point, (20_000, 1)), np.random.default_rng(0))

    grid, width = np.linspace(-8, 1.5, 1200, retstep=True)
    share, mass = np.exp(grid), norm.pdf(grid, 0, 0.15) * width
    for period, (catch, span) in enumerate(zip(catches, spans, strict=True)):
        if period >= 3:
            mass *= norm.pdf(np.log(values[period - 3]), grid, 0.2) * np.sqrt(2 * np.pi)
        after = np.maximum(share + span * 0.5 * share * (1 - share) - catch / 1000, 1e-3)
        mass = norm.pdf(grid[:, None], np.log(after), 0.15 * np.sqrt(span)) @ mass * width
    assert logsumexp(logs) - np.log(len(logs)) == pytest.approx(np.log(mass.sum()), abs=0.01)


def test_the_tests_of_residuals_match_their_formulas():
    residuals = np.array([1.0, 2, 0.5, 1, 3, -1, -2, -0.5, -1, -0.2])
    assert runs_test(residuals) == pytest.approx(norm.cdf((2 - 6) / np.sqrt(20 / 9)))
    assert runs_test(abs(residuals)) == 2 / 2**10
    assert t_test(residuals) == pytest.approx(ttest_1samp(residuals, 0).pvalue)
