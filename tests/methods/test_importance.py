"""Importance sampling: its answers against formulas and quadrature, and its checks on itself."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayespred as bp
from bayespred.methods import bayes, importance
from bayespred.methods.quadrature import PosteriorFit
from bayespred.numerics.importance import pareto_k
from bayespred.predictive.count_laws import CountLaw
from bayespred.predictive.weights import Weights
from bayespred.predictive.wide_counts import WideCountLaw, WideMixture
from bayespred.priors.parameterization import Parameterization
from benchmarks.evidence import fleets
from tests import samples

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")
LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


class Shaped(bp.Sample):
    """A posterior of any shape, whose first coordinate is the mean of the next value."""

    def __init__(self, log_density, dimension=5, other_starts=()):
        super().__init__([-1.0, 0.0, 1.0], "normal")
        self.shape = log_density, dimension, other_starts

    def closed_form(self, prior):
        return None

    def posterior(self, prior):
        log_density, dimension, other_starts = self.shape

        def evaluate(u, constants, xp):
            return {"mu": u[0], "sigma": 1 + 0 * u[0]}, log_density(u, xp)

        return replace(
            super().posterior(prior),
            parameterization=Parameterization(
                evaluate, np.full(dimension, 0.1), np.ones(dimension)
            ),
            loglik=lambda params: 0.0,
            pointwise=lambda params, data, xp: 0 * next(iter(data.values())) * params["sigma"],
            key=None,
            other_starts=other_starts,
        )


def normal(u, xp=np):
    return -sum(coordinate**2 for coordinate in u) / 2


def funnel(u, xp=np):
    """Neal's, in which the first coordinate is the log of the others' variance."""
    return -(u[0] ** 2) / 18 + normal(u[1:]) * xp.exp(-u[0]) - (len(u) - 1) / 2 * u[0]


def two_modes(distance, width=1.0):
    """A quarter of the mass lies `distance` further along every axis."""
    return lambda u, xp: np.logaddexp(
        np.log(3) + normal(u), normal((u - distance) / width) - len(u) * np.log(width)
    )


def peak_beside_a_funnel(u, xp):
    """Two modes of equal mass. The first alone would pass every check."""
    return np.logaddexp(normal(u), funnel(np.vstack([u[:1], u[1:] - 3])) - np.log(3))


def heavy_tail(u, xp):
    """Proper, as Student's t on half a degree of freedom."""
    return normal(u[1:]) - 0.75 * xp.log1p(u[0] ** 2)


def plateau(u, xp):
    """Improper along a slanted ridge, at a millionth of the peak's height."""
    return normal(u[1:] - u[0] / 2) + np.logaddexp(normal(u[:1]), -14 - xp.softplus(-5 * u[0]))


@pytest.fixture
def nuts_calls(monkeypatch):
    """Stands in for NUTS, which would take seconds to compile, and lists its options."""
    calls = []

    class Recorded(PosteriorFit):
        backend = "pymc"

        def __init__(self, problem, method, posterior, seed, **options):
            super().__init__(problem, method, posterior, seed)
            calls.append(options)

        def _predictive(self, target):
            params = {"mu": np.array([99.0]), "sigma": np.ones(1)}
            return self.problem.law(target, params).mix(Weights.equal(1))

    monkeypatch.setattr(bayes, "NutsFit", Recorded)
    return calls


def assert_cdf(fit, found, expected):
    """Within four standard errors of as many independent draws as the effective size."""
    error = np.sqrt(expected * (1 - expected) / fit.diagnostics["ess"])
    assert (np.abs(found - expected) <= 4 * error).all()


def regression(rows, covariates, dist="weibull", censored=True):
    rng = np.random.default_rng(rows)
    names = list("abcdefg"[:covariates])
    frame = pd.DataFrame(rng.normal(size=(rows, covariates)), columns=names)
    lives = np.exp(0.3 * frame.sum(axis=1)) * rng.weibull(2, rows)
    stop = 1.0 if censored else np.inf
    frame = frame.assign(y=np.minimum(lives, stop), failed=lives < stop)
    problem = bp.Regression("y ~ " + " + ".join(names), frame, dist, failed="failed")
    return problem, bp.Next(at=dict.fromkeys(names, -0.5))


@pytest.fixture(scope="module")
def warranty():
    return fleets.design(300, 4000, order=4).simulate(fleets.TRUTH)


def test_nine_parameters_give_students_t():
    problem, target = regression(40, 7, "lognormal", censored=False)
    fit, exact = problem.fit(backend="importance"), problem.fit(backend="exact")
    assert fit.backend == "importance"
    assert fit.diagnostics["ess"] > 2500
    assert fit.diagnostics["pareto_k"] < 0.7
    assert fit.predict(target).interval() == pytest.approx(exact.predict(target).interval(), 0.01)
    assert fit.credible("sigma") == pytest.approx(exact.credible("sigma"), 0.02)


