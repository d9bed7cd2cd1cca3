import numpy as np
import pytest
from scipy import optimize, stats

import bayespred as bp


@pytest.mark.parametrize("x", [0, 3, 20])
def test_binomial_matches_integration_of_the_mid_p_function(x):
    edges = np.linspace(0, 1, 20_001)
    mid_p = stats.binom.sf(x, 20, edges) + stats.binom.pmf(x, 20, edges) / 2
    mass, p = np.diff(np.r_[0, mid_p, 1]), np.r_[0, (edges[1:] + edges[:-1]) / 2, 1]
    y, fit = np.arange(11), bp.Binomial(x, 20).fit("confidence")
    expected = stats.binom.cdf(y[:, None], 10, p) @ mass
    np.testing.assert_allclose(fit.predict(bp.Count(10)).cdf(y), expected, atol=1e-6)
    ends = np.interp([0.05, 0.95], mid_p, edges)
    np.testing.assert_allclose(fit.credible("p", 0.9), ends, atol=3e-4)


def test_poisson_is_the_mean_of_two_negative_binomials():
    y = np.arange(30)
    expected = (stats.nbinom.cdf(y, 7, 5 / 9) + stats.nbinom.cdf(y, 8, 5 / 9)) / 2
    np.testing.assert_allclose(
        bp.Poisson(7, 5).fit("confidence").predict(bp.Count(4)).cdf(y), expected
    )


def test_a_complete_exponential_sample_gives_the_f_pivot():
    life = bp.Sample([1.0, 2, 3, 6], "exponential").fit("confidence").predict()
    assert life.upper(0.9) == pytest.approx(3 * stats.f.ppf(0.9, 2, 8))
    assert life.guarantee == "exact"


def test_time_censoring_gives_the_likelihood_ratio_interval():
    data = bp.Sample([1.0, 2, 3, 9, 9], "exponential", failed=[1, 1, 1, 0, 0])

    def gap(rate):
        return 2 * (24 * rate - 3 - 3 * np.log(8 * rate)) - stats.chi2.ppf(0.9, 1)

    ends = optimize.brentq(gap, 1e-3, 1 / 8), optimize.brentq(gap, 1 / 8, 2)
    np.testing.assert_allclose(data.fit("confidence").credible("rate", 0.9), ends, rtol=2e-3)
    assert "confidence" not in bp.Sample([1.0, 2, 3], "weibull").methods
