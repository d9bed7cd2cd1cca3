import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayespred as bp
from tests.problems.correlated.dense import AT, CASES

pytestmark = [pytest.mark.compiles, pytest.mark.xdist_group("pymc")]
CASE, TARGET = CASES["groups"], bp.Next(at=AT[:1])


def assert_agrees(fit):
    ends = CASE.problem().fit().predict(TARGET).interval(0.8)
    # The cdf varies by about 0.08 between draws, of which 250 or more are effective.
    np.testing.assert_allclose(fit.predict(TARGET).cdf(ends), [0.1, 0.9], atol=0.02)


@pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")
def test_plain_sampling_and_the_backend_agree_with_quadrature():
    problem = CASE.problem()
    with problem.to_pymc() as model:
        trace = pm.sample(400, tune=300, chains=2, cores=1, random_seed=0, progressbar=False)
        copies = pm.sample_posterior_predictive(trace, random_seed=0, progressbar=False)
    assert [v.name for v in model.free_RVs] == ["Intercept", "x", "sigma", "group_ratio"]
    assert copies.posterior_predictive["observed"].shape == (2, 400, CASE.y.size)
    assert_agrees(bp.from_draws(problem, trace))
    assert_agrees(problem.fit(backend="pymc", draws=250, chains=2))


def test_the_density_and_the_prior_predictive():
    prior = {"Intercept": stats.norm(5, 1), "x": 0, "sigma": 2, "group_sd": stats.uniform(2.9, 0.2)}
    with CASE.problem().to_pymc(prior) as model:
        values = pm.sample_prior_predictive(500, random_seed=0).prior_predictive["observed"]
    assert float(values[0, :, 0].var()) == pytest.approx(1 + 4 + 9, rel=4 * np.sqrt(2 / 500))
    held = pm.do(model, {"Intercept": 1.0, "group_sd": 3.0})
    expected = stats.multivariate_normal(np.ones(CASE.y.size), 4 * CASE.old({"group_ratio": 1.5}))
    assert held.compile_logp()({}) == pytest.approx(expected.logpdf(CASE.y))
    with CASE.problem().to_pymc(), pytest.raises(bp.DataError, match="cannot be sampled"):
        pm.sample_prior_predictive(2)
