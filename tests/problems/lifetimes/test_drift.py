import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespred as bp
from bayespred.numerics import one_draw

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")

LIVES = np.ceil(1000 * np.random.default_rng(1).weibull(2, 300))


def fleet(unit=1.0, dist="weibull"):
    return bp.Sample(np.minimum(LIVES, 350) * unit, dist, failed=LIVES <= 350)


def test_failures_match_units_simulated_by_the_documented_rule():
    problem, rng, size = fleet(dist="exponential"), np.random.default_rng(0), 200_000
    ages, failed = np.minimum(LIVES, 350), LIVES <= 350
    rate = failed.sum() / ages.sum()
    surplus = np.log(((failed & (ages > 280)).sum() + 3) / (rate * (ages - 280).clip(0).sum() + 3))
    level = np.exp(rng.logistic(surplus, np.hypot(0.5, surplus / 2) * np.sqrt(3) / np.pi, size))
    power, behind = rng.normal(0.75, 0.25, size), rate * np.average(ages, weights=ages)

    def failures(units, time):
        hazard = behind * level * ((1 + rate * time / behind) ** power - 1) / power
        return rng.binomial(units, -np.expm1(-hazard))

    counts = failures((~failed).sum(), 550) + failures(100, 700)
    target = bp.Failures(800, limit=900, shipments={100: 100})
    y = np.quantile(counts, [0.05, 0.3, 0.7, 0.95])
    found = problem.fit("plugin", drift=True).predict(target).cdf(y)
    # Even 2,048 independent paths would have a standard error of at most 0.011.
    assert found == pytest.approx((counts[:, None] <= y).mean(axis=0), abs=0.011)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "exponential", "gamma", "normal"])
def test_one_increasing_process_in_any_unit_of_time(dist):
    horizons = np.array([0, 5, 100, 101, 500, 5000])
    days, hours = (
        fleet(unit, dist).fit(drift=True).forecast(bp.Failures(1), horizons * unit, 0.9)
        for unit in (1, 24)
    )
    assert (days.diff().dropna() >= 0).all(axis=None)
    assert days.to_numpy() == pytest.approx(hours.to_numpy(), rel=1e-3)


def test_a_units_drift_does_not_depend_on_which_others_are_counted():
    fit = fleet().fit(drift=True)

    def mean(**options):
        return fit.predict(bp.Failures(300, **options)).mean()

    both = mean(at_risk={0: 50, 400: 5000})
    assert both == pytest.approx(mean(at_risk={0: 50}) + 100 * mean(at_risk={400: 50}))
    assert mean(retirement=stats.uniform(1e6, 1)) == pytest.approx(mean(), rel=1e-3)
    assert mean(retirement=stats.uniform(499, 2)) == pytest.approx(mean(limit=500), rel=0.02)


def test_other_targets_stay_under_the_model():
    plain, drifted = (fleet().fit(drift=drift).predict() for drift in (False, True))
    assert (drifted.interval(), drifted.guarantee) == (plain.interval(), plain.guarantee)


@pytest.mark.parametrize("method", ["bayes", "fiducial", "gpq", "direct"])
def test_each_method_widens(method):
    plain, drifted = (
        fleet().fit(method, draws=500, drift=drift).predict(bp.Failures(50))
        for drift in (False, True)
    )
    assert drifted.guarantee == "backtested"
    assert drifted.std() > 1.3 * plain.std()
    assert drifted.at_risk == (LIVES > 350).sum()


def test_a_regression_without_an_effect_drifts_like_the_sample():
    once = pd.DataFrame({"t": np.minimum(LIVES, 350), "failed": LIVES <= 350})
    twice = pd.concat([once.assign(x=0), once.assign(x=1)])
    sample = bp.Sample(twice.t, "weibull", failed=twice.failed)
    regression = bp.Regression("t ~ x", twice, "weibull", failed="failed")
    first, second = (
        p.fit("plugin", drift=True).predict(bp.Failures(200)) for p in (sample, regression)
    )
    assert second.mean() == pytest.approx(first.mean(), rel=0.01)


def test_an_inspected_failure_is_shared_out_as_exact_ages_would_be():
    # Late entry at 1, and failures in (2, 6] under a unit Weibull of scale 4 and shape 2.
    params = one_draw({"mu": np.log(4), "sigma": 0.5})
    life, cuts = stats.weibull_min(2, scale=4), np.array([1.5, 3, 5])
    low, high = life.cdf([2, 6])
    ages = life.ppf(low + (high - low) * (np.arange(2000) + 0.5) / 2000)
    exact = bp.Sample(ages, "weibull", entry=np.ones(2000))
    inspected = bp.Sample.from_intervals([2], [6], "weibull", count=[2000], entry=[1])
    assert np.array(inspected.history().tally(cuts, params)) == pytest.approx(
        np.array(exact.history().tally(cuts, params)), abs=1
    )


def test_a_backtest_of_lifetimes_sets_the_forecast_beside_what_followed():
    row = bp.backtest(fleet(), [250], within=80, drift=True).loc[250]
    then = bp.Sample(np.minimum(LIVES, 250), "weibull", failed=LIVES <= 250)
    assert (row["lower"], row["upper"]) == then.fit(drift=True).predict(bp.Failures(80)).interval()
    assert (row["seen"], row["actual"]) == (
        (LIVES <= 250).sum(),
        ((LIVES > 250) & (LIVES <= 330)).sum(),
    )
