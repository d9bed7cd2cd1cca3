"""Gamma, inverse Gaussian, generalized gamma, two-parameter exponential and uniform."""

import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayespred as bp
from bayespred.families import family_named, loggamma
from bayespred.numerics.ops import NUMPY
from bayespred.problems.lifetimes import estimation
from bayespred.problems.lifetimes.beliefs import Beliefs
from tests.public_data import lifetimes

between = bp.priors.between

TRUTHS = {
    "gamma": {"shape": 2.5, "scale": 4.0},
    "invgauss": {"mu": 10.0, "lam": 25.0},
    "gengamma": {"mu": 2.2, "sigma": 0.5, "lam": 0.6},
    "exponential2": {"mu": 3.0, "sigma": 7.0},
    "uniform": {"scale": 20.0},
}


def frozen(dist, p):
    """The same distribution in SciPy."""
    if dist == "gengamma":
        k, power = p["lam"] ** -2.0, p["lam"] / p["sigma"]
        return stats.gengamma(k, power, scale=np.exp(p["mu"]) * k ** (-1 / power))
    return {
        "gamma": lambda: stats.gamma(p["shape"], scale=p["scale"]),
        "invgauss": lambda: stats.invgauss(p["mu"] / p["lam"], scale=p["lam"]),
        "exponential2": lambda: stats.expon(p["mu"], p["sigma"]),
        "uniform": lambda: stats.uniform(0, p["scale"]),
    }[dist]()


def values(dist, n=30, seed=3):
    return frozen(dist, TRUTHS[dist]).rvs(n, random_state=seed)


def censored(dist, unit=1.0, n=30):
    x = values(dist, n)
    return bp.Sample(np.minimum(x, 14) * unit, dist, failed=x <= 14)


@pytest.mark.parametrize(
    ("dist", "params"),
    [*TRUTHS.items(), ("gamma", {"shape": 0.05, "scale": 1.0}), ("gamma", {"shape": 1e5, "scale": 1.0}),
     ("gengamma", {"mu": 0.0, "sigma": 0.4, "lam": -1.5})],
)  # fmt: skip
@np.errstate(all="ignore")
def test_functions_match_scipy(dist, params):
    family, reference = family_named(dist), frozen(dist, params)
    p = np.array([1e-8, 0.01, 0.3, 0.5, 0.9, 1 - 1e-8])
    x = reference.ppf(p)
    for name in ("pdf", "cdf", "sf"):
        assert getattr(family, f"log_{name}")(x, params, NUMPY) == pytest.approx(
            getattr(reference, f"log{name}")(x), rel=1e-6
        )
    assert family.from_logcdf(np.log(p), params) == pytest.approx(x, rel=1e-6)
    assert family.from_logsf(np.log1p(-p), params) == pytest.approx(x, rel=1e-6)
    assert family.mean(params) == pytest.approx(reference.mean())


@pytest.mark.parametrize("dist", ["gamma", "invgauss", "gengamma"])
@np.errstate(all="ignore")
def test_tails_invert_where_probabilities_underflow(dist):
    family, params, logs = family_named(dist), TRUTHS[dist], np.array([-50.0, -700, -900])
    assert family.log_sf(family.from_logsf(logs, params), params, NUMPY) == pytest.approx(
        logs, rel=1e-8
    )
    assert family.log_cdf(family.from_logcdf(logs, params), params, NUMPY) == pytest.approx(
        logs, rel=1e-8
    )


@np.errstate(all="ignore")
def test_the_generalized_gamma_is_smooth_through_the_lognormal():
    w, lam = np.array([[-4.0], [-0.5], [0], [3]]), np.linspace(-0.01, 0.01, 41)
    for function, normal in (
        (loggamma.logcdf, stats.norm.logcdf),
        (loggamma.logpdf, stats.norm.logpdf),
    ):
        found = function(w, lam)
        assert found[:, 20] == pytest.approx(normal(w[:, 0]), abs=1e-13)
        assert np.abs(np.diff(found, 3)).max() < 5e-8


@np.errstate(all="ignore")
def test_interpolated_quantiles_are_the_true_ones():
    z, lam = np.linspace(-7, 7, 500), np.linspace(0.2, 2, 500)
    assert special.ndtri_exp(loggamma.logcdf(loggamma.quantile(z, 0.8), 0.8)) == pytest.approx(
        z, abs=1e-8
    )
    assert special.ndtri_exp(loggamma.logcdf(loggamma.quantile(1.3, lam), lam)) == pytest.approx(
        1.3, abs=1e-8
    )


