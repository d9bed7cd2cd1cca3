"""Large data are condensed to a few hundred rows; the answers are those of the direct sum."""

import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from bayespred.families import families
from bayespred.numerics.condense import binned, gauss_nodes
from bayespred.priors import Prior
from bayespred.problems.lifetimes.large_data import TOLERANCE

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")

N = 60_000
rng = np.random.default_rng(0)
AGES, LIVES = rng.uniform(1, 1000, N), 1500 * rng.weibull(1.5, N)
TIMES, FAILED = np.minimum(AGES, LIVES), LIVES < AGES
ENTRY = TIMES * rng.random(N) * (np.arange(N) % 3 > 0)


def assert_as_direct(problem, most_rows=800, tolerance=TOLERANCE):
    with np.errstate(all="ignore"):
        posterior = problem.posterior(Prior())
        peak = posterior.peak
        steps = np.random.default_rng(1).normal(size=(peak.mode.size, 6))
        params = posterior.params(peak.mode[:, None] + peak.scale @ steps)
        direct = problem.structure.loglik(problem.given.batch, params)
        assert np.ptp(posterior.loglik(params) - direct) < tolerance
        assert posterior.loglik(params) == pytest.approx(direct, abs=0.01)
    assert posterior.rows <= most_rows


# The two families of extremes keep every row: a summary could hide the one outside their support.
@pytest.mark.parametrize("dist", sorted(set(families()) - {"gev", "genpareto"}))
def test_the_likelihood_is_the_direct_sum(dist):
    floor = families()[dist].floor
    assert_as_direct(bp.Sample(TIMES, dist, failed=FAILED, entry=np.where(ENTRY > 0, ENTRY, floor)))


def test_so_is_that_of_a_regression_and_of_tied_values():
    data = {"t": TIMES, "f": FAILED, "x": np.minimum(np.arange(N) % 50, 2)}
    assert_as_direct(bp.Regression("t ~ x", data, "weibull", failed="f"), most_rows=3000)
    assert_as_direct(bp.Sample(np.ceil(TIMES / 200), "weibull", failed=FAILED), most_rows=20)
    assert_as_direct(bp.Sample(np.minimum(LIVES, 1000), "uniform"))


def test_moderate_data_are_condensed_only_where_that_changes_nothing():
    some = slice(2000)
    assert_as_direct(bp.Sample(TIMES[some], "weibull", failed=FAILED[some]), 200, 1e-5)
    times = np.append(1000 * rng.weibull(400, 200), np.geomspace(1e-6, 1001, 1000))
    assert_as_direct(bp.Sample(times, "weibull", failed=np.arange(1200) < 200), 1200, 1e-5)


def test_a_sketch_leads_to_the_peak_that_the_whole_data_give(monkeypatch):
    own = np.random.default_rng(2)
    lives = np.append(30 * own.weibull(6, 90), 100 * own.weibull(2, 510))
    sketched = bp.Sample(lives, bp.Mixture("weibull")).mle()
    monkeypatch.setattr("bayespred.problems.lifetimes.estimation.sketch", lambda *data: None)
    whole = bp.Sample(lives, bp.Mixture("weibull")).mle()
    assert sketched.params == pytest.approx(whole.params, rel=1e-4)
    assert whole.params["share"] == pytest.approx(0.15, abs=0.07)


def test_failures_in_a_sliver_of_the_range_are_not_blurred():
    times = np.append(1000 * rng.weibull(4000, 3000), np.geomspace(1e-6, 1001, 3000))
    assert_as_direct(bp.Sample(times, "weibull", failed=np.arange(6000) < 3000), most_rows=6000)


def test_the_count_is_the_direct_sum():
    fit = bp.Sample(TIMES, "weibull", failed=FAILED).fit(prior={"shape": 1.5, "scale": 1500})
    life, ages = stats.weibull_min(1.5, scale=1500), TIMES[~FAILED]
    chance = 1 - life.sf(np.clip(900, ages, ages + 200)) / life.sf(ages)
    count = fit.predict(bp.Failures(200, limit=900))
    assert (count.mean(), count.var()) == pytest.approx(
        (chance.sum(), chance @ (1 - chance)), rel=2e-5
    )


def test_so_is_that_of_a_big_fleet_in_few_rows():
    ages, known = np.arange(1.0, 1101), {"shape": 1.5, "scale": 5000}
    fit = bp.Sample([*ages, 500], "weibull", failed=[0] * 1100 + [1], count=[40] * 1101)
    life = stats.weibull_min(1.5, scale=5000)
    expected = 40 * (1 - life.sf(ages + 180) / life.sf(ages)).sum()
    assert fit.fit(prior=known).predict(bp.Failures(180)).mean() == pytest.approx(
        expected, rel=1e-5
    )


def test_the_rules_are_exact_to_degree_seven():
    x, weights = np.sort(rng.random(500)), rng.random(500)
    nodes, masses = gauss_nodes(x, weights, np.array([x[1], 0.5]))
    assert nodes.size == 2 + 4 + 4
    assert masses @ nodes[:, None] ** np.arange(8) == pytest.approx(
        weights @ x[:, None] ** np.arange(8), rel=1e-12
    )


def test_bins_keep_the_mean_and_variance():
    total, mean, spread = binned(TIMES, np.ones(N), 5)
    assert (total @ mean, total @ (mean**2 + spread**2)) == pytest.approx(
        (TIMES.sum(), TIMES @ TIMES)
    )
