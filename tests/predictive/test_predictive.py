import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayespred as bp
from bayespred.predictive.discrete import TabulatedCount
from bayespred.targets.base import with_units
from tests import samples

SAMPLE = samples.censored()
PLUGIN = SAMPLE.fit("plugin")
LIFE = stats.weibull_min(SAMPLE.mle().params["shape"], scale=SAMPLE.mle().params["scale"])
RUNNING = int((samples.LIVES > 100).sum())


def test_plugin_reads_like_scipy():
    life = PLUGIN.predict()
    y, p = np.array([[-1, 0, 30], [90, 400, np.inf]]), [0, 1e-12, 0.3, 1 - 1e-9, 1]
    np.testing.assert_allclose(life.cdf(y), LIFE.cdf(y))
    np.testing.assert_allclose(life.sf(y), LIFE.sf(y))
    np.testing.assert_allclose(life.pdf(y[0]), LIFE.pdf(y[0]))
    np.testing.assert_allclose(life.ppf(p), LIFE.ppf(p))
    assert (life.mean(), life.std(), life.median()) == pytest.approx(
        (LIFE.mean(), LIFE.std(), LIFE.median())
    )
    assert life.interval(0.9) == pytest.approx((life.lower(0.95), life.upper(0.95)))
    assert life.mc_error(0.9) == (0, 0)


def test_kth_of_m_at_an_age_matches_simulation():
    lives = LIFE.rvs(1_000_000, random_state=0)
    second = np.sort(lives[lives > 70][:200_000].reshape(-1, 5))[:, 1]
    total, left = (PLUGIN.predict(bp.Next(5, 2, age=70, remaining=r)) for r in (False, True))
    assert stats.kstest(second, total.cdf).pvalue > 0.001
    assert left.ppf([0.1, 0.9]) == pytest.approx(total.ppf([0.1, 0.9]) - 70)
    assert total.mean() == pytest.approx(second.mean(), abs=4 * stats.sem(second))


@pytest.mark.parametrize("method", ["bayes", "calibration", "direct"])
@pytest.mark.parametrize("target", [bp.Next(), bp.Next(9, 4), bp.Next(age=60)])
def test_density_cdf_quantiles_and_draws_agree(method, target):
    life = SAMPLE.fit(method, draws=300).predict(target)
    p = np.array([0.05, 0.5, 0.9])
    y = life.ppf(p)
    assert life.cdf(y) == pytest.approx(p, abs=1e-9)
    assert integrate.fixed_quad(life.pdf, y[0], y[2], n=60)[0] == pytest.approx(0.85, abs=1e-7)
    assert stats.kstest(life.rvs(2000, seed=1), life.cdf).pvalue > 0.001


def test_shortest_interval_and_point_predictions():
    life = PLUGIN.predict()
    best = optimize.minimize_scalar(
        lambda p: LIFE.ppf(p + 0.9) - LIFE.ppf(p), bounds=(0, 0.1), options={"xatol": 1e-10}
    )
    assert life.interval(0.9, kind="shortest") == pytest.approx(
        LIFE.ppf([best.x, best.x + 0.9]), rel=1e-4
    )
    shape, scale = LIFE.args[0], LIFE.kwds["scale"]
    assert life.point("all-or-nothing") == pytest.approx(
        scale * (1 - 1 / shape) ** (1 / shape), rel=1e-4
    )
    assert life.point("linear", under=3, over=1) == pytest.approx(LIFE.ppf(0.75))
    assert life.point() == pytest.approx(LIFE.mean())
    falling = bp.Sample([1.0] * 10, "exponential").fit().predict()
    assert falling.interval(0.9, "shortest") == pytest.approx((0, falling.upper(0.9)))
    assert falling.mode() == 0


def test_failures_with_a_limit_and_shipments():
    target = bp.Failures(30, limit=120, shipments={0: 50, 10: 40, 35: 1000})
    parts = [(RUNNING, 1 - LIFE.sf(120) / LIFE.sf(100)), (50, LIFE.cdf(30)), (40, LIFE.cdf(20))]
    pmf = np.ones(1)
    for n, p in parts:
        pmf = np.convolve(pmf, stats.binom.pmf(range(n + 1), n, p))
    count = PLUGIN.predict(target)
    assert count.pmf(range(pmf.size)) == pytest.approx(pmf, abs=1e-12)
    assert count.var() == pytest.approx(sum(n * p * (1 - p) for n, p in parts))
    assert PLUGIN.predict(bp.Failures(30, limit=90)).interval() == (0, 0)
    assert PLUGIN.predict(bp.Failures(1e6)).interval() == (RUNNING, RUNNING)
    by_period = [
        PLUGIN.predict(bp.Failures(3, shipments=s)).mean()
        for s in (70, [70] * 5, {0: 70, 1: 70, 2: 70})
    ]
    assert by_period == pytest.approx([by_period[2]] * 3)


def test_pooling_many_ages_keeps_the_expected_count():
    ages = np.random.default_rng(0).gamma(2, 10, 30_000)
    sample = bp.Sample(np.r_[samples.LIVES, ages], "weibull", failed=np.arange(30_020) < 20)
    fit = sample.fit("plugin")
    expected = (1 - fit.predict().sf(ages + 50) / fit.predict().sf(ages)).sum()
    assert fit.predict(bp.Failures(50)).mean() == pytest.approx(expected, rel=1e-5)