@pytest.mark.parametrize("layout", ["complete", "right", "interval"])
@pytest.mark.parametrize("dist", TRUTHS)
def test_no_general_optimizer_beats_the_estimate(dist, layout):
    x = values(dist, 60)
    lower, upper = {
        "complete": (x, x),
        "right": (np.minimum(x, 14), np.where(x > 14, np.inf, x)),
        "interval": (3 * np.floor(x / 3), 3 * np.floor(x / 3) + 3),
    }[layout]
    exact = lower == upper

    def loss(theta):
        law = frozen(dist, dict(zip(TRUTHS[dist], theta, strict=True)))
        with np.errstate(all="ignore"):
            total = law.logpdf(x[exact]).sum() + np.log(law.sf(lower) - law.sf(upper))[~exact].sum()
        return -total if np.isfinite(total) else 1e10

    mle = bp.Sample.from_intervals(lower, upper, dist).mle()
    estimate = [mle.params[name] for name in TRUTHS[dist]]
    assert -loss(estimate) == pytest.approx(mle.loglik)
    best = optimize.minimize(loss, estimate, method="Nelder-Mead", options={"maxfev": 80})
    assert -best.fun <= mle.loglik + 1e-6


def test_ball_bearings_match_smrd():
    mle = lifetimes("ball_bearings", "gamma").mle()
    assert (mle.params["shape"], mle.params["scale"]) == pytest.approx((4.025, 17.944), abs=1e-3)


@pytest.mark.parametrize("dist", TRUTHS)
def test_batched_fits_equal_single_ones(dist):
    truth = TRUTHS[dist]
    sample = bp.Sample.design(dist, 80, censor_at=15).simulate(truth)
    with np.errstate(all="ignore"):
        batch, _ = sample.plan.draw(sample.read_truth(truth), 4, np.random.default_rng(0))
        together, found, _ = sample.refit(truth, 4, np.random.default_rng(0))
        alone = [
            estimation.maximum(Beliefs(sample.structure, {}), batch.take([i])) for i in range(4)
        ]
    assert found.all()
    for name in truth:
        assert together[name] == pytest.approx([fit[name] for fit in alone], rel=2e-3, abs=2e-3)


def grid_cdf(dist, x, failed, axes, log_prior, y):
    """The predictive cdf by a dense grid in the family's own parameters, with SciPy's densities."""
    mesh = dict(zip(TRUTHS[dist], np.meshgrid(*axes, indexing="ij"), strict=True))
    cells = np.prod(np.meshgrid(*map(np.gradient, axes), indexing="ij"), axis=0)
    law = frozen(dist, mesh)
    with np.errstate(all="ignore"):
        logs = sum(law.logpdf(t) for t in x[failed]) + log_prior(**mesh)
        logs += (~failed).sum() * law.logsf(x.max()) if (~failed).any() else 0
        weights = special.softmax(np.nan_to_num(logs, nan=-np.inf) + np.log(cells))
        return [np.nansum(weights * law.cdf(value)) for value in y]


def gamma_prior(shape, scale):
    return np.log(special.polygamma(1, shape) - 1 / shape) / 2 - np.log(scale)


GAMMA_GRID = np.geomspace(0.3, 25, 90), np.geomspace(0.3, 80, 110)
IG_GRID = np.geomspace(3, 1e7, 400), np.geomspace(2, 200, 60)
GRIDS = [
    ("gamma", "modified_jeffreys", GAMMA_GRID, gamma_prior),
    ("gamma", "jeffreys", GAMMA_GRID, lambda shape, scale: gamma_prior(shape, scale) + np.log(shape) / 2),
    ("gamma", {"shape": stats.gamma(6, scale=0.5)}, GAMMA_GRID,
     lambda shape, scale: stats.gamma.logpdf(shape, 6, scale=0.5) - np.log(scale)),
    ("gamma", {"mean": stats.lognorm(0.2, scale=9), "scale": stats.lognorm(0.3, scale=3)}, GAMMA_GRID,
     lambda shape, scale: stats.lognorm.logpdf(shape * scale, 0.2, scale=9)
     + stats.lognorm.logpdf(scale, 0.3, scale=3) + np.log(scale)),
    ("gamma", {"shape": stats.gamma(6, scale=0.5), "B10": stats.lognorm(0.2, scale=4)}, GAMMA_GRID,
     lambda shape, scale: stats.gamma.logpdf(shape, 6, scale=0.5) + np.log(stats.gamma.ppf(0.1, shape))
     + stats.lognorm.logpdf(stats.gamma.ppf(0.1, shape) * scale, 0.2, scale=4)),
    ("invgauss", "jeffreys", IG_GRID, lambda mu, lam: -1.5 * np.log(mu) - 0.5 * np.log(lam)),
    ("invgauss", "modified_jeffreys", IG_GRID, lambda mu, lam: -np.log(mu * np.sqrt(lam * (mu + lam)))),
    ("gengamma", "modified_jeffreys",
     (np.linspace(1, 3.2, 45), np.geomspace(0.08, 1.5, 30), np.linspace(-4.1, 5, 24)),
     lambda mu, sigma, lam: stats.norm.logpdf(lam, 0, 1.5) - np.log(sigma)),
    ("exponential2", {"sigma": stats.lognorm(0.3, scale=5)}, (np.linspace(-3, 5, 1500), np.geomspace(2, 20, 40)),
     lambda mu, sigma: stats.lognorm.logpdf(sigma, 0.3, scale=5)),
    ("uniform", None, (np.geomspace(14, 200, 2000),), lambda scale: -np.log(scale)),
]  # fmt: skip


