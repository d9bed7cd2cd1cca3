import numpy as np
import pytest
from scipy import signal, stats

import bayespred as bp


def series_from(errors):
    return signal.lfilter([1], [1, -0.6], errors)


def test_residuals_recover_skewed_errors():
    y = series_from(np.random.default_rng(1).exponential(size=3000) - 1)
    ahead = bp.Autoregression(y).fit("residual", draws=1000).predict()
    reached = stats.expon.cdf(np.array(ahead.interval(0.8)) - 0.6 * y[-1] + 1)
    # 1,000 draws and 3,000 residuals give a standard error of 0.011; the fitted mean adds 0.015 below.
    assert (np.abs(reached - [0.1, 0.9]) < [0.06, 0.035]).all()
    assert ahead.ppf(0.01) > 0.6 * y[-1] - 1.2


def test_blocks_keep_dependence_that_the_order_misses():
    y = signal.lfilter([1, 0, 0.9], [1], np.random.default_rng(2).normal(size=600))
    problem = bp.Autoregression(y)
    e = problem.residuals()
    phi = problem.fit("block", block_length=25, draws=2000).draws().params["phi1"]
    plain = problem.fit("residual", draws=2000).draws().params["phi1"]
    # Bartlett: n var r₁ = 1 + 2ρ₂ + 2ρ₂² for this series, and 1 for independent errors.
    rho = e[2:] @ e[:-2] / (e @ e)
    assert phi.var() * 600 == pytest.approx(1 + 2 * rho + 2 * rho**2, rel=0.3)
    assert plain.var() * 600 == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize("method", ["residual", "block"])
def test_steps_ahead_match_the_normal_forecast_on_a_long_normal_series(method):
    problem = bp.Autoregression(series_from(np.random.default_rng(3).normal(size=1500)))
    ends = problem.fit(method, draws=2000).predict(bp.Ahead(4)).interval(0.8)
    reached = problem.fit("plugin").predict(bp.Ahead(4)).cdf(ends)
    np.testing.assert_allclose(reached, [0.1, 0.9], atol=0.035)


def test_a_tail_beyond_the_residuals_is_warned_about():
    problem = bp.Autoregression(series_from(np.random.default_rng(4).normal(size=20)))
    with pytest.warns(bp.BayespredWarning, match="20 residuals"):
        problem.fit("residual", draws=2000).predict().interval(0.95)