def test_count_bounds_follow_the_convention_at_ties():
    count = TabulatedCount(0, np.array([0.05, 0.45, 0.45, 0.05]))
    assert count.interval(0.9) == (1, 2) == (count.lower(0.95), count.upper(0.95))
    assert count.interval(0.91) == (0, 3)
    assert TabulatedCount(3, np.array([0.5, 0.3, 0.12, 0.08])).interval(0.9, "shortest") == (3, 5)
    assert count.chances(1, 2) == pytest.approx((0.9, 0.95, 0.95))


def test_forecast_repeats_predict():
    fit = samples.fleet().fit()
    table = fit.forecast(bp.Failures(1), [100, 400], 0.9)
    assert tuple(table.loc[400, ["lower", "upper"]]) == fit.predict(bp.Failures(400)).interval(0.9)
    assert table["mean"].is_monotonic_increasing
    with pytest.raises(bp.DataError, match="horizon"):
        fit.forecast(bp.Next(), [1])


def test_moments_that_do_not_exist():
    for method in ("bayes", "gpq", "calibration"):
        assert SAMPLE.fit(method, draws=100).predict().mean() == np.inf
    assert np.isnan(bp.Sample([1, 2], "normal").fit(backend="quadrature").predict().mean())
    assert bp.Sample([1, 2, 6], "normal").fit().predict().mean() == pytest.approx(3)
    assert bp.Sample([1, 2, 6], "normal").fit().predict().var() == np.inf
    assert bp.Sample([1, 2, 6], "exponential").fit(
        backend="quadrature"
    ).predict().mean() == pytest.approx(4.5, rel=1e-4)


def test_guarantees():
    complete = bp.Sample(samples.LIVES, "weibull")
    assert complete.fit().predict().guarantee == "exact"
    assert complete.fit(prior="jeffreys").predict().guarantee == "asymptotic"
    assert complete.fit().predict(bp.Next(age=5)).guarantee == "asymptotic"
    assert SAMPLE.fit().predict().guarantee == "asymptotic"
    assert PLUGIN.predict(bp.Failures(5)).guarantee == "none"


def test_reprs_say_what_they_are():
    fit = samples.fleet().fit()
    count = fit.predict(bp.Failures(300))
    assert "{} to {}".format(*count.interval(0.95)) in repr(count)
    assert "failures in the next 300" in count._repr_html_()
    assert "matched" in repr(fit)
    assert list(fit.summary().index) == ["mu", "sigma", "shape", "scale"]


def test_wrong_questions_get_directions():
    with pytest.raises(bp.DataError, match="pmf"):
        PLUGIN.predict(bp.Failures(5)).pdf(1)
    with pytest.raises(bp.DataError, match=r"Did you mean 0\.95"):
        PLUGIN.predict().interval(95)
    with pytest.raises(bp.InferenceError, match="bayes"):
        PLUGIN.credible("B10")
    with pytest.raises(bp.DataError, match="takes no prior"):
        SAMPLE.fit("gpq", prior="flat")
    with pytest.raises(bp.DataError, match="Did you mean 'calibration'"):
        SAMPLE.fit("calibrate")


def test_a_limit_beyond_floating_point_is_warned_about():
    life = bp.Sample([1, 50], "lognormal").fit(backend="quadrature").predict()
    with pytest.warns(bp.BayespredWarning, match="floating-point"):
        assert life.upper(0.9999) == np.inf


def test_levels_up_to_four_nines_are_accurate():
    x = samples.LIVES[:5]
    exact, numerical = (
        bp.Sample(x, "lognormal").fit(backend=b).predict() for b in ("exact", "quadrature")
    )
    assert numerical.interval(0.9999) == pytest.approx(exact.interval(0.9999), rel=1e-4)


@pytest.mark.parametrize("within", [300, 1234.5, 2.5e-5, 3e12])
def test_units_follow_the_whole_horizon(within):
    description = bp.Failures(within).describe()
    assert with_units(description, "hours") == f"{description} hours"


def test_ppf_refuses_text_as_cdf_does():
    predictive = bp.Sample([1.0] * 10, "exponential").fit().predict()
    with pytest.raises(bp.DataError, match="Expected a number"):
        predictive.ppf("high")


@pytest.mark.parametrize(
    "make",
    [
        lambda word: bp.Mean(3, geometric=word),
        lambda word: bp.Next(age=1, remaining=word),
        lambda word: bp.Events(1, total=word),
        lambda word: bp.Cost(bp.Failures(1), [1, 2], sampling_error=word),
    ],
)
def test_a_word_is_not_taken_for_a_switch(make):
    with pytest.raises(bp.DataError, match="True or False"):
        make("no")


def test_a_mixtures_lower_quantiles_keep_their_digits_on_both_sides_of_the_complement():
    # Ten exponential lives of total 10 give the predictive 1 - (1 + y/10)^-10.
    life = bp.Sample([1.0] * 10, "exponential").fit(backend="quadrature").predict()
    p = np.array([1e-18, 1e-12, 9e-4, 1.1e-3, 0.3])
    assert life.ppf(p) / (10 * np.expm1(-np.log1p(-p) / 10)) == pytest.approx(1, abs=1e-5)
