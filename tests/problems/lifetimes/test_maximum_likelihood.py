import numpy as np
import pytest
from scipy import optimize

import bayespred as bp
from bayespred.families.batch import Batch, Block
from tests import samples
from tests.public_data import lifetimes

SURVREG = [
    ("ball_bearings", "weibull", 4.405188, 0.475772, -113.69196),
    ("ball_bearings", "lognormal", 4.150383, 0.521687, -113.12855),
    ("ball_bearings censored at 80", "weibull", 4.334355, 0.401256, -77.19670),
    ("ball_bearings censored at 80", "lognormal", 4.160403, 0.545114, -76.74149),
    ("bearing_cage", "weibull", 9.375192, 0.491324, -76.43690),
    ("bearing_cage", "lognormal", 10.754053, 1.554268, -76.58797),
    ("heat_exchanger_3plants", "weibull", 3.162091, 0.743210, -54.41471),
    ("heat_exchanger_3plants", "lognormal", 3.737567, 1.696286, -54.35047),
    ("shock_absorbers", "weibull", 10.229863, 0.316409, -123.99536),
    ("shock_absorbers", "lognormal", 10.144771, 0.530068, -124.60855),
    ("generator_fans", "weibull", 10.177204, 0.944781, -135.15272),
    ("generator_fans", "lognormal", 10.143239, 1.679593, -134.54965),
    ("turbine_wheels", "weibull", 3.845397, 0.459605, -189.28719),
    ("turbine_wheels", "lognormal", 3.699908, 0.719886, -190.73155),
    ("turbine_part_cracks", "weibull", 7.687999, 0.673506, -309.63118),
    ("turbine_part_cracks", "lognormal", 7.442418, 0.999000, -311.88225),
    ("device_n_cohorts", "weibull", 3.354039, 0.298459, -34626.87708),
    ("device_n_cohorts", "lognormal", 3.739349, 0.763887, -34620.55870),
]


@pytest.mark.parametrize(("name", "dist", "mu", "sigma", "loglik"), SURVREG)
def test_matches_r_survreg(name, dist, mu, sigma, loglik):
    fit = lifetimes(name, dist).mle()
    assert (fit.params["mu"], fit.params["sigma"]) == pytest.approx((mu, sigma), abs=2e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "dist", "target", "expected"),
    [
        ("bearing_cage", "weibull", bp.Failures(300), 5.058212),
        ("device_n_cohorts", "lognormal", bp.Failures(1), 2697.625),
        ("device_n_cohorts", "lognormal", bp.Failures(36), 257169.3),
        ("device_n_cohorts", "lognormal", bp.Failures(36, limit=36), 213028.2),
        ("device_n_cohorts", "weibull", bp.Failures(36), 501056),
    ],
)
def test_expected_failures_match_smrd(name, dist, target, expected):
    predictive = lifetimes(name, dist).fit("plugin").predict(target)
    assert predictive.mean() == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("dist", samples.STANDARD)
def test_matches_a_scipy_search_with_every_kind_of_row(dist):
    sample = samples.mixed(dist)
    frame, fit = sample.to_frame(), sample.mle()
    ours = np.array(list(sample.estimate().values()))

    def loss(theta):
        return -samples.scipy_loglik(dist, frame, theta[0], theta[1] if len(theta) > 1 else 1.0)

    best = optimize.minimize(
        loss, 1.1 * ours, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}
    )
    assert ours == pytest.approx(best.x, rel=1e-5)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-8)


@pytest.mark.parametrize("scale", [1e-6, 1e12])
@pytest.mark.parametrize("dist", ["weibull", "normal", "gumbel"])
def test_time_scale_does_not_matter(dist, scale):
    def limits(factor):
        sample = bp.Sample(samples.LIVES * factor, dist, failed=samples.LIVES < 120)
        return [
            np.array(sample.fit(m, draws=200).predict().interval()) / factor
            for m in ("bayes", "gpq")
        ]

    np.testing.assert_allclose(limits(scale), limits(1), rtol=1e-6)


def test_a_batch_gives_each_sample_its_own_fit():
    values = np.random.default_rng(0).weibull(1.5, (8, 50))
    values[:, 3] = 1.0
    family = samples.censored().family
    batch = Batch.of(50, exact=Block(values, np.ones((8, 1))))
    params, found = family.fast_fit(batch, near={"mu": 0.0, "sigma": 0.7})
    assert np.flatnonzero(~found).tolist() == [3]
    for column in np.flatnonzero(found):
        alone = bp.Sample(values[:, column], "weibull").mle().params
        assert params["sigma"][column] == pytest.approx(alone["sigma"], rel=1e-4)
        assert params["mu"][column] == pytest.approx(alone["mu"], abs=1e-4)
