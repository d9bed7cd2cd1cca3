import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from tests import samples
from tests.public_data import lifetimes


def type_two(dist):
    stop = samples.LIVES[11]
    return bp.Sample(
        np.minimum(samples.LIVES, stop), dist, failed=stop >= samples.LIVES, censoring="failure"
    )


def test_ball_bearings_match_the_thesis():
    sample = lifetimes("ball_bearings censored at 80", "lognormal")
    assert sample.fit("plugin").predict().upper(0.95) == pytest.approx(157.12, abs=0.01)
    assert sample.fit("calibration").predict().upper(0.95) == pytest.approx(174.02, rel=0.015)


@pytest.mark.parametrize("target", [bp.Next(), bp.Next(6, 2)])
@pytest.mark.parametrize("dist", ["weibull", "frechet", "logistic", "exponential"])
def test_calibration_equals_gpq_and_fiducial_equals_bayes(dist, target):
    sample = type_two(dist)
    calibration, gpq = (sample.fit(m, draws=500).predict(target) for m in ("calibration", "gpq"))
    assert calibration.interval(0.95) == pytest.approx(gpq.interval(0.95), rel=1e-7)
    assert calibration.pdf(60) == pytest.approx(gpq.pdf(60), rel=1e-7)
    bayes = sample.fit(prior="modified_jeffreys").predict(target)
    assert sample.fit("fiducial").predict(target).interval() == bayes.interval()
    assert {calibration.guarantee, gpq.guarantee, bayes.guarantee} == {"exact"}


@pytest.mark.parametrize("method", ["bayes", "fiducial", "gpq", "calibration"])
def test_all_four_give_students_t_for_the_normal(method):
    x = samples.LIVES[::3]
    predictive = bp.Sample(x, "normal").fit(method).predict()
    expected = stats.t.interval(0.9, x.size - 1, x.mean(), x.std(ddof=1) * np.sqrt(1 + 1 / x.size))
    gap = np.abs(np.subtract(predictive.interval(0.9), expected))
    assert (gap <= 4 * np.array(predictive.mc_error(0.9)) + 1e-9).all()


@pytest.mark.parametrize(
    ("method", "target"), [("gpq", bp.Next()), ("calibration", bp.Failures(2000))]
)
@pytest.mark.filterwarnings("ignore:The data contradict")
@pytest.mark.slow
def test_mc_error_is_the_spread_over_seeds(method, target):
    sample = bp.Sample(
        np.r_[samples.LIVES * 10, 2500], "weibull", failed=[1] * 20 + [0], count=[5] * 20 + [5000]
    )
    fits = [sample.fit(method, draws=400, seed=seed).predict(target) for seed in range(40)]
    spread = np.std([fit.lower(0.95) for fit in fits], ddof=1)
    # A standard deviation from 40 values has a relative error of 11%.
    assert np.median([fit.mc_error(0.9).lower for fit in fits]) == pytest.approx(spread, rel=0.45)


def test_calibrated_count_is_the_plugin_count_when_parameters_are_known():
    sample = bp.Sample([5.0, 10.0], "exponential", failed=[1, 0], count=[3000, 100_000])
    target = bp.Failures(0.01)
    calibrated, plugin = (
        sample.fit("calibration", draws=1000).predict(target),
        sample.fit("plugin").predict(target),
    )
    assert calibrated.cdf(range(9)) == pytest.approx(plugin.cdf(range(9)), abs=0.015)


def test_calibration_works_where_the_plugin_cdf_rounds_to_one():
    sample = bp.Sample(
        [*np.linspace(0.03, 0.1, 8), 0.1],
        "weibull",
        failed=[1] * 8 + [0],
        count=[1] * 8 + [100_000],
    )
    target = bp.Failures(0.5)
    upper = sample.fit("calibration", draws=2000).predict(target).upper(0.95)
    assert sample.fit("plugin").predict(target).sf(upper * 0.8) < 1e-13

    # Beran's algorithm, spelled out with SciPy's log tails on the same bootstrap estimates.
    def chance(params):
        return -np.expm1(
            (0.1 ** params["shape"] - 0.6 ** params["shape"]) / params["scale"] ** params["shape"]
        )

    draws = sample.fit("direct", draws=2000).draws().params
    refitted, estimated = chance(draws | sample.derived(draws)), chance(sample.mle().params)
    future = np.random.default_rng(1).binomial(100_000, estimated, (20, 2000))
    level = np.quantile(np.maximum(stats.binom.logsf(future, 100_000, refitted), -700), 0.05)
    expected = np.argmax(stats.binom.logsf(np.arange(5000), 100_000, estimated) <= level)
    assert upper == pytest.approx(expected, rel=0.03)


def test_levels_beyond_the_resamples_are_warned_about():
    fit = samples.censored().fit("calibration", draws=200)
    for target in (bp.Next(), bp.Failures(10)):
        with pytest.warns(bp.BayespredWarning, match="resolve"):
            fit.predict(target).interval(0.9999)


def test_resamples_without_an_estimate_are_redrawn_counted_and_warned_about():
    sample = bp.Sample([4, 7, 10], "weibull", failed=[1, 1, 0], count=[1, 1, 98])
    with pytest.warns(bp.BayespredWarning, match="redrawn"):
        fit = sample.fit("direct", draws=2000)
    chance = stats.binom.cdf(1, 100, sample.fit("plugin").predict().cdf(10))
    redrawn = stats.nbinom(2000, 1 - chance)
    assert fit.diagnostics["redrawn"] == pytest.approx(redrawn.mean(), abs=4 * redrawn.std())


def test_seeds():
    def limit(seed):
        return samples.censored().fit("gpq", draws=100, seed=seed).predict().upper()

    assert limit(0) == limit(0) != limit(1)
    assert limit(np.random.default_rng(5)) == limit(np.random.default_rng(5))
