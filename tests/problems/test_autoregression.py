"""Autoregressions against the full multivariate normal distribution of the series."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, signal, stats

import bayespred as bp
from bayespred.numerics import one_draw
from bayespred.priors import Prior
from tests.public_data import ROOT, table

TRUTH = {"mu": 10.0, "phi1": 0.7, "phi2": -0.4, "phi3": 0.3, "sigma": 2.0}
DEMAND = ROOT / "examples" / "simulated_demand.csv"


def simulated(order, n=30, seed=1):
    truth = {k: v for k, v in TRUTH.items() if k[:3] != "phi" or int(k[3]) <= order}
    return bp.Autoregression(np.zeros(n), order).simulate(truth, seed)


def covariance(phi, sigma, n):
    responses = signal.lfilter([1], [1, *np.negative(phi)], np.r_[1.0, np.zeros(1999)])
    return sigma**2 * linalg.toeplitz([responses[k:] @ responses[: 2000 - k] for k in range(n)])


def dense_loglik(series, mu, *rest):
    spread = covariance(rest[:-1], rest[-1], series.size)
    return stats.multivariate_normal(np.full(series.size, mu), spread).logpdf(series)


def test_lh_forecasts_match_r():
    fit = bp.Autoregression(table("lh").lh, 3).fit("plugin")
    found = [fit.predict(bp.Ahead(steps)) for steps in range(1, 13)]
    means = "2.4602 2.2708 2.1986 2.2607 2.3470 2.4145 2.4389 2.4315 2.4102 2.3917 2.3827 2.3827"
    errors = ".42268 .50293 .52452 .52472 .53055 .53692 .53880 .53884 .53910 .53952 .53970 .53971"
    np.testing.assert_allclose([p.mean() for p in found], np.array(means.split(), float), atol=1e-4)
    np.testing.assert_allclose([p.std() for p in found], np.array(errors.split(), float), atol=2e-5)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_estimate_maximizes_the_exact_likelihood(order):
    problem = simulated(order)
    mle, posterior = problem.mle(), problem.posterior(Prior())
    estimate = list(mle.params.values())
    assert mle.loglik == pytest.approx(dense_loglik(problem.series, *estimate))
    assert posterior.by_observation(one_draw(mle.params))[0].sum() == pytest.approx(mle.loglik)
    slope = optimize.approx_fprime(estimate, lambda v: dense_loglik(problem.series, *v), 1e-7)
    assert np.abs(slope).max() < 1e-3


def test_the_forecast_is_the_conditional_normal():
    problem = simulated(3)
    mu, *phi, sigma = problem.mle().params.values()
    joint = covariance(phi, sigma, 35)
    weights = np.linalg.solve(joint[:30, :30], joint[:30, -1])
    found = problem.fit("plugin").predict(bp.Ahead(5))
    assert found.mean() == pytest.approx(mu + weights @ (problem.series - mu))
    assert found.var() == pytest.approx(joint[-1, -1] - weights @ joint[:30, -1])


def test_simulation_is_stationary_from_the_first_value():
    design, rng, size = bp.Autoregression(np.zeros(8), 3), np.random.default_rng(0), 3000
    series = np.array([design.simulate(TRUTH, rng).series for _ in range(size)])
    expected = covariance([0.7, -0.4, 0.3], 2.0, 8)
    np.testing.assert_allclose(
        np.cov(series.T), expected, atol=4 * expected[0, 0] * np.sqrt(2 / size)
    )


@pytest.mark.parametrize("prior", [None, "flat", {"phi": stats.uniform(-0.2, 0.5)}])
def test_bayes_matches_a_sum_over_the_coefficient(prior):
    # Given the coefficient, the forecast is Student's t by generalized least squares.
    problem, n = simulated(1, 15), 15
    y, steps, grid = problem.series, 2, (np.arange(400) + 0.5) / 400
    phi = {"None": -np.cos(np.pi * grid), "flat": 2 * grid - 1}.get(str(prior), grid / 2 - 0.2)
    found = problem.fit(prior=prior).predict(bp.Ahead(steps))
    limit, weights, chances = found.upper(0.95), [], []
    for r in phi:
        precision = np.linalg.inv(linalg.toeplitz(r ** np.arange(n)) / (1 - r * r))
        total = precision.sum()
        mu = precision.sum(axis=0) @ y / total
        form = (y - mu) @ precision @ (y - mu)
        variance = form / (n - 1) * (1 + r * r + (1 - r**steps) ** 2 / total)
        weights.append(np.sqrt((1 - r * r) / total) * form ** (-(n - 1) / 2))
        chances.append(stats.t.cdf((limit - mu - r**steps * (y[-1] - mu)) / variance**0.5, n - 1))
    assert np.average(chances, weights=weights) == pytest.approx(0.95, abs=5e-5)


def test_sharp_priors_give_back_the_known_process():
    prior = {
        "mean": stats.norm(10, 1e-3),
        "sigma": bp.priors.between(1.999, 2.001),
        "phi1": bp.priors.between(0.699, 0.701),
    }
    problem = simulated(1)
    expected = stats.norm(10 + 0.7 * (problem.series[-1] - 10), 2).interval(0.9)
    assert problem.fit(prior=prior).predict().interval(0.9) == pytest.approx(expected, abs=2e-3)


@pytest.mark.xdist_group("pymc")
@pytest.mark.parametrize(
    ("order", "prior"),
    [
        pytest.param(1, None, marks=pytest.mark.compiles),
        pytest.param(2, "flat", marks=pytest.mark.slow),
        pytest.param(
            1, {"phi": bp.priors.between(0, 0.9), "mu": stats.norm(9, 2)}, marks=pytest.mark.slow
        ),
    ],
)
def test_nuts_matches_quadrature(order, prior):
    problem = simulated(order, 20)
    nuts, exact = (problem.fit(prior=prior, backend=b) for b in ("pymc", "quadrature"))
    assert nuts.diagnostics["divergences"] == 0
    ours, theirs = nuts.predict(bp.Ahead(3)), exact.predict(bp.Ahead(3))
    gap = np.subtract(ours.interval(0.9), theirs.interval(0.9))
    assert (np.abs(gap) < 4 * np.array(ours.mc_error(0.9))).all()


def test_higher_orders_are_sampled_and_stay_stationary():
    fit = simulated(3, 60).fit()
    draws = fit.draws().params
    roots = [
        np.roots([1, -a, -b, -c])
        for a, b, c in zip(*(draws[f"phi{k}"] for k in "123"), strict=True)
    ]
    assert fit.backend == "importance"
    assert np.abs(roots).max() < 1


@pytest.mark.slow
def test_calibration_closes_most_of_the_plugin_gap():
    found = bp.coverage(
        simulated(1, 20), bp.Ahead(1), ["plugin", "calibration"], level=0.9, reps=400, draws=200,
        truth={"mu": 0, "phi1": 0.5, "sigma": 1},
    )  # fmt: skip
    gap = 0.9 - found["coverage"]
    assert gap["plugin"] > 6 * found["se"]["plugin"]
    assert abs(gap["calibration"]) < gap["plugin"] / 2


@pytest.mark.parametrize(("unit", "shift"), [(1e-6, 0), (1e12, 0), (1, 1e7)])
@pytest.mark.filterwarnings("ignore:30 residuals say next to nothing")
def test_answers_follow_the_unit_and_origin(unit, shift):
    plain = simulated(1)
    moved = pickle.loads(pickle.dumps(bp.Autoregression(plain.series * unit + shift)))
    expected, found = (bp.compare(p, bp.Ahead(2), draws=500).iloc[:, :3] for p in (plain, moved))
    np.testing.assert_allclose((found - shift) / unit, expected, rtol=1e-5)


def test_series_without_a_stationary_fit_say_so():
    for series, order in [(np.full(20, 0.1), 1), (np.arange(20), 2), (np.sin(np.arange(30)), 2)]:
        with pytest.raises(bp.InferenceError, match="no maximum"):
            bp.Autoregression(series, order).fit()
    with pytest.warns(bp.BayespredWarning, match="trend"):
        bp.Autoregression(np.arange(20)).fit("plugin")


def test_a_dated_series_must_be_in_order_and_even():
    series = pd.Series(simulated(1).series, pd.date_range("2024-01-01", periods=30, freq="MS"))
    assert bp.Autoregression(series).mle() == simulated(1).mle()
    with pytest.raises(bp.DataError, match="oldest first"):
        bp.Autoregression(series[::-1])
    with pytest.warns(bp.BayespredWarning, match="row 5"):
        bp.Autoregression(series.drop(series.index[4]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.Autoregression([1, 2, np.nan, 3, 4]), "row 3"),
        (lambda: bp.Autoregression([1, 2, 3, 1, 2], 2), "at least 6"),
        (lambda: bp.Autoregression([1, 2, 3, 1, 2], 0), "order"),
        (lambda: bp.Ahead(1.5), "whole"),
        (lambda: simulated(1).simulate({"mu": 0, "phi1": 1, "sigma": 1}), "stationary"),
        (lambda: simulated(2).simulate({"mu": 0, "phi": [0.6, 0.5], "sigma": 1}), "stationary"),
        (lambda: simulated(2).fit(prior={"phi1": stats.norm()}), "pacf1"),
        (lambda: simulated(1).fit("plugin").predict(bp.Count(3)), "Ahead"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(bp.DataError, match=message):
        call()


def test_the_command_line_sorts_by_time(cli, tmp_path):
    frame = pd.read_csv(DEMAND)
    expected = bp.Autoregression(frame.demand, 2).fit("plugin").predict(bp.Ahead(3)).interval()
    frame[::-1].to_csv(tmp_path / "newest_first.csv", index=False)
    for path in (DEMAND, tmp_path / "newest_first.csv"):
        found = cli(
            "predict", path, "--order", 2, "--steps", 3, "--method", "plugin", "--json"
        ).json
        assert (found["lower"], found["upper"]) == pytest.approx(expected)
    assert "sorted" in found["notes"][0]
