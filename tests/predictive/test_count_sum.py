import numpy as np
import pytest
from scipy import special, stats

from bayespred.errors import InferenceError
from bayespred.numerics import quiet
from bayespred.predictive import count_sum
from bayespred.predictive.count_laws import CountLaw
from bayespred.predictive.weights import Weights


@quiet
def total(means, p):
    return CountLaw.of(np.array(means, float)[:, None], np.array(p, float)[:, None]).mix(
        Weights.equal(1)
    )


def convolved(parts, size):
    pmf = np.ones(1)
    for part in parts:
        pmf = np.convolve(pmf, part.pmf(np.arange(size)))[:size]
    return pmf


@pytest.mark.parametrize("cohorts", [3, 40])
def test_binomials_match_direct_convolution(cohorts):
    rng = np.random.default_rng(cohorts)
    n, p = rng.integers(1, 30, cohorts), rng.beta(0.3, 3, cohorts)
    p[:3] = 0, 0.5, 1
    expected = convolved(map(stats.binom, n, p), n.sum() + 1)
    assert total(n * p, p).pmf(np.arange(n.sum() + 1)) == pytest.approx(expected, abs=1e-9)


def test_negative_binomials_and_poissons_match_direct_convolution():
    size, odds = np.array([0.3, 5, 40]), np.array([20, 1.5, 0.01])
    expected = convolved([*map(stats.nbinom, size, 1 / (1 + odds)), stats.poisson(3)], 600)
    assert total([*size * odds, 3], [*-odds, 0]).pmf(np.arange(600)) == pytest.approx(
        expected, abs=1e-12
    )


def test_a_fleet_whose_chance_of_zero_underflows():
    y = np.array([1_495_000, 1_500_000, 1_504_000])
    assert total([1.5e6], [0.3]).cdf(y) == pytest.approx(
        stats.binom.cdf(y, 5_000_000, 0.3), abs=1e-8
    )


@pytest.mark.parametrize(
    ("mean", "p", "exact", "last"),
    [(20, 0.01, stats.binom(2000, 0.01), 2000), (12, -3, stats.nbinom(4, 0.25), 4000)],
)
def test_log_masses_far_into_the_tails(mean, p, exact, last):
    y = np.array([0, 1, 19, 60, 900, 2000], float)
    below, at, above = quiet(count_sum.log_masses)(np.full((1, 6), mean), np.full((1, 6), p), y)
    logs = exact.logpmf(np.arange(last + 1))
    assert at == pytest.approx(logs[y.astype(int)], abs=1e-6)
    assert below[1:] == pytest.approx([special.logsumexp(logs[: int(k)]) for k in y[1:]], abs=1e-6)
    assert above[:-1] == pytest.approx(
        [special.logsumexp(logs[int(k) + 1 :]) for k in y[:-1]], abs=1e-6
    )


@pytest.mark.parametrize(("rows", "mean"), [(1, 1e12), (100_000, 1e10)])
def test_tables_too_large_in_all_are_refused(rows, mean):
    # Each draw's own table is allowed; with many rows, so is each block of draws.
    means = np.full((1, 4000), mean)
    law = CountLaw(lambda draws: (means[:, draws], np.full((1, 1), 0.2)), (rows, 4000))
    with pytest.raises(InferenceError, match=r"the limit is 2e\+09"):
        law.mix(Weights.equal(4000))
