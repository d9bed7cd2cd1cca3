"""What a PyMC user does with the model of `to_pymc`."""

import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from tests import samples
from tests.ppl import cases
from tests.ppl.test_densities import interpreted
from tests.ppl.test_pymc import assert_agrees
from tests.public_data import lifetimes

pytestmark = [
    pytest.mark.xdist_group("pymc"),
    pytest.mark.filterwarnings("ignore:The effect of Potentials", "ignore:Numba will use object"),
]
#: With PyMC's default steps, up to 3% of the draws from these diverge.
CURVED = ("invgauss", "gengamma", "spread", "limited", "frailty", "polynomial")
QUIETLY = {"random_seed": 0, "progressbar": False}


def sampled(model, **options):
    import pymc as pm

    return pm.sample(model=model, chains=2, cores=1, **QUIETLY, **options)


def names(variables):
    return [variable.name for variable in variables]


def observed_logp(model, values):
    """At these values of the free variables, with no transform in between."""
    from pymc.model.transform.conditioning import remove_value_transforms

    plain = remove_value_transforms(model)
    terms = interpreted(plain, plain.logp([plain["observed"]], sum=False)[0])
    return terms(*(values[name] for name in names(plain.free_RVs)))


def weibull_terms(ages, failed, shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    return np.where(failed, law.logpdf(ages), law.logsf(ages))


AGES, FAILED = np.minimum(cases.lives(), 110), cases.lives() < 110


def test_the_model_reads_like_its_formula():
    model = cases.stopped().to_pymc()
    assert names(model.free_RVs) == ["shape", "scale"]
    assert names(model.deterministics) == ["mu", "sigma"]
    assert (names(model.potentials), names(model.observed_RVs)) == (["prior"], ["observed"])
    assert model.named_vars_to_dims["observed"] == ("unit",)
    np.testing.assert_array_equal(model["data_value"].get_value(), AGES)
    np.testing.assert_allclose(model["data_censored_at"].get_value(), 110)
    stated = cases.stopped().to_pymc({"B10": bp.priors.between(20, 60), "sigma": stats.gamma(2)})
    assert (names(stated.free_RVs), stated.potentials) == (["sigma", "B10"], [])


def test_do_on_a_free_variable_takes_effect():
    import pymc as pm

    model = pm.do(cases.stopped().to_pymc(), {"shape": 2})
    assert names(model.free_RVs) == ["scale"]
    np.testing.assert_allclose(
        observed_logp(model, {"scale": 90.0}), weibull_terms(AGES, FAILED, 2, 90)
    )


@pytest.mark.parametrize("name", ["mu", "sigma"])
def test_do_on_a_derived_name_is_an_error_as_soon_as_the_model_is_used(name):
    import pymc as pm

    model = pm.do(cases.stopped().to_pymc(), {name: 0.7})
    with pytest.raises(ValueError, match=f"{name} is derived.*shape, scale"):
        observed_logp(model, {"shape": 2.0, "scale": 90.0})


def test_observe_takes_other_data_and_known_parameters():
    import pymc as pm

    other, values = np.minimum(cases.lives(seed=7), 110.0), {"shape": 1.5, "scale": 90.0}
    model = cases.stopped().to_pymc(cases.PROPER)
    other = np.where(other < 110, other, model["data_censored_at"].get_value())
    np.testing.assert_allclose(
        observed_logp(pm.observe(model, {"observed": other}), values),
        weibull_terms(other, other < 110, 1.5, 90),
    )
    np.testing.assert_allclose(
        observed_logp(pm.observe(model, {"shape": 3.0}), values), weibull_terms(AGES, FAILED, 3, 90)
    )


def test_fitting_inside_a_model_leaves_it_untouched():
    import pymc as pm

    with pm.Model() as mine, pytest.warns(bp.BayespredWarning, match="effective sample size"):
        pm.Normal("mine")
        samples.fleet().fit(backend="pymc", draws=40, tune=60, chains=2)
        samples.fleet().to_pymc()
    assert (list(mine.named_vars), mine.coords) == (["mine"], {})


@pytest.mark.compiles
def test_the_prior_predictive_is_censored_and_needs_proper_priors():
    import pymc as pm

    data = pm.sample_prior_predictive(1000, cases.stopped().to_pymc(cases.PROPER), random_seed=0)
    shape, scale = (np.ravel(data.prior[name]) for name in cases.PROPER)
    for values, belief in zip((shape, scale), cases.PROPER.values(), strict=True):
        assert stats.ks_2samp(values, belief.ppf(np.arange(0.5, 1e4) / 1e4)).pvalue > 0.001
    ages = np.asarray(data.prior_predictive["observed"])[0]
    gaps = (ages >= 110).mean(axis=1) - np.exp(-((110 / scale) ** shape))
    assert ages.max() == pytest.approx(110)
    assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(gaps.size)
    with pytest.raises(bp.DataError, match="shape has an improper prior"):
        pm.sample_prior_predictive(2, cases.stopped().to_pymc())


@pytest.fixture(scope="module")
def fleet_run():
    import pymc as pm

    with samples.fleet().to_pymc() as model:
        pm.Deterministic("B1", model["scale"] * (-np.log(0.99)) ** (1 / model["shape"]))
    return model, sampled(model)


@pytest.mark.compiles
def test_plain_sampling_of_an_extended_model_matches_quadrature_under_heavy_censoring(fleet_run):
    data, exact = fleet_run[1], samples.fleet().fit()
    fit = bp.from_draws(samples.fleet(), data)
    assert fit.diagnostics["divergences"] == 0
    assert_agrees(fit.predict(bp.Failures(500)), exact.predict(bp.Failures(500)))
    np.testing.assert_allclose(
        np.ravel(data.posterior["B1"]), fit.evaluate("B1", fit.draws().params)
    )
    np.testing.assert_allclose(data.posterior["sigma"], 1 / data.posterior["shape"])
    np.testing.assert_allclose(data.posterior["mu"], np.log(data.posterior["scale"]))


@pytest.mark.compiles
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
def test_predictive_checks_and_loo_have_one_point_a_unit(fleet_run):
    import arviz as az
    import matplotlib.pyplot as plt
    import pymc as pm

    from bayespred.ppl import leave_one_out

    model, data = fleet_run[0], fleet_run[1].sel(draw=slice(None, None, 4))
    fleet, rows = samples.fleet(), samples.fleet().to_frame()
    pm.compute_log_likelihood(data, model=model, progressbar=False)
    terms = np.asarray(data.log_likelihood["observed"])
    mu, sigma = (np.asarray(data.posterior[name]) for name in ("mu", "sigma"))
    assert terms.shape[-1] == rows["count"].sum()
    np.testing.assert_allclose(terms.sum(-1), samples.scipy_loglik("weibull", rows, mu, sigma))
    ours = fleet.fit(draws=500).to_arviz()
    assert leave_one_out(data)[0] == pytest.approx(leave_one_out(ours)[0], abs=0.7)
    table = az.compare(
        {"weibull": data, "exponential": fleet.with_dist("exponential").fit(draws=500).to_arviz()}
    )
    assert set(table.index) == {"weibull", "exponential"}

    pm.sample_posterior_predictive(data, model, extend_inferencedata=True, **QUIETLY)
    limits = model["data_censored_at"].get_value()
    failures = (np.asarray(data.posterior_predictive["observed"]) < limits).sum(axis=-1)
    expected = -np.expm1(-np.exp((np.log(limits) - mu[..., None]) / sigma[..., None])).sum(axis=-1)
    gaps = failures - expected
    assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(gaps.size)
    seen = rows["count"][np.isfinite(rows["upper"])].sum()
    assert abs(expected.mean() - seen) < np.sqrt(seen)
    plot = az.plot_ppc if hasattr(az, "plot_ppc") else az.plot_ppc_dist
    plot(
        data.sel(draw=slice(None, None, 5)),
        kind="cumulative" if hasattr(az, "plot_ppc") else "ecdf",
    )
    plt.close("all")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*cases.CASES, "lots", "bearing cages"])
def test_plain_sampling_agrees_with_the_default_fit(name):
    import arviz as az
    import pymc as pm

    others = {
        "lots": lambda: (cases.lots(), None),
        "bearing cages": lambda: (lifetimes("bearing_cage", "weibull"), None),
    }
    problem, prior = (cases.CASES | others)[name]()
    model, fit = problem.to_pymc(prior), problem.fit(prior=prior)
    data = sampled(model, target_accept=0.99 if name in CURVED else 0.8)
    assert not data.sample_stats["diverging"].any()
    for parameter, values in bp.from_draws(problem, data).draws().params.items():
        if np.ptp(values) > 0:
            for level, limit in zip((0.1, 0.9), fit.quantiles(parameter, [0.1, 0.9]), strict=True):
                below = 1.0 * (values < limit).reshape(2, -1)
                # The default fit may be a sample of its own, of 1,000 effective draws or more.
                error = np.sqrt(0.09 * (1 / az.ess(below, method="mean") + 1e-3))
                assert abs(below.mean() - level) < 4 * error
    few = data.sel(draw=slice(0, 5))
    again = pm.sample_posterior_predictive(few, model, **QUIETLY).posterior_predictive["observed"]
    assert np.isfinite(again).all()
