"""Tests of the likelihood's assumption that an index's log errors are independent and normal.

They are written out because importing scipy.stats would add 40 MB to every worker.

Sources: Ljung and Box 1978, "On a measure of lack of fit in time series models", Biometrika 65,
297-303. Royston 1993, "A pocket-calculator algorithm for the Shapiro-Francia test for
non-normality: an application to medicine", Statistics in Medicine 12, 181-184. Wald and Wolfowitz
1940, "On a test whether two samples are from the same population", Annals of Mathematical
Statistics 11, 147-162.
"""

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri, stdtr

from fishdyn.numerics.kernels import Array


def ljung_box(residuals: Array) -> float:
    """The p-value of the Ljung-Box test for autocorrelation, at a lag of one observation.

    The n residuals must have a mean of zero. With their autocorrelation r at that lag,
    Q = n (n + 2) r^2 / (n - 1) is compared with chi-squared on one degree of freedom.
    """
    count = len(residuals)
    correlation = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    return float(chdtrc(1, count * (count + 2) / (count - 1) * correlation**2))


def shapiro_francia(residuals: Array) -> float:
    """The p-value of the Shapiro-Francia test for normality.

    W' is the squared correlation between the sorted residuals and the normal quantiles at
    (i - 3/8) / (n + 1/4). Royston (1993) takes log(1 - W') to be normal, with the mean and the
    standard deviation that are computed here from n.
    """
    count = len(residuals)
    scores = ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25))
    statistic = np.log(1 - np.corrcoef(np.sort(residuals), scores)[0, 1] ** 2)
    log_count = np.log(count)
    mean = -1.2725 + 1.0521 * (np.log(log_count) - log_count)
    deviation = 1.0308 - 0.26758 * (np.log(log_count) + 2 / log_count)
    return float(ndtr((mean - statistic) / deviation))


def t_test(residuals: Array) -> float:
    """The two-sided p-value of Student's test that the residuals have a mean of zero."""
    count = len(residuals)
    statistic = residuals.mean() * np.sqrt(count) / residuals.std(ddof=1)
    return float(2 * stdtr(count - 1, -abs(statistic)))


def runs_test(residuals: Array) -> float:
    """The p-value of the Wald-Wolfowitz test for too few runs of residuals with the same sign.

    With a positive ones and b others among n, the number of runs is taken to be normal, with the
    mean m = 1 + 2 a b / n and the variance (m - 1) (m - 2) / (n - 1). If all have one sign, the
    p-value is the chance of that.
    """
    signs, count = residuals > 0, len(residuals)
    mean = 1 + 2 * signs.sum() * (~signs).sum() / count
    if mean <= 2:
        return float(2.0 ** (1 - count))
    runs = 1 + (signs[1:] != signs[:-1]).sum()
    return float(ndtr((runs - mean) / np.sqrt((mean - 1) * (mean - 2) / (count - 1))))
