"""Predictions of recurrent events, against closed forms, brute force and simulation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayespred as bp
from bayespred.predictive.count_laws import CountLaw
from bayespred.predictive.weights import Weights
from bayespred.predictive.wide_counts import WideCountLaw, WideMixture
from tests.event_data import COUNTS, REPAIRS, compressors, convolved, engines, intensity_of
from tests.public_data import table

PUMPS_CDF = {40: 0.0369, 60: 0.40194, 80: 0.81967, 100: 0.96672}
Y = np.arange(200)


def pumps():
    frame = table("pumps")
    return bp.Recurrent.from_counts(frame.failures, frame.kilohours)


def test_pumps_match_the_reference_by_quadrature():
    fit = pumps().fit(backend="quadrature")
    total = fit.predict(bp.Events(10))
    assert total.cdf(list(PUMPS_CDF)) == pytest.approx(list(PUMPS_CDF.values()), abs=1e-5)
    assert total.interval(0.9) == (42, 96)


def assert_same_within_monte_carlo_error(sampled, exact, target):
    assert (sampled.backend, sampled.diagnostics["divergences"]) == ("pymc", 0)
    drawn, integrated = sampled.predict(target), exact.predict(target)
    y = integrated.ppf([0.05, 0.5, 0.95])
    assert (np.abs(drawn.cdf(y) - integrated.cdf(y)) < 4 * drawn._cdf_error(y)).all()


@pytest.mark.compiles
@pytest.mark.parametrize("make", [pumps, compressors])
def test_nuts_agrees_with_quadrature(make):
    problem = make()
    assert_same_within_monte_carlo_error(problem.fit(backend="pymc"), problem.fit(), bp.Events(10))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "prior"),
    [
        *(({"rate": rate}, None) for rate in ("exp", "gam", "log", "power", "loglinear")),
        ({"rate": "polynomial", "order": 2}, "half_normal"),
        ({"covariates": REPAIRS[["site"]]}, "uniform_shrinkage"),
        (
            {"rate": "power"},
            {
                "beta": stats.uniform(1, 1),
                "a": stats.expon(scale=5),
                "b": stats.gamma(2, scale=500),
            },
        ),
        ({"rate": "power", "pooling": "separate", "frame": REPAIRS[REPAIRS.engine < "E05"]}, None),
    ],
)
def test_nuts_agrees_with_quadrature_for_every_model(options, prior):
    problem = engines(**options)
    sampled = problem.fit(prior=prior, backend="pymc")
    assert_same_within_monte_carlo_error(
        sampled, problem.fit(prior=prior), bp.Events(200, units="E01")
    )
    assert "observed" in problem.to_pymc(prior).named_vars


@pytest.mark.parametrize(
    ("prior", "log_prior"),
    [
        (None, lambda a, b: stats.expon.logpdf(a**-0.5) - np.log(a) / 2),
        ("half_normal", lambda a, b: stats.halfnorm.logpdf(a**-0.5) - np.log(a) / 2),
        (
            "uniform_shrinkage",
            lambda a, b: np.log(a) - 2 * np.log(a + (COUNTS.failures.sum() + 0.5) / 12),
        ),
        (
            {"a": stats.expon(), "b": stats.gamma(0.1)},
            lambda a, b: -a - b + np.log(a) + 0.1 * np.log(b),
        ),
        (
            {"rate": stats.uniform(0.1, 0.4), "cv": stats.halfnorm()},
            lambda a, b: (
                np.where((a / b > 0.1) & (a / b < 0.5), np.log(a / b), -np.inf)
                - 0.5 / a
                - np.log(a) / 2
            ),
        ),
    ],
)
def test_each_hyperprior_matches_a_dense_grid(prior, log_prior):
    # The grid is even in log a and log mean, and `log_prior` is the density on it.
    log_mean = np.log(0.1) + np.log(5) / 120 * (np.arange(-200, 400) + 0.5)
    a, mean = (x.ravel() for x in np.meshgrid(np.exp(np.linspace(-4, 9, 50)), np.exp(log_mean)))
    b, n, t = a / mean, COUNTS.failures.to_numpy()[:, None], COUNTS.kilohours.to_numpy()[:, None]
    weights = special.softmax(log_prior(a, b) + stats.nbinom.logpmf(n, a, b / (b + t)).sum(axis=0))
    fit, y = compressors().fit(prior=prior), np.array([0, 2, 5, 12, 40])[:, None]
    own = stats.nbinom.cdf(y, a + n[0], (b + t[0]) / (b + t[0] + 10)) @ weights
    new = stats.nbinom.cdf(y, 2 * a, b / (b + 10)) @ weights
    assert fit.predict(bp.Events(10, units="A")).cdf(y[:, 0]) == pytest.approx(own, abs=2e-4)
    assert fit.predict(bp.Events(10, units=[], new=2)).cdf(y[:, 0]) == pytest.approx(new, abs=2e-4)


@pytest.mark.parametrize(
    "target",
    [
        bp.Events(200),
        bp.Events(until=700),
        bp.Events(100, until=700, units=["E01", "E02", "E09"], new=2),
        bp.Events({"E03": 50, "E04": 400}),
        bp.Events(200, units=["E05", "E06"], total=True),
    ],
    ids=lambda target: target.describe(),
)
def test_the_total_is_the_convolution_of_negative_binomials(target):
    problem = engines(rate="power")
    params, ends = problem.estimate(), REPAIRS.groupby("engine").days.max()
    area, a = intensity_of("power", params, ends.max())[1], params["cv"] ** -2
    labels = list(target.units or ends.index)
    units = [(ends[label], problem.counts[label]) for label in labels] + [(0, 0)] * target.new
    horizons = np.broadcast_to(np.inf if target.within is None else target.within, len(units))
    pmfs = []
    for (age, count), horizon in zip(units, horizons, strict=True):
        last = max(age, min(age + horizon, target.until or np.inf))
        chance = (a + area(0, age)) / (a + area(0, last))
        pmfs.append(stats.nbinom.pmf(Y, a + count, chance, loc=count * target.total))
    assert problem.fit("plugin").predict(target).pmf(Y) == pytest.approx(
        convolved(pmfs, Y.size), abs=1e-9
    )


def test_a_large_fleet_of_distinct_exposures_has_the_exact_moments():
    rng = np.random.default_rng(0)
    exposure = rng.uniform(0.1, 5, 20_000)
    counts = rng.poisson(exposure * rng.gamma(2, 0.2, exposure.size))
    fit = bp.Recurrent.from_counts(counts, exposure).fit("plugin")
    a, b = fit.summary()["estimate"][["a", "b"]]
    assert fit.problem.mle().loglik == pytest.approx(
        stats.nbinom.logpmf(counts, a, b / (b + exposure)).sum(), abs=1e-3
    )
    odds = np.clip(4 - exposure, 0, 1) / (b + exposure)
    total = fit.predict(bp.Events(1, until=4))
    assert total.mean() == pytest.approx((a + counts) @ odds, rel=1e-6)
    assert total.var() == pytest.approx((a + counts) @ (odds * (1 + odds)), rel=1e-6)


def test_pooled_separate_and_lone_units_have_their_closed_forms():
    n, t = COUNTS.failures.to_numpy(), COUNTS.kilohours.to_numpy()
    pooled = compressors(pooling="pooled").fit().predict(bp.Events(5, new=3))
    assert pooled.cdf(Y) == pytest.approx(
        stats.nbinom.cdf(Y, n.sum() + 0.5, t.sum() / (t.sum() + 75)), abs=1e-6
    )
    fit = compressors(pooling="separate").fit()
    pmfs = stats.nbinom.pmf(Y, n[:, None] + 0.5, (t / (t + 5))[:, None])
    assert fit.backend == "exact"
    assert fit.predict(bp.Events(5)).pmf(Y) == pytest.approx(convolved(pmfs, Y.size), abs=1e-10)
    lone = bp.Recurrent.from_counts([7], [3.0]).fit()
    assert lone.predict(bp.Events(6)).cdf(Y) == pytest.approx(
        stats.nbinom.cdf(Y, 7, 1 / 3), abs=1e-6
    )
    with pytest.raises(bp.InferenceError, match="One unit says nothing"):
        lone.predict(bp.Events(6, new=1))
    quiet = bp.Recurrent.from_counts([0, 0], [2.0, 2.0], pooling="pooled").fit()
    assert quiet.predict(bp.Events(2)).cdf(Y) == pytest.approx(
        stats.nbinom.cdf(Y, 0.5, 0.5), abs=1e-6
    )


def test_no_events_need_a_proper_prior():
    silent = bp.Recurrent.from_counts([0] * 5, 2.0)
    for method in ("bayes", "plugin", "calibration"):
        with pytest.raises(bp.InferenceError, match="no events"):
            silent.fit(method)
    fit = silent.fit(prior={"rate": stats.gamma(2, scale=0.1), "cv": bp.priors.between(1e-4, 2e-4)})
    assert fit.predict(bp.Events(2)).cdf(Y) == pytest.approx(
        stats.nbinom.cdf(Y, 2, 20 / 30), abs=1e-5
    )


def test_the_conditional_interval_inverts_the_binomial_test():
    problem = bp.Recurrent.from_counts([3, 9, 1], [4.0, 4.0, 2.0], pooling="separate")
    interval = problem.fit("conservative").predict(bp.Events(2, units=[0, 1])).interval(0.9)
    plausible = Y[
        np.minimum(stats.binom.cdf(Y, 12 + Y, 1 / 3), stats.binom.sf(Y - 1, 12 + Y, 1 / 3)) > 0.05
    ]
    assert interval == (plausible[0], plausible[-1])
    with pytest.raises(bp.InferenceError, match="same multiple"):
        problem.fit("conservative").predict(bp.Events(2))
    pooled = bp.Recurrent.from_counts([3, 9], [5.0, 3.0], pooling="pooled").fit("conservative")
    same = pooled.predict(bp.Events(2, units=0, new=1))
    assert (same.interval(0.9), same.guarantee) == (interval, "conservative")
    assert "conservative" not in compressors().methods


def test_wide_draws_keep_their_share_of_the_tail():
    size, odds = np.array([3.0, 0.3, 0.05, 40.0]), np.array([2.0, 1e4, 1e12, 1e9])
    weights = np.array([0.9, 0.05, 0.03, 0.02])
    mixture = WideCountLaw.of((size * odds)[None], -odds[None]).mix(Weights(weights, "rule"))
    y = np.array([0, 3, 20, 1e3, 1e6, 4e10, 1e13])
    assert isinstance(mixture, WideMixture)
    assert mixture.cdf(y) == pytest.approx(
        stats.nbinom.cdf(y[:, None], size, 1 / (1 + odds)) @ weights, abs=2e-4
    )
    for level in (0.3, 0.9, 0.96, 0.99):
        bound = mixture.upper(level)
        assert mixture.cdf(bound - 1) < level <= mixture.cdf(bound) + 1e-12
    assert (mixture.rvs(20_000) > 1e6).mean() == pytest.approx(mixture.sf(1e6), abs=0.005)


def test_the_series_for_negative_binomials_matches_their_convolution():
    size, odds = np.array([[0.2], [3.0], [40.0]]), np.array([[4.0], [0.7], [1e-9]])
    pmfs = stats.nbinom.pmf(Y, size, 1 / (1 + odds))
    assert CountLaw.of(size * odds, -odds).mix(Weights.equal(1)).pmf(Y) == pytest.approx(
        convolved(pmfs, Y.size), abs=1e-12
    )


def test_a_new_units_mean_is_infinite_in_a_small_fleet():
    fit = bp.Recurrent.from_counts([1, 9], [3.0, 4.0]).fit()
    new = fit.predict(bp.Events(3, units=[], new=1))
    assert (new.mean(), np.isfinite(new.upper(0.95))) == (np.inf, True)
    assert np.isfinite(fit.predict(bp.Events(3)).mean())


def test_the_table_by_unit_repeats_each_units_own_prediction():
    fit = compressors().fit()
    rows = fit.by_unit(bp.Events(10), 0.9)
    assert rows["events"].to_dict() == dict(zip(COUNTS.unit, COUNTS.failures, strict=True))
    assert tuple(rows.loc["F", ["lower", "upper"]]) == fit.predict(
        bp.Events(10, units="F")
    ).interval(0.9)
    assert rows["mean"].sum() == pytest.approx(fit.predict(bp.Events(10)).mean(), rel=1e-5)


def test_arviz_has_each_units_rate_and_likelihood():
    problem = compressors()
    fit = problem.fit()
    data = fit.to_arviz()
    rates = data.posterior["unit_rate"].sel(unit="F").to_numpy()
    expected = fit.predict(bp.Events(1, units="F")).mean()
    assert rates.mean() == pytest.approx(expected, abs=4 * rates.std() / np.sqrt(rates.size))
    a, b = (data.posterior[name].to_numpy()[..., None] for name in "ab")
    pointwise = stats.nbinom.logpmf(COUNTS.failures, a, b / (b + COUNTS.kilohours.to_numpy()))
    assert data.log_likelihood["observed"].to_numpy() == pytest.approx(pointwise, abs=1e-6)


@pytest.mark.parametrize("rate", ["power", "polynomial"])
def test_the_units_likelihoods_add_up(rate):
    problem = engines(
        rate=rate, order=2 if rate == "polynomial" else None, covariates=REPAIRS[["site"]]
    )
    params = {name: np.array([value]) for name, value in problem.estimate().items()}
    pointwise = problem.posterior(bp.priors.Prior()).by_observation(params)[0]
    assert pointwise.sum() == pytest.approx(problem.mle().loglik)


@pytest.mark.parametrize(("units", "rate"), [(40, "power"), (3000, "power"), (3000, "exp")])
def test_the_bootstrap_matches_refits_of_whole_simulated_histories(units, rate):
    ends = np.random.default_rng(0).uniform(1, 10, units)
    truth = {"rate": 60 / units, "beta": 0.6, "cv": 1.0}
    problem = bp.Recurrent(range(units), ends, 0, rate=rate).simulate(truth)
    slow = pd.DataFrame([problem.simulate(seed=seed).estimate() for seed in range(120)])
    fast = problem.fit("direct", draws=1000).draws().params
    for name in slow:
        assert stats.ks_2samp(slow[name], fast[name]).pvalue > 0.003, name


@pytest.mark.parametrize("count", [400, 10**7])
def test_calibration_approaches_the_exact_poisson_interval(count):
    problem, target = bp.Recurrent.from_counts([count] * 4, 1.0, pooling="pooled"), bp.Events(3)
    exact = stats.nbinom(4 * count + 0.5, 0.25)
    for method in ("calibration", "calibration_normal"):
        fit = problem.fit(method)
        assert fit.predict(target).interval(0.9) == pytest.approx(
            exact.interval(0.9), abs=0.15 * exact.std()
        )
        # The real spread is twice the plug-in one, so a bound at z covers Φ(z/2).
        curve = fit.calibration_curve(target)
        assert curve["actual"].to_numpy() == pytest.approx(
            special.ndtr(special.ndtri(curve["nominal"].to_numpy()) / 2), abs=0.025
        )


def test_the_calibration_curve_of_an_exponential_sample_is_known():
    curve = bp.Sample([1.0] * 10, "exponential").fit("calibration").calibration_curve()
    exact = 1 - (1 - np.log1p(-curve["nominal"]) / 10) ** -10
    assert curve["actual"].to_numpy() == pytest.approx(exact.to_numpy(), abs=0.004)


def test_bayes_covers_where_plugin_does_not():
    design = bp.Recurrent.from_counts([0] * 30, np.linspace(1, 3, 30))
    study = bp.coverage(
        design, bp.Events(8), ["bayes", "plugin"], level=0.9, reps=60, truth={"a": 4, "b": 2}
    )
    assert abs(study.loc["bayes", "coverage"] - 0.9) < 3 * study.loc["bayes", "se"]
    assert study.loc["plugin", "verdict"] == "under"


def test_fixed_rates_can_be_the_truth():
    design = bp.Recurrent.from_counts([0, 0], [100.0, 100.0])
    truth = design.read_truth({"rates": [1, 30]})
    assert design.simulate({"rates": [1, 30]}).counts.tolist() == pytest.approx(
        [100, 3000], rel=0.3
    )
    assert design.true_predictive(bp.Events(2), truth).cdf(Y) == pytest.approx(
        stats.poisson.cdf(Y, 62)
    )


@pytest.mark.filterwarnings("ignore:The data contradict")
def test_a_backtest_uses_only_the_past():
    problem, events = engines(), REPAIRS[REPAIRS.event == 1]
    row = bp.backtest(problem, [350], within=40).loc[350]
    assert (row["seen"], row["actual"]) == (
        (events.days <= 350).sum(),
        events.days.between(351, 390).sum(),
    )
    past = pd.concat([events[events.days <= 350], REPAIRS[REPAIRS.event == 0].assign(days=350)])
    assert (row["lower"], row["upper"]) == engines(frame=past).fit().predict(
        bp.Events(40)
    ).interval()
    whole = bp.backtest(problem, method="plugin")
    assert (whole["seen"] + whole["actual"] == len(events)).all()


@pytest.mark.filterwarnings("ignore:Jeffreys' prior adds")
@pytest.mark.parametrize("pooling", ["gamma", "pooled", "separate"])
@pytest.mark.parametrize("name", ["rats_control", "valve_seats"])
def test_public_histories_run_by_every_method(name, pooling):
    frame = table(name)
    problem = bp.Recurrent(*(frame[column] for column in frame), pooling=pooling)
    ends = frame.groupby("id").max().iloc[:, 0]
    # As long again for every unit should bring about as many events again.
    rows = bp.compare(problem, bp.Events(ends), draws=500)
    events = problem.counts.sum()
    assert list(rows.index) == list(problem.methods)
    assert (
        (rows["lower"] < events) & (events < rows["upper"]) & (rows["upper"] < 2.1 * events)
    ).all()
    if pooling == "gamma":
        for estimator in ("moments", "discrepancy", "predictive"):
            mean = problem.fit("plugin", estimator=estimator).predict(bp.Events(ends)).mean()
            assert mean == pytest.approx(events, rel=0.25)


@pytest.mark.parametrize("rate", ["gam", "power", "polynomial"])
def test_answers_ignore_the_unit_of_time_and_the_order_of_rows(rate):
    def answers(scale, frame):
        problem = engines(
            scale, frame, rate=rate, pooling="pooled", order=1 if rate == "polynomial" else None
        )
        problem = pickle.loads(pickle.dumps(problem))
        fits = (problem.fit("bayes"), problem.fit("calibration", draws=400))
        return [fit.predict(bp.Events(200 * scale)).interval(0.9) for fit in fits]

    shuffled = REPAIRS.sample(frac=1, random_state=0)
    assert answers(1e-6, shuffled) == answers(1, REPAIRS) == answers(1e12, REPAIRS)


def test_far_tails_keep_a_tiny_binomial_bounded():
    means, p = np.array([[2e-120], [0.0], [1.5]]), np.array([[1e-120], [0.0], [0.5]])
    with np.errstate(all="ignore"):
        odds = CountLaw.of(means, p).log_odds(np.array([1.0, 5.0]), 1.0)
    assert odds.tolist() == pytest.approx([0, np.inf], abs=1e-9)
