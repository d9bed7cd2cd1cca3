import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from tests import samples
from tests.public_data import cases

SAMPLE = samples.censored()
Z10, Z50 = stats.gumbel_l.ppf([0.1, 0.5])
SHAPE, B10, MEDIAN = stats.gamma(9, scale=1 / 3), stats.lognorm(0.3, scale=50), stats.norm(95, 10)
FLAT_SHAPE, FLAT_B10 = stats.uniform(2.2, 1.5), stats.uniform(35, 20)
POWER = 1 + (samples.LIVES > 100).mean()


def on_shape(belief, mu, sigma):
    return belief.logpdf(1 / sigma) - 2 * np.log(sigma)


def on_percentile(belief, z, mu, sigma):
    return belief.logpdf(np.exp(mu + z * sigma)) + mu + z * sigma


def on_mean(belief, mu, sigma):
    mean = stats.weibull_min.mean(1 / sigma[:, :1]) * np.exp(mu)
    return belief.logpdf(mean) + np.log(mean)


@pytest.mark.parametrize(
    ("prior", "density", "tolerance"),
    [
        ({"shape": SHAPE}, lambda *x: on_shape(SHAPE, *x), 1e-5),
        ({"B10": B10}, lambda m, s: on_percentile(B10, Z10, m, s) - POWER * np.log(s), 1e-5),
        (
            {"shape": SHAPE, "mean": MEDIAN},
            lambda *x: on_shape(SHAPE, *x) + on_mean(MEDIAN, *x),
            1e-5,
        ),
        (
            {"B10": B10, "median": MEDIAN},
            lambda *x: on_percentile(B10, Z10, *x) + on_percentile(MEDIAN, Z50, *x),
            1e-5,
        ),
        # Hard edges limit the accuracy of the brute-force grid, not of the quadrature.
        (
            {"shape": FLAT_SHAPE, "B10": FLAT_B10},
            lambda *x: on_shape(FLAT_SHAPE, *x) + on_percentile(FLAT_B10, Z10, *x),
            1e-3,
        ),
    ],
)
def test_jacobians_match_a_dense_grid(prior, density, tolerance):
    mu, sigma, weights = samples.grid_posterior(
        "weibull", SAMPLE.to_frame(), density, (3.7, 6), (0.1, 1.6), 300
    )
    life = SAMPLE.fit(prior=prior).predict()
    for y in (30, 120):
        assert life.cdf(y) == pytest.approx(
            weights @ samples.scipy_cdf("weibull", y, mu, sigma), abs=tolerance
        )
    assert life.guarantee == "none"


def test_zero_failures_with_a_conjugate_prior():
    sample = bp.Sample([1000], "exponential", failed=[0], count=[30])
    life = sample.fit(prior={"rate": stats.gamma(2, scale=1 / 5000)}).predict()
    assert life.ppf([0.05, 0.9]) == pytest.approx(
        stats.lomax(2, scale=35_000).ppf([0.05, 0.9]), rel=1e-6
    )


@pytest.mark.xdist_group("pymc")
@pytest.mark.compiles
def test_nuts_and_quadrature_agree_under_every_kind_of_prior_object():
    import pymc as pm

    zero_failures = bp.Sample([1000], "weibull", failed=[0], count=[30])
    # Triangular has no twin in PyMC, so it goes through the numerical wrapper.
    prior = {"shape": stats.triang(0.5, 1, 3), "B10": pm.LogNormal.dist(np.log(1500), 0.5)}
    nuts = zero_failures.fit(prior=prior, backend="pymc", chains=2, tune=300).predict()
    exact = zero_failures.fit(prior=prior | {"B10": stats.lognorm(0.5, scale=1500)}).predict()
    assert zero_failures.fit(prior=prior).predict().interval() == pytest.approx(
        exact.interval(), rel=1e-4
    )
    assert (
        np.abs(np.subtract(nuts.interval(0.9), exact.interval(0.9)))
        < 4 * np.array(nuts.mc_error(0.9))
    ).all()


@pytest.mark.xdist_group("pymc")
@pytest.mark.parametrize(
    "belief",
    [SHAPE, FLAT_SHAPE, stats.weibull_min(3, 1, 2), stats.t(4, 3), bp.priors.between(1.5, 3)],
)
def test_symbolic_and_numerical_priors_are_the_same(belief):
    import pytensor.tensor as pt

    from bayespred.ppl import ops
    from bayespred.priors.beliefs import as_belief

    symbolic = ops.prior_logpdf(as_belief(belief, "shape"), pt.constant(2.5, dtype="float64"))
    assert symbolic.eval(mode="FAST_COMPILE") == pytest.approx(belief.logpdf(2.5))


