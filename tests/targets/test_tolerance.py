"""Tolerance limits against formulas and one-dimensional integrals."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import bayespred as bp

VALUES = np.array([19.7, 39.2, 7.8, 12.8, 10.2, 7.2, 16.1, 5.7])
LINE = {"x": np.arange(1.0, 9), "y": np.array([2.1, 3.9, 6.2, 7.8, 10.1, 12.0, 14.4, 15.7])}


def one_sided_factor(leverage, freedom, content, level):
    root = np.sqrt(leverage)
    return root * stats.nct.ppf(level, freedom, stats.norm.ppf(content) / root)


def two_sided_confidence(factor, leverage, freedom, content):
    def given(z):
        square = stats.ncx2.ppf(content, 1, leverage * z * z)
        return 2 * stats.norm.pdf(z) * special.chdtrc(freedom, freedom * square / factor**2)

    return integrate.quad(given, 0, 8)[0]


def test_the_lognormal_limit_of_the_noncentral_t():
    limit = bp.Sample(VALUES, "lognormal").fit().tolerance(0.95, 0.95, "upper").upper
    assert limit == pytest.approx(90.9247, abs=5e-5)


@pytest.mark.parametrize(("backend", "error"), [("exact", 1e-8), ("quadrature", 2e-5)])
@pytest.mark.parametrize(
    ("n", "content", "level"), [(8, 0.95, 0.95), (3, 0.9, 0.99), (8, 0.3, 0.6)]
)
def test_normal_factors(backend, error, n, content, level):
    logs = np.log(VALUES[:n])
    limits = bp.Sample(VALUES[:n], "lognormal").fit(backend=backend).predict(bp.Tolerance(content))
    ends = [limits.lower(level), limits.upper(level), *limits.interval(level)]
    below, above, *both = (np.log(ends) - logs.mean()) / logs.std(ddof=1)
    expected = one_sided_factor(1 / n, n - 1, content, level)
    assert [-below, above] == pytest.approx([expected] * 2, rel=error)
    assert two_sided_confidence(np.ptp(both) / 2, 1 / n, n - 1, content) == pytest.approx(
        level, abs=error
    )


@pytest.mark.parametrize(("backend", "error"), [("exact", 1e-8), ("quadrature", 1e-4)])
def test_regression_factors(backend, error):
    x, y, at = LINE["x"], LINE["y"], 7.5
    line = np.polyfit(x, y, 1)
    s = np.sqrt(np.sum((y - np.polyval(line, x)) ** 2) / 6)
    leverage = 1 / 8 + (at - x.mean()) ** 2 / (8 * x.var())
    fit = bp.Regression("y ~ x", LINE, "normal").fit(backend=backend)
    limits = fit.predict(bp.Tolerance(0.95, at={"x": at}))
    assert (limits.upper(0.95) - np.polyval(line, at)) / s == pytest.approx(
        one_sided_factor(leverage, 6, 0.95, 0.95), rel=error
    )
    factor = np.ptp(limits.interval(0.95)) / (2 * s)
    assert two_sided_confidence(factor, leverage, 6, 0.95) == pytest.approx(0.95, abs=error)


def test_a_weibull_limit_matches_the_conditional_integral():
    # Given the shape b, the sum of (value/scale)^b is Gamma(n), which leaves one integral.
    scaled = VALUES / stats.gmean(VALUES)

    def integral(given):
        return integrate.quad(lambda b: b**6 / np.sum(scaled**b) ** 8 * given(b), 0, 30, epsabs=0)[
            0
        ]

    def confidence(limit):
        held = integral(
            lambda b: special.gammaincc(8, -np.log(0.05) * np.sum((scaled / limit) ** b))
        )
        return held / integral(lambda b: 1)

    expected = stats.gmean(VALUES) * optimize.brentq(lambda t: confidence(t) - 0.95, 1, 100)
    limit = bp.Sample(VALUES, "weibull").fit().tolerance(0.95, 0.95, "upper").upper
    assert limit == pytest.approx(expected, rel=1e-5)


def test_one_parameter_families():
    exponential = bp.Sample(VALUES, "exponential").fit().tolerance(0.9, 0.95, "lower").lower
    assert exponential == pytest.approx(
        -np.log(0.9) * VALUES.sum() / stats.gamma.ppf(0.95, 8), rel=1e-5
    )
    uniform = bp.Sample(VALUES, "uniform").fit().tolerance(0.9, 0.95, "lower").lower
    assert uniform == pytest.approx(0.1 * VALUES.max() * 0.95 ** (-1 / 8), rel=1e-5)