@pytest.mark.parametrize("target", [bp.Next(), bp.Failures(300)], ids=str)
def test_a_heavily_censored_fleet_agrees_with_quadrature(target):
    fit, exact = samples.fleet().fit(backend="importance"), samples.fleet().fit().predict(target)
    y = exact.ppf(LEVELS)
    assert_cdf(fit, fit.predict(target).cdf(y), exact.cdf(y))


def test_skewed_and_curved_posteriors_need_no_fallback():
    skewed = Shaped(lambda u, xp: (u - np.exp(u)).sum(axis=0), 6).fit()
    assert_cdf(skewed, -np.expm1(-np.exp(skewed.quantiles("mu", LEVELS))), LEVELS)
    curved = Shaped(lambda u, xp: normal(u[1:]) - 2 * (u[0] - u[1] ** 2) ** 2).fit()
    squares = stats.chi2(1).ppf((np.arange(20_000) + 0.5) / 20_000)
    cdf = special.ndtr(2 * (curved.quantiles("mu", LEVELS)[:, None] - squares)).mean(axis=1)
    assert_cdf(curved, cdf, LEVELS)
    assert skewed.backend == curved.backend == "importance"


@pytest.mark.parametrize("seed", range(3))
def test_a_second_mode_is_found_and_weighed(seed):
    fit = Shaped(two_modes(8)).fit(seed=seed)
    assert fit.diagnostics["modes"] == 2
    assert_cdf(fit, fit.predict().cdf(4), 0.75)


@pytest.mark.parametrize("dimension", [3, 5])
def test_a_mode_out_of_sight_is_reached_from_another_start(dimension):
    starts = (np.full(dimension, 39.0),)
    fit = Shaped(two_modes(40, 0.1), dimension, starts).fit()
    assert fit.backend == "importance"
    assert_cdf(fit, fit.predict().cdf(20), 0.75)


def test_starts_that_lead_to_one_peak_leave_quadrature_in_place():
    assert Shaped(normal, 2, (np.full(2, 3.0),)).fit().backend == "quadrature"


# What it still neglects is near the limit, so the warning comes and goes with rounding.
@pytest.mark.filterwarnings("ignore:.*where its draws seldom reach")
@pytest.mark.parametrize("seed", range(2))
def test_the_mouth_of_a_narrower_funnel_is_not_missed(seed):
    """Effective size and k alone pass runs that put the 97.5% point at the 94% point."""
    fit = Shaped(funnel, 5).fit(backend="importance", seed=seed)
    assert_cdf(fit, special.ndtr(fit.quantiles("mu", LEVELS) / 3), LEVELS)


HARD = {
    "two modes": (peak_beside_a_funnel, 8, "effective size|Pareto k|seldom reach"),
    "funnel": (funnel, 8, "effective size|Pareto k"),
    "heavy tail": (heavy_tail, 5, "tails are very heavy"),
    "improper": (plateau, 5, "may be improper"),
}


@pytest.mark.parametrize("case", HARD)
def test_auto_falls_back_and_says_why(case, nuts_calls):
    *shape, reason = HARD[case]
    with pytest.warns(bp.BayespredWarning, match=f"Falling back to NUTS.*({reason})"):
        fit = Shaped(*shape).fit()
    assert (fit.backend, len(nuts_calls)) == ("pymc", 1)
    assert "importance sampling failed" in fit.diagnostics["fallback"]


@pytest.mark.parametrize("case", HARD)
def test_by_name_it_warns_instead(case, nuts_calls):
    *shape, reason = HARD[case]
    with pytest.warns(bp.BayespredWarning, match=f"unreliable here.*({reason})"):
        fit = Shaped(*shape).fit(backend="importance", seed=1)
    assert (fit.backend, nuts_calls) == ("importance", [])


def test_a_flat_direction_does_not_pass(nuts_calls):
    problem = Shaped(lambda u, xp: normal(u[1:] - u[0]))
    with pytest.warns(bp.BayespredWarning, match="may be improper"):
        assert problem.fit().backend == "pymc"


def test_a_target_on_which_the_runs_disagree_goes_to_nuts(nuts_calls, monkeypatch):
    fit, named = (Shaped(normal).fit(backend=backend) for backend in ("auto", "importance"))
    assert abs(fit.predict().median()) < 0.1
    monkeypatch.setattr(importance, "_AGREEMENT", 1e-6)
    with pytest.warns(bp.BayespredWarning, match="NUTS answers this target.*disagree"):
        assert fit.predict().median() == pytest.approx(99)
    assert "disagree" in fit.diagnostics["fallback"]
    with pytest.warns(bp.BayespredWarning, match="unreliable.*disagree"):
        assert abs(named.predict().median()) < 0.1
    assert len(nuts_calls) == 1


@pytest.mark.compiles
@pytest.mark.xdist_group("pymc")
def test_the_fallback_is_a_real_run_of_nuts():
    with pytest.warns(bp.BayespredWarning) as warned:
        fit = Shaped(heavy_tail).fit(draws=100)
    assert "Falling back to NUTS" in str(warned[0].message)
    assert fit.to_arviz().sample_stats["diverging"].shape == (4, 100)


