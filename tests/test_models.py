"""The plain-PyMC scripts in models/ agree with the library, or with brute force."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from tests.public_data import ROOT

pytestmark = pytest.mark.slow


def script(name):
    return SimpleNamespace(**runpy.run_path(str(ROOT / "models" / f"{name}.py")))


@np.errstate(divide="ignore")
def assert_same(model, cdf):
    """At three of its quantiles, the script's cdf is within four of its own standard errors."""
    predictive = model.predict()
    y = predictive.ppf([0.05, 0.5, 0.95])
    assert (np.abs(predictive.cdf(y) - cdf(y)) < 4 * predictive._cdf_error(y)).all()


def test_weibull():
    m = script("weibull_censored")
    assert_same(
        m,
        bp.Sample(m.hours, "weibull", failed=m.failed).fit(prior="modified_jeffreys").predict().cdf,
    )


def test_binomial():
    assert_same(script("binomial_jeffreys"), stats.betabinom(500, 20.5, 980.5).cdf)


def test_poisson():
    assert_same(script("poisson_jeffreys"), stats.nbinom(24.5, 5 / 9).cdf)


def test_gamma_frailty():
    m = script("gamma_frailty")
    fit = bp.Recurrent.from_counts(m.events, m.exposure).fit()
    assert_same(m, fit.predict(bp.Events(m.horizon, units=[m.unit])).cdf)


def test_power_law_frailty():
    m = script("power_law_frailty")
    units, times = np.r_[m.owner, np.arange(30)], np.r_[m.ages, m.watched]
    problem = bp.Recurrent(units, times, np.arange(units.size) < m.owner.size, rate="power")
    fit = problem.fit(prior={"beta": stats.lognorm(1)})
    assert_same(m, fit.predict(bp.Events(m.horizon, units=[m.unit])).cdf)


def test_accelerated_life():
    m = script("accelerated_life")
    data = {"hours": m.hours, "celsius": m.celsius, "failed": m.failed}
    fit = bp.Regression("hours ~ arrhenius(celsius)", data, "lognormal", failed="failed").fit(
        prior="modified_jeffreys"
    )
    with pytest.warns(bp.BayespredWarning, match="extrapolation"):
        life = fit.predict(bp.Next(at={"celsius": m.in_use}))
    assert_same(m, life.cdf)


def test_random_effects_against_a_grid():
    m = script("random_effects")
    tau, sigma = np.meshgrid(np.linspace(0.01, 40, 2000), np.geomspace(0.3, 3, 100))
    spread, means = tau**2 + sigma**2 / m.each, m.values.mean(axis=1)
    # The grand mean is integrated out under its flat prior.
    logs = -(m.batches - 1) / 2 * np.log(spread) - m.batches * means.var() / (2 * spread)
    logs -= m.batches * (m.each - 1) * np.log(sigma) + m.each * m.values.var(axis=1).sum() / (
        2 * sigma**2
    )
    new = stats.norm(means.mean(), np.sqrt(tau**2 + sigma**2 + spread / m.batches))
    assert_same(m, lambda y: [np.average(new.cdf(one), weights=np.exp(logs)) for one in y])


def test_limited_population():
    m = script("limited_population")
    prior = {
        "share": stats.beta(1, 9),
        "shape": stats.lognorm(0.5),
        "scale": stats.lognorm(0.5, scale=30),
    }
    assert_same(m, m.data.fit(prior=prior).predict(bp.Failures(50, at_risk={0: 2000})).cdf)


def test_lots():
    m = script("lots")
    prior = {
        "mu": stats.norm(4, 1),
        "sigma": stats.lognorm(0.5, scale=np.exp(-0.5)),
        "lot_sd": stats.halfnorm(scale=0.5),
    }
    assert_same(m, m.data.fit(prior=prior).predict().cdf)
