"""Coverage of count methods as an exact sum."""

import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from tests.invariants import draws


def assert_never_under(problem, size, grid, level):
    for randomized in (False, True):
        target = bp.Count(size, randomized=randomized)
        curve = bp.coverage_curve(problem, target, "conservative", grid, level=level)
        assert curve["coverage"].min() >= level - 1e-9
        assert curve[["lower_coverage", "upper_coverage"]].min().min() >= (1 + level) / 2 - 1e-9


def test_conservative_never_covers_below_nominal_for_a_binomial():
    for draw in draws("binomial", 30):
        grid, level = [0, 1, *(draw.share() for _ in range(3))], 0.5 + 0.499 * draw.share()
        assert_never_under(bp.Binomial(0, draw.whole(1, 25)), draw.of_any_size(1, 200), grid, level)


def test_conservative_never_covers_below_nominal_for_a_poisson():
    for draw in draws("poisson", 30):
        grid, level = [0, *(4 * draw.share() for _ in range(4))], 0.5 + 0.499 * draw.share()
        past, future = 0.1 + 1.9 * draw.share(), 0.01 * 1000 ** draw.share()
        assert_never_under(bp.Poisson(0, past), future, grid, level)


def test_coverage_is_the_double_sum_whatever_reps_says():
    x = np.arange(21)
    lower, upper = stats.betabinom(10, x + 0.5, 20.5 - x).interval(0.9)
    future, weights = stats.binom(10, 0.15), stats.binom.pmf(x, 20, 0.15)
    table = bp.coverage(bp.Binomial(3, 20), bp.Count(10), ["bayes", "plugin"], level=0.9, reps=2)
    expected = weights @ (future.cdf(upper) - future.cdf(lower - 1))
    assert table.loc["bayes", "coverage"] == pytest.approx(expected, abs=1e-11)
    assert (table["se"] == 0).all()
    assert table.loc["plugin", "failed"] == pytest.approx(weights[[0, -1]].sum())


@pytest.mark.parametrize("randomized", [False, True])
def test_the_curve_agrees_with_coverage(randomized):
    problem, target = bp.Poisson(4, 2), bp.Count(3, randomized=randomized)
    methods, columns = ["bayes", "conservative", "plugin"], ["coverage", "upper_coverage", "failed"]
    curve = bp.coverage_curve(problem, target, methods, [0.4, 2.0]).set_index(["rate", "method"])
    table = bp.coverage(problem, target, methods, truth={"rate": 0.4})
    np.testing.assert_allclose(curve.loc[0.4, columns], table[columns], atol=1e-10)


def test_randomizing_the_conditional_test_makes_it_exact():
    # Far from x = 0 its set is never empty, which is all that could add coverage.
    target = bp.Count(1.5, randomized=True)
    curve = bp.coverage_curve(bp.Poisson(0, 2), target, "conservative", [15, 22.2], level=0.9)
    np.testing.assert_allclose(curve[["lower_coverage", "upper_coverage"]], 0.95, atol=1e-7)


def test_a_randomized_bound_holds_its_level_over_seeds():
    fit, seeds = bp.Poisson(24, 5).fit(), 400
    bounds = [fit.predict(bp.Count(1, randomized=True, seed=s)).upper(0.9) for s in range(seeds)]
    held = fit.predict(bp.Count(1)).cdf(bounds)
    assert np.ptp(bounds) == 1
    assert held.mean() == pytest.approx(0.9, abs=4 * held.std() / np.sqrt(seeds))


def test_too_many_outcomes_are_simulated():
    problem, target = bp.Poisson(10**9, 1), bp.Count(1)
    row = bp.coverage(problem, target, "joint", reps=100).iloc[0]
    assert abs(row.coverage - 0.95) < 4 * row.se
    with pytest.raises(bp.DataError, match="too many"):
        bp.coverage_curve(problem, target, "joint")
