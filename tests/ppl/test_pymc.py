import subprocess
import sys

import numpy as np
import pytest

import bayespred as bp
from tests import samples
from tests.public_data import ROOT, cases, lifetimes

pytestmark = pytest.mark.xdist_group("pymc")


def assert_agrees(nuts, exact):
    """Each end of the 90% interval lies within four of NUTS's own standard errors."""
    gap = np.subtract(nuts.interval(0.9), exact.interval(0.9))
    assert (np.abs(gap) <= 4 * np.array(nuts.mc_error(0.9)) + nuts.discrete).all()


def test_importing_and_predicting_do_not_import_pymc():
    script = (
        "import sys, bayespred as bp; bp.Sample([1, 2, 4], 'weibull').fit().predict().interval();"
        "assert not {'pymc', 'pytensor', 'arviz', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)


def test_nuts_matches_quadrature_under_heavy_censoring():
    sample = samples.fleet()
    nuts, exact = sample.fit(backend="pymc"), sample.fit(backend="quadrature")
    assert nuts.diagnostics["divergences"] == 0
    assert nuts.diagnostics["r_hat"] < 1.01
    for target in (bp.Next(), bp.Next(5), bp.Failures(500)):
        assert_agrees(nuts.predict(target), exact.predict(target))


@pytest.mark.compiles
def test_nutpie_matches_quadrature():
    pytest.importorskip("nutpie")
    sample = samples.fleet()
    nuts = sample.fit(backend="pymc", nuts_sampler="nutpie")
    assert_agrees(nuts.predict(), sample.fit(backend="quadrature").predict())


def test_a_missing_nutpie_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    with pytest.raises(bp.DataError, match="nutpie extra"):
        samples.fleet().fit(backend="pymc", nuts_sampler="nutpie")


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [c for c in cases("reference.json") if not isinstance(c, dict) or "dist" in c]
)
def test_nuts_matches_the_reference(case):
    fit = lifetimes(case["data"], case["dist"]).fit(prior=case["prior"], backend="pymc")
    assert fit.diagnostics["divergences"] == 0
    life = fit.predict()
    assert (
        np.abs(np.subtract(life.interval(0.9), case["next"][::2]))
        < 4 * np.array(life.mc_error(0.9))
    ).all()


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "logistic", "gumbel"])
@pytest.mark.compiles
def test_model_has_scipys_likelihood_and_finite_gradients_in_the_tails(dist):
    import pytensor

    from bayespred.ppl import whitened_model

    sample = samples.mixed(dist)
    model = whitened_model(sample.posterior(bp.priors.Prior()))
    parameters = model.replace_rvs_by_values([model["mu"], model["sigma"]])
    outputs = [*parameters, model.logp([model["observed"]]), model.dlogp()]
    evaluate = pytensor.function(model.value_vars, outputs, mode="FAST_COMPILE")
    with np.errstate(all="ignore"):
        mu, sigma, loglik, _ = evaluate(np.array([0.7, -1.2]))
        assert loglik == pytest.approx(samples.scipy_loglik(dist, sample.to_frame(), mu, sigma))
        for point in ([-12, 0], [20, 5], [0, 60], [0, -60], [-8, 30]):
            assert np.isfinite(np.hstack(evaluate(np.array(point, float)))).all()


def test_a_reused_model_gives_the_same_draws_and_warns_about_short_chains():
    def run(sample):
        with pytest.warns(bp.BayespredWarning, match="effective sample size"):
            return sample.fit(backend="pymc", draws=40, tune=60, chains=2).draws().params["mu"]

    first = run(samples.fleet())
    assert abs(run(samples.censored()).mean() - samples.censored().mle().params["mu"]) < 0.2
    np.testing.assert_array_equal(run(samples.fleet()), first)


def test_a_repeated_call_shares_the_run_and_repeats_its_warning():
    sample = samples.fleet()

    def run(**options):
        with pytest.warns(bp.BayespredWarning, match="effective sample size"):
            return sample.fit(backend="pymc", draws=40, chains=2, **options).draws().params["mu"]

    first = run()
    assert run(prior="matched") is first
    for other in ({"seed": 1}, {"prior": "flat"}, {"tune": 90}):
        assert not np.array_equal(run(**other), first)


def test_divergences_are_warned_about():
    with pytest.warns(bp.BayespredWarning, match="divergences"):
        samples.fleet().fit(backend="pymc", draws=100, tune=100, chains=2, target_accept=0.02)


@pytest.mark.filterwarnings("ignore:.*(R-hat|effective sample size)")
def test_a_run_that_diverges_is_repeated_with_smaller_steps(monkeypatch):
    from bayespred.ppl import sampling

    run, steps = sampling._run, []

    def diverging_at_first(*arguments, **settings):
        free, stats = run(*arguments, **settings)
        stats["diverging"][0, 0] |= not steps
        steps.append(stats["step_size"].mean())
        return free, stats

    monkeypatch.setattr(sampling, "_run", diverging_at_first)
    assert samples.fleet().fit(backend="pymc", draws=100).diagnostics["divergences"] == 0
    assert steps[1] < steps[0]


@pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning", "ignore::UserWarning")
@pytest.mark.parametrize(
    ("dist", "options"),
    [
        ("weibull", {"backend": "pymc", "draws": 200, "tune": 200}),
        ("weibull", {"backend": "quadrature"}),
        ("exponential", {"backend": "exact"}),
    ],
)
@pytest.mark.compiles
def test_arviz_summary_trace_and_loo(dist, options):
    import arviz as az
    import matplotlib.pyplot as plt

    sample = samples.censored(dist)
    data = sample.fit(**options).to_arviz()
    assert "mu" in az.summary(data).index
    az.plot_trace(data, var_names=["mu"])
    plt.close("all")
    pointwise = np.asarray(data.log_likelihood["observed"])
    assert pointwise.shape[-1] == 20
    mu = np.asarray(data.posterior["mu"])
    sigma = np.asarray(data.posterior["sigma"]) if dist == "weibull" else 1.0
    np.testing.assert_allclose(
        pointwise.sum(-1), samples.scipy_loglik(dist, sample.to_frame(), mu, sigma)
    )
    loo = az.loo(data)
    elpd = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
    assert elpd == pytest.approx(-sample.mle().aic / 2, abs=1)


@pytest.mark.parametrize("method", ["gpq", "direct", "calibration"])
def test_bootstrap_draws_reach_arviz(method):
    fit = samples.censored().fit(method, draws=400)
    shapes = np.asarray(fit.to_arviz().posterior["shape"])
    np.testing.assert_allclose(shapes.ravel(), 1 / fit.draws().params["sigma"])
