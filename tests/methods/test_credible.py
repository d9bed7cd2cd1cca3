import numpy as np
import pytest
from scipy import stats

import bayespred as bp

VALUES = np.array([9.1, 10.4, 9.8, 11.0, 10.2, 8.7])
LEVELS = np.array([0.005, 0.025, 0.5, 0.975, 0.995])


@pytest.fixture(scope="module")
def fit():
    return bp.Sample(VALUES, "normal").fit(prior="modified_jeffreys", backend="quadrature")


def test_quantiles_on_the_lattice_match_the_normal_posterior(fit):
    n, squares = VALUES.size, VALUES.var() * VALUES.size
    mean = stats.t(n - 1, VALUES.mean(), stats.sem(VALUES))
    assert mean.cdf(fit.quantiles("mu", LEVELS)) == pytest.approx(LEVELS, abs=3e-6)
    reached = stats.chi2(n - 1).sf(squares / fit.quantiles("sigma", LEVELS) ** 2)
    assert reached == pytest.approx(LEVELS, abs=3e-6)


def test_an_atom_is_not_smoothed(fit):
    floor = float(fit.quantiles("mu", 0.5))
    assert fit.quantiles(lambda mu: np.maximum(mu, floor), [0.1, 0.49]).tolist() == [floor, floor]


def test_quantiles_in_three_dimensions_match_least_squares():
    data = {"x": np.arange(9.0), "y": [1, 3, 2, 5, 4, 7, 5, 9, 8]}
    line = stats.linregress(data["x"], data["y"])
    fit = bp.Regression("y ~ x", data, "normal").fit(backend="quadrature")
    slope = stats.t(7, line.slope, line.stderr)
    assert fit.quantiles("x", LEVELS) == pytest.approx(slope.ppf(LEVELS), rel=3e-5)


def test_a_quantile_that_overflows_is_infinite(fit):
    edge = float(fit.quantiles("mu", 0.9995))
    assert fit.quantiles(lambda mu: np.where(mu > edge, np.inf, np.exp(mu)), 0.9999) == np.inf
