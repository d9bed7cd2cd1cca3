"""Every kind of observation, through both doors, against SciPy and published fits."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayespred as bp
from bayespred.families import families
from bayespred.problems.lifetimes import estimation
from bayespred.problems.lifetimes.beliefs import Beliefs
from tests import samples
from tests.public_data import table

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")
between = bp.priors.between

#: Exact, left-, right- and interval-censored rows; late, right-truncated and retired ones.
EVERY_KIND = pd.DataFrame(
    {
        "lower": [np.nan, 20, 35, 41, 50, 58, 66, 70, 80, 95, 30, 44, 60],
        "upper": [15, 30, 35, 41, 60, 58, 66, np.inf, 80, np.inf, 30, 44, np.inf],
        "count": [1, 2, 1, 1, 3, 1, 2, 4, 1, 3, 2, 1, 2],
        "entry": [0, 0, 0, 10, 0, 25, 0, 25, 0, 0, 0, 12, 0],
        "truncated_at": [np.nan] * 10 + [50, 70, np.nan],
        "retired": [0] * 12 + [1],
        "x": [0, 1, 0, 1, 2, 0, 1, 2, 2, 1, 0, 2, 1],
    }
)
ROLES = ("count", "entry", "truncated_at", "retired")


def as_sample(dist="weibull", frame=EVERY_KIND):
    return bp.Sample.from_intervals(frame.lower, frame.upper, dist, **{k: frame[k] for k in ROLES})


def as_regression(formula, dist="weibull", frame=EVERY_KIND, **more):
    return bp.Regression.from_intervals(formula, frame, dist, **{k: k for k in ROLES}, **more)


def loglik_by_scipy(mu, sigma, frame=EVERY_KIND):
    life = stats.weibull_min(1 / sigma, scale=np.exp(mu))
    lower, upper = frame.lower.fillna(0).to_numpy(), frame.upper.to_numpy()
    with np.errstate(all="ignore"):
        seen = np.where(lower == upper, life.pdf(lower), life.sf(lower) - life.sf(upper))
        visible = life.sf(frame.entry) - life.sf(frame.truncated_at.fillna(np.inf))
        return np.nan_to_num(
            np.log(seen / visible) @ frame["count"].to_numpy(), nan=-np.inf, posinf=-np.inf
        )


def test_the_posterior_of_every_kind_of_row_matches_a_grid():
    mu, sigma = (
        x.reshape(-1, 1) for x in np.meshgrid(np.linspace(3.2, 7, 150), np.geomspace(0.2, 4, 90))
    )
    running = 9 / 24
    weights = special.softmax(loglik_by_scipy(mu, sigma) - running * np.log(sigma[:, 0]))
    limits = as_sample().fit().predict().interval(0.9)
    found = [
        weights @ stats.weibull_min.cdf(y, 1 / sigma[:, 0], scale=np.exp(mu[:, 0])) for y in limits
    ]
    assert found == pytest.approx([0.05, 0.95], abs=1e-4)


@pytest.mark.parametrize("sigma", [None, "~ x"])
def test_regression_estimates_match_a_general_optimizer(sigma):
    x = EVERY_KIND.x.to_numpy()

    def loss(theta):
        return -loglik_by_scipy(theta[0] + theta[1] * x, np.exp(theta[2] + theta[3:].sum() * x))

    best = optimize.minimize(loss, [4, 0, -0.5] + [0] * bool(sigma))
    mle = as_regression("~ x", sigma=sigma).mle()
    assert mle.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert mle.params["x"] == pytest.approx(best.x[1], abs=1e-4)
    assert not sigma or mle.params["log_sigma_x"] == pytest.approx(best.x[3], abs=1e-4)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "exponential", "gumbel"])
@pytest.mark.parametrize(
    "prior", [None, "modified_jeffreys", "jeffreys", "flat", {"median": stats.uniform(50, 30)}]
)
def test_an_intercept_alone_is_a_sample(dist, prior):
    frame = EVERY_KIND.replace({"entry": {0: -np.inf}}) if dist == "gumbel" else EVERY_KIND
    sample, alone = as_sample(dist, frame), as_regression("~ 1", dist, frame)
    assert alone.mle().loglik == pytest.approx(sample.mle().loglik)
    ours, theirs = alone.fit(prior=prior), sample.fit(prior=prior)
    for target in (bp.Next(3, 2), bp.Failures(30)):
        assert list(ours.predict(target).interval()) == pytest.approx(
            theirs.predict(target).interval(), rel=1e-5
        )


def test_an_intercept_alone_resamples_as_a_sample_does():
    frame = EVERY_KIND[EVERY_KIND.lower.eq(EVERY_KIND.upper) | EVERY_KIND.upper.eq(np.inf)]
    ours, theirs = (
        problem.fit("gpq", draws=300).predict().interval()
        for problem in (as_regression("~ 1", frame=frame), as_sample(frame=frame))
    )
    assert list(ours) == pytest.approx(theirs, rel=1e-3)


def test_non_detects_in_a_regression_are_left_censored():
    data = {"y": ["<2", 3, 5, "<2", 8, 13, 6], "x": [0, 0, 1, 1, 2, 2, 1]}
    ends = data | {"lower": [0, 3, 5, 0, 8, 13, 6], "upper": [2, 3, 5, 2, 8, 13, 6]}
    written = bp.Regression("y ~ x", data, "lognormal").mle()
    assert written.params == bp.Regression.from_intervals("~ x", ends, "lognormal").mle().params


@pytest.mark.parametrize("dist", [name for name, family in families().items() if family.regular])
@pytest.mark.parametrize("complete", [True, False])
@np.errstate(all="ignore")
def test_a_fast_fit_is_the_generic_one(dist, complete):
    sample = bp.Sample(samples.LIVES, dist) if complete else as_sample(dist)
    beliefs = Beliefs(sample.structure, {})
    fast, generic = (estimation.maximum(beliefs, sample.rows.batch, fast) for fast in (True, False))
    assert fast == pytest.approx(generic, rel=1e-5)


@pytest.mark.parametrize("dist", families())
@np.errstate(all="ignore")
def test_fast_quantiles_and_means_are_the_generic_ones(dist):
    # The generalized Pareto has no estimate where the density rises.
    sample = bp.Sample(samples.LIVES**2 if dist == "genpareto" else samples.LIVES, dist)
    family, params = sample.family, {k: np.array([v]) for k, v in sample.estimate().items()}
    logs = np.log([[0.999], [0.5], [1e-4]])
    assert family.from_logsf(logs, params) == pytest.approx(
        bp.Family.from_logsf(family, logs, params), rel=1e-8
    )
    if family.regular:
        assert family.mean(params) == pytest.approx(bp.Family.mean(family, params), rel=1e-4)


def test_a_known_shape_gives_the_gamma_posterior():
    # With the shape β known, scale^−β is gamma with shape r and rate Σ tᵝ.
    sample, shape = samples.censored(), 2.5
    frame = sample.to_frame()
    r, total = frame["count"][frame.upper < np.inf].sum(), frame["count"] @ frame.lower**shape
    fit = sample.fit(prior={"shape": shape})
    upper = (total * (0.05 ** (-1 / r) - 1)) ** (1 / shape)
    assert fit.predict().upper(0.95) == pytest.approx(upper, rel=1e-6)
    rates = stats.gamma.ppf([0.95, 0.05], r) / total
    assert list(fit.credible(bp.Reliability(60), 0.9)) == pytest.approx(
        np.exp(-rates * 60**shape), rel=1e-4
    )
    mle = sample.mle(fixed={"shape": shape})
    assert (mle.params["scale"], mle.dimension) == pytest.approx(((total / r) ** (1 / shape), 1))


def test_any_quantity_can_be_fixed():
    sample = samples.censored()
    mle = sample.mle(fixed={"B10": 30})

    def loss(sigma):
        return -samples.scipy_loglik(
            "weibull", sample.to_frame(), np.log(30) + 2.250367 * sigma, sigma
        )

    assert mle.loglik == pytest.approx(
        -optimize.minimize_scalar(loss, bounds=(0.1, 2)).fun, abs=1e-5
    )
    known = sample.fit(prior={"shape": 2, "scale": 100}).predict()
    assert known.median() == pytest.approx(100 * np.log(2) ** 0.5)
    slope = as_regression("~ x").mle(fixed={"x": 0})
    assert slope.loglik == pytest.approx(as_sample().mle().loglik)


def test_one_failure_is_enough_for_a_known_shape_and_none_is_not():
    assert bp.Sample([3, 4], "weibull", failed=[1, 0]).fit(
        prior={"shape": 1}
    ).predict().median() == pytest.approx(7)
    with pytest.raises(bp.InferenceError, match="no failures"):
        bp.Sample([3, 4], "weibull", failed=[0, 0]).fit(prior={"shape": 1})
    with pytest.raises(bp.DataError, match="only Sample and Regression"):
        bp.Poisson(3, 1).fit(prior={"rate": 2})


def test_reliability_is_a_quantity_like_any_other():
    fit = as_regression("~ x").fit()
    by_hand = fit.credible(
        lambda p: np.exp(-((50 / np.exp(p["Intercept"] + p["x"])) ** p["shape"])), 0.9
    )
    assert list(fit.credible(bp.Reliability(50), 0.9, at={"x": 1})) == pytest.approx(by_hand)
    assert pickle.loads(pickle.dumps(bp.Reliability(1e-7))) == bp.Reliability(1e-7)


def test_weights_enter_the_likelihood_and_are_not_taken_for_units():
    halved = as_sample(frame=EVERY_KIND.assign(count=EVERY_KIND["count"] / 2))
    assert halved.mle().params == pytest.approx(as_sample().mle().params)
    assert halved.mle().loglik == pytest.approx(as_sample().mle().loglik / 2)
    assert halved.fit().predict().upper() > as_sample().fit().predict().upper()
    assert halved.fit().predict(bp.Failures(10, at_risk={50: 8})).at_risk == 8
    for refused in (
        lambda: halved.fit("gpq"),
        halved.simulate,
        lambda: halved.fit().predict(bp.Failures(10)),
    ):
        with pytest.raises(bp.DataError, match="fractional weights"):
            refused()


def test_simulation_keeps_right_truncation():
    times, limit = samples.LIVES[:12], 110
    data = bp.Sample(times, "weibull", truncated_at=limit)
    frames = pd.concat(
        data.simulate({"shape": 2, "scale": 100}, seed).to_frame() for seed in range(80)
    )
    assert frames["count"].sum() == 960 and (frames.truncated_at == limit).all()
    life = stats.weibull_min(2, scale=100)
    assert stats.kstest(life.cdf(frames.upper) / life.cdf(limit), "uniform").pvalue > 0.001


def test_truncated_data_that_allow_any_scale_ask_for_a_prior():
    data = bp.Sample(np.linspace(5, 95, 19), "weibull", truncated_at=100)
    with pytest.raises(bp.InferenceError, match="improper"):
        data.fit()


def test_covariates_that_separate_the_failures_are_refused():
    data = {"x": [0, 0, 1, 1, 2], "lower": [9, 12, 3, 5, 0], "upper": [None, None, 3, 5, 1]}
    with pytest.raises(bp.InferenceError, match="separate"):
        bp.Regression.from_intervals("~ x", data, "weibull").fit()


def test_only_failures_seen_exactly_make_type_two_data_exact():
    def guarantee(values):
        return bp.Sample(values, "lognormal", censoring="failure").fit().predict().guarantee

    assert (guarantee([2, 3, 5, 8, 13]), guarantee(["<2", 3, 5, 8, 13])) == ("exact", "asymptotic")
    varying = bp.Regression(
        "y ~ x", {"y": samples.LIVES, "x": np.arange(20) % 4}, "normal", sigma="~ x"
    )
    assert "gpq" not in varying.methods
    assert varying.guarantee("bayes", bp.Next(at={"x": 1}), bp.priors.Prior()) == "asymptotic"


def test_the_integrated_circuits_match_smrd():
    data = table("ic_device")
    mle = bp.Regression.from_intervals(
        "~ I(11605 / (273.15 + celsius))", data, "lognormal", count="count"
    ).mle()
    assert [*mle.params.values(), mle.loglik] == pytest.approx(
        [-10.17184, 0.82650, 0.516508, -88.35780], abs=1e-5
    )
    data = table("ic_lfp_truncated")
    mle = bp.Sample(
        data.hours, "weibull", count=data["count"], truncated_at=data.right_truncation
    ).mle()
    assert (mle.params["mu"], mle.params["sigma"], mle.loglik) == pytest.approx(
        (4.03739, 2.11516, -95.15184), abs=1e-5
    )


def test_the_superalloy_matches_its_computed_fit():
    formula = "kilocycles ~ log(pseudo_stress) + I(log(pseudo_stress) ** 2)"
    mle = bp.Regression(
        formula, table("superalloy"), "weibull", failed="status", sigma="~ log(pseudo_stress)"
    ).mle()
    assert list(mle.params.values()) == pytest.approx(
        [243.1680, -96.5240, 9.66528, 4.46662, -1.17574], rel=1e-5
    )
    assert mle.loglik == pytest.approx(-92.58090, abs=1e-5)


def test_the_likelihood_by_row_adds_up_to_scipys():
    # PyMC and ArviZ see this one.
    posterior = as_regression("~ x").posterior(bp.priors.Prior())
    params = {"Intercept": np.array([4.2]), "x": np.array([0.1]), "sigma": np.array([0.6])}
    with np.errstate(all="ignore"):
        by_unit = posterior.by_observation(params)[0]
    assert by_unit.sum() == pytest.approx(loglik_by_scipy(4.2 + 0.1 * EVERY_KIND.x.to_numpy(), 0.6))


def test_jeffreys_rule_counts_the_coefficients():
    # Under σ^−(p + 1) a normal regression's t has n degrees of freedom.
    problem = bp.Regression("y ~ x", {"y": samples.LIVES, "x": np.arange(20) % 4}, "normal")
    sigma = problem.mle().params["sigma"] * np.sqrt(20 / stats.chi2.ppf([0.95, 0.05], 20))
    assert list(problem.fit(prior="jeffreys").credible("sigma", 0.9)) == pytest.approx(sigma)


def test_with_a_formula_for_sigma_the_prior_is_in_its_geometric_mean():
    problem = as_regression("~ 1", sigma="~ x")
    posteriors = [
        problem.posterior(bp.priors.Prior(name)) for name in ("modified_jeffreys", "jeffreys")
    ]
    u = posteriors[0].peak.mode[:, None] + np.random.default_rng(0).normal(0, 0.2, (3, 4))
    with np.errstate(all="ignore"):
        params, ratio = (
            posteriors[0].params(u),
            np.subtract(*(p.log_density(u) for p in posteriors)),
        )
    mean_x = np.average(EVERY_KIND.x, weights=EVERY_KIND["count"])
    assert ratio == pytest.approx(params["log_sigma_Intercept"] + mean_x * params["log_sigma_x"])


TYPE_TWO = {"y": [1, 2, 2, 1, 3, 3], "f": [1, 1, 0] * 2, "n": [1, 1, 3, 1, 1, 8], "x": [0, 0, 0, 1, 1, 1],
            "gone": [0, 0, 1, 0, 0, 0]}  # fmt: skip


def test_type_two_tests_are_simulated_setting_by_setting():
    problem = bp.Regression(
        "y ~ x", TYPE_TWO, "exponential", failed="f", count="n", retired="gone", censoring="failure"
    )
    truth = problem.read_truth({"Intercept": 0, "x": 0})
    with np.errstate(all="ignore"):
        _, survivors = problem.plan.draw(truth, 4000, np.random.default_rng(0))
    # The second of n exponential lives has the mean 1/n + 1/(n − 1), and a deviation under 1/3.
    assert survivors.ages.mean(axis=1) == pytest.approx(
        [1 / 5 + 1 / 4, 1 / 10 + 1 / 9], abs=4 / 3 / 4000**0.5
    )
    assert survivors.running[:, 0].tolist() == [0, 8]


def test_each_stress_keeps_its_own_inspections():
    data = {
        "x": [0, 0, 0, 1, 1, 1],
        "lower": [0, 2, 4, 0, 3, 6],
        "upper": [2, 4, None, 3, 6, None],
        "n": [9] * 6,
    }
    again = bp.Regression.from_intervals("~ x", data, "weibull", count="n").simulate()
    for x, ends in ((0, {2, 4}), (1, {3, 6})):
        assert set(again.response[again.design[:, 1] == x]) == ends
