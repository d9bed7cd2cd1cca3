import pickle

import numpy as np
import pytest
from scipy import special, stats

import bayespred as bp
from tests.ppl import cases
from tests.ppl.test_workflow import observed_logp, sampled

AGES = [np.array([0.1, 0.15, 0.3, 0.35, 0.6]), np.array([0.5, 0.7, 0.8, 0.9, 0.95, 0.97])]


def two_units(shapes, pooling):
    time = np.r_[AGES[0], 1, AGES[1], 1]
    return bp.Recurrent(
        [0] * 6 + [1] * 7, time, time < 1, rate="power", pooling=pooling, shapes=shapes
    )


def test_separate_power_laws_have_crows_estimates():
    params = pickle.loads(pickle.dumps(two_units("separate", "separate"))).mle().params
    for unit, ages in enumerate(AGES):
        assert params[f"beta[{unit}]"] == pytest.approx(-ages.size / np.log(ages).sum(), rel=1e-3)
        assert params[f"rate[{unit}]"] == pytest.approx(ages.size)


def test_drift_is_refused_in_the_users_words_and_works_on_the_common_shape():
    problem = two_units("partial", "pooled")
    with pytest.raises(bp.DataError, match="not for a Recurrent with shapes='partial'"):
        problem.fit(drift=True)
    with pytest.raises(bp.DataError, match="does not apply to this Recurrent with shapes="):
        problem.fit("gpq")
    assert problem.common.fit(drift=True).predict(bp.Events(0.2)).guarantee == "backtested"


def test_partial_pooling_matches_a_grid():
    w, spread = np.linspace(-3, 3, 301), -np.log((np.arange(60) + 0.5) / 60) / 2
    first, second = (a.size * w + np.exp(w) * np.log(a).sum() for a in AGES)
    # The half-sum and half-difference of the two w are independent normals, given the spread.
    mean, half = (w[:, None] + w)[..., None] / 2, (w[:, None] - w)[..., None] / 2
    gap = stats.norm.cdf(half + 0.005, 0, spread / 2**0.5) - stats.norm.cdf(
        half - 0.005, 0, spread / 2**0.5
    )
    prior = (stats.norm.pdf(mean, 0, np.sqrt(1 + spread**2 / 2)) * gap).sum(axis=-1) + 1e-300
    weights = special.softmax(np.log(prior) + first[:, None] + second).sum(axis=0)
    y = np.array([2, 4, 7])
    expected = stats.nbinom.cdf(y[:, None], 11.5, 2 / (1 + 1.3 ** np.exp(w))) @ weights
    fit = two_units("partial", "pooled").fit(draws=16_000)
    # Each draw's cdf has an sd below 0.3, and over 2,000 of the draws are effective.
    np.testing.assert_allclose(fit.predict(bp.Events(0.3, units=[1])).cdf(y), expected, atol=0.02)
    assert fit.by_unit(bp.Events(0.3))["upper"].is_monotonic_increasing


def test_the_pymc_model_has_the_poisson_process_likelihood_of_each_unit():
    model, betas = two_units("separate", "pooled").to_pymc(), (0.8, 2.0)
    expected = [np.log(5 * b * a ** (b - 1)).sum() - 5 for a, b in zip(AGES, betas, strict=True)]
    assert observed_logp(model, {"score": np.log(betas), "rate": 5.0}) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pooling", ["gamma", "pooled", "separate"])
def test_nuts_on_the_pymc_model_agrees_with_the_default_fit(pooling):
    import pymc as pm

    problem = cases.events(rate="power", shapes="partial", pooling=pooling)
    data = sampled(model := problem.to_pymc())
    ours, nuts = (f.predict(bp.Events(30)) for f in (problem.fit(), bp.from_draws(problem, data)))
    y = ours.ppf([0.1, 0.5, 0.9])
    # Each draw's cdf has an sd below 0.3, and each fit has over 600 effective draws.
    np.testing.assert_allclose(nuts.cdf(y), ours.cdf(y), atol=4 * 0.3 * np.sqrt(2 / 600))
    again = pm.sample_posterior_predictive(data, model, random_seed=0, progressbar=False)
    totals = np.asarray(again.posterior_predictive["observed"]).sum(axis=-1)
    ends, draws = problem.to_frame().groupby("unit")["time"].max(), data.posterior
    gaps = totals - sum(
        np.asarray(draws[f"rate[{unit}]" if pooling == "separate" else "rate"])
        * ends.max()
        * (end / ends.max()) ** np.asarray(draws[f"beta[{unit}]"])
        for unit, end in ends.items()
    )
    assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(gaps.size)