@pytest.mark.xdist_group("pymc")
def test_a_bounded_pymc_prior_keeps_its_edges():
    import pymc as pm

    ours = SAMPLE.fit(prior={"shape": pm.Uniform.dist(2.25, 3.75)}).credible("shape")
    assert ours == pytest.approx(
        SAMPLE.fit(prior={"shape": stats.uniform(2.25, 1.5)}).credible("shape"), rel=1e-4
    )


def test_prior_predictive_matches_simulation_from_the_prior():
    rng = np.random.default_rng(0)
    shape, b10 = SHAPE.rvs(400_000, random_state=rng), B10.rvs(400_000, random_state=rng)
    lives = b10 * (rng.exponential(size=shape.size) / -np.log(0.9)) ** (1 / shape)
    life = bp.prior_predictive(SAMPLE, bp.Next(), {"shape": SHAPE, "B10": B10})
    p = np.array([0.05, 0.5, 0.95])
    assert life.cdf(np.quantile(lives, p)) == pytest.approx(p, abs=4 * 0.5 / shape.size**0.5)
    with pytest.raises(bp.InferenceError, match="improper"):
        bp.prior_predictive(SAMPLE, bp.Next(), {"shape": SHAPE})


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("jefreys", "Did you mean 'jeffreys'"),
        ({"slope": SHAPE}, "no quantity 'slope'"),
        ({"shape": "2"}, "not a continuous distribution"),
        ({"shape": -2}, "greater than 0"),
        ({"shape": stats.poisson(2)}, "not a continuous distribution"),
        ({"shape": stats.norm(-2)}, "positive"),
        ({"shape": SHAPE, "sigma": SHAPE}, "cannot hold together"),
        ({"shape": SHAPE, "B10": B10, "median": MEDIAN}, "cannot hold together"),
        (SHAPE, "must name its quantity"),
    ],
)
def test_bad_priors(prior, message):
    with pytest.raises(bp.DataError, match=message):
        SAMPLE.fit(prior=prior)


def test_a_prior_must_cover_what_is_not_identified():
    with pytest.raises(bp.InferenceError, match="shape and B10"):
        bp.Sample([1000], "weibull", failed=[0], count=[30]).fit(prior={"shape": SHAPE})


HARD = cases("inputs/hard_cases.json")


def hard_sample(case):
    return bp.Sample.from_intervals(case["lower"], case["upper"], "weibull", count=case["count"])


def remedy(case):
    return {"shape": bp.priors.between(1.5, 3)} | (
        {"B10": bp.priors.between(500, 5000)} if "B10" in case["expect"] else {}
    )


@pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")
@pytest.mark.parametrize("case", HARD)
def test_hard_cases_by_every_method(case):
    sample = hard_sample(case)
    if case["expect"].startswith("fits"):
        assert sample.mle().params["shape"] == pytest.approx(case["shape"], rel=1e-6)
        assert sample.mle().params["scale"] == pytest.approx(case["scale"], rel=1e-6)
        assert sample.fit().predict().lower(0.95) == pytest.approx(case["next_5_percent"], rel=1e-6)
        first, again = (bp.compare(hard_sample(case), level=0.9, draws=200) for _ in range(2))
        assert first.equals(again)
        assert ((first.lower > 0) & (first.lower < first.upper)).all()
        return
    for options in [{"method": name} for name in sample.methods] + [{"backend": "pymc"}]:
        with pytest.raises(bp.InferenceError, match=r"cannot identify.*prior"):
            sample.fit(**options).predict().interval()
    lower, upper = sample.fit(prior=remedy(case)).predict().interval()
    assert 0 < lower < upper < np.inf


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The data contradict")
@pytest.mark.parametrize("case", HARD)
def test_hard_cases_by_nuts(case):
    sample, prior = hard_sample(case), None if case["expect"].startswith("fits") else remedy(case)
    nuts, exact = (
        sample.fit(prior=prior, backend=backend).predict() for backend in ("pymc", "quadrature")
    )
    assert nuts.lower(0.95) == pytest.approx(exact.lower(0.95), abs=4 * nuts.mc_error(0.9).lower)


@pytest.mark.parametrize("ends", [(-np.inf, np.inf), (0, np.inf), (0, 1)])
def test_between_has_the_density_of_its_own_quantiles(ends):
    belief, p = bp.priors.between(0.2, 0.7).on_range(*ends), np.array([0.01, 0.4, 0.9])
    assert belief.ppf([0.025, 0.975]) == pytest.approx([0.2, 0.7])
    slope = 2e-6 / (belief.ppf(p + 1e-6) - belief.ppf(p - 1e-6))
    assert np.exp(belief.logpdf(belief.ppf(p))) == pytest.approx(slope, rel=1e-6)
