import math

import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from tests import samples
from tests.public_data import cases, lifetimes

REFERENCE = [
    case for case in cases("reference.json") if not isinstance(case, dict) or "dist" in case
]
LEVELS = [0.05, 0.5, 0.95]


@pytest.mark.parametrize("case", REFERENCE)
def test_quadrature_matches_the_reference(case):
    fit = lifetimes(case["data"], case["dist"]).fit(prior=case["prior"], backend="quadrature")
    assert fit.predict().ppf(LEVELS) == pytest.approx(case["next"], rel=1e-5)
    assert fit.predict(bp.Next(5, 1)).ppf(LEVELS) == pytest.approx(case["first_of_5"], rel=1e-5)
    if "within" in case:
        count = fit.predict(bp.Failures(case["within"]))
        assert count.cdf(range(9)) == pytest.approx(case["failures_cdf"], abs=1e-5)
        assert list(count.interval(0.9)) == case["failures_90"]


@pytest.mark.parametrize(
    ("prior", "power"), [("flat", 0), ("modified_jeffreys", 1), ("jeffreys", 2), (None, 1 + 7 / 19)]
)
@pytest.mark.parametrize("dist", ["weibull", "loglogistic", "gumbel"])
def test_matches_a_dense_grid_with_every_kind_of_row(dist, prior, power):
    sample = samples.mixed(dist)
    mu_hat, sigma_hat = sample.estimate().values()
    mu, sigma, weights = samples.grid_posterior(
        dist,
        sample.to_frame(),
        lambda mu, sigma: -power * np.log(sigma),
        (mu_hat - 7 * sigma_hat, mu_hat + 7 * sigma_hat),
        (sigma_hat / 5, sigma_hat * 12),
        size=250,
    )
    predictive = sample.fit(prior=prior).predict()
    for y in (20, 70, 200):
        assert predictive.cdf(y) == pytest.approx(
            weights @ samples.scipy_cdf(dist, y, mu, sigma), abs=2e-5
        )


@pytest.mark.parametrize("n", [2, 3, 12])
@pytest.mark.parametrize("backend", ["exact", "quadrature"])
def test_normal_data_give_students_t(n, backend):
    x = samples.LIVES[:n]
    fit = bp.Sample(x, "normal").fit(backend=backend)
    s = x.std(ddof=1)
    expected = stats.t(n - 1, x.mean(), s * np.sqrt(1 + 1 / n))
    p = np.array([5e-5, 0.025, 0.6, 0.995])
    assert expected.cdf(fit.predict().ppf(p)) == pytest.approx(p, rel=1e-3)
    assert fit.predict().pdf(x[0]) == pytest.approx(expected.pdf(x[0]), rel=1e-5)
    assert fit.credible("mean", 0.9) == pytest.approx(
        stats.t.interval(0.9, n - 1, x.mean(), s / n**0.5), abs=5e-3 * s
    )
    assert fit.credible("sigma", 0.9) == pytest.approx(
        s * np.sqrt((n - 1) / stats.chi2.isf([0.05, 0.95], n - 1)), rel=2e-3
    )
    b10 = x.mean() + s / n**0.5 * stats.nct.ppf([0.05, 0.95], n - 1, stats.norm.ppf(0.1) * n**0.5)
    assert fit.credible("B10", 0.9) == pytest.approx(b10, abs=2e-3 * np.ptp(b10))


@pytest.mark.parametrize(("n", "bound"), [(10, 5.85), (30, 4.98)])
@pytest.mark.filterwarnings("ignore:The data contradict")
def test_exponential_matches_the_thesis(n, bound):
    sample = bp.Sample(np.linspace(0.1, 1.9, n), "exponential")
    for backend in ("exact", "quadrature"):
        assert sample.fit(backend=backend).predict().upper(0.99) == pytest.approx(bound, abs=0.005)
    assert sample.fit("plugin").predict().upper(0.99) == pytest.approx(4.61, abs=0.005)
    calibrated = sample.fit("calibration").predict()
    assert calibrated.upper(0.99) == pytest.approx(
        bound, abs=0.005 + 4 * calibrated.mc_error(0.98).upper
    )


def test_censored_exponential_has_a_gamma_posterior():
    sample = samples.censored("exponential")
    failures, exposure = (samples.LIVES <= 100).sum(), np.minimum(samples.LIVES, 100).sum()
    expected = stats.gamma(failures, scale=1 / exposure).interval(0.9)
    assert sample.fit().backend == "exact"
    assert sample.fit().credible("rate", 0.9) == pytest.approx(expected, rel=1e-10)
    assert sample.fit().credible(lambda p: 1 / p["scale"], 0.9) == pytest.approx(expected, rel=1e-6)
    assert sample.fit().credible(lambda rate: rate, 0.9) == pytest.approx(expected, rel=1e-6)
    one_at_a_time = sample.fit().credible(lambda mu: math.exp(-mu), 0.9)
    assert one_at_a_time == pytest.approx(expected, rel=1e-6)


def test_a_sharp_target_refines_the_quadrature():
    # With exponential lives the count's predictive is a one-dimensional integral, done here densely.
    sample = bp.Sample([5.0, 10.0], "exponential", failed=[1, 0], count=[20, 2_000_000])
    rate = stats.gamma(20, scale=1 / (100 + 2e7)).ppf((np.arange(200_000) + 0.5) / 200_000)
    count = sample.fit().predict(bp.Failures(10_000))
    for y in count.ppf([0.05, 0.4, 0.95]):
        expected = stats.binom.cdf(y, 2_000_000, -np.expm1(-10_000 * rate)).mean()
        assert count.cdf(y) == pytest.approx(expected, abs=1e-5)


def test_exact_backend_says_when_there_is_no_closed_form():
    with pytest.raises(bp.InferenceError, match="no closed form"):
        samples.censored().fit(backend="exact")


def test_matched_is_modified_jeffreys_without_time_censoring():
    stop = samples.LIVES[11]
    sample = bp.Sample(
        np.minimum(samples.LIVES, stop),
        "weibull",
        failed=stop >= samples.LIVES,
        censoring="failure",
    )
    assert (
        sample.fit().predict().interval()
        == sample.fit(prior="modified_jeffreys").predict().interval()
    )


def test_a_posterior_that_levels_out_is_refused():
    weak = bp.Sample.from_intervals(
        [0, 0, 5, 10], [5, 10, None, None], "weibull", count=[2, 4, 8, 6]
    )
    with pytest.raises(bp.InferenceError, match="improper"):
        weak.fit()
    assert weak.fit(prior={"shape": bp.priors.between(1, 3)}).predict().lower() > 0
    with pytest.raises(bp.InferenceError, match="improper"):
        bp.Sample([3, 5], "normal").fit(prior="flat")
