from itertools import combinations

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayespred as bp

X = np.array([0.7, 1.1, 1.9, 2.4, 4.6])
N, DRAWS = X.size, 10_000
#: Four standard errors of a proportion.
SLACK = 4 * 0.5 / np.sqrt(DRAWS)


def test_chen_ye_shapes_follow_the_scaled_chi_square():
    data = bp.Sample(X, "gamma")
    a = data.mle().params["shape"]
    mean = 2 * N * a * (-np.log(N) + special.digamma(a * N) - special.digamma(a))
    variance = 4 * N**2 * a**2 * (special.polygamma(1, a) / N - special.polygamma(1, a * N))
    freedom = 2 * mean**2 / variance
    expected = stats.chi2(
        freedom, scale=mean / freedom / (2 * N * np.log(X.mean() / stats.gmean(X)))
    )
    draws = data.fit("fiducial").draws().params
    assert stats.kstest(draws["shape"], expected.cdf).pvalue > 1e-3
    assert (
        stats.kstest(
            stats.gamma.cdf(X.sum() / draws["scale"], N * draws["shape"]), "uniform"
        ).pvalue
        > 1e-3
    )


def test_the_generalized_sampler_matches_its_density_on_a_grid():
    shape, mean = np.meshgrid(np.geomspace(0.05, 40, 120), np.geomspace(0.3, 3000, 200))
    rate = shape / mean

    def moved(x):
        """∂F/∂α over the density."""
        slope = (
            special.gammainc(shape + 1e-6, rate * x) - special.gammainc(shape - 1e-6, rate * x)
        ) / 2e-6
        return slope / np.maximum(stats.gamma.pdf(x, shape, scale=1 / rate), 1e-300)

    jacobian = sum(np.abs(moved(a) * b - moved(b) * a) / rate for a, b in combinations(X, 2))
    weights = (
        jacobian
        * np.prod([stats.gamma.pdf(x, shape, scale=1 / rate) for x in X], axis=0)
        * shape
        * rate
    )
    fit = bp.Sample(X, "gamma").fit("fiducial", sampler="generalized")
    assert DRAWS / 2 < fit.diagnostics["ess"] < DRAWS
    for y in (0.3, 2, 7):
        expected = np.average(special.gammainc(shape, rate * y), weights=weights)
        assert fit.predict().cdf(y) == pytest.approx(expected, abs=4 * 0.2 / np.sqrt(DRAWS / 2))


def test_inverse_gaussian_draws_invert_the_cdf_of_the_mean():
    fit = bp.Sample(X, "invgauss").fit("fiducial")
    scatter = (1 / X - 1 / X.mean()).sum()
    lam = stats.chi2.ppf((np.arange(2000) + 0.5) / 2000, N - 1) / scatter
    infinite = stats.levy.cdf(X.mean(), scale=N * lam).mean()
    assert fit.diagnostics["infinite_mean"] == pytest.approx(
        infinite, abs=4 * np.sqrt(infinite / DRAWS)
    )

    def below(mu):
        return stats.invgauss.sf(X.mean(), mu / (N * lam), scale=N * lam).mean()

    for p in (0.1, 0.5, 0.9):
        mu = optimize.brentq(lambda m, p=p: below(m) - p, 0.1, 100)
        assert (fit.draws().params["mu"] < mu).mean() == pytest.approx(p, abs=SLACK)
    assert np.isfinite(fit.predict().interval(0.99)).all()
    assert fit.predict().mean() == fit.credible("mu", 0.999).upper == np.inf


@pytest.mark.parametrize("dist", ["gamma", "invgauss"])
def test_censored_data_are_sent_to_other_methods(dist):
    data = bp.Sample(X, dist, failed=X < 4)
    assert "fiducial" not in data.methods
    with pytest.raises(bp.DataError, match=r"needs complete data.*bayes, calibration, lr"):
        data.fit("fiducial")


@pytest.mark.slow
def test_five_gamma_values_are_enough_for_the_good_methods():
    methods = ["calibration", "fiducial", "lr", "plugin", "direct"]
    table = bp.coverage(
        bp.Sample.design("gamma", 5),
        bp.Next(),
        methods,
        level=0.9,
        reps=1500,
        truth={"shape": 2, "scale": 1},
    )
    misses = (table[["lower_coverage", "upper_coverage"]] - 0.95).abs()
    assert (misses.iloc[:3] < 0.02).all(axis=None) and (misses.iloc[3:] > 0.02).all(axis=None)