@pytest.mark.parametrize(("dist", "prior", "axes", "log_prior"), GRIDS)
def test_bayes_matches_a_dense_grid(dist, prior, axes, log_prior):
    x = values(dist, 25)
    life = censored(dist, n=25).fit(prior=prior, backend="quadrature").predict()
    p = [0.05, 0.5, 0.95]
    assert grid_cdf(
        dist, np.minimum(x, 14), x <= 14, axes, log_prior, life.ppf(p)
    ) == pytest.approx(p, abs=1e-3)


@pytest.mark.parametrize("dist", ["exponential2", "uniform"])
def test_closed_forms_match_quadrature_and_the_pivotal_bootstraps(dist):
    data, p = bp.Sample(values(dist, 8), dist), np.array([0.02, 0.3, 0.8, 0.98])
    exact = data.fit(backend="exact").predict()
    y, integrated = exact.ppf(p), data.fit(backend="quadrature").predict()
    assert (exact.cdf(y), exact.sf(y)) == (pytest.approx(p), pytest.approx(1 - p))
    assert integrated.cdf(y) == pytest.approx(p, abs=1e-4)
    assert (exact.mean(), exact.std()) == pytest.approx(
        (integrated.mean(), integrated.std()), rel=2e-3
    )
    assert exact.pdf(y) == pytest.approx(integrated.pdf(y), rel=0.02)
    for method in ("gpq", "calibration"):
        life = data.fit(method).predict()
        assert life.guarantee == exact.guarantee == "exact"
        assert life.cdf(y) == pytest.approx(p, abs=4 * 0.2 / np.sqrt(10_000))
    assert exact.upper(0.98) > values(dist, 8).max()


@pytest.mark.parametrize("dist", TRUTHS)
def test_every_method_rescales_with_the_unit(dist):
    def limits(unit):
        data = censored(dist, unit, n=60)
        return (
            np.array([data.fit(m, draws=100).predict().interval(0.8) for m in data.methods]) / unit
        )

    with bp.errors.collecting_warnings():
        assert limits(1e12) == pytest.approx(limits(1e-6), rel=2e-3)


@pytest.mark.parametrize("dist", TRUTHS)
@pytest.mark.filterwarnings("ignore:The data contradict")
def test_targets_and_reports_work(dist):
    data = pickle.loads(pickle.dumps(censored("gamma", n=60).with_dist(dist)))
    law, plugin = frozen(dist, data.mle().params), data.fit("plugin")
    chance = 1 - law.sf(16) / law.sf(14)
    running = (values("gamma", 60) > 14).sum()
    assert plugin.predict(bp.Failures(2)).mean() == pytest.approx(running * chance)
    second = stats.beta.cdf(1 - law.sf(12) / law.sf(9), 2, 4)
    assert plugin.predict(bp.Next(5, 2, age=9)).cdf(12) == pytest.approx(second)
    fit = data.fit()
    assert fit.predict(bp.Failures(2)).std() > plugin.predict(bp.Failures(2)).std()
    assert all(np.diff(fit.credible(name))[0] > 0 for name in data.key_quantities()[-1:])
    assert np.isfinite(data.fit_checks()[0].points).all()


