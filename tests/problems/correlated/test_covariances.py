"""Each covariance's shortcuts against dense matrices."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import bayespred as bp
from bayespred.numerics import one_draw
from bayespred.priors import Prior
from tests.problems.correlated.dense import AT, CASES, NEW

pytestmark = [
    pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning"),
    pytest.mark.parametrize("case", CASES.values(), ids=CASES),
]
BETA, SIGMA = np.array([0.5, 1.2]), 0.7


def truth(case):
    return {"Intercept": BETA[0], "x": BETA[1], "sigma": SIGMA} | case.theta


def test_the_maximum_is_that_of_the_dense_density(case):
    def loglik(params):
        theta = {name: params[name] for name in case.theta}
        mean = case.design[case.seen] @ [params["Intercept"], params["x"]]
        return stats.multivariate_normal(mean, params["sigma"] ** 2 * case.old(theta)).logpdf(
            case.y
        )

    fit = case.problem().mle()
    assert fit.loglik == pytest.approx(loglik(fit.params), abs=1e-5)
    assert fit.loglik > loglik(truth(case))
    assert case.problem("lognormal").mle().loglik == pytest.approx(
        fit.loglik - case.y.sum(), abs=1e-5
    )


def test_the_reference_prior(case):
    marginal = case.problem().integrated(Prior())
    thetas = [case.theta, {name: value * 0.6 for name, value in case.theta.items()}]
    ours = marginal.log_objective(np.array([list(theta.values()) for theta in thetas]).T)
    assert np.diff(ours) == pytest.approx(
        np.diff([case.log_reference(t) for t in thetas]), abs=1e-3
    )


def test_given_theta_the_prediction_is_students_t(case):
    fit, freedom = case.problem().fit(prior=case.theta), case.seen.size - 2
    mean, left, squares, _ = case.given(case.theta)
    each = stats.t(freedom, mean, np.sqrt(np.diag(left) * squares / freedom))
    together = fit.predict(bp.Next(at=AT))
    np.testing.assert_allclose(together.interval(0.9), each.interval(0.9), atol=1e-5)
    np.testing.assert_allclose(together.upper(0.99), each.ppf(0.99), atol=1e-5)
    assert list(together.to_frame().index) == list(AT.index)
    average = stats.t(freedom, mean.mean(), np.sqrt(left.mean() * squares / freedom))
    np.testing.assert_allclose(
        fit.predict(bp.Mean(at=AT)).interval(), average.interval(0.95), atol=1e-5
    )


def test_the_mean_of_lognormal_values(case):
    mean, left, squares, _ = case.given(case.theta)
    freedom, levels = case.seen.size - 2, np.array([0.05, 0.5, 0.95])
    logs = stats.multivariate_t(mean, left * squares / freedom, freedom).rvs(100_000, 0)
    ours = case.problem("lognormal").fit(prior=case.theta).predict(bp.Mean(at=AT))
    # 8,000 simulated components give at most the binomial error.
    allowed = 4 * np.sqrt(levels * (1 - levels) * (1 / 8000 + 1 / 100_000))
    assert (
        np.abs(ours.cdf(np.quantile(np.exp(logs).mean(axis=1), levels)) - levels) < allowed
    ).all()
    assert pickle.loads(pickle.dumps(ours)).median() == ours.median()


def test_given_every_parameter_it_is_simple_kriging(case):
    mean, left, _, _ = case.given(case.theta, BETA)
    found = case.problem().fit(prior=truth(case)).predict(bp.Next(at=AT))
    np.testing.assert_allclose(found.mean(), mean, atol=1e-5)
    np.testing.assert_allclose(found.std(), SIGMA * np.sqrt(np.diag(left)), atol=1e-5)
    assert len(found) == NEW


def test_simulated_and_decorrelated_errors(case):
    problem, size = case.problem(), 20_000
    theta, matrix = problem.theta(one_draw(case.theta)), case.old(case.theta)
    errors = problem.errors.simulate(theta, size, np.random.default_rng(0))
    scale = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    assert np.abs((errors @ errors.T / size - matrix) / scale).max() < 4.5 * np.sqrt(2 / size)
    white = np.array([problem.errors.decorrelated(theta, c) for c in np.linalg.cholesky(matrix).T])
    np.testing.assert_allclose((white**2).sum(axis=0), 1, atol=1e-6)


def test_refits_reach_the_maximum(case):
    problem = case.problem()
    params, found, state = problem.refit(truth(case), 5, np.random.default_rng(0))
    shortfalls = []
    for k, linked in enumerate(state["responses"].T):
        twin = problem.with_linked(linked)
        reached = twin.integrated(Prior()).loglik({name: v[[k]] for name, v in params.items()})
        shortfalls.append(twin.mle().loglik - reached[0])
    assert found.all()
    # One start may end on a lower peak, and sites are refitted on a grid.
    assert min(shortfalls) > -0.01 and np.median(shortfalls) < 0.03


def test_no_nearby_theta_has_a_higher_restricted_likelihood(case):
    problem, freedom = case.problem(), case.seen.size - 2
    domains, fit = problem.errors.domains, problem.mle(restricted=True)

    def criterion(w):
        theta = {
            name: d.value(np.clip(own, -6, 6))
            for (name, d), own in zip(domains.items(), w, strict=True)
        }
        _, _, squares, volume = case.given(theta)
        return volume + freedom * (np.log(2 * np.pi * squares / freedom) + 1)

    start = [d.linked(case.theta[name]) for name, d in domains.items()]
    assert (
        -2 * fit.loglik
        <= optimize.minimize(criterion, start, method="L-BFGS-B", tol=1e-5).fun + 1e-4
    )