@pytest.mark.parametrize("kind", ["continuous", "count", "wide count"])
def test_the_gap_between_runs_is_that_between_their_own_predictives(kind):
    rng = np.random.default_rng(0)
    first, raw = np.arange(400) < 200, rng.uniform(1, 2, 400)
    means = rng.gamma(40, 1, 400) + 4 * first

    def mixed(chosen, mask=None):
        weights = Weights(raw[chosen] / raw[chosen].sum(), first_run=mask)
        if kind == "continuous":
            params = {"mu": means[chosen], "sigma": np.ones(400)[chosen]}
            return Shaped(normal).law(bp.Next(), params).mix(weights)
        wide = kind == "wide count"
        odds = np.where(wide & (np.arange(400) % 150 == 0), 1e6, 0.5)
        law = WideCountLaw if wide else CountLaw
        return law.of(means[None, chosen], -odds[None, chosen]).mix(weights)

    pooled = mixed(slice(None), first)
    assert isinstance(pooled, WideMixture) == (kind == "wide count")
    y = pooled._landmarks()
    cdf, gaps = pooled.cdf(y), np.abs(mixed(first).cdf(y) - mixed(~first).cdf(y))
    scaled = gaps / 2 / np.sqrt(np.maximum(cdf * (1 - cdf), pooled.weights.resolution))
    assert pooled.disagreement_of_runs() == pytest.approx(scaled.max(), rel=1e-6)


@pytest.mark.parametrize("shape", [-0.3, 0.3, 0.9])
def test_pareto_k_recovers_a_known_shape(shape):
    weights = stats.genpareto(shape).rvs(100_000, random_state=0)
    assert pareto_k(weights) == pytest.approx(shape, abs=4 * (1 + shape) / np.sqrt(949) + 0.01)


def test_seeds_reproduce_it():
    problem, target = regression(30, 4)
    first, again, other = (problem.fit(seed=s).predict(target).interval() for s in (1, 1, 2))
    assert first == again != other


def test_options_of_nuts_select_nuts(nuts_calls):
    assert samples.fleet().fit(chains=2, tune=50).backend == "pymc"
    assert nuts_calls == [{"draws": 1000, "chains": 2, "tune": 50}]
    with pytest.raises(bp.DataError, match="chains is an option of NUTS"):
        samples.fleet().fit(backend="importance", chains=2)


def test_it_stands_in_for_costly_quadrature_within_its_tolerance(monkeypatch):
    assert regression(30, 2)[0].fit().backend == "quadrature"
    problem, target = regression(150, 2)
    fit, exact = problem.fit(), problem.fit(backend="quadrature").predict(target)
    assert fit.backend == "importance"
    assert fit.predict(target).cdf(exact.ppf(LEVELS)) == pytest.approx(LEVELS, abs=1e-3)
    monkeypatch.setattr(importance, "CDF_TOLERANCE", {4: 0.0})
    assert fit.predict(target).interval() == exact.interval()


def test_many_costly_tails_are_sampled():
    rng = np.random.default_rng(0)
    ages, lives = rng.uniform(1, 1000, 160), 1000 * rng.weibull(2, 160)
    fleet = bp.Sample(np.minimum(ages, lives), "gengamma", failed=lives < ages)
    fit, exact = fleet.fit(), fleet.fit(backend="quadrature").predict()
    assert fit.backend == "importance"
    errors = fit.predict().cdf(exact.ppf(LEVELS)) - LEVELS
    assert np.abs(errors).max() < 4 * 0.5 / np.sqrt(fit.diagnostics["ess"])
    assert bp.Sample(lives, "gengamma").fit().backend == "quadrature"


def test_a_warranty_has_drift_and_arviz_data(warranty):
    fit = warranty.fit(draws=1000)
    assert fit.backend == "importance"
    plain, drifting = fit.predict().interval(), warranty.fit(drift=True).predict().interval()
    assert drifting.upper - drifting.lower > plain.upper - plain.lower
    data = fit.to_arviz()
    assert data.posterior["cv"].shape == (4, 250)
    assert float(data.posterior["cv"].median()) == pytest.approx(fit.quantiles("cv", 0.5), 0.02)
    assert data.log_likelihood["observed"].shape == (4, 250, 4000)


def test_a_prior_on_many_parameters_is_recovered():
    problem, _ = regression(30, 3)
    beliefs = {name: stats.norm(1, 2) for name in ("Intercept", "a", "b", "c")}
    fit = bp.from_prior(problem, beliefs | {"sigma": stats.gamma(3)})
    assert fit.backend == "importance"
    assert_cdf(fit, stats.gamma(3).cdf(fit.quantiles("sigma", LEVELS)), LEVELS)
    assert_cdf(fit, stats.norm(1, 2).cdf(fit.quantiles("b", LEVELS)), LEVELS)


def test_neither_pymc_nor_arviz_is_loaded():
    program = (
        "import sys, bayespred as bp;"
        "bp.Sample([3, 5, 9], 'weibull').fit(backend='importance').predict().interval();"
        "sys.exit(bool({'pymc', 'arviz', 'pytensor'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