@pytest.mark.parametrize(
    ("dist", "spread"),
    [
        ("gamma", "shape"),
        ("invgauss", "cv"),
        pytest.param("gengamma", "sigma", marks=pytest.mark.slow),
        ("exponential2", "sigma"),
        ("uniform", None),
    ],
)
def test_no_failures_need_beliefs(dist, spread):
    data = bp.Sample([1.0], dist, failed=[0], count=[30])
    with pytest.raises(bp.InferenceError, match=r"no failures.*proper prior"):
        data.fit()
    prior = {"B10": between(50, 200)} | (
        {spread: between(0.5, 0.8)} if dist != "gamma" and spread else {}
    )
    prior |= {"shape": between(3, 5)} if dist == "gamma" else {}
    # Survival to age 1 says next to nothing against such a prior.
    assert data.fit(prior=prior).credible("B10") == pytest.approx((50, 200), rel=0.02)


def test_hard_edges_of_a_belief_are_kept():
    prior = {"shape": stats.uniform(5, 1), "median": stats.uniform(12, 1)}
    fit = censored("gamma").fit(prior=prior)
    assert fit.backend == "quadrature"
    assert 5 < fit.credible("shape").lower < fit.credible("shape").upper < 6
    assert 12 < fit.credible("median").lower < fit.credible("median").upper < 13


@pytest.mark.parametrize(
    ("prior", "message"),
    [({"sigma": between(1, 2)}, "no quantity 'sigma'"), ("flat", "Unknown prior"),
     ({"scale": between(1, 2), "rate": between(1, 2)}, "cannot hold together")],
)  # fmt: skip
def test_unusable_priors_are_refused(prior, message):
    with pytest.raises(bp.DataError, match=message):
        censored("gamma").fit(prior=prior)


def test_a_likelihood_that_levels_off_is_not_taken_for_a_posterior():
    data = bp.Sample.from_intervals([0, 1, 0, 2], [1, None, 2, None], "gamma", count=[3, 7, 5, 5])
    with pytest.raises(bp.InferenceError, match="improper"):
        data.fit()


def test_an_infinite_inverse_gaussian_mean_is_an_estimate_with_a_warning():
    data = bp.Sample([1, 3, 8, 20, 50], "invgauss", failed=[1, 1, 1, 1, 0], count=[1, 1, 1, 1, 40])
    with pytest.warns(bp.BayespredWarning, match="infinite mean"):
        params = data.mle().params
    assert params["mu"] == np.inf
    assert data.fit("plugin").predict().median() == pytest.approx(
        stats.levy.median(scale=params["lam"])
    )


@pytest.mark.parametrize(
    ("dist", "truth"),
    [("gamma", {"shape": 2, "rate": 0.5}), ("invgauss", {"mean": 4, "lambda": 9})],
)
def test_parameters_may_have_their_other_names(dist, truth):
    mle = bp.Sample.design(dist, 20_000).simulate(truth).mle()
    assert family_named(dist).mean(mle.params) == pytest.approx(4, abs=4 * 2.9 / np.sqrt(20_000))
    assert bp.Sample.design(dist, 5).read_truth(mle).params == pytest.approx(
        {k: mle.params[k] for k in TRUTHS[dist]}
    )


@pytest.mark.compiles
@np.errstate(all="ignore")
def test_pymc_has_the_same_density_and_its_gradient():
    from bayespred.ppl import whitened_model

    data, prior = censored("gamma"), {"B10": between(2, 5)}
    posterior, point = data.posterior(bp.priors.Prior.of(prior)), np.array([0.7, -1.2])
    function = whitened_model(posterior).logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    (here, gradient), (origin, _) = function(point), function(0 * point)
    places = np.column_stack([0 * point, point, point[:, None] + 1e-6 * np.eye(2)])
    heights = posterior.log_density(posterior.peak.mode[:, None] + posterior.peak.scale @ places)
    assert here - origin == pytest.approx(heights[1] - heights[0])
    assert gradient == pytest.approx((heights[2:] - heights[1]) / 1e-6, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "prior"), [("gamma", {"B10": between(2, 5)}), *((dist, None) for dist in TRUTHS)]
)
def test_nuts_agrees_with_quadrature(dist, prior):
    data = censored(dist)
    with bp.errors.collecting_warnings():
        sampled = data.fit(prior=prior, backend="pymc", chains=2, draws=400, tune=200).predict()
    gaps = np.subtract(sampled.interval(0.8), data.fit(prior=prior).predict().interval(0.8))
    assert (np.abs(gaps) < 4 * np.array(sampled.mc_error(0.8))).all()
