"""k of m, means, tolerance limits, shortest intervals, highest-density regions and points."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayespred as bp
from bayespred.families import family_named
from bayespred.predictive.laws import NewValue
from bayespred.predictive.weights import Weights
from tests.public_data import table

X = np.array([3.1, 4.7, 5.2, 6.8, 7.7, 9.4, 12.9, 15.0])
N, MEAN, S = X.size, X.mean(), X.std(ddof=1)


def normal_chance(holds, low, high):
    """Over repeated normal samples, the chance that x̄ + (low, high)·s holds, by a midpoint rule."""
    levels = (np.arange(700) + 0.5) / 700
    mean, s = (
        stats.norm.ppf(levels)[:, None] / np.sqrt(N),
        np.sqrt(stats.chi2.ppf(levels, N - 1) / (N - 1)),
    )
    return holds(stats.norm.cdf(mean + high * s) - stats.norm.cdf(mean + low * s)).mean()


def test_arsenic_has_its_exact_bound_and_not_bonferronis():
    wells = table("epa_18_1_arsenic").query("sampling_period == 'Background'")
    fit = bp.Sample(wells.arsenic_ppb, "normal").fit()
    assert fit.predict(bp.AtLeast(4, 4)).upper(0.95) == pytest.approx(72.90, abs=0.005)
    assert fit.predict().upper(1 - 0.05 / 4) == pytest.approx(73.67237)


def test_chrysene_matches_envstats():
    wells = table("epa_18_2_chrysene").query("well_type == 'Background'")
    mean = bp.Sample(wells.chrysene_ppb, "lognormal").fit().predict(bp.Mean(4, geometric=True))
    assert (mean.upper(0.99), mean.guarantee) == (pytest.approx(46.96613), "exact")


@pytest.mark.parametrize(
    ("method", "slack"), [("bayes", 3e-4), ("gpq", 0.007), ("calibration", 0.007)]
)
@pytest.mark.parametrize(("k", "m"), [(5, 5), (3, 5), (1, 4), (90, 100)])
def test_at_least_k_of_m_has_its_frequentist_probability(method, slack, k, m):
    limits = bp.Sample(X, "normal").fit(method).predict(bp.AtLeast(k, m))
    low, high = (np.array(limits.interval(0.9)) - MEAN) / S
    bottom, top = (limits.lower(0.9) - MEAN) / S, (limits.upper(0.9) - MEAN) / S
    for ends in ((low, high), (bottom, np.inf), (-np.inf, top)):
        assert normal_chance(lambda p: stats.binom.sf(k - 1, m, p), *ends) == pytest.approx(
            0.9, abs=slack
        )
    assert limits.guarantee == "exact"


def test_coverage_scores_the_joint_event():
    plan = bp.Sample.design("exponential", 6)
    found = bp.coverage(
        plan, bp.AtLeast(3, 4), ["bayes", "plugin"], level=0.9, reps=120, truth={"mean": 1}
    )
    assert found.verdict.tolist() == ["holds", "under"]


def test_methods_without_draws_give_one_side_only():
    limits = bp.Sample(X, "weibull").fit("profile").predict(bp.AtLeast(4, 5))
    assert limits.lower(0.9) < limits.upper(0.9)
    with pytest.raises(bp.InferenceError, match="only one-sided"):
        limits.interval(0.9)


def test_tolerance_limits_have_the_normal_factors():
    fit = bp.Sample(X, "normal").fit()
    factor = stats.nct.ppf(0.95, N - 1, stats.norm.ppf(0.9) * np.sqrt(N)) / np.sqrt(N)
    assert fit.tolerance(0.9, 0.95, "upper") == (
        -np.inf,
        pytest.approx(MEAN + factor * S, rel=1e-3),
    )
    assert fit.tolerance(0.9, 0.95, "lower") == (pytest.approx(MEAN - factor * S, abs=0.02), np.inf)
    ends = (np.array(fit.tolerance(0.9, 0.95)) - MEAN) / S
    assert normal_chance(lambda p: p >= 0.9, *ends) == pytest.approx(0.95, abs=1e-3)
    with pytest.raises(bp.InferenceError, match="no distribution for the parameters"):
        bp.Sample(X, "normal").fit("plugin").tolerance(0.9)


@pytest.mark.parametrize(
    ("dist", "geometric"),
    [("weibull", False), ("lognormal", False), ("gumbel", False), ("uniform", False), ("invgauss", False),
     ("exponential2", False), ("gamma", False), ("gamma", True), ("invgauss", True), ("loglogistic", True)],
)  # fmt: skip
def test_means_match_simulation(dist, geometric):
    fit, size = bp.Sample(X, dist).fit("plugin"), 40_000
    draws = fit.predict().ppf(np.random.default_rng(1).random((size, 5)))
    means, p = (
        stats.gmean(draws, axis=1) if geometric else draws.mean(axis=1),
        np.array([0.01, 0.5, 0.99]),
    )
    found = (means[:, None] <= fit.predict(bp.Mean(5, geometric)).ppf(p)).mean(axis=0)
    assert (np.abs(found - p) < 4 * np.sqrt(p * (1 - p) / size)).all()


def test_the_convolution_is_good_to_four_digits():
    fit, p = bp.Sample(X, "exponential2").fit("plugin"), [1e-4, 0.05, 0.5, 0.9999]
    exact, mean = stats.gamma(13, X.min(), (MEAN - X.min()) / 13), fit.predict(bp.Mean(13))
    assert mean.ppf(p) == pytest.approx(exact.ppf(p), rel=2e-4)
    assert mean.pdf(MEAN) == pytest.approx(exact.pdf(MEAN), rel=2e-3)


def test_the_bayes_mean_of_exponentials_is_an_f_variate():
    mean = bp.Sample(X, "exponential").fit().predict(bp.Mean(3))
    assert mean.interval(0.9) == pytest.approx(MEAN * stats.f.ppf([0.05, 0.95], 6, 2 * N), rel=1e-5)


def test_a_mean_is_exact_only_on_the_linked_scale():
    fit = bp.Sample(X, "weibull").fit("gpq", draws=100)
    assert [fit.predict(bp.Mean(3, g)).guarantee for g in (True, False)] == ["exact", "asymptotic"]


@pytest.mark.parametrize(
    ("make", "message"),
    [(lambda: bp.AtLeast(5, 4), "exceeds"), (lambda: bp.Mean(0), "at least 1"), (lambda: bp.Tolerance(90), "0.9"),
     (lambda: bp.Sample(X, "normal").fit().predict(bp.Mean(2, True)), "positive values"),
     (lambda: bp.Sample(X, "normal").fit().predict(bp.Mean(2, at={"x": 1})), "no covariates")],
)  # fmt: skip
def test_bad_targets_are_refused(make, message):
    with pytest.raises(bp.DataError, match=message):
        make()


@pytest.mark.parametrize(
    ("dist", "method", "target"),
    [("gamma", "bayes", bp.Next()), ("invgauss", "fiducial", bp.Next()), ("exponential2", "bayes", bp.Next()),
     ("uniform", "bayes", bp.Next()), ("uniform", "plugin", bp.Mean(3)), ("weibull", "profile", bp.Next()),
     ("gamma", "expansion", bp.Next()), ("exponential", "lr", bp.Next()), ("gamma", "calibration", bp.Next(4, 2))],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:The 250 draws cannot resolve")
def test_shortest_intervals_regions_and_points(dist, method, target):
    life = bp.Sample(X, dist).fit(method, draws=250).predict(target)
    lower, upper = life.interval(0.8, "shortest")
    below = np.linspace(1e-4, 0.1999, 20)
    assert life.cdf(upper) - life.cdf(lower) == pytest.approx(0.8, abs=1e-5)
    assert upper - lower <= (life.ppf(below + 0.8) - life.ppf(below)).min() * (1 + 1e-5)
    (region,) = life.highest_density(0.8)
    assert region.upper - region.lower == pytest.approx(upper - lower, rel=1e-4)
    assert life.pdf(life.point("all-or-nothing")) >= life.pdf(life.ppf(4 * below + 0.01)).max() * (
        1 - 1e-3
    )
    assert life.cdf(life.point("linear", under=3)) == pytest.approx(0.75, abs=1e-5)


def test_two_modes_give_two_intervals():
    mu, sigma, weights = np.array([0.0, 9.0]), np.array([1.0, 0.5]), np.array([0.7, 0.3])
    mixture = NewValue(family_named("normal"), {"mu": mu, "sigma": sigma}).mix(
        Weights(weights, "rule")
    )

    def half_widths(cut):
        return np.sqrt(2 * np.log(weights / sigma / np.sqrt(2 * np.pi) / cut))

    cut = optimize.brentq(
        lambda c: weights @ (2 * stats.norm.cdf(half_widths(c)) - 1) - 0.9, 1e-3, 0.2
    )
    expected = mu[:, None] + np.outer(sigma * half_widths(cut), [-1, 1])
    assert np.array(mixture.highest_density(0.9)) == pytest.approx(expected, abs=1e-4)


def test_a_counts_region_is_its_most_probable_values():
    fleet = bp.Sample([*X, 16], "weibull", failed=[1] * N + [0], count=[1] * N + [200])
    count = fleet.fit().predict(bp.Failures(10))
    ((lower, upper),) = count.highest_density(0.9)
    inside = count.pmf(np.arange(lower, upper + 1))
    assert inside.sum() >= 0.9 > inside.sum() - inside.min()
    assert inside.min() >= count.pmf([lower - 1, upper + 1]).max()
