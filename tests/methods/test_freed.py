import numpy as np
import pytest
from scipy import optimize, stats

import bayespred as bp
from bayespred.methods.likelihood.freed import FreedGammaShape, FreedSpread

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
X = np.array([1.2, 3.4, 0.7, 2.2, 5.1, 2.9, 1.6, 4.0])


def highest(loglik, start):
    options = {"xatol": 1e-5, "fatol": 1e-9}
    return -optimize.minimize(
        lambda u: -loglik(*u), start, method="Nelder-Mead", options=options
    ).fun


@pytest.mark.parametrize("y", [0.2, 9.0])
def test_gamma_shape_matches_brute_force(y):
    def full(a, scale, own):
        shapes = np.exp(np.r_[np.full(X.size, a), own])
        return stats.gamma.logpdf(np.r_[X, y], shapes, scale=np.exp(scale)).sum()

    statistic = 2 * (highest(full, [1, 0.1, 1]) - highest(lambda a, s: full(a, s, a), [1, 0.1]))
    root = FreedGammaShape(bp.Sample(X, "gamma"), bp.Next())(np.array([y]))[0]
    assert root == pytest.approx(np.sign(y - 2) * statistic**0.5, rel=1e-4)


@pytest.mark.parametrize("y", [0.05, 12.0])
def test_weibull_spread_matches_brute_force(y):
    def full(mu, s, more):
        sigmas = np.exp(np.r_[np.full(X.size, s), s + more**2])
        return stats.gumbel_l.logpdf(np.log(np.r_[X, y]), mu, sigmas).sum()

    statistic = 2 * (highest(full, [1, -0.5, 1]) - highest(lambda m, s: full(m, s, 0), [1, -0.5]))
    root = FreedSpread(bp.Sample(X, "weibull"), bp.Next())(np.array([y]))[0]
    assert root == pytest.approx(np.sign(y - 2) * statistic**0.5, abs=0.005)


def test_a_freed_sigma_still_finds_students_pivot():
    life = (
        bp.Sample(X, "normal")
        .fit("lr", free="sigma", calibration="bootstrap", draws=2000)
        .predict()
    )
    t = (life.ppf([0.05, 0.5, 0.95]) - X.mean()) / (X.std(ddof=1) * np.sqrt(9 / 8))
    # Three standard errors of 2,000 independent resamples.
    assert (np.abs(stats.t.cdf(t, 7) - [0.05, 0.5, 0.95]) < [0.015, 0.034, 0.015]).all()


def test_names_of_the_location_agree_and_others_are_refused():
    data = bp.Sample(X, "gamma")
    ends = [
        data.fit("lr", free=name, calibration="limit").predict().interval()
        for name in ("scale", "mean", "shape")
    ]
    assert ends[0] == ends[1] != ends[2]
    with pytest.raises(bp.DataError, match="free"):
        data.fit("lr", free="sigma")
